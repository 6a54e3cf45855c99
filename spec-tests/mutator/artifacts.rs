//! Logins that come in an ArtifactResponse.

use samlproof::back_channel::{Artifact, Resolution};
use samlproof::crypto::{Cipher, CryptoError, KeyKind, SignatureAlgorithm, Signer};
use samlproof::store::{Insertion, ReplayEntry, ReplayStore, StoreError};
use samlproof::test_idp::{Mistake, Sign, TestArtifact, TestResponse};
use samlproof::{Encoded, NameId, Refusal, ServiceProvider};

use super::messages::USER;
use super::parties::{OAEP, Parties, REQUEST};
use super::words::FORGED;

/// An artifact of the test IdP, whose handle is all zeros.
const ARTIFACT: &str = "SAMLart=AAQAANcHDfCOrLhjUj%2BcefghXclpp4E9AAAAAAAAAAAAAAAAAAAAAAAAAAA%3D";

/// Signs the SP's own requests, which nobody here reads, in no time.
pub struct BlankSigner;

impl Signer for BlankSigner {
    fn key_kind(&self) -> KeyKind {
        KeyKind::Rsa { bits: 2048 }
    }

    fn sign(&self, _: SignatureAlgorithm, _: &[u8]) -> Result<Vec<u8>, CryptoError> {
        Ok(vec![0; 256])
    }
}

/// Lets one artifact be resolved again and again.
struct Forgetful;

impl ReplayStore for Forgetful {
    fn insert(&self, _: &ReplayEntry) -> Result<Insertion, StoreError> {
        Ok(Insertion::First)
    }
}

/// A request for a Response, which always has the same ID.
pub fn resolution(sp: &ServiceProvider) -> Result<Resolution, Refusal> {
    Artifact::decode(Encoded::Query(ARTIFACT))?.resolve(sp, None, &Forgetful)
}

/// The IdP's answers to that request, each with whether it is fit to accept.
pub fn answers(parties: &Parties, sp: &ServiceProvider) -> Vec<(String, bool)> {
    let login = parties.respond(REQUEST).attribute("role", ["guest"]).encryption(Cipher::Aes256Gcm, OAEP);
    let (good, forged) = (login.clone().name_id(NameId::new(USER)), login.name_id(NameId::new(FORGED)));
    let (outside, recipient) = (good.clone().sign(Sign::ArtifactResponse), &parties.sp_certificate);
    type Shape = fn(TestArtifact) -> TestArtifact;
    let (signed, unsigned): (Shape, Shape) = (|answer| answer, TestArtifact::unsigned);
    let all: [(TestResponse, Shape, bool); 11] = [
        (outside.clone(), signed, true),
        (outside.clone().without_key_info(), signed, true),
        (outside.clone().encrypt_assertion(recipient), signed, true),
        (outside.encrypt_name_id(recipient), signed, true),
        (good.clone().sign(Sign::Both), signed, true),
        (good.clone().sign(Sign::Response), unsigned, true),
        (good.sign(Sign::Assertion), unsigned, true),
        (forged.clone().mistake(Mistake::Unsigned), unsigned, false),
        (forged.clone().sign(Sign::ArtifactResponse).mistake(Mistake::WrongAudience), signed, false),
        // Anyone can get this signed by the IdP, by asking for an artifact that it does not know.
        (forged.clone().sign(Sign::ArtifactResponse), |answer| answer.edit(without_response), false),
        // Only the outer signature covers the Response, and it was given in answer to another request.
        (forged.sign(Sign::ArtifactResponse), |answer| answer.edit(|xml| xml.replacen("To=\"_", "To=\"_an", 1)), false),
    ];
    let answer = |(number, (login, shape, good)): (usize, (TestResponse, Shape, bool))| {
        let issued =
            shape(login.ids(format!("_resolved{number}"), format!("_inside{number}")).finish_artifact().unwrap());
        let resolution = Artifact::decode(Encoded::Query(&issued.query())).unwrap().resolve(sp, None, &Forgetful);
        (issued.answer(resolution.unwrap().request().body()).unwrap(), good)
    };
    all.into_iter().enumerate().map(answer).collect()
}

fn without_response(xml: String) -> String {
    format!("{}</samlp:ArtifactResponse>", xml.split_once("<samlp:Response ").unwrap().0)
}
