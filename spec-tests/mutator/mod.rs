//! Changes messages that the test IdP signed, as a forger would, and judges what the SP makes of them.
//!
//! An input is a recipe: two bytes choose a message and the SP's strictness, and each eight after them make one
//! edit. Any bytes are a recipe, and it means the same under any keys. The targets in `fuzz/` compile this module too.

mod choices;
mod edits;
mod messages;
pub mod parties;
pub mod seal;
mod tree;
mod verdict;
mod words;

use choices::Choices;
use messages::Message;
use parties::Parties;
pub use verdict::{Accepted, Tally};

use samlproof::Refusal;

pub const HEADER_BYTES: usize = 2;
pub const EDIT_BYTES: usize = 8;
/// The classic wrappings take one edit. After more than a few, nothing is left that verifies.
pub const MAX_EDITS: usize = 6;

pub struct Mutator {
    pub parties: Parties,
    messages: Vec<Message>,
}

/// An edited message, and what the SP made of it.
pub struct Trial {
    pub xml: String,
    pub outcome: Result<Accepted, Refusal>,
}

impl Mutator {
    pub fn new(parties: Parties) -> Self {
        Self { messages: messages::all(&parties), parties }
    }

    /// For each message, the recipe that leaves it as it is.
    pub fn plain_recipes(&self) -> impl Iterator<Item = Vec<u8>> {
        (0..=u8::MAX).take(self.messages.len()).map(|message| vec![message, 0])
    }

    /// Follows `recipe`, and panics if the SP accepts any values that the IdP did not sign.
    pub fn run(&self, recipe: &[u8]) -> Trial {
        let (header, steps) = recipe.split_at(HEADER_BYTES.min(recipe.len()));
        let mut header = Choices::new(header);
        let message = header.pick(&self.messages);
        let sp = if header.flag() { &self.parties.relaxed } else { &self.parties.strict };
        let mut document = message.document.clone();
        for step in steps.chunks(EDIT_BYTES).take(MAX_EDITS) {
            edits::apply(&mut document, &self.messages, &mut Choices::new(step));
        }
        let xml = document.to_xml();
        let outcome = verdict::receive(message.kind, &xml, sp, self.parties.idp.certificate());
        if let Ok(accepted) = &outcome {
            // A signed assertion is good in any unsigned Response, so it may be another message's.
            let mut signed = self.messages.iter().filter_map(|message| message.signed.as_ref());
            assert!(signed.any(|signed| accepted.is_within(signed)), "never signed: {:#}\nin {xml}", accepted.values);
        }
        Trial { xml, outcome }
    }
}
