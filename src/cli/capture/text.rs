//! Messages in plain text: base64, a form body, a URL, or a request as a browser's tools copy it.

use std::borrow::Cow;

use super::parameters::message_names;
use super::{Carrier, Parameters, missing};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::unfenced;

/// `text` without the quotes or the Markdown fence around it.
pub(super) fn unwrapped(text: &str) -> Cow<'_, str> {
    let trimmed = text.trim();
    if let Some(fenced) = unfenced(text) {
        return fenced.into();
    }
    if let Ok(unescaped) = serde_json::from_str::<String>(trimmed) {
        return unescaped.into();
    }
    let within = |(open, close): (char, char)| trimmed.strip_prefix(open)?.strip_suffix(close);
    [('"', '"'), ('\'', '\''), ('`', '`'), ('“', '”')].into_iter().find_map(within).unwrap_or(text).into()
}

/// How the messages were captured, and their parameters.
pub(super) fn find(text: &str) -> Result<(&'static str, Vec<Parameters>), Refusal> {
    let text = text.replace(['\u{200b}', '\u{feff}'], "").replace('\u{a0}', " ").replace("&amp;", "&");
    let marks: usize = message_names().iter().map(|name| text.matches(&format!("{name}=")).count()).sum();
    let is_request = ["GET ", "POST ", "HTTP/", "curl"].iter().any(|start| text.trim_start().starts_with(start));
    if marks > 0 {
        // The Windows command line escapes with a caret, which no parameter holds.
        let text = if is_request { text.replace('^', "") } else { text };
        if is_request || marks > 1 {
            let words = text.split(|c: char| c.is_whitespace() || c == '"' || c == '\'');
            // Outside its URL, a request has parameters only in its body.
            let carrier = if is_request { Carrier::Form } else { Carrier::Either };
            return Ok(("a copied request", words.filter_map(|word| parameters(word, carrier)).collect()));
        }
        let found = parameters(&joined(&text), Carrier::Either);
        let is_url = found.as_ref().is_some_and(|found| found.carrier == Carrier::Url);
        return Ok((if is_url { "a URL" } else { "a form body or query" }, found.into_iter().collect()));
    }
    if let Some(listed) = listed(&text) {
        return Ok(("a list of form fields", vec![listed]));
    }
    bare(&text).map(|bare| ("base64", vec![bare]))
}

fn parameters(word: &str, carrier: Carrier) -> Option<Parameters> {
    let is_url = word.split_once('?').is_some_and(|(address, _)| !address.contains('='));
    if is_url { Parameters::of_url(word) } else { Parameters::of(word, carrier) }
}

/// The parameters in a text that has one message, which may be wrapped or follow the words of a log line.
fn joined(text: &str) -> String {
    let text: String = text.lines().map(|line| line.trim_start_matches('\t')).collect();
    let mark = message_names().iter().find_map(|name| text.find(&format!("{name}="))).unwrap_or_default();
    let (before, after) = text.split_at_checked(mark).unwrap_or_default();
    let start = before.rsplit([' ', '"', '\'']).next().unwrap_or_default();
    format!("{start}{}", after.split('"').next().unwrap_or_default().trim_end())
}

/// Fields as developer tools list them: each name, then its value after a colon or on the next line.
fn listed(text: &str) -> Option<Parameters> {
    let mut fields: Vec<(&str, String)> = Vec::new();
    for line in text.lines().map(str::trim) {
        let mut names = message_names().into_iter().chain(["RelayState", "SigAlg", "Signature"]);
        match names.find_map(|name| Some((name, line.strip_prefix(name)?))) {
            Some((name, rest)) => fields.push((name, rest.trim_start_matches([':', ' ', '\t']).into())),
            None => {
                if let Some((_, value)) = fields.last_mut() {
                    value.push_str(line);
                }
            }
        }
    }
    Parameters::of_fields(fields.iter().map(|(name, value)| (*name, value.trim_matches('"'))), Carrier::Either)
}

fn bare(text: &str) -> Result<Parameters, Refusal> {
    if text.contains("-----BEGIN") {
        return Err(missing("a key or certificate"));
    }
    if text.contains("urn:oasis:names:tc:SAML:") && text.contains('<') {
        let refusal = Refusal::new(Code::XmlMalformed, "XML from the start", "other text ahead of it");
        return Err(refusal.with_hint("Remove everything before the first \"<\"."));
    }
    if text.contains("://") {
        return Err(missing("a URL with neither SAMLResponse nor SAMLRequest"));
    }
    // Whoever copies from the middle of a form body gets its other fields too.
    let value = text.split('&').next().unwrap_or_default();
    // Base64 has "=" only at its end.
    let is_other_field =
        value.trim_end_matches(|c: char| c == '=' || c.is_whitespace()).contains('=') || value.trim() == "RelayState=";
    let fields = message_names().into_iter().take(1).map(|name| (name, value));
    let found = Parameters::of_fields(fields, Carrier::Bare).filter(|_| !is_other_field);
    let is_text = !text.contains(char::REPLACEMENT_CHARACTER);
    found.filter(|_| is_text).ok_or_else(|| missing("neither SAMLResponse nor SAMLRequest"))
}
