//! Runs the binary under caps, and takes its CPU time and peak memory from the kernel.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::Result;
use crate::input::Input;

/// The kernel counts in steps of 10 ms, so a command is repeated until it has used this much.
const ENOUGH_MILLISECONDS: f64 = 300.0;

#[derive(Clone, Copy)]
pub struct Caps {
    /// Of CPU time.
    pub seconds: u32,
    /// Of address space, which is never less than the resident memory.
    pub mebibytes: u64,
}

/// Of the whole process, from its start.
pub struct Cost {
    pub bytes: usize,
    pub is_message: bool,
    /// "accepted", the code of the refusal, or "killed".
    pub outcome: String,
    /// The mean of the runs.
    pub milliseconds: f64,
    pub mebibytes: f64,
}

pub struct Runner(TempDir);

impl Runner {
    pub fn new(settings: &Value) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join("settings.json"), settings.to_string())?;
        Ok(Self(folder))
    }

    pub fn measure(&self, input: &Input, caps: Caps) -> Result<Cost> {
        let (arguments, content): (&[&str], _) = match input {
            Input::Message(content) => (&["verify", "--settings", "settings.json", "--unsolicited"], content),
            Input::Metadata(content) => (&["idp-metadata"], content),
        };
        fs::write(self.0.path().join("input"), content)?;
        let mut command = Command::new("time");
        command.current_dir(self.0.path()).args(["--quiet", "--format=%M", "--output=peak", "prlimit", "--core=0"]);
        command.args([format!("--cpu={}", caps.seconds), format!("--as={}", caps.mebibytes << 20)]);
        command.arg(env!("CARGO_BIN_EXE_samlproof")).args(arguments).args(["--json", "input"]);

        let (start, mut runs) = (children_milliseconds()?, 0.0);
        let (output, spent) = loop {
            let output = command.output().map_err(|error| format!("GNU time does not start: {error}"))?;
            runs += 1.0;
            let spent = children_milliseconds()? - start;
            if spent >= ENOUGH_MILLISECONDS {
                break (output, spent);
            }
        };
        let json: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
        let outcome = match json["error"]["code"].as_str() {
            _ if output.status.success() => "accepted",
            code => code.unwrap_or("killed"),
        };
        let kibibytes: f64 = fs::read_to_string(self.0.path().join("peak"))?.trim().parse()?;
        let (milliseconds, mebibytes) = (spent / runs, kibibytes / 1024.0);
        let is_message = matches!(input, Input::Message(_));
        Ok(Cost { bytes: content.len(), is_message, outcome: outcome.into(), milliseconds, mebibytes })
    }
}

/// The user and system time of all children that have ended: fields 16 and 17 of proc_pid_stat(5).
fn children_milliseconds() -> Result<f64> {
    let stat = fs::read_to_string("/proc/self/stat")?;
    let from_third_field = stat.rsplit(')').next().unwrap_or_default().split_whitespace();
    from_third_field.skip(13).take(2).map(|ticks| Ok(ticks.parse::<f64>()? * 10.0)).sum()
}
