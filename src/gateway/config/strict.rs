//! Reading in which a slip is an error: `group` for `groups`, or an empty list, would otherwise open a path.

use std::time::Duration;

use serde_json::Value;

use crate::settings::file::section::Section;

/// Makes an error of each key that is left.
pub(super) fn refuse_unknown(section: &mut Section<'_>) {
    for name in section.names() {
        let advice = match section.nearest(&name) {
            Some(nearest) => format!("did you mean {nearest}?"),
            None => "docs/gateway.md and docs/operations.md list the keys".into(),
        };
        section.error(&name, format_args!("is unknown; {advice}"));
        section.table.remove(&name);
    }
}

pub(super) fn non_empty_text(section: &mut Section<'_>, name: &'static str) -> Option<String> {
    section.value(name, "text in quotes that is not empty", text)
}

/// One text or several. It is empty only if the key is absent or in error.
pub(super) fn list(section: &mut Section<'_>, name: &'static str) -> Vec<String> {
    section.value(name, LIST, texts).unwrap_or_default()
}

pub(super) const LIST: &str = "a text or a list of texts, with nothing empty";

pub(super) fn text(value: &Value) -> Option<String> {
    value.as_str().filter(|text| !text.trim().is_empty()).map(Into::into)
}

pub(super) fn texts(value: &Value) -> Option<Vec<String>> {
    match value {
        Value::Array(items) if !items.is_empty() => items.iter().map(text).collect(),
        single => text(single).map(|text| vec![text]),
    }
}

/// The entries of a table whose keys the user chooses.
pub(super) fn entries<T>(
    section: &mut Section<'_>,
    name: &'static str,
    expected: &str,
    convert: fn(&Value) -> Option<T>,
) -> Vec<(String, T)> {
    section.section(name, |table| {
        let names = table.names();
        let entry = |name: String| {
            let value = table.table.remove(&name).as_ref().and_then(convert);
            let why = format!("must be {expected}; a name with a dot in it needs quotes");
            table.report(&name, value.ok_or(why)).map(|value| (name, value))
        };
        names.into_iter().filter_map(entry).collect()
    })
}

pub(super) fn duration(section: &mut Section<'_>, name: &'static str, longest: Duration) -> Option<Duration> {
    let duration = section.duration(name)?;
    let fit = Some(duration).filter(|duration| (Duration::from_secs(1)..=longest).contains(duration));
    section.report(name, fit.ok_or_else(|| format!("must be from 1 to {} seconds", longest.as_secs())))
}

pub(super) fn count(section: &mut Section<'_>, name: &'static str, least: u32, most: u32) -> Option<u32> {
    let fit = Some(section.number(name)?).filter(|number| (least..=most).contains(number));
    section.report(name, fit.ok_or_else(|| format!("must be from {least} to {most}")))
}
