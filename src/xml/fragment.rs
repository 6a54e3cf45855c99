//! XML that the schemas leave open: extensions, and elements of abstract types.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Document, Element, Kind, Name, Node, WriteError, Writer, XSI};
use crate::base::limits::Limits;
use crate::base::refusal::Refusal;

/// An element with all that it holds, kept as it stands but for comments.
///
/// A hostile message can be all such elements, so each takes as little memory as it can.
#[derive(Clone, Default, PartialEq)]
#[cfg_attr(test, derive(Debug))]
pub(crate) struct Fragment {
    name: OwnedName,
    attributes: Box<[(OwnedName, Box<str>)]>,
    /// The prefix that the value of `xsi:type` uses, and its namespace.
    type_namespace: Option<Box<(Box<str>, Arc<str>)>>,
    content: Box<[Piece]>,
}

#[derive(Clone, PartialEq)]
#[cfg_attr(test, derive(Debug))]
enum Piece {
    Element(Fragment),
    Text(String),
}

/// What becomes of a prefix that only the value of an `xsi:type` uses.
#[derive(Clone, Copy)]
pub(crate) enum TypePrefixes {
    Declared,
    /// Exclusive canonicalisation leaves such a declaration out, so anyone may have changed it.
    Undeclared,
}

/// A namespace can be declared once and used everywhere, so fragments share one copy of each.
#[derive(Default)]
pub(super) struct Namespaces(BTreeSet<Arc<str>>);

impl Namespaces {
    fn share(&mut self, namespace: &str) -> Arc<str> {
        self.0.get(namespace).cloned().unwrap_or_else(|| {
            let new = Arc::<str>::from(namespace);
            self.0.insert(new.clone());
            new
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
struct OwnedName {
    /// `prefix:local`, or `local` alone.
    qualified: Box<str>,
    namespace: Arc<str>,
}

impl OwnedName {
    fn of(name: Name<'_>, namespaces: &mut Namespaces) -> Self {
        let qualified = [name.prefix, if name.prefix.is_empty() { "" } else { ":" }, name.local].concat();
        Self { qualified: qualified.into(), namespace: namespaces.share(name.namespace) }
    }

    fn name(&self) -> Name<'_> {
        let (prefix, local) = self.qualified.split_once(':').unwrap_or(("", &self.qualified));
        Name { prefix, namespace: &self.namespace, local }
    }
}

impl Fragment {
    pub(crate) fn of(element: Element<'_>) -> Self {
        Self::copy(element, &mut Namespaces::default())
    }

    /// An element with unqualified attributes and text.
    pub(crate) fn new(name: Name<'_>, attributes: &[(&str, &str)], text: &str) -> Self {
        let owned = |name: Name<'_>| OwnedName::of(name, &mut Namespaces::default());
        Self {
            name: owned(name),
            attributes: attributes
                .iter()
                .map(|(local, value)| (owned(Name::unqualified(local)), (*value).into()))
                .collect(),
            type_namespace: None,
            content: (!text.is_empty()).then(|| Piece::Text(text.to_owned())).into_iter().collect(),
        }
    }

    /// Adds elements after what it holds.
    pub(crate) fn with_children(self, children: impl IntoIterator<Item = Self>) -> Self {
        Self { content: self.content.into_iter().chain(children.into_iter().map(Piece::Element)).collect(), ..self }
    }

    /// Reads one element that the application gives, within the default limits.
    pub(crate) fn parse(text: &str) -> Result<Self, Refusal> {
        Document::parse(super::trim(text).to_owned(), Kind::Message, &Limits::default())
            .map(|read| Self::of(read.root()))
    }

    pub(crate) fn with_attribute(mut self, name: Name<'_>, value: &str) -> Self {
        let added = (OwnedName::of(name, &mut Namespaces::default()), value.into());
        self.attributes = Vec::from(self.attributes).into_iter().chain([added]).collect();
        self
    }

    pub(super) fn copy(element: Element<'_>, namespaces: &mut Namespaces) -> Self {
        let attributes = element.attributes().map(|each| (OwnedName::of(each.name(), namespaces), each.value.into()));
        let attributes = attributes.collect();
        let kind = element.attributes().find(|attribute| (attribute.namespace, attribute.local) == (XSI, "type"));
        let type_namespace = kind.and_then(|kind| {
            let (prefix, _) = super::trim(kind.value).split_once(':')?;
            Some(Box::new((prefix.into(), namespaces.share(element.namespace_of(prefix)?))))
        });
        let mut content = Vec::with_capacity(element.nodes().count());
        for node in element.nodes() {
            match (node, content.last_mut()) {
                (Node::Text(text), Some(Piece::Text(joined))) => joined.push_str(text),
                (Node::Text(text), _) => content.push(Piece::Text(text.to_owned())),
                (Node::Element(child), _) => content.push(Piece::Element(Self::copy(child, namespaces))),
            }
        }
        Self { name: OwnedName::of(element.name(), namespaces), attributes, type_namespace, content: content.into() }
    }

    pub(crate) fn name(&self) -> Name<'_> {
        self.name.name()
    }

    pub(crate) fn attribute(&self, name: Name<'_>) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own.name() == name).map(|(_, value)| &**value)
    }

    pub(crate) fn children(&self) -> impl Iterator<Item = &Fragment> {
        self.content.iter().filter_map(|piece| match piece {
            Piece::Element(child) => Some(child),
            Piece::Text(_) => None,
        })
    }

    /// All the text inside, at any depth.
    pub(crate) fn text(&self) -> String {
        let mut text = String::new();
        self.append_text(&mut text);
        text
    }

    fn append_text(&self, all: &mut String) {
        for piece in &self.content {
            match piece {
                Piece::Element(child) => child.append_text(all),
                Piece::Text(text) => all.push_str(text),
            }
        }
    }

    /// The element as a document of its own.
    pub(crate) fn to_xml(&self, types: TypePrefixes) -> Result<String, WriteError> {
        let mut writer = Writer::default();
        writer.enclose(self.name(), |writer| self.write_content(writer, types));
        writer.finish()
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        writer.enclose(self.name(), |writer| self.write_inside(writer));
    }

    /// Writes the attributes and content into an element that the caller has opened.
    pub(crate) fn write_inside(&self, writer: &mut Writer) {
        self.write_content(writer, TypePrefixes::Declared);
    }

    fn write_content(&self, writer: &mut Writer, types: TypePrefixes) {
        if let (Some((prefix, namespace)), TypePrefixes::Declared) = (self.type_namespace.as_deref(), types) {
            writer.declare(prefix, namespace);
        }
        for (name, value) in &self.attributes {
            writer.attribute(name.name(), value);
        }
        for piece in &self.content {
            match piece {
                Piece::Element(child) => writer.enclose(child.name(), |writer| child.write_content(writer, types)),
                Piece::Text(text) => writer.text(text),
            }
        }
    }
}
