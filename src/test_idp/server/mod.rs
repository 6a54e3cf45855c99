//! The test IdP as a web server, for an SP in any language.

mod back_channel;
mod choices;
mod fault;
mod key;
mod login;
mod logout;
mod pages;
mod received;
mod recent;
mod routes;
mod sp;
mod users;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use choices::{Choices, Encrypt};
pub(crate) use key::{kept_key, new_key};
pub(crate) use sp::Source;
pub(crate) use users::Users;

use self::recent::Recent;
use super::{TestArtifact, TestIdp, Vendor};
use crate::identity::NameId;

type Response = http::Response<String>;

/// What a server is made from.
pub(crate) struct Setup {
    /// Its URL, with no slash at the end. The IdP must be [`at`](TestIdp::at) it.
    pub(crate) base: String,
    pub(crate) idp: TestIdp,
    pub(crate) sources: Vec<Source>,
    pub(crate) users: Users,
    /// What the login form starts with.
    pub(crate) choices: Choices,
    pub(crate) require_signed: bool,
    /// Whether a browser that is logged in here gets an answer without the form, as at a real IdP.
    pub(crate) keeps_session: bool,
}

struct Server {
    setup: Setup,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    /// The AuthnRequests, by the handle in the login form. They stay, so that Back allows another try.
    requests: Recent<login::Request>,
    sessions: Recent<Session>,
    /// The artifacts that have not been resolved, each with the entity ID of its SP.
    artifacts: Recent<(String, TestArtifact)>,
    /// The logouts that wait for an SP, by the ID of the request to it.
    logouts: Recent<logout::Round>,
}

/// One login at one SP.
#[derive(Clone)]
struct Session {
    /// The value of the cookie. The sessions of one browser end together.
    browser: String,
    user: String,
    sp: String,
    name_id: NameId,
    index: String,
    choices: Choices,
}

impl Server {
    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn idp(&self, vendor: Option<Vendor>) -> TestIdp {
        TestIdp { vendor, publishes_soap: true, ..self.setup.idp.clone() }
    }

    fn url(&self, path: &str) -> String {
        format!("{}/{path}", self.setup.base)
    }
}
