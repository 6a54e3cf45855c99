//! The answer to a proxy's question: may this request go on to the application?

use http::header::CACHE_CONTROL;
use http::request::Parts;
use http::{HeaderMap, HeaderValue, StatusCode};

use super::forwarded::Forwarded;
use super::metrics::Outcome;
use super::origin::Origin;
use super::pages::{self, link, paragraph};
use super::service::Service;
use super::user::User;
use crate::Identity;
use crate::web::{Reply, Route};

/// Why a request is not let through.
enum Denial {
    /// The proxy's headers are unfit.
    Malformed(&'static str),
    UnknownHost(String),
    ForgedHeader(String),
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
    pub(super) async fn check(&self, request: &Parts) -> Reply {
        self.recorded(request).await.map_or_else(|denial| self.page(denial), allowed)
    }

    /// For nginx, which takes a redirect for an error and drops the page. It then asks for [`explain`](Self::explain).
    pub(super) async fn check_quietly(&self, request: &Parts) -> Reply {
        match self.recorded(request).await {
            Ok(headers) => allowed(headers),
            Err(Denial::LoginNeeded { .. }) => pages::text(StatusCode::UNAUTHORIZED, ""),
            Err(denial) => pages::text(self.page(denial).status(), ""),
        }
    }

    /// What the browser is to see of a request that nginx has stopped. It is never a 200.
    pub(super) async fn explain(&self, request: &Parts) -> Reply {
        self.decide(request).await.map_or_else(|denial| self.page(denial), |_| pages::unavailable())
    }

    async fn recorded(&self, request: &Parts) -> Result<HeaderMap, Denial> {
        let decision = self.decide(request).await;
        self.metrics.count_check(decision.as_ref().map_or_else(Denial::log, |_| Outcome::Allowed));
        decision
    }

    async fn decide(&self, request: &Parts) -> Result<HeaderMap, Denial> {
        let forwarded = Forwarded::read(&request.headers).map_err(Denial::Malformed)?;
        let origin = self.site.origin_of(&forwarded).ok_or_else(|| Denial::UnknownHost(forwarded.host.clone()))?;
        if let Some(name) = self.headers.forged(&request.headers) {
            return Err(Denial::ForgedHeader(name.to_string()));
        }
        let demands = self.rules.demands(&forwarded).ok_or(Denial::NoRule)?;
        let identity = match self.saml.user(request, &self.sessions).await {
            Ok(identity) => identity.filter(|identity| self.is_still_trusted(identity)),
            Err(_) if demands.is_public() => None,
            Err(page) => return Err(Denial::Unavailable(Box::new(page))),
        };
        let user = identity.as_ref().and_then(|identity| User::of(identity, &self.sessions.identity));
        match &user {
            None if !demands.is_public() => {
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
        self.headers.of(user.as_ref(), self.token(user.as_ref(), origin)?).map_err(Denial::HeadersTooLarge)
    }

    /// An IdP that has left the settings or the federation takes its users with it, even if another has its key.
    fn is_still_trusted(&self, identity: &Identity) -> bool {
        self.idps.get(identity.idp()).is_some_and(|idp| idp.entity_id() == identity.issuer())
    }

    fn token(&self, user: Option<&User<'_>>, origin: &Origin) -> Result<Option<String>, Denial> {
        let Some((tokens, user)) = self.tokens.as_ref().zip(user) else { return Ok(None) };
        tokens.issue(user, &self.headers, origin).map(Some).ok_or_else(|| {
            tracing::error!("a token could not be signed");
            Denial::Unavailable(Box::new(pages::unavailable()))
        })
    }

    fn page(&self, denial: Denial) -> Reply {
        let forbidden = |body: String| pages::page(StatusCode::FORBIDDEN, "Access denied", &body);
        let logout = || format!("<p>{}</p>", link(&self.site.url(Route::Logout), "Log out"));
        match denial {
            Denial::LoginNeeded { url, is_navigation: true } => pages::redirect(&url),
            Denial::LoginNeeded { url, .. } => {
                pages::page(StatusCode::UNAUTHORIZED, "Not logged in", &format!("<p>{}</p>", link(&url, "Log in")))
            }
            Denial::Malformed(why) => pages::page(StatusCode::BAD_REQUEST, "Bad request", &paragraph(why)),
            Denial::UnknownHost(_) => forbidden(paragraph("Sign-on is not set up for this host.")),
            Denial::ForgedHeader(name) => forbidden(paragraph(&format!("A request may not have the header {name}."))),
            Denial::NoRule => forbidden(paragraph("This address is not open to anyone.")),
            Denial::NotAllowed { user, has_overage, .. } => {
                let overage = "Your identity provider sent none of your groups, because you are in too many.";
                forbidden(
                    paragraph(&format!("You are logged in as {user}, and this account may not open this page."))
                        + &paragraph(if has_overage { overage } else { "Ask the site's operator for access." })
                        + &logout(),
                )
            }
            Denial::HeadersTooLarge(_) => {
                let why = "Your account has more groups or attributes than this site takes. Tell the site's operator.";
                forbidden(paragraph(why) + &logout())
            }
            Denial::Unavailable(page) => *page,
        }
    }
}

impl Denial {
    /// Neither the user nor the path goes into the log: both may be personal data.
    fn log(&self) -> Outcome {
        let warn = |outcome: Outcome, found: &str, hint: &str| {
            let found: String = found.chars().take(200).collect();
            tracing::warn!(code = outcome.as_str(), found, hint, "request denied");
            outcome
        };
        let again = "Print the proxy's configuration again with `samlproof proxy-config`.";
        match self {
            Self::Malformed(why) => warn(Outcome::Malformed, why, again),
            Self::ForgedHeader(name) => warn(Outcome::ForgedHeader, name, "The proxy must remove this header."),
            Self::UnknownHost(host) => {
                let hint = "To protect it, put its origin in sp.allowedReturnOrigins, within gateway.cookieDomain.";
                warn(Outcome::UnknownHost, host, hint)
            }
            Self::HeadersTooLarge(bytes) => {
                let hint = "Limit the groups with gateway.identity.passGroups, or raise gateway.headers.maxBytes.";
                warn(Outcome::HeadersTooLarge, &format!("{bytes} bytes"), hint)
            }
            Self::NotAllowed { rule, .. } => {
                tracing::info!(code = Outcome::NotAllowed.as_str(), rule, "request denied");
                Outcome::NotAllowed
            }
            Self::NoRule => Outcome::NoRule,
            Self::LoginNeeded { .. } => Outcome::LoginNeeded,
            Self::Unavailable(_) => Outcome::Unavailable,
        }
    }
}

fn allowed(headers: HeaderMap) -> Reply {
    let mut reply = Reply::default();
    *reply.headers_mut() = headers;
    reply.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    reply
}
