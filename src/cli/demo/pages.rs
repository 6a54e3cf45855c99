//! What the demo shows.

use http::StatusCode;
use percent_encoding::percent_decode_str;

use super::checks;
use crate::base::refusal::Refusal;
use crate::html::{Html, html};
use crate::identity::{Attribute, Authentication, Identity, NameId};
use crate::page::{Site, facts};
use crate::protocol::provider::ServiceProvider;
use crate::web::Reply;

/// Each path that starts so needs a login.
pub(super) const PRIVATE: &str = "/private";

const SITE: Site<'_> = Site { theme: "demo", name: "demo", home: "/", notice: "An example application" };

/// Where the pages lead.
#[derive(Clone)]
pub(super) struct Links {
    pub(super) login: String,
    pub(super) logout: String,
    pub(super) metadata: String,
    pub(super) test_idp: Option<String>,
    pub(super) sp: ServiceProvider,
}

pub(super) fn home(links: &Links) -> Reply {
    let card = |title: &str, body: Html| html!("<section class=\"card\"><h2>{}</h2>\n{}</section>\n", title, body);
    let deep_link = html!(
        "<p class=\"quiet\">Open <a href=\"{}/report?year=2030\">a private page</a>. \
         You are sent to log in, and then brought back to it.</p>",
        PRIVATE,
    );
    let (lead, cards) = match &links.test_idp {
        Some(idp) => {
            let mistake = html!(
                "<p class=\"quiet\">In the IdP's form, choose a mistake, such as an expired or a forged response. \
                 The refusal names the cause and the fix.</p>"
            );
            let vendors = html!(
                "<p class=\"quiet\"><a href=\"{}\">The test IdP</a> can answer as Entra ID, Okta, ADFS, Google or \
                 Shibboleth do, and can encrypt.</p>",
                idp,
            );
            let cards =
                [card("Follow a deep link", deep_link), card("Break it", mistake), card("Try a vendor", vendors)];
            ("This application trusts a test identity provider, which runs beside it.", Html::from_iter(cards))
        }
        None => {
            let settings = links.sp.settings();
            let own = facts([
                ("Entity ID", html!("{}", settings.entity_id())),
                ("ACS URL", html!("{}", settings.acs_url())),
                ("Metadata", html!("<a href=\"{}\">{}</a>", links.metadata, links.metadata)),
            ]);
            let idp = facts(settings.idp().map(|idp| ("Entity ID", idp.entity_id())));
            let cards = [card("This application", own), card("Its IdP", idp), card("Follow a deep link", deep_link)];
            ("Log in at your identity provider. If that fails, you are told why.", Html::from_iter(cards))
        }
    };
    let body = html!(
        "<div class=\"hero\"><h1>Single sign-on with SAML</h1>\n<p class=\"quiet\">{}</p>\n\
         <a class=\"button\" href=\"{}\">Log in</a></div>\n<div class=\"columns\">\n{}</div>",
        lead,
        links.login,
        cards,
    );
    SITE.page(StatusCode::OK, "Home", body)
}

/// `private` is the path and query of a private page.
pub(super) fn signed_in(links: &Links, user: &Identity, private: Option<&str>) -> Reply {
    let name_id = user.name_id();
    let login = user.authentications().first();
    let name = user.display_name().or(user.email()).or(name_id.map(NameId::value)).unwrap_or("a user with no name");
    let lead = match private.map(|here| percent_decode_str(here).decode_utf8_lossy()) {
        Some(here) => html!("This is the private page <code>{}</code>", *here),
        None => html!("The identity provider vouches for all that is shown here."),
    };
    let identity = [
        ("NameID", name_id.map(NameId::value)),
        ("Its format", name_id.and_then(NameId::format)),
        ("Identity provider", Some(user.issuer())),
        ("Login method", login.and_then(Authentication::context_class)),
        ("Session at the IdP", login.and_then(Authentication::session_index)),
    ];
    let attributes = match user.attributes() {
        [] => html!("<p class=\"quiet\">The IdP sent none. Its administrator chooses which to release.</p>"),
        all => facts(all.iter().map(attribute)),
    };
    let other_side = links
        .test_idp
        .as_ref()
        .map(|idp| html!("<p class=\"quiet\">A logout can also start <a href=\"{}\">at the test IdP</a>.</p>", idp));
    let body = html!(
        "<div class=\"row\"><div><h1>Signed in as {}</h1>\n<p class=\"quiet\">{}</p></div>\n\
         <form method=\"post\" action=\"{}\"><button>Log out</button></form></div>\n<div class=\"columns uneven\">\n<div>\
         <section class=\"card\"><h2>Identity</h2>\n{}</section>\n\
         <section class=\"card flow\"><h2>Attributes</h2>\n{}</section></div>\n\
         <section class=\"card\">{}</section>\n</div>\n<footer>{}</footer>",
        name,
        lead,
        links.logout,
        facts(identity.into_iter().filter_map(|(label, value)| Some((label, value?)))),
        attributes,
        links.sp.receiver().ok().map(|parties| checks::passed(&parties)),
        other_side,
    );
    SITE.page(StatusCode::OK, "Signed in", body)
}

fn attribute(attribute: &Attribute) -> (String, String) {
    let name = attribute.name();
    let label = attribute.friendly_name().map_or(name.into(), |friendly| format!("{friendly} ({name})"));
    (
        label,
        if attribute.values().is_empty() { "(no value)".into() } else { Vec::from_iter(attribute.texts()).join("\n") },
    )
}

/// `report` is what `samlproof explain` says of the message.
pub(super) fn refused(status: StatusCode, refusal: &Refusal, report: &str) -> Reply {
    let cause = refusal.cause();
    let body = html!(
        "<div class=\"row\"><div><p class=\"bad\">Refused: {}</p>\n<h1 class=\"sentence\">{}</h1></div>\n\
         <a class=\"button second\" href=\"/\">Back to the demo</a></div>\n<div class=\"columns\">\n\
         <section class=\"card\"><h2>What happened</h2>\n{}</section>\n\
         <section class=\"card\"><h2>What to do</h2>\n<p>{}</p></section>\n</div>\n\
         <section class=\"card\"><h2>The whole explanation, redacted</h2>\n<pre>{}</pre></section>\n\
         <footer><p class=\"quiet\">A real application shows only a reference, and logs the cause.</p></footer>",
        refusal.code().as_str(),
        cause.code().summary(),
        facts([("Expected", cause.expected()), ("Received", cause.received())]),
        cause.hint(),
        report,
    );
    SITE.page(status, "Refused", body)
}

pub(super) fn notice(status: StatusCode, title: &str, text: &str) -> Reply {
    let body = html!(
        "<div class=\"hero\"><h1>{}</h1>\n<p class=\"quiet sentence\">{}</p>\n\
         <a class=\"button second\" href=\"/\">Back to the demo</a></div>",
        title,
        text,
    );
    SITE.page(status, title, body)
}
