//! The page with which an IdP has the browser post a message (Bindings §3.5.4).

use super::{Carrier, Parameters, missing};
use crate::base::refusal::Refusal;

/// How a page, or a piece that was copied from one, begins.
const FIRST_TAGS: &[&str] =
    &["html", "head", "meta", "title", "script", "noscript", "body", "div", "p", "form", "input", "textarea"];

/// Judges by the first tag alone, since a message may hold markup of any kind further in.
pub(super) fn is_page(text: &str) -> bool {
    tags(text).next().is_some_and(|(name, _)| FIRST_TAGS.iter().any(|tag| name.eq_ignore_ascii_case(tag)))
}

/// The fields of each form that has a message.
pub(super) fn find(text: &str) -> Result<Vec<Parameters>, Refusal> {
    let mut forms = vec![Vec::new()];
    for (tag, rest) in tags(text) {
        match tag.to_ascii_lowercase().as_str() {
            "form" => forms.push(Vec::new()),
            "input" | "textarea" => forms.last_mut().into_iter().for_each(|form| form.extend(field(rest))),
            _ => {}
        }
    }
    let parameters = |form: &Vec<(&str, String)>| {
        Parameters::of_fields(form.iter().map(|(name, value)| (*name, value.as_str())), Carrier::Form)
    };
    let found: Vec<_> = forms.iter().filter_map(parameters).collect();
    if found.is_empty() { Err(missing("an HTML page with no SAMLResponse or SAMLRequest field")) } else { Ok(found) }
}

/// The name of each start tag outside comments, with the text up to the next tag.
fn tags(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut pieces = text.split("<!--");
    let outside = pieces.next().into_iter().chain(pieces.filter_map(|piece| Some(piece.split_once("-->")?.1)));
    let tags = outside.flat_map(|piece| piece.split('<').skip(1));
    tags.filter(|tag| tag.starts_with(|c: char| c.is_alphabetic()))
        .filter_map(|tag| tag.split_at_checked(tag.find(|c: char| c.is_whitespace() || c == '>' || c == '/')?))
}

/// The name and value of a field, from the text after its tag's name.
fn field(mut rest: &str) -> Option<(&str, String)> {
    let (mut name, mut value) = (None, None);
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '/');
        if let Some(content) = rest.strip_prefix('>') {
            return Some((name?, unescaped(value.unwrap_or(content))));
        }
        let key;
        (key, rest) = rest.split_at_checked(rest.find(|c: char| c.is_whitespace() || c == '=' || c == '>')?)?;
        let Some(assigned) = rest.trim_start().strip_prefix('=').map(str::trim_start) else { continue };
        let text;
        (text, rest) = match assigned.chars().next()? {
            quote @ ('"' | '\'') => assigned.get(1..)?.split_once(quote)?,
            _ => assigned.split_at_checked(assigned.find(|c: char| c.is_whitespace() || c == '>')?)?,
        };
        match key.to_ascii_lowercase().as_str() {
            "name" => name = Some(text),
            "value" => value = Some(text),
            _ => {}
        }
    }
}

/// Resolves the character references that escapers write for base64 and URLs.
fn unescaped(text: &str) -> String {
    let character = |name: &str| match name {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "plus" => Some('+'),
        "sol" => Some('/'),
        "equals" => Some('='),
        "NewLine" => Some('\n'),
        _ => char::from_u32(match name.strip_prefix('#')? {
            number if number.starts_with(['x', 'X']) => u32::from_str_radix(number.get(1..)?, 16).ok()?,
            number => number.parse().ok()?,
        }),
    };
    let mut pieces = text.split('&');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |mut text, piece| {
        let (resolved, rest) =
            piece.split_once(';').and_then(|(name, rest)| Some((character(name)?, rest))).unwrap_or(('&', piece));
        text.push(resolved);
        text + rest
    })
}
