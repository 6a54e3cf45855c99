//! The users, who log in and out all the time and try to do so twice.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Barrier, Mutex};
use std::time::{Duration, Instant};

use super::client::{Answer, Response};
use super::history::{Event, History, RECOVERY, Step};
use super::node::Node;
use crate::support::random::Random;

pub struct Traffic<'a> {
    nodes: &'a [Node],
    users: AtomicU64,
    history: Mutex<History>,
    /// Each response that has been posted, with the cookies of its session if it got one.
    visits: Mutex<Vec<(Response, Option<String>)>>,
    /// The users whose browsers have been through a logout, acknowledged or not, and the cookies that it left them.
    logged_out: Mutex<Vec<(String, String)>>,
}

impl<'a> Traffic<'a> {
    pub fn new(nodes: &'a [Node]) -> Self {
        Self {
            nodes,
            users: AtomicU64::new(0),
            history: Mutex::default(),
            visits: Mutex::default(),
            logged_out: Mutex::default(),
        }
    }

    pub fn into_history(self) -> History {
        self.history.into_inner().unwrap()
    }

    /// One user logs in at two nodes at once, uses the session, and most often is logged out.
    pub fn visit(&self, random: &mut Random) {
        let Some(response) = self.start(random.pick(self.nodes)) else { return };
        let (user, first, together) = (&response.user, random.below(self.nodes.len()), Barrier::new(2));
        let post = |node: usize| {
            together.wait();
            self.record(user, Step::Post, self.nodes[node % self.nodes.len()].post(&response))
        };
        let answers = std::thread::scope(|scope| {
            let other = scope.spawn(|| post(first + 1));
            [post(first), other.join().unwrap()]
        });
        let cookies = answers.into_iter().find(Answer::is_redirect).map(|answer| answer.cookies);
        if let Some(cookies) = &cookies {
            self.record(user, Step::Use, random.pick(self.nodes).use_session(cookies));
            // Otherwise hardly any fault would begin between a login and its logout.
            std::thread::sleep(Duration::from_millis(random.below(400) as u64));
            let node = random.pick(self.nodes);
            let in_browser = match random.below(5) {
                0 | 1 => Some(self.record(user, Step::LogOut, node.log_out(cookies))),
                2 => Some(self.record(user, Step::LogOutFromIdp, node.log_out_from_idp_with(user, cookies))),
                3 => {
                    self.record(user, Step::LogOutFromIdp, node.log_out_from_idp(user));
                    None
                }
                _ => None,
            };
            // A node that was killed has sent the browser nothing.
            if let Some(answer) = in_browser.filter(|answer| answer.status != 0) {
                self.logged_out.lock().unwrap().push((user.clone(), answer.applied_to(cookies)));
            }
            self.record(user, Step::Use, random.pick(self.nodes).use_session(cookies));
        }
        self.visits.lock().unwrap().push((response, cookies));
    }

    /// Posts each response since the last call again, and uses each session, to see what the store has forgotten.
    pub fn revisit(&self, random: &mut Random) {
        let logged_out = std::mem::take(&mut *self.logged_out.lock().unwrap());
        for (user, cookies) in logged_out {
            self.record(&user, Step::UseLoggedOut, random.pick(self.nodes).use_session(&cookies));
        }
        let visits = std::mem::take(&mut *self.visits.lock().unwrap());
        for (response, cookies) in visits {
            self.record(&response.user, Step::Post, random.pick(self.nodes).post(&response));
            if let Some(cookies) = cookies {
                self.record(&response.user, Step::Use, random.pick(self.nodes).use_session(&cookies));
            }
        }
    }

    /// Tries each node until it logs someone in, and records how long that took.
    pub fn recover_from(&self, fault: String) {
        let returned = Instant::now();
        for node in self.nodes {
            let logs_in =
                |response: Response| self.record(&response.user, Step::Post, node.post(&response)).is_redirect();
            while returned.elapsed() <= RECOVERY && !self.start(node).is_some_and(logs_in) {
                std::thread::sleep(Duration::from_millis(50));
            }
        }
        self.history.lock().unwrap().recoveries.push((fault, returned.elapsed()));
    }

    fn start(&self, node: &Node) -> Option<Response> {
        let user = format!("user-{}", self.users.fetch_add(1, Ordering::Relaxed));
        node.response_for(&user).map_err(|answer| self.record(&user, Step::Start, *answer)).ok()
    }

    fn record(&self, user: &str, step: Step, answer: Answer) -> Answer {
        self.history.lock().unwrap().events.push(Event { user: user.into(), step, answer: answer.clone() });
        answer
    }
}
