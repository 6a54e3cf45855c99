//! The origins that the gateway protects, and its own public paths. All of it follows from the settings.

use http::Uri;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_encode, utf8_percent_encode};

use super::Error;
use super::forwarded::Forwarded;
use super::origin::Origin;
use crate::settings::gateway::GatewaySettings;
use crate::web::{Route, Saml};
use crate::{ServiceProvider, Settings};

const ACS_KEY: &str = "sp.assertionConsumerService.url";
/// The longest return address that the login route takes.
const RETURN_BYTES: usize = 2048;
/// What a URL cannot hold as it is.
const NOT_IN_URL: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`').add(b'\\');

pub(super) struct Site {
    /// The ACS's origin.
    pub(super) home: Origin,
    /// The origins of `sp.allowedReturnOrigins` that the session's cookie reaches.
    others: Vec<Origin>,
    routes: Vec<(Route, String)>,
    pub(super) chooser_path: Option<String>,
    pub(super) jwks_path: Option<String>,
}

impl Site {
    pub(super) fn new(settings: &Settings, gateway: &GatewaySettings) -> Result<Self, Error> {
        let acs: Uri = settings.acs_url().parse().unwrap_or_default();
        let home = Origin::of(&acs).ok_or_else(|| Error::unusable(ACS_KEY, "needs a host of letters and digits"))?;
        let saml = Saml::new(ServiceProvider::new(settings.clone()))?;
        let routes: Vec<_> = saml.routes().map(|(route, path)| (route, path.to_owned())).collect();
        let is_plain = |path: &str| path.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte));
        if let Some((_, path)) = routes.iter().find(|(_, path)| path == "/" || !is_plain(path)) {
            let message = format!("the proxy cannot route {path:?} to the gateway; use a path such as /saml/acs");
            return Err(Error::unusable(ACS_KEY, message));
        }
        let folder = acs.path().trim_end_matches('/').rsplit_once('/').map_or("", |(folder, _)| folder);
        let has_choice = !gateway.idps.is_empty() || gateway.federation.is_some();
        let reaches = |origin: &Origin| {
            let in_domain = |domain: &String| format!(".{}", origin.host).ends_with(&format!(".{domain}"));
            (origin.is_https || !home.is_https)
                && (origin.host == home.host || gateway.cookie_domain.as_ref().is_some_and(in_domain))
        };
        Ok(Self {
            others: settings.return_origins().iter().filter_map(|text| Origin::parse(text)).filter(reaches).collect(),
            chooser_path: has_choice.then(|| format!("{folder}/choose")),
            jwks_path: gateway.jwt.is_some().then(|| format!("{folder}/jwks")),
            home,
            routes,
        })
    }

    pub(super) fn origins(&self) -> impl Iterator<Item = &Origin> {
        [&self.home].into_iter().chain(&self.others)
    }

    /// The origin that a request is for. A port that the settings lack is that of a proxy further out.
    pub(super) fn origin_of(&self, request: &Forwarded<'_>) -> Option<&Origin> {
        let on_host = || self.origins().filter(|origin| origin.host == request.host);
        let has_port =
            |origin: &&Origin| request.port.map_or([80, 443].contains(&origin.port), |port| port == origin.port);
        on_host().find(has_port).or_else(|| on_host().next())
    }

    /// Every path that the proxy is to pass to the gateway, each once.
    pub(super) fn own_paths(&self) -> Vec<&str> {
        let routes = self.routes.iter().map(|(_, path)| path);
        let mut paths: Vec<_> = routes.chain(&self.chooser_path).chain(&self.jwks_path).map(String::as_str).collect();
        paths.sort_unstable();
        paths.dedup();
        paths
    }

    pub(super) fn url(&self, route: Route) -> String {
        let path = self.routes.iter().find(|served| served.0 == route).map_or("/", |(_, path)| path);
        format!("{}{path}", self.home)
    }

    /// Where a login starts that ends at `target`, or at the front page if a browser could misread that.
    pub(super) fn login_url(&self, origin: &Origin, target: &[u8]) -> String {
        let start = if *origin == self.home { String::new() } else { origin.to_string() };
        let path = percent_encode(target, NOT_IN_URL).to_string();
        let is_fit = !path.starts_with("//") && start.len() + path.len() <= RETURN_BYTES;
        let back = start + if is_fit { &path } else { "/" };
        format!("{}?return_to={}", self.url(Route::Login), utf8_percent_encode(&back, NON_ALPHANUMERIC))
    }
}
