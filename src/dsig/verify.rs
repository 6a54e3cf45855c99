//! Verifies an element's signature, and hands back that very element.

use super::namespaces::Declarations;
use super::profile::Profile;
use super::{Signed, Trust, certificates_in};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::crypto::{Certificate, hex};
use crate::schema::ds;
use crate::xml::{Element, Reader, Strictness};

/// Verifies the signature that is a child of `element`. `None` means that it has none.
pub(crate) fn verify<'d>(
    element: Element<'d>,
    trust: Trust<'_>,
    limits: &Limits,
) -> Result<Option<Signed<'d>>, Refusal> {
    let mut signatures = element.children().filter(|child| child.is(ds::SIGNATURE));
    let Some(signature) = signatures.next() else {
        return Ok(None);
    };
    if signatures.next().is_some() {
        return Err(Refusal::new(Code::SignatureMisplaced, format!("one Signature in {}", element.name()), "several"));
    }
    // KeyInfo is unsigned and decides nothing, so its faults do not count. Nor do those of the
    // `Id` attributes, which nothing refers to.
    let read = Reader::without(Strictness::Relaxed, &|child| child.is(ds::KEY_INFO)).read(ds::SIGNATURE, signature)?;
    let profile = Profile::of(element, signature, &read, limits)?;

    // SignedInfo comes first, so that it takes a genuine one to make us digest a large element.
    let octets = profile.signed_octets()?;
    let holds = |certificate: &Certificate| certificate.verify(profile.algorithm, &octets, &read.signature_value.value);
    trust.find_signer(profile.algorithm, Some(profile.digest), &holds, &|| named_certificates(signature))?;

    let actual = profile.actual_digest()?;
    if actual != profile.digest_value {
        let expected = format!("{} with the digest {}", element.name(), hex(&profile.digest_value));
        return Err(Refusal::new(Code::DigestMismatch, expected, hex(&actual)));
    }
    Ok(Some(Signed::new(element, profile.declarations())))
}

fn named_certificates(signature: Element<'_>) -> Vec<Certificate> {
    let key_info = signature.children().find(|child| child.is(ds::KEY_INFO));
    let read = key_info.and_then(|key_info| Reader::new(Strictness::Relaxed).read(ds::KEY_INFO, key_info).ok());
    read.as_ref().map(certificates_in).unwrap_or_default()
}

/// Verifies the signature of a Redirect query, which covers every byte of the message whose root is `root`.
pub(crate) fn verify_query<'d>(
    root: Element<'d>,
    trust: Trust<'_>,
    algorithm: &str,
    octets: &[u8],
    value: &[u8],
) -> Result<Signed<'d>, Refusal> {
    trust.verify_query(algorithm, octets, value).map(|()| Signed::new(root, Declarations::All))
}
