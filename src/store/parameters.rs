//! The query of a store's URL. No error quotes any of it, since a password may have strayed there.

use std::str::FromStr;

use percent_encoding::percent_decode_str;

use super::StoreError;

/// The parameters that have not been taken yet, as they were written.
pub(super) struct Parameters<'a>(Vec<&'a str>);

impl<'a> Parameters<'a> {
    /// Parts `url` into what comes before the query, and the query.
    pub(super) fn split(url: &'a str) -> (&'a str, Self) {
        let (base, query) = url.split_once('?').unwrap_or((url, ""));
        (base, Self(query.split('&').filter(|pair| !pair.is_empty()).collect()))
    }

    pub(super) fn text(&mut self, name: &str) -> Result<Option<String>, StoreError> {
        let value = |pair: &'a str| pair.strip_prefix(name)?.strip_prefix('=');
        let values: Vec<_> = self.0.iter().copied().filter_map(value).collect();
        self.0.retain(|pair| value(pair).is_none());
        match values[..] {
            [] => Ok(None),
            [value] => decode(value).map(Some),
            _ => Err(StoreError::new(format!("the store's URL has `{name}` twice"))),
        }
    }

    pub(super) fn number<N: FromStr>(&mut self, name: &str) -> Result<Option<N>, StoreError> {
        let unfit = |_| StoreError::new(format!("`{name}` in the store's URL must be a whole number"));
        self.text(name)?.map(|text| text.parse().map_err(unfit)).transpose()
    }

    /// Fails unless each parameter that is left is `for_client`, which would pass over any other without a word.
    #[cfg(any(feature = "postgres", feature = "redis"))]
    pub(super) fn refuse_unknown(&self, server: &str, taken: &str, for_client: &[&str]) -> Result<(), StoreError> {
        let name = |pair: &str| decode(pair.split('=').next().unwrap_or_default()).unwrap_or_default();
        // `options[NAME]` is one of PostgreSQL's.
        if self.0.iter().all(|pair| for_client.contains(&name(pair).split('[').next().unwrap_or_default())) {
            return Ok(());
        }
        let known = for_client.join(", ");
        Err(StoreError::new(format!("the URL of {server} has a parameter that is none of {taken}, {known}")))
    }

    /// The query that is left, with its `?`, or nothing.
    pub(super) fn rest(&self) -> String {
        if self.0.is_empty() { String::new() } else { format!("?{}", self.0.join("&")) }
    }
}

pub(super) fn decode(text: &str) -> Result<String, StoreError> {
    let decoded = percent_decode_str(text).decode_utf8();
    decoded.map(String::from).map_err(|_| StoreError::new("the store's URL has a %-escape that is not UTF-8"))
}
