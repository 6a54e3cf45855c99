//! Where the routes are, and where a user may be sent afterwards.
//!
//! All of it follows from the settings, and nothing from a request's headers.

use std::collections::BTreeSet;

use http::request::Parts;
use http::{Method, Uri};

use super::Saml;
use super::failure::Cause;
use super::http::request::Fields;
use crate::base::text::quoted;
use crate::base::url::{self, Origin};
use crate::settings::{Settings, SettingsError};

/// One of the routes that [`Saml`](super::Saml) serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Route {
    /// A GET starts a login. The query may have `return_to`, and with [many IdPs](super::SamlBuilder::idps) `idp`
    /// or `entityID`.
    Login,
    /// The assertion consumer service, to which the browser brings the IdP's response, or an artifact for it.
    Acs,
    /// A POST from the application's own pages logs out, and a GET asks first. The query may have `return_to`.
    /// Without it, the logout ends on a page of this route that says how far it went.
    Logout,
    /// The single logout service, which takes the IdP's requests and answers. It needs its URL in the settings.
    Sls,
    /// The SP's metadata.
    Metadata,
    /// Where the IdP posts logout requests over SOAP. It needs `sp.singleLogoutService.soapUrl`, and if that is the
    /// URL of [`Sls`](Self::Sls), that route takes them.
    SoapLogout,
}

pub(crate) const ACS_KEY: &str = "sp.assertionConsumerService.url";

/// The longest return address. With the rest of a pending request it fills most of a cookie.
pub(crate) const MAX_RETURN_BYTES: usize = 2048;

#[derive(Default)]
pub(crate) struct PathOptions {
    pub(super) login: Option<String>,
    pub(super) logout: Option<String>,
    pub(super) metadata: Option<String>,
    pub(super) prefix: String,
}

pub(crate) struct Paths {
    /// That of the ACS, where the cookies live.
    pub(crate) origin: Origin,
    /// What public paths have ahead of those that the application sees.
    pub(super) prefix: String,
    /// Where the user goes when no return address is given.
    pub(super) home: String,
    /// The public path that the ACS is in, with no slash at its end. The other routes are there by default.
    #[cfg_attr(not(feature = "gateway"), expect(dead_code, reason = "the gateway puts its own pages there"))]
    pub(crate) folder: String,
    endpoints: Vec<Endpoint>,
}

/// One place at which a route is served.
struct Endpoint {
    route: Route,
    /// The public URL.
    url: String,
    /// The path as the application sees it.
    path: String,
    /// The parameters that a request for the route has, such as `acs` in `/?acs`.
    query: BTreeSet<(String, String)>,
}

impl Paths {
    pub(crate) fn new(settings: &Settings, options: PathOptions) -> Result<Self, SettingsError> {
        let origin = Origin::of(settings.acs_url()).filter(|origin| origin.is_https || origin.loopback().is_some());
        let origin = origin.ok_or_else(|| {
            let why = "must be HTTPS, or browsers drop the cookie of a pending login; plain HTTP works on localhost";
            SettingsError::single(ACS_KEY, why)
        })?;
        let prefix = options.prefix.trim_end_matches('/').to_owned();
        let acs = path_and_query(settings.acs_url());
        let folder = split_query(&acs).0.trim_end_matches('/').rsplit_once('/').map_or("", |(folder, _)| folder);
        let mut paths =
            Self { home: format!("{prefix}/"), origin, prefix, folder: folder.into(), endpoints: Vec::new() };

        paths.add(Route::Acs, ACS_KEY, &acs)?;
        for other in settings.acs().skip(1) {
            paths.add(Route::Acs, "sp.otherAssertionConsumerServices", &path_and_query(&other.url))?;
        }
        for (key, url) in [
            ("sp.singleLogoutService.url", settings.slo_url()),
            ("sp.singleLogoutService.responseUrl", settings.slo_response_url()),
        ] {
            if let Some(url) = url {
                paths.add(Route::Sls, key, &path_and_query(url))?;
            }
        }
        let over_soap = settings.slo_soap_url().map(path_and_query);
        if let Some(path) = over_soap.filter(|path| settings.slo_url().map(path_and_query).as_ref() != Some(path)) {
            paths.add(Route::SoapLogout, "sp.singleLogoutService.soapUrl", &path)?;
        }
        for (route, name, path) in [
            (Route::Login, "login", options.login),
            (Route::Logout, "logout", options.logout),
            (Route::Metadata, "metadata", options.metadata),
        ] {
            paths.add(route, &format!("{name}_path"), &path.unwrap_or_else(|| format!("{folder}/{name}")))?;
        }
        Ok(paths)
    }

    /// `public` is a path that may have a query, and `key` the setting that it comes from.
    fn add(&mut self, route: Route, key: &str, public: &str) -> Result<(), SettingsError> {
        let problem = |what: String| SettingsError::single(key, format!("the path {} {what}", quoted(public)));
        let (path, query) = split_query(public);
        let inner = path.strip_prefix(&self.prefix).filter(|inner| inner.starts_with('/'));
        let inner = inner.ok_or_else(|| problem(format!("must start with {}", quoted(&self.home))))?;
        if !is_literal(path) || query.contains('#') || url::ascii(query) != query {
            return Err(problem("cannot be a route; use letters, digits, \"/\" and \"-._~\"".into()));
        }
        let query = form_urlencoded::parse(query.as_bytes()).into_owned().collect();
        if let Some(other) = self.at(inner).find(|other| other.route != route && other.query == query) {
            return Err(problem(format!("is taken by the route {:?}; choose another", other.route)));
        }
        self.endpoints.push(Endpoint { route, url: format!("{}{public}", self.origin), path: inner.into(), query });
        Ok(())
    }

    /// Each path once, with the first route that is served there.
    pub(crate) fn served(&self) -> impl Iterator<Item = (Route, &str)> {
        let mut seen = BTreeSet::new();
        self.endpoints.iter().map(|each| (each.route, each.path.as_str())).filter(move |(_, path)| seen.insert(*path))
    }

    /// The route with this path whose parameters are all in the query. The one with the most of them wins.
    pub(super) fn find(&self, uri: &Uri) -> Option<Route> {
        let given = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
        let is_given = |(name, value): &(String, String)| given.into_iter().any(|it| it.0 == *name && it.1 == *value);
        let matching = self.at(uri.path()).filter(|endpoint| endpoint.query.iter().all(is_given));
        matching.max_by_key(|endpoint| endpoint.query.len()).map(|endpoint| endpoint.route)
    }

    /// Whether several routes have this path, so that the query decides between them.
    pub(super) fn is_shared(&self, path: &str) -> bool {
        self.at(path).any(|one| self.at(path).any(|other| one.route != other.route))
    }

    /// Whether a route has a query at this path, which it may share with a page of the application.
    #[cfg(feature = "axum")]
    pub(super) fn has_query(&self, path: &str) -> bool {
        self.at(path).any(|endpoint| !endpoint.query.is_empty())
    }

    pub(crate) fn url(&self, route: Route) -> Option<&str> {
        self.endpoints.iter().find(|endpoint| endpoint.route == route).map(|endpoint| endpoint.url.as_str())
    }

    #[cfg(feature = "gateway")]
    pub(crate) fn path(&self, route: Route) -> Option<&str> {
        self.endpoints.iter().find(|endpoint| endpoint.route == route).map(|endpoint| endpoint.path.as_str())
    }

    /// The public URL of the login route, with more parameters.
    pub(crate) fn login_url<'a>(&self, parameters: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
        with_parameters(self.url(Route::Login).unwrap_or_default(), parameters)
    }

    fn at(&self, path: &str) -> impl Iterator<Item = &Endpoint> {
        self.endpoints.iter().filter(move |endpoint| endpoint.path == path)
    }
}

/// The public path and query of a request, from an adapter whose router shortens the request's own URI.
#[derive(Clone)]
#[cfg_attr(not(feature = "axum"), allow(dead_code, reason = "only the axum adapter sets it"))]
pub(super) struct PublicAddress(pub(super) String);

impl Saml {
    /// Where the query wants the user to go afterwards, or else home.
    pub(super) fn return_to(&self, request: &Parts) -> Result<String, Cause> {
        Ok(self.given_return_address(request)?.unwrap_or_else(|| self.0.paths.home.clone()))
    }

    /// Where the query wants the user to go afterwards, if it says.
    pub(super) fn given_return_address(&self, request: &Parts) -> Result<Option<String>, Cause> {
        let Some(address) = Fields::of_query(request).get("return_to") else { return Ok(None) };
        // Proxies and discovery services encode a value that is encoded already. It then has no slash left.
        let address = if address.contains('/') {
            address.as_str().into()
        } else {
            percent_encoding::percent_decode_str(&address).decode_utf8_lossy()
        };
        // The address stays out of the log: a link may hold personal data.
        self.allowed_return_address(&address).map(Some).ok_or_else(|| {
            Cause::Invalid(format!(
                "return_to must be a local path or on sp.allowedReturnOrigins, in at most {MAX_RETURN_BYTES} bytes"
            ))
        })
    }

    /// The address of the page that `request` asks for. The way back is a GET, so it cannot repeat a form's POST.
    pub(super) fn way_back(&self, request: &Parts) -> Option<String> {
        let here = request.uri.path_and_query().filter(|_| request.method == Method::GET)?;
        match request.extensions.get() {
            Some(PublicAddress(address)) => self.allowed_return_address(address),
            None => self.allowed_return_address(&format!("{}{here}", self.0.paths.prefix)),
        }
    }

    fn allowed_return_address(&self, address: &str) -> Option<String> {
        self.0.sp.return_address(address).ok().filter(|address| address.len() <= MAX_RETURN_BYTES)
    }
}

/// `url`, which has no fragment, with `parameters` added to any query that it has.
pub(crate) fn with_parameters<'a>(url: &str, parameters: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    match form_urlencoded::Serializer::new(String::new()).extend_pairs(parameters).finish() {
        query if query.is_empty() => url.into(),
        query => format!("{url}{}{query}", if url.contains('?') { '&' } else { '?' }),
    }
}

fn path_and_query(url: &str) -> String {
    let Ok(uri) = url::ascii(url).parse::<Uri>() else { return String::new() };
    uri.query().map_or_else(|| uri.path().into(), |query| format!("{}?{query}", uri.path()))
}

fn split_query(address: &str) -> (&str, &str) {
    address.split_once('?').unwrap_or((address, ""))
}

/// Whether routers take `path` for itself and not for a pattern, and browsers for a path on this site.
fn is_literal(path: &str) -> bool {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~%:@+,;=".contains(&byte);
    path.starts_with('/') && path.bytes().all(plain) && !path.contains("/:") && !path.contains("//")
}
