//! Hints for metadata. Those of the XML and signature rules speak of messages, and of settings that have no say here.

use crate::base::refusal::{Code, Refusal};
use crate::schema::{md, samlp};

/// What a document looks like at a glance, to explain why it is no metadata.
#[derive(Clone, Copy)]
pub(super) enum Look {
    Metadata,
    Empty,
    WithoutNamespaces,
    WithTextAhead,
    Encoded,
    Message,
    Certificate,
    Json,
    Other,
}

impl Look {
    pub(super) fn of(text: &str) -> Self {
        let has = |word: &str| memchr::memmem::find(text.as_bytes(), word.as_bytes()).is_some();
        let has_root = has("EntityDescriptor") || has("EntitiesDescriptor");
        let is_base64 = |byte: u8| byte.is_ascii_alphanumeric() || b"+/=\r\n".contains(&byte);
        match text.as_bytes() {
            [] => Self::Empty,
            [b'{' | b'[', ..] => Self::Json,
            [b'%' | b'&' | b'"', ..] if has_root => Self::Encoded,
            [b'P', ..] if text.bytes().all(is_base64) => Self::Encoded,
            _ if has_root && !has(md::NAMESPACE) => Self::WithoutNamespaces,
            [b'<', ..] if has_root => Self::Metadata,
            _ if has_root => Self::WithTextAhead,
            _ if has(samlp::NAMESPACE) => Self::Message,
            _ if text.starts_with("-----BEGIN") || text.starts_with("MII") => Self::Certificate,
            _ => Self::Other,
        }
    }

    pub(super) fn explain(self, refusal: Refusal) -> Refusal {
        let hint = match (refusal.code(), self) {
            (Code::NotMetadata, Self::Metadata) => {
                "The metadata stands inside another document, or its root has the wrong namespace. Save the \
                 EntityDescriptor alone, as the IdP publishes it."
            }
            (_, Self::Metadata) => return refusal,
            (Code::XmlMalformed | Code::NotMetadata | Code::DtdForbidden, look) => look.hint(),
            _ => return refusal,
        };
        refusal.with_hint(hint)
    }

    fn hint(self) -> &'static str {
        match self {
            Self::Empty => "There is nothing in it. Download the IdP's metadata again.",
            Self::WithoutNamespaces => {
                "Its namespace declarations (xmlns) are lost or wrong, as when XML is copied from a browser's view. \
                 Download the file itself, or copy the page's source."
            }
            Self::WithTextAhead => {
                "Text stands ahead of the XML, as when it is copied from a browser's view or a terminal. Download \
                 the file itself, or remove all before the first \"<\"."
            }
            Self::Encoded => "It is quoted, escaped or in base64. Decode it, or download the XML file itself.",
            Self::Message => "This is a SAML message. Get the metadata from the IdP's administration pages.",
            Self::Certificate => {
                "This is a certificate or a key. Get the metadata, an XML file, from the IdP's administration pages."
            }
            Self::Json => {
                "This is JSON, such as an error or an OpenID Connect configuration. Get the IdP's SAML metadata, \
                 which is XML."
            }
            Self::Metadata | Self::Other => Code::NotMetadata.hint(),
        }
    }
}

/// `refusal` with a hint that fits metadata.
pub(super) fn for_metadata(refusal: Refusal) -> Refusal {
    const UNSOUND_SIGNATURE: &str = "Download the metadata again. If it still fails, have its publisher sign it as \
        SAML asks: one enveloped Signature on the root, with one Reference to it and exclusive canonicalisation.";
    let is_diagnosed = refusal.hint() != refusal.code().hint();
    let hint = match refusal.code() {
        Code::XmlMalformed if !is_diagnosed => {
            "Download the metadata again and keep it byte for byte: a browser's view or an editor can cut it short, \
             drop an xmlns or turn &amp; into &. If a fresh copy has the same fault, correct it in a copy of your \
             own, or have its publisher do so if it is signed."
        }
        Code::EncodingInvalid => "Download the metadata again, unpack it if it is compressed, and keep it as UTF-8.",
        Code::DtdForbidden if !is_diagnosed => "Metadata needs no DOCTYPE. Remove it from a copy of your own.",
        Code::InstructionForbidden => "Metadata needs none inside its root. Remove it from a copy of your own.",
        Code::TooManyNodes => "Real metadata is far less dense. If this is real, raise limits.nodes.",
        Code::NestingTooDeep => "Real metadata has about ten levels. If this is real, raise limits.depth.",
        Code::TooManyNamespaces if !is_diagnosed => {
            "Real metadata has about twenty. If this is real, raise limits.namespaces."
        }
        Code::SignerUnknown | Code::SignatureInvalid => {
            "Download the metadata again and keep it byte for byte. If it still fails, ask its publisher which \
             certificate signs it."
        }
        Code::DigestMismatch => {
            "The metadata was changed after signing, and even re-indenting it does that. Download it again and keep \
             it byte for byte. If it still fails, tell its publisher."
        }
        Code::SchemaInvalid if !is_diagnosed => UNSOUND_SIGNATURE,
        Code::DuplicateId
        | Code::AssertionMisplaced
        | Code::SignatureMisplaced
        | Code::SignatureReferenceInvalid
        | Code::TransformForbidden => UNSOUND_SIGNATURE,
        Code::AlgorithmUnsupported => "Have the metadata's publisher sign it with RSA or ECDSA, and SHA-256.",
        Code::LegacyNotAllowed => {
            "Have the metadata's publisher sign it with SHA-256 and a key of 2048 bits or more. Until then, add \
             \"sha1\" or \"rsa1024\", whichever it needs, to idp.allowLegacy."
        }
        _ => return refusal,
    };
    refusal.with_hint(hint)
}
