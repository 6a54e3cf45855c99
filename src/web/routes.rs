//! Where the routes are. All of it follows from the settings, and nothing from a request's headers.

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
    /// The assertion consumer service, to which the IdP posts its response.
    Acs,
    /// A POST from the application's own pages logs out, and a GET asks first. The query may have `return_to`.
    Logout,
    /// The single logout service, which takes the IdP's requests and answers. It needs its URL in the settings.
    Sls,
    /// The SP's metadata.
    Metadata,
}

pub(super) const ACS_KEY: &str = "sp.assertionConsumerService.url";
const SLS_KEY: &str = "sp.singleLogoutService.url";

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
    pub(super) login_url: String,
    /// Where the user goes when no return address is given.
    pub(super) home: String,
    served: Vec<(Route, String)>,
}

impl Paths {
    pub(super) fn new(settings: &Settings, options: PathOptions) -> Result<Self, SettingsError> {
        let prefix = options.prefix.trim_end_matches('/').to_owned();
        let acs = path_of(settings.acs_url());
        let folder = acs.trim_end_matches('/').rsplit_once('/').map_or("", |(folder, _)| folder).to_owned();
        let beside = |path: Option<String>, name: &str| path.unwrap_or_else(|| format!("{folder}/{name}"));
        let login = beside(options.login, "login");

        let mut public = vec![(Route::Acs, ACS_KEY, acs)];
        public.extend(settings.slo_url().map(|url| (Route::Sls, SLS_KEY, path_of(url))));
        let answers = settings.slo_response_url().map(path_of);
        let answers = answers.filter(|path| Some(path) != settings.slo_url().map(path_of).as_ref());
        public.extend(answers.map(|path| (Route::Sls, "sp.singleLogoutService.responseUrl", path)));
        public.push((Route::Login, "login_path", login.clone()));
        public.push((Route::Logout, "logout_path", beside(options.logout, "logout")));
        public.push((Route::Metadata, "metadata_path", beside(options.metadata, "metadata")));

        let mut served: Vec<(Route, String)> = Vec::new();
        for (route, key, path) in public {
            let problem = |what: String| SettingsError::single(key, format!("the path {} {what}", quoted(&path)));
            let inner = path.strip_prefix(&prefix).filter(|inner| inner.starts_with('/'));
            let inner = inner.ok_or_else(|| problem(format!("must start with {}", quoted(&format!("{prefix}/")))))?;
            if !is_literal(&path) {
                return Err(problem("cannot be a route; use letters, digits, \"/\" and \"-._~\"".into()));
            }
            if let Some((other, _)) = served.iter().find(|other| other.1 == inner) {
                return Err(problem(format!("is taken by the route {other:?}; choose another")));
            }
            served.push((route, inner.into()));
        }
        let origin = url::origin(settings.acs_url()).unwrap_or_default();
        Ok(Self { login_url: format!("{origin}{login}"), home: format!("{prefix}/"), origin, prefix, served })
    }

    pub(super) fn served(&self) -> impl Iterator<Item = (Route, &str)> {
        self.served.iter().map(|(route, path)| (*route, path.as_str()))
    }
}

fn path_of(url: &str) -> String {
    url::ascii(url).parse::<Uri>().map(|uri| uri.path().to_owned()).unwrap_or_default()
}

/// Whether routers take `path` for itself and not for a pattern, and browsers for a path on this site.
fn is_literal(path: &str) -> bool {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~%:@+,;=".contains(&byte);
    path.starts_with('/') && path.bytes().all(plain) && !path.contains("/:") && !path.contains("//")
}
