//! The headers that tell the application who the user is.

use std::fmt::Write;

use http::{HeaderMap, HeaderName, HeaderValue};

use super::forwarded::passes_for;
use super::user::User;
use crate::gateway::config::{GatewaySettings, HeaderSettings};
use crate::web::http::reply::line_bytes;

/// Stands between an IdP's key and a name of that IdP's.
const QUALIFIER: char = '!';

/// With these, a client has IIS, Symfony and Zend serve another path than the one that was checked.
pub(crate) const PATH_OVERRIDES: [&str; 2] = ["x-original-url", "x-rewrite-url"];

pub(crate) struct IdentityHeaders {
    settings: HeaderSettings,
    /// In the order of [`names`].
    names: Vec<HeaderName>,
    /// As [`guarded_names`], in lower case.
    guarded: Vec<String>,
    /// Whether names are qualified, and the IdP whose names are not.
    qualify: bool,
    main_idp: Option<String>,
}

/// Every header that an allowed request gets. The token's is last.
pub(crate) fn names(gateway: &GatewaySettings) -> Vec<&str> {
    let HeaderSettings { user, email, name, groups, idp, attributes, .. } = &gateway.headers;
    let mapped = attributes.iter().map(|(header, _)| header);
    let token = gateway.jwt.iter().map(|jwt| &jwt.header);
    [user, email, name, groups, idp].into_iter().chain(mapped).chain(token).map(String::as_str).collect()
}

/// Every header that a client must not bring. An application may still trust a default name that the settings changed.
pub(crate) fn guarded_names(gateway: &GatewaySettings) -> Vec<&str> {
    let mut guarded = names(gateway);
    for default in HeaderSettings::DEFAULT_NAMES {
        if !guarded.iter().any(|name| name.eq_ignore_ascii_case(default)) {
            guarded.push(default);
        }
    }
    guarded
}

impl IdentityHeaders {
    pub(crate) fn new(gateway: &GatewaySettings, main_idp: Option<&str>) -> Self {
        Self {
            settings: gateway.headers.clone(),
            names: names(gateway).into_iter().filter_map(|name| name.parse().ok()).collect(),
            guarded: guarded_names(gateway).into_iter().map(str::to_ascii_lowercase).collect(),
            qualify: gateway.identity.qualify,
            main_idp: main_idp.map(Into::into),
        }
    }

    /// A header of the client's that an application server could take for one of ours, such as `Remote_User`.
    ///
    /// The proxy should have removed it. One that it let through to us, it would let through to the application.
    /// A path override is let be in its own spelling, since many proxies set it on the check themselves.
    pub(crate) fn forged<'a>(&self, request: &'a HeaderMap) -> Option<&'a HeaderName> {
        request.keys().find(|name| {
            self.guarded.iter().any(|ours| passes_for(name, ours))
                || PATH_OVERRIDES.iter().any(|known| passes_for(name, known) && name != known)
        })
    }

    /// Every header, once, and empty where there is no value. The error is their size, if that is past the limit.
    pub(crate) fn of(&self, user: Option<&User<'_>>, token: Option<String>) -> Result<HeaderMap, usize> {
        let mut values = user.map(|user| self.values(user)).unwrap_or_default();
        values.extend(token);
        values.resize(self.names.len(), String::new());
        let bytes = self.names.iter().zip(&values).map(|(name, value)| line_bytes(name.as_str(), value.len())).sum();
        if bytes > self.settings.max_bytes as usize {
            return Err(bytes);
        }
        let mut headers = HeaderMap::with_capacity(self.names.len() + 3);
        for (name, value) in self.names.iter().zip(values) {
            headers.insert(name, HeaderValue::from_bytes(value.as_bytes()).map_err(|_| bytes)?);
        }
        Ok(headers)
    }

    /// A user's or a group's name as no other IdP can spell it, for the token, which needs no other escapes.
    pub(crate) fn qualified(&self, user: &User<'_>, name: &str) -> String {
        let escaped = |text: &str| text.replace('%', "%25").replace(QUALIFIER, "%21");
        match self.qualifier(user) {
            Some(idp) => format!("{}{QUALIFIER}{}", escaped(idp), escaped(name)),
            None => escaped(name),
        }
    }

    fn qualifier<'a>(&self, user: &User<'a>) -> Option<&'a str> {
        Some(user.idp()).filter(|idp| self.qualify && self.main_idp.as_deref() != Some(idp))
    }

    fn values(&self, user: &User<'_>) -> Vec<String> {
        let single = |text: Option<&str>| self.list(text, None, &[]);
        let qualifier = self.qualifier(user);
        let mut values = vec![
            self.list([user.name()], qualifier, &[QUALIFIER]),
            single(user.email()),
            single(user.display_name().as_deref()),
            self.list(user.passed_groups(), qualifier, &[QUALIFIER, ',']),
            single(Some(user.idp())),
        ];
        values.extend(self.settings.attributes.iter().map(|(_, name)| self.list(user.values(name), None, &[','])));
        values
    }

    fn list<'a>(&self, items: impl IntoIterator<Item = &'a str>, qualifier: Option<&str>, special: &[char]) -> String {
        let mut list = String::new();
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                list.push(',');
            }
            if let Some(idp) = qualifier {
                self.encode(idp, special, &mut list);
                list.push(QUALIFIER);
            }
            self.encode(item, special, &mut list);
        }
        list
    }

    /// Percent-encodes what would change the header's meaning, or be trimmed on the way.
    fn encode(&self, text: &str, special: &[char], out: &mut String) {
        for (at, c) in text.char_indices() {
            let is_kept = match c {
                '%' => false,
                ' ' => at > 0 && at + 1 < text.len(),
                _ if c.is_ascii() => c.is_ascii_graphic() && !special.contains(&c),
                _ => self.settings.utf8 && !c.is_control() && !c.is_whitespace(),
            };
            if is_kept {
                out.push(c);
            } else {
                for byte in c.encode_utf8(&mut [0; 4]).bytes() {
                    let _ = write!(out, "%{byte:02X}");
                }
            }
        }
    }
}
