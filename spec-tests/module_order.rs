//! A module imports only those before it in the table of `docs/architecture.md`.

use std::collections::BTreeMap;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

use crate::support::program::in_repository;

/// The names in the first column of the table.
fn stated_order() -> Vec<String> {
    let page = read_to_string(in_repository("docs/architecture.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| Modules in")).skip(2);
    let cells = rows.map_while(|row| row.split('|').nth(1));
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(Into::into).collect()
}

fn sources(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return Vec::from_iter(path.extension().is_some_and(|extension| extension == "rs").then(|| path.into()));
    }
    path.read_dir().unwrap().flat_map(|entry| sources(&entry.unwrap().path())).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The module behind each name that `lib.rs` re-exports.
fn root_names() -> BTreeMap<String, String> {
    let root = read_to_string(in_repository("src/lib.rs")).unwrap();
    let mut names = BTreeMap::new();
    for export in root.split("\npub use ").skip(1) {
        let mut path = words(export.split(';').next().unwrap());
        let module = path.next().unwrap();
        names.extend(path.filter(|name| name.starts_with(char::is_uppercase)).map(|name| (name.into(), module.into())));
    }
    names
}

/// What follows each `crate::`. A comment is no import, and neither is a `pub use` that keeps a released path.
fn imports(source: &str) -> Vec<String> {
    let is_code = |line: &&str| !line.trim_start().starts_with("//") && !line.trim_start().starts_with("pub use ");
    let code = source.lines().filter(is_code).collect::<Vec<_>>().join("\n");
    let first_word = |path: &str| words(path).next().map(String::from);
    let names = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').filter_map(first_word).collect(),
        None => Vec::from_iter(first_word(rest)),
    });
    names.collect()
}

#[test]
fn each_module_imports_only_those_before_it() {
    let order = stated_order();
    let root_names = root_names();
    let place = |module: &str| order.iter().position(|stated| stated == module);
    let mut faults = Vec::new();
    let mut checked = 0;
    for entry in in_repository("src").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "bin", "fuzzing"].contains(&module) {
            continue;
        }
        let own = place(module).unwrap_or_else(|| panic!("docs/architecture.md does not list {module}"));
        // A unit test may try its module through the layers above it.
        for file in sources(&path).into_iter().filter(|file| !file.ends_with("tests.rs")) {
            for name in imports(&read_to_string(&file).unwrap()) {
                let imported = root_names.get(&name).unwrap_or(&name);
                if place(imported).is_none_or(|other| other > own) {
                    faults.push(format!("{} imports {imported}", file.display()));
                }
                checked += 1;
            }
        }
    }
    assert!(checked > 1000 && faults.is_empty(), "{faults:#?}");
}

#[test]
fn imports_are_found_in_lists_and_in_expressions() {
    let source =
        "use crate::{Code, web::Saml};\n/// [`crate::cli`]\npub use crate::page::X;\nlet a = crate::gateway::f();";
    assert_eq!(imports(source), ["Code", "web", "gateway"]);
    assert_eq!(root_names()["Code"], "base");
}
