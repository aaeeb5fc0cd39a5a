//! A histogram is told from a list by its shape, and used as a histogram.

use super::{poisson, refusal, report};
use crate::support::bench::*;
use serde_json::{Value, json};

/// Rows of a number of photons and how often it came, for 800 dark gates and 200 bright ones.
fn photons(row: impl Fn(u32, f64) -> String) -> String {
    let times = |n: u32| (800.0 * poisson(1.0, n.into()) + 200.0 * poisson(20.0, n.into())).round();
    (0..36).map(|n| row(n, times(n)) + "\n").collect()
}

/// Rows of a time in ns and the tags of a decay of 4 ns, which begins at 5 ns.
fn decay(row: impl Fn(f64, f64) -> String) -> String {
    let tags =
        |ns: f64| if ns < 5.0 { 2.0 } else { (2.0 + 2000.0 * ((5.0 - ns) / 4.0).exp()).round() };
    (0..60).map(|bin| f64::from(bin) / 2.0).map(|ns| row(ns, tags(ns)) + "\n").collect()
}

fn file(text: &str) -> Folder {
    Folder::with(&[("a.txt", text)])
}

#[test]
fn a_histogram_of_photons_gives_what_its_list_does() {
    let list =
        report(&file(&photons(|n, times| format!("{n}\n").repeat(times as usize))), "counts a.txt");
    let plain = photons(|n, times| format!("{n},{times}"));
    for (table, flags) in [
        (format!("photons,occurrences\n{plain}"), ""),
        (format!("photons,counts\n{plain}"), ""),
        (format!("n,counts\n{plain}"), ""),
        (format!("counts,wie oft\n{plain}"), ""),
        (format!("Anzahl,Häufigkeit\n{plain}"), ""),
        (format!("photons per shot,shot count\n{plain}"), ""),
        (
            format!(
                "counts in 200 us,occurrences\n{}",
                String::from_iter(plain.split_inclusive('\n').rev())
            ),
            "",
        ),
        (plain.clone(), ""),
        (plain.clone(), "--column 1"),
        (plain.clone(), "--column 2 --binned"),
        (photons(|n, times| if times > 0.0 { format!("{n}\t{times}") } else { String::new() }), ""),
        (format!("frequency;count\n{}", photons(|n, times| format!("{times};{n}"))), ""),
        (format!(",photons,shots\n{}", photons(|n, times| format!("{n},{n},{times}"))), ""),
        (
            format!("photons,other,ours\n{}", photons(|n, times| format!("{n},{},{times}", n % 3))),
            "--column ours",
        ),
    ] {
        let ours = report(&file(&table), &format!("counts a.txt {flags}"));
        for key in ["mean", "bright_fraction", "histogram", "threshold"] {
            assert_eq!(ours[key], list[key], "{key} of {table:.40} {flags}");
        }
        assert!(ours["notes"].to_string().contains("taken as a histogram"));
    }
}

#[test]
fn a_list_with_a_running_number_stays_a_list() {
    let rows: String =
        (0..30).map(|shot| format!("{shot},{}\n", [0, 21, 1, 19, 22][shot % 5])).collect();
    for (heading, flags) in
        [("shot,counts\n", ""), ("n,counts\n", ""), ("t,photons\n", ""), ("", "--column 2")]
    {
        let ours = report(&file(&format!("{heading}{rows}")), &format!("counts a.txt {flags}"));
        assert!(
            ours["gates"] == 30 && !ours["notes"].to_string().contains("histogram"),
            "{heading}: {ours}"
        );
    }
    assert!(
        refusal(&file(&format!("rep,detected photons\n{rows}")), "counts a.txt")
            .contains("--column")
    );
    let generator: String = (0..30).map(|tag| format!("{},{}\n", tag % 2, 100 * tag)).collect();
    for (heading, flags) in [("channel,time_ns\n", ""), ("", "--column 2 --time-unit ns")] {
        assert_eq!(
            report(&file(&format!("{heading}{generator}")), &format!("g2 a.txt {flags}"))["tags"],
            30
        );
    }
}

#[test]
fn a_table_that_could_be_either_names_the_flags() {
    let rough = file(
        &(0..30).map(|row| format!("{row} {}\n", [0, 21, 1, 19, 22][row % 5])).collect::<String>(),
    );
    let error = refusal(&rough, "counts a.txt");
    assert!(error.contains("--binned") && error.contains("--column"), "{error}");
    assert_eq!(report(&rough, "counts a.txt --binned")["gates"], 6 * 63);

    let smooth = file(&format!("bin,counts\n{}", photons(|n, times| format!("{n},{times}"))));
    assert!(report(&smooth, "counts a.txt")["notes"].to_string().contains("if so, use `--binned`"));
    assert_eq!(
        report(&smooth, "counts a.txt --raw")["notes"],
        json!(["the counts are from `counts`"])
    );
    let shares =
        file(&format!("photons,share\n{}", photons(|n, times| format!("{n},{}", times / 1000.0))));
    assert!(refusal(&shares, "counts a.txt").contains("heights must be whole"));
    let slip = file(&format!(
        "photons,occurrences\n{}",
        photons(|n, times| format!("{n},{times}{}", ["", "x"][usize::from(n == 3)]))
    ));
    assert!(refusal(&slip, "counts a.txt").contains("a.txt:5:2"));
}

fn lifetime_ns(report: &Value) -> f64 {
    1e9 * report["fit"]["parameters"]["lifetime"]["value"].as_f64().unwrap()
}

#[test]
fn a_binned_decay_has_its_lifetime() {
    let plain = decay(|ns, tags| format!("{ns}\t{tags}"));
    for (table, flags) in [
        (format!("time (ns)\tintensity\n{plain}"), ""),
        (format!("delay/ns\tA\n{plain}"), ""),
        (plain.clone(), "--time-unit ns"),
        (plain.replace('.', ","), "--time-unit ns --column 1 --bin 1ns"),
        (decay(|ns, tags| format!("{},{tags}", 2.0 * ns)), "--time-unit 500ps"),
        (format!("t_ns,rate\n{}", decay(|ns, tags| format!("{ns},{}", (tags - 3.0) / 7.0))), ""),
    ] {
        let ours = report(&file(&table), &format!("histogram a.txt {flags}"));
        assert!((lifetime_ns(&ours) - 4.0).abs() < 0.02, "{table:.30} {flags}: {ours}");
    }
    let folder = file(&format!("time (ns)\tintensity\n{plain}"));
    let part = report(&folder, "histogram a.txt --from 4ns --to 6ns --bin 1ns");
    assert_eq!((&part["counts"], &part["from_s"]), (&json!([4, 3769]), &json!(4e-9)));
    assert!(refusal(&folder, "histogram a.txt --bin 1.2ns").contains("0.5 ns wide"));
    assert_eq!(report(&folder, "histogram a.txt --raw")["tags"], 60);
    for statistic in ["g2", "spectrum"] {
        assert!(refusal(&folder, &format!("{statistic} a.txt")).contains("is already binned"));
    }
}

#[test]
fn bins_are_folded_with_their_width_and_their_span() {
    // The rate 1 + 0.3 cos(φ - 1), summed over bins of a tenth of a period, for one and a half periods.
    let up_to = |bin: u32| (0.1 * std::f64::consts::TAU * f64::from(bin), 1e6);
    let sum = |(angle, size): (f64, f64)| size * (angle + 0.3 * (angle - 1.0).sin());
    let rows: String = (0..15)
        .map(|bin| format!("{},{:.0}\n", 4 * bin, sum(up_to(bin + 1)) - sum(up_to(bin))))
        .collect();
    let ours = report(&file(&format!("t_ns,counts\n{rows}")), "fold a.txt --period 40ns");
    let value = |key: &str| ours[key]["value"].as_f64().unwrap();
    assert!(
        (value("depth") - 0.3).abs() < 0.003 && (value("phase_deg") - 57.3).abs() < 0.6,
        "{ours}"
    );
}
