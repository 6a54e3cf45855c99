//! Scopes that are regular expressions: `<shibmd:Scope regexp="true">`.
//!
//! The engine never backtracks, so a match costs at most the pattern's size times the text's length. Both are bounded.
//! Patterns are kept as text and compiled for a login that needs them, lest an aggregate grow many times in memory.

use std::collections::HashMap;

use regex_lite::{Regex, RegexBuilder};

/// For one IdP.
pub(crate) const MAX_PATTERNS: usize = 16;
const MAX_PATTERN_BYTES: usize = 512;
/// Room for two DNS labels that are spelt out with `{1,63}`.
const MAX_COMPILED_BYTES: usize = 32 << 10;
/// The different scopes of one login, in all: about fifty of usual length.
const MAX_MATCHED_BYTES: usize = 1024;

/// Why `pattern` cannot be used.
pub(crate) fn pattern_fault(pattern: &str) -> Option<String> {
    compile(pattern).err()
}

/// The whole scope must match, in any case.
fn compile(pattern: &str) -> Result<Regex, String> {
    if pattern.is_empty() || pattern.len() > MAX_PATTERN_BYTES {
        return Err(format!("it must have 1 to {MAX_PATTERN_BYTES} bytes"));
    }
    let build = |text: &str| RegexBuilder::new(text).case_insensitive(true).size_limit(MAX_COMPILED_BYTES).build();
    // It must hold up alone, or `a)|(.*` would break out of the anchors.
    build(pattern).and_then(|_| build(&format!(r"\A(?:{pattern})\z"))).map_err(|error| error.to_string())
}

/// Matches the scopes of one login against an IdP's patterns.
pub(crate) struct PatternMatcher<'a> {
    patterns: &'a [String],
    compiled: Option<Vec<Regex>>,
    verdicts: HashMap<String, bool>,
    bytes_left: usize,
}

impl<'a> PatternMatcher<'a> {
    pub(crate) fn new(patterns: &'a [String]) -> Self {
        Self { patterns, compiled: None, verdicts: HashMap::new(), bytes_left: MAX_MATCHED_BYTES }
    }

    /// Only a domain in ASCII can match, however wide the pattern is. Past the budget, no new one does.
    pub(crate) fn matches(&mut self, scope: &str) -> bool {
        let is_domain = scope.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
        if self.patterns.is_empty() || scope.is_empty() || !is_domain {
            return false;
        }
        if let Some(verdict) = self.verdicts.get(scope) {
            return *verdict;
        }
        let Some(left) = self.bytes_left.checked_sub(scope.len()) else { return false };
        self.bytes_left = left;
        let compiled = self.compiled.get_or_insert_with(|| self.patterns.iter().flat_map(|it| compile(it)).collect());
        *self.verdicts.entry(scope.into()).or_insert(compiled.iter().any(|pattern| pattern.is_match(scope)))
    }
}
