//! Times the list of 10,000 runs, and the start and the memory of a scan of 10^5 points.

mod measure;

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::{Instant, SystemTime};

const RUNS: usize = 10_000;
/// The most seconds that the list may take, and that may pass from a scan's check to its first point.
const MOST_SECONDS: f64 = 1.0;
/// The most that a scan's memory may grow from a small program at each point to a large one.
const MOST_GROWTH: f64 = 1.2;

fn text(path: &Path) -> String {
    path.display().to_string()
}

/// The seconds of the first answer of a new server, and of the command.
fn list(folder: &Path) -> [f64; 2] {
    let (first, results) = (folder.join("first"), folder.join("results"));
    let scan =
        ["run", "examples/rabi.seq", "--scan", "t_probe=0us:80us:21", "--out", &text(&first)];
    measure::time(&scan, 1);
    for number in 1..=RUNS {
        let run = results.join(format!("run-{number:05}"));
        std::fs::create_dir_all(&run).expect("it can be made");
        std::fs::copy(first.join("run.json"), run.join("run.json")).expect("it can be copied");
    }
    let served = |_| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pulser"));
        command
            .current_dir(folder)
            .args("serve --port 0 --state state --results results".split(' '));
        let mut server = command.stdout(Stdio::piped()).spawn().expect("it starts");
        let line = BufReader::new(server.stdout.take().expect("it is piped")).lines().next();
        let line = line.and_then(Result::ok).expect("it says where it listens");
        let url = format!("{}api/runs", line.rsplit(' ').next().unwrap_or_default());
        let (agent, start) =
            (ureq::Agent::config_builder().proxy(None).build().new_agent(), Instant::now());
        let answer = agent.get(url).call().and_then(|mut own| own.body_mut().read_to_vec());
        let seconds = start.elapsed().as_secs_f64();
        server.kill().and_then(|()| server.wait()).expect("it ends");
        let list: serde_json::Value =
            serde_json::from_slice(&answer.expect("it answers")).expect("it is JSON");
        assert_eq!(list["runs"].as_array().map(Vec::len), Some(RUNS));
        seconds
    };
    [measure::median((0..5).map(served)), measure::time(&["runs", &text(&results)], 5).0]
}

/// Plays a scan, prints its row, and gives the seconds from its check to its first point.
fn scan(folder: &Path, points: u32, pulses: u32) -> f64 {
    let (file, out) = (folder.join("a.seq"), folder.join(format!("{points}-{pulses}")));
    let shot = format!(
        "param n = 0\nfor k in 0..{pulses} {{ pulse(0, 40 ns * (1 + (n + k) % 7)); delay(40 ns) }}\ncount(c, 1 us)"
    );
    std::fs::write(&file, shot).expect("it can be written");
    let mut command = Command::new(env!("CARGO_BIN_EXE_pulser"));
    command.args(["run", &text(&file), "--scan", &format!("n=1:{points}"), "--out", &text(&out)]);
    let launched = SystemTime::now();
    assert!(command.stdout(Stdio::null()).status().is_ok_and(|status| status.success()));
    let since = |time: SystemTime| time.duration_since(launched).unwrap_or_default().as_secs_f64();
    let whole = since(SystemTime::now());
    // The folder is made once the check is over, and the unit has been reached.
    let checked =
        since(out.metadata().and_then(|own| own.created()).expect("it has a time of birth"));
    let visits = std::fs::read_to_string(out.join("points.csv")).expect("it is there");
    let first =
        visits.lines().nth(1).and_then(|row| humantime::parse_rfc3339(row.split(',').nth(4)?).ok());
    let gap = since(first.expect("a point has played")) - checked;
    println!(
        "| {points} | {pulses} | {checked:.1} s | {gap:.2} s | {whole:.0} s | {:.0} MB |",
        measure::megabytes()
    );
    gap
}

fn main() -> ExitCode {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    println!(
        "| Points | Pulses in a shot | Check | Then until the first point | Whole run | Peak memory |\n|---|---|---|---|---|---|"
    );
    let rows = [(10_000, 100), (100_000, 1), (100_000, 100)]
        .map(|(points, pulses)| (scan(folder.path(), points, pulses), measure::megabytes()));
    let [route, command] = list(folder.path());
    println!(
        "\n| {RUNS} runs | Time |\n|---|---|\n| `GET /api/runs`, a server's first | {route:.2} s |\n| `pulser runs --json` | {command:.2} s |"
    );
    let longest = rows.iter().map(|(gap, _)| *gap).chain([route, command]).fold(0.0, f64::max);
    measure::verdict(
        &format!(
            "each wait under {MOST_SECONDS} s, and at most {MOST_GROWTH} times the memory for 100 times the pulses"
        ),
        longest < MOST_SECONDS && rows[2].1 <= MOST_GROWTH * rows[1].1,
    )
}
