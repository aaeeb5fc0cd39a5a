//! `fold` and `g2` allow for the time that the tagger was open.

use super::{refusal, report};
use crate::support::bench::*;
use serde_json::Value;

/// Plays a sequence in steady light, into `out`.
fn steady(text: &str, flags: &str) -> Folder {
    let folder = Folder::with(&[("a.seq", text), ("legacy.toml", "target = 'legacy'")]);
    folder.pulser(&format!("run a.seq --seed 1 --out out {flags}")).ok();
    folder
}

#[track_caller]
fn expect_no_depth(folder: &Folder, arguments: &str, most_error: f64) {
    let ours = report(folder, &format!("fold {arguments}"));
    let [value, error] = ["value", "error"]
        .map(|key| ours["depth"][key].as_f64().unwrap_or_else(|| panic!("{ours}")));
    assert!(
        value < 3.3 * error && error < most_error && ours["chance"].as_f64() > Some(0.004),
        "{arguments}: {ours}"
    );
}

#[track_caller]
fn expect_a_flat_g2(folder: &Folder, arguments: &str) -> usize {
    let ours = report(folder, &format!("g2 {arguments}"));
    let numbers = |key: &str| ours[key].as_array().unwrap().iter().map(|own| own.as_f64().unwrap());
    let known = Vec::from_iter(
        numbers("pairs").zip(numbers("expected")).filter(|(_, expected)| *expected > 0.0),
    );
    let is_flat = known.iter().all(|(pairs, expected)| {
        (pairs - expected).abs() < 0.02 * expected + 5.0 * expected.sqrt()
    });
    assert!(is_flat && !ours["notes"].to_string().contains("steady"), "{arguments}: {ours}");
    known.len()
}

#[test]
fn steady_light_has_no_depth_in_a_gate_of_one_and_a_half_periods() {
    let folder = steady("tag(25 ms)", "--shots 40 --sim background=12kHz");
    expect_no_depth(&folder, "out --period 60Hz", 0.02);
    let exposure = report(&folder, "fold out --period 60Hz --bins 2")["exposure"].take();
    assert!((exposure[0].as_f64().unwrap() - 4.0 / 3.0).abs() < 1e-5, "{exposure}");
    expect_no_depth(&folder, "out --period 60Hz --after 3ms --before 15ms", 0.04);
    assert!(
        report(&folder, "fold out --period 1Hz")["notes"]
            .to_string()
            .contains("too little of a period")
    );

    // A folder of the first release has no gates, as a table has none.
    std::fs::remove_file(folder.path("out/gates.csv")).unwrap();
    expect_no_depth(&folder, "out --period 60Hz", 0.02);
}

#[test]
fn gates_in_loops_and_gates_that_a_scan_moves_are_allowed_for() {
    let looped = "delay(1 us); repeat 3 { repeat 4 { tag(6 us); delay(4 us) }; tag(5 us); tag(2 us); delay(3 us) }";
    for unit in ["", "--unit legacy.toml"] {
        let folder = steady(looped, &format!("--shots 150 --sim background=1MHz {unit}"));
        expect_no_depth(&folder, "out --period 10us", 0.03);
        assert_eq!(expect_a_flat_g2(&folder, "out --max 120us --bin 2us"), 60);
    }
    let scanned = "param t = 1 us\ndelay(t); tag(t); delay(10 us); tag(7 us)";
    let folder = steady(scanned, "--scan t=6us:30us:5 --shuffle --shots 100 --sim background=1MHz");
    expect_no_depth(&folder, "out --period 10us", 0.02);
    expect_no_depth(&folder, "out --period 10us --point 1", 0.05);
    expect_a_flat_g2(&folder, "out --max 60us --bin 2us");
}

#[test]
fn a_gate_of_a_few_steps_lies_where_its_tags_do() {
    let folder = steady(
        "grid 10 ns\nrepeat 2000 { delay(30 ns); tag(20 ns); delay(30 ns) }",
        "--shots 100 --sim background=5MHz",
    );
    let ours = report(&folder, "fold out --period 80ns --bins 32");
    let seen =
        |key: &str| Vec::from_iter((0..32).filter(|bin| ours[key][bin].as_f64() > Some(0.0)));
    assert_eq!(seen("counts"), seen("exposure"));
    expect_no_depth(&folder, "out --period 40ns", 0.05);
}

#[test]
fn gates_that_a_wait_moves_are_found_in_each_shot_or_withheld() {
    let flags = "--shots 200 --sim background=2MHz --sim trigger=3us,40us,77us";
    let one = steady("wait(trigger); tag(15 us)", flags);
    expect_no_depth(&one, "out --period 10us", 0.03);
    assert_eq!(expect_a_flat_g2(&one, "out --max 14us --bin 2us"), 7);

    let several = steady("repeat 3 { wait(trigger); tag(15 us) }", flags);
    let ours = report(&several, "fold out --period 10us");
    assert!(ours["depth"].is_null() && ours["notes"].to_string().contains("gates move"), "{ours}");
    expect_no_depth(&several, "out --period 5us", 0.02);
    assert_eq!(
        report(&several, "g2 out --max 400ns --bin 50ns")["g2"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|own| own.is_number())
            .count(),
        3
    );

    let tried =
        steady("repeat until n > 9, at most 5 { parallel { count(n, 4 us); tag(4 us) } }", flags);
    let ours = report(&tried, "g2 out --max 1us --bin 1us");
    assert!(ours["g2"][0] == Value::Null && ours["pairs"][0].as_u64() > Some(0), "{ours}");
}

#[test]
fn the_gates_of_a_table_can_be_given() {
    let times = (0..10_000).map(|ns| 3 * ns).filter(|ns| ns % 10_000 < 6_000);
    let folder = Folder::with(&[(
        "a.csv",
        &format!("time_ns\n{}", times.map(|ns| format!("{ns}\n")).collect::<String>()),
    )]);
    let blind = report(&folder, "fold a.csv --period 10us");
    assert!(
        blind["depth"]["value"].as_f64() > Some(0.5)
            && blind["notes"].to_string().contains("--gate"),
        "{blind}"
    );
    expect_no_depth(
        &folder,
        "a.csv --period 10us --gate 0us:6us --gate 10us:16us --gate 20us:26us",
        0.05,
    );
    assert_eq!(report(&folder, "g2 a.csv --gate 0us:3us --gate 20us:23us")["tags"], 2000);
    assert!(refusal(&folder, "fold a.csv --period 10us --gate 6us:0us").contains("back to"));
}

#[test]
fn a_stray_tag_that_stretches_an_unknown_gate_is_noticed() {
    let times: String = (0..60_000).map(|ns| format!("{ns}\n")).collect();
    let folder = Folder::with(&[("a.csv", &format!("time_ns\n{times}600000\n"))]);
    assert!(report(&folder, "g2 a.csv --max 10ns")["notes"].to_string().contains("not steady"));
}

#[test]
fn a_file_of_gates_that_is_damaged_is_named() {
    let folder = steady("tag(1 ms)", "--sim background=1MHz");
    let whole = folder.read("out/gates.csv");
    assert_eq!(
        whole,
        "point,unit,timing,from_ns,length_ns,passes,period_ns\n0,0,fixed,0,1000000,1,0\n"
    );
    for text in [whole.replace("fixed", "x"), whole.replace("1000000", "-1")] {
        std::fs::write(folder.path("out/gates.csv"), text).unwrap();
        assert!(refusal(&folder, "g2 out").contains("gates.csv is not as pulser wrote it"));
    }
}

#[test]
fn each_unit_s_tags_have_that_unit_s_gates() {
    let run = std::fs::read_to_string(repository().join("tests/release/stored/two-units/run.json"))
        .unwrap();
    let folder = Folder::with(&[("old/run.json", &run)]);
    crate::support::server::at_home(folder.command("rerun old --out out"), &folder)
        .output()
        .map(Ran::of)
        .unwrap()
        .ok();
    let open = |file: &str| {
        report(&folder, &format!("fold out/{file} --period 100us --bins 2"))["exposure"][1]
            .as_f64()
            .unwrap()
    };
    assert_eq!([open("tags.npy"), open("tags-b.npy")], [1.0, 0.0]);
}
