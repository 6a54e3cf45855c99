//! Logins: at once, with an assertion that is held up on its way, and with one that comes twice.

use super::{History, is_session_cookie, query_of, session_id};
use crate::session_model::model::{Session, State, Subject};

/// An assertion on its way to the ACS.
#[derive(Clone)]
pub(super) struct Assertion {
    browser: usize,
    pub(super) subject: Subject,
    issued: u64,
    form: String,
}

impl History<'_> {
    pub(super) fn log_in(&mut self, browser: usize) {
        let subject = self.any_subject();
        if !self.settings[self.node].knows(subject.idp) {
            return;
        }
        let started = self.visit(browser, |client| client.get(&format!("/saml/login?idp={}", subject.idp)));
        let form = self.idps.response(&query_of(&started), subject, String::new());
        let assertion = Assertion { browser, subject, issued: self.now, form };
        if self.random.below(5) == 0 {
            self.tell(format!("browser {browser} is given an assertion for {subject:?}"));
            self.delayed.push(assertion);
        } else {
            self.node = self.random.below(2);
            self.deliver(assertion, true);
        }
    }

    pub(super) fn deliver_a_delayed_assertion(&mut self) {
        if let Some(assertion) = self.delayed.pop() {
            self.deliver(assertion, false);
        }
    }

    /// `is_prompt` says that the browser still has the pending login's cookie for sure.
    fn deliver(&mut self, assertion: Assertion, is_prompt: bool) {
        let Assertion { browser, subject, issued, .. } = assertion;
        self.tell(format!("browser {browser} brings node {} an assertion of {issued} s for {subject:?}", self.node));
        let (before, settings) = (self.browsers[browser].clone(), self.settings[self.node]);
        let answer = self.visit(browser, |client| client.send("POST", "/saml/acs", &[], &assertion.form));
        let cookies = self.browsers[browser].cookies.clone();
        let has_started = session_id(&cookies).is_some() && session_id(&cookies) != session_id(&before.cookies);
        let overtaking = self.requests.iter().filter(|each| each.issued > issued && each.subject.names(subject));
        let overtaking: Vec<_> = overtaking.map(|request| request.is_confirmed).collect();

        let must_work =
            is_prompt && settings.knows(subject.idp) && !self.store_fails && !self.has_full_replays(subject.idp);
        assert!(has_started || !must_work, "a login has failed: {answer:?}");
        if let Some(replaced) = before.session.filter(|_| has_started || self.store_fails) {
            // A browser that has logged out no longer has the cookie.
            let is_sure = has_started && !before.is_logged_out && self.is_sound(self.sessions[replaced].0.subject.idp);
            let is_live = self.sessions[replaced].0.state == State::Live;
            self.sessions[replaced].0.end(is_sure && is_live);
        }
        if !has_started {
            return self.saw(if answer.status == 303 {
                "a login that a logout overtook"
            } else {
                "a login that failed"
            });
        }
        let mut session = Session::start(subject, self.now, settings, self.nodes.has_idle_limit());
        overtaking.into_iter().for_each(|is_confirmed| session.end(is_confirmed));
        if answer.status != 303 {
            session.end(false);
        }
        self.tell(format!("-> session {}", self.sessions.len()));
        self.browsers[browser].session = Some(self.sessions.len());
        self.browsers[browser].is_logged_out = false;
        self.sessions.push((session, cookies));
        self.accepted.push((assertion, before.cookies));
        self.saw("a login");
    }

    pub(super) fn repeat_an_assertion(&mut self) {
        let Some((assertion, mut cookies)) = self.accepted.last().cloned() else { return };
        self.tell("the last assertion comes again");
        cookies.retain(|name, _| !is_session_cookie(name));
        let mut client = self.client(&cookies);
        let answer = client.send("POST", "/saml/acs", &[], &assertion.form);
        assert!(answer.status >= 400 && session_id(&client.cookies).is_none(), "it has logged in twice: {answer:?}");
    }
}
