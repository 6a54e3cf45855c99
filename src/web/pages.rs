//! What the routes show to a visitor.

use http::StatusCode;

use super::Reply;
use super::http::reply;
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
pub(super) fn confirm_logout() -> Reply {
    reply::page(StatusCode::OK, "Log out?", html!("<form method=\"post\"><button>Log out</button></form>"))
}

pub(crate) fn unauthorized(login_url: &str) -> Reply {
    reply::page(StatusCode::UNAUTHORIZED, "Not logged in", html!("<p><a href=\"{}\">Log in</a></p>", login_url))
}

/// For a frame in which no login can work.
pub(super) fn log_in_elsewhere(login_url: &str) -> Reply {
    let body = html!("<p><a href=\"{}\" target=\"_blank\">Log in</a> in a tab of its own.</p>", login_url);
    reply::frameable_page(StatusCode::UNAUTHORIZED, "Not logged in", &Html::default(), body)
}
