//! Shows that memory stays flat up to 10^8 tags. It takes some minutes, and 2 GB of disk.

mod measure;

use std::process::ExitCode;

/// The most that memory may grow from the smallest run to the largest.
const MOST_GROWTH: f64 = 1.5;

fn main() -> ExitCode {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let path = |name: &str| folder.path().join(name).display().to_string();
    std::fs::write(path("a.seq"), "parallel { count(n, 20 ms); tag(20 ms) }")
        .expect("it can be written");
    println!(
        "| Tags | Lost | Wall time of the run | Peak memory of the run and its histogram |\n|---|---|---|---|"
    );
    let peaks = ["10", "1000"].map(|shots| {
        let arguments = [
            "run",
            &path("a.seq"),
            "--sim",
            "generator=200ns",
            "--shots",
            shots,
            "--out",
            &path(shots),
        ];
        let (seconds, run) = measure::time(&arguments, 1);
        let (_, histogram) = measure::time(&["stats", "histogram", &path(shots)], 1);
        assert_eq!(histogram["tags"], run["tags"]);
        println!(
            "| {} | {} | {seconds:.0} s | {:.0} MB |",
            run["tags"],
            run["records_lost"],
            measure::megabytes()
        );
        measure::megabytes()
    });
    measure::verdict(
        &format!("at most {MOST_GROWTH} times the memory"),
        peaks[1] <= MOST_GROWTH * peaks[0],
    )
}
