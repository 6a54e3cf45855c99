//! An XML tree that keeps its spelling, and lets any edit through. It shares nothing with the SP's parser.

use base64::prelude::*;

use super::seal::Seal;

/// The indexes of the children that lead from the document to an element.
pub type Path = Vec<usize>;

#[derive(Clone)]
pub enum Node {
    Element(Element),
    /// Text or other markup, written as it stands.
    Raw(String),
}

/// An element, or the document, which has no name.
#[derive(Clone, Default)]
pub struct Element {
    pub name: String,
    /// Namespace declarations too. Values are written as they stand.
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Node>,
    pub single_quotes: bool,
    /// What stands ahead of the start tag's end.
    pub slack: String,
    /// Makes this a `CipherValue`, whose children are the plaintext.
    pub seal: Option<Seal>,
}

impl Element {
    /// Reads a document as the test IdP writes it, and no other.
    pub fn parse(xml: &str) -> Self {
        let mut open = vec![Self::default()];
        for piece in xml.split_inclusive('>') {
            let (text, tag) = piece.split_once('<').map_or((piece, ""), |(text, tag)| (text, &tag[..tag.len() - 1]));
            let siblings = &mut open.last_mut().unwrap().children;
            // Empty text tells `<a></a>` from `<a/>`.
            if !text.is_empty() || tag.starts_with('/') && siblings.is_empty() {
                siblings.push(Node::Raw(text.into()));
            }
            match tag.chars().next() {
                None | Some('/') => {}
                Some('?' | '!') => siblings.push(Node::Raw(format!("<{tag}>"))),
                Some(_) => open.push(Self::start_tag(tag.trim_end_matches('/'))),
            }
            if tag.starts_with('/') || tag.ends_with('/') {
                let closed = open.pop().unwrap();
                open.last_mut().unwrap().children.push(Node::Element(closed));
            }
        }
        open.remove(0)
    }

    fn start_tag(tag: &str) -> Self {
        let (name, attributes) = tag.split_once(' ').unwrap_or((tag, ""));
        let pieces: Vec<_> = attributes.split('"').collect();
        let attributes = pieces.chunks_exact(2).map(|pair| (pair[0].trim_matches([' ', '=']).into(), pair[1].into()));
        Self { name: name.into(), attributes: attributes.collect(), ..Self::default() }
    }

    /// The content, without the element's own tags.
    pub fn to_xml(&self) -> String {
        let mut xml = String::new();
        self.write_content(&mut xml);
        xml
    }

    fn write_content(&self, xml: &mut String) {
        for child in &self.children {
            match child {
                Node::Raw(text) => xml.push_str(text),
                Node::Element(element) => element.write(xml),
            }
        }
    }

    fn write(&self, xml: &mut String) {
        let quote = if self.single_quotes { "'" } else { "\"" };
        xml.extend(["<", &self.name]);
        for (name, value) in &self.attributes {
            xml.extend([" ", name, "=", quote, value, quote]);
        }
        xml.push_str(&self.slack);
        if self.children.is_empty() {
            return xml.push_str("/>");
        }
        xml.push('>');
        match &self.seal {
            Some(seal) => BASE64_STANDARD.encode_string(seal.close(self.to_xml().as_bytes()), xml),
            None => self.write_content(xml),
        }
        xml.extend(["</", &self.name, ">"]);
    }

    pub fn local_name(&self) -> &str {
        self.name.split_once(':').map_or(&self.name, |(_, local)| local)
    }

    pub fn prefix(&self) -> &str {
        self.name.split_once(':').map_or("", |(prefix, _)| prefix)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| &**value)
    }

    pub fn set(&mut self, name: &str, value: &str) {
        match self.attributes.iter_mut().find(|(own, _)| own == name) {
            Some((_, old)) => *old = value.into(),
            None => self.attributes.push((name.into(), value.into())),
        }
    }

    pub fn set_or_remove(&mut self, name: &str, value: Option<&str>) {
        match value {
            Some(value) => self.set(name, value),
            None => self.attributes.retain(|(own, _)| own != name),
        }
    }

    pub fn declare(&mut self, prefix: &str, namespace: &str) {
        self.set(&declaration(prefix), namespace);
    }

    /// The descendants that are `wanted`, in document order.
    pub fn find(&self, wanted: impl Fn(&Self) -> bool) -> Vec<Path> {
        let mut found = Vec::new();
        self.collect(&wanted, &mut Vec::new(), &mut found);
        found
    }

    fn collect(&self, wanted: &dyn Fn(&Self) -> bool, path: &mut Path, found: &mut Vec<Path>) {
        for (index, child) in self.children.iter().enumerate() {
            let Node::Element(child) = child else { continue };
            path.push(index);
            if wanted(child) {
                found.push(path.clone());
            }
            child.collect(wanted, path, found);
            path.pop();
        }
    }

    pub fn named(&self, local_name: &str) -> Vec<Path> {
        self.find(|element| element.local_name() == local_name)
    }

    pub fn at(&self, path: &[usize]) -> &Self {
        path.iter().fold(self, |parent, index| match &parent.children[*index] {
            Node::Element(child) => child,
            Node::Raw(_) => unreachable!("a path leads through elements"),
        })
    }

    pub fn at_mut(&mut self, path: &[usize]) -> &mut Self {
        path.iter().fold(self, |parent, index| match &mut parent.children[*index] {
            Node::Element(child) => child,
            Node::Raw(_) => unreachable!("a path leads through elements"),
        })
    }

    /// A copy that declares every prefix in scope, so that it means the same anywhere.
    pub fn copy_of(&self, path: &[usize]) -> Self {
        let mut copy = self.at(path).clone();
        for depth in (1..path.len()).rev() {
            for (name, value) in &self.at(&path[..depth]).attributes {
                if name.starts_with("xmlns") && copy.attribute(name).is_none() {
                    copy.set(name, value);
                }
            }
        }
        copy
    }

    /// Puts `nodes` in the place of an element.
    pub fn replace(&mut self, path: &[usize], nodes: impl IntoIterator<Item = Node>) {
        let (index, parent) = path.split_last().unwrap();
        self.at_mut(parent).children.splice(*index..=*index, nodes);
    }
}

/// The name of the attribute that declares `prefix`.
pub fn declaration(prefix: &str) -> String {
    if prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{prefix}") }
}

pub fn qualified(prefix: &str, local_name: &str) -> String {
    if prefix.is_empty() { local_name.into() } else { format!("{prefix}:{local_name}") }
}
