//! The attributes that most applications want, under the names that IdPs give them.

use std::fmt;

use super::{Attribute, Identity, NameId};

// In each list the standard names come first, then the vendors' URIs, then the customary short names.
const EMAIL: &[&str] = &[
    "urn:oid:0.9.2342.19200300.100.1.3",
    "urn:mace:dir:attribute-def:mail",
    "urn:oid:1.2.840.113549.1.9.1",
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress",
    "http://schemas.xmlsoap.org/claims/EmailAddress",
    "email",
    "mail",
    "emailAddress",
    "User.email",
];
const GIVEN_NAME: &[&str] = &[
    "urn:oid:2.5.4.42",
    "urn:mace:dir:attribute-def:givenName",
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/givenname",
    "givenName",
    "given_name",
    "firstName",
    "first_name",
    "User.FirstName",
];
const SURNAME: &[&str] = &[
    "urn:oid:2.5.4.4",
    "urn:mace:dir:attribute-def:sn",
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/surname",
    "sn",
    "surname",
    "family_name",
    "lastName",
    "last_name",
    "User.LastName",
];
const DISPLAY_NAME: &[&str] = &[
    "urn:oid:2.16.840.1.113730.3.1.241",
    "urn:mace:dir:attribute-def:displayName",
    "http://schemas.microsoft.com/identity/claims/displayname",
    "displayName",
    "urn:oid:2.5.4.3",
    "urn:mace:dir:attribute-def:cn",
    "http://schemas.xmlsoap.org/claims/CommonName",
    "cn",
];
const GROUPS: &[&str] = &[
    "urn:oid:1.3.6.1.4.1.5923.1.5.1.1",
    "http://schemas.microsoft.com/ws/2008/06/identity/claims/groups",
    "http://schemas.xmlsoap.org/claims/Group",
    "isMemberOf",
    "groups",
    "memberOf",
    "member",
];
const GROUPS_LINK: &[&str] = &["http://schemas.microsoft.com/claims/groups.link"];

/// What an assertion says of the user's groups. `Debug` leaves their names out.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Groups<'a> {
    /// The groups, as names or IDs. The list may be empty.
    Listed(Vec<&'a str>),
    /// No attribute names groups. The IdP is not set up to send them, or leaves an empty list out.
    NotSent,
    /// The user is in too many groups for Entra ID to list, which is over 150. Ask Microsoft Graph.
    Overage,
}

impl Identity {
    /// The e-mail address: a well-known attribute, or else a NameID of that format.
    ///
    /// Many IdPs let an address change or never check it, so it is no key for an account.
    pub fn email(&self) -> Option<&str> {
        let name_id = self.name_id().filter(|name_id| name_id.format() == Some(NameId::EMAIL_ADDRESS));
        self.first_of(EMAIL).or(name_id.map(NameId::value))
    }

    /// The first name, from a well-known attribute.
    pub fn given_name(&self) -> Option<&str> {
        self.first_of(GIVEN_NAME)
    }

    /// The last name, from a well-known attribute.
    pub fn surname(&self) -> Option<&str> {
        self.first_of(SURNAME)
    }

    /// The whole name, from a well-known attribute.
    pub fn display_name(&self) -> Option<&str> {
        self.first_of(DISPLAY_NAME)
    }

    /// The groups, from the first well-known attribute that is there.
    ///
    /// ```
    /// use samlproof::{Groups, Identity};
    ///
    /// fn is_admin(user: &Identity) -> Result<bool, &'static str> {
    ///     match user.groups() {
    ///         Groups::Listed(groups) => Ok(groups.contains(&"admins")),
    ///         Groups::Overage => Err("too many groups for the IdP to list"),
    ///         _ => Ok(false),
    ///     }
    /// }
    /// ```
    pub fn groups(&self) -> Groups<'_> {
        if self.named(GROUPS_LINK).next().is_some() {
            return Groups::Overage;
        }
        self.named(GROUPS).next().map_or(Groups::NotSent, |groups| Groups::Listed(non_empty_texts(groups).collect()))
    }

    /// The attributes of `names`, in that order and in any case. Administrators type most of them.
    fn named(&self, names: &'static [&str]) -> impl Iterator<Item = &Attribute> {
        names
            .iter()
            .flat_map(|name| self.attributes().iter().filter(|each| each.name().trim().eq_ignore_ascii_case(name)))
    }

    fn first_of(&self, names: &'static [&str]) -> Option<&str> {
        self.named(names).flat_map(non_empty_texts).next()
    }
}

/// Google and OneLogin send an empty value for a field that is not filled in.
fn non_empty_texts(attribute: &Attribute) -> impl Iterator<Item = &str> {
    attribute.texts().filter(|text| !text.trim().is_empty())
}

impl fmt::Debug for Groups<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Listed(groups) => write!(f, "Listed({} groups)", groups.len()),
            Self::NotSent => f.write_str("NotSent"),
            Self::Overage => f.write_str("Overage"),
        }
    }
}
