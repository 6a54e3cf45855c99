//! A key of a settings file, with what is special about it. It is declared where it is read.

use super::blank::Blank;

/// The name of a key within its section. A plain `&str` converts to a key with nothing special.
#[derive(Clone, Copy)]
pub(crate) struct Key {
    pub(crate) name: &'static str,
    pub(super) if_blank: IfBlank,
    pub(super) takes_reference: bool,
}

/// What it means if a file leaves the key empty, and no other file sets it.
#[derive(Clone, Copy)]
pub(super) enum IfBlank {
    /// The key is not set. Templates are full of empty values.
    NotSet,
    /// An error, unless it is empty in one of the ways that are `meant`. The `effect` is what an unset key would do.
    Error { effect: &'static str, meant: &'static [Blank] },
    /// A warning that the metadata under this key of the section decides.
    MetadataDecides(&'static str),
}

impl Key {
    pub(super) const fn new(name: &'static str) -> Self {
        Self { name, if_blank: IfBlank::NotSet, takes_reference: false }
    }

    /// The key protects only while it is set, so a variable that expands to nothing must not turn it off.
    ///
    /// `null` is how JSON says "not set" on purpose, and is let be.
    pub(super) const fn pin(self, effect: &'static str) -> Self {
        self.pin_unless(&[Blank::Null], effect)
    }

    /// Like [`Self::pin`], with other ways to say "not set" on purpose.
    pub(super) const fn pin_unless(self, meant: &'static [Blank], effect: &'static str) -> Self {
        Self { if_blank: IfBlank::Error { effect, meant }, ..self }
    }

    /// The key narrows what the metadata under the key `metadata` may say, if there is any.
    pub(super) const fn overriding(self, metadata: Option<&'static str>) -> Self {
        match metadata {
            Some(name) => Self { if_blank: IfBlank::MetadataDecides(name), ..self },
            None => self,
        }
    }

    /// The value, or each in its list, may be `{ file = "PATH" }` or `{ env = "NAME" }`. It is read as the text there.
    pub(super) const fn or_reference(self) -> Self {
        Self { takes_reference: true, ..self }
    }
}

impl From<&'static str> for Key {
    fn from(name: &'static str) -> Self {
        Self::new(name)
    }
}
