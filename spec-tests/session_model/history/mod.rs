//! Random events, each of which is done to the nodes and to the model.

mod checks;
mod logins;
mod logouts;

use std::collections::BTreeMap;

use samlproof::NameId;

use self::logins::Assertion;
use self::logouts::LogoutRequest;
use super::Nodes;
use super::idps::{Idps, KEYS, SLO, date_and_time, time};
use super::model::{LIFETIMES, NodeSettings, Session, Subject};
use crate::gateway::support::client::{Answer, Client};
use crate::support::random::Random;

/// What a run must have met with, to have put the nodes to the test.
pub const OUTCOMES: [&str; 14] = [
    "a login",
    "a login that failed",
    "a login that a logout overtook",
    "a user's logout that was confirmed",
    "a user's logout that was not confirmed",
    "an IdP's logout that was confirmed",
    "an IdP's logout that was not confirmed",
    "an IdP's logout with its replay quota full",
    "a repeat that was refused",
    "a repeat that was carried out",
    "an end of all sessions",
    "a check that had to find the user",
    "a check that had to find nobody",
    "a check at a node that lacks the IdP",
];

/// How long a replay record can last.
const REMEMBERED: u64 = 900;

type Cookies = BTreeMap<String, String>;

#[derive(Clone, Default)]
struct Browser {
    cookies: Cookies,
    /// The session whose cookie it was given last.
    session: Option<usize>,
    /// Whether it has been through a logout since. It must then be nobody's, whatever has failed.
    is_logged_out: bool,
}

pub struct History<'a> {
    random: Random,
    idps: &'a Idps,
    nodes: &'a dyn Nodes,
    settings: [NodeSettings; 2],
    /// How far each node's clock is ahead, in seconds.
    ahead: [u64; 2],
    now: u64,
    /// The node that the current event goes to, and whether its store fails meanwhile.
    node: usize,
    store_fails: bool,
    replays_full_until: BTreeMap<&'static str, u64>,
    logouts_full: Option<&'static str>,
    browsers: [Browser; 3],
    /// Each with a copy of the cookies that its login left, as a thief might keep it.
    sessions: Vec<(Session, Cookies)>,
    delayed: Vec<Assertion>,
    accepted: Vec<(Assertion, Cookies)>,
    requests: Vec<LogoutRequest>,
    story: Vec<String>,
    seen: &'a mut BTreeMap<&'static str, u64>,
}

impl<'a> History<'a> {
    pub fn new(seed: u64, idps: &'a Idps, nodes: &'a dyn Nodes, seen: &'a mut BTreeMap<&'static str, u64>) -> Self {
        let history = Self {
            random: Random(seed),
            idps,
            nodes,
            settings: [NodeSettings::USUAL; 2],
            ahead: [30; 2],
            now: 60,
            node: 0,
            store_fails: false,
            replays_full_until: BTreeMap::new(),
            logouts_full: None,
            browsers: Default::default(),
            sessions: Vec::new(),
            delayed: Vec::new(),
            accepted: Vec::new(),
            requests: Vec::new(),
            story: vec![format!("MODEL_SEED={seed}")],
            seen,
        };
        history.set_clocks();
        history
    }

    pub fn step(&mut self) {
        // Many events share their second with the one before.
        if self.random.below(3) == 0 {
            self.now += 1;
            self.set_clocks();
        }
        self.node = self.random.below(2);
        self.story.push(format!("{:6} s, node {}:", self.now, self.node));
        match self.random.below(200) {
            0..12 => return self.let_time_pass(),
            12..20 => return self.move_a_clock(),
            20..38 => return self.reload(),
            38 => return self.fill_a_quota(),
            _ => {}
        }
        self.store_fails = self.random.below(5) == 0;
        if self.store_fails {
            let step = self.nodes.break_store(&mut self.random);
            self.tell(format!("[the store fails at {step}]"));
        }
        let browser = self.random.below(self.browsers.len());
        match self.random.below(100) {
            0..24 => self.log_in(browser),
            24..29 => self.deliver_a_delayed_assertion(),
            29..32 => self.repeat_an_assertion(),
            32..42 => self.log_out(browser),
            42..55 => self.idp_logs_out(browser),
            55..62 => self.repeat_a_logout(browser),
            62..64 => self.end_all_sessions(),
            64..80 => self.check_browser(browser),
            _ if self.sessions.is_empty() => {}
            // One of the last few, since most of the others are long gone.
            _ => {
                let back = self.random.below(self.sessions.len().min(6));
                self.check_session(self.sessions.len() - 1 - back);
            }
        }
        if std::mem::take(&mut self.store_fails) {
            self.nodes.mend_store();
        }
    }

    pub fn check_every_session(&mut self) {
        // A store may keep an expired record until the next write.
        if self.random.below(2) == 0 {
            self.now += 2 * 3600;
            self.set_clocks();
            self.nodes.reload(self.node, NodeSettings::USUAL);
            self.log_a_stranger_out(KEYS[1], "stranger");
        }
        self.settings[self.node] = NodeSettings::USUAL;
        self.nodes.reload(self.node, NodeSettings::USUAL);
        self.story.push("at the end, with the usual settings:".into());
        (0..self.sessions.len()).for_each(|session| self.check_session(session));
        (0..self.browsers.len()).for_each(|browser| self.check_browser(browser));
    }

    fn let_time_pass(&mut self) {
        self.now += self.random.pick(&[2, 20, 50, 600, 2400, 2 * 3600, 2 * 3600, 4 * 3600]);
        self.tell("time passes");
        self.set_clocks();
    }

    fn move_a_clock(&mut self) {
        self.ahead[self.node] = *self.random.pick(&[0, 7, 30, 52, 59]);
        self.tell(format!("the clocks are at {:?}", self.ahead));
        self.set_clocks();
    }

    /// The IdPs' clocks are half a minute ahead, so that a node's can be behind theirs.
    fn set_clocks(&self) {
        self.idps.set_clock(self.now + 30);
        (0..2).for_each(|node| self.nodes.set_clock(node, time(self.now + self.ahead[node])));
    }

    fn reload(&mut self) {
        let mut settings = NodeSettings::USUAL;
        match self.random.below(4) {
            0 => settings.lifetime = LIFETIMES[1],
            1 => settings.has_single_logout = false,
            2 => settings.has_new_idp = false,
            _ => {}
        }
        self.tell(format!("reload with {settings:?}"));
        self.settings[self.node] = settings;
        self.nodes.reload(self.node, settings);
    }

    /// Strangers use up the first IdP's quota of replay records, and at times that of logouts too.
    fn fill_a_quota(&mut self) {
        let (idp, of_logouts) = (KEYS[0], self.random.below(4) == 0);
        self.tell(if of_logouts { "the quota of logouts fills" } else { "the quota of replay records fills" });
        for number in 0..self.nodes.quota() + 4 {
            if of_logouts {
                self.log_a_stranger_out(idp, &format!("stranger-{number}"));
            } else {
                let (mut client, subject) = (
                    self.client(&Cookies::new()),
                    Subject { idp, user: format!("stranger-{number}").leak(), index: None },
                );
                let query = query_of(&client.get(&format!("/saml/login?idp={idp}")));
                // These sessions leave their own quota within minutes.
                let brief = date_and_time(time(self.now + 90)).join("T");
                let form = self.idps.response(&query, subject, format!(" SessionNotOnOrAfter=\"{brief}Z\""));
                client.send("POST", "/saml/acs", &[], &form);
            }
        }
        self.replays_full_until.insert(idp, self.now + REMEMBERED);
        self.logouts_full = self.logouts_full.or(of_logouts.then_some(idp));
    }

    fn log_a_stranger_out(&self, idp: &str, name: &str) {
        let request = self.idps.get(idp).logout_request(SLO, &NameId::new(name)).unwrap();
        self.client(&Cookies::new()).carry(&request.finish().unwrap());
    }

    fn visit(&mut self, browser: usize, request: impl FnOnce(&mut Client) -> Answer) -> Answer {
        let mut client = self.client(&self.browsers[browser].cookies);
        let answer = request(&mut client);
        self.browsers[browser].cookies = client.cookies;
        if let Some(own) = self.browsers[browser].session {
            self.sessions[own].0.present(self.now, self.settings[self.node]);
        }
        answer
    }

    fn client(&self, cookies: &Cookies) -> Client {
        Client { cookies: cookies.clone(), ..Client::new(self.nodes.port(self.node), "app.example.com") }
    }

    fn any_subject(&mut self) -> Subject {
        let idp = *self.random.pick(&[KEYS[0], KEYS[0], KEYS[1], KEYS[1], KEYS[2]]);
        let index = *self.random.pick(&[None, Some("a"), Some("a"), Some("b")]);
        Subject { idp, user: ["ada", "ada", "bob"][self.random.below(3)], index }
    }

    fn takes_logouts_of(&self, idp: &str) -> bool {
        self.settings[self.node].has_single_logout && self.settings[self.node].knows(idp)
    }

    fn has_full_replays(&self, idp: &str) -> bool {
        self.replays_full_until.get(idp).is_some_and(|until| self.now < *until)
    }

    /// Whether a logout of this IdP's users can be recorded.
    fn is_sound(&self, idp: &str) -> bool {
        !self.store_fails && self.logouts_full != Some(idp)
    }

    fn tell(&mut self, what: impl AsRef<str>) {
        *self.story.last_mut().unwrap() += &format!(" {}", what.as_ref());
    }

    fn saw(&mut self, outcome: &'static str) {
        self.tell(format!("({outcome})"));
        *self.seen.entry(outcome).or_default() += 1;
    }
}

impl Drop for History<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.story.join("\n"));
        }
    }
}

fn is_session_cookie(name: &str) -> bool {
    name == "__Host-id"
        || (name.starts_with("__Host-samlproof") && !name.contains("lasting") && !name.contains("transient"))
}

fn session_id(cookies: &Cookies) -> Option<&String> {
    cookies.iter().find(|(name, _)| is_session_cookie(name)).map(|(_, value)| value)
}

fn query_of(answer: &Answer) -> String {
    answer.all("location").first().and_then(|url| url.split_once('?')).map_or("", |(_, query)| query).into()
}
