//! What hostile input costs the release binary. It needs Linux, `prlimit` and GNU `time`.
//!
//!     cargo bench --profile release --features cli --bench limits -- [PART-OF-A-NAME]
//!
//! Input past a limit must be refused within 1 s and 100 MiB. Below the limits, ten times the
//! input may cost twelve times the CPU time and memory, and no message 200 ms or 50 MiB. The exit status tells whether all did.

#![forbid(unsafe_code)]

mod input;
mod oversized;
mod process;
mod worst;

use std::process::ExitCode;

use input::Maker;
use process::{Caps, Cost, Runner};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const FOR_OVERSIZED: Caps = Caps { seconds: 1, mebibytes: 100 };
/// These only keep a run-away from taking the machine with it.
const FOR_WORST: Caps = Caps { seconds: 5, mebibytes: 512 };
const MAX_MILLISECONDS: f64 = 200.0;
const MAX_MEBIBYTES: f64 = 50.0;
const MAX_GROWTH: f64 = 12.0;

fn main() -> Result<ExitCode> {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let maker = Maker::new()?;
    let runner = Runner::new(&maker.settings())?;
    let mut failures = 0;
    let mut row = |name: &str, cost: &Cost, expected: &str, growth: Option<[f64; 2]>| {
        let holds = cost.outcome == expected && growth.iter().flatten().all(|growth| *growth <= MAX_GROWTH);
        let is_bounded = cost.milliseconds < MAX_MILLISECONDS && cost.mebibytes < MAX_MEBIBYTES;
        let holds = holds && (is_bounded || !cost.is_message);
        failures += usize::from(!holds);
        let growth = growth.map(|[time, memory]| format!(" {time:.1} | {memory:.1} |")).unwrap_or_default();
        let Cost { bytes, outcome, milliseconds, mebibytes, .. } = cost;
        let mark = if holds { "" } else { " FAILED" };
        println!("| {name} | {} | {outcome} | {milliseconds:.0} | {mebibytes:.0} |{growth}{mark}", bytes >> 10);
    };

    println!("| Past a limit | KiB | Outcome | CPU ms | Peak MiB |\n|---|--:|---|--:|--:|");
    for (name, code, make) in oversized::CASES.iter().filter(|case| case.0.contains(&filter)) {
        row(name, &runner.measure(&make(&maker)?, FOR_OVERSIZED)?, code.as_str(), None);
    }

    println!("\n| Within the limits | KiB | Outcome | CPU ms | Peak MiB | Time, ×10 | Memory, ×10 |");
    println!("|---|--:|---|--:|--:|--:|--:|");
    for (name, outcome, most, make) in worst::CASES.iter().filter(|case| case.0.contains(&filter)) {
        let small = runner.measure(&make(&maker, most / 10)?, FOR_WORST)?;
        let large = runner.measure(&make(&maker, *most)?, FOR_WORST)?;
        if small.outcome != *outcome {
            row(&format!("{name}, a tenth"), &small, outcome, Some([1.0; 2]));
        }
        row(name, &large, outcome, Some([large.milliseconds / small.milliseconds, large.mebibytes / small.mebibytes]));
    }
    Ok(if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
