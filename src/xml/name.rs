//! Qualified names.

use std::fmt;
use std::marker::PhantomData;

pub(crate) const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// The name of an element or attribute. An unqualified one has an empty prefix and namespace.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    pub(crate) prefix: &'a str,
    pub(crate) namespace: &'a str,
    pub(crate) local: &'a str,
}

impl<'a> Name<'a> {
    pub(crate) const fn unqualified(local: &'a str) -> Self {
        Self { prefix: "", namespace: "", local }
    }
}

/// The prefix is spelling, and takes no part.
impl PartialEq for Name<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        // An empty string has a dangling address, on which `memcmp` is slow on some processors.
        let same = |own: &str, other: &str| own.len() == other.len() && (own.is_empty() || own == other);
        same(self.local, other.local) && same(self.namespace, other.namespace)
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let colon = if self.prefix.is_empty() { "" } else { ":" };
        let name = format!("{}{colon}{}", self.prefix, self.local);
        f.write_str(&crate::base::text::shortened(&name, 80))
    }
}

/// A global element of the schemas: its name, and the type of its content.
pub(crate) struct Tag<T> {
    pub(crate) name: Name<'static>,
    content: PhantomData<T>,
}

impl<T> Tag<T> {
    pub(crate) const fn new(name: Name<'static>) -> Self {
        Self { name, content: PhantomData }
    }
}
