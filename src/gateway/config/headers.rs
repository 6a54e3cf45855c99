//! `gateway.identity`, `gateway.headers` and `gateway.jwt`: what the application is told.

use std::time::Duration;

use serde_json::Value;

use super::strict::{count, duration, entries, non_empty_text, refuse_unknown, text, texts};
use super::{HOUR, YEAR};
use super::{HeaderSettings, IdentitySettings, JwtSettings, UserSource};
use crate::settings::file::section::Section;
use crate::settings::values::shown;

/// Headers that HTTP, the proxies or the gateway give a meaning of their own. One with a hyphen at its end is a prefix.
const RESERVED: &[&str] = &[
    "accept",
    "cache-control",
    "connection",
    "content-",
    "cookie",
    "date",
    "expect",
    "host",
    "keep-alive",
    "location",
    "origin",
    "proxy-",
    "samlproof-allowed",
    "samlproof-cache-control",
    "sec-",
    "server",
    "set-cookie",
    "status",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
    "user-agent",
    "via",
    "x-accel-",
    "x-forwarded-for",
    "x-forwarded-host",
    "x-forwarded-method",
    "x-forwarded-port",
    "x-forwarded-proto",
    "x-forwarded-server",
    "x-forwarded-uri",
    "x-original-url",
    "x-real-ip",
    "x-rewrite-url",
];

/// The names that are taken so far, in lower case.
#[derive(Default)]
pub(super) struct Names(Vec<String>);

impl Names {
    fn read(&mut self, section: &mut Section<'_>, key: &'static str, default: &str) -> String {
        let name = non_empty_text(section, key).unwrap_or_else(|| default.into());
        self.claim(section, key, &name);
        name
    }

    fn claim(&mut self, section: &mut Section<'_>, key: &str, name: &str) {
        let lower = name.to_ascii_lowercase();
        let is_word = |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let reserves = |entry: &&str| lower == *entry || (entry.ends_with('-') && lower.starts_with(entry));
        let fault = if !lower.split('-').all(is_word) || lower.len() > 48 {
            "must be words of letters and digits with hyphens between them, in at most 48 characters"
        } else if RESERVED.iter().any(reserves) {
            "has a meaning of its own in HTTP; choose another name"
        } else if self.0.contains(&lower) {
            "is the name of another header too"
        } else {
            return self.0.push(lower);
        };
        section.error(key, format_args!("{} {fault}", shown(name)));
    }
}

pub(super) fn identity(section: &mut Section<'_>) -> IdentitySettings {
    let user = match non_empty_text(section, "user") {
        Some(name) if name == "email" => UserSource::Email,
        Some(name) if !name.eq_ignore_ascii_case("nameId") => UserSource::Attribute(name),
        _ => UserSource::NameId,
    };
    let perhaps_none =
        |value: &Value| if value.as_array().is_some_and(Vec::is_empty) { Some(vec![]) } else { texts(value) };
    let identity = IdentitySettings {
        user,
        email: non_empty_text(section, "email"),
        name: non_empty_text(section, "name"),
        groups: non_empty_text(section, "groups"),
        pass_groups: section.value("passGroups", "a list of groups", perhaps_none),
        qualify: section.flag("qualify").unwrap_or(true),
    };
    refuse_unknown(section);
    identity
}

pub(super) fn read(section: &mut Section<'_>, names: &mut Names) -> HeaderSettings {
    let [user, email, name, groups, idp] = HeaderSettings::DEFAULT_NAMES;
    let headers = HeaderSettings {
        user: names.read(section, "user", user),
        email: names.read(section, "email", email),
        name: names.read(section, "name", name),
        groups: names.read(section, "groups", groups),
        idp: names.read(section, "idp", idp),
        attributes: entries(section, "attributes", "the name of an attribute", text),
        utf8: section.choice("encoding", &[("percent", false), ("utf-8", true)]).unwrap_or_default(),
        max_bytes: count(section, "maxBytes", 1024, 1 << 20).unwrap_or(256 << 10),
    };
    for (header, _) in &headers.attributes {
        names.claim(section, &format!("attributes.{header}"), header);
    }
    refuse_unknown(section);
    headers
}

pub(super) fn jwt(gateway: &mut Section<'_>, names: &mut Names) -> Option<JwtSettings> {
    let is_there = gateway.peek("jwt").is_some();
    gateway.section("jwt", |section| {
        let jwt = is_there.then(|| JwtSettings {
            header: names.read(section, "header", "Remote-Jwt"),
            audience: non_empty_text(section, "audience"),
            lifetime: duration(section, "lifetime", HOUR).unwrap_or(Duration::from_secs(60)),
            key_rotation: duration(section, "keyRotation", YEAR).unwrap_or(24 * HOUR),
        })?;
        if jwt.key_rotation < jwt.lifetime {
            section.error("keyRotation", "is shorter than gateway.jwt.lifetime, so a token would outlive its key");
        }
        refuse_unknown(section);
        Some(jwt)
    })
}
