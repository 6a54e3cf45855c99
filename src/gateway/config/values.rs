//! The `gateway` section of a settings file, as checked values. `docs/gateway.md` describes each key.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use zeroize::Zeroizing;

use super::{Entry, MainIdp};
use crate::base::debug::debug_only;
use crate::fetch::Source;
use crate::settings::{Idp, Problem};

/// What [`Settings::gateway`](crate::Settings::gateway) gives: all of the section but its [`Storage`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GatewaySettings {
    /// The listeners and their limits.
    pub server: ServerSettings,
    /// `cookieDomain`, in lower case and with no leading dot.
    pub cookie_domain: Option<String>,
    /// `sessionLifetime`.
    pub session_lifetime: Duration,
    /// `sessionIdleTimeout`.
    pub session_idle_timeout: Duration,
    /// `clearSiteData`.
    pub clear_site_data: bool,
    /// `maxSessionsPerUser`.
    pub max_sessions_per_user: u32,
    /// `rules`. There is at least one.
    pub rules: Vec<Rule>,
    /// `identity`.
    pub identity: IdentitySettings,
    /// `headers`.
    pub headers: HeaderSettings,
    /// `jwt`, if that section is there.
    pub jwt: Option<JwtSettings>,
    /// `idps`: those beside the IdP of the settings.
    pub idps: Vec<Idp>,
    /// The `validUntil` of each `metadataFile`, by the key of its IdP. From then on that IdP does not load.
    pub metadata_file_ends: Vec<(String, SystemTime)>,
    /// `federation`, which is not fetched yet.
    pub federation: Option<Source>,
    /// `federation.entityIds`. `None` admits every member.
    pub federation_members: Option<Vec<String>>,
    /// What deserves a look, though it did not stop the section from loading.
    pub warnings: Vec<Problem>,
    /// Like `warnings`, for what may well be meant.
    pub(crate) notes: Vec<Problem>,
    pub(crate) entries: Vec<Entry>,
    pub(crate) main_idp: MainIdp,
    pub(crate) federation_fingerprint: String,
}

/// The listeners and their limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ServerSettings {
    /// `listen`.
    pub listen: SocketAddr,
    /// `adminListen`.
    pub admin_listen: SocketAddr,
    /// `clientTimeout`.
    pub client_timeout: Duration,
    /// `drainDelay`.
    pub drain_delay: Duration,
    /// `drainTimeout`.
    pub drain_timeout: Duration,
    /// `maxConnections`.
    pub max_connections: u32,
    /// `maxConcurrentLogins`.
    pub max_concurrent_logins: u32,
}

/// Where sessions are kept, and the secrets. `Debug` shows neither the store's URL nor a secret.
#[derive(Clone)]
#[non_exhaustive]
pub struct Storage {
    /// `dataDir`, joined to the folder of the settings file.
    pub data_dir: PathBuf,
    /// `store`.
    pub store: Option<Zeroizing<String>>,
    /// `cookieSecret`, each of at least 32 bytes. The first seals, and each opens.
    pub cookie_secrets: Vec<Zeroizing<Vec<u8>>>,
}

debug_only!(Storage, |it| data_dir: it.data_dir);

/// Which requests a rule is for, and whom it lets in. An empty list sets no condition.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Rule {
    /// `host`, in lower case. One may start with `*.`.
    pub hosts: Vec<String>,
    /// `path`, with no slash at the end unless it is the root.
    pub path: String,
    /// `methods`, in upper case. With `GET` comes `HEAD`.
    pub methods: Vec<String>,
    /// `public`.
    pub public: bool,
    /// `idp`, as keys. A rule on groups or attributes that names none has the key of the main IdP.
    pub idps: Vec<String>,
    /// `groups`, of which the user needs one.
    pub groups: Vec<String>,
    /// `attributes`. For each name the user needs one of the values.
    pub attributes: Vec<(String, Vec<String>)>,
}

impl Rule {
    /// Whether it asks for something that only an IdP can say of a user.
    pub(crate) fn has_conditions(&self) -> bool {
        !self.groups.is_empty() || !self.attributes.is_empty()
    }
}

/// Where in an assertion the facts about a user come from. `None` stands for the well-known attributes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IdentitySettings {
    /// `user`.
    pub user: UserSource,
    /// `email`.
    pub email: Option<String>,
    /// `name`.
    pub name: Option<String>,
    /// `groups`.
    pub groups: Option<String>,
    /// `passGroups`. `None` passes all.
    pub pass_groups: Option<Vec<String>>,
    /// `qualify`.
    pub qualify: bool,
}

/// What names a user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UserSource {
    /// The NameID.
    NameId,
    /// The e-mail address.
    Email,
    /// The first value of the attribute with this name.
    Attribute(String),
}

/// The headers that the application gets. Their names have only letters, digits and hyphens, and all differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HeaderSettings {
    /// `user`.
    pub user: String,
    /// `email`.
    pub email: String,
    /// `name`.
    pub name: String,
    /// `groups`.
    pub groups: String,
    /// `idp`.
    pub idp: String,
    /// `attributes`: each header with the name of its attribute.
    pub attributes: Vec<(String, String)>,
    /// Whether `encoding` is `"utf-8"`.
    pub utf8: bool,
    /// `maxBytes`.
    pub max_bytes: u32,
}

impl HeaderSettings {
    /// The default names of the headers for the user, e-mail address, name, groups and IdP.
    pub const DEFAULT_NAMES: [&str; 5] = ["Remote-User", "Remote-Email", "Remote-Name", "Remote-Groups", "Remote-Idp"];
}

/// The token that the application gets.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JwtSettings {
    /// `header`.
    pub header: String,
    /// `audience`. `None` stands for the origin of the request.
    pub audience: Option<String>,
    /// `lifetime`, of at least a second.
    pub lifetime: Duration,
    /// `keyRotation`, which is no shorter than the lifetime.
    pub key_rotation: Duration,
}
