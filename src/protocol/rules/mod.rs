//! Runs the rule table on what a message claims. Each check is a function of plain values.

mod authn_context;
mod confirmation;
mod header;
pub(crate) mod login;
pub(crate) mod logout;
mod near_miss;
mod scope;
mod time;

pub(crate) use header::{Header, require_version};
pub(crate) use scope::drop_misleading;

use self::login::{Asked, Login};
use self::logout::Logout;
use crate::base::refusal::{Checked, Code, MessageKind, Observer, Refusal, Step, rule_table};
use crate::enc::Decryption;
use crate::protocol::provider::Parties;
use crate::protocol::signatures;
use crate::schema::{Timestamp, saml};
use crate::settings::Security;
use crate::store::ReplayEntry;

/// Who checks one message, when, and against which request.
pub(crate) struct Context<'a> {
    pub(crate) message: MessageKind,
    pub(crate) parties: &'a Parties,
    pub(crate) security: &'a Security,
    pub(crate) decryption: Decryption<'a>,
    /// `None` where the IdP has started the exchange.
    pub(crate) asked: Option<&'a Asked>,
    pub(crate) now: Timestamp,
    pub(crate) observer: Observer<'a>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(message: MessageKind, parties: &'a Parties, asked: Option<&'a Asked>) -> Self {
        let security = parties.security();
        let decryption = parties.decryption();
        let now = parties.sp.now();
        Self { message, parties, security, decryption, asked, now, observer: Observer::default() }
    }

    pub(crate) fn is_login(&self) -> bool {
        self.message == MessageKind::Response
    }

    /// Whether the table holds this message to the rule, under these settings.
    pub(crate) fn in_force(&self, code: Code) -> bool {
        code.concerns(self.message) && rule(code).when.iter().all(|holds| holds(self))
    }

    /// Refuses with `outcome`, if the rule is in force.
    pub(crate) fn enforce(&self, code: Code, outcome: impl FnOnce() -> Result<(), Refusal>) -> Result<(), Refusal> {
        if !self.in_force(code) {
            return Ok(());
        }
        self.judge(code, outcome())
    }

    /// Refuses with `outcome`, whatever the table says of the rule.
    pub(crate) fn judge(&self, code: Code, outcome: Result<(), Refusal>) -> Result<(), Refusal> {
        self.observer.go_on(self.observer.note(Checked::Rule(code), outcome)).map(drop)
    }

    pub(crate) fn require(&self, code: Code, holds: bool, expected: &str, received: &str) -> Result<(), Refusal> {
        self.enforce(code, || if holds { Ok(()) } else { Err(Refusal::new(code, expected, received)) })
    }
}

/// A check, by what it looks at. It runs on each message that has this part.
pub(crate) enum Check {
    /// The rule is raised in this step of the pipeline.
    In(#[cfg_attr(not(feature = "cli"), expect(dead_code))] Step),
    Header(fn(&Context<'_>, &Header) -> Outcome),
    Login(fn(&Context<'_>, &Login) -> Outcome),
    /// One bearer confirmation must meet all of these together.
    Bearer(fn(&Context<'_>, &Login, &saml::SubjectConfirmationData) -> Outcome),
    Logout(fn(&Context<'_>, &Logout) -> Outcome),
}

/// The columns of the table that are code.
pub(crate) struct Rule {
    pub(crate) checks: &'static [Check],
    when: &'static [fn(&Context<'_>) -> bool],
}

macro_rules! rules {
    ($($stage:ident $meaning:literal { $(
        $variant:ident = $number:literal $code:literal $summary:literal
        for $messages:ident $(source $source:literal)? $(status $status:ident)? by $checks:tt
        $(setting $setting:literal)? $(when [$in_force:expr])? hint $hint:literal
    )* })*) => {
        pub(crate) fn rule(code: Code) -> Rule {
            use {Check::*, Step::*};
            match code {
                $($(Code::$variant => const { Rule { checks: &$checks, when: &[$($in_force)?] } },)*)*
            }
        }
    };
}

rule_table!(rules);

/// What a message says, as far as the checks are concerned. A Response that reports a failure has only a header.
pub(crate) trait Claims {
    fn parts(&self) -> (&Header, Option<&Login>, Option<&Logout>);

    /// What the replay store must record. `None` is for a message that logs nobody in, and that anyone could write anew.
    fn replay_entry(&self, cx: &Context<'_>) -> Option<ReplayEntry>;
}

/// Proof that the claims which it holds meet every rule of the table. Only [`check`] makes one.
pub(crate) struct Passed<C> {
    claims: C,
    entry: Option<ReplayEntry>,
}

impl<C> Passed<C> {
    pub(crate) fn entry(&self) -> Option<&ReplayEntry> {
        self.entry.as_ref()
    }

    #[cfg(feature = "web")]
    pub(crate) fn claims(&self) -> &C {
        &self.claims
    }

    pub(crate) fn into_claims(self) -> C {
        self.claims
    }
}

/// Runs every check that is in force, in the order of the table.
pub(crate) fn check<C: Claims>(cx: &Context<'_>, claims: C) -> Result<Passed<C>, Refusal> {
    let (header, login, logout) = claims.parts();
    let bearer = login.and_then(|login| Some((login, confirmation::best(cx, login)?)));
    let run = |check: &Check| match check {
        Check::In(_) => None,
        Check::Header(check) => Some(check(cx, header)),
        Check::Login(check) => login.map(|login| check(cx, login)),
        Check::Bearer(check) => bearer.map(|(login, data)| check(cx, login, data)),
        Check::Logout(check) => logout.map(|logout| check(cx, logout)),
    };
    for &code in Code::ALL {
        let mut outcomes = rule(code)
            .checks
            .iter()
            .filter(|check| !matches!(check, Check::In(_)) && cx.in_force(code))
            .filter_map(run);
        let Some(first) = outcomes.next() else { continue };
        cx.enforce(code, || outcomes.fold(first, Result::and).map_err(|finding| finding.refusal(code)))?;
    }
    cx.observer.verdict()?;
    Ok(Passed { entry: claims.replay_entry(cx).map(|entry| entry.with_idp(cx.parties.idp.key())), claims })
}

/// How a message breaks a rule.
pub(crate) struct Finding {
    expected: String,
    received: String,
    hint: Option<String>,
}

type Outcome = Result<(), Finding>;

impl Finding {
    fn new(expected: impl Into<String>, received: impl Into<String>) -> Self {
        Self { expected: expected.into(), received: received.into(), hint: None }
    }

    fn hint(self, hint: impl Into<Option<String>>) -> Self {
        Self { hint: hint.into(), ..self }
    }

    fn refusal(self, code: Code) -> Refusal {
        Refusal::new(code, self.expected, self.received).with_optional_hint(self.hint)
    }
}

fn require(holds: bool, expected: &str, received: &str) -> Outcome {
    if holds { Ok(()) } else { Err(Finding::new(expected, received)) }
}
