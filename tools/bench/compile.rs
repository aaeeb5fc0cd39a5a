//! Times building and compiling random pulses beside Swabian's `pulsestreamer`, and fails on a missed target.

#[allow(dead_code, reason = "the benchmarks share this file")]
mod measure;

use measure::median;
use pulser_host::{Builder, Diagnostic, Frequency, Power, Program, Time, Tone, Unit, compile};
use pulser_protocol::instruction::Instruction;
use std::error::Error;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Instant;

const CHANNELS: [&str; 8] = ["ttl0", "ttl1", "ttl2", "ttl3", "ttl4", "ttl5", "ttl6", "ttl7"];
const MOST_EDGES: usize = 1_000_000;
/// The two take turns this often, since a machine's speed drifts.
const ROUNDS: usize = 7;
const LEAST_GAIN: f64 = 20.0;
const LEAST_GAIN_OF_A_PROCESS: f64 = 6.0;

/// Nanoseconds at each level.
type Pattern = Vec<(i64, u8)>;

/// Gaps and pulses of 40 ns to 4 µs.
fn patterns(edges: usize) -> Vec<Pattern> {
    let mut state: u64 = 2015;
    let mut step = |index: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (40 * (1 + (state >> 33) as i64 % 100), (index % 2) as u8)
    };
    let steps = (edges / CHANNELS.len()).next_multiple_of(2);
    CHANNELS.iter().map(|_| (0..steps).map(&mut step).collect()).collect()
}

/// The patterns, with a tone and a count beside them.
fn build(patterns: &[Pattern], unit: &Unit) -> Result<Program, Diagnostic> {
    let mut shot = Builder::new(unit);
    for (channel, pattern) in CHANNELS.iter().zip(patterns) {
        let steps = pattern.iter().map(|(ns, level)| (Time::ns(*ns), *level == 1));
        shot.at(Time::ZERO, |shot| shot.pattern(channel, steps))?;
    }
    shot.tone("dds0", Time::us(20), Tone::new(Frequency::hz(220_000_000), Power(-5.0)))?;
    shot.count("bright", Time::us(100))?;
    compile(&shot.finish(), unit)
}

/// The patterns and a tone as a pulse list, with seconds as Python writes them. A list has no way to count.
fn pulse_list(patterns: &[Pattern]) -> String {
    let pulses = patterns.iter().enumerate().flat_map(|(line, pattern)| {
        let starts = pattern.iter().scan(0, |now, (ns, _)| Some(std::mem::replace(now, *now + ns)));
        let high = starts.zip(pattern).filter(|(_, (_, level))| *level == 1);
        high.map(move |(start, (ns, _))| {
            format!("[{line}, {:?}, {:?}]", start as f64 * 1e-9, *ns as f64 * 1e-9)
        })
    });
    format!(r#"{{"dds": [[0, 0, 2e-5, 220, -5]], "ttl": [{}]}}"#, Vec::from_iter(pulses).join(", "))
}

/// The nanoseconds at each set of TTL levels, from time 0 on.
fn steps_of(program: &Program) -> Vec<(u32, u32)> {
    let mut steps = vec![(0, 0)];
    for word in program.words() {
        let before = steps[steps.len() - 1].1;
        match Instruction::decode(word) {
            Some(Instruction::Out { outputs, cycles, .. }) => {
                steps.push((10 * cycles, outputs.levels))
            }
            Some(Instruction::Bus { cycles, .. }) => steps.push((10 * cycles, before)),
            _ => {}
        }
    }
    steps.dedup_by(|next, step| (next.1 == step.1).then(|| step.0 += next.0).is_some());
    steps[0].0 -= program.lead_in().as_ns() as u32;
    steps
}

fn seconds(runs: usize, work: impl Fn() -> bool) -> f64 {
    median((0..runs).map(|_| {
        let start = Instant::now();
        assert!(work());
        start.elapsed().as_secs_f64()
    }))
}

/// The median seconds of pulsestreamer on the patterns in this file, and the steps that it makes.
fn peer(patterns: &Path, runs: usize) -> (f64, Vec<(u32, u32)>) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tools/bench/pulsestreamer_peer.py");
    let ran = Command::new("python3").arg(script).arg(patterns).arg(runs.to_string()).output();
    let ran = ran.expect("python3 is installed");
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    serde_json::from_slice(&ran.stdout).expect("it prints JSON")
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    println!(
        "| Edges | pulsestreamer | pulser | `pulser check` on a pulse list |\n|---|---|---|---|"
    );
    let (unit, folder, mut met) = (Unit::default(), tempfile::tempdir()?, true);
    let [file, list] = ["patterns.json", "list.json"].map(|name| folder.path().join(name));
    for (edges, their_runs, our_runs) in [(1_000, 151, 1001), (MOST_EDGES, 1, 5)] {
        let patterns = patterns(edges);
        std::fs::write(&file, serde_json::to_vec(&patterns)?)?;
        std::fs::write(&list, pulse_list(&patterns))?;
        let our_steps = steps_of(&build(&patterns, &unit)?);
        let round = |_| {
            let (theirs, steps) = peer(&file, their_runs);
            // They hold a channel's last level to the end, so only the time in which all still change is compared.
            let compared = ..steps.len() * 3 / 4;
            assert!(our_steps[compared] == steps[compared], "the steps differ");
            let ours = seconds(our_runs, || build(&patterns, &unit).is_ok());
            [theirs, ours, measure::time(&["check", &list.display().to_string()], 3).0]
        };
        let rounds = Vec::from_iter((0..ROUNDS).map(round));
        let time = |own: usize| median(rounds.iter().map(|round| round[own])) * 1e3;
        let gain = |own: usize| median(rounds.iter().map(|round| round[0] / round[own]));
        let shown = |own: usize| format!("{:.3} ms, {:.1}×", time(own), gain(own));
        let whole = if edges == MOST_EDGES { shown(2) } else { String::new() };
        println!("| {edges} | {:.2} ms | {} | {whole} |", time(0), shown(1));
        met &= gain(1) >= LEAST_GAIN && (edges < MOST_EDGES || gain(2) >= LEAST_GAIN_OF_A_PROCESS);
    }
    Ok(measure::verdict(
        &format!("{LEAST_GAIN} times as fast, and {LEAST_GAIN_OF_A_PROCESS} times as a process"),
        met,
    ))
}
