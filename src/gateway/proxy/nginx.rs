//! nginx, with `auth_request`.

use std::net::SocketAddr;

use super::{Plan, lines};
use crate::gateway::server::routes::{CHECK_NGINX, EXPLAIN_NGINX};

pub(super) fn render(plan: &Plan<'_>) -> String {
    let Plan { id, origin, upstream, idle_milliseconds, body_bytes, .. } = plan;
    let gateway = plan.gateway_socket();
    let host = &origin.host;
    let authority = origin.authority();
    let scheme = origin.scheme();
    let listen = listen(plan);
    let upstream_tls = upstream_tls(plan);
    let buffer = plan.header_bytes.div_ceil(1024) + 4;
    let identity = lines(plan.identity_headers.iter().enumerate(), |(index, name)| {
        let variable = name.to_ascii_lowercase().replace('-', "_");
        format!(
            "    auth_request_set $samlproof_{index} $upstream_http_{variable};\n    \
             proxy_set_header {name} $samlproof_{index};"
        )
    });
    let others = plan.removed_headers.iter().filter(|name| !plan.identity_headers.contains(name));
    let cleared = lines(others, |name| format!("    proxy_set_header {name} \"\";"));
    let removed = lines(&plan.removed_headers, |name| format!("        proxy_set_header {name} \"\";"));
    // The host is written out, since a default server gets requests for any host, and rules go by it.
    let question = format!(
        r#"        proxy_method GET;
        proxy_pass_request_body off;
        client_max_body_size 0;
        proxy_set_header Content-Length "";
        proxy_set_header Connection "";
        proxy_set_header X-Forwarded-Method $request_method;
        proxy_set_header X-Forwarded-Host {authority};
        proxy_set_header X-Forwarded-Uri $request_uri;
{removed}"#
    );
    let own = lines(&plan.own_paths, |path| {
        format!(
            r#"
    location = {path} {{
        auth_request off;
        proxy_pass http://samlproof_{id};
        proxy_set_header Connection "";
        client_max_body_size {body_bytes};
        client_body_buffer_size 256k;
    }}"#
        )
    });
    format!(
        r#"# It goes inside `http`, for example as a file in /etc/nginx/conf.d.

upstream samlproof_{id} {{
    server {gateway};
    keepalive 32;
    keepalive_timeout {idle_milliseconds}ms;
}}

# Only a WebSocket is upgraded. Another protocol could carry requests that are never checked.
map $http_upgrade $samlproof_u{id} {{
    ~*^websocket$ websocket;
    default "";
}}
map $samlproof_u{id} $samlproof_c{id} {{
    websocket upgrade;
    default close;
}}

server {{
{listen}    server_name {host};

    # These drop a client's Remote_User and Remote.User.
    underscores_in_headers off;
    ignore_invalid_headers on;

    # Room for the cookies of pending logins.
    large_client_header_buffers 4 32k;
    proxy_buffer_size 32k;
    proxy_buffers 8 32k;
    proxy_headers_hash_bucket_size 128;
    proxy_http_version 1.1;

    # Every location is checked, unless it turns that off. One with a proxy_set_header of its own inherits none
    # of these, and must repeat them all.
    auth_request /.samlproof/check;
    error_page 401 403 500 = @samlproof;
    # The application's own 401, 403 and 500 are not the gateway's.
    proxy_intercept_errors off;
    # Keeps protected pages out of the browser's cache. With this line, the server inherits no add_header from `http`.
    auth_request_set $samlproof_cache $upstream_http_samlproof_cache_control;
    add_header Cache-Control $samlproof_cache always;
{identity}{cleared}    proxy_set_header Host {authority};
    proxy_set_header X-Forwarded-Host {authority};
    proxy_set_header X-Forwarded-Proto {scheme};
    proxy_set_header X-Forwarded-For $remote_addr;
    proxy_set_header Upgrade $samlproof_u{id};
    proxy_set_header Connection $samlproof_c{id};

    location / {{
        proxy_pass {upstream};
{upstream_tls}    }}

    location = /.samlproof/check {{
        internal;
        auth_request off;
        proxy_pass http://samlproof_{id}{CHECK_NGINX};
        proxy_buffer_size {buffer}k;
        proxy_buffers 4 {buffer}k;
{question}    }}

    # The redirect to the login, or the page that says why not.
    location @samlproof {{
        auth_request off;
        rewrite ^ {EXPLAIN_NGINX}? break;
        proxy_pass http://samlproof_{id};
{question}    }}
{own}}}"#
    )
}

fn listen(plan: &Plan<'_>) -> String {
    let origin = &plan.origin;
    let ssl = if plan.origin.is_https { " ssl" } else { "" };
    let address = origin.loopback().map_or(origin.port.to_string(), |ip| SocketAddr::new(ip, origin.port).to_string());
    let mut lines = format!("    listen {address}{ssl};\n");
    if origin.loopback().is_none() {
        lines += &format!("    # Where the machine has IPv6, add: listen [::]:{}{ssl};\n", origin.port);
    }
    if origin.is_https {
        let usual = |file| format!("/etc/letsencrypt/live/{}/{file}.pem", origin.host);
        let (certificate, key) = plan.tls.cloned().unwrap_or_else(|| (usual("fullchain"), usual("privkey")));
        lines += &format!("    ssl_certificate \"{certificate}\";\n    ssl_certificate_key \"{key}\";\n");
    }
    lines
}

/// nginx alone does not verify an upstream's certificate unless it is told to.
fn upstream_tls(plan: &Plan<'_>) -> &'static str {
    if !plan.upstream.is_https {
        return "";
    }
    "        proxy_ssl_server_name on;
        proxy_ssl_verify on;
        proxy_ssl_verify_depth 4;
        # This is where Debian keeps the authorities. Red Hat has /etc/pki/tls/certs/ca-bundle.crt.
        proxy_ssl_trusted_certificate /etc/ssl/certs/ca-certificates.crt;\n"
}
