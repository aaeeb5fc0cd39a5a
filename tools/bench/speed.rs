//! Times the release binary, prints the table of docs/performance.md, and fails on a missed target.

use std::process::{Command, ExitCode};
use std::time::Instant;

const RUNS: usize = 5;
const MOST_SECONDS: f64 = 30.0;
const MOST_MEGABYTES: f64 = 300.0;

/// The median wall time of a run, and the time that it simulated.
fn time(arguments: &str) -> (f64, f64) {
    let mut simulated = 0.0;
    let mut seconds = [(); RUNS].map(|()| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pulser"));
        command
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .args(arguments.split(' '))
            .args(["--json", "--seed", "1"]);
        let start = Instant::now();
        let output = command.output().expect("the binary starts");
        let seconds = start.elapsed().as_secs_f64();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let report: serde_json::Value =
            serde_json::from_slice(&output.stdout).expect("it prints JSON");
        let number = |key: &str| report[key].as_f64().expect("the report has this number");
        simulated = number("shots_done") * number("period_ns") * 1e-9;
        seconds
    });
    seconds.sort_by(f64::total_cmp);
    (seconds[RUNS / 2], simulated)
}

/// The most resident memory of any run so far.
#[cfg(unix)]
fn megabytes() -> f64 {
    use nix::sys::resource::{UsageWho, getrusage};
    let bytes_per_unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    getrusage(UsageWho::RUSAGE_CHILDREN).expect("the system keeps this figure").max_rss() as f64
        * bytes_per_unit
        / 1e6
}

#[cfg(not(unix))]
fn megabytes() -> f64 {
    f64::NAN
}

fn row(arguments: &str) -> f64 {
    let (seconds, simulated) = time(arguments);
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
    println!(
        "\nTarget for the first row, {MOST_SECONDS} s and {MOST_MEGABYTES} MB: {}",
        if met { "met" } else { "MISSED" }
    );
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
