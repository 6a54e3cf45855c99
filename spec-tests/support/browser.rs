//! A browser without JavaScript: it keeps cookies, follows redirects and submits forms.
//!
//! It connects to 127.0.0.1 only. A redirect to any other host, such as the SP's made-up one,
//! ends the visit, and the test hands that URL to the SP itself.

use std::collections::BTreeMap;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use samlproof::{Binding, Outgoing};

pub struct Browser {
    agent: ureq::Agent,
    /// One jar will do: there is one host, and cookies ignore ports.
    pub cookies: BTreeMap<String, String>,
}

/// Where a visit ended.
#[derive(Debug)]
pub struct Page {
    /// The page's URL, or the URL on another host to which the browser was sent.
    pub url: String,
    pub status: u16,
    pub body: String,
}

#[derive(Clone, Debug)]
pub struct Form {
    pub action: String,
    pub fields: Vec<(String, String)>,
}

impl Browser {
    pub fn new() -> Self {
        let config = ureq::Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .max_idle_connections(0)
            .http_status_as_error(false)
            .timeout_global(Some(Duration::from_secs(120)));
        Self { agent: config.build().into(), cookies: BTreeMap::new() }
    }

    pub fn get(&mut self, url: &str) -> Page {
        self.visit(url.into(), None)
    }

    pub fn post(&mut self, url: &str, body: &str) -> Page {
        self.visit(url.into(), Some(body))
    }

    pub fn submit(&mut self, form: &Form) -> Page {
        self.post(&form.action, &form.body())
    }

    /// Carries a message by its binding.
    pub fn carry(&mut self, message: &Outgoing) -> Page {
        match message.binding() {
            Binding::Post => self.post(message.url(), &message.form_body()),
            _ => self.get(message.url()),
        }
    }

    /// Loads the first frame or image that follows `marker` in `page`.
    #[track_caller]
    pub fn load_embedded(&mut self, page: &Page, marker: &str) -> Page {
        let (_, rest) = page.body.split_once(marker).unwrap_or_else(|| panic!("no {marker} in {page:?}"));
        let url = resolve(&page.url, &rest.split('<').find_map(|tag| attribute(tag, "src")).unwrap());
        if is_local(&url) { self.get(&url) } else { Page { url, status: 200, body: String::new() } }
    }

    fn visit(&mut self, mut url: String, mut body: Option<&str>) -> Page {
        assert!(is_local(&url), "{url} is not on 127.0.0.1");
        for _ in 0..20 {
            let cookies = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>();
            let cookies = cookies.join("; ");
            let response = match body.take() {
                Some(body) => {
                    let request = self.agent.post(&url).header("cookie", cookies);
                    request.content_type("application/x-www-form-urlencoded").send(body)
                }
                None => self.agent.get(&url).header("cookie", cookies).call(),
            };
            let mut response = response.unwrap_or_else(|error| panic!("{url}: {error}"));
            for cookie in response.headers().get_all("set-cookie") {
                self.keep(cookie.to_str().unwrap());
            }
            let status = response.status().as_u16();
            let location = response.headers().get("location").map(|to| resolve(&url, to.to_str().unwrap()));
            match location {
                Some(next) if is_local(&next) => url = next,
                elsewhere => {
                    let body = response.body_mut().read_to_string().unwrap();
                    return Page { url: elsewhere.unwrap_or(url), status, body };
                }
            }
        }
        panic!("too many redirects, the last to {url}");
    }

    fn keep(&mut self, header: &str) {
        let mut parts = header.split(';').map(str::trim);
        let (name, value) = parts.next().unwrap().split_once('=').unwrap();
        if parts.any(|part| part.eq_ignore_ascii_case("max-age=0")) {
            self.cookies.remove(name);
        } else {
            self.cookies.insert(name.into(), value.into());
        }
    }
}

impl Page {
    /// The query of [`url`](Self::url), untouched.
    pub fn query(&self) -> &str {
        self.url.split_once('?').map_or("", |(_, query)| query)
    }

    /// The first form that has an input of this name, with the values of its inputs.
    pub fn form_with(&self, field: &str) -> Option<Form> {
        let mut forms = self.body.split("<form").skip(1).map(|rest| {
            let html = rest.split("</form>").next().unwrap();
            let input = |tag| Some((attribute(tag, "name")?, attribute(tag, "value").unwrap_or_default()));
            let action = resolve(&self.url, &attribute(html, "action").unwrap_or_default());
            Form { action, fields: html.split("<input").skip(1).filter_map(input).collect() }
        });
        forms.find(|form| form.get(field).is_some())
    }

    /// The same, for a page that must have it.
    #[track_caller]
    pub fn form(&self, field: &str) -> Form {
        self.form_with(field).unwrap_or_else(|| panic!("no form with {field} at {}:\n{}", self.url, self.body))
    }
}

impl Form {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.fields.iter().find(|(field, _)| field == name).map(|(_, value)| value.as_str())
    }

    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.fields.retain(|(field, _)| field != name);
        self.fields.push((name.into(), value.into()));
        self
    }

    /// What the browser posts.
    pub fn body(&self) -> String {
        let pairs = self.fields.iter().map(|(name, value)| format!("{}={}", encode(name), encode(value)));
        pairs.collect::<Vec<_>>().join("&")
    }
}

/// Percent-encodes a value for a query or form.
pub fn encode(value: &str) -> String {
    utf8_percent_encode(value, NON_ALPHANUMERIC).to_string()
}

fn is_local(url: &str) -> bool {
    url.parse::<http::Uri>().is_ok_and(|url| url.host() == Some("127.0.0.1"))
}

fn resolve(base: &str, reference: &str) -> String {
    let path = base.split('?').next().unwrap();
    match reference.chars().next() {
        None | Some('#') => base.into(),
        Some('?') => format!("{path}{reference}"),
        Some('/') => format!("{}{reference}", path.split('/').take(3).collect::<Vec<_>>().join("/")),
        _ if reference.starts_with("http://") || reference.starts_with("https://") => reference.into(),
        _ => format!("{}/{reference}", path.rsplit_once('/').unwrap().0),
    }
}

/// An attribute, in double quotes, of the tag with whose rest `html` begins.
fn attribute(html: &str, name: &str) -> Option<String> {
    let tag = html.split('>').next()?.replace(['\n', '\t'], " ");
    let value = tag.split_once(&format!(" {name}=\""))?.1.split('"').next()?;
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&#39;", "'"), ("&#039;", "'"), ("&amp;", "&")];
    Some(entities.iter().fold(value.to_owned(), |text, (entity, character)| text.replace(entity, character)))
}
