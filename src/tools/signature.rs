//! Signs a whole document, and checks such a signature (Core §5.4).

use super::document::parse;
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::crypto::unique_id;
use crate::dsig::{self, layout};
use crate::error::BuildError;
use crate::schema::{ds, md, saml};
use crate::settings::{Idp, Settings};
use crate::xml::{Document, Writer};

/// Signs a message, an assertion or metadata with the key and the algorithms of `settings`.
///
/// The signature goes where the schemas have it, and a root without an `ID` gets one. The result is the root
/// element alone, otherwise unchanged. It vouches for whatever `xml` says, so sign only what you wrote.
///
/// ```no_run
/// let settings = samlproof::Settings::from_file("settings.toml")?;
/// let signed = samlproof::tools::sign(std::fs::read("edited-metadata.xml")?, &settings)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If the settings have no key that can sign, or the document cannot be read, is empty or is signed already.
pub fn sign(xml: impl AsRef<[u8]>, settings: &Settings) -> Result<String, BuildError> {
    let signing = settings.signing(settings.security());
    let signing = signing.ok_or_else(|| BuildError::NotConfigured("sp.privateKey: there is no key to sign".into()))?;
    let document = parse(xml.as_ref(), settings.limits()).map_err(cannot_sign)?;
    if document.root().children().any(|child| child.is(ds::SIGNATURE)) {
        return Err(cannot_sign("it is signed already"));
    }
    let (before, after) = around_signature(&document).ok_or_else(|| cannot_sign("its root holds no element"))?;
    let (id, before) = match document.root().attribute("ID") {
        Some(id) => (id.to_owned(), before.to_owned()),
        None => with_id(before)?,
    };
    signing.sign(&id, &mut |signature| {
        Ok(format!("{before}{}{after}", Writer::document(&ds::SIGNATURE, &signature, &[])?))
    })
}

/// The root's text, cut where its signature belongs: after its Issuer, or else ahead of every child.
fn around_signature(document: &Document) -> Option<(&str, &str)> {
    let root = document.root().range();
    let first = document.root().children().next()?;
    let place = if first.is(saml::ISSUER) { first.range().end } else { first.range().start };
    document.text().get(root.start..place).zip(document.text().get(place..root.end))
}

/// A new ID, and `text` with that ID in the start tag that it begins with.
fn with_id(text: &str) -> Result<(String, String), BuildError> {
    let id = unique_id()?;
    let (name, rest) = text.split_at(text.find([' ', '\t', '\n', '\r', '>']).unwrap_or(text.len()));
    let text = format!("{name} ID=\"{id}\"{rest}");
    Ok((id, text))
}

fn cannot_sign(why: impl std::fmt::Display) -> BuildError {
    BuildError::InvalidInput(format!("the document cannot be signed: {why}"))
}

/// Checks that a key of `signer` has signed the whole document: a message, an assertion or metadata.
///
/// **This is no login.** The document may be expired, replayed or meant for someone else, and another parser may
/// read other values from it, so nothing of it is returned. A signature on a part, such as the assertion in a
/// Response, does not count.
///
/// ```no_run
/// use samlproof::{Idp, crypto::Certificate};
///
/// let certificate = Certificate::parse(std::fs::read("signer.crt")?)?;
/// let signer = Idp::builder("https://idp.example.com").signing_certificate(certificate).build()?;
/// samlproof::tools::check_signature(std::fs::read("message.xml")?, &signer)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If the signature is missing or does not hold, needs something weak that `signer` is not allowed, or the document
/// is beyond the default [`Limits`].
pub fn check_signature(xml: impl AsRef<[u8]>, signer: &Idp) -> Result<(), Refusal> {
    let limits = Limits::default();
    let document = parse(xml.as_ref(), &limits)?;
    let root = document.root();
    if root.name().namespace == md::NAMESPACE {
        layout::check_metadata(root)?;
    } else {
        layout::check(root)?;
    }
    dsig::verify(root, signer.trust(), &limits)?.map(drop).ok_or_else(|| {
        Refusal::new(Code::ResponseNotSigned, format!("a Signature in {}", root.name()), "none")
            .with_hint("Only a signature over the whole document counts here. `samlproof verify` checks a login.")
    })
}
