//! Single sign-on for a web application: the routes, the cookies and the signed-in user.
//!
//! The logic works on the `http` crate's types. With the feature `axum`, `Saml::mount` adds it to a
//! router. Any other framework passes the requests for [`Saml::routes`] to [`Saml::handle`], and asks
//! [`Saml::require_user`] who is signed in; `examples/actix.rs` does so.
//!
//! ```no_run
//! use samlproof::web::Saml;
//! use samlproof::{ServiceProvider, Settings};
//!
//! let saml = Saml::new(ServiceProvider::new(Settings::from_file("settings.toml")?))?;
//! for (route, path) in saml.routes() {
//!     println!("{route:?} is at {path}");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [Deployment](crate::manual::deployment) covers routes, proxies and several nodes, and
//! [Sessions and logout](crate::manual::sessions) what happens after the login.

#[cfg(feature = "axum")]
mod axum;
mod back_channel;
mod builder;
pub(crate) mod choice;
mod failure;
pub(crate) mod http;
mod jar;
mod login;
pub(crate) mod logout;
pub(crate) mod pages;
pub(crate) mod routes;
pub(crate) mod session;

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use ::http::request::Parts;
use ::http::{HeaderMap, Method, StatusCode, Uri};

pub use self::builder::SamlBuilder;
pub use self::failure::Failure;
pub use self::http::reply::Reply;
pub use self::logout::LogoutEvent;
pub use self::routes::Route;
pub use self::session::stored::StoredSessions;
pub use self::session::user::User;
pub use self::session::{Session, Sessions};

use self::failure::Cause;
use self::http::reply;
use self::http::seal::Sealer;
use self::session::revocation::{LatestEnd, Revocations};
use crate::base::debug::debug_only;
use crate::base::refusal::{Code, Refusal};
use crate::binding::Encoded;
use crate::identity::Identity;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::state::Authenticated;
use crate::settings::SettingsError;
use crate::store::{AsyncReplayStore, LogoutStore, UserKey};

type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;
type OnLogin = Box<dyn Fn(Authenticated) -> BoxFuture<'static, Result<Authenticated, Reply>> + Send + Sync>;
type OnFailure = Box<dyn Fn(&Failure<'_>) -> Option<Reply> + Send + Sync>;
type OnLogout = Box<dyn Fn(LogoutEvent) -> BoxFuture<'static, HeaderMap> + Send + Sync>;
/// Says who a user is, from one login to the next.
type UserKeyOf = Box<dyn Fn(&Identity) -> Option<UserKey> + Send + Sync>;
pub(crate) type LoginGate = Box<dyn Fn(&Parts, &Identity) -> Result<(), crate::Refusal> + Send + Sync>;
type OnSessionStart = Box<dyn Fn() + Send + Sync>;

trait Store: AsyncReplayStore + LogoutStore {}

impl<S: AsyncReplayStore + LogoutStore> Store for S {}

/// A service provider with its routes, cookies and store. Clones share everything.
///
/// An adapter for a framework needs no more than this:
///
/// ```
/// use samlproof::MemoryStore;
/// use samlproof::web::{Reply, Saml, StoredSessions};
///
/// async fn serve(saml: &Saml, sessions: &StoredSessions<MemoryStore>, request: http::Request<Vec<u8>>) -> Reply {
///     let (request, body) = request.into_parts();
///     if let Some(route) = saml.route_for(&request.uri) {
///         return saml.handle(route, &request, &body, sessions).await;
///     }
///     match saml.require_user(&request, sessions).await {
///         Ok(_user) => Reply::new("A page for signed-in users".into()),
///         Err(to_the_login) => to_the_login,
///     }
/// }
/// ```
#[derive(Clone)]
pub struct Saml(Arc<Shared>);

struct Shared {
    sp: ServiceProvider,
    choice: choice::Choice,
    paths: routes::Paths,
    jar: jar::Jar,
    sealer: Sealer,
    has_random_secret: bool,
    store: Box<dyn Store>,
    session_lifetime: Duration,
    latest_end: LatestEnd,
    user_key: UserKeyOf,
    after_logout: Option<String>,
    clears_site_data: bool,
    #[cfg(feature = "axum")]
    keeps_cache_headers: bool,
    allows_cross_site_frames: bool,
    on_logout: Option<OnLogout>,
    on_login: Option<OnLogin>,
    on_failure: Option<OnFailure>,
    on_session_start: Option<OnSessionStart>,
    login_gate: Option<LoginGate>,
}

impl Saml {
    /// The defaults, which suit one process: the in-memory store, and a random cookie secret.
    ///
    /// # Errors
    ///
    /// As [`SamlBuilder::build`].
    pub fn new(sp: ServiceProvider) -> Result<Self, SettingsError> {
        Self::builder(sp).build()
    }

    /// Starts from the defaults of [`new`](Self::new).
    pub fn builder(sp: ServiceProvider) -> SamlBuilder {
        SamlBuilder::new(sp)
    }

    /// The service provider that it was built from.
    pub fn service_provider(&self) -> &ServiceProvider {
        &self.0.sp
    }

    /// How long a login lasts at most. See [`SamlBuilder::session_lifetime`].
    pub fn session_lifetime(&self) -> Duration {
        self.0.session_lifetime
    }

    /// Each path that the application is to serve, for every method, with its route.
    ///
    /// Where routes differ only in their query, as `/?acs` and `/?sls` do, their path is listed once, and
    /// [`handle`](Self::handle) tells them apart.
    pub fn routes(&self) -> impl Iterator<Item = (Route, &str)> {
        self.0.paths.served()
    }

    /// The route that a request for `uri` is meant for, going by its path and its query.
    ///
    /// An adapter needs this only if a route shares its path with a page of the application.
    pub fn route_for(&self, uri: &Uri) -> Option<Route> {
        self.0.paths.find(uri)
    }

    /// The public URL of a route, for a link or a form. Only the single logout service may have none.
    pub fn url(&self, route: Route) -> Option<&str> {
        self.0.paths.url(route)
    }

    /// The most bytes of a body that an adapter is to read. Past that it calls [`refuse_body`](Self::refuse_body).
    pub fn body_limit(&self) -> usize {
        self.0.sp.settings().limits().body_bytes()
    }

    /// Answers a request to one of the [`routes`](Self::routes). Its URI and body must be untouched.
    pub async fn handle(&self, route: Route, request: &Parts, body: &[u8], sessions: &impl Sessions) -> Reply {
        let route =
            self.route_for(&request.uri).filter(|_| self.0.paths.is_shared(request.uri.path())).unwrap_or(route);
        let get = [Method::GET, Method::HEAD].contains(&request.method);
        let post = request.method == Method::POST;
        let message = if post { Encoded::Form(body) } else { Encoded::Query(request.uri.query().unwrap_or_default()) };
        let reply = match route {
            Route::Login if get => self.login_route(request).await,
            Route::Acs if get || post => self.acs(request, message, sessions).await,
            Route::Logout if get => self.logout_page(request, sessions).await,
            Route::Logout if post => self.logout(request, sessions).await,
            _ if post && self.is_soap(route, request) => return self.soap_logout(request, body, sessions).await,
            Route::Sls if get || post => self.sls(request, message, sessions).await,
            Route::Metadata if get => self.metadata(),
            Route::SoapLogout => Err(Cause::Method("POST")),
            Route::Login | Route::Metadata => Err(Cause::Method("GET, HEAD")),
            Route::Acs | Route::Logout | Route::Sls => Err(Cause::Method("GET, HEAD, POST")),
        };
        let message = matches!(route, Route::Acs | Route::Sls).then_some(message);
        reply::fit(reply.unwrap_or_else(|cause| self.fail(request, message, cause)), StatusCode::OK)
    }

    /// Answers a request whose body is past the [limit](Self::body_limit), or broke off.
    pub fn refuse_body(&self, request: &Parts) -> Reply {
        let expected = format!("a whole body of at most {} bytes", self.body_limit());
        let cause = Refusal::new(Code::MessageTooLarge, expected, "more, or one that broke off").into();
        if self.route_for(&request.uri).is_some_and(|route| self.is_soap(route, request)) {
            return self.soap_fault(request, None, cause);
        }
        self.fail(request, None, cause)
    }

    fn revocations(&self) -> Revocations<'_> {
        Revocations {
            store: &*self.0.store,
            sp: self.0.sp.settings().entity_id(),
            now: self.0.sp.now().into(),
            session_lifetime: self.0.session_lifetime,
        }
    }

    fn metadata(&self) -> Result<Reply, Cause> {
        Ok(reply::document(StatusCode::OK, "application/samlmetadata+xml", self.0.sp.metadata()?))
    }

    fn is_https(&self) -> bool {
        self.0.paths.origin.is_https
    }
}

debug_only!(Saml, |it| sp: it.0.sp);
