//! What a Redis URL says. No error quotes any of it.

use redis::{
    ClientTlsConfig, ConnectionAddr, ConnectionInfo, IntoConnectionInfo, RedisConnectionInfo, TlsCertificates,
};

use super::failed;
use crate::store::StoreError;
use crate::store::parameters::{Parameters, decode};
use crate::store::quota::Quota;

const PARAMETERS: &str = "wait, idp_quota, sslrootcert, sslcert, sslkey, sentinel_username, sentinel_password";
const SENTINEL_PORT: u16 = 26379;

#[derive(Clone)]
pub(super) struct Config {
    pub(super) layout: Layout,
    /// The server, the sentinels, or some of the cluster's nodes.
    pub(super) seeds: Vec<ConnectionAddr>,
    /// The credentials and the database of the servers that hold data.
    pub(super) data: ConnectionInfo,
    pub(super) certificates: TlsCertificates,
    /// How many replicas must have a write before it counts.
    pub(super) wait: u16,
}

#[derive(Clone)]
pub(super) enum Layout {
    Single,
    Sentinel { name: String, login: RedisConnectionInfo },
    Cluster,
}

pub(super) fn parse(url: &str) -> Result<(Config, Quota), StoreError> {
    let (url, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
    let (base, mut parameters) = Parameters::split(url);
    let quota = Quota::from_url(&mut parameters)?;
    let wait = parameters.number("wait")?.unwrap_or(0);
    let certificates = certificates(&mut parameters)?;
    let login = sentinel_login(&mut parameters)?;
    let mut tail = parameters.rest() + fragment;

    let (scheme, rest) = base.split_once("://").unwrap_or_default();
    let for_client: &[&str] =
        if scheme.ends_with("unix") { &["protocol", "db", "user", "pass"] } else { &["protocol"] };
    parameters.refuse_unknown("Redis", PARAMETERS, for_client)?;
    let (layout, servers) = match scheme.split_once('+') {
        Some((scheme, layout @ ("sentinel" | "cluster"))) => {
            let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
            let (credentials, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
            let (layout, database) = if layout == "cluster" { cluster(path)? } else { sentinel(path, login)? };
            tail = format!("/{database}{tail}");
            let server = |host: &str| match layout {
                Layout::Sentinel { .. } if !has_port(host) => format!("{scheme}://{credentials}{host}:{SENTINEL_PORT}"),
                _ => format!("{scheme}://{credentials}{host}"),
            };
            let servers = hosts.split(',').map(server).collect();
            (layout, servers)
        }
        _ => (Layout::Single, vec![base.to_owned()]),
    };
    let servers = servers.into_iter().map(|server| (server + &tail).into_connection_info());
    let mut servers = servers.collect::<Result<Vec<_>, _>>().map_err(failed)?;
    let seeds = servers.iter().map(|server| server.addr().clone()).collect();
    let data = servers.pop().ok_or_else(|| StoreError::new("the URL of Redis names no server"))?;
    Ok((Config { layout, seeds, data, certificates, wait }, quota))
}

fn has_port(host: &str) -> bool {
    host.contains(':') && !host.ends_with(']')
}

fn cluster(path: &str) -> Result<(Layout, &str), StoreError> {
    match path {
        "" | "0" => Ok((Layout::Cluster, "")),
        _ => Err(StoreError::new("Redis Cluster has only the database 0, so its URL takes no path")),
    }
}

fn sentinel(path: &str, login: RedisConnectionInfo) -> Result<(Layout, &str), StoreError> {
    match path.split_once('/').unwrap_or((path, "")) {
        ("", _) => Err(StoreError::new("a Sentinel URL must name the primary: redis+sentinel://HOST:PORT/NAME")),
        (name, database) => Ok((Layout::Sentinel { name: decode(name)?, login }, database)),
    }
}

fn sentinel_login(parameters: &mut Parameters<'_>) -> Result<RedisConnectionInfo, StoreError> {
    let mut login = RedisConnectionInfo::default();
    if let Some(username) = parameters.text("sentinel_username")? {
        login = login.set_username(username);
    }
    if let Some(password) = parameters.text("sentinel_password")? {
        login = login.set_password(password);
    }
    Ok(login)
}

fn certificates(parameters: &mut Parameters<'_>) -> Result<TlsCertificates, StoreError> {
    let mut read = |name| {
        let unreadable = |error: std::io::Error| {
            StoreError::new(format!("the file in `{name}` of the URL of Redis: {error}")).with_source(error)
        };
        parameters.text(name)?.map(|path| std::fs::read(path).map_err(unreadable)).transpose()
    };
    let client_tls = match (read("sslcert")?, read("sslkey")?) {
        (Some(client_cert), Some(client_key)) => Some(ClientTlsConfig { client_cert, client_key }),
        (None, None) => None,
        _ => return Err(StoreError::new("the URL of Redis needs both `sslcert` and `sslkey`, or neither")),
    };
    Ok(TlsCertificates { client_tls, root_cert: read("sslrootcert")? })
}
