//! Every request of a run, and what must hold of them together.

use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, Instant};

use super::client::Answer;

/// How soon after the store's return each node must take logins again.
pub const RECOVERY: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Start,
    Post,
    Use,
    LogOut,
    LogOutFromIdp,
    /// A use by the browser that has been through the logout. `Use` sends a copy of the cookies from before.
    UseLoggedOut,
}

/// Each user has one assertion, and so at most one session.
#[derive(Clone, Debug)]
pub struct Event {
    pub user: String,
    pub step: Step,
    pub answer: Answer,
}

#[derive(Default)]
pub struct History {
    pub events: Vec<Event>,
    /// Each fault, and how long the last node took to log someone in once it was over.
    pub recoveries: Vec<(String, Duration)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Violation {
    LoggedInTwice,
    UsedAfterLogout,
    BrowserStillLoggedIn,
    SessionLost,
    Unanswered,
    SlowRecovery,
}

impl Event {
    fn succeeded(&self) -> bool {
        match self.step {
            Step::Start | Step::Post | Step::LogOut => self.answer.is_redirect(),
            Step::Use | Step::UseLoggedOut => self.answer.status == 200,
            Step::LogOutFromIdp => self.answer.reports_success(),
        }
    }

    fn is_logout(&self) -> bool {
        matches!(self.step, Step::LogOut | Step::LogOutFromIdp)
    }
}

impl History {
    /// Each thing that went wrong, with the events that show it.
    pub fn violations(&self) -> Vec<(Violation, String)> {
        let mut by_user = BTreeMap::<_, Vec<_>>::new();
        self.events.iter().for_each(|event| by_user.entry(&event.user).or_default().push(event));
        let mut found = Vec::new();
        for events in by_user.values() {
            let brief = |event: &&Event| format!("{:?} {} {:.200}", event.step, event.answer.status, event.answer.body);
            let story = || format!("{}: {:?}", events[0].user, events.iter().map(brief).collect::<Vec<_>>());
            found.extend(violations_of_one_user(events).map(|violation| (violation, story())));
        }
        let slow = self.recoveries.iter().filter(|(_, time)| *time > RECOVERY);
        found.extend(slow.map(|(fault, time)| (Violation::SlowRecovery, format!("{time:?} after {fault}"))));
        found
    }

    pub fn logins(&self) -> usize {
        self.count(|event| event.step == Step::Post && event.succeeded())
    }

    pub fn logouts(&self) -> usize {
        self.count(|event| event.is_logout() && event.succeeded())
    }

    pub fn unacknowledged_logouts(&self) -> usize {
        self.count(|event| event.is_logout() && !event.succeeded())
    }

    pub fn refused_replays(&self) -> usize {
        self.count(|event| event.step == Step::Post && event.answer.status == 400)
    }

    pub fn unavailable(&self) -> usize {
        self.count(|event| event.answer.status == 503)
    }

    fn count(&self, which: impl Fn(&Event) -> bool) -> usize {
        self.events.iter().filter(|event| which(event)).count()
    }
}

fn violations_of_one_user(events: &[&Event]) -> impl Iterator<Item = Violation> {
    let steps = |step| events.iter().filter(move |event| event.step == step);
    let logouts = || events.iter().filter(|event| event.is_logout());
    let acknowledged = logouts().filter(|event| event.succeeded()).map(|event| event.answer.received).min();
    let attempted = logouts().map(|event| event.answer.sent).min();
    let after = |time: Instant, limit: Option<Instant>| limit.is_some_and(|limit| time > limit);
    let lost = |event: &&Event| event.answer.status == 401 && !after(event.answer.received, attempted);
    [
        (Violation::LoggedInTwice, steps(Step::Post).filter(|event| event.succeeded()).count() > 1),
        (
            Violation::UsedAfterLogout,
            steps(Step::Use).any(|used| used.succeeded() && after(used.answer.sent, acknowledged)),
        ),
        (Violation::BrowserStillLoggedIn, steps(Step::UseLoggedOut).any(|used| used.succeeded())),
        (Violation::SessionLost, steps(Step::Use).any(lost)),
        (Violation::Unanswered, events.iter().any(|event| event.answer.status == 0 && !event.answer.interrupted)),
    ]
    .into_iter()
    .filter_map(|(violation, occurred)| occurred.then_some(violation))
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let answers = self.events.iter().map(|event| event.answer.received - event.answer.sent);
        let slowest = self.recoveries.iter().max_by_key(|(_, time)| *time).cloned().unwrap_or_default();
        write!(f, "{} faults, {} requests, {} logins, ", self.recoveries.len(), self.events.len(), self.logins())?;
        write!(
            f,
            "{} replays refused, {} logouts and {} unacknowledged, {} times 503; ",
            self.refused_replays(),
            self.logouts(),
            self.unacknowledged_logouts(),
            self.unavailable()
        )?;
        write!(
            f,
            "slowest answer {:.1?}, slowest recovery {:.1?} ({})",
            answers.max().unwrap_or_default(),
            slowest.1,
            slowest.0
        )
    }
}

#[test]
fn each_kind_of_violation_is_found() {
    use Step::{LogOut, Post, Use, UseLoggedOut};
    let start = Instant::now();
    let history = |steps: &[(Step, u16)], recovery| {
        let events = steps.iter().zip(0..).map(|(&(step, status), second)| {
            let (sent, none) = (start + Duration::from_secs(second), String::new);
            let answer = Answer {
                status,
                body: none(),
                location: none(),
                cookies: none(),
                removed: Vec::new(),
                sent,
                received: sent,
                interrupted: false,
            };
            Event { user: "user".into(), step, answer }
        });
        let history = History { events: events.collect(), recoveries: vec![("a fault".into(), recovery)] };
        history.violations().into_iter().map(|(violation, _)| violation).collect::<Vec<_>>()
    };
    let sound = [(Post, 303), (Post, 400), (Use, 200), (LogOut, 503), (Use, 200), (LogOut, 303), (Use, 401)];
    assert_eq!(history(&sound, RECOVERY), []);
    assert_eq!(history(&sound, 2 * RECOVERY), [Violation::SlowRecovery]);
    assert_eq!(history(&[(Post, 303), (Post, 303)], RECOVERY), [Violation::LoggedInTwice]);
    assert_eq!(history(&[(Post, 303), (LogOut, 303), (Use, 200)], RECOVERY), [Violation::UsedAfterLogout]);
    assert_eq!(history(&[(Post, 303), (Use, 401), (LogOut, 303)], RECOVERY), [Violation::SessionLost]);
    assert_eq!(history(&[(LogOut, 503), (UseLoggedOut, 200)], RECOVERY), [Violation::BrowserStillLoggedIn]);
    assert_eq!(history(&[(Post, 0)], RECOVERY), [Violation::Unanswered]);
}
