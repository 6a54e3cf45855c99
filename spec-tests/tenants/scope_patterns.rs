//! Scopes that are regular expressions.

use std::sync::LazyLock;

use samlproof::metadata::MetadataReader;
use samlproof::test_idp::TestIdp;
use samlproof::{Code, Idp};

use super::{described, idp, login_with, scope, sp};

static IDP: LazyLock<TestIdp> = LazyLock::new(|| idp("a"));

fn metadata(patterns: &[&str]) -> String {
    let elements: String = patterns.iter().map(|pattern| scope(pattern).replace("false", "true")).collect();
    described(&IDP, "", &elements)
}

fn trusted(patterns: &[&str]) -> Idp {
    Idp::from_metadata(metadata(patterns)).unwrap()
}

fn accepts(trusted: &Idp, scopes: &[impl AsRef<str>]) -> bool {
    let values: Vec<_> = scopes.iter().map(|scope| format!("staff@{}", scope.as_ref())).collect();
    let sp = sp().with_idp(trusted.clone());
    let login = login_with(&sp, &IDP, |response| response.attribute("eduPersonScopedAffiliation", values));
    login.map_err(|refusal| assert_eq!(refusal.code(), Code::ScopeMismatch, "{refusal}")).is_ok()
}

#[test]
fn the_whole_scope_must_match() {
    let label = r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?";
    for pattern in [r"^(.+\.)?a\.example$", r".*\.a\.example|a\.example", &format!(r"({label}\.)*a\.example")] {
        let trusted = trusted(&[pattern]);
        assert!(accepts(&trusted, &["a.example", "lab.A.example"]), "{pattern}");
        for other in
            ["xa.example", "a.example.b.example", "b.example\n.a.example", "b.example/.a.example", "x@y.a.example", ""]
        {
            assert!(!accepts(&trusted, &["a.example", other]), "{pattern} {other}");
        }
    }
}

#[test]
fn a_pattern_that_cannot_be_used_allows_nothing_and_is_named() {
    for pattern in ["", "(", "b)|(.*", r"(?=a)a\.example", r"(a)\1", "(?x).*#", "((.*){99}){99}", &".*".repeat(257)] {
        let read = MetadataReader::new().read(metadata(&[pattern])).unwrap();
        assert!(read.scope_patterns().is_empty() && read.warnings()[0].contains("not used"), "{pattern}");
        assert!(!accepts(&trusted(&[pattern]), &["a.example"]), "{pattern}");
        assert!(IDP.settings().scope_patterns([pattern]).build().is_err(), "{pattern}");
    }
}

#[test]
fn the_work_is_bounded() {
    // A backtracking engine would never finish this.
    assert!(!accepts(&trusted(&["(a*)*(a|aa)+b"]), &["a".repeat(250)]));

    let many: Vec<_> = (0..17).map(|number| format!(r"{number}\.example")).collect();
    let first_sixteen = trusted(&many.iter().map(String::as_str).collect::<Vec<_>>());
    assert!(accepts(&first_sixteen, &["15.example"]) && !accepts(&first_sixteen, &["16.example"]));

    let (any, labs) = (trusted(&[r".+\.example"]), |count| (0..count).map(|n| format!("lab{n:05}.example")));
    assert!(accepts(&any, &labs(64).cycle().take(1000).collect::<Vec<_>>()));
    assert!(!accepts(&any, &labs(65).collect::<Vec<_>>()));
}

#[test]
fn verified_domains_replace_the_metadatas_patterns() {
    let narrowed = trusted(&[".*"]).to_builder().scopes(["a.example"]).build().unwrap();
    assert!(accepts(&narrowed, &["a.example"]) && !accepts(&narrowed, &["b.example"]));
}
