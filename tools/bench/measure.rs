//! Runs the release binary, and measures its time and memory.

use std::process::Command;
use std::time::Instant;

/// The median wall time of some runs in seconds, and the JSON that the last printed.
pub fn time(arguments: &[&str], runs: usize) -> (f64, serde_json::Value) {
    let mut report = serde_json::Value::Null;
    let run = |_| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pulser"));
        command.current_dir(env!("CARGO_MANIFEST_DIR")).args(arguments).arg("--json");
        let start = Instant::now();
        let output = command.output().expect("the binary starts");
        let seconds = start.elapsed().as_secs_f64();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        report = serde_json::from_slice(&output.stdout).expect("it prints JSON");
        seconds
    };
    (median((0..runs).map(run)), report)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The most resident memory of any run so far.
#[cfg(unix)]
pub fn megabytes() -> f64 {
    use nix::sys::resource::{UsageWho, getrusage};
    let bytes_per_unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("the system keeps this figure");
    usage.max_rss() as f64 * bytes_per_unit / 1e6
}

#[cfg(not(unix))]
pub fn megabytes() -> f64 {
    f64::NAN
}

pub fn verdict(target: &str, met: bool) -> std::process::ExitCode {
    println!("\nTarget, {target}: {}", if met { "met" } else { "MISSED" });
    u8::from(!met).into()
}
