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
    let Some(signature) = signature_of(element)? else {
        return Ok(None);
    };
    // SignedInfo comes first, so that it takes a genuine one to make us digest a large element.
    let profile = verify_signed_info(element, signature, trust, limits)?;
    require_digest(&element.name(), &profile.digest_value, &profile.actual_digest()?)?;
    Ok(Some(Signed::new(element, profile.declarations())))
}

pub(super) fn signature_of(element: Element<'_>) -> Result<Option<Element<'_>>, Refusal> {
    let mut signatures = element.children().filter(|child| child.is(ds::SIGNATURE));
    let first = signatures.next();
    if signatures.next().is_some() { Err(several_signatures(element)) } else { Ok(first) }
}

pub(super) fn several_signatures(element: Element<'_>) -> Refusal {
    Refusal::new(Code::SignatureMisplaced, format!("one Signature in {}", element.name()), "several")
}

pub(super) fn verify_signed_info<'d>(
    element: Element<'d>,
    signature: Element<'d>,
    trust: Trust<'_>,
    limits: &Limits,
) -> Result<Profile<'d>, Refusal> {
    // KeyInfo is unsigned and decides nothing, so its faults do not count. Nor do those of the
    // `Id` attributes, which nothing refers to.
    let read = Reader::without(Strictness::Relaxed, &|child| child.is(ds::KEY_INFO)).read(ds::SIGNATURE, signature)?;
    let profile = Profile::of(element, signature, &read, limits)?;
    let octets = profile.signed_octets()?;
    let holds = |certificate: &Certificate| certificate.verify(profile.algorithm, &octets, &read.signature_value.value);
    trust.find_signer(profile.algorithm, Some(profile.digest), &holds, &|| named_certificates(signature))?;
    Ok(profile)
}

pub(super) fn require_digest(name: &dyn std::fmt::Display, signed: &[u8], actual: &[u8]) -> Result<(), Refusal> {
    if actual != signed {
        return Err(Refusal::new(Code::DigestMismatch, format!("{name} with the digest {}", hex(signed)), hex(actual)));
    }
    Ok(())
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
