//! Reads typed values from the tree. Reading is the schema validation.

use std::borrow::Cow;

use super::element::Attribute;
use super::{ContentModel, Element, Name, Node, Tag, Wildcard, Writer, XSI, trim};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;

const RELAX: &str = "The IdP breaks the SAML schema in a harmless way. Ask its vendor for a fix, or set \
    security.wantXMLValidation to false, which relaxes the order of elements and the spelling of values, and nothing else.";

/// A complex type of the schemas.
pub(crate) trait Content: Sized {
    fn read(element: Element<'_>, reader: &Reader<'_>) -> Result<Self, Refusal>;

    /// Writes the attributes and children of an element that the caller has opened.
    fn write(&self, writer: &mut Writer);
}

/// A simple type of the schemas.
pub(crate) trait Simple {
    type Value;
    const DESCRIPTION: &'static str;

    fn parse(text: &str, strictness: Strictness) -> Option<Self::Value>;
    fn format(value: &Self::Value) -> Cow<'_, str>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strictness {
    Strict,
    /// Any order of children, and loose lexical forms. Cardinality holds as ever.
    Relaxed,
}

pub(crate) struct Reader<'a> {
    strictness: Strictness,
    set_aside: &'a dyn Fn(Element<'_>) -> bool,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(strictness: Strictness) -> Self {
        Self::without(strictness, &|_| false)
    }

    /// A reader that checks the place and number of the chosen elements but leaves them unread.
    pub(crate) fn without(strictness: Strictness, set_aside: &'a dyn Fn(Element<'_>) -> bool) -> Self {
        Self { strictness, set_aside }
    }

    pub(crate) fn read<T: Content>(&self, tag: Tag<T>, element: Element<'_>) -> Result<T, Refusal> {
        if element.name() != tag.name {
            return Err(invalid(tag.name.to_string(), described(element.name())));
        }
        T::read(element, self)
    }

    /// Checks the children against `model`, and hands each to `read` with its slot.
    pub(crate) fn children(
        &self,
        parent: Element<'_>,
        model: &ContentModel,
        read: &mut dyn FnMut(usize, Element<'_>) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let unexpected =
            |state: usize, found: String| invalid(format!("{} in {}", model.expected(state), parent.name()), found);
        let mut state = 0;
        let mut reordered = false;
        for node in parent.nodes() {
            let child = match node {
                Node::Element(child) => child,
                Node::Text(text) if model.mixed || trim(text).is_empty() => continue,
                Node::Text(_) => return Err(unexpected(state, "text".into())),
            };
            let slot = model.slot_of(child.name()).ok_or_else(|| unexpected(state, described(child.name())))?;
            match model.step(state, slot) {
                _ if reordered => {}
                Some(next) => state = next,
                None if !fits_in_some_order(parent, model) => {
                    return Err(unexpected(state, child.name().to_string()));
                }
                None if self.strictness == Strictness::Strict => {
                    return Err(unexpected(state, child.name().to_string()).with_hint(RELAX));
                }
                None => reordered = true,
            }
            if !(self.set_aside)(child) {
                read(slot, child)?;
            }
        }
        if reordered || model.accepts(state) {
            return Ok(());
        }
        Err(unexpected(state, "the element's end".into()))
    }

    /// The value of an element whose content is simple.
    pub(crate) fn text<S: Simple>(&self, element: Element<'_>) -> Result<S::Value, Refusal> {
        if let Some(child) = element.children().next() {
            return Err(invalid(format!("only text in {}", element.name()), child.name().to_string()));
        }
        self.parse::<S>(&element.text(), || element.name().to_string())
    }

    pub(crate) fn simple_element<S: Simple>(&self, element: Element<'_>) -> Result<S::Value, Refusal> {
        for attribute in element.attributes() {
            self.undeclared_attribute(element, attribute, None)?;
        }
        self.text::<S>(element)
    }

    pub(crate) fn attribute<S: Simple>(
        &self,
        element: Element<'_>,
        attribute: Attribute<'_>,
    ) -> Result<S::Value, Refusal> {
        self.parse::<S>(attribute.value, || format!("{} of {}", attribute.name(), element.name()))
    }

    pub(crate) fn require_attribute(&self, element: Element<'_>, name: Name<'_>) -> Result<(), Refusal> {
        if element.attributes().any(|attribute| attribute.name() == name) {
            return Ok(());
        }
        Err(invalid(format!("the attribute {name} on {}", element.name()), "none"))
    }

    /// Lets an attribute pass unread if the type's wildcard or XSD itself allows it.
    pub(crate) fn undeclared_attribute(
        &self,
        element: Element<'_>,
        attribute: Attribute<'_>,
        wildcard: Option<Wildcard>,
    ) -> Result<(), Refusal> {
        let of_xsd = attribute.namespace == XSI
            && matches!(attribute.local, "type" | "schemaLocation" | "noNamespaceSchemaLocation");
        if of_xsd || wildcard.is_some_and(|any| any.admits(attribute.namespace)) {
            return Ok(());
        }
        Err(invalid(format!("only the schema's attributes on {}", element.name()), attribute.name().to_string()))
    }

    fn parse<S: Simple>(&self, text: &str, place: impl Fn() -> String) -> Result<S::Value, Refusal> {
        S::parse(text, self.strictness).ok_or_else(|| {
            let refusal = invalid(format!("{} in {}", S::DESCRIPTION, place()), quoted(text));
            match S::parse(text, Strictness::Relaxed) {
                Some(_) => refusal.with_hint(RELAX),
                None => refusal,
            }
        })
    }
}

/// Whether the children would be valid if they stood in the order of the model's slots.
fn fits_in_some_order(parent: Element<'_>, model: &ContentModel) -> bool {
    let slots: Option<Vec<usize>> = parent.children().map(|child| model.slot_of(child.name())).collect();
    let end = slots.and_then(|mut slots| {
        slots.sort_unstable();
        slots.into_iter().try_fold(0, |state, slot| model.step(state, slot))
    });
    end.is_some_and(|state| model.accepts(state))
}

fn described(name: Name<'_>) -> String {
    format!("{name} of the namespace {}", quoted(name.namespace))
}

fn invalid(expected: String, received: impl AsRef<str>) -> Refusal {
    Refusal::new(Code::SchemaInvalid, expected, received)
}
