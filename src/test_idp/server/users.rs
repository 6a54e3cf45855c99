//! Whom the server can log in: the built-in users, or those of a file.

use std::path::Path;

use serde_json::Value;

use crate::base::text::{decode_file, quoted};
use crate::identity::NameId;
use crate::settings::parse_data;
use crate::test_idp::{TestResponse, TestUser};

const KEYS: [&str; 9] =
    ["id", "email", "givenName", "surname", "displayName", "groups", "nameId", "nameIdFormat", "attributes"];

/// Other names under which directories keep the same facts.
const ALIASES: [(&str, &str); 6] = [
    ("username", "id"),
    ("mail", "email"),
    ("firstName", "givenName"),
    ("lastName", "surname"),
    ("sn", "surname"),
    ("name", "displayName"),
];

const EXAMPLE: &str = r#"write [[users]] with email = "user@example.com" in TOML, or [{"email": "user@example.com"}]"#;

/// At least one user, each with an ID of its own.
pub(crate) struct Users(Vec<User>);

#[derive(Default)]
pub(super) struct User {
    /// The value of the form's field.
    pub(super) id: String,
    pub(super) facts: TestUser,
    name_id: Option<String>,
    name_id_format: Option<String>,
    attributes: Vec<(String, Vec<String>)>,
}

impl Default for Users {
    fn default() -> Self {
        let user = |id: &str, given_name, surname, groups: &[&str]| {
            let facts = TestUser::new(format!("{id}@example.com")).name(given_name, surname);
            User { id: id.into(), facts: facts.groups(groups.iter().copied()), ..User::default() }
        };
        Self(vec![
            user("user", "Test", "User", &["staff"]),
            user("admin", "Test", "Admin", &["staff", "admins"]),
            user("markup", "<b>Tëst</b>", "\"Üser\" & 'Co'", &["<script>alert(1)</script>", "Ομάδα №1"]),
        ])
    }
}

impl Users {
    /// Reads a users file, in TOML or JSON. The error has a line for each problem.
    pub(crate) fn read(path: &Path, bytes: &[u8]) -> Result<Self, String> {
        let text = decode_file(bytes)?;
        let mut data = if text.trim().is_empty() { Value::Null } else { parse_data(path, &text)? };
        let entries: Vec<_> = match data.get_mut("users").map(Value::take).unwrap_or(data) {
            Value::Array(list) => list.into_iter().map(|entry| (None, entry)).collect(),
            Value::Object(table) if table.values().all(Value::is_object) => {
                table.into_iter().map(|(id, entry)| (Some(id), entry)).collect()
            }
            _ => Vec::new(),
        };
        if entries.is_empty() {
            return Err(format!("it lists no users; {EXAMPLE}"));
        }
        let mut users = Vec::<User>::new();
        let mut problems = Vec::new();
        for (number, (id, entry)) in (1..).zip(entries) {
            let place = id.as_deref().map_or_else(|| format!("{number}"), quoted);
            let (user, mut own) = User::read(id, entry);
            if own.is_empty() && users.iter().any(|other| other.id == user.id) {
                own.push(format!("{} is listed twice; give each an id of its own", quoted(&user.id)));
            }
            problems.extend(own.into_iter().map(|problem| format!("user {place}: {problem}")));
            users.push(user);
        }
        if problems.is_empty() { Ok(Self(users)) } else { Err(problems.join("\n  ")) }
    }

    pub(super) fn all(&self) -> &[User] {
        &self.0
    }

    /// The user with that ID, e-mail address or NameID.
    pub(super) fn find(&self, name: &str) -> Option<&User> {
        let by_address = |user: &&User| user.facts.email == name || user.name_id.as_deref() == Some(name);
        self.0.iter().find(|user| user.id == name).or_else(|| self.0.iter().find(by_address))
    }
}

impl User {
    /// The user, and what is wrong with the entry.
    fn read(id: Option<String>, entry: Value) -> (Self, Vec<String>) {
        let mut user = Self { id: id.unwrap_or_default(), ..Self::default() };
        let mut problems: Vec<_> = match entry {
            Value::Object(table) => table.iter().filter_map(|(key, value)| user.set(key, value).err()).collect(),
            Value::String(_) => user.set("email", &entry).err().into_iter().collect(),
            _ => vec![format!("it is not a table; {EXAMPLE}")],
        };
        if user.facts.email.is_empty() {
            match [&user.id].into_iter().chain(&user.name_id).find(|name| !name.is_empty()) {
                Some(name) if name.contains('@') => user.facts.email = name.clone(),
                Some(name) => user.facts.email = format!("{name}@example.com"),
                None if problems.is_empty() => problems.push("it needs an email, an id or a nameId".into()),
                None => {}
            }
        }
        if user.id.is_empty() {
            user.id = user.facts.email.clone();
        }
        (user, problems)
    }

    fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
        let one = || text(key, value).map(Some);
        match known_key(key)? {
            _ if value.is_null() => {}
            "id" => self.id = text(key, value)?,
            "email" => self.facts.email = text(key, value)?,
            "givenName" => self.facts.given_name = one()?,
            "surname" => self.facts.surname = one()?,
            "displayName" => self.facts.display_name = one()?,
            "groups" => self.facts.groups = texts(key, value)?,
            "nameId" => self.name_id = one()?,
            "nameIdFormat" => self.name_id_format = Some(format_uri(&text(key, value)?)?),
            _ => {
                for (name, values) in value.as_object().ok_or("attributes must be a table of names and values")? {
                    self.attributes.push((text(key, &name.as_str().into())?, texts(name, values)?));
                }
            }
        }
        Ok(())
    }

    /// Makes `response` speak of this user.
    pub(super) fn log_in(&self, mut response: TestResponse) -> TestResponse {
        response.asked_format = self.name_id_format.clone().or(response.asked_format);
        let mut response = response.user(&self.facts);
        if let Some(value) = self.name_id.clone() {
            response.name_id = crate::schema::saml::NameId { value, ..response.name_id.to_schema() }.into_public();
        }
        response.attributes.retain(|usual| self.attributes.iter().all(|(name, _)| *name != usual.name));
        self.attributes.iter().fold(response, |response, (name, values)| response.attribute(name, values))
    }
}

/// The key as [`KEYS`] spells it, whatever its case and its underscores.
fn known_key(key: &str) -> Result<&'static str, String> {
    let plain = |key: &str| key.replace(['_', '-', ' '], "").to_lowercase();
    let wanted = plain(key);
    let mut spellings = KEYS.map(|key| (key, key)).into_iter().chain(ALIASES);
    spellings.find(|(spelling, _)| plain(spelling) == wanted).map(|(_, key)| key).ok_or_else(|| {
        let fix = match KEYS.iter().find(|known| strsim::osa_distance(&plain(known), &wanted) <= known.len() / 4) {
            Some(near) => format!("did you mean {near}?"),
            None => "other facts go into the table attributes".into(),
        };
        format!("the key {} is unknown; {fix}", quoted(key))
    })
}

fn text(key: &str, value: &Value) -> Result<String, String> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => return Err(format!("{} must be text", quoted(key))),
    };
    match text
        .chars()
        .find(|c| matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}'))
    {
        Some(c) => Err(format!("{} holds the character U+{:04X}, which XML cannot carry", quoted(key), u32::from(c))),
        None => Ok(text),
    }
}

fn texts(key: &str, value: &Value) -> Result<Vec<String>, String> {
    match value {
        Value::Null => Ok(Vec::new()),
        Value::Array(values) => values.iter().map(|value| text(key, value)).collect(),
        _ => Ok(vec![text(key, value)?]),
    }
}

/// A format's URI, given that or its last word.
fn format_uri(format: &str) -> Result<String, String> {
    let known = [NameId::EMAIL_ADDRESS, NameId::PERSISTENT, NameId::TRANSIENT, NameId::UNSPECIFIED];
    let named = |uri: &&str| uri.rsplit(':').next().is_some_and(|word| word.eq_ignore_ascii_case(format));
    known.into_iter().find(named).or(format.contains(':').then_some(format)).map(Into::into).ok_or_else(|| {
        format!("nameIdFormat is {}; write emailAddress, persistent, transient, unspecified or a URI", quoted(format))
    })
}
