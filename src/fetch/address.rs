//! Where metadata may come from. A customer's URL must not reach the application's own network.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use crate::base::text::quoted;
use crate::base::url;

/// A range of IP addresses, such as `10.1.0.0/16` or `fd00::/8`, or a single address.
///
/// ```
/// let network: samlproof::fetch::Network = "10.1.0.0/16".parse()?;
/// # Ok::<(), samlproof::fetch::NetworkError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Network {
    base: IpAddr,
    prefix: u32,
}

const fn v4(a: u8, b: u8, c: u8, d: u8, prefix: u32) -> Network {
    Network { base: IpAddr::V4(Ipv4Addr::new(a, b, c, d)), prefix }
}

const fn v6(a: u16, b: u16, prefix: u32) -> Network {
    Network { base: IpAddr::V6(Ipv6Addr::new(a, b, 0, 0, 0, 0, 0, 0)), prefix }
}

/// The only IPv6 range that is given out for the Internet (RFC 4291 §2.4).
const GLOBAL_UNICAST: Network = v6(0x2000, 0, 3);

/// On a network with only IPv6, IPv4 hosts appear here (RFC 6052 §2.1).
const NAT64: Network = v6(0x64, 0xff9b, 96);

/// The ranges for special purposes (RFC 6890 and its updates), and multicast.
const NOT_PUBLIC: &[Network] = &[
    v4(0, 0, 0, 0, 8),
    v4(10, 0, 0, 0, 8),
    v4(100, 64, 0, 0, 10),
    v4(127, 0, 0, 0, 8),
    // Azure's platform services have an address that looks public.
    v4(168, 63, 129, 16, 32),
    v4(169, 254, 0, 0, 16),
    v4(172, 16, 0, 0, 12),
    v4(192, 0, 0, 0, 24),
    v4(192, 0, 2, 0, 24),
    v4(192, 88, 99, 0, 24),
    v4(192, 168, 0, 0, 16),
    v4(198, 18, 0, 0, 15),
    v4(198, 51, 100, 0, 24),
    v4(203, 0, 113, 0, 24),
    v4(224, 0, 0, 0, 3),
    // This holds Teredo, and 2002::/16 is 6to4. Both tunnel to any IPv4 address.
    v6(0x2001, 0, 23),
    v6(0x2001, 0xdb8, 32),
    v6(0x2002, 0, 16),
    v6(0x3fff, 0, 20),
];

impl Network {
    pub(super) fn contains(self, address: IpAddr) -> bool {
        let shared = match (self.base, address) {
            (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
            (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
            _ => return false,
        };
        shared >= self.prefix
    }
}

impl From<IpAddr> for Network {
    fn from(base: IpAddr) -> Self {
        Self { base, prefix: if base.is_ipv4() { 32 } else { 128 } }
    }
}

impl FromStr for Network {
    type Err = NetworkError;

    fn from_str(text: &str) -> Result<Self, NetworkError> {
        let (base, prefix) = text.split_once('/').map_or((text, None), |(base, prefix)| (base, Some(prefix)));
        let network = base.parse::<IpAddr>().ok().map(Self::from).and_then(|single| match prefix {
            None => Some(single),
            Some(prefix) => Some(Self { prefix: prefix.parse().ok().filter(|bits| *bits <= single.prefix)?, ..single }),
        });
        network.ok_or_else(|| NetworkError(quoted(&url::without_password(text))))
    }
}

/// Text that is not a [`Network`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NetworkError(String);

impl fmt::Display for NetworkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is not an IP address or a range; write one such as 10.1.2.3 or 10.1.0.0/16", self.0)
    }
}

impl std::error::Error for NetworkError {}

/// Whether a connection to `address` may be opened. Without TLS, only this machine can be believed.
pub(super) fn is_permitted(address: IpAddr, over_tls: bool, allowed: &[Network]) -> bool {
    let address = match address {
        IpAddr::V6(v6) if NAT64.contains(address) => return over_tls && is_permitted(embedded(v6), true, allowed),
        _ => address.to_canonical(),
    };
    let is_public = (address.is_ipv4() || GLOBAL_UNICAST.contains(address))
        && !NOT_PUBLIC.iter().any(|network| network.contains(address));
    (over_tls || address.is_loopback()) && (is_public || allowed.iter().any(|network| network.contains(address)))
}

fn embedded(address: Ipv6Addr) -> IpAddr {
    let [.., a, b, c, d] = address.octets();
    [a, b, c, d].into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn permitted(address: &str, over_tls: bool, allowed: &[&str]) -> bool {
        let allowed: Vec<_> = allowed.iter().map(|network| network.parse().unwrap()).collect();
        is_permitted(address.parse().unwrap(), over_tls, &allowed)
    }

    #[test]
    fn only_public_addresses_are_permitted_by_default() {
        let special = "0.0.0.0 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.100.100.200 100.127.255.255 \
            127.0.0.1 127.255.255.255 168.63.129.16 169.254.169.254 172.16.0.0 172.31.255.255 192.0.0.192 192.0.2.1 \
            192.88.99.1 192.168.0.1 198.18.0.0 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1 255.255.255.255 \
            :: ::1 ::10.0.0.1 ::ffff:127.0.0.1 ::ffff:169.254.169.254 64:ff9b::10.0.0.1 64:ff9b:1::1 100::1 2001::1 \
            2001:1ff::1 2001:db8::1 2002:a00:1:: 3fff::1 4000::1 fc00::1 fd00:ec2::254 fe80::1 fec0::1 ff02::1";
        for address in special.split(' ') {
            assert!(!permitted(address, true, &[]), "{address}");
        }
        let public = "1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 \
            169.253.255.255 169.255.0.0 172.15.255.255 172.32.0.0 192.167.255.255 192.169.0.0 198.17.255.255 \
            198.20.0.0 223.255.255.255 ::ffff:11.0.0.0 64:ff9b::11.0.0.0 2001:200::1 2003::1 2a00::1";
        for address in public.split(' ') {
            assert!(permitted(address, true, &[]), "{address}");
        }
    }

    #[test]
    fn the_operator_allows_exactly_what_is_named() {
        let allowed = ["10.1.0.0/16", "fd00::1"];
        for (address, expected) in [
            ("10.1.255.255", true),
            ("::ffff:10.1.0.1", true),
            ("fd00::1", true),
            ("10.2.0.0", false),
            ("fd00::2", false),
            ("127.0.0.1", false),
        ] {
            assert_eq!(permitted(address, true, &allowed), expected, "{address}");
        }
    }

    #[test]
    fn plain_http_is_for_allowed_loopback_only() {
        let all = ["0.0.0.0/0", "::/0"];
        assert!(permitted("127.0.0.1", false, &all) && permitted("::1", false, &all));
        assert!(!permitted("127.0.0.1", false, &[]));
        for address in ["11.0.0.0", "10.0.0.1", "64:ff9b::127.0.0.1"] {
            assert!(!permitted(address, false, &all), "{address}");
        }
    }

    #[test]
    fn other_text_is_no_network() {
        for text in ["", "localhost", "10.0.0.0/33", "::/129", "10.0.0.0/", "10.0.0/8", "010.0.0.1"] {
            assert!(text.parse::<Network>().is_err(), "{text}");
        }
    }
}
