//! The effect of each key of a settings file. A key of `docs/settings.md` that has no case here fails a test.

mod back_channel;
mod case;
mod idp;
mod limits;
#[cfg(feature = "fetch")]
mod metadata_url;
mod probes;
mod security;
mod sp;

use std::collections::BTreeSet;

use self::case::Case;
use crate::support::program::in_repository;

macro_rules! sections {
    ($($(#[$gate:meta])? $name:ident: $cases:path,)*) => {
        $(#[test]
        $(#[$gate])?
        fn $name() {
            let faults: Vec<_> = $cases().iter().filter_map(Case::fault).collect();
            assert!(faults.is_empty(), "{}", faults.join("\n\n"));
        })*

        fn tested() -> BTreeSet<String> {
            let mut keys = BTreeSet::new();
            $($(#[$gate])? keys.extend($cases().into_iter().map(|case| case.key));)*
            keys
        }
    };
}

sections! {
    of_the_top_level: sp::top_level,
    of_the_sp: sp::endpoints_and_keys,
    of_what_describes_the_sp: sp::description,
    of_the_idps_endpoints: idp::endpoints,
    #[cfg(feature = "fetch")]
    of_fetching: metadata_url::all,
    of_artifacts_and_soap: back_channel::endpoints,
    of_the_sps_extensions: back_channel::extensions,
    #[cfg(feature = "fetch")]
    of_the_back_channels_client: back_channel::client,
    of_the_idps_keys: idp::keys,
    of_what_the_idp_is_allowed: idp::allowances,
    of_what_is_sent: security::sent,
    of_what_is_insisted_on: security::insisted_on,
    of_what_is_checked_at_load: security::guards,
    of_the_metadatas_security: security::of_metadata,
    of_the_limits: limits::all,
    that_change_nothing: security::fixed,
}

/// The keys in the first column of each table headed "Key", under the section that a heading names alone.
fn documented() -> Vec<String> {
    let text = std::fs::read_to_string(in_repository("docs/settings.md")).unwrap();
    let quoted = |text: &str| text.split('`').skip(1).step_by(2).map(str::to_owned).collect::<Vec<_>>();
    let (mut section, mut in_keys, mut keys) = (String::new(), false, Vec::<String>::new());
    for line in text.lines() {
        if line.starts_with("##") {
            section = if let [only] = &quoted(line)[..] { format!("{only}.") } else { String::new() };
        }
        in_keys = line.starts_with("| Key |") || (in_keys && line.starts_with('|'));
        for name in line.split('|').nth(1).filter(|_| in_keys).map(quoted).unwrap_or_default() {
            // `.b` after `x.a` stands for `x.b`.
            let parent =
                if name.starts_with('.') { keys.last().unwrap().rsplit_once('.').unwrap().0 } else { &section };
            keys.push(format!("{parent}{name}").replace("KIND", "technical").replace("LANGUAGE", "de"));
        }
    }
    keys
}

#[test]
#[cfg_attr(not(feature = "fetch"), ignore = "needs the feature fetch")]
fn each_key_is_documented_once_and_has_a_case() {
    let (listed, tested) = (documented(), tested());
    let documented: BTreeSet<_> = listed.iter().cloned().collect();
    assert_eq!(documented.len(), listed.len(), "a key is documented twice");
    let odd: Vec<_> = documented.symmetric_difference(&tested).collect();
    assert!(odd.is_empty(), "documented with no case, or the other way round: {odd:?}");
}
