//! What `samlproof init --gateway` adds.

use crate::base::url;
use crate::cli::Failure;

pub(in crate::cli) const SECTION: &str = r#"
[gateway]
listen = "127.0.0.1:4180"
adminListen = "127.0.0.1:4181"
# The sessions and their secret. Keep the folder out of version control.
dataDir = "data"
# At a logout, and before another user logs in, the browser drops the application's own cookies and storage, so that its
# session does not pass to the next user. That takes the cookies of the whole site, such as all of example.com.
clearSiteData = true

# The most specific path wins, and a path with no rule is refused.
[[gateway.rules]]
path = "/" # anyone who is logged in

# [[gateway.rules]]
# path = "/admin"
# groups = ["admins"]

# [[gateway.rules]]
# path = "/assets"
# public = true
"#;

pub(in crate::cli) fn check_url(base: &str) -> Result<(), Failure> {
    if url::Origin::of(base).is_some_and(|origin| origin.is_https || origin.loopback().is_some()) {
        return Ok(());
    }
    let hint = "Give the site's https URL, or try it on http://localhost:8080.";
    Err(Failure::usage("browsers drop the cookie of a login over plain HTTP, except on this machine", hint))
}

/// What follows the step at the IdP.
pub(in crate::cli) fn steps(base: &str, settings: &str) -> String {
    format!(
        "2. Print your proxy's configuration (nginx, caddy or traefik), with your application's address:\n\n     \
         samlproof proxy-config caddy --settings {settings} --upstream http://127.0.0.1:3000 > Caddyfile\n\n\
         3. Start the gateway and the proxy, open {base}/ and log in:\n\n     \
         samlproof serve --settings {settings}\n     \
         caddy run"
    )
}
