//! The end of a user's logout: its last redirect, and the page that says how far it went.

use http::StatusCode;
use http::request::Parts;

use super::clear_site_data;
use crate::binding::{Encoded, Outgoing};
use crate::web::failure::Cause;
use crate::web::http::reply;
use crate::web::http::request::Fields;
use crate::web::jar::{Jar, Note, Parcel};
use crate::web::routes::with_parameters;
use crate::web::{Reply, Route, Saml, Sessions, pages};

/// The parameter with which the logout route shows how a logout went.
const DONE: &str = "done";
/// The parameter with a sealed [`Parcel`].
pub(in crate::web) const PARCEL: &str = "notes";

/// How far a logout went.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The IdP has confirmed it too.
    Everywhere,
    /// The session here has ended, and the one at the IdP may live on.
    Here,
    /// The browser is logged out, but a copy of its cookie could still be used.
    Incomplete,
}

impl Outcome {
    const ALL: [Self; 3] = [Self::Everywhere, Self::Here, Self::Incomplete];

    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::Everywhere => "everywhere",
            Self::Here => "here",
            Self::Incomplete => "incomplete",
        }
    }
}

impl Saml {
    /// The last redirect of a logout. `confirmed_by` is the key of the IdP, if that has confirmed it.
    pub(super) fn finish_logout(
        &self,
        request: &Parts,
        so_far: Outcome,
        confirmed_by: Option<&str>,
        return_to: Option<&str>,
    ) -> Reply {
        let outcome = if so_far == Outcome::Here && confirmed_by.is_some() { Outcome::Everywhere } else { so_far };
        // The page of `after_logout` would not say that something is missing.
        let address = return_to.or(self.0.after_logout.as_deref().filter(|_| outcome != Outcome::Incomplete));
        let mut parcel = Parcel { is_confirmed: confirmed_by.is_some(), ..Parcel::default() };
        let settled = confirmed_by.map(|idp| self.settled(None, idp));
        if self.0.clears_site_data {
            parcel.reauthenticate = settled.clone().flatten();
            // A request that is still under way can set the application's cookies again, so the next login must know.
            parcel.last_user = self.0.jar.read_note(request, Note::LastUser).map(Into::into);
        }
        let mut reply = match address {
            Some(address) if !self.0.clears_site_data => reply::redirect(address),
            _ if parcel.is_confirmed || parcel.last_user.is_some() => {
                let parcel = self.0.jar.seal_parcel(&parcel, self.0.sp.now().into());
                reply::redirect(&with_parameters(&self.logged_out_url(outcome, address), [(PARCEL, parcel.as_str())]))
            }
            _ => reply::redirect(&self.logged_out_url(outcome, address)),
        };
        if let Some(value) = settled {
            reply::append(&mut reply, &self.0.jar.set_note(Note::Reauthenticate, value.as_deref()));
        }
        // The notes of an incomplete logout are what still keeps its session out.
        if self.0.clears_site_data && outcome != Outcome::Incomplete {
            clear_site_data(reply.headers_mut());
        }
        reply
    }

    /// What is left of [`Note::Reauthenticate`] once `idp` no longer has the session of the user who left.
    pub(in crate::web) fn settled(&self, note: Option<&str>, idp: &str) -> Option<String> {
        self.0.choice.has_many_idps().then(|| Jar::settled(note, idp))
    }

    /// The parcel in the request's URL, or an empty one.
    pub(in crate::web) fn parcel_in(&self, request: &Parts) -> Parcel {
        let sealed = Fields::of_query(request).get(PARCEL);
        sealed.and_then(|sealed| self.0.jar.open_parcel(&sealed, self.0.sp.now().into())).unwrap_or_default()
    }

    pub(crate) fn logged_out_url(&self, outcome: Outcome, return_to: Option<&str>) -> String {
        let parameters = [(DONE, outcome.as_str())].into_iter().chain(return_to.map(|address| ("return_to", address)));
        with_parameters(self.url(Route::Logout).unwrap_or("/"), parameters)
    }

    /// A GET of the logout route: the button, or how the logout went.
    pub(in crate::web) async fn logout_page(&self, request: &Parts, sessions: &impl Sessions) -> Result<Reply, Cause> {
        let done = Fields::of_query(request).get(DONE);
        let outcome = Outcome::ALL.into_iter().find(|outcome| done.as_deref() == Some(outcome.as_str()));
        let Some(outcome) = outcome else { return Ok(pages::confirm_logout(StatusCode::OK)) };
        // Anyone can link here, and the address stays in the history. It must not tell a signed-in user otherwise.
        let Ok(Err(ended)) = self.signed_in(request, sessions).await else {
            return Ok(pages::confirm_logout(StatusCode::OK));
        };
        let parcel = self.parcel_in(request);
        let outcome = if outcome == Outcome::Everywhere && !parcel.is_confirmed { Outcome::Here } else { outcome };
        let mut reply = match self.given_return_address(request)? {
            Some(address) => reply::redirect(&address),
            None => self.logged_out_page(StatusCode::OK, outcome, None, None),
        };
        reply::append(&mut reply, &ended);
        reply::append(&mut reply, &self.0.jar.unpack(request, &parcel));
        if !parcel.is_confirmed {
            reply::append(&mut reply, &self.0.jar.note(Note::Reauthenticate));
        }
        Ok(reply)
    }

    /// For a failure once the session here has ended. "Sign-on failed" would leave the user wondering whether it has.
    pub(super) fn fail_after_logout(
        &self,
        request: &Parts,
        message: Option<Encoded<'_>>,
        cause: Cause,
        so_far: Outcome,
    ) -> Reply {
        self.fail_with(request, message, cause, |failure| {
            self.logged_out_page(failure.status(), so_far, None, Some(failure.reference()))
        })
    }

    pub(super) fn logged_out_page(
        &self,
        status: StatusCode,
        outcome: Outcome,
        to_idp: Option<&Outgoing>,
        reference: Option<&str>,
    ) -> Reply {
        let login_url = self.0.paths.login_url([]);
        pages::logged_out(status, &pages::LoggedOut { outcome, to_idp, reference, login_url: &login_url })
    }
}
