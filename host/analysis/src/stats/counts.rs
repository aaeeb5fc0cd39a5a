//! Counts over a scan: the threshold, each point's bright fraction, and a fit.

use super::fit::{Noise, Sample, best_fit, fit};
use super::{Distribution, Fit, FitOptions, Fraction, Model, Populations, Provenance};
use pulser_model::Remedy;
use pulser_model::Scan;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A grid with more curves than this is fitted only if a model is named.
const MOST_CURVES_TO_GUESS: usize = 16;

/// A scanned parameter.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Axis {
    /// The parameter's name.
    pub name: String,
    /// The SI unit of the parameter's values. It is empty for a plain number, or where a table does
    /// not say.
    pub unit: String,
}

/// The photon counts of one count name, at each point of a scan.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    pub(super) name: Option<String>,
    pub(super) axes: Vec<Axis>,
    /// Each point's value on each axis, and its counts, by the point's number.
    pub(super) points: BTreeMap<u64, (Vec<f64>, Distribution)>,
    pub(super) provenance: Provenance,
}

/// The statistics of one point's counts.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PointStatistics {
    /// The point's number in the scan.
    pub point: u64,
    /// The point's value on each axis, in SI units.
    pub values: Vec<f64>,
    /// The number of gates, each of which gave one count.
    pub gates: u64,
    /// The mean photons in a gate.
    pub mean: f64,
    /// The standard error of the mean. It is never taken as less than Poisson's.
    pub mean_error: f64,
    /// The sample variance of the photons, or `None` with fewer than two gates.
    pub variance: Option<f64>,
    /// The share of the gates with more photons than the threshold, if there is a threshold.
    pub bright_fraction: Option<Fraction>,
}

/// The points of a scan that differ only on its last axis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// The curve's points, in rising order of the last axis.
    pub points: Vec<PointStatistics>,
    /// The fit to the bright fraction, or to the mean if there is no threshold. The error says why
    /// there is no fit.
    pub fit: Result<Fit, String>,
}

/// The statistics of the counts over a whole scan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CountStatistics {
    /// The counts of all points together.
    pub all: Distribution,
    /// The dark and the bright population, or why the data do not show two.
    pub populations: Result<Populations, &'static str>,
    /// The threshold that was given, or else the best one for the populations. A gate with more
    /// photons is bright.
    pub threshold: Option<u64>,
    /// The scan, curve by curve.
    pub curves: Vec<Curve>,
}

impl Counts {
    /// Makes an empty set of counts named `name`, over the axes of `scan`.
    pub fn new(name: &str, scan: &Scan) -> Self {
        let axes = scan
            .axes
            .iter()
            .map(|(name, values)| Axis { name: name.clone(), unit: values[0].si_unit() });
        Self { name: Some(name.to_owned()), axes: axes.collect(), ..Self::default() }
    }

    /// Adds the count of one gate at a point of `scan`, which must be the scan given to
    /// [`new`](Self::new).
    pub fn add(&mut self, scan: &Scan, point: usize, photons: u64) {
        self.add_at(
            point as u64,
            || scan.values_at(point).map(|value| value.si()).collect(),
            photons,
        );
    }

    pub(super) fn add_at(&mut self, point: u64, values: impl FnOnce() -> Vec<f64>, photons: u64) {
        self.points
            .entry(point)
            .or_insert_with(|| (values(), Distribution::default()))
            .1
            .add(photons, 1);
    }

    /// The name of the count, if the data have names.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The scanned parameters.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// Where the counts are from, and any caveats about them.
    pub fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    /// The counts of all points together.
    pub fn all(&self) -> Distribution {
        self.points.values().flat_map(|(_, counts)| counts.iter()).collect()
    }

    /// Computes the populations, each point's statistics and each curve's fit. With no `model`, it
    /// takes the one that fits best of those that suit the last axis.
    pub fn statistics(&self, threshold: Option<u64>, model: Option<Model>) -> CountStatistics {
        self.statistics_with(threshold, model, &FitOptions::default())
    }

    /// Does the same with options for the model.
    pub fn statistics_with(
        &self,
        threshold: Option<u64>,
        model: Option<Model>,
        options: &FitOptions,
    ) -> CountStatistics {
        let all = self.all();
        let populations = Populations::fit(&all);
        let threshold = threshold.or(populations.ok().map(|populations| populations.threshold()));

        let point = |(point, (values, counts)): (&u64, &(Vec<f64>, Distribution))| {
            let (gates, mean, variance) =
                (counts.gates(), counts.mean().unwrap_or_default(), counts.variance());
            let mean_error = (variance.unwrap_or_default().max(mean).max(1.0 / gates as f64)
                / gates as f64)
                .sqrt();
            let bright_fraction = threshold.and_then(|threshold| counts.above(threshold));
            PointStatistics {
                point: *point,
                values: values.clone(),
                gates,
                mean,
                mean_error,
                variance,
                bright_fraction,
            }
        };
        let mut points: Vec<PointStatistics> = self.points.iter().map(point).collect();
        points.sort_by(|a, b| a.values.partial_cmp(&b.values).unwrap_or(std::cmp::Ordering::Equal));
        let outer = self.axes.len().saturating_sub(1);
        let groups: Vec<_> =
            points.chunk_by(|a, b| a.values[..outer] == b.values[..outer]).collect();
        let curve = |points: &&[PointStatistics]| {
            let sample = |point: &PointStatistics| match point.bright_fraction {
                Some(fraction) => Sample {
                    x: point.values[outer],
                    y: fraction.value,
                    noise: Noise::Binomial(point.gates as f64),
                },
                None => Sample {
                    x: point.values[outer],
                    y: point.mean,
                    noise: Noise::Deviation(point.mean_error),
                },
            };
            let samples = || points.iter().map(sample).collect::<Vec<_>>();
            let fit = match (self.axes.last(), model) {
                (None, _) => Err("there is no scan to fit over".into()),
                (Some(axis), Some(model)) => fit(model, options, &samples(), [&axis.unit, ""]),
                (Some(axis), None) if groups.len() <= MOST_CURVES_TO_GUESS => {
                    best_fit(&samples(), [&axis.unit, ""])
                }
                (Some(_), None) => Err(format!(
                    "there are too many curves to try each model on; {}",
                    Remedy::PickModel
                )),
            };
            Curve { points: points.to_vec(), fit }
        };
        CountStatistics { all, populations, threshold, curves: groups.iter().map(curve).collect() }
    }
}
