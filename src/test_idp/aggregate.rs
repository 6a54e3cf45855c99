//! The test IdP as a federation's signer.

use std::time::SystemTime;

use super::TestIdp;
use crate::crypto::{DigestAlgorithm, Signer};
use crate::dsig::Signing;
use crate::error::BuildError;
use crate::schema::{Timestamp, md};
use crate::xml::{Canonicalization, Writer};

impl TestIdp {
    /// An aggregate that its key has signed, as a federation publishes one.
    ///
    /// `entities` goes in as it is: the [`metadata`](Self::metadata) of some IdPs, one after the other.
    pub fn sign_aggregate(&self, entities: &str, valid_until: Option<SystemTime>) -> Result<String, BuildError> {
        const ID: &str = "_aggregate";
        let signing = Signing {
            signer: &self.key,
            certificate: Some(&self.certificate),
            algorithm: Signer::key_kind(&self.key).default_algorithm(),
            digest: DigestAlgorithm::Sha256,
            canonicalization: Canonicalization::Exclusive,
            prefixes: "",
        };
        let valid_until = valid_until.map(|end| Timestamp::from(end).whole_seconds());
        signing.sign(ID, &mut |signature| {
            let id = Some(ID.into());
            let signature = Some(signature);
            let empty = md::EntitiesDescriptor { id, valid_until, signature, ..Default::default() };
            let mut xml = Writer::document(&md::ENTITIES_DESCRIPTOR, &empty, &[])?;
            xml.insert_str(xml.rfind("</").unwrap_or_default(), entities);
            Ok(xml)
        })
    }
}
