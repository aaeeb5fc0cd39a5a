//! Several ions on one counter, ions that decay in the gate, and counts that a herald selects.

use super::{column, holds, poisson, refusal, report};
use crate::support::bench::*;
use serde_json::{Value, json};

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|own| own.as_f64().unwrap()).collect()
}

#[test]
fn two_ions_are_seen_though_they_are_hardly_ever_both_dark() {
    let counts = column(|n| 100.0 * poisson(30.0, n) + 500.0 * poisson(60.0, n)) + "0\n2\n";
    let folder = Folder::with(&[("a.txt", &counts)]);
    let gates = counts.lines().count() as f64;
    for flags in ["", "--ions 2", "--threshold 12,43"] {
        let ours = report(&folder, &format!("counts a.txt {flags}"));
        let [none, one, both] = numbers(&ours["fractions"])[..] else { panic!("{ours}") };
        assert!(
            none == 2.0 / gates
                && (one * gates - 100.0).abs() < 8.0
                && ours["two_populations"] == false,
            "{ours}"
        );
        assert!((ours["parity"].as_f64().unwrap() - (none - one + both)).abs() < 1e-12);
        assert!((ours["bright_fraction"].as_f64().unwrap() - (one / 2.0 + both)).abs() < 1e-12);
        assert!(
            (numbers(&ours["readout"]["means"])[2] - 60.0).abs() < 0.5
                && numbers(&ours["thresholds"])[1] == 43.0
        );
    }
    let text = folder.pulser("stats counts a.txt --plot a.svg").ok().stdout;
    assert!(
        text.contains("3 populations")
            && text.contains("--ions")
            && folder.read("a.svg").contains("3 Poisson"),
        "{text}"
    );
    assert_eq!(report(&folder, "counts a.txt --threshold 43")["dark_error"], Value::Null);
    for (flags, words) in [
        ("--ions 5", "1 to 4 ions"),
        ("--ions 0", "1 to 4 ions"),
        ("--ions 3 --threshold 12,38", "a threshold for each ion"),
        ("--threshold 38,12", "must rise"),
        ("--signal 2", "--ions"),
        ("--signal odd", "no signal"),
    ] {
        assert!(refusal(&folder, &format!("counts a.txt {flags}")).contains(words), "{flags}");
    }
}

#[test]
fn a_scan_through_levels_of_steady_light_shows_no_ions() {
    let rows = [0.5, 40.0, 80.0]
        .map(|mean| column(|n| 300.0 * poisson(mean, n)).replace('\n', &format!(",{mean}\n")));
    let folder = Folder::with(&[("a.csv", &format!("counts,x\n{}", rows.concat()))]);
    let ions = |flags: &str| {
        report(&folder, &format!("counts a.csv {flags}"))["thresholds"].as_array().unwrap().len()
    };
    assert!(ions("--x x") < 2 && ions("--x x --ions 2") == 2);

    let gates = [40.0, 80.0].map(|mean| {
        column(|n| 300.0 * (poisson(0.5, n) + poisson(mean, n)))
            .replace('\n', &format!(",{mean}\n"))
    });
    std::fs::write(folder.path("a.csv"), format!("counts,x\n{}", gates.concat())).unwrap();
    assert_eq!(ions("--x x"), 1);
}

#[test]
fn the_parity_of_two_ions_is_fitted_over_a_phase() {
    let rows = (0..24).flat_map(|step| {
        let even = (100.0 + 80.0 * (f64::from(step) * 30.0).to_radians().sin()).round() as u32;
        (0..200).map(move |gate| {
            format!("{},{}\n", 15 * step, if gate < even { 60 * (gate % 2) } else { 30 })
        })
    });
    let folder =
        Folder::with(&[("a.csv", &format!("phase_deg,counts\n{}", rows.collect::<String>()))]);
    let scan = "counts a.csv --x 1 --threshold 12,43 --fit sine --csv scan.csv";
    for (signal, amplitude) in [("parity", 0.8), ("1", 0.4)] {
        let ours = report(&folder, &format!("{scan} --signal {signal}"));
        let fit = &ours["fits"][0];
        assert!(
            ours["signal"] == signal
                && holds(fit, "amplitude", amplitude)
                && holds(fit, "period", std::f64::consts::PI),
            "{fit}"
        );
        assert_eq!(ours["points"][0]["fractions"], json!([0.25, 0.5, 0.25]));
    }
    assert!(
        folder
            .read("scan.csv")
            .lines()
            .next()
            .unwrap()
            .ends_with("fit,fraction_0,fraction_1,fraction_2,parity")
    );
}

#[test]
fn ions_that_flip_together_have_wider_intervals_than_ions_that_flip_alone() {
    let width = |gates: &str| {
        let interval = numbers(
            &report(
                &Folder::with(&[("a.txt", &gates.repeat(100))]),
                "counts a.txt --threshold 12,43",
            )["interval"],
        );
        interval[1] - interval[0]
    };
    assert!((width("0\n60\n0\n60\n") / width("0\n30\n30\n60\n") - 2_f64.sqrt()).abs() < 0.01);
}

#[test]
fn a_state_that_decays_in_the_gate_raises_the_errors() {
    // One dark ion in twenty decays, at an even time, and then mostly reads as bright.
    let decayed = |n: f64| {
        (0..200).map(|slice| poisson(0.5 + 29.5 * (f64::from(slice) + 0.5) / 200.0, n)).sum::<f64>()
            / 200.0
    };
    let folder = Folder::with(&[(
        "a.txt",
        &column(|n| 10_000.0 * (0.95 * poisson(0.5, n) + 0.05 * decayed(n) + poisson(30.0, n))),
    )]);
    let (ours, truth) = (
        report(&folder, "counts a.txt --threshold 7"),
        0.05 * (8..120).map(|n| decayed(n.into())).sum::<f64>(),
    );
    assert!(
        (ours["dark_error"].as_f64().unwrap() / truth - 1.0).abs() < 0.1
            && ours["notes"].to_string().contains("decay"),
        "{truth}: {ours}"
    );
    assert!(folder.pulser("stats counts a.txt").ok().stdout.contains("of dark ions decay"));
}

#[test]
fn light_that_drifts_marks_the_errors() {
    let drifting =
        column(|n| 2000.0 * (2.0 * poisson(0.5, n) + poisson(30.0, n) + poisson(42.0, n)));
    let text = Folder::with(&[("a.txt", &drifting)]).pulser("stats counts a.txt").ok().stdout;
    assert!(text.contains("two populations: dark") && text.contains("not Poissonian"), "{text}");
    let fading = column(|n| {
        100.0 * (25..60).map(|mean| poisson(0.5, n) + poisson(mean.into(), n)).sum::<f64>()
    });
    let ours = report(&Folder::with(&[("a.txt", &fading)]), "counts a.txt");
    assert!(
        ours["dark_error"].is_null()
            && ours["threshold"].is_number()
            && ours["notes"].to_string().contains("no model"),
        "{ours}"
    );
}

#[test]
fn a_herald_selects_in_a_run_a_rerun_a_folder_and_a_table() {
    let text = "param t = 10 us\ncount(herald, 10 us); count(main, t); count(after, 10 us)";
    let folder = Folder::with(&[("a.seq", text), ("wide.csv", "herald,counts\n0,1\n3,20\n5,22\n")]);
    let select = "--name main --select herald>1 --select after<=2";
    let run = format!(
        "run a.seq --scan t=10us,20us --shots 200 --seed 1 --sim background=200kHz {select} --out out"
    );
    let live = folder.pulser(&format!("{run} --json")).ok().json()["scan"].take();
    let rows = folder.read("out/counts.csv");
    let counts = Vec::from_iter(
        rows.lines().skip(1).map(|row| row.split(',').nth(3).unwrap().parse::<u32>().unwrap()),
    );
    let passed = Vec::from_iter(
        counts.chunks(3).filter(|shot| shot[0] > 1 && shot[2] <= 2).map(|shot| f64::from(shot[1])),
    );

    let mut sorted = Vec::from_iter(rows.lines());
    sorted[1..].sort_by_key(|row| row.split(',').nth(2));
    std::fs::write(folder.path("sorted.csv"), sorted.join("\n")).unwrap();
    let again = folder.pulser("rerun out --out again --json").ok().json()["scan"].take();
    for ours in [
        live,
        again,
        report(&folder, &format!("counts out {select}")),
        report(&folder, &format!("counts sorted.csv {select}")),
    ] {
        assert!(
            ours["gates"] == passed.len()
                && (ours["mean"].as_f64().unwrap()
                    - passed.iter().sum::<f64>() / passed.len() as f64)
                    .abs()
                    < 1e-9,
            "{ours}"
        );
        assert!(ours["notes"].to_string().contains(&format!("{} of 400 gates", passed.len())));
    }
    std::fs::write(
        folder.path("twice.csv"),
        "shot,name,count\n0,n,1\n0,h,0\n1,n,2\n1,h,9\n0,n,4\n0,h,9\n1,n,8\n1,h,0\n",
    )
    .unwrap();
    assert_eq!(report(&folder, "counts twice.csv --name n --select h>0")["mean"], 3.0);
    assert_eq!(report(&folder, "counts wide.csv --select herald>0")["mean"], 21.0);
    assert!(refusal(&folder, "counts out --select harold>1").contains("`herald`"));
    assert!(refusal(&folder, "counts out --select herald").contains("in quotes"));
    assert!(
        folder
            .pulser("run a.seq --scan t=10us,20us --select harold>1")
            .stderr
            .contains("no count named `harold`")
    );
}
