//! Makes the modules of `samlproof::manual` from the pages in `docs/` and the programs in `examples/`.
//!
//! The pages link to each other as files, which is what works in the repository. Here those links become rustdoc's.

use std::fs;
use std::io::Result;
use std::path::Path;

/// Writes `manual.rs` into `out`, beside the pages that it includes.
pub fn generate(out: &Path) -> Result<()> {
    let mut modules = String::new();
    for (name, text) in files("docs", "md")? {
        fs::write(out.join(format!("{name}.md")), for_rustdoc(&text))?;
        modules += &format!("#[doc = include_str!(\"{name}.md\")]\npub mod {} {{}}\n", module(&name));
    }
    modules += "/// The programs in the repository's `examples/`.\n#[cfg(not(doctest))]\npub mod examples {\n";
    for (name, source) in files("examples", "rs")? {
        let page = format!("`examples/{name}.rs`\n\n````rust,ignore\n{source}````");
        modules += &format!("#[doc = {page:?}]\npub mod {} {{}}\n", module(&name));
    }
    fs::write(out.join("manual.rs"), modules + "}\n")
}

/// The name and text of each file. A copy of the source that lacks the folder still builds.
fn files(folder: &str, extension: &str) -> Result<Vec<(String, String)>> {
    let Ok(entries) = fs::read_dir(folder) else { return Ok(Vec::new()) };
    println!("cargo::rerun-if-changed={folder}");
    let mut files = Vec::new();
    for entry in entries {
        let path = entry?.path();
        if let Some(name) = path.file_stem().filter(|_| path.extension().is_some_and(|own| own == extension)) {
            files.push((name.to_string_lossy().into_owned(), fs::read_to_string(&path)?));
        }
    }
    files.retain(|(name, _)| !name.starts_with('.'));
    files.sort();
    Ok(files)
}

fn module(name: &str) -> String {
    name.to_lowercase().replace('-', "_")
}

fn for_rustdoc(page: &str) -> String {
    // The parts alternate between prose and code.
    let parts = page.split("```").enumerate().map(|(index, part)| match index % 2 {
        0 => with_rustdoc_links(part),
        // rustdoc would compile a block that names no language.
        _ if part.starts_with(['\n', '\r']) => format!("text{part}"),
        _ => part.to_owned(),
    });
    parts.collect::<Vec<_>>().join("```")
}

fn with_rustdoc_links(mut prose: &str) -> String {
    let mut done = String::new();
    while let Some((before, after)) = prose.split_once("](")
        && let Some((target, rest)) = after.split_once(')')
    {
        match (rustdoc_target(target), before.rsplit_once('[')) {
            (Some(target), _) => done += &format!("{before}]({target})"),
            (None, Some((before, text))) => done += &format!("{before}{text}"),
            (None, None) => done += &format!("{before}]({target})"),
        }
        prose = rest;
    }
    done + prose
}

/// `None` for a file that rustdoc does not show, whose link becomes plain text.
fn rustdoc_target(target: &str) -> Option<String> {
    if target.contains("://") || target.starts_with('#') {
        return Some(target.into());
    }
    let (path, fragment) = target.split_at(target.find('#').unwrap_or(target.len()));
    let in_this_folder = |name: &&str| !name.contains('/');
    if let Some(page) = path.strip_suffix(".md").filter(in_this_folder) {
        return Some(format!("crate::manual::{}{fragment}", module(page)));
    }
    let example = path.strip_prefix("../examples/")?.strip_suffix(".rs").filter(in_this_folder)?;
    Some(format!("crate::manual::examples::{}", module(example)))
}
