//! Where the routes are. All of it follows from the settings, and nothing from a request's headers.

use std::collections::BTreeSet;

use http::Uri;

use crate::base::text::quoted;
use crate::base::url;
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
    Logout,
    /// The single logout service, which takes the IdP's requests and answers. It needs its URL in the settings.
    Sls,
    /// The SP's metadata.
    Metadata,
    /// Where the IdP posts logout requests over SOAP. It needs `sp.singleLogoutService.soapUrl`, and if that is the
    /// URL of [`Sls`](Self::Sls), that route takes them.
    SoapLogout,
}

pub(super) const ACS_KEY: &str = "sp.assertionConsumerService.url";

#[derive(Default)]
pub(super) struct PathOptions {
    pub(super) login: Option<String>,
    pub(super) logout: Option<String>,
    pub(super) metadata: Option<String>,
    pub(super) prefix: String,
}

pub(super) struct Paths {
    /// That of the ACS, where the cookies live.
    pub(super) origin: String,
    /// What public paths have ahead of those that the application sees.
    pub(super) prefix: String,
    /// Where the user goes when no return address is given.
    pub(super) home: String,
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
    pub(super) fn new(settings: &Settings, options: PathOptions) -> Result<Self, SettingsError> {
        let prefix = options.prefix.trim_end_matches('/').to_owned();
        let origin = url::origin(settings.acs_url()).unwrap_or_default();
        let mut paths = Self { home: format!("{prefix}/"), origin, prefix, endpoints: Vec::new() };

        let acs = path_and_query(settings.acs_url());
        let folder = split_query(&acs).0.trim_end_matches('/').rsplit_once('/').map_or("", |(folder, _)| folder);
        paths.add(Route::Acs, ACS_KEY, &acs)?;
        for other in settings.acs.iter().skip(1) {
            paths.add(Route::Acs, "sp.otherAssertionConsumerServices", &path_and_query(&other.url))?;
        }
        for (key, url) in [
            ("sp.singleLogoutService.url", settings.slo_url()),
            ("sp.singleLogoutService.responseUrl", settings.slo_response_url()),
        ] {
            url.map_or(Ok(()), |url| paths.add(Route::Sls, key, &path_and_query(url)))?;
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
    pub(super) fn served(&self) -> impl Iterator<Item = (Route, &str)> {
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

    pub(super) fn url(&self, route: Route) -> Option<&str> {
        self.endpoints.iter().find(|endpoint| endpoint.route == route).map(|endpoint| endpoint.url.as_str())
    }

    /// The public URL of the login route, with more parameters.
    pub(super) fn login_url<'a>(&self, parameters: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
        with_parameters(self.url(Route::Login).unwrap_or_default(), parameters)
    }

    fn at(&self, path: &str) -> impl Iterator<Item = &Endpoint> {
        self.endpoints.iter().filter(move |endpoint| endpoint.path == path)
    }
}

/// `url`, which has no fragment, with `parameters` added to any query that it has.
pub(super) fn with_parameters<'a>(url: &str, parameters: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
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
