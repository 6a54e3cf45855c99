//! The origins that the gateway protects, and its own public paths. All of it follows from the settings.

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_encode, utf8_percent_encode};

use super::Error;
use super::check::forwarded::Forwarded;
use super::config::GatewaySettings;
use crate::Settings;
use crate::base::url::Origin;
use crate::web::Route;
use crate::web::routes::{ACS_KEY, MAX_RETURN_BYTES, PathOptions, Paths};

/// What a URL cannot hold as it is.
pub(super) const NOT_IN_URL: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`').add(b'\\');

pub(super) struct Site {
    /// The ACS's origin.
    pub(super) home: Origin,
    /// The origins of `sp.allowedReturnOrigins` that the session's cookie reaches.
    others: Vec<Origin>,
    paths: Paths,
    pub(super) chooser_path: Option<String>,
    pub(super) jwks_path: Option<String>,
}

impl Site {
    pub(super) fn new(settings: &Settings, gateway: &GatewaySettings) -> Result<Self, Error> {
        let paths = Paths::new(settings, PathOptions::default())?;
        let home = paths.origin.clone();
        if !has_plain_host(&home) {
            return Err(Error::unusable(ACS_KEY, "needs a host of letters and digits"));
        }
        let is_plain = |path: &str| path.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte));
        if let Some((_, path)) = paths.served().find(|(_, path)| *path == "/" || !is_plain(path)) {
            let message = format!("the proxy cannot route {path:?} to the gateway; use a path such as /saml/acs");
            return Err(Error::unusable(ACS_KEY, message));
        }
        let folder = &paths.folder;
        let has_choice = gateway.entries.iter().any(|entry| !entry.is_main_section()) || gateway.federation.is_some();
        let reaches = |origin: &Origin| {
            let in_domain = |domain: &String| format!(".{}", origin.host).ends_with(&format!(".{domain}"));
            (origin.is_https || !home.is_https)
                && (origin.host == home.host || gateway.cookie_domain.as_ref().is_some_and(in_domain))
        };
        Ok(Self {
            others: settings.return_origins().iter().filter_map(|text| plain_origin(text)).filter(reaches).collect(),
            chooser_path: has_choice.then(|| format!("{folder}/choose")),
            jwks_path: gateway.jwt.is_some().then(|| format!("{folder}/jwks")),
            home,
            paths,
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
        let routes = self.paths.served().map(|(_, path)| path);
        let mut paths: Vec<_> = routes.chain(self.chooser_path.as_deref()).chain(self.jwks_path.as_deref()).collect();
        paths.sort_unstable();
        paths.dedup();
        paths
    }

    pub(super) fn url(&self, route: Route) -> &str {
        self.paths.url(route).unwrap_or("/")
    }

    pub(super) fn path(&self, route: Route) -> &str {
        self.paths.path(route).unwrap_or("/")
    }

    /// Where a login starts that ends at `target`, or at the front page if a browser could misread that.
    pub(super) fn login_url(&self, origin: &Origin, target: &[u8]) -> String {
        let start = if *origin == self.home { String::new() } else { origin.to_string() };
        let path = percent_encode(target, NOT_IN_URL).to_string();
        let is_fit = !path.starts_with("//") && start.len() + path.len() <= MAX_RETURN_BYTES;
        let back = start + if is_fit { &path } else { "/" };
        format!("{}?return_to={}", self.url(Route::Login), utf8_percent_encode(&back, NON_ALPHANUMERIC))
    }
}

/// Reads a URL that is nothing but an origin, and that is safe to write into a proxy's configuration.
pub(super) fn plain_origin(text: &str) -> Option<Origin> {
    Origin::parse(text).filter(has_plain_host)
}

/// Whether no character of the host means anything special to a proxy.
fn has_plain_host(origin: &Origin) -> bool {
    origin.host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_[]:".contains(&byte))
}
