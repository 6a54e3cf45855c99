//! What the server shows.

use http::StatusCode;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::fault::Fault;
use super::login::Request;
use super::sp::Sp;
use super::users::User;
use super::{Choices, Response, Server, Session};
use crate::crypto::DigestAlgorithm;
use crate::html::{Html, html};
use crate::page::{Site, facts};

impl Server {
    pub(super) fn home_page(&self) -> Response {
        let idp = &self.setup.idp;
        let (sps, problems) = self.sps();
        let link = |path, text: &str| html!("<a href=\"{}\">{}</a>", self.url(path), text);
        let has_logout = !self.idp(self.setup.choices.vendor).shape().logout.is_empty();
        let details = facts([
            ("Metadata", link("metadata", &self.url("metadata"))),
            ("Entity ID", html!("{}", idp.entity_id)),
            ("Single sign-on URL", html!("{}", idp.sso_url)),
            ("Single logout URL", html!("{}", if has_logout { &idp.slo_url } else { "none" })),
            ("Artifact resolution URL", html!("{}", idp.artifact_url)),
            ("SOAP logout URL", html!("{}", idp.soap_logout().unwrap_or("none"))),
            ("Certificate, by its SHA-256", link("certificate", &idp.certificate.fingerprint(DigestAlgorithm::Sha256))),
        ]);
        let problems = problems.iter().map(|why| html!("<div class=\"row\"><p class=\"bad\">{}</p></div>\n", why));
        let sps = sps.iter().map(|sp| self.sp_row(sp)).chain(problems).collect();
        let sessions = self.memory().sessions.iter().map(|(handle, one)| self.session_row(handle, one)).collect();
        let body = html!(
            "<h1>An identity provider for tests</h1>\n\
             <p class=\"quiet\">Point a service provider at it, or start a login or a logout from here.</p>\n\
             <section class=\"card\"><h2>Sessions</h2>\n{}</section>\n\
             <section class=\"card\"><h2>Service providers</h2>\n{}</section>\n\
             <section class=\"card\"><h2>For the SP's settings</h2>\n{}</section>",
            or_else(sessions, "Nobody is logged in."),
            or_else(sps, "None yet. Start the server with --sp-metadata FILE."),
            details,
        );
        self.page(StatusCode::OK, "Home", body)
    }

    fn sp_row(&self, sp: &Sp) -> Html {
        let url = self.url(&format!("login?sp={}", utf8_percent_encode(&sp.entity_id, NON_ALPHANUMERIC)));
        html!(
            "<div class=\"row\"><p><code>{}</code></p><a class=\"button second\" href=\"{}\">Log in there</a></div>\n",
            sp.entity_id,
            url,
        )
    }

    fn session_row(&self, handle: &str, session: &Session) -> Html {
        html!(
            "<form class=\"row\" method=\"post\" action=\"{}\"><p><b>{}</b> at <code>{}</code></p>{}\
             <button class=\"second\">Log out</button></form>\n",
            self.url("logout"),
            session.user,
            session.sp,
            hidden("session", handle),
        )
    }

    /// The form. With no user `chosen`, the first one is.
    pub(super) fn login_page(
        &self,
        request: &Request,
        handle: Option<&str>,
        chosen: Option<&User>,
        choices: Choices,
    ) -> Response {
        let users = self.setup.users.all();
        let chosen = chosen.or(users.first()).map(|user| &user.id);
        let users: Html = users.iter().map(|user| user_choice(user, Some(&user.id) == chosen)).collect();
        let origin = match (&request.message, request.signed) {
            (None, _) => "gets a login that it did not ask for.",
            (Some(_), true) => "asks for a login. Its signature holds.",
            (Some(_), false) => "asks for a login, with no signature.",
        };
        let (context, cancel) = match handle {
            Some(handle) => {
                let url = self.url(&format!("cancel?request={handle}"));
                (hidden("request", handle), html!("<p><a href=\"{}\">Cancel</a>, and tell the SP.</p>", url))
            }
            None => {
                let field = html!(
                    "{}<label class=\"field\">RelayState<input type=\"text\" name=\"RelayState\" value=\"{}\"></label>\n",
                    hidden("sp", &request.sp.entity_id),
                    request.relay_state,
                );
                (field, Html::default())
            }
        };
        let body = html!(
            "<h1>Log in</h1>\n<p class=\"quiet\"><code>{}</code> {}</p>\n<form method=\"post\" action=\"{}\">\n\
             <div class=\"card\"><fieldset><legend>User</legend>\n{}</fieldset></div>\n\
             <div class=\"card\"><fieldset><legend>Response</legend>\n{}{}</fieldset></div>\n\
             <button class=\"wide\">Log in</button>\n</form>\n{}",
            request.sp.entity_id,
            origin,
            self.url("login"),
            users,
            choices.fields(),
            context,
            cancel,
        );
        self.page(StatusCode::OK, "Log in", body)
    }

    pub(super) fn logged_out_page(&self, outcomes: &[(String, Option<String>)]) -> Response {
        let row = |(sp, trouble): &(String, Option<String>)| {
            let (class, text) = trouble.as_deref().map_or(("good", "Confirmed"), |trouble| ("bad", trouble));
            html!("<div class=\"row\"><p><code>{}</code></p><p class=\"{}\">{}</p></div>\n", sp, class, text)
        };
        let title =
            if outcomes.iter().any(|(_, trouble)| trouble.is_some()) { "Logged out in part" } else { "Logged out" };
        let body = html!(
            "<h1>{}</h1>\n<section class=\"card\">{}</section>\n<p><a href=\"{}\">Back to the IdP</a></p>",
            title,
            or_else(outcomes.iter().map(row).collect(), "There was no session to end."),
            self.url(""),
        );
        self.page(StatusCode::OK, title, body)
    }

    /// Logs the fault too, for a client that shows no pages.
    pub(super) fn fault_page(&self, fault: &Fault) -> Response {
        tracing::warn!("{}", fault.line());
        let values = fault.values.as_ref().map(|(expected, received)| {
            html!("<section class=\"card\">{}</section>", facts([("Expected", expected), ("Received", received)]))
        });
        let body = html!(
            "<p class=\"bad\">Refused</p>\n<h1>{}</h1>\n<p class=\"quiet\">{}</p>\n{}",
            fault.what,
            fault.hint,
            values,
        );
        self.page(fault.status, "Refused", body)
    }

    fn page(&self, status: StatusCode, title: &str, body: Html) -> Response {
        let notice = "For tests only: it logs in anyone";
        let site = Site { theme: "idp", name: "test IdP", home: &self.url(""), notice };
        site.page(status, title, html!("<div class=\"narrow\">\n{}\n</div>", body))
    }
}

fn user_choice(user: &User, chosen: bool) -> Html {
    let groups = (!user.facts.groups.is_empty()).then(|| format!(" · {}", user.facts.groups.join(", ")));
    html!(
        "<label class=\"choice\"><input type=\"radio\" name=\"user\" value=\"{}\"{}><span>{}<small>{}{}</small></span></label>\n",
        user.id,
        chosen.then_some(" checked"),
        user.facts.display_name().unwrap_or_else(|| user.id.clone()),
        user.facts.email,
        groups.as_deref().map(|groups| crate::base::text::shortened(groups, 80).into_owned()),
    )
}

fn hidden(name: &str, value: &str) -> Html {
    html!("<input type=\"hidden\" name=\"{}\" value=\"{}\">\n", name, value)
}

fn or_else(rows: Html, text: &str) -> Html {
    if rows.is_empty() { html!("<p class=\"quiet\">{}</p>", text) } else { rows }
}
