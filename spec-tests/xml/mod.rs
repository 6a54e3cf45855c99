//! XML itself: what is well-formed, what may be empty, and what is signed.

mod canonical;
mod empty;
mod well_formed;
mod xmllint;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

/// The same `count` values of `strategy` in every run. `SAMLPROOF_CASES` multiplies their number.
fn samples<S: Strategy>(strategy: S, count: usize) -> Vec<S::Value> {
    let factor: usize = std::env::var("SAMLPROOF_CASES").map_or(1, |factor| factor.parse().unwrap());
    let mut runner = TestRunner::deterministic();
    (0..count * factor).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect()
}

fn word(words: &'static [&'static str]) -> impl Strategy<Value = &'static str> + Clone {
    prop::sample::select(words)
}
