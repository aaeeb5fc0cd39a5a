//! Data that would mislead a plain analysis get the right answer or a note.

use super::{column, poisson};
use crate::support::bench::*;

#[track_caller]
fn says(folder: &Folder, arguments: &str, words: &str) -> bool {
    folder.pulser(&format!("stats {arguments}")).ok().stdout.contains(words)
}

/// Numbers from 0 to 1 that look random.
fn noise() -> impl Iterator<Item = f64> {
    let next = |state: &u64| {
        Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407))
    };
    std::iter::successors(Some(u64::MAX / 3), next)
        .map(|state| (state >> 11) as f64 / (1_u64 << 53) as f64)
}

#[test]
fn a_glitch_is_no_population() {
    let (one, two) = (
        column(|n| 3000.0 * poisson(20.0, n)),
        column(|n| 1000.0 * (poisson(0.5, n) + poisson(20.0, n))),
    );
    let folder = Folder::with(&[("one.txt", &(one + "80\n")), ("two.txt", &(two + "65535\n"))]);
    assert!(says(&folder, "counts one.txt", "do not show two populations"));
    assert!(
        says(&folder, "counts two.txt", "bright is above 5 photons")
            && says(&folder, "counts two.txt", "leave out 1 gate")
    );
}

/// A table of 100 gates at each of these times in us, with these bright fractions.
fn scan(points: impl Iterator<Item = (f64, f64)>) -> Folder {
    let rows = points.flat_map(|(t, bright)| {
        (0..100).map(move |gate| {
            format!("{t},{}\n", if f64::from(gate) < 100.0 * bright { 20 } else { 0 })
        })
    });
    Folder::with(&[("a.csv", &format!("t_us,counts\n{}", rows.collect::<String>()))])
}

#[test]
fn technical_scatter_is_no_curve() {
    let scattered =
        |skip| scan((0..21).map(f64::from).zip(noise().skip(skip).map(|part| 0.3 + 0.4 * part)));
    let fitted =
        (0..20).filter(|round| !says(&scattered(21 * round), "counts a.csv --x 1", "no fit"));
    assert!(fitted.count() <= 2);
}

#[test]
fn a_fringe_in_a_late_window_is_found() {
    let times = (0..41).map(|point| 100_000.0 + 5.0 * f64::from(point));
    let folder = scan(times.map(|t| (t, 0.5 + 0.45 * (std::f64::consts::TAU * 0.0173 * t).cos())));
    let fit = folder.pulser("stats counts a.csv --x 1 --fit ramsey --json").ok().json()["fits"][0]
        ["parameters"]
        .take();
    let value = |name: &str| fit[name]["value"].as_f64().unwrap();
    assert!(
        (value("detuning") - 17_300.0).abs() < 20.0 && (value("amplitude") - 0.45).abs() < 0.01,
        "{fit}"
    );
}

#[test]
fn two_gates_that_are_not_known_are_noticed_and_one_can_be_picked() {
    let folder = Folder::with(&[("a.seq", "tag(200 us); delay(1 ms); tag(200 us)")]);
    folder.pulser("run a.seq --sim background=500kHz --shots 200 --seed 1 --out out").ok();
    std::fs::remove_file(folder.path("out/gates.csv")).unwrap();
    assert!(
        says(&folder, "g2 out", "raises g2 to about 3.")
            && says(&folder, "spectrum out --to 100kHz", "not steady")
    );
    for window in ["--before 1ms", "--after 1ms"] {
        let report = folder
            .pulser(&format!("stats g2 out --max 10us --bin 10us {window} --json"))
            .ok()
            .json();
        assert!(
            (report["g2"][0].as_f64().unwrap() - 1.0).abs() < 0.02
                && !report["notes"].to_string().contains("steady"),
            "{report}"
        );
    }
    let bins = |flags: &str| {
        folder.pulser(&format!("stats fold out {flags} --json")).ok().json()["counts"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!([bins("--period 24MHz"), bins("--period 25MHz")], [50, 16]);
    assert!(says(&folder, "fold out --period 25MHz --bins 20", "unequal numbers of steps"));
}

#[test]
fn the_steps_of_another_tagger_are_found() {
    let times = noise().take(50_000).scan(0.0, |time, part| {
        *time -= 10.0 * part.ln();
        Some(format!("{}\n", 10 * *time as u64))
    });
    let folder = Folder::with(&[("a.csv", &format!("time_ns\n{}", times.collect::<String>()))]);
    let report = folder.pulser("stats g2 a.csv --max 200ns --json").ok().json();
    assert!(
        report["g2"].as_array().unwrap().iter().all(|g2| (g2.as_f64().unwrap() - 1.0).abs() < 0.08),
        "{report}"
    );
    assert!(says(&folder, "histogram a.csv --from 0s --to 100ns", "10 bins of 10 ns"));
    assert!(says(&folder, "fold a.csv --period 100MHz", "too coarse"));
}

#[test]
fn an_alias_in_the_spectrum_is_named() {
    let mut random = noise();
    let mut times: Vec<f64> = random.by_ref().take(40_000).map(|part| part * 1e-3).collect();
    times.retain(|time| {
        2.0 * random.next().unwrap() < 1.0 + (std::f64::consts::TAU * 16e6 * time).cos()
    });
    times.sort_by(f64::total_cmp);
    let folder = Folder::with(&[(
        "a.txt",
        &times.iter().map(|time| format!("{time}\n")).collect::<String>(),
    )]);
    assert!(says(&folder, "spectrum a.txt", "alias"));
    assert!(
        !says(&folder, "spectrum a.txt --to 20MHz", "alias")
            && says(&folder, "spectrum a.txt --to 20MHz", "peak at 16 MHz")
    );
}

#[test]
fn a_scan_off_the_grid_gets_a_warning() {
    let folder = Folder::with(&[("a.seq", "param t = 1 us\npulse(0, t)")]);
    assert!(
        folder
            .pulser("run a.seq --scan t=1us,1.1us")
            .ok()
            .stderr
            .contains("t = 1.1 us, which is not on the 40 ns grid")
    );
    assert_eq!(folder.pulser("run a.seq --scan t=1us,1.1us --tick 10ns").ok().stderr, "");
}
