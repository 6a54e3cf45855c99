//! Asking a node who is signed in, and holding its answer against the model.

use super::History;
use crate::gateway::support::client::Answer;
use crate::session_model::model::{Expected, Subject};

impl History<'_> {
    pub(super) fn check_browser(&mut self, browser: usize) {
        let super::Browser { session, is_logged_out, .. } = self.browsers[browser];
        let own = session.filter(|_| !is_logged_out).map(|own| &self.sessions[own].0);
        let expected = own.map_or(Expected::Nobody, |own| own.expected(self.now, self.settings[self.node]));
        let subject = own.map(|own| own.subject);
        self.tell(format!("browser {browser} with session {session:?} must find {expected:?};"));
        let answer = self.visit(browser, |client| client.check("/"));
        self.judge(&answer, expected, subject);
    }

    pub(super) fn check_session(&mut self, number: usize) {
        let (settings, now) = (self.settings[self.node], self.now);
        let answer = self.client(&self.sessions[number].1).check("/");
        let session = &mut self.sessions[number].0;
        let (expected, subject) = (session.expected(now, settings), session.subject);
        session.present(now, settings);
        if !self.store_fails {
            session.was_checked(now, settings, answer.status == 200);
        }
        if !settings.knows(subject.idp) {
            self.saw("a check at a node that lacks the IdP");
        }
        self.tell(format!("a copy of session {number} must find {expected:?};"));
        self.judge(&answer, expected, Some(subject));
    }

    fn judge(&mut self, answer: &Answer, expected: Expected, subject: Option<Subject>) {
        match answer.status {
            200 => {
                assert_ne!(expected, Expected::Nobody, "an ended session has been used");
                let subject = subject.unwrap();
                assert!(
                    answer.header("remote-user").ends_with(subject.user) && answer.header("remote-idp") == subject.idp
                );
            }
            302 | 303 => assert_ne!(expected, Expected::User, "a live session has been lost"),
            _ => return assert!(self.store_fails, "{answer:?}"),
        }
        self.saw(match expected {
            Expected::User => "a check that had to find the user",
            Expected::Nobody => "a check that had to find nobody",
            Expected::Either => "a check that could find either",
        });
    }
}
