//! The `openssl` command, version 3, in a folder of its own.

use std::process::Command;

use super::program::Folder;

/// The standard output of `openssl` with arguments that spaces separate.
#[track_caller]
pub fn openssl(folder: &Folder, arguments: &str) -> Vec<u8> {
    try_openssl(folder, arguments).unwrap_or_else(|log| panic!("openssl {arguments}: {log}"))
}

pub fn try_openssl(folder: &Folder, arguments: &str) -> Result<Vec<u8>, String> {
    let output =
        Command::new("openssl").args(arguments.split_whitespace()).current_dir(folder.path()).output().unwrap();
    if output.status.success() { Ok(output.stdout) } else { Err(String::from_utf8_lossy(&output.stderr).into()) }
}
