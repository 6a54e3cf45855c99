//! What was passed over while an IdP's metadata was read.

/// The most warnings of each sort. Metadata can hold thousands of faults.
const MAX_WARNINGS: usize = 16;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Warnings {
    /// The losses, then the deviations.
    all: Vec<String>,
    losses: usize,
}

impl Warnings {
    /// Notes a key, an endpoint or a scope that could not be used.
    pub(super) fn loss(&mut self, text: String) {
        if let Some(text) = admitted(self.losses(), text) {
            self.all.insert(self.losses, text);
            self.losses += 1;
        }
    }

    /// Notes something irregular that costs an SP nothing.
    pub(super) fn deviation(&mut self, text: String) {
        let admitted = admitted(self.deviations(), text);
        self.all.extend(admitted);
    }

    pub(super) fn all(&self) -> &[String] {
        &self.all
    }

    pub(crate) fn losses(&self) -> &[String] {
        self.all.get(..self.losses).unwrap_or_default()
    }

    pub(crate) fn deviations(&self) -> &[String] {
        self.all.get(self.losses..).unwrap_or_default()
    }
}

fn admitted(known: &[String], text: String) -> Option<String> {
    match known.len() {
        _ if known.contains(&text) => None,
        ..MAX_WARNINGS => Some(text),
        MAX_WARNINGS => Some("more was passed over than is listed here".into()),
        _ => None,
    }
}
