//! The examples that compute their pulses, held against values that are worked out here.

use crate::support::bench::*;
use crate::support::events::Events;
use std::f64::consts::PI;

/// The start and the end of each of the probe's pulses, in µs.
fn probe_pulses(events: &Events) -> Vec<[f64; 2]> {
    let times: Vec<f64> = events
        .values("probe", "amplitude_dbm")
        .iter()
        .map(|(time, _)| *time as f64 / 1e6)
        .collect();
    times.as_chunks().0.to_vec()
}

/// The fraction of bright shots at each point of an example's scan.
fn bright(example: &str, flags: &str) -> Vec<f64> {
    let folder = Folder::with(&[]);
    folder
        .pulser(&format!("run examples/{example}.seq --seed 1 --threshold 5 --out out {flags}"))
        .ok();
    let mut points = std::collections::BTreeMap::<u32, Vec<f64>>::new();
    for row in folder.read("out/counts.csv").lines().skip(1) {
        let cells: Vec<&str> = row.split(',').collect();
        points
            .entry(cells[0].parse().unwrap())
            .or_default()
            .push(f64::from(cells[3].parse::<u32>().unwrap() > 5));
    }
    points.into_values().map(|shots| shots.iter().sum::<f64>() / shots.len() as f64).collect()
}

#[test]
fn sideband_pulses_go_as_one_over_the_root_of_n() {
    let pulses = probe_pulses(&Events::of("sideband-pulses", "--set highest=7"));
    assert_eq!(pulses.len(), 8);
    for ([start, end], n) in pulses.into_iter().zip([7, 6, 5, 4, 3, 2, 1, 1]) {
        assert!((end - start - 200.0 / f64::from(n).sqrt()).abs() < 0.06, "{n}");
    }
}

#[test]
fn uhrigs_pulses_are_centred_on_his_times_and_undo_a_detuning() {
    let pulses = probe_pulses(&Events::of("uhrig", "--set n=5"));
    let [[_, start], flips @ .., [end, _]] = &pulses[..] else { panic!("there is no Ramsey pair") };
    assert!(flips.len() == 5 && (end - start - 2000.0).abs() < 0.02);
    for (j, [from, to]) in (1..).zip(flips) {
        let expected = 1000.0 * (1.0 - (PI * f64::from(j) / 6.0).cos());
        assert!(((from + to) / 2.0 - start - expected).abs() < 0.04, "{j}");
    }
    let fringe = bright("uhrig", "--set detuning=250Hz --scan phase=0deg,180deg --shots 30");
    assert!(fringe[0] < 0.05 && fringe[1] > 0.95, "{fringe:?}");
}

#[test]
fn bb1_has_wimperis_phases_and_beats_a_plain_pulse_at_10_percent() {
    let (events, phi) = (Events::of("bb1", ""), (-0.25_f64).acos().to_degrees());
    let phases = events.values("probe", "phase_deg");
    let expected = [(0, phi), (20 * US, 3.0 * phi), (60 * US, phi), (80 * US, 0.0)];
    matches(&phases, &expected.map(|(time, degrees)| (1042 * US + time, degrees)), DEGREES)
        .unwrap();
    // A plain pulse leaves sin²(0.05 π) = 2.4% bright.
    let left = bright("bb1", "--set error=0.1 --scan composite=0,1 --shots 600");
    assert!((0.01..0.045).contains(&left[0]) && left[1] < 0.004, "{left:?}");
}

#[test]
fn benchmarking_plays_the_seeds_turns_and_returns_the_ion_to_bright() {
    // SplitMix64's published outputs for this seed lie in these quarters of its range.
    let events = Events::of("benchmarking", "--set seed=1234567 --set gates=5");
    let phases = events.values("probe", "phase_deg");
    assert_eq!(
        Vec::from_iter(phases.iter().take(5).map(|(_, degrees)| *degrees)),
        [90.0, 0.0, 180.0, 0.0, 270.0]
    );
    let all = bright("benchmarking", "--scan gates=1,2,7,30 --scan seed=0:5:6 --shots 8");
    assert_eq!(all, [1.0; 24]);
}

#[test]
fn evaporation_follows_its_exponential_and_ends_at_its_depth() {
    let knife = Events::of("evaporation", "--set time=4ms --set tolerance=30kHz")
        .values("dds3", "frequency_hz");
    let exact = |time: i64| 1e6 + 29e6 * (-3.0 * time as f64 / (4 * MS) as f64).exp();
    assert!(
        knife
            .iter()
            .filter(|(time, _)| *time < 4 * MS)
            .all(|(time, hertz)| (hertz - exact(*time)).abs() < 30e3)
    );
    let (arrival, hertz) = knife[knife.len() - 1];
    assert!(
        (hertz - 950e3).abs() < HERTZ && (arrival - 4500 * US).abs() < 400 * NS,
        "{arrival} {hertz}"
    );
}

#[test]
fn the_bec_shots_pins_lead_its_light_by_the_shutters_latencies() {
    let events =
        Events::of("bec/bec", "--set load=20ms --set compression=10ms --set evaporation=2ms");
    let picture = (20 + 10 + 2 + 15) * MS;
    assert_eq!(events.values("mot", "level"), [(-3 * MS, 1.0), (15 * MS, 0.0)]);
    assert_eq!(
        events.values("imaging", "level"),
        [(picture - 3 * MS, 1.0), (picture - 500 * US, 0.0)]
    );
    assert_eq!(
        events.values("camera", "level"),
        [(picture - 20 * US, 1.0), (picture + 80 * US, 0.0)]
    );
    events.expect("probe", "amplitude_dbm", &[(picture, -10.0), (picture + 50 * US, OFF)]);
    let strobes: Vec<i64> = events
        .values("ttl31", "level")
        .iter()
        .step_by(2)
        .map(|(time, _)| (time - 240 * NS) / US)
        .collect();
    let turns = (20..30).flat_map(|ms| [1000 * ms, 1000 * ms + 1]);
    assert_eq!(strobes[..22], Vec::from_iter([0].into_iter().chain(turns).chain([32_000])));
}
