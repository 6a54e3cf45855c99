//! Shows a download that takes over a second on standard error: in place on a terminal, and else line by line.

use std::io::{self, IsTerminal, Read, Write};
use std::time::{Duration, Instant};

use crate::fetch::Body;

pub(super) struct Progress {
    body: Body,
    bytes: u64,
    due: Instant,
    is_on_screen: bool,
}

impl Progress {
    /// For a download that was asked for at `start`.
    pub(super) fn of(body: Body, start: Instant) -> Self {
        Self { body, bytes: 0, due: start + Duration::from_secs(1), is_on_screen: false }
    }

    fn show(&mut self) {
        let mebibytes = |bytes: u64| format!("{:.1}", bytes as f64 / f64::from(1 << 20));
        let of_all = self.body.announced.map(|all| format!(" of {}", mebibytes(all))).unwrap_or_default();
        self.is_on_screen = io::stderr().is_terminal();
        let (start, end, pause) = if self.is_on_screen { ("\r", "", 200) } else { ("", "\n", 5000) };
        let _ = write!(io::stderr(), "{start}downloading: {}{of_all} MiB{end}", mebibytes(self.bytes));
        self.due = Instant::now() + Duration::from_millis(pause);
    }
}

impl Read for Progress {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.body.read(buffer)?;
        self.bytes += length as u64;
        if Instant::now() >= self.due {
            self.show();
        }
        Ok(length)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_on_screen {
            let _ = writeln!(io::stderr());
        }
    }
}
