//! The rules that a login has passed, from the rule table. No user is signed in unless all of them hold.

use crate::base::refusal::{Code, MessageKind, STAGES, Stage, Step};
use crate::html::{Html, html};
use crate::protocol::provider::Parties;
use crate::protocol::rules::login::Asked;
use crate::protocol::rules::{Check, Context, rule};

/// The session does not say how its login came, so this leaves out the steps that only some logins take.
pub(super) fn passed(parties: &Parties) -> Html {
    let asked = Asked::by_settings(parties, String::new());
    let cx = Context::new(MessageKind::Response, parties, Some(&asked));
    let always_runs = |check: &Check| match check {
        Check::In(Step::Inflate | Step::QuerySignature | Step::Lookup) => false,
        Check::In(Step::Decrypt) => cx.in_force(Code::AssertionNotEncrypted),
        _ => true,
    };
    let rules: Vec<_> = Code::ALL
        .iter()
        .copied()
        .filter(|code| cx.in_force(*code) && rule(*code).checks.iter().any(always_runs))
        .collect();
    let stage = |(stage, meaning): &(Stage, &str)| {
        let own: Vec<_> = rules.iter().filter(|code| code.stage() == *stage).collect();
        let fault =
            |code: &&Code| html!("<li>{}<small>{} · {}</small></li>\n", code.summary(), code.as_str(), code.section());
        html!(
            "<details><summary>{}<small>{}</small></summary>\n\
             <p class=\"quiet\">It would have been refused if:</p>\n<ul>\n{}</ul></details>\n",
            meaning,
            own.len(),
            own.iter().map(fault).collect::<Html>(),
        )
    };
    let stages: Html =
        STAGES.iter().filter(|(stage, _)| rules.iter().any(|code| code.stage() == *stage)).map(stage).collect();
    html!(
        "<h2>Checks that passed</h2>\n{}<p><small>The login broke none of these {} rules.</small></p>",
        stages,
        rules.len()
    )
}
