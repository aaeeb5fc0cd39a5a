//! Passes, zipped scans, the forms of a range, and scans too large to hold.

use super::*;
use pulser_engine::{DeviceOptions, Event, Plan, Session};
use pulser_host::{Sequence, Unit};
use std::collections::BTreeSet;

fn column(rows: &[Vec<String>], index: usize) -> Vec<u64> {
    rows.iter().map(|row| row[index].parse().unwrap()).collect()
}

#[test]
fn passes_go_through_all_points_and_number_their_shots_on() {
    let folder = Folder::with(&[(
        "a.seq",
        "param n = 1\nparallel { count(c, n * 10 us); tag(10 us) }\nwait(trigger, timeout = 1 us)",
    )]);
    let flags = "--scan n=1:2 --shots 2 --passes 3 --sim background=1MHz --seed 1";
    let record = folder.pulser(&format!("run a.seq {flags} --out out --json")).ok().json();
    assert_eq!(
        (&record["shots_done"], &record["scan"]["points"][1]["gates"]),
        (&json!(12), &json!(6))
    );
    let visits = rows(&folder, "out/points.csv");
    assert_eq!(
        [0, 1, 2, 3].map(|index| column(&visits, index)),
        [[0, 1, 0, 1, 0, 1], [0, 0, 1, 1, 2, 2], [0, 0, 2, 2, 4, 4], [2; 6]]
    );
    for file in ["out/counts.csv", "out/waits.csv"] {
        assert_eq!(column(&rows(&folder, file), 1), [0, 1, 0, 1, 2, 3, 2, 3, 4, 5, 4, 5], "{file}");
    }
    let tags = std::fs::read(folder.path("out/tags.npy")).unwrap();
    let shots = BTreeSet::from_iter(tags[192..].chunks(20).map(|tag| (tag[0], tag[4])));
    assert_eq!(shots, (0..2).flat_map(|point| (0..6).map(move |shot| (point, shot))).collect());
    assert_eq!(column(&rows(&folder, "out/gates.csv"), 0), [0, 1], "a point's gates stand once");
    assert_eq!(
        folder.pulser("stats counts out --json").ok().json()["points"],
        record["scan"]["points"]
    );
}

#[test]
fn each_pass_has_a_new_shuffle_and_a_rerun_the_same_ones() {
    let folder = lab_folder();
    folder
        .pulser(
            "run gate.seq --set t=1us --scan n=1:8 --passes 3 --shuffle --seed 5 --trace --out a",
        )
        .ok();
    let order = column(&rows(&folder, "a/points.csv"), 0);
    assert_eq!(BTreeSet::from_iter(order.chunks(8)).len(), 3, "{order:?}");
    assert!(order.chunks(8).all(|pass| BTreeSet::from_iter(pass).len() == 8));
    folder.pulser("rerun a --out b").ok();
    assert_eq!(folder.read("a/counts.csv"), folder.read("b/counts.csv"));
}

#[cfg(unix)]
#[test]
fn endless_passes_renew_their_fit_and_end_well_on_ctrl_c() {
    let folder = lab_folder();
    let mut command = folder.command("run pulse.seq --scan t=0us:96us:13 --set f=220.012MHz --shots 10 --passes endless --fit rabi --store t_pi=pi_time --seed 1 --out out");
    let child = command
        .stdout(std::process::Stdio::piped())
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let gates = || {
        std::fs::read(folder.path("out/fit.json")).map_or(0, |bytes| {
            serde_json::from_slice::<Value>(&bytes).unwrap()["gates"].as_u64().unwrap()
        })
    };
    wait_until(|| gates() > 0);
    let first = gates();
    wait_until(|| gates() > first);
    interrupt(&child);
    let ran = Ran::of(child.wait_with_output().unwrap()).ok();
    assert!(ran.stderr.contains("after 1 pass: Rabi flop: pi_time = 2"), "{}", ran.stderr);
    assert!(ran.stdout.contains("stored t_pi = 2"), "{}", ran.stdout);
    assert_eq!(folder.read_json("out/run.json")["passes"], "endless");
    assert_eq!(folder.read_json("out/run.json")["complete"], true);
}

#[test]
fn zipped_scans_step_together_and_give_one_curve() {
    let folder = lab_folder();
    let flags = "--scan n=3,2,1 --scan t=1us,2us,5us --zip --fit line --shots 2";
    let record = folder.pulser(&format!("run gate.seq {flags} --out out --json")).ok().json();
    let values = Vec::from_iter(
        record["scan"]["points"].as_array().unwrap().iter().map(|own| &own["values"]),
    );
    assert_eq!(json!(values), json!([[3.0, 1e-6], [2.0, 2e-6], [1.0, 5e-6]]));
    for analysis in
        [record["scan"].clone(), folder.pulser("stats counts out --along n --json").ok().json()]
    {
        assert_eq!(analysis["fits"].as_array().unwrap().len(), 1);
    }
    assert_eq!(folder.pulser("rerun out --json").ok().json()["points"], 3);
    // As a grid these would be over the limit.
    let long = folder.pulser("run gate.seq --scan n=1:400 --scan t=1us:2us:401 --zip");
    assert!(
        long.status == Some(2) && long.stderr.contains("`n` has 400 values and `t` has 401"),
        "{}",
        long.stderr
    );
}

#[test]
fn a_range_lies_around_a_value_a_stored_one_or_the_sequences_own() {
    let folder = lab_folder();
    folder.pulser("values set f0=221MHz f_probe=222MHz").ok();
    for (number, (center, expected)) in [
        ("220MHz", 220e6),
        ("f0", 221e6),
        ("stored(\"f0\")", 221e6),
        ("stored(none,219MHz)", 219e6),
        ("", 222e6),
    ]
    .into_iter()
    .enumerate()
    {
        folder.pulser(&format!("run pulse.seq --scan f={center}+-50kHz:3 --out {number}")).ok();
        let run = folder.read_json(&format!("{number}/run.json"));
        assert_eq!(run["scan"][0]["si"], json!([expected - 5e4, expected, expected + 5e4]));
        assert_eq!(run["stored"]["f0"].is_object(), center.contains("f0"));
    }
    let unknown = folder.pulser("run pulse.seq --scan f=f1+-50kHz:3");
    assert!(unknown.status == Some(2) && unknown.stderr.contains("nothing is stored as `f1`"));
}

#[test]
fn a_range_is_rounded_only_where_the_sequence_needs_whole_numbers() {
    let folder = Folder::with(&[(
        "a.seq",
        "param n = 1; param x = 1\nrepeat n { pulse(0, 1 us); delay(1 us) }\ndelay(x * 1 us)",
    )]);
    let ran = folder.pulser("run a.seq --scan x=1:2:3 --scan n=1:100:9:log --out out").ok();
    assert!(
        ran.stderr.contains("`n` must be a whole number, so its scan is rounded"),
        "{}",
        ran.stderr
    );
    let scan = &folder.read_json("out/run.json")["scan"];
    assert_eq!(scan[0]["text"], json!(["1", "1.5", "2"]));
    assert_eq!(scan[1]["text"], json!(["1", "2", "3", "6", "10", "18", "32", "56", "100"]));
    assert_eq!(folder.pulser("run a.seq --scan n=1,2.5").status, Some(2));
}

#[test]
fn equal_ends_get_a_warning_and_a_contradiction_an_error() {
    let folder = lab_folder();
    assert!(
        folder
            .pulser("run gate.seq --scan t=5us:5us:3")
            .ok()
            .stderr
            .contains("has equal ends, so all its 3 values are 5 us")
    );
    assert_eq!(
        folder
            .pulser("run gate.seq --scan t=0:8us:3 --set n=0")
            .ok()
            .stderr
            .matches("equal ends")
            .count(),
        0
    );
    for (flags, cause) in [
        ("--passes 0", "no number of passes"),
        ("--passes 2 --shots endless", "second pass"),
        ("--scan n=1:3 --shots endless", "make its passes endless"),
    ] {
        let ran = folder.pulser(&format!("run gate.seq {flags}"));
        assert!(ran.status == Some(2) && ran.stderr.contains(cause), "{}", ran.stderr);
    }
}

#[test]
fn a_large_scan_is_compiled_beside_its_run_from_the_files_that_were_checked() {
    let text = "include \"gate.seq\"\nparam k = 0\nrepeat stored(\"gates\") + k % 2 { gate() }";
    let folder = Folder::with(&[
        ("a.seq", text),
        ("gate.seq", "block gate() { count(c, 1 us); delay(1 us) }"),
        ("pulser.toml", ""),
        ("values.toml", "gates = 1"),
    ]);
    let session = Session::open(
        Unit::read(&folder.path("pulser.toml")).unwrap(),
        &DeviceOptions::simulator(1),
    )
    .unwrap();
    let plan = Plan::new(Sequence::read(&folder.path("a.seq")).unwrap())
        .scan("k", "1:1002")
        .unwrap()
        .passes(2);
    let compiled = session.compile(plan, drop).unwrap();
    std::fs::remove_file(folder.path("gate.seq")).unwrap();
    std::fs::write(folder.path("values.toml"), "gates = 7").unwrap();
    let mut gates = vec![0; 1002];
    let record = session.begin(compiled).unwrap().follow(|event| {
        if let Event::Batch { point, batch, .. } = event {
            gates[point] += batch.counts.len();
        }
    });
    assert_eq!(record.error, None);
    assert_eq!(gates, [4, 2].repeat(501));
}
