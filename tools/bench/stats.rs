//! Times `pulser stats` beside numpy, checks that both give the same bins, and fails on a missed
//! target. `python3` must have numpy.

mod measure;

use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, ExitCode};

const RUNS: usize = 7;
const RUNS_IN_A_ROUND: usize = 3;
const TAGS_IN_A_SHOT: u64 = 10_000;
const LEAST_SPEED_UP: f64 = 3.0;
/// For ten times the data.
const MOST_SLOW_DOWN: f64 = 13.0;
const MOST_MEGABYTES: f64 = 30.0;
/// Each statistic, its flags, and the key of its bins. `numpy_stats.py` does the same.
const STATISTICS: [(&str, &str, &str); 3] = [
    ("histogram", "--from 0s --to 10ms --bin 10us", "counts"),
    ("fold", "--period 40ns --bins 16", "counts"),
    ("g2", "--max 1us --bin 10ns", "pairs"),
];

/// Tags as a result folder has them: at about 1 MHz, in steps of 2.5 ns.
fn write_tags(path: &Path, tags: u64) -> std::io::Result<()> {
    let mut file = BufWriter::new(std::fs::File::create(path)?);
    let fields = "[('point', '<u4'), ('shot', '<u8'), ('time_ns', '<f8')]";
    let header = format!("{{'descr': {fields}, 'fortran_order': False, 'shape': ({tags},), }}");
    file.write_all(
        &[b"\x93NUMPY\x01\x00\xB6\x00", format!("{header:<181}\n").as_bytes()].concat(),
    )?;
    let (mut random, mut time) = (1_u64, 0.0);
    for tag in 0..tags {
        random =
            random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let wait = -380.0 * (((random >> 11) + 1) as f64 / (1_u64 << 53) as f64).ln();
        time = if tag % TAGS_IN_A_SHOT == 0 { 0.0 } else { time } + 2.5 * wait.ceil();
        file.write_all(
            &[&[0; 4][..], &(tag / TAGS_IN_A_SHOT).to_le_bytes(), &f64::to_le_bytes(time)].concat(),
        )?;
    }
    file.into_inner()?.sync_all()
}

/// The time and the bins of the usual and the tuned numpy, for one statistic.
fn numpy(name: &str, file: &str) -> serde_json::Value {
    let mut python = Command::new("python3");
    python.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tools/bench/numpy_stats.py"));
    python
        .args([name, file, &RUNS_IN_A_ROUND.to_string()])
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE");
    let output = python.output().expect("python3 starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).expect("it prints JSON")
}

fn main() -> ExitCode {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let files = [1_000_000, 10_000_000, 100_000_000].map(|tags| {
        let path = folder.path().join(format!("{tags}.npy"));
        write_tags(&path, tags).expect("there is room for the tags");
        path.display().to_string()
    });
    let ours = |(name, flags, _): (&str, &str, &str), file: &str, runs| {
        measure::time(
            &Vec::from_iter(["stats", name, file].into_iter().chain(flags.split(' '))),
            runs,
        )
    };
    let by_size =
        STATISTICS.map(|statistic| files.each_ref().map(|file| ours(statistic, file, RUNS).0));
    let megabytes = measure::megabytes();

    println!(
        "| Statistic | 10^6 tags | 10^7 | 10^8 | Usual numpy on 10^7 | Tuned numpy on 10^7 |\n|---|---|---|---|---|---|"
    );
    let mut met = megabytes < MOST_MEGABYTES;
    for (statistic @ (name, flags, key), [small, middle, large]) in
        STATISTICS.into_iter().zip(by_size)
    {
        met &= (middle / small).max(large / middle) <= MOST_SLOW_DOWN;
        // The two take turns, since a machine's speed drifts.
        let rounds = [(); RUNS].map(|()| {
            let (theirs, (seconds, report)) =
                (numpy(name, &files[1]), ours(statistic, &files[1], RUNS_IN_A_ROUND));
            let [usual, tuned] = [0, 1].map(|version| {
                assert_eq!(report[key], theirs[version]["bins"], "{name}");
                theirs[version]["seconds"].as_f64().expect("it gives its time")
            });
            [seconds, usual, tuned]
        });
        let [middle, usual, tuned] =
            [0, 1, 2].map(|own| measure::median(rounds.map(|round| round[own])));
        let [a, b, c, d, e] =
            [small, middle, large, usual, tuned].map(|seconds| format!("{:.0} ms", seconds * 1e3));
        println!(
            "| `{name} {flags}` | {a} | {b} | {c} | {d}, {:.1}× | {e}, {:.1}× |",
            usual / middle,
            tuned / middle
        );
        met &= usual.min(tuned) / middle >= LEAST_SPEED_UP;
    }
    println!("\nPeak memory of any run: {megabytes:.0} MB");
    measure::verdict(
        &format!(
            "{LEAST_SPEED_UP} times the tuned numpy's speed, in linear time and under {MOST_MEGABYTES} MB"
        ),
        met,
    )
}
