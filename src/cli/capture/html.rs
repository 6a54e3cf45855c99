//! The page with which an IdP has the browser post a message (Bindings §3.5.4).

use html5gum::{DefaultEmitter, Token, Tokenizer};

use super::{Carrier, Parameters, missing};
use crate::base::refusal::Refusal;

/// How a page, or a piece that was copied from one, begins.
const FIRST_TAGS: &[&str] =
    &["html", "head", "meta", "title", "script", "noscript", "body", "div", "p", "form", "input", "textarea"];

/// Judges by the first tag alone, since a message may hold markup of any kind further in.
pub(super) fn is_page(text: &str) -> bool {
    let first = tokens(text).find_map(|token| if let Token::StartTag(tag) = token { Some(tag.name) } else { None });
    first.is_some_and(|first| FIRST_TAGS.iter().any(|name| name.as_bytes() == first.as_slice()))
}

/// The fields of each form that has a message.
pub(super) fn find(text: &str) -> Result<Vec<Parameters>, Refusal> {
    let mut forms = vec![Vec::new()];
    let mut tokens = tokens(text).peekable();
    let string = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    while let Some(token) = tokens.next() {
        let Token::StartTag(tag) = token else { continue };
        let attribute = |name: &str| tag.attributes.get(name.as_bytes()).map(|value| string(value));
        let value = match (tag.name.as_slice(), tokens.peek()) {
            (b"input", _) => attribute("value"),
            (b"textarea", Some(Token::String(content))) => Some(string(content)),
            _ => None,
        };
        forms.extend((tag.name.as_slice() == b"form").then(Vec::new));
        if let Some(form) = forms.last_mut() {
            form.extend(attribute("name").zip(value.clone()));
        }
    }
    let parameters = |form: &Vec<(String, String)>| {
        Parameters::of_fields(form.iter().map(|(name, value)| (name.as_str(), value.as_str())), Carrier::Form)
    };
    let found: Vec<_> = forms.iter().filter_map(parameters).collect();
    if found.is_empty() { Err(missing("an HTML page with no SAMLResponse or SAMLRequest field")) } else { Ok(found) }
}

/// The content of `noscript` and `script` counts as markup, because some IdPs put the form there.
fn tokens(text: &str) -> impl Iterator<Item = Token> {
    Tokenizer::new_with_emitter(text, DefaultEmitter::default()).flatten()
}
