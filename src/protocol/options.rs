//! The options that every outgoing message shares.

use crate::binding::{Delivery, Outgoing, Sendable};
use crate::error::BuildError;
use crate::identity::Xml;
use crate::protocol::pending::SentRequest;
use crate::protocol::provider::Parties;

/// Bindings §3.4.3 and §3.5.3. Some IdPs refuse more.
const RELAY_STATE_BYTES: usize = 80;

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) return_to: Option<String>,
    pub(crate) state: Option<String>,
    pub(crate) relay_state: Option<String>,
    pub(crate) parameters: Vec<(String, String)>,
    pub(crate) compress: Option<bool>,
    pub(crate) extensions: Vec<Xml>,
}

impl Options {
    pub(crate) fn sent(&self, parties: &Parties) -> Result<SentRequest, BuildError> {
        let mut sent = SentRequest::new(parties);
        sent.return_to = self.return_to.as_deref().map(|address| parties.sp.return_address(address)).transpose()?;
        sent.state.clone_from(&self.state);
        Ok(sent)
    }

    /// Sends a request, whose RelayState is its own ID unless another was chosen.
    pub(crate) fn send_request(
        &self,
        parties: &Parties,
        delivery: Delivery<'_>,
        request: impl Sendable,
    ) -> Result<Outgoing, BuildError> {
        let relay_state = self.relay_state.as_deref().unwrap_or(request.id()).to_owned();
        if relay_state.len() > RELAY_STATE_BYTES {
            let why =
                format!("RelayState may have {RELAY_STATE_BYTES} bytes; put longer values into return_to or state");
            return Err(BuildError::InvalidInput(why));
        }
        self.send(
            Delivery { relay_state: Some(&relay_state), ..delivery },
            parties.settings().compresses_requests(),
            request,
        )
    }

    pub(crate) fn send(
        &self,
        delivery: Delivery<'_>,
        compress: bool,
        message: impl Sendable,
    ) -> Result<Outgoing, BuildError> {
        Delivery { parameters: &self.parameters, uncompressed: !self.compress.unwrap_or(compress), ..delivery }
            .send(message)
    }
}

/// The setters of a builder that has the field `options`.
macro_rules! message_setters {
    () => {
        /// Adds a parameter to the IdP's URL, such as `login_hint`. No signature covers it.
        pub fn parameter(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
            self.options.parameters.push((name.into(), value.into()));
            self
        }

        /// Overrides the `compress` setting for this message. It concerns HTTP-Redirect only.
        pub fn compress(mut self, compress: bool) -> Self {
            self.options.compress = Some(compress);
            self
        }

        /// Adds an element to the message's `Extensions`.
        pub fn extension(mut self, element: $crate::Xml) -> Self {
            self.options.extensions.push(element);
            self
        }
    };
}

/// The further setters of a request's builder.
macro_rules! request_setters {
    () => {
        /// Where to send the user afterwards: a local path, or a URL on an allowed origin.
        ///
        /// It stays in the pending request, so it can be long, and the IdP never sees it.
        pub fn return_to(mut self, address: impl Into<String>) -> Self {
            self.options.return_to = Some(address.into());
            self
        }

        /// Any text of the application's, to get back afterwards. It stays in the pending request.
        pub fn state(mut self, state: impl Into<String>) -> Self {
            self.options.state = Some(state.into());
            self
        }

        /// Replaces the RelayState, which is otherwise the request's ID. At most 80 bytes.
        pub fn relay_state(mut self, relay_state: impl Into<String>) -> Self {
            self.options.relay_state = Some(relay_state.into());
            self
        }

        $crate::protocol::options::message_setters!();
    };
}

pub(crate) use {message_setters, request_setters};
