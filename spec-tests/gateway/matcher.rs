//! Properties of the rule matcher.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use super::support::readings::{RULE_PATHS, assert_sound, demanded};

const WORDS: &[&str] = &["admin", "open", "assets", "keys", "Docs", "a", "administrator", "x.css"];
const DISGUISED: &[&str] = &[
    "ADMIN",
    "docs",
    "%61dmin",
    "%2561ssets",
    "ad%09min",
    "ad%ffmin",
    "aſſets",
    "a%20b",
    "a+b",
    "%C3%A9",
    "É",
    "..",
    "..",
    ".",
    "%2e%2e",
    ".%2E",
    "%252e%252e",
    "．．",
    "%E2%80%A5",
    "e%CC%81",
    "(S(x))",
    "+admin",
    "",
];
const ENDINGS: &[&str] = &[
    ";x",
    ";",
    ".",
    "%20",
    "%00",
    "#",
    "%23",
    "%3f",
    "%3b",
    "::$DATA",
    ":$i30:$INDEX_ALLOCATION",
    "+",
    "?/assets",
    "%",
];
const SEPARATORS: &[&str] = &["//", "\\", "%2f", "%2F", "%5c", "%252f", "／"];

fn runner(cases: u32) -> TestRunner {
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}

#[test]
fn no_server_reads_a_path_as_one_whose_rule_was_not_demanded() {
    let name = prop_oneof![3 => select(WORDS), 2 => select(DISGUISED)];
    let ending = prop_oneof![4 => Just(""), 1 => select(ENDINGS)];
    let separator = prop_oneof![3 => Just("/"), 1 => select(SEPARATORS)];
    let cases = (vec((name, ending, separator), 1..5), vec(any::<(u8, u8, [u8; 6])>(), 12));
    let outcome = runner(3000).run(&cases, |(segments, servers)| {
        let target: String =
            segments.into_iter().flat_map(|(name, ending, separator)| [name, ending, separator]).collect();
        for (rules, ignoring_case, steps) in servers {
            assert_sound(rules, ignoring_case, &steps, format!("/{target}").as_bytes());
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn a_plain_path_is_decided_by_its_longest_rule_alone() {
    let outcome =
        runner(500).run(&(vec(select(WORDS), 0..4), select(&["", "/", "?a=/../admin"][..])), |(words, end)| {
            let path = format!("/{}", words.join("/"));
            let covers = |index: &usize| {
                format!("{path}/").starts_with(&format!("{}/", RULE_PATHS[*index].trim_end_matches('/')))
            };
            let longest = (0..RULE_PATHS.len()).filter(covers).max_by_key(|index| RULE_PATHS[*index].len()).unwrap();
            prop_assert_eq!(demanded(&RULE_PATHS, format!("{path}{end}").as_bytes()), Some(vec![longest]));
            Ok(())
        });
    outcome.unwrap();
}

#[test]
fn an_unclear_path_meets_only_the_rules_that_it_could_reach() {
    for (target, expected) in [
        ("/assets/group%2Fproject;v=1/100%25.png", vec!["/assets"]),
        ("/assets/caf%C3%A9%20menu.pdf", vec!["/assets"]),
        ("/a%20b/c", vec!["/a b"]),
        ("/%C3%A9/a", vec!["/é/a"]),
        ("/assets/x%2F..%2Fkeys", vec!["/", "/assets", "/assets/keys"]),
        ("/assets//keys", vec!["/assets", "/assets/keys"]),
        ("/ADMIN/open", vec!["/", "/admin", "/admin/open"]),
        ("/e%CC%81/a", vec!["/", "/é/a"]),
        ("/assets/%E2%80%A5/admin", vec!["/", "/admin", "/assets"]),
        ("/admin:$i30:$INDEX_ALLOCATION/x", vec!["/", "/admin"]),
        ("/(S(x))/admin", RULE_PATHS.into()),
        (&format!("/assets/{}", "a".repeat(8192)), RULE_PATHS.into()),
        ("/assets/%00", RULE_PATHS.into()),
        ("/assets/%u002e%u002e/x", RULE_PATHS.into()),
        ("/assets/%c0%ae%c0%ae/x", RULE_PATHS.into()),
    ] {
        let rules: Vec<_> =
            demanded(&RULE_PATHS, target.as_bytes()).unwrap().iter().map(|index| RULE_PATHS[*index]).collect();
        assert_eq!(rules, expected, "{target}");
    }
}

#[test]
fn a_replacement_character_counts_as_the_bytes_that_it_stands_for() {
    for path in ["/\u{fffd}admin", "/ad%EF%BF%BDmin", "/ad%FFmin"] {
        assert!(demanded(&RULE_PATHS, path.as_bytes()).unwrap().contains(&1), "{path}");
    }
}

#[test]
fn a_segment_that_ends_with_a_plus_has_its_own_rule_and_meets_that_of_its_trimmed_name() {
    assert_eq!(demanded(&["/", "/admin", "/admin/c++"], b"/admin/c++/a"), Some(vec![2]));
    assert_eq!(demanded(&["/", "/c", "/c++"], b"/c++"), Some(vec![1, 2]));
}
