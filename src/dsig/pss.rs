//! The parameters of the signature method `rsa-pss` (RFC 9231 §2.3.9). They are part of SignedInfo, and so signed.

use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::crypto::{DigestAlgorithm, Pss};
use crate::schema::ds;
use crate::xml::{self, Fragment, Name};

const MGF1: &str = "http://www.w3.org/2007/05/xmldsig-more#MGF1";
const ALGORITHM: &str = "Algorithm";
const PARAMETERS: Name<'static> = name("RSAPSSParams");
const MASK: Name<'static> = name("MaskGenerationFunction");
const SALT_LENGTH: Name<'static> = name("SaltLength");
const TRAILER: Name<'static> = name("TrailerField");

const fn name(local: &'static str) -> Name<'static> {
    Name { prefix: "pss", namespace: "http://www.w3.org/2007/05/xmldsig-more#", local }
}

/// Reads the children of a SignatureMethod. What they leave out is SHA-256, or follows from the digest.
pub(super) fn read(children: &[Fragment]) -> Result<Pss, Refusal> {
    let [parameters] = at_most_once(children.iter(), [PARAMETERS])?;
    let names = [ds::DIGEST_METHOD.name, MASK, SALT_LENGTH, TRAILER];
    let [digest, mask, salt_len, trailer] = at_most_once(parameters.into_iter().flat_map(Fragment::children), names)?;
    let mut pss = Pss::usual(digest.map_or(Ok(DigestAlgorithm::Sha256), hash)?);
    if let Some(mask) = mask {
        if let Some(other) = algorithm(mask).filter(|uri| *uri != MGF1) {
            return Err(unsupported("the mask MGF1", quoted(other)));
        }
        let [inner] = at_most_once(mask.children(), [ds::DIGEST_METHOD.name])?;
        pss.mask = inner.map_or(Ok(pss.digest), hash)?;
    }
    pss.salt_len = salt_len.map_or(Ok(pss.salt_len), number)?;
    match trailer.map_or(Ok(1), number)? {
        1 => Ok(pss),
        other => Err(unsupported("the TrailerField 1", other.to_string())),
    }
}

/// Spells out every parameter, since not every verifier knows the defaults.
pub(super) fn write(pss: Pss) -> Fragment {
    let method = |hash: DigestAlgorithm| Fragment::new(ds::DIGEST_METHOD.name, &[(ALGORITHM, hash.uri())], "");
    Fragment::new(PARAMETERS, &[], "").with_children([
        method(pss.digest),
        Fragment::new(MASK, &[(ALGORITHM, MGF1)], "").with_children([method(pss.mask)]),
        Fragment::new(SALT_LENGTH, &[], &pss.salt_len.to_string()),
        Fragment::new(TRAILER, &[], "1"),
    ])
}

/// Each of `names` at most once, and nothing else. The order is free, since Java's is not the schema's.
fn at_most_once<'a, const N: usize>(
    children: impl Iterator<Item = &'a Fragment>,
    names: [Name<'_>; N],
) -> Result<[Option<&'a Fragment>; N], Refusal> {
    let mut found = [None; N];
    for child in children {
        let place = names.iter().zip(&mut found).find(|(name, place)| child.name() == **name && place.is_none());
        *place.ok_or_else(|| unsupported("each parameter of RFC 9231 at most once", child.name().to_string()))?.1 =
            Some(child);
    }
    Ok(found)
}

fn algorithm(element: &Fragment) -> Option<&str> {
    element.attribute(Name::unqualified(ALGORITHM)).map(xml::trim)
}

fn hash(method: &Fragment) -> Result<DigestAlgorithm, Refusal> {
    let [] = at_most_once(method.children(), [])?;
    let uri = algorithm(method).unwrap_or_default();
    DigestAlgorithm::from_uri(uri).ok_or_else(|| unsupported("a SHA-2 digest", quoted(uri)))
}

fn number(element: &Fragment) -> Result<usize, Refusal> {
    let [] = at_most_once(element.children(), [])?;
    let text = element.text();
    xml::trim(&text).parse().map_err(|_| unsupported(&format!("a number in {}", element.name()), quoted(&text)))
}

fn unsupported(expected: &str, received: String) -> Refusal {
    Refusal::new(Code::AlgorithmUnsupported, format!("RSA-PSS with {expected}"), received)
}
