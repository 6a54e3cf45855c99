//! One limit on nodes for a message and all that is decrypted from it.

use std::cell::Cell;

use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::xml::Document;

/// The nodes that a message has used. None is given back when a tree is freed, since what was read from it stays.
#[derive(Default)]
pub(crate) struct Budget(Cell<usize>);

impl Budget {
    pub(crate) fn spend(&self, document: &Document) {
        self.0.set(self.0.get().saturating_add(document.nodes()));
    }

    /// Parses a plaintext within what is left of `limits`, and spends its nodes.
    pub(super) fn parse(&self, namespaces: &[(&str, &str)], text: &str, limits: &Limits) -> Result<Document, Refusal> {
        let left = Limits { nodes: limits.nodes.saturating_sub(self.0.get()), ..*limits };
        let parsed = Document::parse_within(namespaces, text, &left).inspect(|document| self.spend(document));
        parsed.map_err(|refusal| match refusal.code() {
            Code::TooManyNodes => {
                let expected = format!("at most {} nodes in the message and all its plaintexts", limits.nodes);
                Refusal::new(Code::TooManyNodes, expected, "more")
            }
            _ => refusal,
        })
    }
}
