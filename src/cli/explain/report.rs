//! An explanation, and its two forms.

use serde_json::{Value, json};

use super::describe::{Field, Section};
use super::glossary;
use super::results::{Results, Verdict};
use crate::base::refusal::{Code, Refusal, Status};
use crate::base::text::{printable, shortened};
use crate::cli::{Failure, failure, output};
use crate::schema::Timestamp;

const REDACTED: &str = "(redacted)";

#[derive(Default)]
pub(super) struct Report {
    /// The name of the message's root, if that is SAML's.
    pub(super) kind: Option<String>,
    pub(super) captured_as: Option<&'static str>,
    pub(super) issued_at: Option<Timestamp>,
    pub(super) has_settings: bool,
    pub(super) results: Results,
    pub(super) notes: Vec<String>,
    pub(super) sections: Vec<Section>,
}

impl Report {
    pub(super) fn redact(&mut self) {
        let fields = self.sections.iter_mut().flat_map(|section| &mut section.fields);
        for field in fields.filter(|field| field.personal) {
            let count = field.values.len();
            field.values = vec![if count == 1 { REDACTED.into() } else { format!("({count} values, redacted)") }];
        }
        for refusal in &mut self.results.failures {
            *refusal = redacted(refusal);
        }
    }

    fn verdict(&self) -> &'static str {
        match self.results.failures.is_empty() {
            false => "refused",
            true if self.has_settings => "passed",
            true => "unverified",
        }
    }

    pub(super) fn to_text(&self) -> String {
        let kind = printable(&shortened(self.kind.as_deref().unwrap_or("message"), 40));
        let broken = self.results.verdicts().filter(|(_, verdict)| *verdict == Verdict::Failed).count();
        let headline = match broken {
            0 if self.has_settings => format!("this {kind} breaks no rule that can be checked here"),
            0 => format!("anyone may have written this {kind}. To check it, add --settings FILE."),
            1 => format!("this {kind} breaks 1 rule"),
            _ => format!("this {kind} breaks {broken} rules"),
        };
        let failures = self.failure_texts();
        let words = glossary::of(&[failures.join(" "), self.notes.join(" ")].join(" "));

        // A terminal shows the end, so what matters most comes last.
        let mut blocks: Vec<_> = self.sections.iter().map(section_text).collect();
        blocks.extend(self.has_settings.then(|| self.rules_text()));
        blocks.extend((!words.is_empty()).then(|| format!("Words{}", output::table(&words))));
        blocks.extend(failures);
        blocks.extend(self.notes.iter().map(|note| output::paragraph("note: ", note)));
        blocks.push(format!("{}: {headline}", self.verdict()));
        blocks.join("\n\n")
    }

    /// One cause often breaks two rules, and the reader should not look for two.
    fn failure_texts(&self) -> Vec<String> {
        let failures = &self.results.failures;
        let text = |(at, refusal): (usize, &Refusal)| {
            let same = failures.iter().take(at).find(|earlier| earlier.cause().hint() == refusal.cause().hint());
            let pointing =
                same.map(|earlier| refusal.clone().with_hint(format!("The same as for {}.", earlier.code())));
            failure::refusal_text("failed", pointing.as_ref().unwrap_or(refusal))
        };
        failures.iter().enumerate().map(text).collect()
    }

    fn rules_text(&self) -> String {
        let line = |(wanted, label): (Verdict, &str)| {
            let verdicts = self.results.verdicts().filter(|(_, verdict)| *verdict == wanted);
            let codes: Vec<_> = verdicts.map(|(code, _)| code.as_str()).collect();
            (!codes.is_empty()).then(|| output::paragraph(&format!("{:14}", format!("{label}:")), &codes.join(" ")))
        };
        let lines: Vec<_> = Verdict::ALL.into_iter().filter_map(line).collect();
        format!("Rules, each named after its fault. `samlproof explain CODE` describes one.\n{}", lines.join("\n"))
    }

    pub(super) fn to_json(&self) -> Value {
        let failures: Vec<_> = self.results.failures.iter().map(|each| Failure::from(each.clone()).to_json()).collect();
        let label = |verdict| Verdict::ALL.iter().find(|(each, _)| *each == verdict).map(|(_, label)| *label);
        let rule = |(code, verdict): (Code, Verdict)| json!({ "code": code, "result": label(verdict) });
        let field = |field: &Field| json!({ "label": field.label, "values": field.values });
        let section = |section: &Section| {
            let fields: Vec<_> = section.fields.iter().map(field).collect();
            json!({ "title": section.title, "verified": section.verified, "fields": fields })
        };
        let mut report = json!({
            "verdict": self.verdict(),
            "type": self.kind,
            "captured_as": self.captured_as,
            "failures": failures,
            "notes": self.notes,
            "rules": self.results.verdicts().map(rule).collect::<Vec<_>>(),
            "sections": self.sections.iter().map(section).collect::<Vec<_>>(),
        });
        if let Some((report, first)) = report.as_object_mut().zip(failures.first()) {
            report.insert("error".into(), first.clone());
        }
        report
    }
}

fn section_text(section: &Section) -> String {
    let mut rows = Vec::new();
    for Field { label, values, .. } in &section.fields {
        let labels = std::iter::once(label.clone()).chain(std::iter::repeat(String::new()));
        // Quotes show what would otherwise be invisible.
        let shown = |value: &String| {
            if value.is_empty() || value.trim() != value { format!("\"{value}\"") } else { value.clone() }
        };
        rows.extend(labels.zip(values.iter().map(shown)));
    }
    let trust = if section.verified { "signed by the IdP" } else { "unverified" };
    format!("{} ({trust}){}", section.title, output::table(&rows))
}

/// A refusal names no user, except where it repeats the IdP's own words, a scope, or text that it could not read.
fn redacted(refusal: &Refusal) -> Refusal {
    let cause = refusal.cause();
    // Received text always stands in quotes.
    let unquoted = cause.received().split_once('"').map(|(words, _)| format!("{words}{REDACTED}"));
    let without = match cause.status() {
        Some(status) => Refusal::not_success(Status { message: None, ..status.clone() }),
        None if cause.code() == Code::SchemaInvalid => {
            Refusal::new(cause.code(), cause.expected(), unquoted.as_deref().unwrap_or(cause.received()))
                .with_hint(cause.hint())
        }
        None if [Code::XmlMalformed, Code::ScopeMismatch].contains(&cause.code()) => {
            Refusal::new(cause.code(), cause.expected(), REDACTED).with_hint(cause.hint())
        }
        None => return refusal.clone(),
    };
    if refusal.code() == cause.code() { without } else { Refusal::decryption_failed(without) }
}
