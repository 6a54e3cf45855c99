//! Names the small difference between two URLs or entity IDs. It never makes them equal.

use super::{Finding, Outcome};
use crate::base::text::{quoted, quoted_list};
use crate::base::url;

/// Holds if one of `received` is exactly `expected`, the value of the setting `key`.
pub(super) fn exact<'a>(key: &str, expected: &str, received: impl IntoIterator<Item = &'a str> + Clone) -> Outcome {
    if received.clone().into_iter().any(|value| value == expected) {
        return Ok(());
    }
    if received.clone().into_iter().next().is_none() {
        let hint = format!(
            "The IdP leaves this value out, and no setting can make up for that. It must send the value of {key}."
        );
        return Err(Finding::new(quoted(expected), "none").hint(hint));
    }
    let difference = received.clone().into_iter().take(8).find_map(|value| difference(expected, value));
    let hint = difference.map(|difference| {
        format!(
            "They differ only in {difference}, and must be equal, character for character. \
             Correct {key} in the settings (expected), or the value at the IdP (received)."
        )
    });
    Err(Finding::new(quoted(expected), quoted_list(received)).hint(hint))
}

type Normalise = fn(&str) -> String;

/// Each kind of slip, with a function that erases it.
const SLIPS: &[(&str, Normalise)] = &[
    ("the prefix \"spn:\" (Entra ID adds it to an identifier that is no URI, so choose a URL)", |text| {
        text.strip_prefix("spn:").unwrap_or(text).to_owned()
    }),
    ("upper and lower case", str::to_lowercase),
    ("the scheme (behind a proxy, the settings need the https URL that the browser sees)", |text| {
        text.strip_prefix("https://").map_or_else(|| text.to_owned(), |rest| format!("http://{rest}"))
    }),
    ("the port", |text| {
        with_authority(text, |authority| authority.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix(':'))
    }),
    ("the query", |text| text.split('?').next().unwrap_or(text).to_owned()),
    ("a trailing slash", |text| text.trim_end_matches('/').to_owned()),
    ("percent-encoding", |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned()),
    ("white space", |text| text.split_whitespace().collect()),
];

fn difference(expected: &str, received: &str) -> Option<String> {
    let equal_without = |kept: Option<usize>| {
        let erase = |text: &str| {
            let slips = SLIPS.iter().enumerate().filter(|(index, _)| Some(*index) != kept);
            slips.fold(text.to_owned(), |text, (_, (_, erase))| erase(&text))
        };
        erase(expected) == erase(received)
    };
    if equal_without(None) {
        let needed = SLIPS.iter().enumerate().filter(|(index, _)| !equal_without(Some(*index)));
        let names: Vec<_> = needed.map(|(_, (name, _))| *name).collect();
        return (!names.is_empty()).then(|| names.join(" and "));
    }
    let own = url::Origin::of(expected)?;
    let other = url::Origin::of(received)?;
    let path = |text: &str| with_authority(text, |_| Some(""));
    if own == other {
        Some("the path".into())
    } else {
        (path(expected) == path(received)).then(|| "the host (behind a proxy, the settings need the public one)".into())
    }
}

/// `text` with the part between `://` and the next slash replaced, where `replace` gives a new one.
fn with_authority(text: &str, replace: fn(&str) -> Option<&str>) -> String {
    let replaced = text.split_once("://").and_then(|(scheme, rest)| {
        let (authority, path) = rest.split_at_checked(rest.find('/').unwrap_or(rest.len()))?;
        Some(format!("{scheme}://{}{path}", replace(authority)?))
    });
    replaced.unwrap_or_else(|| text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_slip_is_named() {
        for (received, start) in [
            ("https://sp.example/acs/", "a trailing slash"),
            ("https://SP.example/acs", "upper and lower case"),
            ("http://sp.example/acs", "the scheme"),
            ("https://sp.example:443/acs", "the port"),
            ("spn:https://sp.example/acs", "the prefix"),
            ("https://sp.example/acs?a", "the query"),
            ("https://sp.example:8443/acs/", "the port and a trailing slash"),
            ("https://sp.example/sls", "the path"),
            ("https://internal/acs", "the host"),
        ] {
            assert!(difference("https://sp.example/acs", received).unwrap().starts_with(start), "{received}");
        }
        assert_eq!(difference("https://sp.example/acs", "https://other.example/login"), None);
    }
}
