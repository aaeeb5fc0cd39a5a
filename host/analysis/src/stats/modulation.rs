//! The depth and the phase of a modulation, from tags that were not looked for equally long at all phases.
//!
//! The rate is taken as 1 + a cos φ + b sin φ, times a level that each group of tags has for itself. `a` and `b` are those
//! for which the mean of cos φ and sin φ over the tags is what the gates make one expect. With gates of whole periods,
//! they are twice that mean.

use super::Estimate;
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// The least variance of (cos φ, sin φ) over the gates, in any direction. A third of a period has this much, and a whole one 0.5.
const LEAST_SPREAD: f64 = 0.02;

type Vector = [f64; 2];
type Matrix = [Vector; 2];

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn solve([[a, b], [c, d]]: Matrix, [x, y]: Vector) -> Vector {
    [d * x - b * y, a * y - c * x].map(|own| own / (a * d - b * c))
}

/// Adds `factor` times (`matrix` less the outer product of `left` and `right`).
fn add(sum: &mut Matrix, factor: f64, matrix: Matrix, left: Vector, right: Vector) {
    for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        sum[row][column] += factor * (matrix[row][column] - left[row] * right[column]);
    }
}

/// The sums of 1, exp(iφ) and exp(2iφ), over tags or over the time that gates were open.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub weight: f64,
    first: Complex64,
    second: Complex64,
}

impl Moments {
    /// Those of whole periods.
    pub const EVEN: Self = Self { weight: 1.0, first: Complex64::ZERO, second: Complex64::ZERO };

    /// Adds a weight that is spread evenly over some turns, from a start that is in turns too.
    pub fn add(&mut self, start: f64, turns: f64, weight: f64) {
        let harmonic = |order: f64| {
            let half = PI * order * turns;
            Complex64::cis(TAU * order * start + half)
                * weight
                * if half > 0.0 { half.sin() / half } else { 1.0 }
        };
        *self = Self {
            weight: self.weight + weight,
            first: self.first + harmonic(1.0),
            second: self.second + harmonic(2.0),
        };
    }

    /// Turns sums over whole steps of this many turns into sums over the steps' starts, which are all that tags can be.
    pub fn at_steps(self, step: f64) -> Self {
        let factor = |half: f64| {
            if half > 0.0 { Complex64::cis(-half) * half / half.sin() } else { Complex64::ONE }
        };
        Self {
            first: self.first * factor(PI * step),
            second: self.second * factor(TAU * step),
            ..self
        }
    }

    /// The mean of (cos φ, sin φ).
    fn mean(&self) -> Vector {
        [self.first.re, self.first.im].map(|sum| sum / self.weight)
    }

    /// The means of their products.
    fn products(&self) -> Matrix {
        let Complex64 { re, im } = self.second / self.weight;
        [[1.0 + re, im], [im, 1.0 - re]].map(|row| row.map(|own| own / 2.0))
    }

    /// The factor by which a modulation raises the number of tags in these gates.
    pub fn gain(&self, modulation: Vector) -> f64 {
        1.0 + dot(self.mean(), modulation)
    }
}

/// Tags that share their gates, and their level of light.
pub struct Group {
    pub tags: f64,
    pub gates: Moments,
}

pub struct Modulation {
    /// `a` and `b`.
    pub parts: Vector,
    pub depth: Estimate,
    /// The phase in radians.
    pub phase: Estimate,
    /// The chance that steady light gives as much.
    pub chance: f64,
}

/// What is expected of all groups at a modulation.
#[derive(Default)]
struct Expected {
    /// The sum of (cos φ, sin φ) over the tags.
    sum: Vector,
    /// Its derivative by `a` and `b`.
    slope: Matrix,
    /// Less the sum over the tags of the outer product of their group's mean.
    centering: Matrix,
}

fn expected(groups: &[Group], parts: Vector) -> Option<Expected> {
    let mut all = Expected::default();
    for Group { tags, gates } in groups {
        let (gain, steady, products) =
            (Some(gates.gain(parts)).filter(|gain| *gain > 0.0)?, gates.mean(), gates.products());
        let mean = [0, 1].map(|own| (steady[own] + dot(products[own], parts)) / gain);
        all.sum = [0, 1].map(|own| all.sum[own] + tags * mean[own]);
        add(&mut all.slope, tags / gain, products, mean, steady);
        add(&mut all.centering, *tags, Matrix::default(), mean, mean);
    }
    Some(all)
}

/// Finds the modulation of these tags, of which each is in one of the groups. There is none if the gates cover too
/// little of a period to tell it from the level of the light.
pub fn estimate(tags: &Moments, groups: &[Group]) -> Option<Modulation> {
    let (steady, mut parts) = (expected(groups, [0.0; 2])?, [0.0; 2]);
    let lacking = |own: &Expected| [tags.first.re - own.sum[0], tags.first.im - own.sum[1]];
    let [[a, b], [_, d]] = steady.slope.map(|row| row.map(|own| own / tags.weight));
    let least_spread = (a + d) / 2.0 - ((a - d) / 2.0).hypot(b);
    Some(least_spread).filter(|own| *own >= LEAST_SPREAD)?;
    let mut at = expected(groups, parts)?;
    for round in 0.. {
        let step = solve(at.slope, lacking(&at));
        if dot(step, step) < 1e-20 {
            break;
        }
        // A step is cut short where it would leave some gates with no light.
        let tried = (0..20)
            .filter(|_| round < 100)
            .map(|cuts| [0, 1].map(|own| parts[own] + step[own] / f64::from(1 << cuts)));
        (parts, at) =
            tried.into_iter().find_map(|parts| Some((parts, expected(groups, parts)?)))?;
    }
    let mut scatter = at.centering;
    add(&mut scatter, tags.weight, tags.products(), [0.0; 2], [0.0; 2]);
    let [[a, b], [c, d]] = at.slope;
    let error_along = |direction: Vector| {
        let weights = solve([[a, c], [b, d]], direction);
        dot(weights, scatter.map(|row| dot(row, weights))).max(0.0).sqrt()
    };
    let (depth, phase) = (parts[0].hypot(parts[1]), parts[1].atan2(parts[0]));
    Some(Modulation {
        parts,
        depth: Estimate { value: depth, error: error_along([phase.cos(), phase.sin()]) },
        phase: Estimate {
            value: phase,
            error: (error_along([-phase.sin(), phase.cos()]) / depth).min(PI),
        },
        chance: (-dot(lacking(&steady), solve(steady.slope, lacking(&steady))) / 2.0).exp(),
    })
}
