//! Writes `docs/rules.md` from the rule table, and holds the file to it.

use samlproof::{Code, Stage};

use crate::support::program::in_repository;

const HEAD: &str = "# Rules

Every refusal and every other failed request has one of these codes. They are stable, so match on them or translate them.
`samlproof explain CODE` prints a row, and a `Refusal` often has a more exact hint than the one here.

A rule concerns some of the three messages that an SP receives: the Response to a login, a LogoutRequest and a
LogoutResponse. Its [setting](settings.md) turns it on or relaxes it. Its source is a section of SAML 2.0 (Core,
Bindings, Profiles, Metadata) or of another specification, and `samlproof` marks a rule of this library's own. The last
column is the status of the web layer's error page.

This page is made from `src/base/refusal/table.rs` by `UPDATE_DOCS=1 cargo test --all-features --test spec rules_page`.
";

fn heading(stage: Stage) -> &'static str {
    match stage {
        Stage::Binding => "Taking the message out of a form or URL",
        Stage::Xml => "Parsing it",
        Stage::Structure => "Its shape, and whom it may come from",
        Stage::Signature => "Its signatures",
        Stage::Decryption => "Its encrypted parts",
        Stage::Content => "What it says",
        Stage::Replay => "Using it only once",
        Stage::Metadata => "Reading an IdP's metadata",
        Stage::BackChannel => "Artifacts, SOAP, and calling the IdP",
        Stage::Web => "Routes and sessions",
        Stage::Gateway => "The gateway's checks",
        other => panic!("{other:?} needs a heading"),
    }
}

fn page() -> String {
    let mut page = HEAD.to_owned();
    for rules in Code::ALL.chunk_by(|a, b| a.stage() == b.stage()) {
        page += &format!(
            "\n## {}\n\n| Code | Fault | Fix | Messages | Setting | Source | HTTP |\n|---|---|---|---|---|---|---|\n",
            heading(rules[0].stage())
        );
        for code in rules {
            let messages = if code.messages().len() == 3 { "all".into() } else { code.messages().join(", ") };
            let setting = code.setting().unwrap_or_default();
            let source = if code.section() == setting { "" } else { code.section() };
            let status =
                if code.stage() == Stage::Metadata { String::new() } else { code.http_status().as_str().into() };
            let cells = [code.summary(), code.hint(), &messages, setting, source, &status];
            let cells = cells.map(|cell| cell.replace('|', "\\|").replace('<', "&lt;"));
            page += &format!("| `{code}` | {} |\n", cells.join(" | "));
        }
    }
    page
}

#[test]
fn the_page_is_the_table() {
    let path = in_repository("docs/rules.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, page()).unwrap();
    }
    let is_current = std::fs::read_to_string(path).unwrap().lines().eq(page().lines());
    assert!(is_current, "docs/rules.md is out of date: run this test with UPDATE_DOCS=1");
}
