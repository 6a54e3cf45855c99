//! An accepting and a refusing case for every row of the rule table.
//!
//! To add one, write `Variant: |bad| attempt,` in the `cases!` of its stage. The attempt must be
//! accepted when `bad` is false, and refused with that code when it is true. The two should differ
//! in as little as possible.

use std::fmt::Debug;

use samlproof::{Authenticated, Code, Limits, Refusal};

use crate::support::edit::{self, Edit};
use crate::support::{USER, World, refused};

/// Makes a test of each case, and lists their codes in `COVERED`.
macro_rules! cases {
    ($($(#[$attribute:meta])* $code:ident: $case:expr,)*) => {
        pub(super) const COVERED: &[samlproof::Code] = &[$($(#[$attribute])* samlproof::Code::$code,)*];
        $(
            $(#[$attribute])*
            #[test]
            #[allow(non_snake_case)]
            fn $code() {
                super::accepts_and_refuses(samlproof::Code::$code, $case);
            }
        )*
    };
}

mod back_channel;
mod binding;
mod content;
mod decryption;
#[cfg(all(target_os = "linux", feature = "cli"))]
mod http;
mod metadata;
mod replay;
mod signature;
mod structure;
mod xml;

/// Some rules belong to a feature, and `cli` turns those on.
#[test]
#[cfg(all(target_os = "linux", feature = "cli"))]
fn every_row_has_its_cases() {
    let covered = [
        binding::COVERED,
        xml::COVERED,
        structure::COVERED,
        signature::COVERED,
        decryption::COVERED,
        content::COVERED,
        replay::COVERED,
        metadata::COVERED,
        back_channel::COVERED,
        &http::covered(),
    ]
    .concat();
    let missing: Vec<_> = Code::ALL.iter().filter(|code| !covered.contains(code)).collect();
    assert!(missing.is_empty(), "add a case to spec-tests/rules for {missing:?}");
}

#[test]
fn codes_are_distinct_and_in_kebab_case() {
    let names: std::collections::HashSet<_> = Code::ALL.iter().map(|code| code.as_str()).collect();
    assert_eq!(names.len(), Code::ALL.len());
    for code in Code::ALL {
        assert_eq!(code.as_str().replace('-', ""), format!("{code:?}").to_lowercase());
    }
}

#[test]
fn a_code_comes_back_from_its_text_and_from_serde() {
    for code in Code::ALL {
        assert_eq!(code.to_string().parse(), Ok(*code));
        assert_eq!(serde_json::to_value(code).unwrap(), code.as_str());
        assert_eq!(serde_json::from_value::<Code>(code.as_str().into()).unwrap(), *code);
    }
    assert!("no-such-rule".parse::<Code>().unwrap_err().to_string().contains("no-such-rule"));
}

/// The settings that the table names, in its own column or in a hint, are those of the manual.
#[test]
fn the_table_names_only_settings_that_exist() {
    let manual = std::fs::read_to_string(crate::support::program::in_repository("docs/settings.md")).unwrap();
    for code in Code::ALL {
        let words = [code.hint(), code.setting().unwrap_or_default()].into_iter().flat_map(|text| text.split(' '));
        for word in words.map(|word| word.trim_end_matches(['.', ',', ':', ';'])) {
            let Some(("sp" | "idp" | "security" | "limits", key)) = word.split_once('.') else { continue };
            // The manual abbreviates `a.b`, `a.c` to `a.b`, `.c`, and names a list by its entries.
            let short = key.rfind('.').map(|dot| format!("`{}`", &key[dot..]));
            let mut spellings = [format!("{key}`"), format!("`{key}[]")].into_iter().chain(short);
            assert!(spellings.any(|spelling| manual.contains(&spelling)), "{code} names {word}");
        }
    }
}

#[track_caller]
fn accepts_and_refuses<T: Debug>(code: Code, attempt: impl Fn(bool) -> Result<T, Refusal>) {
    attempt(false).expect("the accepting case is refused");
    let refusal = refused(attempt(true), code);
    for part in [refusal.expected(), refusal.received(), refusal.hint(), code.section()] {
        assert!(!part.is_empty(), "{refusal:?}");
    }
    assert!(!format!("{refusal:?}").contains(USER), "{refusal:?}");
}

fn pick<T>(bad: bool, right: T, wrong: T) -> T {
    if bad { wrong } else { right }
}

/// A login in which the IdP signs `edit`, if `bad`.
fn signed(bad: bool, edit: Edit) -> Result<Authenticated, Refusal> {
    World::new().login(|r| r.edit(pick(bad, edit::nothing(), edit)))
}

/// A login that gets `edit` after signing, if `bad`.
fn tampered(bad: bool, edit: Edit) -> Result<Authenticated, Refusal> {
    World::new().login_tampered(|r| r, pick(bad, edit::nothing(), edit))
}

fn limits(change: impl FnOnce(&mut Limits)) -> Limits {
    let mut limits = Limits::default();
    change(&mut limits);
    limits
}

fn limited(change: impl FnOnce(&mut Limits)) -> World {
    World::new().settings(|settings| settings.limits(limits(change)))
}

/// The IdP's LogoutRequest, for HTTP-Redirect.
fn logout_request(world: &World) -> samlproof::test_idp::TestLogout {
    world.idp.logout_request(crate::support::SLO, &samlproof::NameId::new(USER)).unwrap()
}
