//! The ways in which IdPs differ while they say the same thing.

use std::time::Duration;

use super::Sign;
use crate::base::limits::Limits;
use crate::binding::Binding;
use crate::crypto::{self, Cipher, CryptoError, hex};
use crate::identity::NameId;
use crate::schema::{AttributeValue, Timestamp, saml, uri};
use crate::xml::{Document, Fragment, Kind, Name, Prefixes};

pub(super) const MINUTE: Duration = Duration::from_secs(60);

pub(super) struct Shape {
    /// What stands ahead of a message's root.
    pub(super) declaration: &'static str,
    pub(super) prefixes: Prefixes,
    pub(super) ids: Ids,
    pub(super) milliseconds: bool,
    pub(super) consent: Option<&'static str>,
    pub(super) issuer_format: Option<&'static str>,
    pub(super) sign: Sign,
    pub(super) inclusive_prefixes: &'static str,
    /// How long before its issue an assertion is good.
    pub(super) backdating: Duration,
    pub(super) lifetime: Duration,
    /// The life of the bearer confirmation, where it is shorter than the assertion's.
    pub(super) delivery_time: Option<Duration>,
    /// The format of the NameID when the request asks for none.
    pub(super) name_id_format: Option<&'static str>,
    /// Whether an opaque NameID names the IdP and the SP.
    pub(super) qualifiers: bool,
    /// The browser's address, in the confirmation and in SubjectLocality.
    pub(super) address: Option<&'static str>,
    pub(super) session_index: SessionIndex,
    pub(super) context_class: &'static str,
    /// Whether the AttributeStatement comes ahead of the AuthnStatement.
    pub(super) attributes_first: bool,
    pub(super) name_format: Option<&'static str>,
    pub(super) values: Values,
    /// Whether a fact that the user lacks is still sent, as an attribute with no value.
    pub(super) empty_attributes: bool,
    pub(super) claims: Claims,
    pub(super) cipher: Cipher,
    pub(super) key_beside_data: bool,
    /// The bindings of logout, the preferred one first.
    pub(super) logout: &'static [Binding],
    pub(super) lower_case: bool,
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the server checks what an SP sends"))]
    pub(super) wants_signed_logout: bool,
}

pub(super) enum Ids {
    /// An underscore, and this many bytes in hexadecimal.
    Hex(usize),
    /// An underscore and a GUID.
    Guid,
    /// `id` and decimal digits.
    Decimal,
}

pub(super) enum SessionIndex {
    Random,
    AssertionId,
    RequestId,
}

/// The `xsi:type` of an attribute's values.
#[derive(PartialEq)]
pub(super) enum Values {
    String,
    AnyType,
    Untyped,
}

/// The Name and FriendlyName of each attribute that carries one fact.
pub(super) type Names = &'static [(&'static str, Option<&'static str>)];

pub(super) struct Claims {
    pub(super) email: Names,
    pub(super) given_name: Names,
    pub(super) surname: Names,
    pub(super) display_name: Names,
    pub(super) groups: Names,
    /// Whether the tenant, the user's object and the way of logging in are named too, as by Entra ID.
    pub(super) directory: bool,
}

impl Shape {
    pub(super) const PLAIN: Self = Self {
        declaration: "",
        prefixes: &[],
        ids: Ids::Hex(20),
        milliseconds: false,
        consent: None,
        issuer_format: None,
        sign: Sign::Assertion,
        inclusive_prefixes: "",
        backdating: Duration::ZERO,
        lifetime: MINUTE.saturating_mul(5),
        delivery_time: None,
        name_id_format: Some(NameId::EMAIL_ADDRESS),
        qualifiers: false,
        address: None,
        session_index: SessionIndex::Random,
        context_class: uri::PASSWORD_PROTECTED_TRANSPORT,
        attributes_first: false,
        name_format: None,
        values: Values::String,
        empty_attributes: false,
        claims: Claims {
            email: &[("email", None)],
            given_name: &[("givenName", None)],
            surname: &[("surname", None)],
            display_name: &[("displayName", None)],
            groups: &[("groups", None)],
            directory: false,
        },
        cipher: Cipher::Aes256Gcm,
        key_beside_data: false,
        logout: &[Binding::Redirect, Binding::Post],
        lower_case: false,
        wants_signed_logout: false,
    };

    pub(super) fn new_id(&self) -> Result<String, CryptoError> {
        Ok(match self.ids {
            Ids::Hex(bytes) => format!("_{}", hex(&crypto::random_bytes(bytes)?)),
            Ids::Guid => format!("_{}", guid(&crypto::random_bytes(16)?)),
            Ids::Decimal => {
                let bytes = crypto::random_bytes(26)?;
                "id".chars().chain(bytes.iter().map(|byte| char::from(b'0' + byte % 10))).collect()
            }
        })
    }

    /// `now`, as precise as this IdP tells the time.
    pub(super) fn instant(&self, now: Timestamp) -> Timestamp {
        let second = now.whole_seconds();
        if !self.milliseconds {
            return second;
        }
        // A time is written without trailing zeros, and these IdPs always write three digits.
        let millis = now.since(second).subsec_millis();
        second + Duration::from_millis(millis.into()) - Duration::from_millis(millis.is_multiple_of(10).into())
    }

    pub(super) fn issuer(&self, entity_id: String) -> saml::NameId {
        saml::NameId { value: entity_id, format: self.issuer_format.map(Into::into), ..Default::default() }
    }

    pub(super) fn attribute(&self, name: String, values: impl Iterator<Item = String>) -> saml::Attribute {
        const VALUE: Name<'static> = Name { prefix: "saml", namespace: saml::NAMESPACE, local: "AttributeValue" };
        let value = |text: String| match self.values {
            Values::Untyped => AttributeValue::Other(Fragment::new(VALUE, &[], &text).into()),
            Values::String | Values::AnyType => AttributeValue::Text(text),
        };
        let name_format = self.name_format.map(Into::into);
        let attribute_value = values.map(value).collect();
        saml::Attribute { name, name_format, attribute_value, ..Default::default() }
    }

    /// Makes the choices that the schema leaves open and the generated writer has fixed.
    pub(super) fn restyle(&self, mut xml: String) -> String {
        if self.values == Values::AnyType {
            // Text never holds a bare `>`, so only tags match.
            for end in [">", "/>"] {
                xml = xml.replace(&format!("\"xs:string\"{end}"), &format!("\"xs:anyType\"{end}"));
            }
        }
        self.attributes_first.then(|| swap_statements(&xml)).flatten().unwrap_or(xml)
    }
}

/// The first 16 bytes, written as a GUID.
pub(super) fn guid(bytes: &[u8]) -> String {
    [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(bytes.get(part).unwrap_or_default())).join("-")
}

/// `None` unless `response` has an assertion with both statements.
fn swap_statements(response: &str) -> Option<String> {
    let document = Document::parse(response.into(), Kind::Message, &Limits::for_own_text()).ok()?;
    let assertion = document.root().children().find(|child| child.is(saml::ASSERTION))?;
    let range = |local| Some(assertion.children().find(|child| child.name().local == local)?.range());
    let authn = range("AuthnStatement")?;
    let attributes = range("AttributeStatement")?;
    let text = document.text();
    let before = text.get(..authn.start)?;
    let after = text.get(attributes.end..)?;
    Some([before, text.get(attributes)?, text.get(authn)?, after].concat())
}
