//! Tells the end entities in a list of certificates from the authorities that vouch for them.
//!
//! An authority signs for all its customers, so its key must never sign a login. No path is validated here, and
//! the order of the list does not matter.

use super::der::{self, AnyRef, Oid, Tag, Tagged};
use super::{Certificate, SignatureAlgorithm};

const BASIC_CONSTRAINTS: Oid = Oid::new_unwrap("2.5.29.19");

/// The certificates of `list` that are no authority of another, in order.
///
/// Self-signed ones that stand side by side all stay, as in a rollover: OpenSSL marks each of them as a CA.
/// `is_whole` is false if a member of the list could not be read. That may have been the end entity, so nothing
/// stays that could be its authority.
pub(crate) fn end_entities(list: &[Certificate], is_whole: bool) -> Vec<Certificate> {
    if is_whole && list.len() < 2 {
        return list.to_vec();
    }
    let all: Vec<_> = list.iter().map(Link::of).collect();
    let mut ends = not_issuing(&all);
    // A chain with a gap, or with names in two encodings, shows its authorities only by their mark.
    let has_unmarked_end = ends.iter().any(|end| !end.is_self_signed && end.is_ca != Some(true));
    let is_authority = |end: &Link<'_>| end.is_ca == Some(true) && (end.is_self_signed || has_unmarked_end);
    let issued: Vec<_> =
        ends.iter().filter(|end| !end.is_self_signed && !is_authority(end)).map(|end| end.subject).collect();
    // One that has the name of an end entity is what that replaces.
    ends.retain(|end| issued.is_empty() || !is_authority(end) || issued.contains(&end.subject));
    ends.retain(|end| is_whole || !end.is_ca.unwrap_or(end.is_self_signed));
    ends.into_iter().map(|end| end.certificate.clone()).collect()
}

/// The certificates of `list` that have issued no other in it. This is for certificates that were named one by one,
/// where the mark of a CA alone is no reason to doubt any.
pub(crate) fn without_issuers(list: &[Certificate]) -> Vec<Certificate> {
    let all: Vec<_> = list.iter().map(Link::of).collect();
    not_issuing(&all).into_iter().map(|end| end.certificate.clone()).collect()
}

fn not_issuing<'l, 'a>(all: &'l [Link<'a>]) -> Vec<&'l Link<'a>> {
    all.iter().filter(|one| !all.iter().any(|other| one.has_issued(other))).collect()
}

impl Certificate {
    /// Whether it says that it is not its own issuer, and that `authority` is.
    pub(crate) fn names_as_issuer(&self, authority: &Self) -> bool {
        let ([issuer, subject], [_, authority]) = (names(&fields_of(self)), names(&fields_of(authority)));
        issuer != subject && issuer == authority
    }
}

/// The fields of the TBSCertificate from the serial number on. A bare key has none.
fn fields_of(certificate: &Certificate) -> Vec<AnyRef<'_>> {
    let body = der::sequence(certificate.der()).first().copied().filter(|_| !certificate.is_bare_key());
    let mut fields = body.map(der::fields).unwrap_or_default();
    fields.retain(|field| field.tag() != der::explicit(0));
    fields
}

/// The issuer and the subject.
fn names<'a>(fields: &[AnyRef<'a>]) -> [Option<&'a [u8]>; 2] {
    [2, 4].map(|at| fields.get(at).copied().map(AnyRef::value))
}

/// The place of a certificate in a chain.
struct Link<'a> {
    certificate: &'a Certificate,
    issuer: Option<&'a [u8]>,
    subject: Option<&'a [u8]>,
    is_self_signed: bool,
    /// `None` without basicConstraints.
    is_ca: Option<bool>,
}

impl<'a> Link<'a> {
    fn of(certificate: &'a Certificate) -> Self {
        let fields = fields_of(certificate);
        let [issuer, subject] = names(&fields);
        let is_self_signed = issuer == subject && has_own_signature(certificate).unwrap_or(true);
        let extensions = fields.iter().find(|field| field.tag() == der::explicit(3));
        Self { certificate, issuer, subject, is_self_signed, is_ca: extensions.copied().and_then(is_ca) }
    }

    fn has_issued(&self, other: &Self) -> bool {
        !other.is_self_signed && other.issuer == self.subject && !self.certificate.has_key_of(other.certificate)
    }
}

/// Whether its own key has signed it: an authority can give a certificate the name that it has itself.
///
/// `None` for an algorithm that cannot be checked.
fn has_own_signature(certificate: &Certificate) -> Option<bool> {
    let [_, algorithm, signature] = *der::sequence(certificate.der()) else { return None };
    let algorithm = match der::oid(*der::fields(algorithm).first()?)?.to_string().as_str() {
        "1.2.840.113549.1.1.5" => SignatureAlgorithm::RsaSha1,
        "1.2.840.113549.1.1.11" => SignatureAlgorithm::RsaSha256,
        "1.2.840.113549.1.1.12" => SignatureAlgorithm::RsaSha384,
        "1.2.840.113549.1.1.13" => SignatureAlgorithm::RsaSha512,
        "1.2.840.10045.4.3.2" => SignatureAlgorithm::EcdsaSha256,
        "1.2.840.10045.4.3.3" => SignatureAlgorithm::EcdsaSha384,
        _ => return None,
    };
    let (body, _) = der::split_first(der::elements(certificate.der()).next()?.value())?;
    Some(certificate.verify_der_or_raw(algorithm, body, der::bit_string(signature)?))
}

/// The `cA` of basicConstraints (RFC 5280 §4.2.1.9).
fn is_ca(extensions: AnyRef<'_>) -> Option<bool> {
    let mut all = der::elements(der::elements(extensions.value()).next()?.value()).map(der::fields);
    let found = all.find(|fields| fields.first().copied().and_then(der::oid) == Some(BASIC_CONSTRAINTS))?;
    let flag = der::sequence(found.last()?.value()).first().and_then(|first| der::content(*first, Tag::Boolean));
    Some(flag.is_some_and(|flag| flag != [0]))
}
