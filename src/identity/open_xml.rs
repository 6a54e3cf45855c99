//! XML whose meaning SAML leaves to the application: extensions and structured attribute values.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::error::BuildError;
use crate::schema::{samlp, xenc};
use crate::xml::{Fragment, TypePrefixes};

/// One element, as a document of its own and without comments. `Debug` leaves it out.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Xml {
    xml: String,
    text: String,
}

impl Xml {
    /// Of a received element, only what any signature over it covers.
    pub(crate) fn of(fragment: &Fragment) -> Self {
        Self::written(fragment, TypePrefixes::Undeclared)
    }

    fn written(fragment: &Fragment, types: TypePrefixes) -> Self {
        let text = if holds_ciphertext(fragment) { String::new() } else { fragment.text() };
        // What the parser took, the writer can write.
        Self { xml: fragment.to_xml(types).unwrap_or_default(), text }
    }

    pub(crate) fn extensions(extensions: Option<&samlp::Extensions>) -> Vec<Self> {
        extensions.iter().flat_map(|extensions| &extensions.any).map(Self::of).collect()
    }

    /// Reads one element, to send as an extension.
    pub fn parse(xml: &str) -> Result<Self, BuildError> {
        fragment(xml).map(|fragment| Self::written(&fragment, TypePrefixes::Declared))
    }

    /// Writes a value of your own type as an element, to send as an extension.
    #[cfg(feature = "yaserde")]
    pub fn serialize<T: yaserde::YaSerialize>(value: &T) -> Result<Self, BuildError> {
        Self::parse(&yaserde::ser::to_string(value).map_err(|error| BuildError::InvalidInput(error.to_string()))?)
    }

    /// Reads the element into a type of your own. The error is yaserde's, and may quote the XML.
    ///
    /// For an [attribute's value](crate::AttributeValue::Xml), the element is the whole `saml:AttributeValue`.
    ///
    /// ```no_run
    /// #[derive(yaserde::YaDeserialize)]
    /// #[yaserde(prefix = "saml", namespaces = { "saml" = "urn:oasis:names:tc:SAML:2.0:assertion", "x" = "urn:example" })]
    /// struct Office {
    ///     #[yaserde(prefix = "x")]
    ///     city: String,
    /// }
    ///
    /// # fn read(value: &samlproof::AttributeValue) -> Result<(), yaserde::Error> {
    /// if let samlproof::AttributeValue::Xml(xml) = value {
    ///     let office: Office = xml.deserialize()?;
    /// }
    /// # Ok(()) }
    /// ```
    #[cfg(feature = "yaserde")]
    pub fn deserialize<T: yaserde::YaDeserialize>(&self) -> Result<T, yaserde::Error> {
        yaserde::de::from_str(&self.xml)
    }

    /// The element, with the namespace declarations that its names need.
    ///
    /// In received XML, a prefix that only an `xsi:type` value uses stays undeclared: most signatures do not cover
    /// its namespace.
    pub fn as_str(&self) -> &str {
        &self.xml
    }

    /// All the text inside, at any depth. It is empty if a part is encrypted, since ciphertext is no value.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The `Extensions` of a request, which hold only elements of other namespaces (Core §3.2.1).
    pub(crate) fn to_extensions(elements: &[Self]) -> Result<Option<Box<samlp::Extensions>>, BuildError> {
        let any = elements.iter().map(|element| fragment(&element.xml)).collect::<Result<Vec<_>, _>>()?;
        if let Some(bad) = any.iter().find(|element| ["", samlp::NAMESPACE].contains(&element.name().namespace)) {
            return Err(BuildError::InvalidInput(format!("the extension {} needs a namespace of its own", bad.name())));
        }
        Ok((!any.is_empty()).then(|| samlp::Extensions { any }.into()))
    }
}

fn holds_ciphertext(fragment: &Fragment) -> bool {
    fragment.name() == xenc::ENCRYPTED_DATA.name || fragment.children().any(holds_ciphertext)
}

fn fragment(text: &str) -> Result<Fragment, BuildError> {
    Fragment::parse(text)
        .map_err(|refusal| BuildError::InvalidInput(format!("the extension cannot be read: {refusal}")))
}

impl fmt::Debug for Xml {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Xml(..)")
    }
}
