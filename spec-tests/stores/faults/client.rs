//! What a browser and an IdP send to a node.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use base64::Engine;
use samlproof::{Encoded, NameId, Status};

use super::node::{Node, ORIGIN};

/// A request makes at most five operations on the store, and each may take two seconds.
pub const TIMEOUT: Duration = Duration::from_secs(10);

static AGENT: LazyLock<ureq::Agent> = LazyLock::new(|| {
    let config = ureq::Agent::config_builder().proxy(None).max_redirects(0).max_idle_connections(0);
    config.http_status_as_error(false).timeout_global(Some(TIMEOUT)).build().into()
});

#[derive(Clone, Debug)]
pub struct Answer {
    /// 0 if there was none.
    pub status: u16,
    pub body: String,
    pub location: String,
    /// The cookies that it set, as a request sends them.
    pub cookies: String,
    /// The names of those that it removed.
    pub removed: Vec<String>,
    pub sent: Instant,
    pub received: Instant,
    /// Whether the node was killed meanwhile.
    pub interrupted: bool,
}

/// The IdP's response for `user`, which can be posted any number of times.
#[derive(Clone)]
pub struct Response {
    pub user: String,
    cookies: String,
    body: String,
}

impl Answer {
    pub fn is_redirect(&self) -> bool {
        matches!(self.status, 302 | 303)
    }

    /// The cookies of a browser that had `before`, and has got this answer.
    pub fn applied_to(&self, before: &str) -> String {
        let is_kept = |cookie: &&str| !self.removed.iter().any(|name| cookie.starts_with(&format!("{name}=")));
        before.split("; ").filter(is_kept).chain([&*self.cookies]).collect::<Vec<_>>().join("; ")
    }

    pub fn reports_success(&self) -> bool {
        reports_success(&self.location)
    }
}

/// Whether `url` takes a LogoutResponse with the status Success to the IdP.
pub fn reports_success(url: &str) -> bool {
    let Some((_, value)) = url.split_once("SAMLResponse=") else { return false };
    let value: Vec<u8> = percent_encoding::percent_decode_str(value.split('&').next().unwrap()).collect();
    let deflated = base64::engine::general_purpose::STANDARD.decode(value).unwrap();
    let xml = std::io::read_to_string(flate2::read::DeflateDecoder::new(&deflated[..])).unwrap();
    xml.contains(Status::SUCCESS) && !xml.contains("PartialLogout")
}

impl Node {
    pub fn get(&self, path: &str) -> Answer {
        self.send(http::Request::get(self.url(path)), "")
    }

    /// Starts a login, and gives the IdP's response without delivering it.
    pub fn response_for(&self, user: &str) -> Result<Response, Box<Answer>> {
        let started = self.get("/saml/login");
        let Some((_, query)) = started.location.split_once('?') else { return Err(started.into()) };
        let response = self.idp.respond(Encoded::Query(query)).unwrap().name_id(NameId::new(user)).session_index(user);
        Ok(Response { user: user.into(), body: response.finish().unwrap().form_body(), cookies: started.cookies })
    }

    /// A redirect means that the user is logged in, with the answer's cookies.
    pub fn post(&self, response: &Response) -> Answer {
        let request = http::Request::post(self.url("/saml/acs")).header("cookie", &response.cookies);
        self.send(request.header("content-type", "application/x-www-form-urlencoded"), &response.body)
    }

    pub fn log_in(&self, user: &str) -> Answer {
        self.response_for(user).map_or_else(|answer| *answer, |response| self.post(&response))
    }

    pub fn use_session(&self, cookies: &str) -> Answer {
        let (path, headers) = self.user_check;
        let request = http::Request::get(self.url(path)).header("cookie", cookies);
        self.send(headers.iter().fold(request, |request, (name, value)| request.header(*name, *value)), "")
    }

    /// A redirect acknowledges it.
    pub fn log_out(&self, cookies: &str) -> Answer {
        self.send(http::Request::post(self.url("/saml/logout")).header("origin", ORIGIN).header("cookie", cookies), "")
    }

    /// The IdP's LogoutRequest, which comes with no cookie.
    pub fn log_out_from_idp(&self, user: &str) -> Answer {
        self.log_out_from_idp_with(user, "")
    }

    pub fn log_out_from_idp_with(&self, user: &str, cookies: &str) -> Answer {
        let request = self.idp.logout_request(&format!("{ORIGIN}/saml/sls"), &NameId::new(user)).unwrap();
        let url = self.url(request.session_index(user).finish().unwrap().url().strip_prefix(ORIGIN).unwrap());
        self.send(http::Request::get(url).header("cookie", cookies), "")
    }

    fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.port)
    }

    fn send(&self, request: http::request::Builder, body: &str) -> Answer {
        let (request, sent) = (request.header("host", ORIGIN.trim_start_matches("https://")), Instant::now());
        let (outcome, interrupted) = self.watch(|| {
            let (head, mut body) = match request.method_ref() {
                Some(&http::Method::POST) => AGENT.run(request.body(body).unwrap())?.into_parts(),
                _ => AGENT.run(request.body(()).unwrap())?.into_parts(),
            };
            Ok::<_, ureq::Error>((head.status.as_u16(), head.headers, body.read_to_string()?))
        });
        let (status, headers, body) = outcome.unwrap_or_else(|error| (0, Default::default(), error.to_string()));
        let values = |name| headers.get_all(name).into_iter().map(|value| value.to_str().unwrap());
        let kept = values("set-cookie").filter(|cookie| !cookie.contains("Max-Age=0"));
        let removed = values("set-cookie").filter(|cookie| cookie.contains("Max-Age=0"));
        let cookies = kept.filter_map(|cookie| cookie.split(';').next()).collect::<Vec<_>>().join("; ");
        Answer {
            status,
            body,
            location: values("location").collect(),
            cookies,
            removed: removed.filter_map(|cookie| cookie.split('=').next()).map(Into::into).collect(),
            sent,
            received: Instant::now(),
            interrupted,
        }
    }
}
