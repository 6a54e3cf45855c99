//! What an IdP says about a user.

use std::collections::HashMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{NameId, Xml};
use crate::schema::{self, saml};

/// One attribute of a user, with the values of all elements of that name, in order.
///
/// ```
/// fn may_export(user: &samlproof::Identity) -> bool {
///     user.attribute("roles").is_some_and(|roles| roles.texts().any(|role| role == "export"))
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attribute {
    name: String,
    name_format: Option<String>,
    friendly_name: Option<String>,
    values: Vec<AttributeValue>,
}

impl Attribute {
    /// Its `Name`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its `NameFormat`.
    pub fn name_format(&self) -> Option<&str> {
        self.name_format.as_deref()
    }

    /// Its `FriendlyName`. That is a label for people; decide by [`name`](Self::name).
    pub fn friendly_name(&self) -> Option<&str> {
        self.friendly_name.as_deref()
    }

    /// Its values.
    pub fn values(&self) -> &[AttributeValue] {
        &self.values
    }

    /// The [text](AttributeValue::text) of each value.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.values.iter().map(AttributeValue::text)
    }

    /// Joins elements of one name, which is how Keycloak sends roles.
    pub(super) fn merged(elements: Vec<saml::Attribute>) -> Vec<Self> {
        let mut places = HashMap::with_capacity(elements.len());
        let mut merged: Vec<Self> = Vec::with_capacity(elements.len());
        for saml::Attribute { name, name_format, friendly_name, attribute_value, .. } in elements {
            let values = attribute_value.into_iter().map(AttributeValue::of);
            let place = *places.entry(name.clone()).or_insert(merged.len());
            match merged.get_mut(place) {
                Some(earlier) => earlier.values.extend(values),
                None => merged.push(Self { name, name_format, friendly_name, values: values.collect() }),
            }
        }
        merged
    }
}

/// One value of an attribute. `Debug` shows only its kind.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AttributeValue {
    /// Text, as it was signed.
    Text(String),
    /// `xsi:nil`.
    Nil,
    /// A NameID, as in eduPersonTargetedID. An EncryptedID for this SP has been decrypted to one.
    NameId(Box<NameId>),
    /// Other XML: the whole `AttributeValue` element.
    Xml(Box<Xml>),
}

impl AttributeValue {
    fn of(value: schema::AttributeValue) -> Self {
        match value {
            schema::AttributeValue::Text(text) => Self::Text(text),
            schema::AttributeValue::Nil => Self::Nil,
            schema::AttributeValue::NameId(name_id) => Self::NameId(name_id.into_public().into()),
            schema::AttributeValue::Other(whole) => Self::Xml(Xml::of(&whole).into()),
        }
    }

    /// The value as text: empty for nil, a NameID's value, or all the text inside other XML.
    pub fn text(&self) -> &str {
        match self {
            Self::Text(text) => text,
            Self::Nil => "",
            Self::NameId(name_id) => name_id.value(),
            Self::Xml(xml) => xml.text(),
        }
    }
}

impl fmt::Debug for AttributeValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Text(_) => "Text(..)",
            Self::Nil => "Nil",
            Self::NameId(_) => "NameId(..)",
            Self::Xml(_) => "Xml(..)",
        })
    }
}
