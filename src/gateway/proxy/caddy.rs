//! Caddy, with `forward_auth`.

use super::{Plan, lines};
use crate::gateway::check::{ALLOWED_HEADER, CACHE_HEADER};
use crate::gateway::server::routes::CHECK_CADDY;

pub(super) fn render(plan: &Plan<'_>) -> String {
    let Plan { origin, upstream, idle_milliseconds, .. } = plan;
    let gateway = plan.gateway_socket();
    let authority = origin.authority();
    let transport = format!("transport http {{\n\t\t\t\tkeepalive {idle_milliseconds}ms\n\t\t\t}}");
    let bind = lines(origin.loopback(), |ip| {
        format!("\tbind {}", if ip.is_ipv6() { format!("[{ip}]") } else { ip.to_string() })
    });
    let tls = lines(plan.tls, |(certificate, key)| format!("\ttls \"{certificate}\" \"{key}\""));
    let mut own_matcher = String::new();
    let mut own = String::new();
    if !plan.own_paths.is_empty() {
        own_matcher = format!("\t@samlproof path {}\n", plan.own_paths.join(" "));
        own = format!("\t\treverse_proxy @samlproof {gateway} {{\n\t\t\t{transport}\n\t\t}}\n\n");
    }
    let others = plan.spellings(&["-", "_", "."]).into_iter().filter(|name| !name.starts_with("Remote"));
    let removed = lines(others, |name| format!("\t\trequest_header -{name}"));
    let copied = plan.identity_headers.join(" ");
    let restored =
        lines(&plan.identity_headers, |name| format!("\t\t\theader_up {name} {{http.request.header.{name}}}"));
    format!(
        "# It is a site of a Caddyfile.

{origin} {{
{bind}{tls}{own_matcher}\t@websocket header_regexp Upgrade (?i)^websocket$
\t@no_websocket not header_regexp Upgrade (?i)^websocket$
\t@protected header_regexp {CACHE_HEADER} no-
\t@unchecked not header {ALLOWED_HEADER} yes

\troute {{
{own}\t\t# No header of the client's may pass for one of the gateway's.
\t\trequest_header -Remote*
\t\trequest_header -{ALLOWED_HEADER}
\t\trequest_header -{CACHE_HEADER}
{removed}
\t\t# Only a WebSocket is upgraded. Another protocol could carry requests that are never checked.
\t\trequest_header @websocket Upgrade websocket
\t\trequest_header @no_websocket -Upgrade

\t\tforward_auth {gateway} {{
\t\t\turi {CHECK_CADDY}?
\t\t\t# Rules go by this, and behind a trusted proxy Caddy would pass on the client's.
\t\t\theader_up X-Forwarded-Host {authority}
\t\t\tcopy_headers {copied} {ALLOWED_HEADER} {CACHE_HEADER}
\t\t\t{transport}
\t\t}}
\t\t# Only the gateway's own yes counts.
\t\trespond @unchecked 502

\t\t# Keeps protected pages out of the browser's cache.
\t\theader @protected +Cache-Control {{http.request.header.{CACHE_HEADER}}}

\t\t# Set again, since a client's Connection header can name them for removal.
\t\treverse_proxy {upstream} {{
{restored}\t\t\theader_up X-Forwarded-Host {authority}
\t\t}}
\t}}
}}"
    )
}
