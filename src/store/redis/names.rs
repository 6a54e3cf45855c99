//! Servers announce IP addresses by default, and their certificates have names.

use std::collections::HashMap;

use redis::ConnectionAddr;
use tokio::net::lookup_host;

/// The names in a URL with TLS, by the address that each stands for. One with several of a family could lead elsewhere.
pub(super) async fn by_address(seeds: &[ConnectionAddr]) -> HashMap<String, String> {
    let mut names = HashMap::new();
    for seed in seeds {
        let ConnectionAddr::TcpTls { host, port, .. } = seed else { continue };
        let found: Vec<_> = lookup_host((host.as_str(), *port)).await.into_iter().flatten().map(|it| it.ip()).collect();
        let alone = found.iter().filter(|ip| found.iter().all(|other| other == *ip || other.is_ipv4() != ip.is_ipv4()));
        for ip in alone {
            names.entry(ip.to_string()).or_insert_with(|| host.clone());
        }
    }
    names
}
