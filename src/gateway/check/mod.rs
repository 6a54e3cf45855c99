//! The answer to a proxy's question: may this request go on to the application?

pub(super) mod forwarded;
pub(super) mod headers;
pub(super) mod jwt;
pub(super) mod large;
pub(super) mod user;

use std::time::Duration;

use http::header::CACHE_CONTROL;
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use tokio::time::timeout;

use self::forwarded::Forwarded;
use self::user::User;
use super::metrics::Outcome;
use super::server::routes::CHECK_CADDY;
use super::service::Service;
use crate::base::refusal::Code;
use crate::base::text::shortened;
use crate::base::url::Origin;
use crate::html::{Html, html};
use crate::web::http::reply;
use crate::web::http::request::private_cache_control;
use crate::web::{Reply, Route, pages};

/// The `Cache-Control` that the proxy is to add to the application's answer. It is empty on a public path.
pub(super) const CACHE_HEADER: &str = "Samlproof-Cache-Control";
const CACHE_HEADER_NAME: HeaderName = HeaderName::from_static("samlproof-cache-control");

/// With the value `yes`, this tells the gateway's answer from a 200 of any other server.
pub(super) const ALLOWED_HEADER: &str = "Samlproof-Allowed";
const ALLOWED_HEADER_NAME: HeaderName = HeaderName::from_static("samlproof-allowed");
/// How long a request for a public path waits for the store, before it goes on with no user.
const PUBLIC_PATIENCE: Duration = Duration::from_millis(250);

/// Why a request is not let through.
enum Denial {
    /// The proxy's headers are unfit.
    Malformed(&'static str),
    UnknownHost(String),
    ForgedHeader(String),
    /// It is for the logout route, which is on another origin.
    Logout(StatusCode, String),
    NoRule,
    LoginNeeded {
        url: String,
        is_navigation: bool,
    },
    NotAllowed {
        user: String,
        rule: String,
        has_overage: bool,
    },
    HeadersTooLarge(usize),
    /// With the page, whose reference the log has too.
    Unavailable(Box<Reply>),
}

impl Service {
    /// For Caddy and Traefik, which show the browser any answer but a 200.
    pub(crate) async fn check(&self, request: &Parts) -> Reply {
        self.recorded(request).await.map_or_else(|denial| self.page(denial), allowed)
    }

    /// For nginx, which takes a redirect for an error and drops the page. It then asks for [`explain`](Self::explain).
    pub(crate) async fn check_quietly(&self, request: &Parts) -> Reply {
        match self.recorded(request).await {
            Ok(headers) => allowed(headers),
            Err(Denial::LoginNeeded { .. } | Denial::Logout(..)) => reply::text(StatusCode::UNAUTHORIZED, ""),
            Err(denial) => reply::text(self.page(denial).status(), ""),
        }
    }

    /// What the browser is to see of a request that nginx has stopped. It is never a 200.
    pub(crate) async fn explain(&self, request: &Parts) -> Reply {
        self.decide(request).await.map_or_else(|denial| self.page(denial), |_| unavailable())
    }

    async fn recorded(&self, request: &Parts) -> Result<HeaderMap, Denial> {
        let decision = self.decide(request).await;
        self.metrics.count_check(decision.as_ref().map_or_else(Denial::log, |_| Outcome::Allowed));
        decision
    }

    async fn decide(&self, request: &Parts) -> Result<HeaderMap, Denial> {
        let mut forwarded = Forwarded::read(&request.headers).map_err(Denial::Malformed)?;
        if request.uri.path() == CHECK_CADDY {
            forwarded.prefer_own_host(|host| self.site.origins().any(|origin| origin.host == host));
        }
        let origin = self.site.origin_of(&forwarded).ok_or_else(|| Denial::UnknownHost(forwarded.host.clone()))?;
        if let Some(name) = self.headers.forged(&request.headers) {
            return Err(Denial::ForgedHeader(name.to_string()));
        }
        if let Some((status, url)) = self.hand_logout_over(origin, &forwarded, request) {
            return Err(Denial::Logout(status, url));
        }
        let demands = self.rules.demands(&forwarded).ok_or(Denial::NoRule)?;
        let is_public = demands.is_public();
        let found = self.saml.user(request, &self.sessions);
        let identity = if is_public {
            timeout(PUBLIC_PATIENCE, found).await.ok().and_then(Result::ok).flatten()
        } else {
            found.await.map_err(|page| Denial::Unavailable(Box::new(page)))?
        };
        let user = identity.as_ref().and_then(|identity| User::of(identity, &self.identity));
        match &user {
            None if !is_public => {
                let url = self.site.login_url(origin, forwarded.target);
                return Err(Denial::LoginNeeded { url, is_navigation: forwarded.is_navigation() });
            }
            None => {}
            Some(user) => {
                if let Some(rule) = demands.unmet_by(user) {
                    let has_overage = user.has_group_overage();
                    return Err(Denial::NotAllowed { user: user.name().into(), rule: rule.into(), has_overage });
                }
            }
        }
        let token = self.token(user.as_ref(), origin)?;
        let mut headers = self.headers.of(user.as_ref(), token).map_err(Denial::HeadersTooLarge)?;
        let caching = if is_public { HeaderValue::from_static("") } else { private_cache_control(&request.headers) };
        headers.insert(CACHE_HEADER_NAME, caching);
        Ok(headers)
    }

    fn token(&self, user: Option<&User<'_>>, origin: &Origin) -> Result<Option<String>, Denial> {
        let Some((tokens, user)) = self.tokens.as_ref().zip(user) else { return Ok(None) };
        tokens.issue(user, &self.headers, origin).map(Some).ok_or_else(|| {
            tracing::error!(code = Code::SpFailed.as_str(), "a token could not be signed");
            Denial::Unavailable(Box::new(unavailable()))
        })
    }

    fn page(&self, denial: Denial) -> Reply {
        let forbidden = |body: Html| reply::page(StatusCode::FORBIDDEN, "Access denied", body);
        let logout = || html!("<p><a href=\"{}\">Log out</a></p>", self.site.url(Route::Logout));
        match denial {
            Denial::LoginNeeded { url, is_navigation: true } => redirect(StatusCode::FOUND, &url),
            Denial::Logout(status, url) => redirect(status, &url),
            Denial::LoginNeeded { url, .. } => pages::unauthorized(&url),
            Denial::Malformed(why) => reply::page(StatusCode::BAD_REQUEST, "Bad request", html!("<p>{}</p>", why)),
            Denial::UnknownHost(_) => forbidden(html!("<p>Sign-on is not set up for this host.</p>")),
            Denial::ForgedHeader(name) => forbidden(html!("<p>A request may not have the header {}.</p>", name)),
            Denial::NoRule => forbidden(html!("<p>This address is not open to anyone.</p>")),
            Denial::NotAllowed { user, has_overage, .. } => {
                let overage = "Your identity provider sent none of your groups, because you are in too many.";
                forbidden(html!(
                    "<p>You are logged in as {}, and this account may not open this page.</p>\n<p>{}</p>\n{}",
                    user,
                    if has_overage { overage } else { "Ask the site's operator for access." },
                    logout(),
                ))
            }
            Denial::HeadersTooLarge(_) => forbidden(html!(
                "<p>Your account has more groups or attributes than this site takes. Tell the site's operator.</p>\n{}",
                logout(),
            )),
            Denial::Unavailable(page) => *page,
        }
    }
}

impl Denial {
    /// Neither the user nor the path goes into the log: both may be personal data.
    fn log(&self) -> Outcome {
        let warn = |code: Code, found: &str| {
            tracing::warn!(code = code.as_str(), found = &*shortened(found, 200), hint = code.hint(), "request denied");
            code
        };
        Outcome::Denied(match self {
            Self::Malformed(why) => warn(Code::Malformed, why),
            Self::ForgedHeader(name) => warn(Code::ForgedHeader, name),
            Self::UnknownHost(host) => warn(Code::UnknownHost, host),
            Self::HeadersTooLarge(bytes) => warn(Code::HeadersTooLarge, &format!("{bytes} bytes")),
            Self::NotAllowed { rule, .. } => {
                tracing::info!(code = Code::NotAllowed.as_str(), rule, "request denied");
                Code::NotAllowed
            }
            Self::NoRule => Code::NoRule,
            Self::LoginNeeded { .. } => Code::LoginNeeded,
            Self::Logout(..) => return Outcome::Logout,
            Self::Unavailable(_) => return Outcome::Unavailable,
        })
    }
}

fn redirect(status: StatusCode, url: &str) -> Reply {
    let mut redirect = reply::redirect(url);
    *redirect.status_mut() = status;
    redirect
}

pub(super) fn unavailable() -> Reply {
    reply::page(StatusCode::SERVICE_UNAVAILABLE, "Sign-on is not available", html!("<p>{}</p>", pages::UNAVAILABLE))
}

fn allowed(headers: HeaderMap) -> Reply {
    let mut reply = Reply::default();
    *reply.headers_mut() = headers;
    reply.headers_mut().insert(ALLOWED_HEADER_NAME, HeaderValue::from_static("yes"));
    reply.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    reply
}
