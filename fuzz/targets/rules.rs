//! The gateway's rule matcher: however a server reads a path, the rule for that reading is among those demanded.
//!
//! The matcher's two files are compiled in by their paths, so the gateway's server and stores stay out of this build.

#![no_main]

#[path = "../../spec-tests/gateway/support/readings.rs"]
mod readings;

use samlproof_fuzz::corpus;

const SEEDS: [&str; 8] = [
    "admin/open/x?a=b",
    "assets/../admin",
    "assets/%2e%2e%2fadmin",
    "assets/..;/keys/%252e%252e%5cDocs",
    "/assets/admin::$DATA",
    "aſſets／．．/a+b/%C3%A9/a",
    "ad%09min./%00#/x",
    "a%20b/%u002e%c0%ae",
];

libfuzzer_sys::fuzz_target!(
    init: corpus::seed("rules", SEEDS.map(|path| [b"\xff\x00\x00\x02\x07\x0b\x00\x09", path.as_bytes()].concat())),
    |input: &[u8]| {
        if let Some(([rules, ignoring_case, steps @ ..], path)) = input.split_first_chunk::<8>() {
            readings::assert_sound(*rules, *ignoring_case, steps, &[b"/", path].concat());
        }
    }
);
