//! The oracle for the rule matcher, which `fuzz/targets/rules.rs` shares.
//!
//! It models servers as sequences of the steps that real ones take on a path. Whatever such a server makes of a
//! request, the rule for that must be among those that the matcher demands.

#[path = "../../../src/gateway/rules/path.rs"]
mod path;
#[path = "../../../src/gateway/rules/table.rs"]
mod table;

use percent_encoding::percent_decode;

use self::path::Path;
use self::table::Table;

pub const RULE_PATHS: [&str; 8] = ["/", "/admin", "/admin/open", "/assets", "/assets/keys", "/Docs", "/a b", "/é/a"];

type Step = fn(&str) -> String;

const STEPS: [Step; 13] = [
    // ASP.NET cuts a session's ID out.
    |path| path.replace("/(S(x))/", "/"),
    |path| percent_decode(path.as_bytes()).decode_utf8_lossy().into(),
    |path| percent_decode(path.as_bytes()).decode_utf8_lossy().replace('\u{fffd}', ""),
    |path| path.replace('\\', "/"),
    |path| path.replace('+', " "),
    |path| path.replace(['\t', '\r', '\n'], ""),
    |path| path.replace('／', "/").replace('．', ".").replace('ſ', "s").replace('‥', "..").replace("e\u{301}", "é"),
    |path| path.split(['#', '?', '\0']).next().unwrap().into(),
    // Tomcat drops parameters, and Windows what ends a name.
    |path| each_segment(path, |segment| segment.split(';').next().unwrap()),
    |path| {
        each_segment(path, |it| {
            if it == ".." {
                it
            } else {
                it.split("::").next().unwrap().split(":$").next().unwrap().trim_end_matches(['.', ' '])
            }
        })
    },
    |path| format!("/{}", path.split('/').filter(|segment| !segment.is_empty()).collect::<Vec<_>>().join("/")),
    // A URL parser takes what follows two slashes for a host.
    |path| {
        path.strip_prefix("//").map_or(path.into(), |rest| format!("/{}", rest.split_once('/').unwrap_or_default().1))
    },
    remove_dot_segments,
];

fn each_segment(path: &str, change: fn(&str) -> &str) -> String {
    path.split('/').map(change).collect::<Vec<_>>().join("/")
}

fn remove_dot_segments(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    format!("/{}", kept.join("/"))
}

/// The places in `rules` that a request for `target` must satisfy. `None` is a refusal.
pub fn demanded(rules: &[&str], target: &[u8]) -> Option<Vec<usize>> {
    let table = Table::new(rules.iter().map(|path| (*path, &[][..], &[][..])));
    let deciding = table.deciding("app.example.com", &["GET"], &Path::of(target))?;
    // Each of these rules has a path of its own, and so is the only one of its reading.
    assert!(deciding.windows(2).all(|pair| pair[0].reading != pair[1].reading));
    let mut demanded: Vec<_> = deciding.iter().map(|deciding| deciding.rule).collect();
    demanded.sort_unstable();
    Some(demanded)
}

/// Panics unless the matcher is as strict as the server that takes `steps`.
///
/// The bits of `chosen` pick the rules, and those of `ignoring_case` the segments whose case that server ignores.
pub fn assert_sound(chosen: u8, ignoring_case: u8, steps: &[u8], target: &[u8]) {
    let rules: Vec<_> = (0..).zip(RULE_PATHS).filter(|(bit, _)| chosen >> bit & 1 == 1).map(|rule| rule.1).collect();
    let Some(demanded) = demanded(&rules, target) else { return };
    let sent = String::from_utf8_lossy(target);
    let start = sent.split('?').next().unwrap().to_owned();
    let read = steps.iter().fold(start, |path, step| STEPS[usize::from(*step) % STEPS.len()](&path));
    // A route with a space or an accent in it matches its encoded form in every framework.
    let read = read
        .replace("%20", " ")
        .replace("%C3%A9", "é")
        .replace("%c3%a9", "é")
        .replace("%C3%a9", "é")
        .replace("%c3%A9", "é");
    let segments: Vec<_> = read.split('/').skip(1).collect();
    let covers = |rule: &str| {
        rule.split('/').filter(|segment| !segment.is_empty()).enumerate().all(|(index, wanted)| {
            let ignores_case = ignoring_case >> index & 1 == 1;
            segments.get(index).is_some_and(|found| {
                *found == wanted || (ignores_case && found.to_lowercase() == wanted.to_lowercase())
            })
        })
    };
    let applies = (0..rules.len()).filter(|index| covers(rules[*index])).max_by_key(|index| rules[*index].len());
    assert!(
        applies.is_some_and(|index| demanded.contains(&index)),
        "{sent:?} can be read as {read:?}, but of {rules:?} only {demanded:?} are demanded"
    );
}
