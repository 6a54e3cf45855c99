//! What the application's hook is told of a logout.

use http::request::Parts;

use crate::base::debug::debug_only;
use crate::identity::{Identity, NameId};
use crate::protocol::slo::LogoutRequest;
use crate::protocol::state::Authenticated;

/// A logout, as the [`on_logout`](crate::web::SamlBuilder::on_logout) hook sees it.
pub struct LogoutEvent {
    request: Parts,
    is_by_idp: bool,
    idp: Option<String>,
    name_id: Option<NameId>,
    session_indexes: Vec<String>,
    user: Option<Identity>,
}

impl LogoutEvent {
    pub(super) fn by_user(request: &Parts, user: Option<&Identity>) -> Self {
        Self {
            request: request.clone(),
            is_by_idp: false,
            idp: user.map(|user| user.idp().into()),
            name_id: user.and_then(Identity::name_id).cloned(),
            session_indexes: user.iter().flat_map(|user| user.session_indexes()).map(Into::into).collect(),
            user: user.cloned(),
        }
    }

    pub(super) fn by_idp(request: &Parts, logout: &Authenticated<LogoutRequest>, user: Option<&Identity>) -> Self {
        Self {
            request: request.clone(),
            is_by_idp: true,
            idp: Some(logout.idp().into()),
            name_id: Some(logout.name_id().clone()),
            // Anyone may have written an unsigned request, so it must not pass for one that names all sessions.
            session_indexes: match user.filter(|_| !logout.is_signed()) {
                Some(user) => user.session_indexes().map(Into::into).collect(),
                None => logout.session_indexes().into(),
            },
            user: user.cloned(),
        }
    }

    /// The request that brought the logout.
    pub fn request(&self) -> &Parts {
        &self.request
    }

    /// Whether the IdP asked for it, and not the user.
    pub fn is_by_idp(&self) -> bool {
        self.is_by_idp
    }

    /// The [key](crate::Idp::key) of the user's IdP. `None` if a user logs out whose session is gone or cannot be read.
    pub fn idp(&self) -> Option<&str> {
        self.idp.as_deref()
    }

    /// What that IdP calls the user.
    pub fn name_id(&self) -> Option<&NameId> {
        self.name_id.as_ref()
    }

    /// Which of the user's sessions at the IdP have ended. An IdP's request with none means all.
    pub fn session_indexes(&self) -> &[String] {
        &self.session_indexes
    }

    /// The user whose session came with the request. An IdP's request often comes with none.
    pub fn user(&self) -> Option<&Identity> {
        self.user.as_ref()
    }
}

debug_only!(LogoutEvent, |it| is_by_idp: it.is_by_idp, idp: it.idp);
