//! ECDSA with each digest on each curve. `login/xmlsec1.rs` holds XML signatures against xmlsec1.

use samlproof::Code;
use samlproof::crypto::SignatureAlgorithm::{EcdsaSha256, EcdsaSha512};
use samlproof::crypto::{DigestAlgorithm, KeyKind};
use samlproof::test_idp::key_pair;

use crate::support::{World, refused};

#[test]
#[cfg(not(feature = "full-ecdsa"))]
fn a_build_without_the_feature_names_it() {
    use crate::support::edit::replace;

    let world = World::with_idp_key(&key_pair(KeyKind::P256, "IdP").unwrap());
    let relabel = replace(EcdsaSha256.uri(), EcdsaSha512.uri());
    let login = world.login_tampered(|r| r.algorithms(EcdsaSha256, DigestAlgorithm::Sha256), relabel);
    assert!(refused(login, Code::AlgorithmUnsupported).hint().contains("full-ecdsa"));
    assert!(key_pair(KeyKind::P521, "IdP").unwrap_err().to_string().contains("full-ecdsa"));
}

#[test]
#[cfg(feature = "full-ecdsa")]
#[ignore = "needs openssl"]
fn we_verify_openssl_over_redirect() {
    use samlproof::crypto::SignatureAlgorithm::{EcdsaSha224, EcdsaSha384};
    use samlproof::crypto::{Certificate, PrivateKey};

    use crate::support::openssl::openssl;

    for curve in ["P-256", "P-384", "P-521"] {
        let folder = crate::support::program::Folder::new();
        let request = format!("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:{curve} -nodes -keyout key -subj /CN=a");
        let certificate = Certificate::parse(openssl(&folder, &request)).unwrap();
        // As Java writes keys.
        let key = PrivateKey::parse(openssl(&folder, "ec -in key -no_public")).unwrap();
        assert!(key.matches(&certificate) && key.key_kind().to_string() == curve);
        let world = World::with_idp_key(&(key, certificate));
        for algorithm in [EcdsaSha224, EcdsaSha256, EcdsaSha384, EcdsaSha512] {
            let with = |digest| {
                super::redirected(&world, algorithm, |octets| {
                    folder.file("octets", octets);
                    openssl(&folder, &format!("dgst -{} -sign key octets", super::name(digest)))
                })
            };
            with(algorithm.digest()).unwrap();
            refused(with(DigestAlgorithm::Sha1), Code::SignatureInvalid);
        }
    }
}

#[test]
#[cfg(feature = "full-ecdsa")]
fn zeros_that_both_numbers_start_with_may_be_left_out() {
    use super::{signature_value, with_signature_value};

    let world = World::with_idp_key(&key_pair(KeyKind::P521, "IdP").unwrap());
    let responses = std::iter::repeat_with(|| world.response(|r| r.algorithms(EcdsaSha512, DigestAlgorithm::Sha512)));
    let mut signed = responses.map(|(xml, pending)| (signature_value(&xml), xml, pending));
    let (value, xml, pending) = signed.find(|(value, ..)| value[0] == 0 && value[66] == 0).unwrap();
    world.finish(&with_signature_value(xml, &[&value[1..66], &value[67..]].concat()), pending).unwrap();
    for forged in [vec![0; 132], vec![0xFF; 132], vec![1; 134], vec![1; 131], vec![]] {
        refused(world.login_tampered(|r| r, |xml| with_signature_value(xml, &forged)), Code::SignatureInvalid);
    }
}
