//! Programs that are built from the released commits, which must be in the clone's history.

pub mod app;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use toml::{Table, toml};

use super::faults::node::{Program, Setup};
use crate::support::program::{in_repository, run};

/// An application on the first release's library.
pub struct Released;

impl Program for Released {
    fn command(&self, setup: &Setup<'_>) -> Command {
        static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
            build("ae16de6", &in_repository("spec-tests/stores/released/node.rs"), &["axum", "postgres", "redis"])
        });
        setup.for_app(Command::new(&*PROGRAM))
    }
}

/// The command `samlproof` of the first release that has the gateway.
#[cfg(all(target_os = "linux", feature = "cli"))]
pub fn released_command() -> &'static Path {
    static PROGRAM: LazyLock<PathBuf> =
        LazyLock::new(|| build("41d52c1", Path::new("release/src/bin/samlproof.rs"), &["cli"]));
    &PROGRAM
}

/// Builds `source` as an example of a package that has today's dependencies, features and profile. So the release
/// finds its dependencies compiled already.
fn build(commit: &str, source: &Path, features: &[&str]) -> PathBuf {
    let target = std::env::var_os("CARGO_TARGET_DIR").map_or(in_repository("target"), PathBuf::from);
    let (name, package) = (format!("released_{commit}"), target.join(format!("released-{commit}")));
    let archive = package.join("release.tar");
    std::fs::create_dir_all(package.join("release")).unwrap();
    run(Command::new("git").current_dir(in_repository("")).args(["archive", commit, "-o"]).arg(&archive)).unwrap();
    run(Command::new("tar").arg("-xf").arg(&archive).current_dir(package.join("release"))).unwrap();

    // The releases do not use this crate's default features, and with them some 40 crates would be compiled again.
    let mut released = read(&package.join("release/Cargo.toml"));
    released["dependencies"]["rsa"].as_table_mut().unwrap().insert("default-features".into(), false.into());
    write(&package.join("release/Cargo.toml"), &released.to_string());

    let mut manifest = read(&in_repository("Cargo.toml"));
    manifest.retain(|key, _| ["features", "profile", "target"].contains(&key) || key.ends_with("dependencies"));
    let (example, source) = (name.clone(), source.display().to_string());
    manifest.extend(toml! {
        [package]
        name = "released-node"
        edition = "2024"
        [[example]]
        name = example
        path = source
    });
    let features = features.to_vec();
    let release = toml! { path = "release"  features = features };
    manifest["dependencies"].as_table_mut().unwrap().insert("samlproof".into(), release.into());
    write(&package.join("Cargo.toml"), &manifest.to_string());
    write(&package.join("build.rs"), "fn main() {}");
    std::fs::copy(in_repository("Cargo.lock"), package.join("Cargo.lock")).unwrap();

    let mut cargo = Command::new(env!("CARGO"));
    // Build scripts watch what Cargo sets for a test, and would run again.
    let is_for_tests =
        |name: &str| name == "OUT_DIR" || name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_for_tests)) {
        cargo.env_remove(name);
    }
    cargo.current_dir(in_repository("")).args(["build", "--all-features", "--example", &name]);
    let built = cargo.arg("--manifest-path").arg(package.join("Cargo.toml")).arg("--target-dir").arg(&target).output();
    let built = built.unwrap();
    eprintln!("{}", String::from_utf8_lossy(&built.stderr));
    assert!(built.status.success());
    target.join("debug/examples").join(name)
}

fn read(manifest: &Path) -> Table {
    std::fs::read_to_string(manifest).unwrap().parse().unwrap()
}

/// Leaves a file that has this content alone, so that nothing is built again.
fn write(path: &Path, content: &str) {
    if std::fs::read_to_string(path).ok().as_deref() != Some(content) {
        std::fs::write(path, content).unwrap();
    }
}
