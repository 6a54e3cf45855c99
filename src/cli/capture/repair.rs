//! Undoes what copying and pasting do to base64.

use percent_encoding::percent_decode_str;

use super::{Capture, Carrier, Parameters, Wire};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::binding::{Artifact, Encoded, artifact};
use crate::schema::samlp;

const PLUS: &str = "restored each \"+\" of the base64, which URL-decoding turns into a space";
const PERCENT: &str = "URL-decoded the base64 once more";
const URL_SAFE: &str = "read the base64 in the URL-safe alphabet";
const PADDING: &str = "mended the \"=\" at the end of the base64";
const ESCAPES: &str = "undid backslash escapes in the base64";

/// How often a value may have been percent-encoded too many.
const MAX_LAYERS: usize = 3;

const MAX_TRIAL_NODES: usize = 10_000;

/// The first reading of the parameters that gives XML, or else the plainest, whose refusal names the cause.
pub(super) fn mend(parameters: &Parameters, form: &'static str, limits: &Limits) -> Capture {
    let capture = |wire, repairs| Capture {
        bare: parameters.carrier == Carrier::Bare,
        repairs,
        sent_at: parameters.sent_at,
        ..Capture::of(wire, form)
    };
    if let Some(query) = as_artifact(parameters) {
        return capture(Wire::Artifact(query), Vec::new());
    }
    // The signature covers the query's own spelling, so there is nothing to mend.
    if parameters.is_signed() && parameters.carrier != Carrier::Form {
        return capture(Wire::Query(parameters.encoded.clone()), Vec::new());
    }
    let wires: &[fn(String) -> Wire] = match parameters.carrier {
        Carrier::Url => &[Wire::Query],
        Carrier::Form => &[Wire::Form],
        Carrier::Either | Carrier::Bare => &[Wire::Form, Wire::Query],
    };
    let readings = readings(parameters);
    // With one reading, it is only open whether it is compressed. That takes no large tree to tell.
    let nodes = if readings.len() == 1 { limits.nodes.min(MAX_TRIAL_NODES) } else { limits.nodes };
    let limits = &Limits { nodes, ..*limits };
    let mut plainest = None;
    for (base64, repairs) in readings {
        for wire in wires {
            let capture = capture(wire(parameters.with_message(&base64)), repairs.clone());
            match capture.decode(limits) {
                // No login travels in a URL, so this one was compressed in a form.
                Ok(read)
                    if matches!(capture.wire, Wire::Query(_)) && wires.len() > 1 && read.root().is(samlp::RESPONSE) =>
                {
                    return Capture { wire: Wire::Form(parameters.with_message(&base64)), ..capture };
                }
                // It is no base64 even so, and nothing was repaired.
                Err(refusal) if refusal.code() == Code::Base64Invalid => {}
                Err(refusal) if is_garbled(&refusal) => plainest = plainest.or(Some(capture)),
                _ => return capture,
            }
        }
    }
    plainest.unwrap_or_else(|| capture(Wire::Form(parameters.encoded.clone()), Vec::new()))
}

/// The parameters, if they hold an artifact. A bare value is one if it decodes as one.
fn as_artifact(parameters: &Parameters) -> Option<String> {
    if parameters.carrier != Carrier::Bare {
        return Artifact::is_in(Encoded::Query(&parameters.encoded)).then(|| parameters.encoded.clone());
    }
    let value = parameters.message()?.replace('+', " ");
    let query = format!("{}={}", artifact::PARAMETER, percent_decode_str(&value).decode_utf8_lossy().trim());
    Artifact::decode(Encoded::Query(&query)).is_ok().then_some(query)
}

fn is_garbled(refusal: &Refusal) -> bool {
    [Code::DeflateInvalid, Code::EncodingInvalid, Code::XmlMalformed].contains(&refusal.code())
}

/// A space is either layout or a lost `+`. A wrong guess shifts every later bit, and gives no XML.
fn readings(parameters: &Parameters) -> Vec<(String, Vec<&'static str>)> {
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let mut value = decoded(&parameters.message().unwrap_or_default().replace('+', " "));
    let mut repairs = Vec::new();
    let mut apply = |repair, change: &dyn Fn(&str) -> String| {
        let changed = change(&value);
        if changed != value {
            value = changed;
            repairs.push(repair);
        }
    };
    apply(PERCENT, &|value| (0..MAX_LAYERS).fold(value.to_owned(), |value, _| decoded(&value)));
    apply(ESCAPES, &|value| value.replace("\\r", "").replace("\\n", "\n").replace("\\/", "/"));
    apply(URL_SAFE, &|value| value.replace('-', "+").replace('_', "/"));

    if value.len() % 4 == 0 && !value.contains(char::is_whitespace) && !value.ends_with("===") {
        return vec![(value, repairs)];
    }
    let lines = || value.split(['\r', '\n']);
    let mut inner: String = lines().map(|line| line.trim().replace(' ', "+")).collect();
    let every: String = lines().map(|line| line.replace(' ', "+")).collect();
    let spaceless: String = value.split_whitespace().collect();
    // XML ends in ">", which is a final "+" in every third message, and a space there is easily trimmed.
    if inner.len() % 4 == 3 && !inner.ends_with('=') {
        inner.push('+');
    }
    let mut readings = vec![(spaceless, None), (inner.trim_end_matches('+').into(), Some(PLUS))];
    readings.extend([(inner, Some(PLUS)), (every, Some(PLUS))]);
    let finish = |(base64, plus): (String, Option<&'static str>)| {
        let unpadded = base64.trim_end_matches('=');
        let padded = format!("{unpadded}{}", "=".repeat(unpadded.len().wrapping_neg() % 4));
        let padding = (padded != base64).then_some(PADDING);
        (padded, repairs.iter().copied().chain(plus).chain(padding).collect())
    };
    readings.into_iter().map(finish).collect()
}
