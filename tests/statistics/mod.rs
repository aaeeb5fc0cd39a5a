//! `pulser stats` agrees with numpy and scipy, and says what the data do not show.

mod binned;
mod fits;
mod gates;
mod pictures;
mod pitfalls;
mod readout;
mod tables;

use crate::support::bench::*;
use serde_json::Value;
use std::process::Command;

#[track_caller]
fn report(folder: &Folder, arguments: &str) -> Value {
    folder.pulser(&format!("stats {arguments} --json")).ok().json()
}

#[track_caller]
fn refusal(folder: &Folder, arguments: &str) -> String {
    let ran = folder.pulser(&format!("stats {arguments}"));
    assert_eq!(ran.status, Some(2), "{arguments}: {}{}", ran.stdout, ran.stderr);
    ran.stderr
}

/// Whether a parameter is within three of its errors of this value.
fn holds(fit: &Value, name: &str, truth: f64) -> bool {
    let number = |key: &str| fit["parameters"][name][key].as_f64().unwrap();
    (number("value") - truth).abs() < 3.0 * number("error")
}

/// What a function of `reference.py` gives, run in the folder.
pub fn numpy(folder: &Folder, function: &str) -> Value {
    let mut python = Command::new("python3");
    python
        .arg(repository().join("tests/statistics/reference.py"))
        .arg(function)
        .current_dir(folder.path(""));
    Ran::of(python.output().expect("python3 is installed")).ok().json()
}

/// Whole numbers must be equal, and others within this share. A value with an error must be within
/// a hundredth of that error, and errors within a percent.
fn agree(ours: &Value, theirs: &Value, share: f64, place: &str) {
    let number = |value: &Value| value.as_f64().unwrap_or_else(|| panic!("{place}: {ours}"));
    match theirs {
        Value::Object(fields) if fields.contains_key("error") => {
            let near = |key| {
                (number(&ours[key]) - number(&theirs[key])).abs() < 0.01 * number(&theirs["error"])
            };
            assert!(near("value") && near("error"), "{place}: {ours} against {theirs}");
        }
        Value::Object(fields) => {
            for (key, value) in fields {
                // A number as a key picks one item of a list.
                let own = key.parse().map_or(&ours[key], |index: usize| &ours[index]);
                agree(own, value, share, &format!("{place}.{key}"));
            }
        }
        Value::Array(values) => {
            assert_eq!(ours.as_array().map(Vec::len), Some(values.len()), "{place}");
            values
                .iter()
                .enumerate()
                .for_each(|(at, value)| agree(&ours[at], value, share, &format!("{place}[{at}]")));
        }
        _ if theirs.is_u64() => assert_eq!(ours, theirs, "{place}"),
        _ => assert!(
            (number(ours) / number(theirs) - 1.0).abs() < share,
            "{place}: {ours} against {theirs}"
        ),
    }
}

fn compare(function: &str, arguments: &str, share: f64) {
    let folder = Folder::with(&[]);
    let theirs = numpy(&folder, function);
    agree(
        &folder.pulser(&format!("stats {arguments} --json")).ok().json(),
        &theirs,
        share,
        function,
    );
}

#[test]
#[ignore = "needs numpy and scipy"]
fn counts_agree_with_scipy() {
    compare("counts", "counts data.npy", 1e-5);
}

#[test]
#[ignore = "needs numpy and scipy"]
fn the_readout_of_several_ions_and_of_one_that_decays_agrees_with_scipy() {
    compare("three_ions", "counts data.npy", 1e-2);
    compare("decaying_ion", "counts data.npy --threshold 4", 0.03);
}

#[test]
#[ignore = "needs numpy and scipy"]
fn the_allan_deviation_agrees_with_numpy() {
    compare("allan", "allan data.csv", 1e-9);
}

#[test]
fn the_allan_deviation_of_a_run_is_its_shot_noise_and_has_its_period() {
    let folder =
        Folder::with(&[("a.seq", "count(first, 20 us); count(n, 80 us)"), ("a.txt", "1\n3\n")]);
    folder.pulser("run a.seq --shots 2000 --sim background=100kHz --seed 1 --out out").ok();
    for (flags, mean) in [("--plot a.svg", 8.0), ("--name first", 2.0)] {
        let point = report(&folder, &format!("allan out {flags}"))["points"][3].take();
        let [value, error] =
            ["value", "error"].map(|key| point["deviation"][key].as_f64().unwrap());
        assert!(
            (value - f64::sqrt(mean / 8.0)).abs() < 3.0 * error
                && (point["tau_s"].as_f64().unwrap() - 8e-4).abs() < 2e-6,
            "{point}"
        );
    }
    assert!(
        folder.read("a.svg").contains("shot noise")
            && refusal(&folder, "allan out --name m").contains("no count named")
    );
    let [of_folder, of_table] = ["", "--column count"].map(|flags| {
        report(&folder, &format!("allan out --name first --point 0 {flags}"))["mean"].take()
    });
    assert_eq!(of_folder, of_table);
    assert!(report(&folder, "allan a.txt")["notes"].to_string().contains("--interval"));
    let point = report(&folder, "allan a.txt --interval 2s")["points"][0].take();
    assert_eq!(
        (&point["tau_s"], &point["deviation"]["value"]),
        (&2.0.into(), &2_f64.sqrt().into())
    );
}

#[test]
#[ignore = "needs numpy and scipy"]
fn each_model_is_recognised_and_fitted_as_scipy_does() {
    for function in
        ["rabi", "ramsey_time", "ramsey_frequency", "ramsey_phase", "lorentzian", "exponential"]
    {
        compare(function, "counts data.csv --x 1", 1e-4);
    }
}

#[test]
#[ignore = "needs numpy and scipy"]
fn each_model_that_is_named_is_fitted_as_scipy_does() {
    for (function, flags) in [
        ("gaussian", "gaussian"),
        ("rabi_line", "rabi_line"),
        ("two_lines", "lorentzian --peaks 2"),
        ("dead_time", "rabi --free dead_time --fix decay_rate=0"),
        ("thermal", "thermal --fix eta=0.2"),
        ("blue_sideband", "thermal --fix eta=0.1 --fix sideband=1"),
        ("red_sideband", "thermal --fix eta=0.1 --fix sideband=-1"),
        ("ramsey_gaussian", "ramsey_gaussian"),
        ("benchmarking", "benchmarking"),
        ("line", "line"),
        ("sine", "sine"),
    ] {
        compare(function, &format!("counts data.csv --x 1 --fit {flags}"), 1e-3);
    }
}

#[test]
#[ignore = "needs numpy and scipy"]
fn averaged_scans_are_fitted_as_scipy_does() {
    compare("averages", "fit data.csv --x f --y rate", 0.0);
    compare("averages_with_errors", "fit data.csv --x 1 --y 2 --error 3 --fit lorentzian", 0.0);
}

#[test]
#[ignore = "needs numpy and scipy"]
fn the_histogram_and_its_lifetime_agree_with_scipy() {
    compare("histogram", "histogram data.npy --from 0s --to 200ns --bin 1ns", 1e-4);
}

#[test]
#[ignore = "needs numpy and scipy"]
fn the_fold_agrees_with_numpy() {
    compare("fold", "fold data.npy --period 23.456MHz --bins 20", 0.0);
    compare("gated_fold", "fold data.npy --period 1us --gate 0us:1.4us --gate 2.1us:2.6us", 0.0);
}

#[test]
#[ignore = "needs numpy and scipy"]
fn the_spectrum_agrees_with_scipy() {
    compare("spectrum", "spectrum data.npy --from 500kHz --to 2MHz", 2e-4);
}

#[test]
#[ignore = "needs numpy and scipy"]
fn g2_agrees_with_every_pair_in_numpy() {
    compare("g2", "g2 data.npy --max 2us --bin 50ns", 1e-9);
}

#[test]
#[ignore = "needs numpy and scipy"]
fn arrays_read_in_any_layout_or_are_refused_by_name() {
    let folder = Folder::with(&[]);
    numpy(&folder, "layouts");
    for file in ["rows.npy", "columns.npy"] {
        let report = folder
            .pulser(&format!("stats g2 {file} --column 2 --shot-column 1 --max 4s --bin 1s --json"))
            .ok()
            .json();
        assert_eq!(report["pairs"], serde_json::json!([0, 2, 2, 2]));
    }
    let whole = std::fs::read(folder.path("rows.npy")).unwrap();
    std::fs::write(folder.path("cut.npy"), &whole[..whole.len() - 1]).unwrap();
    for (file, words) in [
        ("objects", "Python objects"),
        ("nan", "index 1"),
        ("cut", "cut short"),
        ("rows", "--column"),
    ] {
        let ran = folder.pulser(&format!("stats histogram {file}.npy"));
        assert!(ran.status == Some(2) && ran.stderr.contains(words), "{}", ran.stderr);
    }
    assert!(folder.pulser("stats histogram empty.npy").ok().stdout.contains("no time tags"));
}

/// A column in which each number of photons comes as often as `times` says.
fn column(times: impl Fn(f64) -> f64) -> String {
    (0..120)
        .map(|photons| format!("{photons}\n").repeat(times(photons.into()).round() as usize))
        .collect()
}

fn poisson(mean: f64, photons: f64) -> f64 {
    (1..=photons as u32).fold((-mean).exp(), |chance, n| chance * mean / f64::from(n))
}

#[test]
fn data_without_two_populations_are_said_to_have_none() {
    for (data, cause) in [
        (column(|n| 3000.0 * poisson(20.0, n)), "one Poisson population"),
        (column(|n| 3000.0 * (poisson(10.0, n) + poisson(14.0, n))), "overlap"),
        (column(|n| 100.0 * (-((n - 60.0) / 25.0).powi(2)).exp()), "one broad peak"),
        ("0\n0\n0\n".into(), "one Poisson population"),
    ] {
        let folder = Folder::with(&[("a.txt", &data)]);
        let text = folder.pulser("stats counts a.txt").ok().stdout;
        assert!(text.contains("do not show two populations") && text.contains(cause), "{text}");
        assert_eq!(
            folder.pulser("stats counts a.txt --json").ok().json()["threshold"],
            Value::Null
        );
    }
}

#[test]
fn a_small_population_is_found_and_a_given_threshold_wins() {
    let folder = Folder::with(&[("a.txt", &(column(|n| 5000.0 * poisson(30.0, n)) + "0\n1\n0\n"))]);
    let report = folder.pulser("stats counts a.txt --json").ok().json();
    assert!(report["two_populations"] == true && report["threshold"].as_u64() < Some(12));
    let report = Folder::with(&[("a.txt", "1\n2\n3\n4\n")])
        .pulser("stats counts a.txt --threshold 3 --json")
        .ok()
        .json();
    assert_eq!((&report["threshold"], &report["bright_fraction"]), (&3.into(), &0.25.into()));
}

#[test]
fn noise_gets_no_fit_and_no_trusted_peak() {
    let folder = Folder::with(&[(
        "a.seq",
        "param t = 0 us\ndelay(t); parallel { count(n, 1 ms); tag(1 ms) }",
    )]);
    let ran = folder
        .pulser(
            "run a.seq --scan t=0us:1us:26 --shots 20 --seed 2 --sim background=20kHz --out out",
        )
        .ok();
    assert!(ran.stdout.contains("no fit"), "{}", ran.stdout);
    for (arguments, words) in [
        ("counts out --fit rabi --threshold 20", "show no Rabi flop"),
        ("histogram out", "no lifetime"),
        ("fold out --period 100ns", "may be noise"),
        ("spectrum out", "may be noise"),
    ] {
        let text = folder.pulser(&format!("stats {arguments}")).ok().stdout;
        assert!(text.contains(words), "{text}");
    }
}

const ALL: [&str; 6] = ["counts", "histogram", "fold --period 40ns", "spectrum", "g2", "allan"];

#[test]
fn an_empty_input_is_stated_in_every_form() {
    let folder =
        Folder::with(&[("empty.txt", ""), ("heading.csv", "time\n"), ("a.seq", "delay(1 us)")]);
    folder.pulser("run a.seq --out out").ok();
    for (statistic, input) in ALL
        .into_iter()
        .flat_map(|each| ["empty.txt", "heading.csv", "out"].map(|input| (each, input)))
    {
        let text = folder
            .pulser(&format!("stats {statistic} {input} --plot p.svg --csv p.csv"))
            .ok()
            .stdout;
        assert!(
            text.contains("there are no") && folder.read("p.svg").contains("there are no"),
            "{text}"
        );
    }
}

#[test]
fn lost_tags_are_stated_in_every_form() {
    let folder = Folder::with(&[("a.seq", "parallel { count(n, 2 ms); tag(2 ms) }")]);
    let lost = folder.pulser("run a.seq --sim generator=20ns --out out --json").ok().json()["records_lost"].clone();
    assert!(lost.as_u64() > Some(0));
    for (statistic, input) in
        ALL.into_iter().zip(["out/counts.csv", "out/tags.npy", "out", "out", "out", "out"])
    {
        let (arguments, words) = (
            format!("stats {statistic} {input} --plot p.svg"),
            format!("{lost} time tags were lost"),
        );
        assert!(
            folder.pulser(&arguments).ok().stdout.contains(&words)
                && folder.read("p.svg").contains(&words)
        );
        assert_eq!(folder.pulser(&format!("{arguments} --json")).ok().json()["records_lost"], lost);
    }
}

#[test]
fn steady_light_has_a_g2_of_1_beyond_the_dead_time() {
    let folder = Folder::with(&[("a.seq", "tag(100 us)")]);
    folder.pulser("run a.seq --sim background=1MHz --shots 400 --seed 1 --out out").ok();
    let report = folder.pulser("stats g2 out --max 80us --bin 20us --json").ok().json();
    assert!(
        report["g2"].as_array().unwrap().iter().all(|g2| (g2.as_f64().unwrap() - 1.0).abs() < 0.02),
        "{report}"
    );
}

#[test]
fn limits_and_slips_are_refused_and_no_data_are_overwritten() {
    let folder = Folder::with(&[
        ("a.seq", "tag(1 ms)"),
        ("a.txt", "1\n2\n"),
        ("same.txt", &"1\n".repeat(20_000)),
    ]);
    folder.pulser("run a.seq --sim generator=1us --out out").ok();
    for (arguments, words) in [
        ("histogram a.txt --bin 1ns", "the limit is 1000000"),
        ("histogram a.txt --bin 0s", "at least 1 ps"),
        ("histogram a.txt --from 3s", "back to"),
        ("histogram a.txt --time-unit MHz", "not a unit of time"),
        ("histogram out --point 1", "no point 1"),
        ("fold out --period 4ns", "too coarse"),
        ("fold out --period 3dB", "cannot fold"),
        ("spectrum out --from 6MHz", "must rise"),
        ("g2 same.txt", "more than 10000"),
        ("g2 a.txt --max 0s", "above 0"),
        ("counts a.txt --fit rabi", "--x"),
        ("counts a.txt --csv a.txt", "not overwritten"),
        ("counts out --csv out/counts.csv", "not overwritten"),
        ("counts a.txt --plot a.pdf", ".svg or .png"),
        ("counts .", "not a result folder"),
    ] {
        let ran = folder.pulser(&format!("stats {arguments}"));
        assert!(ran.status == Some(2) && ran.stderr.contains(words), "{arguments}: {}", ran.stderr);
    }
    std::fs::write(folder.path("out/run.json"), r#"{"format": 2}"#).unwrap();
    assert!(folder.pulser("stats counts out").stderr.contains("newer pulser"));
}
