//! Signs an element of a document that we write.

use super::profile::{ENVELOPED, INCLUSIVE_NAMESPACES, PREFIX_LIST, Profile};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::crypto::{Certificate, DigestAlgorithm, Scheme, SignatureAlgorithm, Signer};
use crate::error::BuildError;
use crate::schema::ds;
use crate::xml::{Canonicalization, Document, Element, Fragment, Kind, Reader, Strictness};

/// A key, and how to sign with it.
#[derive(Clone, Copy)]
pub(crate) struct Signing<'a> {
    pub(crate) signer: &'a dyn Signer,
    /// Goes into KeyInfo.
    pub(crate) certificate: Option<&'a Certificate>,
    pub(crate) algorithm: SignatureAlgorithm,
    pub(crate) digest: DigestAlgorithm,
    pub(crate) canonicalization: Canonicalization,
    /// The InclusiveNamespaces list, if it is not empty.
    pub(crate) prefixes: &'a str,
}

impl Signing<'_> {
    /// Signs the root, or the child of it, that has the ID `id`, and returns the document.
    ///
    /// `write` puts a signature in its place and writes the whole document. What is signed is the
    /// parse of that text, as the receiver will see it.
    pub(crate) fn sign(
        &self,
        id: &str,
        write: &mut dyn FnMut(Box<ds::Signature>) -> Result<String, BuildError>,
    ) -> Result<String, BuildError> {
        let digest = with_profile(write(self.signature(id, &[], &[]))?, id, |profile| profile.actual_digest())?;
        let octets = with_profile(write(self.signature(id, &digest, &[]))?, id, |profile| profile.signed_octets())?;
        write(self.signature(id, &digest, &self.signer.sign(self.algorithm, &octets)?))
    }

    fn signature(&self, id: &str, digest: &[u8], value: &[u8]) -> Box<ds::Signature> {
        let method = self.canonicalization.uri();
        let transform = |uri: &str, any| ds::Transform { algorithm: uri.into(), any, ..Default::default() };
        let list = (self.canonicalization.is_exclusive() && !self.prefixes.is_empty())
            .then(|| Fragment::new(INCLUSIVE_NAMESPACES, &[(PREFIX_LIST, self.prefixes)], ""));
        let transform = vec![transform(ENVELOPED, Vec::new()), transform(method, list.into_iter().collect())];
        let reference = ds::Reference {
            uri: Some(format!("#{id}")),
            transforms: Some(Box::new(ds::Transforms { transform })),
            digest_method: ds::DigestMethod { algorithm: self.digest.uri().into(), ..Default::default() },
            digest_value: digest.to_vec(),
            ..Default::default()
        };
        let parameters = match self.algorithm.into() {
            Scheme::Pss(pss) if self.algorithm == SignatureAlgorithm::RsaPss => vec![super::pss::write(pss)],
            _ => Vec::new(),
        };
        Box::new(ds::Signature {
            signed_info: ds::SignedInfo {
                canonicalization_method: ds::CanonicalizationMethod { algorithm: method.into(), ..Default::default() },
                signature_method: ds::SignatureMethod {
                    algorithm: self.algorithm.uri().into(),
                    any: parameters,
                    ..Default::default()
                },
                reference: vec![reference],
                ..Default::default()
            },
            signature_value: ds::SignatureValue { value: value.to_vec(), ..Default::default() },
            key_info: self.certificate.map(|certificate| key_info(certificate).into()),
            ..Default::default()
        })
    }
}

/// A KeyInfo that holds `certificate`.
pub(crate) fn key_info(certificate: &Certificate) -> ds::KeyInfo {
    let data = ds::X509Data { x509_certificate: vec![certificate.der().to_vec()], ..Default::default() };
    ds::KeyInfo { x509_data: vec![data], ..Default::default() }
}

fn with_profile(
    xml: String,
    id: &str,
    take: fn(&Profile<'_>) -> Result<Vec<u8>, Refusal>,
) -> Result<Vec<u8>, BuildError> {
    let limits = Limits::for_own_text();
    let taken = Document::parse(xml, Kind::Message, &limits).and_then(|document| {
        let root = document.root();
        let parent = std::iter::once(root).chain(root.children()).find(|element| element.attribute("ID") == Some(id));
        let signature = parent.into_iter().flat_map(Element::children).find(|child| child.is(ds::SIGNATURE));
        let (parent, signature) = parent
            .zip(signature)
            .ok_or_else(|| Refusal::new(Code::SignatureMissing, "a place for the signature", "none"))?;
        let read = Reader::new(Strictness::Strict).read(ds::SIGNATURE, signature)?;
        take(&Profile::of(parent, signature, &read, &limits)?)
    });
    taken.map_err(|refusal| BuildError::InvalidInput(format!("the message cannot be signed: {refusal}")))
}
