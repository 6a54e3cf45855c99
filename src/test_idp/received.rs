//! Reads what an SP sent, without checking who it is from.

use crate::base::limits::Limits;
use crate::binding::{Encoded, Incoming};
use crate::error::BuildError;
use crate::xml::{Content, Reader, Strictness, Tag};

/// The message, and its RelayState.
pub(super) fn read<T: Content>(tag: Tag<T>, encoded: Encoded<'_>) -> Result<(T, Option<String>), BuildError> {
    let read = Incoming::decode(encoded, &Limits::default())
        .and_then(|incoming| Ok((Reader::new(Strictness::Exact).read(tag, incoming.root())?, incoming.relay_state)));
    read.map_err(|refusal| BuildError::InvalidInput(format!("the test IdP cannot read the SP's request: {refusal}")))
}
