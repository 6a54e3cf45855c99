//! A view of one element of a parsed document.

use std::borrow::Cow;

use uppsala::{Document as Tree, NodeId, NodeKind, QName};

use super::Name;
use crate::base::refusal::{Code, Refusal};

#[derive(Clone, Copy)]
pub(crate) struct Element<'d> {
    pub(super) tree: &'d Tree<'d>,
    pub(super) id: NodeId,
}

#[derive(Clone, Copy)]
pub(crate) struct Attribute<'d> {
    pub(crate) prefix: &'d str,
    pub(crate) namespace: &'d str,
    pub(crate) local: &'d str,
    pub(crate) value: &'d str,
}

impl<'d> Attribute<'d> {
    pub(crate) fn name(&self) -> Name<'d> {
        Name { prefix: self.prefix, namespace: self.namespace, local: self.local }
    }
}

/// A child that carries content. Comments do not.
pub(crate) enum Node<'d> {
    Element(Element<'d>),
    Text(&'d str),
}

/// Where in its document a typed value was read. It is no part of the value, so all are equal.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Origin(pub(super) Option<NodeId>);

impl Origin {
    /// A number that grows in document order.
    pub(crate) fn position(self) -> Option<usize> {
        self.0.map(|id| id.index())
    }
}

impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The same node of the same tree.
impl PartialEq for Element<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && std::ptr::eq(self.tree, other.tree)
    }
}

impl<'d> Element<'d> {
    pub(crate) fn name(self) -> Name<'d> {
        self.tree.element(self.id).map_or(Name::unqualified(""), |element| name(&element.name))
    }

    pub(crate) fn is<T>(self, tag: super::Tag<T>) -> bool {
        self.name() == tag.name
    }

    pub(crate) fn origin(self) -> Origin {
        Origin(Some(self.id))
    }

    /// The element that a typed value was read from, which must have been in this document.
    pub(crate) fn at(self, origin: Origin) -> Result<Self, Refusal> {
        let unread = || Refusal::new(Code::XmlMalformed, "an element of the document", "a value from elsewhere");
        Ok(Self { id: origin.0.ok_or_else(unread)?, ..self })
    }

    pub(crate) fn attributes(self) -> impl Iterator<Item = Attribute<'d>> {
        let attributes = self.tree.element(self.id).map_or(&[][..], |element| &element.attributes);
        attributes.iter().map(|attribute| {
            let Name { prefix, namespace, local } = name(&attribute.name);
            Attribute { prefix, namespace, local, value: &attribute.value }
        })
    }

    /// The value of an attribute that has no namespace: `x:ID` is not `ID`.
    pub(crate) fn attribute(self, local: &str) -> Option<&'d str> {
        let mut attributes = self.attributes();
        attributes.find(|a| a.local == local && a.namespace.is_empty()).map(|a| a.value)
    }

    pub(crate) fn nodes(self) -> impl Iterator<Item = Node<'d>> {
        let tree = self.tree;
        tree.children_iter(self.id).filter_map(move |id| match tree.node_kind(id)? {
            NodeKind::Element(_) => Some(Node::Element(Element { tree, id })),
            NodeKind::Text(text) | NodeKind::CData(text) => Some(Node::Text(text)),
            _ => None,
        })
    }

    pub(crate) fn children(self) -> impl Iterator<Item = Element<'d>> {
        self.nodes().filter_map(|node| match node {
            Node::Element(child) => Some(child),
            Node::Text(_) => None,
        })
    }

    pub(crate) fn parent(self) -> Option<Element<'d>> {
        let id = self.tree.parent(self.id)?;
        self.tree.element(id).map(|_| Element { id, ..self })
    }

    /// All the text directly inside, joined. A comment is not signed, so it must not end a value.
    pub(crate) fn text(self) -> Cow<'d, str> {
        let mut joined = Cow::Borrowed("");
        for node in self.nodes() {
            match node {
                Node::Text(text) if joined.is_empty() => joined = text.into(),
                Node::Text(text) => joined.to_mut().push_str(text),
                Node::Element(_) => {}
            }
        }
        joined
    }

    /// Its text, if that is one piece and all that it holds. Most values are so.
    #[inline]
    pub(crate) fn only_text(self) -> Option<&'d str> {
        let first = self.tree.first_child(self.id)?;
        match self.tree.node_kind(first)? {
            NodeKind::Text(text) if self.tree.last_child(self.id) == Some(first) => Some(text),
            _ => None,
        }
    }

    /// Whether it holds no element, and no text but white space.
    pub(crate) fn is_blank(self) -> bool {
        self.nodes().all(|node| matches!(node, Node::Text(text) if super::trim(text).is_empty()))
    }

    /// Where the element stands in the parsed text.
    pub(crate) fn range(self) -> std::ops::Range<usize> {
        self.tree.node_range(self.id).unwrap_or_default()
    }

    /// Every declaration from here up to the root, the nearest first.
    fn declarations(self) -> impl Iterator<Item = (&'d str, &'d str)> {
        std::iter::successors(Some(self), |element| element.parent())
            .filter_map(|element| element.tree.element(element.id))
            .flat_map(|element| &element.namespace_declarations)
            .map(|(prefix, uri)| (&**prefix, &**uri))
    }

    pub(super) fn namespace_of(self, prefix: &str) -> Option<&'d str> {
        self.declarations().find(|declared| declared.0 == prefix).map(|declared| declared.1)
    }

    /// Each prefix in scope, with its namespace.
    pub(crate) fn namespaces_in_scope(self) -> Vec<(&'d str, &'d str)> {
        let mut in_scope: Vec<(&str, &str)> = Vec::new();
        for declared in self.declarations() {
            if in_scope.iter().all(|nearer| nearer.0 != declared.0) {
                in_scope.push(declared);
            }
        }
        in_scope
    }
}

fn name<'d>(name: &'d QName<'d>) -> Name<'d> {
    Name {
        prefix: name.prefix.as_deref().unwrap_or_default(),
        namespace: name.namespace_uri.as_deref().unwrap_or_default(),
        local: &name.local_name,
    }
}
