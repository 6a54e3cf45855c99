//! The adapter for axum.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{FromRequestParts, OptionalFromRequestParts, OriginalUri, Request};
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use axum::routing::any;
use http::StatusCode;
use http::header::CACHE_CONTROL;
use http::request::Parts;

use super::http::request::private_cache_control;
use super::routes::PublicAddress;
use super::session::tower::{AfterHandler, TowerSessions};
use super::{BoxFuture, Reply, Route, Saml, Sessions, User};

impl Saml {
    /// Adds the [routes](Self::routes) to `app`, and lets the handlers that it has by now take a [`User`].
    ///
    /// The login is kept by `tower-sessions`, so a [session layer](Self::session_layer) goes around the result.
    ///
    /// ```no_run
    /// use axum::{Router, routing::get};
    /// use samlproof::web::{Saml, User};
    ///
    /// fn app(saml: &Saml) -> Router {
    ///     let pages = Router::new().route("/", get(async |user: User| format!("From {}", user.idp())));
    ///     saml.mount(pages).layer(saml.session_layer(tower_sessions::MemoryStore::default()))
    /// }
    /// ```
    ///
    /// # Panics
    ///
    /// As axum does, if `app` has a route at one of the paths already.
    pub fn mount<S: Clone + Send + Sync + 'static>(&self, app: Router<S>) -> Router<S> {
        let sp = self.0.sp.clone();
        self.mount_with(app, TowerSessions::new(self.clone())).layer(from_fn(move |request: Request, next: Next| {
            let sp = sp.clone();
            let (head, body) = request.into_parts();
            async move {
                let after = AfterHandler::of(&head);
                let mut response = next.run(Request::from_parts(head, body)).await;
                if let Some(after) = after {
                    after.finish(|| sp.now().into(), response.headers_mut()).await;
                }
                response
            }
        }))
    }

    /// Like [`mount`](Self::mount), with [the library's sessions](Self::sessions) or the application's own.
    pub fn mount_with<S: Clone + Send + Sync + 'static>(
        &self,
        app: Router<S>,
        sessions: impl Sessions + Send + Sync + 'static,
    ) -> Router<S> {
        let mounted: Arc<dyn Mounted> = Arc::new((self.clone(), sessions));
        let saml = self.clone();
        let shared = mounted.clone();
        let app = app.layer(from_fn(move |request: Request, next: Next| {
            ahead_of_the_application(saml.clone(), shared.clone(), request, next)
        }));
        // Claiming all of `/` would hide a home page that is the router's fallback. The layer above finds these routes.
        let own_paths = self.routes().filter(|(_, path)| *path != "/" || !self.0.paths.is_shared(path));
        own_paths.fold(app, |app, (route, path)| {
            let mounted = mounted.clone();
            app.route(path, any(move |request: Request| async move { mounted.serve(route, request).await }))
        })
    }

    /// The path and query that the browser asked for. A nested router shows its handlers only the end of the path.
    fn public_address(&self, request: &Request) -> Option<PublicAddress> {
        let here = request.uri();
        let whole = request.extensions().get().map_or(here, |OriginalUri(uri)| uri);
        // What an outer router took off is in the whole path still, and what a proxy took off is not.
        let by_router = whole.path().strip_suffix(here.path()).unwrap_or(whole.path());
        let by_proxy = self.0.paths.prefix.strip_suffix(by_router).unwrap_or(&self.0.paths.prefix);
        Some(PublicAddress(format!("{by_proxy}{}", whole.path_and_query()?)))
    }
}

/// Serves a route that shares its path with a page, and gives the pages what the extractors need.
async fn ahead_of_the_application(saml: Saml, mounted: Arc<dyn Mounted>, mut request: Request, next: Next) -> Response {
    if saml.0.paths.has_query(request.uri().path())
        && let Some(route) = saml.route_for(request.uri())
    {
        return mounted.serve(route, request).await.into_response();
    }
    if let Some(address) = saml.public_address(&request) {
        request.extensions_mut().insert(address);
    }
    let saw_user = SawUser::default();
    let cache_control = private_cache_control(request.headers());
    request.extensions_mut().insert(saw_user.clone());
    request.extensions_mut().insert(mounted);
    let mut response = next.run(request).await;
    if saw_user.0.load(Ordering::Relaxed) && !saml.0.keeps_cache_headers {
        // Beside the handler's own, since caches follow the strictest.
        response.headers_mut().append(CACHE_CONTROL, cache_control);
    }
    response
}

/// Whether an extractor has given a [`User`] to the application, whose answer may then show their data.
#[derive(Clone, Default)]
struct SawUser(Arc<AtomicBool>);

fn hand_over(user: User, request: &Parts) -> User {
    if let Some(SawUser(flag)) = request.extensions.get() {
        flag.store(true, Ordering::Relaxed);
    }
    user
}

/// A [`Saml`] with its sessions, whose type an extractor cannot know.
trait Mounted: Send + Sync {
    fn serve(&self, route: Route, request: Request) -> BoxFuture<'_, Reply>;
    fn user<'a>(&'a self, request: &'a Parts) -> BoxFuture<'a, Result<Option<User>, Reply>>;
    fn require_user<'a>(&'a self, request: &'a Parts) -> BoxFuture<'a, Result<User, Reply>>;
}

impl<S: Sessions + Send + Sync> Mounted for (Saml, S) {
    fn serve(&self, route: Route, request: Request) -> BoxFuture<'_, Reply> {
        let (saml, sessions) = self;
        let (request, body) = request.into_parts();
        Box::pin(async move {
            match to_bytes(body, saml.body_limit()).await {
                Ok(body) => saml.handle(route, &request, &body, sessions).await,
                Err(_) => saml.refuse_body(&request),
            }
        })
    }

    fn user<'a>(&'a self, request: &'a Parts) -> BoxFuture<'a, Result<Option<User>, Reply>> {
        Box::pin(self.0.user(request, &self.1))
    }

    fn require_user<'a>(&'a self, request: &'a Parts) -> BoxFuture<'a, Result<User, Reply>> {
        Box::pin(self.0.require_user(request, &self.1))
    }
}

fn mounted(request: &Parts) -> Option<&Arc<dyn Mounted>> {
    request.extensions.get()
}

fn not_mounted() -> Response {
    tracing::error!("a handler takes a SAML User, but its route was not in the router given to Saml::mount");
    StatusCode::INTERNAL_SERVER_ERROR.into_response()
}

impl<S: Sync> FromRequestParts<S> for User {
    type Rejection = Response;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Response> {
        let user = mounted(request).ok_or_else(not_mounted)?.require_user(request).await;
        user.map(|user| hand_over(user, request)).map_err(|reply| reply.map(Body::from))
    }
}

impl<S: Sync> OptionalFromRequestParts<S> for User {
    type Rejection = Response;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Option<Self>, Response> {
        let user = mounted(request).ok_or_else(not_mounted)?.user(request).await;
        Ok(user.map_err(|reply| reply.map(Body::from))?.map(|user| hand_over(user, request)))
    }
}
