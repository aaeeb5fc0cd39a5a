//! Finds where to start a fit from: the best of a grid of shapes, and its rivals.

use super::shape::{Form, Shape};
use super::{Noise, Sample};
use pulser_model::cancel;
use std::f64::consts::PI;

/// The most frequencies that are tried, in eighths of a period over the scan. A thermal flop takes far longer to work out.
const MOST_FREQUENCIES: f64 = 4000.0;
const MOST_THERMAL_FREQUENCIES: f64 = 400.0;
/// The most starts that are followed to their minima.
const MOST_FOLLOWED: usize = 4;

pub struct Start {
    pub values: Vec<f64>,
    /// The sum of the squared residuals, with no weights.
    pub squares: f64,
}

/// The values of a shape's first parameters to try. No start oscillates so fast that it aliases.
fn grid(shape: &Shape, samples: &[Sample]) -> Vec<Vec<f64>> {
    let (extent, reach) = (&shape.extent, shape.extent.reach(shape.origin));
    let length = if shape.form == Form::FrequencyFringe { extent.span() } else { reach };
    let most =
        if shape.form == Form::Thermal { MOST_THERMAL_FREQUENCIES } else { MOST_FREQUENCIES };
    let eighths = 1..=(4.0 * length / extent.gap).clamp(2.0, most) as u32;
    let periods = eighths.map(|eighths| 8.0 * length / f64::from(eighths));
    // With its amplitude held, a curve cannot turn over to cover the other half of the phases.
    let parts = if shape.is_free(shape.first_amplitude()) { 4 } else { 8 };
    let phases = || (0..parts).map(|part| PI * f64::from(part) / 4.0);
    let with_phases = |own: fn(f64, f64, f64) -> Vec<f64>| {
        periods
            .clone()
            .flat_map(|period| phases().map(move |phase| own(period, phase, reach)))
            .collect()
    };
    match shape.form {
        Form::Flop => {
            let dead = [0.0, 0.125, 0.25].into_iter().take(if shape.is_free(2) { 3 } else { 1 });
            let others = dead.flat_map(|dead| [0.0, 3.0].map(|decay| (decay / reach, dead)));
            let of = |period: f64| {
                others.clone().map(move |(decay, dead)| vec![period / 2.0, decay, dead * period])
            };
            periods.flat_map(of).collect()
        }
        Form::Thermal => periods
            .flat_map(|period| [0.3, 2.0, 8.0, 25.0].map(|nbar| vec![nbar, period / 2.0, 0.1]))
            .collect(),
        Form::TimeFringe => {
            with_phases(|period, phase, reach| vec![1.0 / period, phase, 0.5 / reach])
        }
        Form::GaussianFringe => [
            with_phases(|period, phase, reach| vec![1.0 / period, phase, reach]),
            with_phases(|period, phase, reach| vec![1.0 / period, phase, reach / 4.0]),
        ]
        .concat(),
        Form::Sine => with_phases(|period, phase, _| vec![period, phase]),
        Form::FrequencyFringe => periods
            .flat_map(|period| {
                phases().map(move |phase| vec![shape.origin + period * phase / (2.0 * PI), period])
            })
            .collect(),
        Form::PhaseFringe => phases().map(|phase| vec![phase]).collect(),
        Form::Decay => (-2..14).map(|power| vec![reach / 2_f64.powi(power)]).collect(),
        Form::Benchmarking => (-8..8).map(|power| vec![2_f64.powi(power) / reach]).collect(),
        Form::Line => vec![vec![]],
        Form::Peaks(_) => {
            let wider = |width: &f64| Some(width * 3.0).filter(|width| *width < extent.span());
            let widths = || std::iter::successors(Some(2.0 * extent.gap), wider);
            samples.iter().flat_map(|own| widths().map(|width| vec![own.x, width, PI])).collect()
        }
    }
}

/// Completes the first values of a shape with one peak: what is held, and the best amplitude and offset.
fn regress(shape: &Shape, first: &[f64], samples: &[Sample]) -> Start {
    let (amplitude, offset) = (shape.first_amplitude(), shape.first_amplitude() + 1);
    let value = |(index, own): (usize, &super::parameters::Definition)| {
        let tried = first.get(index).filter(|_| index < amplitude).copied().unwrap_or(0.0);
        own.fixed.unwrap_or(tried.clamp(own.bounds[0], own.bounds[1]))
    };
    let mut values = Vec::from_iter(shape.parameters.iter().enumerate().map(value));
    (values[amplitude], values[offset]) = (1.0, 0.0);
    let (base, [mut g, mut gg, mut gy, mut y, mut yy]) = (samples[0].y, [0.0; 5]);
    let curve = shape.curve(&values);
    for sample in samples {
        let (own, level) = (curve(sample.x), sample.y - base);
        (g, gg, gy, y, yy) =
            (g + own, gg + own * own, gy + own * level, y + level, yy + level * level);
    }
    drop(curve);
    let (count, held) =
        (samples.len() as f64, shape.parameters[offset].fixed.map(|own| own - base));
    let a = shape.parameters[amplitude].fixed.unwrap_or(match held {
        Some(b) => (gy - b * g) / gg.max(f64::MIN_POSITIVE),
        None => (gy - g * y / count) / (gg - g * g / count).max(1e-9 * gg).max(f64::MIN_POSITIVE),
    });
    let b = held.unwrap_or((y - a * g) / count);
    (values[amplitude], values[offset]) = (a, b + base);
    let squares = yy + a * a * gg + b * b * count + 2.0 * (a * b * g - a * gy - b * y);
    Start { values, squares: if squares.is_nan() { f64::INFINITY } else { squares } }
}

/// Whether two starts are likely to lead to the same minimum.
fn are_close(shape: &Shape, a: &[f64], b: &[f64]) -> bool {
    match (shape.period(a).zip(shape.period(b)), shape.form) {
        (_, Form::Thermal) if a[0] != b[0] => false,
        (Some((a, b)), _) => (1.0 / a - 1.0 / b).abs() * shape.extent.span() < 0.6,
        (_, Form::Peaks(_)) => (a[0] - b[0]).abs() < a[1].max(b[1]),
        _ => true,
    }
}

/// The best start for a shape with one peak, and after it the best of those that lie apart from it and from each other.
pub fn best(shape: &Shape, samples: &[Sample]) -> Vec<Start> {
    let tried = grid(shape, samples).into_iter().take_while(|_| cancel::check().is_ok());
    let mut all = Vec::from_iter(tried.map(|first| regress(shape, &first, samples)));
    all.sort_by(|a, b| a.squares.total_cmp(&b.squares));
    let mut chosen: Vec<Start> = vec![];
    for start in all {
        let is_apart = |own: &Start| !are_close(shape, &own.values, &start.values);
        if chosen.len() < MOST_FOLLOWED && chosen.iter().all(is_apart) {
            chosen.push(start);
        }
    }
    chosen
}

/// Starts for one peak more than `values` have. The new one goes where most is left over, or else one is split in two.
pub fn with_another_peak(shape: &Shape, values: &[f64], samples: &[Sample]) -> Vec<Vec<f64>> {
    let curve = shape.curve(values);
    let left = |own: &Sample| Sample { y: own.y - curve(own.x), noise: Noise::Unknown, ..*own };
    let found = best(&shape.with_peaks(1), &Vec::from_iter(samples.iter().map(left)));
    let add = |mut values: Vec<f64>, [center, width, amplitude]: [f64; 3]| {
        values.insert(values.len() - 1, amplitude);
        values.splice(2 * shape.peaks..2 * shape.peaks, [center, width]);
        values
    };
    let added = found.iter().take(2).map(|Start { values: own, .. }| {
        add(values.to_vec(), [own[0], own[1], own[own.len() - 2]])
    });
    let split = (0..shape.peaks).map(|peak| {
        let (mut values, center, width) = (values.to_vec(), values[2 * peak], values[2 * peak + 1]);
        let amplitude = values[shape.first_amplitude() + peak];
        (values[2 * peak], values[2 * peak + 1]) = (center - width / 4.0, width / 2.0);
        add(values, [center + width / 4.0, width / 2.0, amplitude])
    });
    added.chain(split).collect()
}
