//! The readout of simulated ions, which change their state as often as chance has it.

use super::*;
use pulser_model::random;

/// Gates of ions with this light, background first. Each begins bright with the chance `bright`. Gives each
/// gate's number of bright ions at its start, and its photons.
fn play(
    light: &[f64],
    bright: f64,
    [decay, pumping]: [f64; 2],
    gates: usize,
    seed: u64,
) -> Vec<(usize, u64)> {
    let mut numbers = (0..).map(|k| 1.0 - random(seed, k));
    let mut draw = move || numbers.next().unwrap();
    let gate = |_| {
        let (mut began, mut mean) = (0, light[0]);
        for own in &light[1..] {
            let (mut is_bright, mut left) = (draw() <= bright, 1.0);
            began += usize::from(is_bright);
            while left > 0.0 {
                let stays =
                    (-draw().ln() / if is_bright { pumping } else { decay }).abs().min(left);
                (mean, left, is_bright) =
                    (mean + own * stays * f64::from(is_bright), left - stays, !is_bright);
            }
        }
        let arrivals =
            (0..).scan(0.0, |time, _| Some(*time - draw().ln()).inspect(|next| *time = *next));
        (began, arrivals.take_while(|time| *time < mean).count() as u64)
    };
    (0..gates).map(gate).collect()
}

fn fit(gates: &[(usize, u64)], ions: Option<usize>) -> Result<Readout, &'static str> {
    let data = gates.iter().map(|(_, photons)| (*photons, 1)).collect();
    Readout::fit(&data, ions, Populations::fit(&data))
}

/// How often the gates that began with this many ions bright are read as another number.
fn misread(gates: &[(usize, u64)], bright: usize, thresholds: &[u64]) -> f64 {
    let own = Vec::from_iter(gates.iter().filter(|(began, _)| *began == bright));
    own.iter()
        .filter(|(_, photons)| thresholds.partition_point(|limit| limit < photons) != bright)
        .count() as f64
        / own.len() as f64
}

#[test]
fn the_errors_are_those_of_ions_that_decay_or_are_pumped() {
    for (light, rates, bright) in [
        (&[0.2, 15.0][..], [0.05, 0.0], 0),
        (&[1.0, 40.0], [0.0, 0.04], 1),
        (&[0.5, 60.0, 60.0], [0.03, 0.0], 0),
    ] {
        let gates = play(light, 0.5, rates, 20_000, 1);
        let readout = fit(&gates, None).unwrap();
        let thresholds = readout.thresholds();
        let (truth, ours) =
            (misread(&gates, bright, &thresholds), readout.errors(&thresholds).unwrap()[bright]);
        assert!(
            readout.ions() == light.len() - 1
                && !readout.is_poor()
                && (ours / truth - 1.0).abs() < 0.25,
            "{ours} against {truth}: {readout:?}"
        );
    }
}

#[test]
fn the_limit_holds_a_decay_that_is_too_rare_to_show() {
    let (light, rates) = ([0.2, 20.0], [0.004, 0.0]);
    let truth = misread(&play(&light, 0.0, rates, 200_000, 0), 0, &[4]);
    let limits = Vec::from_iter((1..=40).map(|seed| {
        fit(&play(&light, 0.5, rates, 600, seed), Some(1)).unwrap().error_limits(&[4]).unwrap()[0]
    }));
    assert!(
        limits.iter().filter(|own| **own < truth).count() <= 4
            && limits.iter().all(|own| *own < 0.05),
        "{truth}: {limits:?}"
    );
}

#[test]
fn up_to_four_ions_are_counted_unasked() {
    for (ions, seed) in (1..=4).flat_map(|ions| (0..4).map(move |seed| (ions, seed))) {
        let light = [&[1.5][..], &vec![40.0; ions]].concat();
        let gates = play(&light, [0.5, 0.7][seed % 2], [0.002, 0.0], 1000, seed as u64);
        let readout = fit(&gates, None).unwrap();
        assert!(readout.ions() == ions && !readout.ambiguous, "{readout:?}");
        for (bright, weight) in readout.weights.iter().enumerate() {
            let truth = gates.iter().filter(|(began, _)| *began == bright).count() as f64 / 1000.0;
            assert!((weight - truth).abs() < 0.015, "{readout:?}");
        }
    }
}

#[test]
fn one_ion_that_leaks_drifts_or_glitches_stays_one() {
    for seed in 0..8 {
        let drifting = (0..10).flat_map(|step| {
            play(
                &[0.5, 30.0 + 2.5 * f64::from(step)],
                0.5,
                [0.0; 2],
                50 << (seed % 4),
                10 * seed + step as u64,
            )
        });
        let glitches = play(&[0.5, 20.0], 0.5, [0.0; 2], 2000, seed).into_iter().chain([
            (1, 40),
            (1, 42),
            (1, 45),
            (1, 65_535),
        ]);
        for gates in [
            play(&[0.3, 25.0], 0.5, [0.15, 0.1], 1000, seed),
            drifting.collect(),
            glitches.collect(),
        ] {
            assert_eq!(fit(&gates, None).map(|own| own.ions()), Ok(1), "seed {seed}");
        }
    }
}

#[test]
fn an_empty_population_is_placed_and_owned_up_to() {
    let together = play(&[0.5, 60.0], 0.5, [0.0; 2], 500, 1);
    let readout = fit(&together, Some(2)).unwrap();
    assert!(
        readout.ambiguous && readout.weights[1] < 0.01 && (readout.means[2] - 60.5).abs() < 2.0,
        "{readout:?}"
    );
    assert!(fit(&play(&[0.5, 60.0], 1.0, [0.0; 2], 500, 1), Some(2)).is_err());
}

#[test]
fn ions_that_are_seldom_bright_get_no_ladder_of_half_steps() {
    for (ions, bright, seed) in [(4, 0.1), (3, 0.08), (2, 0.03)]
        .into_iter()
        .flat_map(|(ions, bright)| (0..6).map(move |seed| (ions, bright, seed)))
    {
        let readout = fit(
            &play(&[&[1.0][..], &vec![30.0; ions]].concat(), bright, [0.0; 2], 300, seed),
            Some(ions),
        )
        .unwrap();
        assert!((readout.means[1] - 31.0).abs() < 5.0, "{readout:?}");
    }
}

#[test]
fn a_counter_that_misses_photons_bends_the_ladder() {
    let rungs = [0.5, 60.0, 114.0, 162.0].into_iter().zip(0..);
    let gates =
        Vec::from_iter(rungs.flat_map(|(mean, seed)| play(&[mean], 0.0, [0.0; 2], 1000, seed)));
    let readout = fit(&gates, None).unwrap();
    assert!(
        readout.ions() == 3 && !readout.is_poor() && (readout.means[3] - 162.0).abs() < 1.5,
        "{readout:?}"
    );
}
