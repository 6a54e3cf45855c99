//! A user of the test IdP, and how each vendor describes one.

use super::TestResponse;
use super::shape::{Names, guid};
use crate::base::debug::debug_only;
use crate::crypto::DigestAlgorithm;
use crate::identity::NameId;
use crate::schema::{base64, saml};

/// The facts about a user, which each [`Vendor`](super::Vendor) sends under its own attribute names.
///
/// [`TestIdp::like`](super::TestIdp::like) has an example.
///
/// ```
/// let admin = samlproof::test_idp::TestUser::new("admin@example.com").groups(["staff", "admins"]);
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct TestUser {
    pub(super) email: String,
    pub(super) given_name: Option<String>,
    pub(super) surname: Option<String>,
    pub(super) display_name: Option<String>,
    pub(super) groups: Vec<String>,
}

impl TestUser {
    /// A user of whom only the e-mail address is known.
    pub fn new(email: impl Into<String>) -> Self {
        Self { email: email.into(), ..Self::default() }
    }

    /// Gives the user a name. The display name is both parts.
    pub fn name(self, given_name: impl Into<String>, surname: impl Into<String>) -> Self {
        Self { given_name: Some(given_name.into()), surname: Some(surname.into()), ..self }
    }

    /// Sets the user's groups.
    pub fn groups(self, groups: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { groups: groups.into_iter().map(Into::into).collect(), ..self }
    }

    pub(super) fn display_name(&self) -> Option<String> {
        let parts: Vec<_> = self.given_name.iter().chain(&self.surname).map(String::as_str).collect();
        self.display_name.clone().or_else(|| (!parts.is_empty()).then(|| parts.join(" ")))
    }
}

debug_only!(TestUser);

impl TestResponse {
    /// Logs in `user`: sets the NameID, and adds the attributes that the vendor would.
    ///
    /// The NameID has the format that the request asks for, or else the vendor's. A persistent one is the same for
    /// each login of that user at that SP, and a transient one never is.
    pub fn user(mut self, user: &TestUser) -> Self {
        let claims = &self.protection.shape.claims;
        if claims.directory {
            self = self.directory_claims(user);
        }
        self.name_id = self.name_id_of(&user.email);
        self.claim(claims.email, std::slice::from_ref(&user.email));
        self.claim(claims.given_name, user.given_name.as_slice());
        self.claim(claims.surname, user.surname.as_slice());
        self.claim(claims.display_name, user.display_name().as_slice());
        self.claim(claims.groups, &user.groups);
        self
    }

    pub(super) fn name_id_of(&self, email: &str) -> NameId {
        let shape = self.protection.shape;
        let format = self.asked_format.as_deref().or(shape.name_id_format);
        let opaque = match format {
            Some(NameId::PERSISTENT) => Some(base64::encode(digest(&[email, &self.audience]))),
            Some(NameId::TRANSIENT) => Some(base64::encode(digest(&[email, &self.assertion_id]))),
            _ => None,
        };
        let qualifier = |party: &String| (shape.qualifiers && opaque.is_some()).then(|| party.clone());
        let name_id = saml::NameId {
            name_qualifier: qualifier(&self.issuer),
            sp_name_qualifier: qualifier(&self.audience),
            format: format.map(Into::into),
            value: opaque.unwrap_or_else(|| email.into()),
            ..Default::default()
        };
        name_id.into_public()
    }

    fn claim(&mut self, names: Names, values: &[String]) {
        let shape = self.protection.shape;
        for (name, friendly_name) in names.iter().filter(|_| shape.empty_attributes || !values.is_empty()) {
            let attribute = shape.attribute((*name).into(), values.iter().cloned());
            self.attributes.push(saml::Attribute { friendly_name: friendly_name.map(Into::into), ..attribute });
        }
    }

    fn directory_claims(self, user: &TestUser) -> Self {
        const PASSWORD: &str = "http://schemas.microsoft.com/ws/2008/06/identity/authenticationmethod/password";
        let claim = |name| format!("http://schemas.microsoft.com/{name}");
        let issuer = self.issuer.clone();
        self.attribute(claim("identity/claims/tenantid"), [guid(&digest(&[&issuer]))])
            .attribute(claim("identity/claims/objectidentifier"), [guid(&digest(&[&user.email]))])
            .attribute(claim("identity/claims/identityprovider"), [issuer])
            .attribute(claim("claims/authnmethodsreferences"), [PASSWORD])
    }
}

fn digest(parts: &[&str]) -> Vec<u8> {
    DigestAlgorithm::Sha256.digest(parts.join("\0").as_bytes()).to_vec()
}
