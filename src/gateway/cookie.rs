//! The session's cookie. It holds a random value and nothing else. Its name is a stored format.

use http::header::{COOKIE, SET_COOKIE};
use http::{HeaderMap, HeaderValue};
use ring::digest::{SHA256, digest};

const VALUE_BYTES: usize = 43;

pub(super) struct SessionCookie {
    name: String,
    attributes: String,
}

impl SessionCookie {
    pub(super) fn new(entity_id: &str, is_https: bool, domain: Option<&str>) -> Self {
        let prefix = match (is_https, domain) {
            (true, None) => "__Host-",
            (true, Some(_)) => "__Secure-",
            (false, _) => "",
        };
        // Cookies ignore ports, and one for a domain reaches every gateway in it, so each SP has a name of its own.
        let name =
            format!("{prefix}samlproof-{}", short_digest(&format!("{entity_id} {}", domain.unwrap_or_default())));
        let domain = domain.map(|domain| format!("; Domain={domain}")).unwrap_or_default();
        let secure = if is_https { "; Secure" } else { "" };
        Self { name, attributes: format!("; Path=/; HttpOnly; SameSite=Lax{secure}{domain}") }
    }

    /// Another application's cookie, whatever its bytes, does not hide ours.
    pub(super) fn find<'a>(&self, request: &'a HeaderMap) -> Option<&'a str> {
        let pairs = request.get_all(COOKIE).into_iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
        let mut values =
            pairs.filter_map(|pair| pair.trim_ascii().strip_prefix(self.name.as_bytes())?.strip_prefix(b"="));
        std::str::from_utf8(values.find(|value| value.len() == VALUE_BYTES)?).ok()
    }

    pub(super) fn set(&self, value: &str) -> HeaderMap {
        self.header(value, "")
    }

    pub(super) fn remove(&self) -> HeaderMap {
        self.header("", "; Max-Age=0")
    }

    fn header(&self, value: &str, more: &str) -> HeaderMap {
        let line = HeaderValue::try_from(format!("{}={value}{}{more}", self.name, self.attributes));
        line.into_iter().map(|line| (SET_COOKIE, line)).collect()
    }
}

/// Eight hex digits that tell one text from another.
pub(super) fn short_digest(text: &str) -> String {
    digest(&SHA256, text.as_bytes()).as_ref().iter().take(4).map(|byte| format!("{byte:02x}")).collect()
}
