//! Times the simulator, prints its table of docs/performance.md, and fails on a missed target.

mod measure;

use measure::megabytes;
use std::process::ExitCode;

const RUNS: usize = 5;
const MOST_SECONDS: f64 = 30.0;
const MOST_MEGABYTES: f64 = 300.0;

fn row(arguments: &str) -> f64 {
    let (seconds, report) =
        measure::time(&arguments.split(' ').chain(["--seed", "1"]).collect::<Vec<_>>(), RUNS);
    let number = |key: &str| report[key].as_f64().expect("the report has this number");
    let simulated = number("shots_done") * number("period_ns") * 1e-9;
    println!(
        "| `pulser {arguments}` | {simulated:.3} s | {seconds:.2} s | {:.2} | {:.0} MB |",
        simulated / seconds,
        megabytes()
    );
    seconds
}

fn main() -> ExitCode {
    println!(
        "| Command | Shots last | Wall time | Times real time | Peak memory |\n|---|---|---|---|---|"
    );
    let met =
        row("run examples/rabi.seq --shots 1000") <= MOST_SECONDS && megabytes() < MOST_MEGABYTES;
    row("run examples/sideband-cooling.seq --shots 1");
    row("run examples/fig7-frequency-ramp.seq --shots 10");
    measure::verdict(&format!("{MOST_SECONDS} s and {MOST_MEGABYTES} MB in the first row"), met)
}
