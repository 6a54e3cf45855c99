//! A logout that starts on another host than the ACS's.
//!
//! The proxy passes the gateway's own paths to it only on the ACS's origin, and the cookies of a pending logout belong
//! there. So the check on any other host sends the request on.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use http::StatusCode;
use http::request::Parts;

use super::Error;
use super::check::forwarded::Forwarded;
use super::service::Service;
use super::storage::Secrets;
use crate::base::url::Origin;
use crate::web::Route;
use crate::web::http::request::{self, Fields};
use crate::web::http::seal::{Scope, Sealer};
use crate::web::logout::{FromOwnSite, Outcome};
use crate::web::routes::with_parameters;

const TICKET: &str = "ticket";

/// Makes and checks the ticket with which a logout form's POST goes on to the ACS's origin.
///
/// A browser hides where a POST came from once it is redirected to another origin. The ticket says that the check saw
/// it come from the host's own pages. It is bound to the session's cookie, so no other page can make one that counts.
pub(super) struct Handover(Sealer);

impl Handover {
    pub(super) fn new(secrets: &Secrets) -> Result<Self, Error> {
        let sealer = Sealer::new(secrets.iter().map(|secret| secret.as_slice()));
        sealer.map(Self).map_err(|why| Error::unusable("gateway.cookieSecret", why))
    }

    fn ticket(&self, session_id: &str) -> Option<String> {
        self.0.seal(scope(session_id), Vec::new()).ok().map(|tag| URL_SAFE_NO_PAD.encode(tag))
    }

    fn accepts(&self, session_id: &str, ticket: &str) -> bool {
        URL_SAFE_NO_PAD.decode(ticket).is_ok_and(|tag| self.0.open(scope(session_id), &tag).is_some())
    }
}

/// The content is always empty, so the key may be used more than once.
fn scope(session_id: &str) -> Scope<'_> {
    Scope { label: b"samlproof logout ticket 1", salt: session_id.as_bytes(), associated: &[] }
}

impl Service {
    /// The status and the address of the redirect, if the check is of a request for the logout route on `origin`.
    pub(super) fn hand_logout_over(
        &self,
        origin: &Origin,
        forwarded: &Forwarded<'_>,
        check: &Parts,
    ) -> Option<(StatusCode, String)> {
        let mut target = forwarded.target.splitn(2, |byte| *byte == b'?');
        if *origin == self.site.home || target.next()? != self.site.path(Route::Logout).as_bytes() {
            return None;
        }
        let return_to = Fields(target.next().unwrap_or_default()).get("return_to");
        let return_to = return_to.map(|to| if to.starts_with('/') { format!("{origin}{to}") } else { to });
        let url = with_parameters(self.site.url(Route::Logout), return_to.as_deref().map(|to| ("return_to", to)));
        if forwarded.method != "POST" || request::is_cross_origin(check, origin) {
            return Some((StatusCode::SEE_OTHER, url));
        }
        Some(match self.sessions.id_in(check).and_then(|id| self.handover.ticket(id)) {
            Some(ticket) => (StatusCode::TEMPORARY_REDIRECT, with_parameters(&url, [(TICKET, ticket.as_str())])),
            None => (StatusCode::SEE_OTHER, self.saml.logged_out_url(Outcome::Here, return_to.as_deref())),
        })
    }

    /// Marks a request for the logout route that comes from the pages of a host which shares the session.
    pub(super) fn vouch_for_logout(&self, request: &mut Parts) {
        let ticket = Fields::of_query(request).get(TICKET);
        let has_ticket =
            self.sessions.id_in(request).zip(ticket).is_some_and(|(id, it)| self.handover.accepts(id, &it));
        let sender = request::header(&request.headers, "origin").and_then(Origin::parse);
        if has_ticket || sender.is_some_and(|sender| self.site.origins().any(|origin| *origin == sender)) {
            request.extensions.insert(FromOwnSite);
        }
    }
}
