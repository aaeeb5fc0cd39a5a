//! Over many seeds, the errors of the fits that are trusted hold the truth as often as they should.

use super::*;
use pulser_model::{Cancellation, random};
use std::f64::consts::{LN_2, PI, TAU};

const SEEDS: u64 = 500;

struct Case {
    model: Model,
    unit: &'static str,
    /// The ends of the scan, and its number of points.
    scan: (f64, f64, u32),
    /// The bright fraction, which is written here apart from the shapes.
    curve: fn(f64) -> f64,
    truth: &'static [(&'static str, f64)],
    /// Words such as `eta=0.1`, `dead_time` and `2`, to fix, to free and for the number of peaks.
    options: &'static str,
}

fn rabi_line(f: f64) -> f64 {
    let (rabi, time) = (25e3, 20e-6);
    0.97 - 0.94 * rabi * rabi / (rabi * rabi + f * f) * (PI * f.hypot(rabi) * time).sin().powi(2)
}

fn lorentzian(f: f64, center: f64, fwhm: f64) -> f64 {
    1.0 / (1.0 + (2.0 * (f - center) / fwhm).powi(2))
}

/// A carrier flop at η = 0.2 with 3 quanta, from the series of the Laguerre polynomials.
fn thermal(t: f64) -> f64 {
    let laguerre = |n: u32| {
        let terms = (1..=n.min(30)).scan(1.0, |term, k| {
            *term *= -0.04 * f64::from(n + 1 - k) / f64::from(k * k);
            Some(*term)
        });
        1.0 + terms.sum::<f64>()
    };
    let level = |n: u32| 0.75_f64.powi(n as i32) / 4.0 * (PI * t / 10e-6 * laguerre(n)).cos();
    0.5 + 0.47 * (0..80).map(level).sum::<f64>()
}

#[rustfmt::skip]
const CASES: [Case; 15] = [
    Case { model: Model::Rabi, unit: "s", scan: (0.0, 80e-6, 21), options: "",
        curve: |t| 0.5 + 0.47 * (PI * t / 20e-6).cos() * (-3e3 * t).exp(), truth: &[("pi_time", 20e-6), ("decay_rate", 3e3)] },
    Case { model: Model::Rabi, unit: "s", scan: (0.0, 80e-6, 31), options: "dead_time",
        curve: |t| 0.5 + 0.47 * (PI * (t - 1.5e-6).max(0.0) / 20e-6).cos(), truth: &[("pi_time", 20e-6), ("dead_time", 1.5e-6)] },
    Case { model: Model::Thermal, unit: "s", scan: (0.0, 80e-6, 25), options: "eta=0.2",
        curve: thermal, truth: &[("nbar", 3.0), ("pi_time", 10e-6)] },
    Case { model: Model::Ramsey, unit: "s", scan: (0.0, 800e-6, 33), options: "",
        curve: |t| 0.5 + 0.45 * (TAU * 3.3e3 * t + 1.0).cos() * (-800.0 * t).exp(), truth: &[("detuning", 3.3e3), ("phase", 1.0)] },
    Case { model: Model::RamseyGaussian, unit: "s", scan: (0.0, 1e-3, 41), options: "",
        curve: |t| 0.5 + 0.45 * (TAU * 5e3 * t + 1.0).cos() * (-(t / 600e-6).powi(2)).exp(), truth: &[("detuning", 5e3), ("t2", 600e-6)] },
    Case { model: Model::Ramsey, unit: "Hz", scan: (-1400.0, 1400.0, 21), options: "dip",
        curve: |f| 0.5 - 0.45 * (TAU * (f - 130.0) / 2e3).cos(), truth: &[("center", 130.0), ("period", 2e3)] },
    Case { model: Model::Ramsey, unit: "rad", scan: (0.0, 6.0, 13), options: "",
        curve: |x| 0.5 + 0.4 * (x - 2.0).cos(), truth: &[("phase", 2.0), ("amplitude", 0.4)] },
    Case { model: Model::RabiLine, unit: "Hz", scan: (-100e3, 100e3, 41), options: "",
        curve: rabi_line, truth: &[("center", 0.0), ("fwhm", 39_934.3)] },
    Case { model: Model::Lorentzian, unit: "Hz", scan: (220e6 - 50.0, 220e6 + 50.0, 41), options: "",
        curve: |f| 0.9 - 0.8 * lorentzian(f, 220e6 + 7.0, 20.0), truth: &[("center", 220e6 + 7.0), ("fwhm", 20.0)] },
    Case { model: Model::Gaussian, unit: "Hz", scan: (0.0, 100.0, 31), options: "",
        curve: |f| 0.1 + 0.7 * (-4.0 * LN_2 * ((f - 41.0) / 22.0).powi(2)).exp(), truth: &[("center", 41.0), ("fwhm", 22.0)] },
    Case { model: Model::Lorentzian, unit: "Hz", scan: (0.0, 100.0, 61), options: "2",
        curve: |f| 0.05 + 0.6 * lorentzian(f, 35.0, 12.0) + 0.8 * lorentzian(f, 66.0, 10.0),
        truth: &[("center_1", 35.0), ("center_2", 66.0), ("fwhm_2", 10.0)] },
    Case { model: Model::Exponential, unit: "s", scan: (0.0, 6.0, 41), options: "",
        curve: |t| 0.05 + 0.9 * (-t / 1.17).exp(), truth: &[("lifetime", 1.17)] },
    Case { model: Model::Benchmarking, unit: "", scan: (0.0, 400.0, 21), options: "",
        curve: |n| 0.5 + 0.47 * 0.994_f64.powf(n), truth: &[("error_per_step", 0.003)] },
    Case { model: Model::Line, unit: "V", scan: (-1.0, 1.0, 15), options: "",
        curve: |v| 0.5 + 0.35 * v, truth: &[("slope", 0.35), ("offset", 0.5)] },
    Case { model: Model::Sine, unit: "V", scan: (0.0, 10.0, 31), options: "",
        curve: |v| 0.5 + 0.4 * (TAU * v / 4.3 - 0.6).sin(), truth: &[("period", 4.3), ("phase", -0.6)] },
];

fn options(words: &str) -> FitOptions {
    let mut options = FitOptions::default();
    for word in words.split_whitespace() {
        match (word.split_once('='), word.parse()) {
            (Some((name, value)), _) => options.fixed.push((name.into(), value.parse().unwrap())),
            (_, Ok(peaks)) => options.peaks = Some(peaks),
            _ if word == "dip" => options.center = Some(Extremum::Dip),
            _ => options.freed.push(word.into()),
        }
    }
    options
}

/// The outcome of some shots at each of these points.
fn play(points: &[(f64, f64)], shots: u32, seed: u64) -> Vec<Sample> {
    let mut numbers = (0..).map(|k| random(seed, k));
    let sample = |(x, chance): &(f64, f64)| {
        let bright = numbers.by_ref().take(shots as usize).filter(|own| own < chance).count();
        Sample { x: *x, y: bright as f64 / f64::from(shots), noise: Noise::Binomial(shots.into()) }
    };
    points.iter().map(sample).collect()
}

/// The points with a nearly normal noise of 0.03, which the fit is not told.
fn averages(points: &[(f64, f64)], seed: u64) -> Vec<Sample> {
    let mut numbers = (0..).map(|k| random(seed, k) - 0.5);
    let sample = |(x, y): &(f64, f64)| Sample {
        x: *x,
        y: y + 0.03 * numbers.by_ref().take(12).sum::<f64>(),
        noise: Noise::Unknown,
    };
    points.iter().map(sample).collect()
}

impl Case {
    fn points(&self) -> Vec<(f64, f64)> {
        let (from, to, points) = self.scan;
        let xs =
            (0..points).map(|point| from + (to - from) * f64::from(point) / f64::from(points - 1));
        xs.map(|x| (x, (self.curve)(x))).collect()
    }

    fn fit(&self, samples: &[Sample]) -> Result<Fit, String> {
        fit(self.model, &options(self.options), samples, [self.unit, ""])
    }

    /// Checks the trusted fits, of which there must be this share at least. With no `shots` the samples have no errors. Returns what is wrong.
    fn faults(&self, shots: Option<u32>, least_trusted: f64) -> Vec<String> {
        let points = self.points();
        let samples = |seed| {
            shots.map_or_else(|| averages(&points, seed), |shots| play(&points, shots, seed))
        };
        let fits = (0..SEEDS).filter_map(|seed| self.fit(&samples(seed)).ok());
        let trusted = Vec::from_iter(fits.filter(|fit| fit.trusted));
        let count = trusted.len() as f64;
        let fault = |(name, truth): &(&str, f64)| {
            let within = |errors: f64| {
                let estimates = trusted.iter().map(|fit| fit.parameter(name).unwrap().estimate);
                estimates.filter(|own| (own.value - truth).abs() <= errors * own.error).count()
                    as f64
            };
            let (one, three) = (within(1.0) / count, within(3.0) / count);
            let said = format!(
                "{} `{name}`, {shots:?} shots: {count} trusted, {one:.3} and {three:.3}",
                self.model
            );
            println!("{said}");
            // A share of a few fits says nothing, so there it is the wrong ones among all seeds that count.
            let is_right = match count < 100.0 {
                true => count - within(3.0) <= 0.01 * SEEDS as f64,
                false => (0.60..=0.76).contains(&one) && three >= 0.98,
            };
            (!is_right || count < least_trusted * SEEDS as f64).then_some(said)
        };
        self.truth.iter().filter_map(fault).collect()
    }
}

#[test]
#[ignore = "slow"]
fn over_500_seeds_errors_hold_the_truth_with_100_shots_a_point() {
    assert_eq!(Vec::from_iter(CASES.iter().flat_map(|case| case.faults(Some(100), 0.8))), [""; 0]);
}

#[test]
#[ignore = "slow"]
fn over_500_seeds_errors_hold_the_truth_with_20_shots_a_point() {
    assert_eq!(Vec::from_iter(CASES.iter().flat_map(|case| case.faults(Some(20), 0.1))), [""; 0]);
}

#[test]
#[ignore = "slow"]
fn over_500_seeds_errors_from_the_scatter_hold_the_truth() {
    let cases = [&CASES[3], &CASES[9], &CASES[13], &CASES[14]];
    let faults = cases.into_iter().flat_map(|case| case.faults(None, 0.8));
    assert_eq!(Vec::from_iter(faults), [""; 0]);
}

#[test]
#[ignore = "slow"]
fn over_500_seeds_errors_hold_the_truth_where_the_noise_falls_with_a_decay() {
    let points =
        Vec::from_iter((0..150).map(|bin| f64::from(bin) / 25.0).map(|t| (t, 0.01 + (-t).exp())));
    let misses = (0..SEEDS).filter_map(|seed| {
        let uneven =
            |(own, (_, y)): (Sample, &(f64, f64))| Sample { y: y + (own.y - y) * y.sqrt(), ..own };
        let fit = CASES[11]
            .fit(&Vec::from_iter(averages(&points, seed).into_iter().zip(&points).map(uneven)))
            .ok()?;
        let Estimate { value, error } = fit.parameter("lifetime")?.estimate;
        fit.trusted.then(|| (value - 1.0).abs() / error)
    });
    let misses = Vec::from_iter(misses);
    let [one, three] = [1.0, 3.0].map(|errors| {
        misses.iter().filter(|own| **own <= errors).count() as f64 / misses.len() as f64
    });
    assert!(
        misses.len() > 400 && (0.60..=0.76).contains(&one) && three >= 0.98,
        "{} trusted, {one} and {three}",
        misses.len()
    );
}

#[test]
#[ignore = "slow"]
fn over_500_seeds_a_short_scan_is_trusted_only_where_it_is_right() {
    let mut faults = vec![];
    for (case, period) in [
        (0, 40e-6),
        (1, 40e-6),
        (2, 20e-6),
        (3, 1.0 / 3.3e3),
        (4, 2e-4),
        (5, 2e3),
        (6, TAU),
        (11, 4.0),
        (14, 4.3),
    ] {
        for (share, shots) in [(0.25, 100), (0.25, 20), (0.6, 100)] {
            let case = Case { scan: (0.0, share * period, 11), ..CASES[case] };
            faults.extend(case.faults(Some(shots), 0.0));
        }
    }
    let known = "amplitude=0.47 offset=0.5 decay_rate=3kHz";
    let known =
        Case { scan: (0.0, 10e-6, 11), options: known, truth: &[("pi_time", 20e-6)], ..CASES[0] };
    assert_eq!([faults, known.faults(Some(100), 0.9)].concat(), [""; 0]);
}

#[test]
#[ignore = "slow"]
fn over_500_seeds_under_one_in_a_hundred_fits_of_noise_is_trusted() {
    for case in &CASES {
        let points = Case { curve: |_| 0.3, ..*case }.points();
        for noise in [Noise::Binomial(20.0), Noise::Unknown] {
            let samples = |seed| {
                Vec::from_iter(
                    play(&points, 20, seed).into_iter().map(|own| Sample { noise, ..own }),
                )
            };
            let trusted =
                (0..SEEDS).filter(|seed| case.fit(&samples(*seed)).is_ok_and(|fit| fit.trusted));
            assert!(trusted.count() < SEEDS as usize / 100, "{}", case.model);
        }
    }
}

#[test]
fn each_model_is_trusted_and_right_on_good_data() {
    for case in &CASES {
        let fit = case.fit(&play(&case.points(), 1000, 1)).unwrap();
        assert_eq!(fit.doubts, [], "{}", case.model);
        for (name, truth) in case.truth {
            let Estimate { value, error } = fit.parameter(name).unwrap().estimate;
            assert!((value - truth).abs() < 3.5 * error, "{name} is {value} ± {error}");
        }
    }
}

#[test]
fn each_doubt_is_named() {
    let kinds = |case: Case| {
        let fit = case.fit(&play(&case.points(), 1000, 1)).unwrap();
        assert!(!fit.trusted);
        Vec::from_iter(fit.doubts.iter().map(|doubt| doubt.kind))
    };
    let cold = |t: f64| 0.5 + 0.2 * (PI * t / 10e-6).cos() * (1e4 * t).exp();
    for (case, kind) in [
        (Case { scan: (0.0, 16e-6, 11), ..CASES[0] }, DoubtKind::TooShort),
        (Case { scan: (0.0, 300e-6, 19), ..CASES[0] }, DoubtKind::Alias),
        (Case { curve: cold, ..CASES[2] }, DoubtKind::AtBound),
        (Case { scan: (0.0, 36.0, 31), ..CASES[9] }, DoubtKind::OutsideRange),
        (Case { options: "", scan: (-2e3, 2e3, 41), ..CASES[5] }, DoubtKind::Ambiguous),
        (Case { model: Model::Lorentzian, ..CASES[7] }, DoubtKind::PoorFit),
        (Case { options: "2", ..CASES[8] }, DoubtKind::TooNoisy),
        (Case { options: "", ..CASES[2] }, DoubtKind::Assumed),
    ] {
        let found = kinds(case);
        assert!(found.contains(&kind), "{kind:?} is not among {found:?}");
    }
}

#[test]
fn numbers_at_the_ends_of_an_f64_get_no_fit() {
    for step in [5e-324, 1e306] {
        let samples =
            averages(&Vec::from_iter((0..20).map(|at| (f64::from(at) * step, at.into()))), 1);
        assert!(CASES[13].fit(&samples).unwrap_err().contains("1e-100 to 1e100"));
    }
}

#[test]
fn a_cancelled_fit_gives_none() {
    let samples = play(&CASES[0].points(), 100, 1);
    assert!(CASES[0].fit(&samples).is_ok());
    assert!(Cancellation::when(|| true).scope(|| CASES[0].fit(&samples)).is_err());
}
