//! Reads typed values from the tree. Reading is the schema validation.

use std::borrow::Cow;
use std::cell::RefCell;

use super::element::Attribute;
use super::fragment::Namespaces;
use super::{ContentModel, Element, Fragment, Name, Node, Tag, Wildcard, Writer, XSI, trim};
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
    /// The schemas to the letter, for validating a document.
    Exact,
    /// The schemas, but for the empty values and stray text that `build/profile.rs` lists.
    Strict,
    /// Any order of children, and loose lexical forms. Cardinality holds as ever.
    Relaxed,
}

pub(crate) struct Reader<'a> {
    strictness: Strictness,
    set_aside: &'a dyn Fn(Element<'_>) -> bool,
    namespaces: RefCell<Namespaces>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(strictness: Strictness) -> Self {
        Self::without(strictness, &|_| false)
    }

    /// A reader that checks the place and number of the chosen elements but leaves them unread.
    pub(crate) fn without(strictness: Strictness, set_aside: &'a dyn Fn(Element<'_>) -> bool) -> Self {
        Self { strictness, set_aside, namespaces: RefCell::default() }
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
                Node::Text(_) if model.stray_text && self.is_tolerant() => continue,
                Node::Text(_) => return Err(unexpected(state, "text".into())),
            };
            let slot = model.slot_of(child.name()).ok_or_else(|| unexpected(state, described(child.name())))?;
            match model.step(state, slot) {
                _ if reordered => {}
                Some(next) => state = next,
                None if !fits_in_some_order(parent, model) => {
                    return Err(unexpected(state, child.name().to_string()));
                }
                None if self.strictness != Strictness::Relaxed => {
                    return Err(unexpected(state, child.name().to_string()).with_hint(RELAX));
                }
                None => reordered = true,
            }
            if !(self.set_aside)(child) {
                read(slot, child)?;
            }
        }
        if reordered || model.accepts(state) || state == 0 && model.may_be_empty && self.is_tolerant() {
            return Ok(());
        }
        Err(unexpected(state, "the element's end".into()))
    }

    fn is_tolerant(&self) -> bool {
        self.strictness != Strictness::Exact
    }

    /// Whether an optional attribute counts as absent, where its type has no empty value.
    pub(crate) fn skips_attribute(&self, attribute: Attribute<'_>) -> bool {
        self.is_tolerant() && trim(attribute.value).is_empty()
    }

    /// Whether an optional element counts as absent, where its type needs more than a name.
    pub(crate) fn skips_element(&self, element: Element<'_>) -> bool {
        self.is_tolerant() && element.attributes().all(|attribute| attribute.namespace == XSI) && element.is_blank()
    }

    /// A copy of an element that the schemas leave open.
    pub(crate) fn fragment(&self, element: Element<'_>) -> Fragment {
        Fragment::copy(element, &mut self.namespaces.borrow_mut())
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

    /// Inlined, it compares the name as constant bytes.
    #[inline(always)]
    pub(crate) fn require_attribute(&self, element: Element<'_>, name: Name<'_>) -> Result<(), Refusal> {
        for attribute in element.attributes() {
            if attribute.name() == name {
                return Ok(());
            }
        }
        Err(missing_attribute(element, name))
    }

    /// Lets an attribute pass unread if the type's wildcard or XSD itself allows it.
    pub(crate) fn undeclared_attribute(
        &self,
        element: Element<'_>,
        attribute: Attribute<'_>,
        wildcard: Option<Wildcard>,
    ) -> Result<(), Refusal> {
        let of_xsd = attribute.namespace == XSI
            && match attribute.local {
                "type" | "schemaLocation" | "noNamespaceSchemaLocation" => true,
                // Some serialisers mark every empty element so.
                "nil" => self.is_tolerant() && element.is_blank(),
                _ => false,
            };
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

#[cold]
fn missing_attribute(element: Element<'_>, name: Name<'_>) -> Refusal {
    invalid(format!("the attribute {name} on {}", element.name()), "none")
}

fn described(name: Name<'_>) -> String {
    format!("{name} of the namespace {}", quoted(name.namespace))
}

fn invalid(expected: String, received: impl AsRef<str>) -> Refusal {
    Refusal::new(Code::SchemaInvalid, expected, received)
}
