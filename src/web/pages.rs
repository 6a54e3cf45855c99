//! What the routes show to a visitor.

use http::StatusCode;

use super::Reply;
use super::http::reply;
use super::logout::Outcome;
use crate::binding::Outgoing;
use crate::html::{Html, html};

/// The one page for all failures, so that it teaches a forger nothing.
pub(super) fn failure(status: StatusCode, reference: &str, home: &str) -> Reply {
    let advice = if status.is_server_error() { UNAVAILABLE } else { "The request was not accepted. Start again." };
    let body = html!(
        "<p>{}</p>\n<p>If this goes on, give the site's operator the reference <code>{}</code>.</p>\n\
         <p><a href=\"{}\">Back to the site</a></p>",
        advice,
        reference,
        home,
    );
    reply::page(status, "Sign-on failed", body)
}

pub(crate) const UNAVAILABLE: &str = "Sign-on is not available at the moment. Try again shortly.";

/// The form posts to the page's own URL, with its query.
pub(super) fn confirm_logout(status: StatusCode) -> Reply {
    reply::page(status, "Log out?", html!("<form method=\"post\"><button>Log out</button></form>"))
}

/// What the page after a logout says.
pub(super) struct LoggedOut<'a> {
    pub(super) outcome: Outcome,
    /// The request that ends the session at the IdP, if that is still to be sent.
    pub(super) to_idp: Option<&'a Outgoing>,
    /// That of a failure on the way.
    pub(super) reference: Option<&'a str>,
    pub(super) login_url: &'a str,
}

pub(super) fn logged_out(status: StatusCode, page: &LoggedOut<'_>) -> Reply {
    const IDP_MAY_LIVE: &str = "You may still be logged in at your identity provider, and at other sites that use it. \
        On a shared computer, log out there too, and close the browser.";
    let (title, lead) = match page.outcome {
        Outcome::Everywhere => ("You are logged out", html!("<p>Your identity provider has logged you out too.</p>")),
        Outcome::Here => ("You are logged out", html!("<p>{}</p>", IDP_MAY_LIVE)),
        Outcome::Incomplete => (
            "The logout is not complete",
            html!(
                "<p>This browser is logged out of the site. But the site could not end your session, which lasts until \
                 it expires.</p>\n<p>{}</p>",
                IDP_MAY_LIVE,
            ),
        ),
    };
    let body = html!(
        "{}\n{}{}<p><a href=\"{}\">Log in again</a></p>",
        lead,
        page.to_idp.map(|message| message.button("Log out at your identity provider")),
        page.reference.map(|reference| html!(
            "<p>The site's operator can look up the reference <code>{}</code>.</p>\n",
            reference
        )),
        page.login_url,
    );
    reply::page(status, title, body)
}

pub(crate) fn unauthorized(login_url: &str) -> Reply {
    reply::page(StatusCode::UNAUTHORIZED, "Not logged in", html!("<p><a href=\"{}\">Log in</a></p>", login_url))
}

/// For a frame in which no login can work.
pub(super) fn log_in_elsewhere(login_url: &str) -> Reply {
    let body = html!("<p><a href=\"{}\" target=\"_blank\">Log in</a> in a tab of its own.</p>", login_url);
    reply::frameable_page(StatusCode::UNAUTHORIZED, "Not logged in", &Html::default(), body)
}
