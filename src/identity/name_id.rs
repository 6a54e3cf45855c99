//! The IdP's name for a user.

use serde::{Deserialize, Serialize};

use crate::base::debug::debug_only;
use crate::schema::saml;

/// The IdP's name for a user (Core §2.2.3). It means something only together with that IdP.
///
/// `Debug` leaves the value out.
///
/// ```
/// use samlproof::NameId;
///
/// let name = NameId::new("u-1042").with_format(NameId::PERSISTENT);
/// assert_eq!((name.value(), name.format()), ("u-1042", Some(NameId::PERSISTENT)));
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct NameId {
    value: String,
    format: Option<String>,
    name_qualifier: Option<String>,
    sp_name_qualifier: Option<String>,
    sp_provided_id: Option<String>,
}

impl NameId {
    /// The format that promises nothing.
    pub const UNSPECIFIED: &'static str = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified";
    /// The format of an e-mail address, which an IdP may change or give to someone else.
    pub const EMAIL_ADDRESS: &'static str = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress";
    /// The format of an opaque name that lasts.
    pub const PERSISTENT: &'static str = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent";
    /// The format of an opaque name that changes with each login.
    pub const TRANSIENT: &'static str = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";

    /// A name with no format and no qualifiers, for a request.
    pub fn new(value: impl Into<String>) -> Self {
        saml::NameId { value: value.into(), ..Default::default() }.into_public()
    }

    /// The same name with a format, such as [`PERSISTENT`](Self::PERSISTENT).
    #[must_use]
    pub fn with_format(self, format: impl Into<String>) -> Self {
        Self { format: Some(format.into()), ..self }
    }

    /// The same name with a `NameQualifier`.
    #[must_use]
    pub fn with_name_qualifier(self, qualifier: impl Into<String>) -> Self {
        Self { name_qualifier: Some(qualifier.into()), ..self }
    }

    /// The same name with an `SPNameQualifier`.
    #[must_use]
    pub fn with_sp_name_qualifier(self, qualifier: impl Into<String>) -> Self {
        Self { sp_name_qualifier: Some(qualifier.into()), ..self }
    }

    /// The name, exactly as it was signed. It is never trimmed.
    pub fn value(&self) -> &str {
        &self.value
    }

    /// The URI of its format.
    pub fn format(&self) -> Option<&str> {
        self.format.as_deref()
    }

    /// The party that made the name, usually the IdP.
    pub fn name_qualifier(&self) -> Option<&str> {
        self.name_qualifier.as_deref()
    }

    /// The party that the name was made for: this SP, or an affiliation of SPs.
    pub fn sp_name_qualifier(&self) -> Option<&str> {
        self.sp_name_qualifier.as_deref()
    }

    /// Whether both name one user: the values are equal, and so is whatever else both state.
    pub(crate) fn is_same_user(&self, other: &Self) -> bool {
        let agree = |part: fn(&Self) -> Option<&str>| {
            part(self).zip(part(other)).is_none_or(|(own, other)| own == other || own.is_empty() || other.is_empty())
        };
        self.value == other.value
            && agree(|name| name.format().filter(|format| *format != Self::UNSPECIFIED))
            && agree(Self::name_qualifier)
            && agree(Self::sp_name_qualifier)
    }

    pub(crate) fn to_schema(&self) -> saml::NameId {
        let Self { value, format, name_qualifier, sp_name_qualifier, sp_provided_id } = self.clone();
        saml::NameId { value, format, name_qualifier, sp_name_qualifier, sp_provided_id }
    }
}

impl saml::NameId {
    pub(crate) fn into_public(self) -> NameId {
        let Self { value, format, name_qualifier, sp_name_qualifier, sp_provided_id } = self;
        NameId { value, format, name_qualifier, sp_name_qualifier, sp_provided_id }
    }
}

debug_only!(NameId, |it| format: it.format);
