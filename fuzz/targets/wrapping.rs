//! Signed messages with edits. No change to unsigned bytes turns a refusal into an acceptance, or changes a value.

#![no_main]

use samlproof_fuzz::recipe::{self, MUTATOR};
use samlproof_fuzz::{assert_printable, corpus};

libfuzzer_sys::fuzz_target!(init: corpus::seed("wrapping", MUTATOR.plain_recipes().chain(MUTATOR.envelope_recipes())), |input: &[u8]| {
    recipe::run(input).outcome.map_or_else(assert_printable, drop);
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    recipe::mutate(data, size, max_size, seed)
});
