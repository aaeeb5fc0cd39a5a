//! The reasons for which a fit may be wrong by more than its errors say.
//!
//! An error comes from the curvature of chi-squared at the minimum, and holds only if that is the one minimum and is
//! near a parabola. So each main parameter is moved by three errors with the others fitted anew, and other minima are
//! looked for. The other tests name the usual causes.

use super::Noise;
use super::parameters::Role;
use super::shape::Form;
use super::solver::Problem;
use crate::stats::POOR_FIT_P_VALUE;
use pulser_model::Remedy;
use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor};

/// The rise of chi-squared, three errors from the minimum, that a parabola has, and the least that is accepted.
const PARABOLIC_RISE: f64 = 9.0;
const LEAST_RISE: f64 = 6.5;
/// With fewer points in a period, the alias on the other side of the Nyquist frequency is close.
const LEAST_POINTS_IN_A_PERIOD: f64 = 3.0;
/// With fewer degrees of freedom, three errors that come from the scatter hold the truth less than 98.5% of the time.
const LEAST_FREEDOM_FOR_SCATTER: f64 = 10.0;
/// The most candidates for a center that are listed on each side.
const MOST_CANDIDATES: i32 = 50;

/// A kind of reason not to trust a fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DoubtKind {
    /// The scan shows too little of the curve.
    TooShort,
    /// The points are too far apart for the curve.
    Alias,
    /// A parameter is at the end of its range.
    AtBound,
    /// A center lies outside the scan.
    OutsideRange,
    /// Another fringe, line or frequency fits as well.
    Ambiguous,
    /// The model does not describe the data.
    PoorFit,
    /// The data do not pin a parameter down, or could be noise.
    TooNoisy,
    /// The result rests on a value that was not given.
    Assumed,
}

/// A reason not to trust a fit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Doubt {
    /// The kind of reason, for a program.
    pub kind: DoubtKind,
    /// The reason and the way out, for a person.
    pub text: String,
}

fn doubt(kind: DoubtKind, text: impl Into<String>) -> Doubt {
    Doubt { kind, text: text.into() }
}

/// A minimum, with all that is known of it.
pub struct Minimum<'a> {
    pub problem: Problem<'a>,
    pub values: Vec<f64>,
    pub chi2: f64,
    pub freedom: f64,
    /// The factor by which the variances are widened, for the scatter that is left.
    pub scatter: f64,
    /// That of the free parameters, before it is widened.
    pub covariance: Vec<Vec<f64>>,
    /// What the curve gains in chi-squared over a flat line.
    pub gain: f64,
    /// The other minima that were found.
    pub rivals: Vec<Vec<f64>>,
}

/// The chance that noise alone gives this chi-squared or more.
pub fn chance_of(chi2: f64, freedom: f64) -> f64 {
    ChiSquared::new(freedom).map_or(1.0, |test| test.sf(chi2))
}

impl Minimum<'_> {
    pub fn error(&self, index: usize) -> f64 {
        let place = self.problem.shape.free().position(|free| free == index);
        place.map_or(0.0, |own| (self.covariance[own][own] * self.scatter).sqrt())
    }

    pub fn has_unknown_noise(&self) -> bool {
        matches!(self.problem.samples[0].noise, Noise::Unknown)
    }

    fn main_parameters(&self) -> impl Iterator<Item = usize> {
        let shape = self.problem.shape;
        shape.free().filter(|index| shape.parameters[*index].role != Role::Other)
    }

    fn rise(&self, values: &[f64]) -> f64 {
        (self.problem.chi2(values) - self.chi2) / self.scatter
    }

    /// Whether the data rule out the value three errors to this side.
    fn rules_out(&self, index: usize, side: f64) -> bool {
        let (shape, mut moved) = (self.problem.shape, self.values.clone());
        let Some(own) = shape.free().position(|free| free == index) else { return true };
        for (other, covariance) in shape.free().zip(&self.covariance[own]) {
            moved[other] += side * 3.0 * covariance * self.scatter / self.error(index);
        }
        let definition = &shape.parameters[index];
        if !(definition.bounds[0]..=definition.bounds[1]).contains(&moved[index]) {
            return definition.role != Role::Size && side < 0.0;
        }
        // Where the straight way gives the parabola, nothing is gained by fitting anew.
        if (self.rise(&moved) - PARABOLIC_RISE).abs() < 0.5 {
            return true;
        }
        let mut still = self.values.clone();
        still[index] = moved[index];
        [moved, still].iter().all(|start| {
            self.problem
                .minimise(start, Some(index))
                .is_some_and(|own| self.rise(&own) >= LEAST_RISE)
        })
    }

    /// The share of what it takes to see the whole curve that the scan covers, and the name of that.
    fn coverage(&self) -> Option<(f64, &'static str)> {
        let (shape, p) = (self.problem.shape, &self.values);
        let span = shape.extent.span();
        match shape.form {
            Form::Flop | Form::Thermal => {
                Some((shape.extent.reach(0.0) / shape.period(p)?, "two pi times"))
            }
            Form::PhaseFringe => Some((span / std::f64::consts::TAU, "a period")),
            Form::Decay => Some((span / (3.0 * p[0]), "three lifetimes")),
            Form::Benchmarking => {
                Some((2.0 * p[0] * span, "half the inverse of the error per step"))
            }
            Form::Peaks(_) => {
                let widest = (0..shape.peaks).map(|peak| p[2 * peak + 1]).fold(0.0, f64::max);
                Some((span / (3.0 * widest), "three widths"))
            }
            _ => Some((span / shape.period(p)?, "a period")),
        }
    }

    /// Tests whether the main parameters are pinned down.
    fn precision(&self) -> Option<Doubt> {
        let shape = self.problem.shape;
        let coverage = self.coverage().filter(|(share, _)| *share < 1.0);
        // Under half of the curve, its height is guessed from its bend, and with that its length.
        // A dead time hides where the curve begins, and then it takes all of it.
        let needed = if shape.free().any(|index| shape.parameters[index].name == "dead_time") {
            1.0
        } else {
            0.5
        };
        let is_extrapolated = shape.is_free(shape.first_amplitude())
            && shape.is_free(shape.first_amplitude() + shape.peaks)
            && (shape.form == Form::PhaseFringe
                || self.main_parameters().any(|index| shape.parameters[index].role == Role::Size))
            && coverage.is_some_and(|(share, _)| share < needed);
        let is_loose = |index: &usize| {
            is_extrapolated || !(self.rules_out(*index, -1.0) && self.rules_out(*index, 1.0))
        };
        match (coverage, self.main_parameters().find(is_loose)) {
            (Some((_, whole)), Some(_)) => Some(doubt(
                DoubtKind::TooShort,
                format!("the scan is too short; let it cover {whole}, or fix what is known"),
            )),
            (_, loose) => loose.map(|index| {
                let name = shape.parameters[index].name;
                doubt(
                    DoubtKind::TooNoisy,
                    format!("the data do not pin `{name}` down; take more shots or points"),
                )
            }),
        }
    }

    fn sampling(&self) -> Option<Doubt> {
        let (shape, p) = (self.problem.shape, &self.values);
        let gap = shape.extent.gap;
        if shape.period(p).is_some_and(|period| period < LEAST_POINTS_IN_A_PERIOD * gap) {
            let text = "there are under three points in a period, so this may be an alias; take smaller steps";
            return Some(doubt(DoubtKind::Alias, text));
        }
        let is_narrow = matches!(shape.form, Form::Peaks(_))
            && (0..shape.peaks)
                .any(|peak| shape.is_free(2 * peak + 1) && p[2 * peak + 1] < 1.5 * gap);
        is_narrow.then(|| {
            doubt(
                DoubtKind::Alias,
                "a line is hardly wider than a step of the scan; take smaller steps",
            )
        })
    }

    fn bounds(&self) -> impl Iterator<Item = Doubt> {
        let shape = self.problem.shape;
        shape.free().filter_map(|index| {
            let (own, value) = (&shape.parameters[index], self.values[index]);
            let [low, high] = shape.extent.range;
            if own.bounds.iter().any(|bound| {
                bound.is_finite() && (value - bound).abs() <= 1e-9 * (bound.abs() + own.scale)
            }) {
                Some(doubt(
                    DoubtKind::AtBound,
                    format!("`{}` is at the end of its range", own.name),
                ))
            } else if own.name.starts_with("center") && !(low..=high).contains(&value) {
                Some(doubt(
                    DoubtKind::OutsideRange,
                    format!("`{}` lies outside the scan; move the scan there", own.name),
                ))
            } else {
                None
            }
        })
    }

    /// Each fringe in the scan that could be the center, if there are several.
    pub fn candidates(&self) -> Vec<f64> {
        let (shape, p) = (self.problem.shape, &self.values);
        if shape.form != Form::FrequencyFringe || !shape.is_free(0) {
            return vec![];
        }
        let ([low, high], step) = (shape.extent.range, shape.between_centers(p));
        let all = (-MOST_CANDIDATES..=MOST_CANDIDATES).map(|steps| p[0] + f64::from(steps) * step);
        let inside = Vec::from_iter(all.filter(|center| (low..=high).contains(center)));
        if inside.len() > 1 { inside } else { vec![] }
    }

    fn ambiguity(&self) -> Option<Doubt> {
        let shape = self.problem.shape;
        if !self.candidates().is_empty() {
            let way = match shape.between_centers(&self.values) < self.values[1] {
                true => format!("{}, and scan under two periods", Remedy::PickFringe),
                false => "scan less than two periods, or shorten the wait".to_owned(),
            };
            return Some(doubt(
                DoubtKind::Ambiguous,
                format!("several fringes could be the center; {way}"),
            ));
        }
        let differing = |rival: &Vec<f64>| {
            let differs = |index: &usize| {
                (rival[*index] - self.values[*index]).abs() > 3.0 * self.error(*index)
            };
            // A phase is the same after a whole turn.
            self.main_parameters()
                .filter(|index| shape.parameters[*index].unit != "rad")
                .find(differs)
        };
        let index = self
            .rivals
            .iter()
            .filter(|rival| self.rise(rival) < PARABOLIC_RISE)
            .find_map(differing)?;
        let name = shape.parameters[index].name;
        Some(doubt(
            DoubtKind::Ambiguous,
            format!("a quite different `{name}` fits as well; take more shots or points"),
        ))
    }

    fn agreement(&self) -> Option<Doubt> {
        if !self.has_unknown_noise() {
            let text = "the model does not describe the data, which scatter about it by more than their noise";
            return (chance_of(self.chi2, self.freedom) < POOR_FIT_P_VALUE)
                .then(|| doubt(DoubtKind::PoorFit, text));
        } else if self.freedom < LEAST_FREEDOM_FOR_SCATTER {
            let text =
                "there are too few points to tell the noise from their scatter; give their errors";
            return Some(doubt(DoubtKind::TooNoisy, text));
        }
        // With no errors, a wrong model shows only in that neighbours miss it on the same side.
        let residuals = Vec::from_iter(self.problem.residuals(&self.values));
        let together: f64 = residuals.array_windows().map(|[a, b]| a * b).sum();
        let text = "the model does not describe the data, since what is left of them has a trend";
        (together / self.chi2 * (residuals.len() as f64).sqrt() > 2.5)
            .then(|| doubt(DoubtKind::PoorFit, text))
    }

    /// Tests whether noise alone could gain as much, at any of the places and frequencies that were tried.
    fn significance(&self) -> Option<Doubt> {
        let shape = self.problem.shape;
        let numbers = (shape.free().count() as f64 - 1.0).max(1.0);
        let chance = match self.has_unknown_noise() {
            true => FisherSnedecor::new(numbers, self.freedom)
                .ok()?
                .sf(self.gain / self.scatter / numbers),
            false => chance_of(self.gain / self.scatter, numbers),
        };
        let tries = if shape.form == Form::Line { 1.0 } else { self.problem.samples.len() as f64 };
        let faint = (0..shape.peaks)
            .map(|peak| shape.first_amplitude() + peak)
            .find(|index| shape.peaks > 1 && self.values[*index].abs() < 4.0 * self.error(*index));
        match faint {
            Some(index) => {
                Some(format!("`{}` could be noise; try fewer peaks", shape.parameters[index].name))
            }
            None => (chance * tries > 3.0 * POOR_FIT_P_VALUE)
                .then(|| "noise alone could give this; take more shots or points".into()),
        }
        .map(|text| doubt(DoubtKind::TooNoisy, text))
    }

    fn assumptions(&self) -> Option<Doubt> {
        let eta =
            self.problem.shape.parameters.iter().find(|own| own.name == "eta" && !own.is_chosen)?;
        let text = format!(
            "`nbar` depends on the Lamb-Dicke parameter, which was taken to be {}; {}",
            eta.fixed?,
            Remedy::FixEta
        );
        Some(doubt(DoubtKind::Assumed, text))
    }

    pub fn doubts(&self) -> Vec<Doubt> {
        let first = [self.precision(), self.sampling(), self.ambiguity()];
        let last = [self.agreement(), self.significance(), self.assumptions()];
        first.into_iter().flatten().chain(self.bounds()).chain(last.into_iter().flatten()).collect()
    }
}
