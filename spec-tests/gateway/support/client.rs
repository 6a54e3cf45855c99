//! HTTP written by hand, since a client library would tidy up the paths and headers that are to be tested.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use samlproof::test_idp::{TestIdp, TestResponse};
use samlproof::{Encoded, NameId, Outgoing};

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub body: String,
}

impl Answer {
    pub fn all(&self, name: &str) -> Vec<&str> {
        self.headers.iter().filter(|header| header.0.eq_ignore_ascii_case(name)).map(|header| &*header.1).collect()
    }

    /// The value of a header that is there exactly once.
    #[track_caller]
    pub fn header(&self, name: &str) -> &str {
        let values = self.all(name);
        assert_eq!(values.len(), 1, "{name} in {self:?}");
        values[0]
    }

    #[track_caller]
    pub fn is(&self, status: u16, words: &str) -> &Self {
        assert!(self.status == status && self.body.contains(words), "not {status} with {words:?}: {self:?}");
        self
    }

    pub fn read(stream: &TcpStream) -> Self {
        let mut input = BufReader::new(stream);
        let line = |input: &mut BufReader<_>| {
            let mut line = String::new();
            input.read_line(&mut line).unwrap();
            line.trim_end_matches(['\r', '\n']).to_owned()
        };
        let status = line(&mut input).split(' ').nth(1).expect("no answer").parse().unwrap();
        let headers = std::iter::from_fn(|| line(&mut input).split_once(':').map(|(a, b)| (a.into(), b.trim().into())));
        let mut answer = Self { status, headers: headers.collect(), body: String::new() };
        if answer.all("transfer-encoding").is_empty() {
            let length = answer.all("content-length").first().map_or(u64::MAX, |length| length.parse().unwrap());
            input.take(length).read_to_string(&mut answer.body).unwrap();
            return answer;
        }
        while let length @ 1.. = u64::from_str_radix(&line(&mut input), 16).unwrap() {
            input.by_ref().take(length).read_to_string(&mut answer.body).unwrap();
            line(&mut input);
        }
        answer
    }
}

/// It connects to one port of 127.0.0.1, whatever a URL says, and keeps cookies.
#[derive(Clone)]
pub struct Client {
    pub port: u16,
    pub host: String,
    pub cookies: BTreeMap<String, String>,
}

impl Client {
    pub fn new(port: u16, host: &str) -> Self {
        Self { port, host: host.into(), cookies: BTreeMap::new() }
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        stream
    }

    pub fn request(&self, method: &str, target: &str, headers: &[&str], body: &str) -> String {
        let cookies: Vec<_> = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let mut head =
            format!("{method} {target} HTTP/1.1\r\nHost: {}\r\nCookie: other=1; {}\r\n", self.host, cookies.join("; "));
        headers.iter().for_each(|header| head += &format!("{header}\r\n"));
        if method == "POST" {
            head += &format!("Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {}\r\n", body.len());
        }
        format!("{head}\r\n{body}")
    }

    pub fn send(&mut self, method: &str, target: &str, headers: &[&str], body: &str) -> Answer {
        let mut stream = self.connect();
        stream.write_all(self.request(method, target, headers, body).as_bytes()).unwrap();
        let answer = Answer::read(&stream);
        for cookie in answer.all("set-cookie") {
            let (name, value) = cookie.split(';').next().unwrap().split_once('=').unwrap();
            match cookie.contains("Max-Age=0") {
                true => self.cookies.remove(name),
                false => self.cookies.insert(name.into(), value.into()),
            };
        }
        answer
    }

    pub fn get(&mut self, url: &str) -> Answer {
        self.send("GET", target_of(url), &[], "")
    }

    pub fn carry(&mut self, message: &Outgoing) -> Answer {
        match message.binding() {
            samlproof::Binding::Post => self.send("POST", target_of(message.url()), &[], &message.form_body()),
            _ => self.get(message.url()),
        }
    }

    /// Asks the gateway as Caddy would.
    pub fn check(&mut self, target: &str) -> Answer {
        self.check_at("caddy", "GET", target, &[])
    }

    pub fn check_at(&mut self, proxy: &str, method: &str, target: &str, more: &[&str]) -> Answer {
        let own = [("Method", method), ("Host", &self.host), ("Uri", target)];
        let own = own.map(|(name, value)| format!("X-Forwarded-{name}: {value}"));
        let headers: Vec<_> = own.iter().map(String::as_str).chain(more.iter().copied()).collect();
        self.send("GET", &format!("/check/{proxy}"), &headers, "")
    }

    /// The IdP's answer to the login that `url` starts.
    pub fn response(&mut self, url: &str, idp: &TestIdp, shape: impl FnOnce(TestResponse) -> TestResponse) -> Outgoing {
        let started = self.get(url);
        let query = started.header("location").split_once('?').unwrap().1;
        shape(idp.respond(Encoded::Query(query)).unwrap()).finish().unwrap()
    }

    pub fn log_in_at(&mut self, url: &str, idp: &TestIdp, shape: impl FnOnce(TestResponse) -> TestResponse) -> Answer {
        let response = self.response(url, idp, shape);
        self.carry(&response)
    }

    #[track_caller]
    pub fn logged_in(mut self, idp: &TestIdp, shape: impl FnOnce(TestResponse) -> TestResponse) -> Self {
        self.log_in_at("/saml/login", idp, shape).is(303, "");
        self
    }

    pub fn log_out(&mut self) -> Answer {
        self.send("POST", "/saml/logout", &["Sec-Fetch-Site: same-origin"], "")
    }
}

/// Shapes a response for the user with this name and these groups.
pub fn user<'a>(name: &'a str, groups: &'a [&str]) -> impl FnOnce(TestResponse) -> TestResponse + 'a {
    move |response| {
        let response = response.name_id(NameId::new(name));
        if groups.is_empty() { response } else { response.attribute("groups", groups.iter().copied()) }
    }
}

/// As many groups, with names as long as Entra ID's.
pub fn many_groups(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("6f1c2a9e-4b7d-4c1e-9a55-{number:012}")).collect()
}

fn target_of(url: &str) -> &str {
    match url.split_once("://").filter(|_| !url.starts_with('/')) {
        Some((_, rest)) => &rest[rest.find('/').unwrap()..],
        None => url,
    }
}
