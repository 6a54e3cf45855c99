//! The rules that a login has passed, from the rule table. No user is signed in unless all of them hold.

use crate::base::refusal::{Code, Stage};
use crate::cli::explain::OF_LOGOUT;
use crate::page::{Html, html};
use crate::settings::Security;

/// What it means to have passed each stage.
const STAGES: [(Stage, &str); 7] = [
    (Stage::Binding, "It arrived whole"),
    (Stage::Xml, "Its XML is safe to read"),
    (Stage::Structure, "It is a valid SAML login"),
    (Stage::Signature, "The IdP signed it"),
    (Stage::Decryption, "Any encrypted part opened"),
    (Stage::Content, "It is for this site, and fresh"),
    (Stage::Replay, "It was never used before"),
];

pub(super) fn passed(security: &Security) -> Html {
    let rules: Vec<_> = Code::ALL.iter().copied().filter(|code| applies(*code, security)).collect();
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
    let stages: Html = STAGES.iter().map(stage).collect();
    html!(
        "<h2>Checks that passed</h2>\n{}<p><small>The login broke none of these {} rules.</small></p>",
        stages,
        rules.len()
    )
}

/// Whether a login is held to the rule under these settings.
fn applies(code: Code, security: &Security) -> bool {
    match code {
        Code::ResponseNotSigned => security.want_messages_signed,
        Code::AssertionNotSigned => security.want_assertions_signed,
        Code::AssertionNotEncrypted => security.want_assertions_encrypted,
        Code::NameIdNotEncrypted => security.want_name_id_encrypted,
        Code::NameIdMissing => security.want_name_id,
        Code::AttributesMissing => security.want_attribute_statement,
        Code::AttributeRepeated => !security.allow_repeat_attribute_name,
        Code::AuthnContextMismatch => security.requested_authn_context.is_some(),
        // The demo neither forces a fresh login nor asks for one user.
        Code::AuthnNotFresh | Code::SubjectMismatch => false,
        _ => code.stage() != Stage::Metadata && !OF_LOGOUT.contains(&code),
    }
}
