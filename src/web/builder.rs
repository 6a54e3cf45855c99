//! The options of the web layer.

use std::sync::Arc;
use std::time::Duration;

use super::choice::Choice;
use super::http::seal::Sealer;
use super::pending::Jar;
use super::routes::{PathOptions, Paths};
use super::{Failure, OnFailure, OnLogin, OnSessionStart, Reply, Saml, Shared, Store};
use crate::base::debug::debug_only;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::state::Authenticated;
use crate::settings::SettingsError;
use crate::store::{AsyncReplayStore, LogoutStore, MemoryStore};

const HOUR: Duration = Duration::from_secs(3600);

/// The options of a [`Saml`].
///
/// ```no_run
/// # use samlproof::web::Saml;
/// # fn build(sp: samlproof::ServiceProvider) -> Result<(), Box<dyn std::error::Error>> {
/// let saml = Saml::builder(sp)
///     .cookie_secrets([std::env::var("COOKIE_SECRET")?])
///     .session_lifetime(std::time::Duration::from_secs(3600))
///     .build()?;
/// # Ok(()) }
/// ```
#[must_use = "call `build`"]
pub struct SamlBuilder {
    sp: ServiceProvider,
    pub(super) choice: Choice,
    paths: PathOptions,
    sealer: Option<Result<Sealer, String>>,
    store: Option<Box<dyn Store>>,
    session_lifetime: Duration,
    allows_cross_site_frames: bool,
    on_login: Option<OnLogin>,
    on_failure: Option<OnFailure>,
    on_session_start: Option<OnSessionStart>,
}

impl SamlBuilder {
    pub(super) fn new(sp: ServiceProvider) -> Self {
        Self {
            sp,
            choice: Choice::default(),
            paths: PathOptions::default(),
            sealer: None,
            store: None,
            session_lifetime: 8 * HOUR,
            allows_cross_site_frames: false,
            on_login: None,
            on_failure: None,
            on_session_start: None,
        }
    }

    /// Where used messages and logouts are recorded. All nodes must share it.
    pub fn store(self, store: impl AsyncReplayStore + LogoutStore + 'static) -> Self {
        Self { store: Some(Box::new(store)), ..self }
    }

    /// The secrets for the cookies of pending logins and logouts, and for [sealed](super::StoredSessions::sealed)
    /// sessions. The first seals, and each opens.
    ///
    /// Each is random and has at least 32 bytes, like the output of `openssl rand -hex 32`. Without
    /// them, only this process can finish the logins that it starts.
    pub fn cookie_secrets(self, secrets: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self { sealer: Some(Sealer::new(secrets)), ..self }
    }

    /// How long a login lasts, unless the IdP grants less: 8 hours by default, and at most a year.
    ///
    /// An IdP's logouts are remembered for as long, so give all nodes the same value.
    pub fn session_lifetime(self, session_lifetime: Duration) -> Self {
        Self { session_lifetime, ..self }
    }

    /// The public path of the login route. By default it is `login`, beside the ACS.
    ///
    /// Like the other paths it may have a query, as in `/?sso`.
    pub fn login_path(mut self, path: impl Into<String>) -> Self {
        self.paths.login = Some(path.into());
        self
    }

    /// The public path of the logout route. By default it is `logout`, beside the ACS.
    pub fn logout_path(mut self, path: impl Into<String>) -> Self {
        self.paths.logout = Some(path.into());
        self
    }

    /// The public path of the metadata. By default it is `metadata`, beside the ACS.
    pub fn metadata_path(mut self, path: impl Into<String>) -> Self {
        self.paths.metadata = Some(path.into());
        self
    }

    /// The start of the public paths, such as `/app`, that a proxy or an outer router takes off.
    pub fn stripped_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.paths.prefix = prefix.into();
        self
    }

    /// Lets a login start inside a frame of another site. By default the frame shows a link that opens a tab.
    ///
    /// This works only if the IdP may be framed, the session cookie is `SameSite=None`, and the browser allows
    /// third-party cookies. Any site can then fill the browser with the cookies of pending logins.
    pub fn allow_cross_site_frames(self) -> Self {
        Self { allows_cross_site_frames: true, ..self }
    }

    /// Hands each login that has passed to `callback`, before a session starts.
    ///
    /// The callback gives the login back to let the user in, or gives a reply of its own, and then no
    /// session starts. So it can create an account, turn a user away, or set the application's own cookie.
    ///
    /// ```no_run
    /// # fn build(sp: samlproof::ServiceProvider) {
    /// samlproof::web::Saml::builder(sp).on_login(|login| async move {
    ///     if login.first_value("department") == Some("sales") {
    ///         return Ok(login);
    ///     }
    ///     let mut reply = http::Response::new("This is for the sales department.".to_owned());
    ///     *reply.status_mut() = http::StatusCode::FORBIDDEN;
    ///     Err(reply)
    /// });
    /// # }
    /// ```
    pub fn on_login<F>(self, callback: impl Fn(Authenticated) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Authenticated, Reply>> + Send + 'static,
    {
        Self { on_login: Some(Box::new(move |login| Box::pin(callback(login)))), ..self }
    }

    /// Shows each refusal and other [`Failure`] to `hook`, after logging it. What the hook returns
    /// takes the place of the error page.
    ///
    /// In production, show the browser no more than the [reference](Failure::reference).
    ///
    /// ```no_run
    /// # fn build(sp: samlproof::ServiceProvider) {
    /// // A replay is usually the Back button, so send the user home.
    /// samlproof::web::Saml::builder(sp).on_failure(|failure| match failure.code() {
    ///     "replayed" => http::Response::builder().status(303).header("location", "/").body(String::new()).ok(),
    ///     _ => None,
    /// });
    /// # }
    /// ```
    pub fn on_failure(self, hook: impl Fn(&Failure<'_>) -> Option<Reply> + Send + Sync + 'static) -> Self {
        Self { on_failure: Some(Box::new(hook)), ..self }
    }

    /// Calls `hook` once a login has become a session.
    #[cfg(feature = "gateway")]
    pub(crate) fn on_session_start(self, hook: impl Fn() + Send + Sync + 'static) -> Self {
        Self { on_session_start: Some(Box::new(hook)), ..self }
    }

    /// Checks the options.
    ///
    /// # Errors
    ///
    /// If the ACS is on plain HTTP and not on a loopback address, if two routes have one path and query, or if
    /// a secret, a path, the choice of IdP or the session lifetime is unfit.
    pub fn build(self) -> Result<Saml, SettingsError> {
        self.choice.check()?;
        super::back_channel::check(self.sp.settings())?;
        if self.session_lifetime.is_zero() || self.session_lifetime > 366 * 24 * HOUR {
            return Err(SettingsError::single("session_lifetime", "must be above zero, and at most a year"));
        }
        let has_random_secret = self.sealer.is_none();
        if self.store.is_some() && has_random_secret {
            tracing::warn!("SAML has a store but no cookie_secrets: a login that returns to another node will fail");
        }
        let sealer =
            self.sealer.unwrap_or_else(Sealer::random).map_err(|why| SettingsError::single("cookie_secrets", why))?;
        let paths = Paths::new(self.sp.settings(), self.paths)?;
        Ok(Saml(Arc::new(Shared {
            sp: self.sp,
            choice: self.choice,
            jar: Jar::new(&paths.origin, sealer.clone()),
            paths,
            sealer,
            has_random_secret,
            store: self.store.unwrap_or_else(|| Box::new(MemoryStore::new())),
            session_lifetime: self.session_lifetime,
            allows_cross_site_frames: self.allows_cross_site_frames,
            on_login: self.on_login,
            on_failure: self.on_failure,
            on_session_start: self.on_session_start,
        })))
    }
}

debug_only!(SamlBuilder, |it| sp: it.sp);
