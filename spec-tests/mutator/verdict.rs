//! Hands a message to the SP, and notes all that an application could read from it.

use std::fmt;
use std::ops::Range;
use std::sync::Mutex;

use base64::prelude::*;
use samlproof::crypto::Certificate;
use samlproof::metadata::MetadataReader;
use samlproof::store::{Insertion, ReplayEntry, ReplayStore, StoreError};
use samlproof::{
    Code, Encoded, LogoutRequest, LogoutResponse, PendingLogin, PendingLogout, Refusal, Response, ServiceProvider,
    Stage, Unvalidated, Xml,
};
use serde_json::{Value, json};

use super::parties::{REQUEST, now};
use super::words::{DS, SAML, XENC};
use super::{Trial, artifacts};

#[derive(Clone, Copy)]
pub enum Kind {
    /// It is received as the answer to [`REQUEST`].
    Login,
    /// It is received with no request pending.
    UnsolicitedLogin,
    /// It is the answer to [`REQUEST`], in an ArtifactResponse in a SOAP envelope.
    ArtifactLogin,
    LogoutRequest,
    SoapLogoutRequest,
    LogoutResponse,
    Metadata,
}

pub struct Accepted {
    pub values: Value,
    extensions: Vec<Xml>,
    /// The assertion's text, decrypted.
    assertion: String,
}

pub struct Delivery<'a> {
    pub kind: Kind,
    pub xml: &'a str,
    pub relay_state: Option<&'a str>,
}

/// Notes what a message is spent under. If a forger could change that, they could use the message twice.
#[derive(Default)]
struct Spent(Mutex<Vec<Value>>);

impl ReplayStore for Spent {
    fn insert(&self, entry: &ReplayEntry) -> Result<Insertion, StoreError> {
        self.0.lock().unwrap().push(json!([entry.key(), entry.expires()]));
        Ok(Insertion::First)
    }
}

pub fn receive(delivery: Delivery<'_>, sp: &ServiceProvider, signer: &Certificate) -> Result<Accepted, Refusal> {
    let Delivery { kind, xml, relay_state } = delivery;
    let message = BASE64_STANDARD.encode(xml);
    let (encoded, limits) = (Encoded::Fields { message: &message, relay_state }, sp.settings().limits());
    let store = Spent::default();
    let accepted = |values: Value, extensions: &[Xml]| Accepted {
        values: json!({ "said": values, "spent": *store.0.lock().unwrap() }),
        extensions: extensions.into(),
        assertion: "".into(),
    };
    Ok(match kind {
        Kind::Login | Kind::UnsolicitedLogin | Kind::ArtifactLogin => {
            let response = match kind {
                Kind::ArtifactLogin => artifacts::resolution(sp)?.decode(xml)?,
                _ => Unvalidated::<Response>::decode(encoded, limits)?,
            };
            let is_asked = !matches!(kind, Kind::UnsolicitedLogin);
            let verified = match is_asked {
                true => response.verify(sp, PendingLogin::from_request_id(sp, REQUEST)?)?,
                false => response.verify_unsolicited(sp)?,
            };
            let user = verified.authenticate(&store)?;
            let values = json!({
                "asked": is_asked,
                "identity": *user,
                "assertion": [user.assertion_id(), user.request_id(), user.audiences(), user.assertion_expires()],
                // Without a request, RelayState is meant to say where the user goes.
                "next": [user.return_to().filter(|_| is_asked), user.state()],
            });
            Accepted { assertion: user.assertion_xml().into(), ..accepted(values, user.extensions()) }
        }
        Kind::LogoutRequest | Kind::SoapLogoutRequest => {
            let encoded = if matches!(kind, Kind::LogoutRequest) { encoded } else { Encoded::Soap(xml.as_bytes()) };
            let asked = Unvalidated::<LogoutRequest>::decode(encoded, limits)?.verify(sp)?.authenticate(&store)?;
            let values =
                json!([asked.id(), asked.name_id(), asked.session_indexes(), asked.reason(), asked.issued_at()]);
            accepted(values, asked.extensions())
        }
        Kind::LogoutResponse => {
            let pending = PendingLogout::from_request_id(sp, REQUEST)?;
            let answer =
                Unvalidated::<LogoutResponse>::decode(encoded, limits)?.verify(sp, pending)?.authenticate(&store)?;
            let status = answer.status();
            let message = status.message().map(|message| message.as_untrusted_str());
            accepted(json!([answer.id(), status.code(), status.sub_code(), message]), answer.extensions())
        }
        Kind::Metadata => {
            let idp = MetadataReader::new().signed_by(signer.clone()).now(now()).read(xml)?;
            accepted(json!(format!("{idp:?}")), &[])
        }
    })
}

impl Accepted {
    /// Whether `signed` says all of this. Extensions go when a Response's signature is taken off.
    pub fn is_within(&self, signed: &Self) -> bool {
        self.values == signed.values && (self.extensions.is_empty() || self.extensions == signed.extensions)
    }
}

impl Trial {
    /// For a second verifier: the documents whose signatures the SP has accepted, with the number of them in each.
    ///
    /// One is the message. The other has a decrypted assertion in the place of its ciphertext.
    /// A SOAP envelope gives none, since its headers may hold signatures that the SP has no cause to look at.
    pub fn signed_documents(&self) -> Vec<(String, usize)> {
        let (Ok(accepted), false) = (&self.outcome, self.over_soap) else { return Vec::new() };
        // The SP passes over blank lines ahead of the XML declaration.
        let xml = self.xml.trim_start_matches([' ', '\t', '\r', '\n']);
        let mut documents = vec![xml.to_owned()];
        if let [data] = &ranges(xml, &[(SAML, "EncryptedAssertion"), (XENC, "EncryptedData")])[..] {
            // The Response's signature covers the ciphertext, so it is blanked out here.
            let mut opened = xml.to_owned();
            for signature in ranges(xml, &[(DS, "Signature")]) {
                opened.replace_range(signature.clone(), &" ".repeat(signature.len()));
            }
            opened.replace_range(data.clone(), &accepted.assertion);
            documents.push(opened);
        }
        let count = |xml: &str| uppsala::parse(xml).unwrap().get_elements_by_tag_name_ns(DS, "Signature").len();
        let counted = documents.into_iter().map(|xml| (count(&xml), xml)).filter(|(count, _)| *count > 0);
        let signed: Vec<_> = counted.map(|(count, xml)| (xml, count)).collect();
        assert!(!signed.is_empty(), "accepted with no signature: {xml}");
        signed
    }
}

/// Where the elements stand that these names lead to, from the root down.
fn ranges(xml: &str, names: &[(&str, &str)]) -> Vec<Range<usize>> {
    let tree = uppsala::parse(xml).unwrap();
    let found = names.iter().fold(Vec::from_iter(tree.document_element()), |parents, (namespace, name)| {
        parents.into_iter().flat_map(|parent| tree.child_elements_by_name_ns(parent, namespace, name)).collect()
    });
    found.into_iter().map(|element| tree.node_range(element).unwrap()).collect()
}

/// How far the inputs got. A mutator whose output dies in the parser tests nothing behind it.
#[derive(Default)]
pub struct Tally {
    pub inputs: u32,
    pub parsed: u32,
    pub accepted: u32,
}

impl Tally {
    pub fn count(&mut self, trial: &Trial) {
        let unparsed = |refusal: &Refusal| match refusal.code() {
            Code::SchemaInvalid | Code::WrongMessageType => false,
            // This may hide a plaintext that did not parse.
            Code::DecryptionFailed => true,
            code => matches!(code.stage(), Stage::Binding | Stage::Xml),
        };
        self.inputs += 1;
        self.parsed += u32::from(!trial.outcome.as_ref().is_err_and(unparsed));
        self.accepted += u32::from(trial.outcome.is_ok());
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [parsed, accepted] =
            [self.parsed, self.accepted].map(|part| 100.0 * f64::from(part) / f64::from(self.inputs));
        write!(f, "{} inputs: {parsed:.1}% got past the parser, {accepted:.1}% were accepted", self.inputs)
    }
}
