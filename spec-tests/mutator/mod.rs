//! Changes messages that the test IdP signed, as a forger would, and judges what the SP makes of them.
//!
//! An input is a recipe: two bytes choose a message and how the SP receives it, and each eight after them make one
//! edit. Any bytes are a recipe, and it means the same under any keys. The targets in `fuzz/` compile this module too.

mod artifacts;
mod choices;
mod edits;
mod flawed;
mod messages;
pub mod parties;
pub mod seal;
pub mod tree;
mod verdict;
mod words;

use choices::Choices;
#[allow(unused_imports, reason = "only the fuzz targets use it")]
pub use edits::ENVELOPE_EDITS;
use messages::Message;
use parties::Parties;
pub use verdict::{Accepted, Tally};
use verdict::{Delivery, Kind};

use samlproof::{Refusal, ServiceProvider};

pub const HEADER_BYTES: usize = 2;
pub const EDIT_BYTES: usize = 8;
/// The classic wrappings take one edit. After more than a few, nothing is left that verifies.
pub const MAX_EDITS: usize = 6;

pub struct Mutator {
    pub parties: Parties,
    /// The strict and the relaxed SP. Both take unsolicited logins and every binding, which only widens what they might accept.
    receivers: [ServiceProvider; 2],
    messages: Vec<Message>,
}

/// An edited message, and what the SP made of it.
pub struct Trial {
    pub xml: String,
    over_soap: bool,
    pub outcome: Result<Accepted, Refusal>,
}

impl Mutator {
    pub fn new(parties: Parties) -> Self {
        let receivers = [&parties.strict, &parties.relaxed].map(|sp| parties.allowing_all(sp));
        Self { messages: messages::all(&parties, &receivers[0]), receivers, parties }
    }

    /// For each message, the recipe that leaves it as it is.
    pub fn plain_recipes(&self) -> impl Iterator<Item = Vec<u8>> {
        (0..=u8::MAX).take(self.messages.len()).map(|message| vec![message, 0])
    }

    /// For each message and each way to receive it, the recipes that change one field of its envelope.
    pub fn envelope_recipes(&self) -> Vec<Vec<u8>> {
        let (steps, other_way) = (edits::envelope_steps(), 0b1100);
        let headers = self.plain_recipes().flat_map(|plain| [[plain[0], 0], [plain[0], other_way]]);
        headers.flat_map(|header| steps.iter().map(move |step| [&header[..], step].concat())).collect()
    }

    /// Follows `recipe`, and panics if a change to unsigned bytes has turned a refusal into an acceptance, or has
    /// changed a value: whatever is accepted must be just what an unedited message yields, received in the same way.
    pub fn run(&self, recipe: &[u8]) -> Trial {
        let (header, steps) = recipe.split_at(HEADER_BYTES.min(recipe.len()));
        let mut header = Choices::new(header);
        let message = header.pick(&self.messages);
        let [relaxed, has_relay_state, other, way, ..] = header.flags();
        let kind = match message.kind {
            Kind::Login if other && way => Kind::UnsolicitedLogin,
            Kind::UnsolicitedLogin if other && way => Kind::Login,
            own => own,
        };
        let sp = &self.receivers[usize::from(relaxed)];
        let mut document = message.document.clone();
        for step in steps.chunks(EDIT_BYTES).take(MAX_EDITS) {
            edits::apply(&mut document, &self.messages, &mut Choices::new(step));
        }
        let xml = document.to_xml();
        let delivery = Delivery { kind, xml: &xml, relay_state: has_relay_state.then_some("/forged") };
        let outcome = verdict::receive(delivery, sp, self.parties.idp.certificate());
        let mut originals = self.messages.iter().map(|message| &message.outcome);
        match &outcome {
            // A signed assertion is good in any unsigned Response, so it may be another message's.
            Ok(accepted) => {
                let is_signed = originals.flatten().any(|signed| accepted.is_within(signed));
                assert!(is_signed, "never signed: {:#}\nin {xml}", accepted.values);
            }
            Err(refusal) => {
                let status = refusal.status().filter(|status| status.is_signed());
                let is_same =
                    |original: &Result<_, Refusal>| original.as_ref().is_err_and(|own| own.status() == status);
                assert!(status.is_none() || originals.any(is_same), "never signed: {status:?}\nin {xml}");
            }
        }
        Trial { xml, over_soap: matches!(kind, Kind::ArtifactLogin | Kind::SoapLogoutRequest), outcome }
    }
}
