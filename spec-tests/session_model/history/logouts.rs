//! Logouts: by the user, by the IdP, and by the operator.

use samlproof::{Binding, Encoded, NameId, Outgoing, Status};

use super::{Cookies, History, is_session_cookie, query_of};
use crate::gateway::support::client::{Answer, Client};
use crate::session_model::idps::{KEYS, SLO, SOAP_SLO};
use crate::session_model::model::{Expected, State, Subject};
use crate::stores::faults::client::reports_success;
use crate::support::browser::{Form, Page};

/// How long a message is sure to be fresh.
const FRESH: u64 = 120;

#[derive(Clone)]
enum Message {
    ByBrowser(Outgoing),
    Soap(String),
}

#[derive(Clone)]
pub(super) struct LogoutRequest {
    pub(super) subject: Subject,
    pub(super) issued: u64,
    message: Message,
    /// How many sessions had started when it first came.
    sessions_before: usize,
    pub(super) is_confirmed: bool,
    /// Whether the store has surely noted its ID.
    is_remembered: bool,
}

impl History<'_> {
    pub(super) fn log_out(&mut self, browser: usize) {
        let before = self.browsers[browser].clone();
        self.tell(format!("browser {browser} logs out of session {:?}", before.session));
        let answer = self.visit(browser, Client::log_out);
        let is_confirmed = answer.status < 400;
        self.saw(if is_confirmed {
            "a user's logout that was confirmed"
        } else {
            "a user's logout that was not confirmed"
        });
        assert!(is_confirmed || self.store_fails, "a logout has failed: {answer:?}");
        self.browsers[browser].is_logged_out = true;
        let is_a_second_try = before.cookies.keys().any(|name| name.contains("unfinished"));
        if is_a_second_try {
            self.doubt_siblings_of_unfinished_logouts();
        }
        if let Some(own) = before.session {
            self.end_with_siblings(own, is_confirmed, !before.is_logged_out);
        }
        // A double click sends the same cookies again.
        if self.random.below(4) == 0 {
            let again = self.client(&before.cookies).log_out();
            assert!(again.status < 400 || self.store_fails, "a second click has failed: {again:?}");
        }
        if let Some(own) =
            before.session.filter(|_| is_confirmed && !self.store_fails && !before.is_logged_out && !is_a_second_try)
        {
            self.follow_to_the_end(browser, self.sessions[own].0.subject.idp, answer);
        }
    }

    /// The sessions that came of the same session at the IdP end too, since the IdP sends no request for them.
    fn end_with_siblings(&mut self, own: usize, is_confirmed: bool, has_cookie: bool) {
        let (settings, subject) = (self.settings[self.node], self.sessions[own].0.subject);
        let was_live = has_cookie && self.sessions[own].0.expected(self.now, settings) == Expected::User;
        // A logout that failed may have taken the cookie of a session that is in doubt.
        let is_brought = has_cookie && self.sessions[own].0.state == State::Live;
        self.sessions[own].0.end(is_confirmed && is_brought);
        if subject.index.is_some() && settings.has_single_logout {
            let is_sure = was_live && self.is_sound(subject.idp);
            let siblings = self.sessions.iter_mut().filter(|(session, _)| session.subject == subject);
            siblings.for_each(|(session, _)| session.end(is_sure));
        }
    }

    /// The logout may be the second try of an earlier one, and then reaches that session's siblings.
    fn doubt_siblings_of_unfinished_logouts(&mut self) {
        let subjects = self.sessions.iter().filter(|(it, _)| it.state != State::Live && it.subject.index.is_some());
        let subjects: Vec<_> = subjects.map(|(session, _)| session.subject).collect();
        self.sessions.iter_mut().filter(|(it, _)| subjects.contains(&it.subject)).for_each(|(it, _)| it.end(false));
    }

    /// Takes the LogoutRequest to the IdP, if there is one, and the IdP's answer back by either binding.
    fn follow_to_the_end(&mut self, browser: usize, idp: &str, mut answer: Answer) {
        let (form, query) = (form_in(&answer, "SAMLRequest").map(|form| form.body()), query_of(&answer));
        let request = match &form {
            Some(form) => Some(Encoded::Form(form.as_bytes())),
            None => query.contains("SAMLRequest=").then_some(Encoded::Query(&query)),
        };
        if let Some(request) = request {
            let binding = *self.random.pick(&[Binding::Redirect, Binding::Post]);
            let response = self.idps.get(idp).logout_response(SLO, request).unwrap().binding(binding).finish().unwrap();
            answer = self.visit(browser, |client| client.carry(&response));
        }
        self.visit(browser, |client| client.get(answer.header("location"))).is(200, "logged out");
    }

    pub(super) fn idp_logs_out(&mut self, browser: usize) {
        let own = self.browsers[browser].session.map(|own| self.sessions[own].0.subject);
        let on_its_way = self.delayed.last().map(|assertion| assertion.subject);
        let mut subject = self.random.pick(&[own, own, on_its_way, None]).unwrap_or_else(|| self.any_subject());
        subject.index = subject.index.filter(|_| self.random.below(3) > 0);
        let ways = [None, Some(Binding::Redirect), Some(Binding::Post)];
        let binding = self.random.pick(&ways).filter(|_| subject.idp != "soap");
        let url = if binding.is_some() { SLO } else { SOAP_SLO };
        let request = self.idps.get(subject.idp).logout_request(url, &NameId::new(subject.user)).unwrap();
        let request = subject.index.into_iter().fold(request, |request, index| request.session_index(index));
        let message = match binding {
            Some(binding) => Message::ByBrowser(request.binding(binding).finish().unwrap()),
            None => Message::Soap(request.finish_soap().unwrap()),
        };
        self.tell(format!("the IdP logs {subject:?} out by {binding:?}, at browser {browser}"));
        let is_taken = self.takes_logouts_of(subject.idp);
        let answer = self.send_logout(browser, subject, &message);
        let is_confirmed = confirms(&answer);
        if !is_taken {
            return assert!(!is_confirmed);
        }
        let has_full_replays = self.has_full_replays(subject.idp);
        // Without the replay store, the second of two requests in one second looks like a repeat.
        let is_like_a_repeat = has_full_replays && self.requests.iter().any(|each| each.issued == self.now);
        assert!(is_confirmed || !self.is_sound(subject.idp) || is_like_a_repeat, "a logout has failed: {answer:?}");
        self.saw(match (is_confirmed, has_full_replays) {
            (true, true) => "an IdP's logout with its replay quota full",
            (true, false) => "an IdP's logout that was confirmed",
            (false, _) => "an IdP's logout that was not confirmed",
        });
        self.end_named(subject, 0..self.sessions.len(), is_confirmed);
        let (sessions_before, is_remembered) = (self.sessions.len(), !self.store_fails && !has_full_replays);
        self.requests.push(LogoutRequest {
            subject,
            issued: self.now,
            message,
            sessions_before,
            is_confirmed,
            is_remembered,
        });
    }

    /// The IdP tries again, or someone who has seen the message replays it.
    pub(super) fn repeat_a_logout(&mut self, browser: usize) {
        let Some(number) = self.requests.len().checked_sub(1 + self.random.below(2)) else { return };
        let request = self.requests[number].clone();
        let LogoutRequest { subject, sessions_before, .. } = request;
        if !self.takes_logouts_of(subject.idp) {
            return;
        }
        self.tell(format!("the logout of {subject:?} from {} s comes again, at browser {browser}", request.issued));
        let is_confirmed = confirms(&self.send_logout(browser, subject, &request.message));
        self.saw(if is_confirmed { "a repeat that was carried out" } else { "a repeat that was refused" });
        if request.is_confirmed && request.is_remembered {
            return assert!(!is_confirmed, "a replay has been carried out");
        }
        // It is either carried out now, or refused because it has been.
        let holds = is_confirmed || (self.is_sound(subject.idp) && self.now < request.issued + FRESH);
        self.end_named(subject, 0..sessions_before, holds);
        self.end_named(subject, sessions_before..self.sessions.len(), is_confirmed);
        self.requests[number].is_confirmed |= holds;
    }

    fn send_logout(&mut self, browser: usize, subject: Subject, message: &Message) -> Answer {
        let message = match message {
            Message::Soap(xml) => return self.client(&Cookies::new()).send("POST", "/saml/soap", &[], xml),
            Message::ByBrowser(message) => message,
        };
        let answer = self.visit(browser, |client| {
            // A cookie that is `SameSite=Lax` stays behind on the IdP's POST.
            let stays = |name: &String| is_session_cookie(name) && message.binding() == Binding::Post;
            let (stayed, sent) = std::mem::take(&mut client.cookies).into_iter().partition(|(name, _)| stays(name));
            client.cookies = sent;
            let answer = client.carry(message);
            let is_removed =
                |name: &String| answer.all("set-cookie").iter().any(|it| it.starts_with(&format!("{name}=")));
            client.cookies.extend(Cookies::into_iter(stayed).filter(|(name, _)| !is_removed(name)));
            answer
        });
        let has_failed = logout_response_in(&answer).is_some() && !confirms(&answer);
        if let Some(own) = self.browsers[browser].session.filter(|_| has_failed) {
            // A node that cannot tell whose session the browser has logs it out.
            self.sessions[own].0.end(false);
            self.browsers[browser].is_logged_out |= subject.names(self.sessions[own].0.subject);
        }
        answer
    }

    fn end_named(&mut self, subject: Subject, among: std::ops::Range<usize>, is_confirmed: bool) {
        let named = self.sessions[among].iter_mut().filter(|(session, _)| subject.names(session.subject));
        named.for_each(|(session, _)| session.end(is_confirmed));
    }

    pub(super) fn end_all_sessions(&mut self) {
        let idp = *self.random.pick(&KEYS);
        if !self.settings[self.node].knows(idp) {
            return;
        }
        self.tell(format!("all sessions of {idp} are ended"));
        let is_confirmed = self.nodes.end_all_sessions(self.node, idp);
        assert!(is_confirmed || self.store_fails);
        self.saw("an end of all sessions");
        let its = self.sessions.iter_mut().filter(|(session, _)| session.subject.idp == idp);
        its.for_each(|(session, _)| session.end(is_confirmed));
    }
}

fn form_in(answer: &Answer, field: &str) -> Option<Form> {
    Page { url: String::new(), status: answer.status, body: answer.body.clone() }.form_with(field)
}

/// Whether the LogoutResponse in `answer` reports success, if there is one.
fn logout_response_in(answer: &Answer) -> Option<bool> {
    use base64::prelude::*;
    let xml = match form_in(answer, "SAMLResponse") {
        Some(form) => String::from_utf8(BASE64_STANDARD.decode(form.get("SAMLResponse")?).unwrap()).unwrap(),
        None if query_of(answer).contains("SAMLResponse=") => return Some(reports_success(&query_of(answer))),
        None => answer.body.clone(),
    };
    xml.contains("LogoutResponse").then(|| xml.contains(Status::SUCCESS))
}

fn confirms(answer: &Answer) -> bool {
    logout_response_in(answer) == Some(true)
}
