//! Reduces a `SignedInfo` to the few choices that SAML leaves open, and refuses all else.

use super::namespaces::Declarations;
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{quoted, quoted_list};
use crate::crypto::{DigestAlgorithm, Scheme, SignatureAlgorithm};
use crate::schema::{ds, xs};
use crate::xml::{self, Canonicalization, Element, Fragment, Name, Selection};

pub(super) const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";
pub(super) const PREFIX_LIST: &str = "PrefixList";
pub(super) const INCLUSIVE_NAMESPACES: Name<'static> =
    Name { prefix: "ec", namespace: "http://www.w3.org/2001/10/xml-exc-c14n#", local: "InclusiveNamespaces" };

/// One signature of one element, within the profile. Nothing about it is verified yet.
pub(super) struct Profile<'d> {
    pub(super) algorithm: Scheme,
    pub(super) digest: DigestAlgorithm,
    pub(super) digest_value: Vec<u8>,
    signed_info: Canonical<'d>,
    content: Canonical<'d>,
}

struct Canonical<'d> {
    selection: Selection<'d>,
    method: Canonicalization,
    prefixes: Vec<String>,
}

impl<'d> Profile<'d> {
    /// `read` is the typed form of `signature`, which is a child of `parent`.
    pub(super) fn of(
        parent: Element<'d>,
        signature: Element<'d>,
        read: &ds::Signature,
        limits: &Limits,
    ) -> Result<Self, Refusal> {
        require_order(signature)?;
        let info = &read.signed_info;
        let [reference] = info.reference.as_slice() else {
            return Err(wrong_reference("one Reference", info.reference.len().to_string()));
        };
        if !read.object.is_empty() {
            return Err(wrong_reference("no Object", "an Object"));
        }
        let whole_document = refers_to_document(reference, parent)?;
        let (algorithm, digest) = algorithms(info, reference)?;

        let of_info = &info.canonicalization_method;
        let (method, prefixes) = canonicalization(&of_info.algorithm, &of_info.any, limits)?;
        let element = signature.at(info.origin)?;
        let selection = Selection { element, without: None, comments: true, whole_document: false };
        let signed_info = Canonical { selection, method, prefixes };

        let (method, prefixes) = transforms(reference, limits)?;
        let selection = Selection { element: parent, without: Some(signature), comments: false, whole_document };
        let content = Canonical { selection, method, prefixes };
        Ok(Self { algorithm, digest, digest_value: reference.digest_value.clone(), signed_info, content })
    }

    /// The namespace declarations that the digest covers.
    pub(super) fn declarations(&self) -> Declarations<'d> {
        if !self.content.method.is_exclusive() {
            return Declarations::All;
        }
        // The profile allows one Reference, and one parameter among its Transforms.
        let parts = self.signed_info.selection.element.children().flat_map(Element::children);
        let transforms = parts.filter(|part| part.is(ds::TRANSFORMS)).flat_map(Element::children);
        let list = transforms.flat_map(Element::children).find_map(|parameter| parameter.attribute(PREFIX_LIST));
        Declarations::UsedOr(list.unwrap_or_default())
    }

    /// The bytes that the signature value covers.
    pub(super) fn signed_octets(&self) -> Result<Vec<u8>, Refusal> {
        let mut octets = Vec::new();
        self.signed_info.write(&mut |bytes| octets.extend_from_slice(bytes))?;
        Ok(octets)
    }

    /// The digest of the signed element as it stands.
    pub(super) fn actual_digest(&self) -> Result<Vec<u8>, Refusal> {
        let mut hasher = self.digest.hasher();
        self.content.write(&mut |bytes| hasher.update(bytes))?;
        Ok(hasher.finish())
    }

    /// For a signed element that comes in pieces.
    pub(super) fn canonicalizer(&self) -> xml::Canonicalizer {
        let Canonical { selection, method, prefixes } = &self.content;
        xml::Canonicalizer::new(*method, prefixes.clone(), selection.whole_document)
    }
}

impl Canonical<'_> {
    fn write(&self, output: &mut dyn FnMut(&[u8])) -> Result<(), Refusal> {
        xml::canonicalize(self.selection, self.method, &self.prefixes, output)
    }
}

/// A Signature is read in the relaxed way, for its `Id` attributes. Other verifiers take its parts in one order only.
fn require_order(signature: Element<'_>) -> Result<(), Refusal> {
    let mut parts = signature.children();
    for expected in [ds::SIGNED_INFO.name, ds::SIGNATURE_VALUE.name] {
        if let Some(other) = parts.next().filter(|part| part.name() != expected) {
            let expected = format!("{expected} in {}", signature.name());
            return Err(Refusal::new(Code::SchemaInvalid, expected, other.name().to_string())
                .with_hint("A Signature starts with SignedInfo and SignatureValue. No setting relaxes that."));
        }
    }
    Ok(())
}

/// Checks that `reference` names `parent`, and tells whether it does so by the empty URI.
fn refers_to_document(reference: &ds::Reference, parent: Element<'_>) -> Result<bool, Refusal> {
    let id = parent.attribute("ID").map(xml::trim).unwrap_or_default();
    match reference.uri.as_deref() {
        Some("") if parent.parent().is_none() => Ok(true),
        Some(uri) if !id.is_empty() && uri.strip_prefix('#') == Some(id) => Ok(false),
        uri => Err(wrong_reference(&format!("the URI {}", quoted(&format!("#{id}"))), quoted_list(uri))),
    }
}

fn algorithms(info: &ds::SignedInfo, reference: &ds::Reference) -> Result<(Scheme, DigestAlgorithm), Refusal> {
    let (signature, digest) = (&info.signature_method, &reference.digest_method);
    let (scheme, unread) = match signature_algorithm(&signature.algorithm)? {
        SignatureAlgorithm::RsaPss => (Scheme::Pss(super::pss::read(&signature.any)?), &[][..]),
        fixed => (fixed.into(), signature.any.as_slice()),
    };
    let hash = DigestAlgorithm::from_uri(&digest.algorithm)
        .ok_or_else(|| Refusal::new(Code::AlgorithmUnsupported, "a SHA-2 digest", quoted(&digest.algorithm)))?;
    if signature.hmac_output_length.is_some() || !unread.is_empty() || !digest.any.is_empty() {
        return Err(Refusal::new(Code::AlgorithmUnsupported, "algorithms without parameters", "a parameter"));
    }
    Ok((scheme, hash))
}

pub(super) fn signature_algorithm(uri: &str) -> Result<SignatureAlgorithm, Refusal> {
    SignatureAlgorithm::from_uri(uri).ok_or_else(|| {
        Refusal::new(Code::AlgorithmUnsupported, "an RSA, RSA-PSS or ECDSA signature with SHA-2", quoted(uri))
    })
}

fn transforms(reference: &ds::Reference, limits: &Limits) -> Result<(Canonicalization, Vec<String>), Refusal> {
    let all = reference.transforms.as_ref().map_or(&[][..], |transforms| &transforms.transform);
    let enveloped =
        |first: &ds::Transform| first.algorithm == ENVELOPED && first.any.is_empty() && first.x_path.is_empty();
    match all {
        // A node set that is left over is canonicalised inclusively (XML Signature §4.4.3.2).
        [first] if enveloped(first) => Ok((Canonicalization::Inclusive, Vec::new())),
        [first, second] if enveloped(first) && second.x_path.is_empty() => {
            canonicalization(&second.algorithm, &second.any, limits)
        }
        _ => Err(Refusal::new(
            Code::TransformForbidden,
            "enveloped-signature, then canonicalisation",
            quoted_list(all.iter().map(|transform| &transform.algorithm)),
        )),
    }
}

fn canonicalization(
    uri: &str,
    parameters: &[Fragment],
    limits: &Limits,
) -> Result<(Canonicalization, Vec<String>), Refusal> {
    let method = Canonicalization::from_uri(uri).ok_or_else(|| {
        Refusal::new(Code::TransformForbidden, "exclusive or inclusive canonicalisation", quoted(uri))
    })?;
    let list = match parameters {
        [] => "",
        [only] if method.is_exclusive() && only.name() == INCLUSIVE_NAMESPACES && only.children().next().is_none() => {
            only.attribute(Name::unqualified(PREFIX_LIST)).unwrap_or_default()
        }
        _ => {
            let names = quoted_list(parameters.iter().map(|parameter| parameter.name().to_string()));
            return Err(Refusal::new(Code::TransformForbidden, "at most one InclusiveNamespaces list", names));
        }
    };
    let prefixes: Vec<String> =
        xs::words(list).take(limits.inclusive_prefixes.saturating_add(1)).map(Into::into).collect();
    Refusal::unless_within(Code::TooManyPrefixes, prefixes.len(), limits.inclusive_prefixes, "prefixes")?;
    let longest = prefixes.iter().map(String::len).max().unwrap_or_default();
    Refusal::unless_within(Code::NamespaceTooLong, longest, limits.namespace_bytes, "bytes in a prefix")?;
    Ok((method, prefixes))
}

fn wrong_reference(expected: &str, received: impl AsRef<str>) -> Refusal {
    Refusal::new(Code::SignatureReferenceInvalid, expected, received)
}
