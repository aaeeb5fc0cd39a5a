//! Fits as a user meets them: what is trusted, what is withheld, and the flags that steer them.

use super::{holds, report};
use crate::support::bench::*;
use serde_json::{Value, json};

fn first_fit(folder: &Folder, arguments: &str) -> Value {
    report(folder, arguments)["fits"][0].take()
}

#[test]
fn a_scan_that_is_too_short_says_so_and_is_trusted_once_the_rest_is_fixed() {
    let folder = Folder::with(&[]);
    let ran = folder
        .pulser("run examples/rabi.seq --scan t_probe=0us:10us:11 --shots 100 --seed 1 --out out");
    assert!(ran.ok().stdout.contains("too short"));
    assert_eq!(folder.read_json("out/fit.json")["fits"][0]["trusted"], false);
    let fit = first_fit(
        &folder,
        "counts out --fit rabi --fix amplitude=0.5 --fix offset=0.5 --fix decay_rate=0",
    );
    assert!(fit["trusted"] == true && holds(&fit, "pi_time", 20e-6), "{fit}");
    assert_eq!(
        fit["parameters"]["offset"],
        json!({"value": 0.5, "error": 0.0, "unit": "", "fixed": true})
    );
}

#[test]
fn the_line_of_a_pi_pulse_is_recognised_and_has_its_width() {
    let folder = Folder::with(&[]);
    folder.pulser("run examples/rabi.seq --set t_probe=20us --scan detuning=-100kHz:100kHz:41 --shots 100 --seed 1 --out out").ok();
    let of_means = first_fit(&folder, "fit out/scan.csv --x detuning --y mean --error mean_error");
    assert_eq!(of_means["parameters"]["center"]["unit"], "Hz");
    let fit = first_fit(&folder, "counts out");
    assert!(
        fit["model"] == "rabi_line" && fit["trusted"] == true && holds(&fit, "fwhm", 39.93e3),
        "{fit}"
    );
    let fit = first_fit(&folder, "counts out --fit lorentzian");
    assert_eq!((&fit["trusted"], &fit["doubts"][0]["kind"]), (&json!(false), &json!("poor_fit")));
}

#[test]
fn no_fringe_is_called_the_center_until_it_is_the_only_one_and_a_rerun_keeps_the_choice() {
    let folder = Folder::with(&[]);
    let scan = "run examples/ramsey.seq --set t_wait=500us --shots 100 --seed 1 --sim ion.resonance=220.0006MHz --fit ramsey";
    let said =
        folder.pulser(&format!("{scan} --scan detuning=-1.1kHz:1.9kHz:25 --out open")).ok().stdout;
    assert!(said.matches(" or ").count() >= 2 && said.contains("`--center dip`"), "{said}");
    let fit = folder.read_json("open/fit.json")["fits"][0].take();
    assert_eq!((&fit["trusted"], &fit["doubts"][0]["kind"]), (&json!(false), &json!("ambiguous")));
    assert_eq!(fit["candidates"].as_array().unwrap().len(), 3);

    folder
        .pulser(&format!(
            "{scan} --scan detuning=-1.1kHz:1.9kHz:25 --center dip --fix offset=0.5 --out told"
        ))
        .ok();
    folder.pulser("rerun told --out again").ok();
    for result in ["told", "again"] {
        let fit = folder.read_json(&format!("{result}/fit.json"))["fits"][0].take();
        assert!(fit["trusted"] == true && holds(&fit, "center", 600.0), "{fit}");
        assert_eq!(fit["parameters"]["offset"]["fixed"], true);
    }
}

#[test]
fn an_averaged_scan_with_no_heading_is_fitted_and_drawn_with_its_residuals() {
    let rate = |f: f64| 30.0 - 20.0 / (1.0 + (2.0 * (f - 47.2) / 0.08).powi(2));
    let rows =
        (0..21).map(|row| 47.0 + 0.02 * f64::from(row)).map(|f| format!("{f:.2},{:.2}\n", rate(f)));
    let folder = Folder::with(&[("a.csv", &String::from_iter(rows))]);
    let fit = first_fit(&folder, "fit a.csv --fit lorentzian --plot a.svg --csv out.csv");
    let value = |name: &str| fit["parameters"][name]["value"].as_f64().unwrap();
    assert!((value("center") - 47.2).abs() < 1e-4 && (value("fwhm") - 0.08).abs() < 1e-4, "{fit}");
    assert!(
        folder.read("a.svg").contains("residual") && folder.read("out.csv").lines().count() == 22
    );
}

#[test]
fn wrong_options_are_refused_before_anything_plays() {
    let folder = Folder::with(&[("a.csv", "t_us,y,error\n1,2,1\n2,3,0\n")]);
    let run = "run examples/rabi.seq --scan t_probe=0us:80us:21 --out out";
    for (arguments, words) in [
        (format!("{run} --fit rabi --fix pi_tme=2us"), "did you mean `pi_time`?"),
        (format!("{run} --fit rabi --fix pi_time=2MHz"), "`pi_time` is in s"),
        (format!("{run} --fit rabi --fix pi_time=-2us"), "cannot be -2 us"),
        (format!("{run} --fit rabi --fix offset=1 --free offset"), "twice"),
        (format!("{run} --fit rabi --peaks 2"), "has no peaks"),
        (format!("{run} --fit gaussian --peaks 9"), "1 to 8 peaks"),
        (format!("{run} --fit ramsey --center dip"), "over frequency"),
        (format!("{run} --fit line --fix slope=0 --fix offset=1"), "nothing to fit"),
        (format!("{run} --fix offset=1"), "--fit"),
        ("stats fit a.csv".into(), "must be named"),
        ("stats fit a.csv --x 1 --y 2 --error 3".into(), "a.csv:3:3"),
        ("stats fit .".into(), "is a folder"),
    ] {
        let ran = folder.pulser(&arguments);
        assert!(ran.status == Some(2) && ran.stderr.contains(words), "{arguments}: {}", ran.stderr);
        assert!(!folder.path("out").exists());
    }
}
