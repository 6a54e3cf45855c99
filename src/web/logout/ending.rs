//! Ending the session that a browser has brought, and logging the browser out where the store fails.

use http::HeaderMap;
use http::header::{COOKIE, SET_COOKIE};
use http::request::Parts;

use crate::store::StoreError;
use crate::web::http::{cookie, reply};
use crate::web::jar::Note;
use crate::web::{Saml, Session, Sessions};

/// The most bytes of cookies that [`Note::Unfinished`] keeps.
const UNFINISHED_BYTES: usize = 512;

/// What became of the session that a browser brought.
pub(super) struct Ending {
    /// They log the browser out in any case.
    pub(super) headers: HeaderMap,
    /// Why the session is still there.
    pub(super) kept: Option<StoreError>,
    /// Why it can come back, though it is gone for now.
    pub(super) unrecorded: Option<StoreError>,
}

impl Saml {
    pub(super) async fn load_and_end(&self, request: &Parts, sessions: &impl Sessions) -> (Option<Session>, Ending) {
        match sessions.load(request).await {
            Ok(session) => {
                let by_index = self.0.sp.settings().takes_logouts();
                let ending = self.end_session(request, session.as_ref(), by_index, sessions).await;
                (session, ending)
            }
            // A record that cannot be read can often still be deleted. But nobody knows whose end to record.
            Err(error) => {
                let mut ending = self.end_session(request, None, false, sessions).await;
                if ending.kept.is_none() && !sessions.end_is_final() {
                    ending.kept = Some(error);
                }
                (None, ending)
            }
        }
    }

    /// Ends the session that came with `request`. `by_index` ends its siblings of the same session at the IdP too.
    pub(super) async fn end_session(
        &self,
        request: &Parts,
        session: Option<&Session>,
        by_index: bool,
        sessions: &impl Sessions,
    ) -> Ending {
        let may_return = !sessions.end_is_final();
        let ended = sessions.end(request).await;
        let recorded = match session {
            Some(session) => self.revocations().record_end(session, may_return, by_index).await,
            None => Ok(false),
        };
        match ended {
            Ok(headers) => Ending { headers, kept: None, unrecorded: recorded.err().filter(|_| may_return) },
            Err(error) => {
                // With a record in place, the session ends at its next use.
                let kept = (!matches!(recorded, Ok(true))).then_some(error);
                Ending { headers: self.log_browser_out(request, sessions), kept, unrecorded: None }
            }
        }
    }

    /// The headers that log the browser out without a store.
    pub(super) fn log_browser_out(&self, request: &Parts, sessions: &impl Sessions) -> HeaderMap {
        let mut headers = sessions.remove_cookie(request);
        // The application's sessions may not know how to remove their cookie, and a request in flight may set it again.
        if headers.is_empty() || !sessions.end_is_final() {
            reply::extend(&mut headers, &self.0.jar.note(Note::LoggedOut));
            return headers;
        }
        let cookies = removed_cookies(request, &headers);
        if (1..=UNFINISHED_BYTES).contains(&cookies.len())
            && let Ok(note) = self.0.jar.seal_note(Note::Unfinished, cookies.as_bytes(), self.0.sp.now().into())
        {
            reply::extend(&mut headers, &note);
        }
        headers
    }

    /// Tries again to end the session of a browser that has the note [`Note::LoggedOut`].
    pub(in crate::web) async fn complete_earlier_logout(&self, request: &Parts, sessions: &impl Sessions) -> HeaderMap {
        let (_, Ending { mut headers, kept, unrecorded }) = self.load_and_end(request, sessions).await;
        if kept.is_none() && unrecorded.is_none() {
            reply::extend(&mut headers, &self.0.jar.remove_note(request, Note::LoggedOut));
        }
        headers
    }

    /// The request as it would be with the cookies of [`Note::Unfinished`], if the browser has that note.
    pub(super) fn with_unfinished_session(&self, request: &Parts) -> Option<Parts> {
        let cookies = self.0.jar.open_note(request, Note::Unfinished)?;
        let mut request = request.clone();
        request.headers.insert(COOKIE, cookies.try_into().ok()?);
        Some(request)
    }

    /// Tries again to end a session whose cookie an earlier logout has taken. Gives the headers that remove the note.
    pub(in crate::web) async fn end_unfinished_session(&self, request: &Parts, sessions: &impl Sessions) -> HeaderMap {
        match self.with_unfinished_session(request) {
            Some(earlier) if sessions.end(&earlier).await.is_ok() => self.0.jar.set_note(Note::Unfinished, None),
            _ => HeaderMap::new(),
        }
    }
}

/// The request's cookies that `removal` takes from the browser, as a `Cookie` header has them.
fn removed_cookies(request: &Parts, removal: &HeaderMap) -> String {
    let is_removed = |name: &str| {
        let mut lines = removal.get_all(SET_COOKIE).iter();
        lines.any(|line| line.as_bytes().strip_prefix(name.as_bytes()).is_some_and(|rest| rest.starts_with(b"=")))
    };
    let removed = cookie::all(&request.headers).filter(|(name, _)| is_removed(name));
    removed.map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join("; ")
}
