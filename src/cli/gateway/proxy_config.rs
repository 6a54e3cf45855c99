//! `samlproof proxy-config`.

use std::path::PathBuf;

use crate::Settings;
use crate::cli::{Failure, output};
use crate::gateway::{Proxy, ProxyConfig};

/// Print the configuration that puts a proxy in front of the gateway and an application
#[derive(clap::Args)]
#[command(after_help = "Examples:
  samlproof proxy-config caddy --settings settings.toml --upstream http://127.0.0.1:3000 > Caddyfile
  samlproof proxy-config nginx --settings settings.toml --upstream http://127.0.0.1:3000 --tls-certificate site.crt --tls-key site.key
  samlproof proxy-config traefik --settings settings.toml --upstream http://app:3000 --gateway samlproof:4180")]
pub(in crate::cli) struct Arguments {
    /// Which proxy
    proxy: Kind,
    /// The SP's settings, in JSON or TOML
    #[arg(long, value_name = "FILE")]
    settings: PathBuf,
    /// Where the proxy reaches the application
    #[arg(long, value_name = "URL")]
    upstream: String,
    /// Another origin that shares the session, instead of the ACS's
    #[arg(long, value_name = "URL")]
    origin: Option<String>,
    /// Where the proxy reaches the gateway, if not at gateway.listen
    #[arg(long, value_name = "HOST:PORT")]
    gateway: Option<String>,
    /// The certificate chain for an https origin, at its path on the proxy's machine
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_certificate: Option<String>,
    /// Its key
    #[arg(long, value_name = "FILE", requires = "tls_certificate")]
    tls_key: Option<String>,
    /// For Traefik: the entry point that serves the origin [default: all]
    #[arg(long, value_name = "NAME")]
    entry_point: Option<String>,
    /// For Traefik: leave TLS to the entry point's http.tls, with its options and its certificate resolver
    #[arg(long)]
    entry_point_tls: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    Nginx,
    Caddy,
    Traefik,
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let proxy = match arguments.proxy {
        Kind::Nginx => Proxy::Nginx,
        Kind::Caddy => Proxy::Caddy,
        Kind::Traefik => Proxy::Traefik,
    };
    let mut config = ProxyConfig::new(proxy, &arguments.upstream);
    if let Some(origin) = &arguments.origin {
        config = config.origin(origin);
    }
    if let Some(address) = &arguments.gateway {
        config = config.gateway(address);
    }
    if let Some((certificate, key)) = arguments.tls_certificate.as_ref().zip(arguments.tls_key.as_ref()) {
        config = config.tls(certificate, key);
    }
    if let Some(name) = &arguments.entry_point {
        config = config.entry_point(name);
    }
    if arguments.entry_point_tls {
        config = config.entry_point_tls();
    }
    output::exact(&config.render(&Settings::from_file_postponing_idp(&arguments.settings)?)?)
}
