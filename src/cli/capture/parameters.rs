//! The parameters of one request, as they were found.

use crate::binding::{Field, artifact, percent_encoded};
use crate::schema::Timestamp;

/// What is known of how they travelled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Carrier {
    Url,
    Form,
    /// A form body and a query look alike.
    Either,
    /// Only the message's value was captured.
    Bare,
}

pub(super) struct Parameters {
    /// `name=value&…`, untouched where that is how they were captured.
    pub(super) encoded: String,
    pub(super) carrier: Carrier,
    pub(super) sent_at: Option<Timestamp>,
}

impl Parameters {
    /// `None` unless a message is among them.
    pub(super) fn of(encoded: &str, carrier: Carrier) -> Option<Self> {
        let found = Self { encoded: encoded.into(), carrier, sent_at: None };
        found.message().is_some().then_some(found)
    }

    pub(super) fn of_url(url: &str) -> Option<Self> {
        Self::of(url.split('#').next()?.split_once('?')?.1, Carrier::Url)
    }

    /// From names and values that are decoded already.
    pub(super) fn of_fields<'a>(fields: impl Iterator<Item = (&'a str, &'a str)>, carrier: Carrier) -> Option<Self> {
        Self::of(&form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish(), carrier)
    }

    /// The message's value, still encoded.
    pub(super) fn message(&self) -> Option<&str> {
        self.encoded.split('&').find_map(|pair| Some(message_of(pair)?.1))
    }

    pub(super) fn is_signed(&self) -> bool {
        self.encoded.split('&').any(|pair| pair.starts_with("SigAlg=") || pair.starts_with("Signature="))
    }

    /// The same parameters, with `base64` as the message.
    pub(super) fn with_message(&self, base64: &str) -> String {
        let pair = |pair: &str| match message_of(pair) {
            Some((name, _)) => format!("{name}={}", percent_encoded(base64, false)),
            None => pair.to_owned(),
        };
        self.encoded.split('&').map(pair).collect::<Vec<_>>().join("&")
    }
}

/// The names of the parameters that hold a message, or stand for one.
pub(super) fn message_names() -> [&'static str; 3] {
    [Field::Response.name(), Field::Request.name(), artifact::PARAMETER]
}

fn message_of(pair: &str) -> Option<(&str, &str)> {
    pair.split_once('=').filter(|(name, _)| message_names().contains(name))
}
