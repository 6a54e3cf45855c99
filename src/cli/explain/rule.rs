//! `samlproof explain CODE`: one row of the rule table.

use std::path::Path;

use serde_json::{Value, json};

use super::glossary;
use crate::base::refusal::Code;
use crate::base::text::quoted;
use crate::cli::{Failure, output};

/// The rule that the argument names. A file of that name wins.
pub(super) fn named_by(argument: &Path) -> Result<Option<Code>, Failure> {
    let is_word =
        |name: &&str| name.len() < 64 && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_[]".contains(c));
    let Some(given) = argument.to_str().filter(is_word).filter(|name| *name != "-" && !argument.exists()) else {
        return Ok(None);
    };
    // As a log shows it, or as Rust spells it.
    let letters = |name: &str| name.replace(['-', '_', '[', ']'], "").to_ascii_lowercase();
    let distance = |code: &&Code| strsim::levenshtein(&letters(code.as_str()), &letters(given));
    let hint = match Code::ALL.iter().min_by_key(distance) {
        Some(code) if distance(&code) == 0 => return Ok(Some(*code)),
        Some(code) if distance(&code) <= given.len() / 3 => format!("Did you mean {code}?"),
        _ => "Give a file, - for standard input, or a code from docs/rules.md.".into(),
    };
    Err(Failure::usage(format!("{} is neither a file nor a rule", quoted(given)), hint))
}

pub(super) fn to_text(code: Code) -> String {
    let words = glossary::of(&format!("{} {}", code.summary(), code.hint()));
    let lines = [
        code.to_string(),
        output::paragraph("  means   ", code.summary()),
        output::paragraph("  fix     ", code.hint()),
        output::paragraph("  source  ", code.section()),
        output::paragraph("  setting ", code.setting().unwrap_or("none")),
    ];
    lines.join("\n") + &if words.is_empty() { String::new() } else { format!("\n\nWords{}", output::table(&words)) }
}

pub(super) fn to_json(code: Code) -> Value {
    json!({
        "code": code.as_str(),
        "stage": format!("{:?}", code.stage()).to_lowercase(),
        "summary": code.summary(),
        "hint": code.hint(),
        "source": code.section(),
        "setting": code.setting(),
        "messages": code.messages(),
        "http_status": code.http_status().as_u16(),
    })
}
