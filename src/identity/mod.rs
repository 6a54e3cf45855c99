//! Who logged in, as plain values for the application's session.

mod attribute;
mod name_id;
mod open_xml;
mod well_known;

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

pub use attribute::{Attribute, AttributeValue};
pub use name_id::NameId;
pub use open_xml::Xml;
pub use well_known::Groups;

use crate::base::debug::debug_only;
use crate::base::format_version::Version;
use crate::schema::{Timestamp, saml};
use crate::settings::Idp;

/// A user, as one IdP described them at one login.
///
/// This is a plain value, to keep in the application's session and to pass to
/// [`logout`](crate::ServiceProvider::logout). It proves nothing by itself: store it where the
/// user cannot change it. Its serde form is versioned, and `Debug` leaves personal data out.
///
/// ```
/// /// What an account is filed under.
/// fn account_key(user: &samlproof::Identity) -> Option<(&str, &str)> {
///     Some((user.idp(), user.name_id()?.value()))
/// }
/// ```
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    version: Version<1>,
    idp: String,
    issuer: String,
    issued_at: Timestamp,
    name_id: Option<NameId>,
    authentications: Vec<Authentication>,
    attributes: Vec<Attribute>,
}

impl Identity {
    pub(crate) fn new(
        idp: &Idp,
        issued_at: Timestamp,
        name_id: Option<NameId>,
        statements: Vec<saml::AuthnStatement>,
        attributes: Vec<saml::Attribute>,
    ) -> Self {
        Self {
            version: Version,
            idp: idp.key().to_owned(),
            issuer: idp.entity_id().to_owned(),
            issued_at,
            name_id,
            authentications: statements.into_iter().map(Authentication::of).collect(),
            attributes: Attribute::merged(attributes),
        }
    }

    /// The [key](Idp::key) of the IdP that vouches for this user. Any IdP can say any name, so an
    /// account belongs to this and the name together.
    pub fn idp(&self) -> &str {
        &self.idp
    }

    /// That IdP's entity ID.
    pub fn issuer(&self) -> &str {
        &self.issuer
    }

    /// When the IdP issued the assertion, by its own clock.
    pub fn issued_at(&self) -> SystemTime {
        self.issued_at.into()
    }

    /// The IdP's name for the user. It is there unless `security.wantNameId` is off.
    pub fn name_id(&self) -> Option<&NameId> {
        self.name_id.as_ref()
    }

    /// Every attribute, in the order of the assertion.
    pub fn attributes(&self) -> &[Attribute] {
        &self.attributes
    }

    /// The attribute with this `Name`.
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|attribute| attribute.name() == name)
    }

    /// The first attribute with this `FriendlyName`.
    pub fn attribute_by_friendly_name(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|attribute| attribute.friendly_name() == Some(name))
    }

    /// The text of the first value of the attribute with this `Name`.
    pub fn first_value(&self, name: &str) -> Option<&str> {
        self.attribute(name)?.texts().next()
    }

    /// How and when the user logged in: one for each AuthnStatement, and at least one.
    pub fn authentications(&self) -> &[Authentication] {
        &self.authentications
    }

    /// The IdP's names for this session. There is nearly always one.
    pub fn session_indexes(&self) -> impl Iterator<Item = &str> {
        self.authentications.iter().filter_map(Authentication::session_index)
    }

    /// When the IdP wants the session to end: the earliest `SessionNotOnOrAfter`.
    pub fn session_expires(&self) -> Option<SystemTime> {
        self.authentications.iter().filter_map(|each| each.session_expires).min().map(Into::into)
    }
}

debug_only!(Identity, |it| idp: it.idp, issued_at: it.issued_at);

/// One act of logging in at the IdP (Core §2.7.2).
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Authentication {
    instant: Timestamp,
    session_index: Option<String>,
    session_expires: Option<Timestamp>,
    context_class: Option<String>,
    authorities: Vec<String>,
}

impl Authentication {
    fn of(statement: saml::AuthnStatement) -> Self {
        Self {
            instant: statement.authn_instant,
            session_index: statement.session_index.filter(|index| !index.is_empty()),
            session_expires: statement.session_not_on_or_after,
            context_class: statement.authn_context.authn_context_class_ref.filter(|class| !class.is_empty()),
            authorities: statement.authn_context.authenticating_authority,
        }
    }

    /// When the user proved who they are. That may be long before this login.
    pub fn instant(&self) -> SystemTime {
        self.instant.into()
    }

    /// The IdP's name for the session.
    pub fn session_index(&self) -> Option<&str> {
        self.session_index.as_deref()
    }

    /// The URI of the method.
    pub fn context_class(&self) -> Option<&str> {
        self.context_class.as_deref()
    }

    /// The other IdPs that took part, where this one is a proxy.
    pub fn authorities(&self) -> &[String] {
        &self.authorities
    }
}

debug_only!(Authentication, |it| instant: it.instant, context_class: it.context_class);
