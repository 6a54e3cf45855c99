//! Running other programs.

use std::path::{Path, PathBuf};
use std::process::Command;

/// A path inside the repository.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path inside `../shared`, or `None` and a notice in a clone that has no such folder.
pub fn shared(path: &str) -> Option<PathBuf> {
    let folder = in_repository("../shared");
    if !folder.is_dir() {
        // The harness captures `eprintln!`, and would hide the notice of a test that passes.
        let notice = format!("NOTICE: a test is SKIPPED, because this clone has no ../shared/{path}\n");
        std::io::Write::write_all(&mut std::io::stderr(), notice.as_bytes()).unwrap();
        return None;
    }
    Some(folder.join(path))
}

/// A program that `.ci/install` takes from conda-forge or PyPI, or its bare name if it is expected on the `PATH`.
pub fn installed(name: &str) -> PathBuf {
    let places = ["python", "conda"].map(|source| in_repository(&format!("target/tools/{source}/bin/{name}")));
    places.into_iter().find(|path| path.is_file()).unwrap_or_else(|| name.into())
}

/// The standard output of a command that succeeds, or the standard error of one that fails.
#[track_caller]
pub fn run(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap_or_else(|error| panic!("{:?} does not start: {error}", command.get_program()));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

/// A temporary folder for a program's input files.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Writes a file, and returns its path.
    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }
}
