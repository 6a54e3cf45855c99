//! Traefik, with `forwardAuth`.

use super::{Plan, lines};
use crate::gateway::check::CACHE_HEADER;
use crate::gateway::server::routes::CHECK_TRAEFIK;

pub(super) fn render(plan: &Plan<'_>) -> String {
    let Plan { id, origin, upstream, idle_milliseconds, .. } = plan;
    let gateway = plan.gateway_socket();
    let host = origin.bare_host();
    let port = origin.port;
    let authority = origin.authority();
    // What each router with no parent has.
    let mut router = lines(plan.entry_point, |name| format!("      entryPoints: [\"{name}\"]"));
    let mut advice = "";
    if origin.is_https && !plan.has_entry_point_tls {
        router += "      tls: {}\n";
        advice = "\n# `tls: {}` sets the entry point's own TLS options and resolver aside. To keep them, use --entry-point-tls.";
    }
    let mut own = String::new();
    if !plan.own_paths.is_empty() {
        let paths: Vec<_> = plan.own_paths.iter().map(|path| format!("Path(`{path}`)")).collect();
        // The longer rule has the higher priority.
        own = format!(
            "    samlproof-{id}-saml:\n      rule: \"Host(`{host}`) && ({})\"\n      service: samlproof-{id}-saml\n{router}",
            paths.join(" || ")
        );
    }
    let removed = lines(plan.spellings(&["-", "_", "."]), |name| format!("          \"{name}\": \"\""));
    let names: Vec<_> = plan.removed_headers.iter().map(|name| name.replace('-', "[^a-z0-9]")).collect();
    let names = names.join("|");
    let certificates = plan.tls.map_or(String::new(), |(certificate, key)| {
        format!("\n\ntls:\n  certificates:\n    - certFile: \"{certificate}\"\n      keyFile: \"{key}\"")
    });
    format!(
        r#"# It is dynamic configuration, for the file provider of Traefik 3.6 or later, which needs an entry point on port {port}.{advice}

http:
  routers:
{own}    samlproof-{id}-app:
      rule: "Host(`{host}`)"
      middlewares: [samlproof-{id}-no-upgrade, samlproof-{id}-clean, samlproof-{id}-check]
{router}    # These see the answer of the check, and keep protected pages out of the browser's cache.
    samlproof-{id}-protected:
      parentRefs: [samlproof-{id}-app]
      rule: "HeaderRegexp(`{CACHE_HEADER}`, `no-`)"
      middlewares: [samlproof-{id}-no-store]
      service: samlproof-{id}-app
    samlproof-{id}-public:
      parentRefs: [samlproof-{id}-app]
      rule: "PathPrefix(`/`)"
      service: samlproof-{id}-app
    samlproof-{id}-websocket:
      rule: "Host(`{host}`) && HeaderRegexp(`Upgrade`, `(?i)^websocket$`)"
      middlewares: [samlproof-{id}-websocket, samlproof-{id}-clean, samlproof-{id}-check]
      service: samlproof-{id}-app
{router}
  middlewares:
    # Only a WebSocket is upgraded. Another protocol could carry requests that are never checked.
    samlproof-{id}-no-upgrade:
      headers:
        customRequestHeaders:
          "Upgrade": ""
    samlproof-{id}-websocket:
      headers:
        customRequestHeaders:
          "Upgrade": "websocket"
    samlproof-{id}-no-store:
      headers:
        customResponseHeaders:
          "Cache-Control": "no-store"
    # No header of the client's may pass for one of the gateway's.
    samlproof-{id}-clean:
      headers:
        customRequestHeaders:
{removed}          "X-Forwarded-Host": "{authority}"
    samlproof-{id}-check:
      forwardAuth:
        address: "http://{gateway}{CHECK_TRAEFIK}"
        trustForwardHeader: false
        authResponseHeadersRegex: "(?i)^({names}|{CACHE_HEADER})$"

  services:
    samlproof-{id}-app:
      loadBalancer:
        servers:
          - url: "{upstream}"
    samlproof-{id}-saml:
      loadBalancer:
        serversTransport: samlproof-{id}
        servers:
          - url: "http://{gateway}"

  serversTransports:
    samlproof-{id}:
      forwardingTimeouts:
        idleConnTimeout: {idle_milliseconds}ms{certificates}"#
    )
}
