//! A session's life, as `docs/sessions.md` tells it. Times are seconds on a clock that is right.

pub const IDLE_LIMIT: u64 = 5 * 3600;
pub const LIFETIMES: [u64; 2] = [8 * 3600, 1800];
/// This close to a limit, the nodes' clocks and the steps in which use is recorded decide.
const MARGIN: u64 = 180;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Live,
    /// It was to end while the store failed, and nobody has been told that it did.
    InDoubt,
    /// Nothing leads out of this state.
    Ended,
}

/// What a reload can change.
#[derive(Clone, Copy, Debug)]
pub struct NodeSettings {
    pub lifetime: u64,
    pub has_single_logout: bool,
    /// Whether it has the IdP [`NEW_IDP`](super::idps::NEW_IDP) too.
    pub has_new_idp: bool,
}

impl NodeSettings {
    pub const USUAL: Self = Self { lifetime: LIFETIMES[0], has_single_logout: true, has_new_idp: true };

    pub fn knows(self, idp: &str) -> bool {
        self.has_new_idp || idp != super::idps::NEW_IDP
    }
}

/// A user's session at an IdP, as an assertion or a LogoutRequest names it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Subject {
    pub idp: &'static str,
    pub user: &'static str,
    pub index: Option<&'static str>,
}

impl Subject {
    /// Whether a LogoutRequest for this ends a session of `other`.
    pub fn names(self, other: Self) -> bool {
        let same_index = self.index.zip(other.index).is_none_or(|(one, other)| one == other);
        (self.idp, self.user) == (other.idp, other.user) && same_index
    }
}

#[derive(Debug)]
pub struct Session {
    pub subject: Subject,
    pub state: State,
    started: u64,
    lifetime: u64,
    has_idle_limit: bool,
    surely_used: u64,
    possibly_used: u64,
}

/// Whom a check must find.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expected {
    User,
    Nobody,
    Either,
}

impl Session {
    pub fn start(subject: Subject, now: u64, node: NodeSettings, has_idle_limit: bool) -> Self {
        let (state, lifetime) = (State::Live, node.lifetime);
        Self { subject, state, started: now, lifetime, has_idle_limit, surely_used: now, possibly_used: now }
    }

    /// Someone has asked to end it. `is_confirmed` says that they were told that it has.
    pub fn end(&mut self, is_confirmed: bool) {
        if self.state != State::Ended {
            self.state = if is_confirmed { State::Ended } else { State::InDoubt };
        }
    }

    /// Its cookie has come to a node, which ends it if its time is up there.
    pub fn present(&mut self, now: u64, node: NodeSettings) {
        let by_time = self.by_time(now, node);
        if by_time != Expected::User {
            self.end(false);
        }
        if by_time != Expected::Nobody {
            self.possibly_used = now;
        }
    }

    pub fn expected(&self, now: u64, node: NodeSettings) -> Expected {
        match (self.state, self.by_time(now, node)) {
            _ if !node.knows(self.subject.idp) => Expected::Nobody,
            (State::Ended, _) | (_, Expected::Nobody) => Expected::Nobody,
            (State::InDoubt, _) => Expected::Either,
            (State::Live, by_time) => by_time,
        }
    }

    /// A node with a working store has answered a check of the cookie that the login set.
    pub fn was_checked(&mut self, now: u64, node: NodeSettings, found_user: bool) {
        if found_user {
            self.surely_used = now;
        } else if node.knows(self.subject.idp) && self.by_time(now, node) == Expected::User {
            self.end(true);
        }
    }

    fn by_time(&self, now: u64, node: NodeSettings) -> Expected {
        let end = |used: u64| {
            let end = self.started + self.lifetime.min(node.lifetime);
            if self.has_idle_limit { end.min(used + IDLE_LIMIT) } else { end }
        };
        match now {
            now if now + MARGIN < end(self.surely_used) => Expected::User,
            now if now > end(self.possibly_used) + MARGIN => Expected::Nobody,
            _ => Expected::Either,
        }
    }
}
