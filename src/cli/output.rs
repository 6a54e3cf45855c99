//! Printing. Control characters from a message never reach the terminal.

use std::io::{self, IsTerminal, Write};

use clap::builder::styling::AnsiColor;

use super::Failure;
use crate::base::text::{is_unprintable, printable};

/// The column at which prose is wrapped.
const WIDTH: usize = 100;

/// The labels that stand out at the start of a line. Text from a message never stands there.
const LABELS: &[(&[&str], AnsiColor)] = &[
    (&["accepted", "healthy", "passed", "wrote"], AnsiColor::Green),
    (&["error", "failed", "problem", "refused", "unhealthy"], AnsiColor::Red),
    (&["note", "not reached", "unverified", "warning"], AnsiColor::Yellow),
];

/// Prints lines for people on standard output.
pub(super) fn text(text: &str) -> Result<(), Failure> {
    exact(&for_people(text, has_colour(&io::stdout())))
}

/// Prints lines for people on standard error.
pub(super) fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{}", for_people(text, has_colour(&io::stderr())));
}

pub(super) fn json(value: &serde_json::Value) -> Result<(), Failure> {
    // JSON escapes only the ASCII controls. The others can stand only in strings, where this is the same value.
    let mut escaped = String::new();
    for c in format!("{value:#}").chars() {
        match c {
            _ if c != '\n' && is_unprintable(c) => escaped += &format!("\\u{:04x}", u32::from(c)),
            _ => escaped.push(c),
        }
    }
    exact(&escaped)
}

/// Prints text of our own as it is. A closed pipe is no failure: the reader has what it wants.
pub(super) fn exact(text: &str) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::usage(format!("cannot write the output: {error}"), "Check where it is redirected to."))
        }
        _ => Ok(()),
    }
}

/// Lines of a label and a value, with the values in one column.
pub(super) fn table(rows: &[(String, String)]) -> String {
    let rows: Vec<_> = rows.iter().map(|(label, value)| (printable(label), printable(value))).collect();
    let width = rows.iter().map(|(label, _)| label.chars().count()).max().unwrap_or_default().min(72);
    rows.iter().map(|(label, value)| format!("\n  {label:width$}  {value}")).collect()
}

/// The rows that have a value.
pub(super) fn rows<const N: usize>(rows: [(&str, Option<&str>); N]) -> Vec<(String, String)> {
    rows.into_iter().filter_map(|(label, value)| Some((label.to_owned(), value?.to_owned()))).collect()
}

/// `text` after `lead`, wrapped into a column. A quoted value stays on one line, since its spaces may be the fault.
pub(super) fn paragraph(lead: &str, text: &str) -> String {
    let indent = lead.chars().count();
    let mut wrapped = lead.to_owned();
    let mut column = indent;
    let mut in_quotes = false;
    let text = printable(text);
    let words = text.split(|c| {
        in_quotes ^= c == '"';
        c == ' ' && !in_quotes
    });
    for (index, word) in words.enumerate() {
        let length = word.chars().count();
        if index > 0 && column + length >= WIDTH {
            wrapped += &format!("\n{:indent$}", "");
            column = indent;
        } else if index > 0 {
            wrapped.push(' ');
            column += 1;
        }
        wrapped += word;
        column += length;
    }
    wrapped
}

fn has_colour(stream: &impl IsTerminal) -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    // The old Windows console prints escapes as they are, and sets neither variable.
    let understands = !variable("WT_SESSION").is_empty() || !variable("TERM").is_empty() && variable("TERM") != "dumb";
    stream.is_terminal() && understands && variable("NO_COLOR").is_empty()
}

fn for_people(text: &str, colour: bool) -> String {
    let line = |line: &str| {
        let line = printable(line);
        let styled = line.split_once(':').filter(|_| colour).and_then(|(label, rest)| {
            let style = LABELS.iter().find(|(labels, _)| labels.contains(&label))?.1.on_default().bold();
            Some(format!("{style}{label}:{style:#}{rest}"))
        });
        styled.unwrap_or(line)
    };
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}
