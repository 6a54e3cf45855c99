//! Finds the message in a file, in whichever form it was captured.
//!
//! All leniency is here. What comes out is a form body, a query or XML that the library decodes
//! as strictly as ever.

mod html;
mod json;
mod parameters;
mod repair;
mod text;

use std::path::PathBuf;

use self::parameters::{Carrier, Parameters};
use super::{Failure, files};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Observer, Refusal};
use crate::base::text::{decode_file, quoted};
use crate::binding::{Artifact, Encoded, Incoming, naming_other_protocol};
use crate::schema::{Timestamp, samlp, soap};

/// A HAR holds every page and image of a visit beside the message.
const MAX_HAR_BYTES: usize = 256 << 20;

/// A visit has a few messages for each login. Each costs a parse.
const MAX_MESSAGES: usize = 100;

/// Where a message is to be found.
#[derive(clap::Args)]
pub(super) struct Source {
    /// Which message to take, counted from 1, where the file has several
    #[arg(long, value_name = "N")]
    pub(super) entry: Option<usize>,
    /// The message, or - for standard input: XML, base64, a form body, a URL, the IdP's HTML page, or a HAR
    pub(super) file: PathBuf,
}

/// One message, as it would have reached the library.
pub(super) struct Capture {
    wire: Wire,
    /// Whether its parameter's name is only our guess.
    bare: bool,
    /// How it was captured, in words.
    pub(super) form: &'static str,
    /// What had to be undone, which the library would not do.
    pub(super) repairs: Vec<&'static str>,
    /// When the browser sent it, by the browser's clock.
    pub(super) sent_at: Option<Timestamp>,
    /// How often the browser sent it.
    pub(super) times_sent: usize,
    /// The IDs of the requests that were captured ahead of it.
    pub(super) earlier_requests: Vec<String>,
}

#[derive(PartialEq)]
enum Wire {
    Xml(Vec<u8>),
    Form(String),
    Query(String),
    /// The query or form that holds it.
    Artifact(String),
}

impl Source {
    pub(super) fn read(&self, limits: &Limits) -> Result<Capture, Failure> {
        // UTF-16 takes two bytes for each character.
        let most = limits.body_bytes().saturating_mul(2);
        let bytes = files::read_by_kind(&self.file, most, Code::MessageTooLarge, |start| {
            let is_json = start.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{');
            (is_json && files::opens_with(start, "\"log\"")).then_some(MAX_HAR_BYTES)
        })?;
        Capture::find(&bytes, self.entry, limits)
    }
}

impl Capture {
    pub(super) fn find(bytes: &[u8], entry: Option<usize>, limits: &Limits) -> Result<Self, Failure> {
        // Whatever carries a message is ASCII, so the code page of the text around it does not matter.
        let decoded = decode_file(bytes);
        let readable = decoded.clone().unwrap_or_else(|_| String::from_utf8_lossy(bytes));
        let text = text::unwrapped(&readable);
        let advise = |refusal| naming_other_protocol(refusal, text.as_bytes());
        let (form, found) = match text.trim_start().chars().next() {
            None => return Err(missing("an empty file").into()),
            Some('<') if html::is_page(&text) => ("an HTML form", html::find(&text).map_err(advise)?),
            Some('<') => {
                let is_as_saved = text.trim() == readable.trim();
                let xml = if is_as_saved { bytes } else { text.as_bytes() };
                return choose(vec![Self::of(Wire::Xml(xml.to_vec()), "XML")], entry, limits);
            }
            Some('{') => json::find(&text).map_err(advise)?,
            Some(_) => text::find(&text).map_err(|refusal| match decoded {
                Ok(_) => advise(refusal),
                Err(found) => Refusal::new(Code::EncodingInvalid, "UTF-8 or UTF-16", found)
                    .with_hint("This is not a text file. If it is an archive, unpack it."),
            })?,
        };
        Refusal::unless_within(Code::MessageTooLarge, found.len(), MAX_MESSAGES, "messages in the file")
            .map_err(|refusal| refusal.with_hint("Capture one login alone."))?;
        choose(found.iter().map(|parameters| repair::mend(parameters, form, limits)).collect(), entry, limits)
    }

    /// A message that is known to be as the browser brought it.
    fn of(wire: Wire, form: &'static str) -> Self {
        Self {
            wire,
            bare: false,
            form,
            repairs: Vec::new(),
            sent_at: None,
            times_sent: 1,
            earlier_requests: Vec::new(),
        }
    }

    pub(super) fn decode(&self, limits: &Limits) -> Result<Incoming, Refusal> {
        self.decode_observed(limits, Observer::default())
    }

    pub(super) fn decode_observed(&self, limits: &Limits, observer: Observer<'_>) -> Result<Incoming, Refusal> {
        let encoded = match &self.wire {
            Wire::Xml(xml) => Encoded::Xml(xml),
            Wire::Form(body) => Encoded::Form(body.as_bytes()),
            Wire::Query(query) => Encoded::Query(query),
            Wire::Artifact(_) => {
                return Err(Refusal::new(Code::WrongMessageType, "a message", "an artifact").with_hint(
                    "It only stands for a Response. Give the SOAP envelope of the IdP's answer, or run samlproof explain \
                     on the artifact.",
                ));
            }
        };
        let mut incoming = Incoming::decode_observed(encoded, limits, observer)?;
        incoming.field = incoming.field.filter(|_| !self.bare);
        let is_soap = matches!(self.wire, Wire::Xml(_)) && incoming.root().name().local == soap::ENVELOPE.name.local;
        if is_soap { incoming.into_body() } else { Ok(incoming) }
    }

    pub(super) fn artifact(&self) -> Option<Result<Artifact, Refusal>> {
        let Wire::Artifact(query) = &self.wire else { return None };
        Some(Artifact::decode(Encoded::Query(query)))
    }
}

/// What tells one message of a capture from the others.
struct Heading {
    kind: String,
    id: Option<String>,
    /// Whether only an SP sends it.
    is_ours: bool,
}

fn heading(capture: &Capture, limits: &Limits) -> Heading {
    let Ok(incoming) = capture.decode(limits) else {
        let kind = if capture.artifact().is_some() { "artifact" } else { "unreadable" };
        return Heading { kind: kind.into(), id: None, is_ours: false };
    };
    let root = incoming.root();
    let kind = if root.name().namespace == samlp::NAMESPACE { root.name().local } else { "not SAML" };
    Heading { kind: kind.into(), id: root.attribute("ID").map(Into::into), is_ours: root.is(samlp::AUTHN_REQUEST) }
}

/// The message that `entry` names, or else the only one that an SP could have received.
fn choose(found: Vec<Capture>, entry: Option<usize>, limits: &Limits) -> Result<Capture, Failure> {
    let mut distinct: Vec<Capture> = Vec::new();
    for capture in found {
        match distinct.iter_mut().find(|earlier| earlier.wire == capture.wire) {
            // Only a HAR has times, and only there is a second copy a second delivery.
            Some(earlier) => earlier.times_sent += usize::from(capture.sent_at.is_some()),
            None => distinct.push(capture),
        }
    }
    if distinct.len() <= 1 && entry.is_none_or(|entry| entry == 1) {
        return Ok(distinct.pop().ok_or_else(|| missing("none"))?);
    }
    let headings: Vec<_> = distinct.iter().map(|capture| heading(capture, limits)).collect();
    let received: Vec<_> = (0..).zip(&headings).filter(|(_, heading)| !heading.is_ours).map(|(at, _)| at).collect();
    let chosen = match (entry, received.as_slice()) {
        (Some(entry), _) => entry.checked_sub(1).filter(|at| *at < distinct.len()),
        (None, [only]) => Some(*only),
        (None, _) => None,
    };
    let Some(chosen) = chosen else {
        let line = |(number, (capture, heading)): (usize, (&Capture, &Heading))| {
            let sent = capture.sent_at.map(|time| format!(", sent at {time}")).unwrap_or_default();
            format!("\n  {number}: {}{sent}", quoted(&heading.kind))
        };
        let list: String = (1..).zip(distinct.iter().zip(&headings)).map(line).collect();
        return Err(Failure::usage(format!("the file has these SAML messages:{list}"), "Choose one with --entry N."));
    };
    let requests = headings.into_iter().take(chosen).filter(|heading| heading.kind.ends_with("Request"));
    Ok(Capture {
        earlier_requests: requests.filter_map(|heading| heading.id).collect(),
        ..distinct.swap_remove(chosen)
    })
}

/// One of a capture's `repairs`, as a sentence.
pub(super) fn repair_note(repair: &str) -> String {
    format!(
        "To read it, this command {repair}. If the message reaches the application like this, it is refused: \
         give the library the form body untouched."
    )
}

fn missing(found: &str) -> Refusal {
    Refusal::new(Code::MessageMissing, "a SAML message", found).with_hint(
        "Open the network tab of the browser's developer tools, keep its log, and log in. \
         Then save everything as a HAR, or copy the field SAMLResponse of the last POST.",
    )
}
