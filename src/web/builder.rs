//! The options of the web layer.

use std::sync::Arc;
use std::time::Duration;

use http::HeaderMap;

use super::choice::Choice;
use super::http::seal::Sealer;
use super::jar::Jar;
use super::routes::{PathOptions, Paths};
use super::session::MAX_LIFETIME;
use super::{
    Failure, LoginGate, LogoutEvent, OnFailure, OnLogin, OnLogout, OnSessionStart, Reply, Saml, Shared, Store,
    UserKeyOf,
};
use crate::base::debug::debug_only;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::state::Authenticated;
use crate::settings::SettingsError;
use crate::store::{AsyncReplayStore, LogoutStore, MemoryStore, UserKey};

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

impl SamlBuilder {
    pub(super) fn new(sp: ServiceProvider) -> Self {
        Self {
            sp,
            choice: Choice::default(),
            paths: PathOptions::default(),
            sealer: None,
            store: None,
            session_lifetime: 8 * HOUR,
            user_key: Box::new(|user| Some(UserKey::new(user.idp(), user.name_id()?.value()))),
            after_logout: None,
            clears_site_data: false,
            #[cfg(feature = "axum")]
            keeps_cache_headers: false,
            allows_cross_site_frames: false,
            on_logout: None,
            on_login: None,
            on_failure: None,
            on_session_start: None,
            login_gate: None,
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
    /// Give all nodes the same value.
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

    /// Where a logout without `return_to` ends, in place of the page "You are logged out". It must need no login.
    pub fn after_logout(self, address: impl Into<String>) -> Self {
        Self { after_logout: Some(address.into()), ..self }
    }

    /// Has the browser drop its cookies and storage at a logout, and before another user logs in there.
    ///
    /// This is for an application with cookies of its own that stand for the user. It takes the cookies of the whole
    /// site, such as all of `example.com`. A login that follows another user's starts over, and loses any
    /// [options](Saml::start_login). [The manual](crate::manual::sessions) has the details.
    pub fn clear_site_data(self) -> Self {
        Self { clears_site_data: true, ..self }
    }

    /// Leaves `Cache-Control` to the handlers that take a [`User`](super::User).
    ///
    /// By default their answers get `no-store`, so that the browser cannot show them after the logout.
    #[cfg(feature = "axum")]
    pub fn keep_cache_headers(self) -> Self {
        Self { keeps_cache_headers: true, ..self }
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

    /// Tells `hook` of each logout, by the user or by the IdP. The headers that it returns go into the reply.
    ///
    /// It can remove the application's own cookies, or close the user's WebSockets. It is called whether or not the
    /// store could record the logout, and so it may be called again if the IdP tries again. It is not called when a
    /// session expires, or for [`Saml::end_all_sessions`].
    ///
    /// ```no_run
    /// # fn build(sp: samlproof::ServiceProvider) {
    /// use http::{HeaderMap, HeaderValue, header::SET_COOKIE};
    ///
    /// samlproof::web::Saml::builder(sp).on_logout(async |_| {
    ///     HeaderMap::from_iter([(SET_COOKIE, HeaderValue::from_static("cart=; Path=/; Max-Age=0"))])
    /// });
    /// # }
    /// ```
    pub fn on_logout<F>(self, hook: impl Fn(LogoutEvent) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = HeaderMap> + Send + 'static,
    {
        Self { on_logout: Some(Box::new(move |event| Box::pin(hook(event)))), ..self }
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

    /// Lets something else than the NameID say who a user is.
    #[cfg(feature = "gateway")]
    pub(crate) fn user_key(self, key: impl Fn(&crate::Identity) -> Option<UserKey> + Send + Sync + 'static) -> Self {
        Self { user_key: Box::new(key), ..self }
    }

    /// Lets `gate` refuse a login that meets every rule, before it takes room in the store.
    #[cfg(feature = "gateway")]
    pub(crate) fn login_gate(self, gate: LoginGate) -> Self {
        Self { login_gate: Some(gate), ..self }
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
        if self.session_lifetime.is_zero() || self.session_lifetime > MAX_LIFETIME {
            return Err(SettingsError::single("session_lifetime", "must be above zero, and at most a year"));
        }
        let has_random_secret = self.sealer.is_none();
        if self.store.is_some() && has_random_secret {
            tracing::warn!("SAML has a store but no cookie_secrets: a login that returns to another node will fail");
        }
        let sealer =
            self.sealer.unwrap_or_else(Sealer::random).map_err(|why| SettingsError::single("cookie_secrets", why))?;
        let paths = Paths::new(self.sp.settings(), self.paths)?;
        let after_logout = self.after_logout.map(|address| self.sp.return_address(&address)).transpose();
        let after_logout = after_logout.map_err(|error| SettingsError::single("after_logout", error))?;
        Ok(Saml(Arc::new(Shared {
            jar: Jar::new(&paths.origin, self.sp.settings().entity_id(), sealer.clone()),
            sp: self.sp,
            choice: self.choice,
            paths,
            sealer,
            has_random_secret,
            store: self.store.unwrap_or_else(|| Box::new(MemoryStore::new())),
            session_lifetime: self.session_lifetime,
            latest_end: Default::default(),
            user_key: self.user_key,
            after_logout,
            clears_site_data: self.clears_site_data,
            #[cfg(feature = "axum")]
            keeps_cache_headers: self.keeps_cache_headers,
            on_logout: self.on_logout,
            allows_cross_site_frames: self.allows_cross_site_frames,
            on_login: self.on_login,
            on_failure: self.on_failure,
            on_session_start: self.on_session_start,
            login_gate: self.login_gate,
        })))
    }
}

debug_only!(SamlBuilder, |it| sp: it.sp);
