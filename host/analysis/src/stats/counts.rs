//! Counts over a scan: the threshold, each point's bright fraction, and a fit.

use super::fit::{Noise, Sample, best_fit, fit};
use super::{
    Axis, Choices, CountCondition, Distribution, Fit, Fraction, Model, Populations, Provenance,
    Readout, Shares, Signal,
};
use pulser_model::Remedy;
use pulser_model::Scan;
use serde::Serialize;
use std::collections::BTreeMap;

/// A grid with more curves than this is fitted only if a model is named.
const MOST_CURVES_TO_GUESS: usize = 16;
/// The share of a point's gates that a population must have there, beyond twice what is misread.
const LEAST_SHARE_AT_A_POINT: f64 = 0.03;

/// The photon counts of one count name, at each point of a scan.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    pub(super) name: Option<String>,
    pub(super) axes: Vec<Axis>,
    /// Whether the axes step together, so that all points lie on one curve.
    pub(super) is_zipped: bool,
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
    /// The share of the gates with more photons than the threshold, if there is a threshold. With several, it is
    /// the mean share of the ions that are bright.
    pub bright_fraction: Option<Fraction>,
    /// The signal that was chosen, if there are thresholds.
    #[serde(skip)]
    pub signal: Option<Fraction>,
    /// The gates by their number of bright ions, if there are thresholds.
    #[serde(skip)]
    pub shares: Option<Shares>,
}

/// The points of a scan that differ only on its last axis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// The curve's value on each axis but the last. It is empty if the axes step together.
    pub at: Vec<f64>,
    /// The curve's points, in rising order of the last axis.
    pub points: Vec<PointStatistics>,
    /// The fit to the signal, or to the mean if there is no threshold. The error says why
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
    /// photons is bright. With several ions it is the first of `thresholds`.
    pub threshold: Option<u64>,
    /// The threshold above which each further ion is bright.
    pub thresholds: Vec<u64>,
    /// The model of the readout, or why the populations cannot be told apart.
    pub readout: Result<Readout, &'static str>,
    /// All gates by their number of bright ions, if there are thresholds.
    pub shares: Option<Shares>,
    /// What the curves show, if there are thresholds.
    pub signal: Signal,
    /// The scan, curve by curve.
    pub curves: Vec<Curve>,
}

impl Counts {
    /// Makes an empty set of counts named `name`, over the axes of `scan`.
    pub fn new(name: &str, scan: &Scan) -> Self {
        let (axes, is_zipped) = (Axis::all_of(scan), scan.is_zipped());
        Self { name: Some(name.to_owned()), axes, is_zipped, ..Self::default() }
    }

    /// Adds the count of one gate at a point of `scan`, which must be the scan given to
    /// [`new`](Self::new).
    pub fn add(&mut self, scan: &Scan, point: usize, photons: u64) {
        self.add_at(
            point as u64,
            || scan.values_at(point).map(|value| value.si()).collect(),
            (photons, 1),
        );
    }

    pub(super) fn add_at(
        &mut self,
        point: u64,
        values: impl FnOnce() -> Vec<f64>,
        (photons, times): (u64, u64),
    ) {
        self.points
            .entry(point)
            .or_insert_with(|| (values(), Distribution::default()))
            .1
            .add(photons, times);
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

    /// The counts with the axis of this name moved to the end, so that curves go along it.
    #[must_use]
    pub fn along(mut self, name: &str) -> Self {
        if let Some(axis) = self.axes.iter().position(|axis| axis.name == name) {
            self.axes[axis..].rotate_left(1);
            self.points.values_mut().for_each(|(values, _)| values[axis..].rotate_left(1));
        }
        self
    }

    /// Notes that these are the gates which pass some conditions, out of a number of gates.
    pub fn note_selection(&mut self, conditions: &[CountCondition], out_of: u64) {
        let taken = self.points.values().map(|(_, counts)| counts.gates()).sum();
        self.provenance.notes.extend(
            (!conditions.is_empty()).then(|| super::herald::note(conditions, taken, out_of)),
        );
    }

    /// Whether the populations of several ions show within the points of a scan. If not, they are the scan's doing, as
    /// over a line of fluorescence or the length of a gate, or the light has changed.
    fn shows_ions(&self, guess: &Readout) -> bool {
        let thresholds = guess.thresholds();
        let misread = guess.errors(&thresholds).into_iter().flatten().fold(0.0, f64::max);
        let least_share = LEAST_SHARE_AT_A_POINT + 2.0 * misread;
        let populations = |(_, counts): &(_, Distribution)| {
            Shares::new(counts, &thresholds)
                .map_or(0, |own| own.by_number().filter(|own| own.value >= least_share).count())
        };
        let is_scan =
            self.points.len() > 1 && self.points.values().any(|(_, counts)| counts.gates() > 2);
        !is_scan
            || self.points.values().filter(|own| populations(own) > 2).count()
                > self.points.len() / 10
    }

    /// Computes the populations, each point's statistics and each curve's fit. With no `model`, it
    /// takes the one that fits best of those that suit the last axis.
    pub fn statistics(&self, threshold: Option<u64>, model: Option<Model>) -> CountStatistics {
        self.statistics_with(&Choices {
            thresholds: Vec::from_iter(threshold),
            fit: model,
            ..Choices::default()
        })
    }

    /// Does the same with further choices. Those of the count, its selection and its axis must have been made.
    pub fn statistics_with(&self, choices: &Choices) -> CountStatistics {
        let all = self.all();
        let two = Populations::fit(&all);
        let readout = match (choices.ions_given(), Readout::fit(&all, choices.ions_given(), two)) {
            (None, Ok(guess)) if guess.ions() > 1 && !self.shows_ions(&guess) => {
                two.and_then(|_| Readout::fit(&all, Some(1), two))
            }
            (_, readout) => readout,
        };
        let ions = choices.ions_given().or(readout.as_ref().ok().map(Readout::ions)).unwrap_or(1);
        let populations = if ions > 1 { Err("there are several ions") } else { two };
        let thresholds = match (&populations, &readout) {
            _ if !choices.thresholds.is_empty() => choices.thresholds.clone(),
            (Ok(two), _) => vec![two.threshold()],
            (_, readout) => readout.as_ref().map(Readout::thresholds).unwrap_or_default(),
        };
        let shares = Vec::from_iter(
            self.points.values().map(|(_, counts)| Shares::new(counts, &thresholds)),
        );
        let independent_ions = Shares::independent_ions(shares.iter().flatten());

        let point = |(point, (values, counts)): (&u64, &(Vec<f64>, Distribution)),
                     shares: Option<Shares>| {
            let (gates, mean, variance) =
                (counts.gates(), counts.mean().unwrap_or_default(), counts.variance());
            let mean_error = (variance.unwrap_or_default().max(mean).max(1.0 / gates as f64)
                / gates as f64)
                .sqrt();
            let [bright_fraction, signal] = [Signal::Bright, choices.signal]
                .map(|own| Some(shares.as_ref()?.signal(own, independent_ions)));
            PointStatistics {
                point: *point,
                values: values.clone(),
                gates,
                mean,
                mean_error,
                variance,
                bright_fraction,
                signal,
                shares,
            }
        };
        let mut points: Vec<PointStatistics> =
            self.points.iter().zip(shares).map(|(own, shares)| point(own, shares)).collect();
        let last = self.axes.len().saturating_sub(1);
        let (sorted_from, outer) = if self.is_zipped { (last, 0) } else { (0, last) };
        points.sort_by(|a, b| {
            let order = a.values[sorted_from..].partial_cmp(&b.values[sorted_from..]);
            order.unwrap_or(std::cmp::Ordering::Equal)
        });
        let groups: Vec<_> =
            points.chunk_by(|a, b| a.values[..outer] == b.values[..outer]).collect();
        let curve = |points: &&[PointStatistics]| {
            let samples = || {
                Vec::from_iter(
                    points.iter().map(|point| point.sample(choices.signal, independent_ions)),
                )
            };
            let fit = match (self.axes.last(), choices.fit) {
                (None, _) => Err("there is no scan to fit over".into()),
                _ if thresholds.is_empty() && choices.signal != Signal::Bright => {
                    Err(format!("that signal takes thresholds; {}", Remedy::GiveThreshold))
                }
                (Some(axis), Some(model)) => {
                    fit(model, &choices.fit_options, &samples(), [&axis.unit, ""])
                }
                (Some(axis), None) if groups.len() <= MOST_CURVES_TO_GUESS => {
                    best_fit(&samples(), [&axis.unit, ""])
                }
                (Some(_), None) => Err(format!(
                    "there are too many curves to try each model on; {}",
                    Remedy::PickModel
                )),
            };
            Curve { at: points[0].values[..outer].to_vec(), points: points.to_vec(), fit }
        };
        let (curves, shares) = (groups.iter().map(curve).collect(), Shares::new(&all, &thresholds));
        let threshold = thresholds.first().copied();
        CountStatistics {
            all,
            populations,
            readout,
            threshold,
            thresholds,
            shares,
            signal: choices.signal,
            curves,
        }
    }
}

impl PointStatistics {
    fn sample(&self, signal: Signal, independent_ions: f64) -> Sample {
        let x = self.values.last().copied().unwrap_or_default();
        let Some((fraction, shares)) = self.signal.zip(self.shares.as_ref()) else {
            return Sample { x, y: self.mean, noise: Noise::Deviation(self.mean_error) };
        };
        let trials = shares.trials(signal, independent_ions);
        Sample {
            x,
            y: fraction.value,
            noise: if signal == Signal::Parity {
                Noise::Parity(trials)
            } else {
                Noise::Binomial(trials)
            },
        }
    }
}

impl CountStatistics {
    /// For each number of bright ions, the chance that the thresholds read it as another. It allows for any decay or
    /// pumping that the counts show.
    pub fn errors(&self) -> Option<Vec<f64>> {
        match (&self.populations, &self.readout, &self.thresholds[..]) {
            (Ok(two), readout, [threshold])
                if !readout.as_ref().is_ok_and(Readout::has_changes) =>
            {
                Some(<[f64; 2]>::from(two.errors(*threshold)).into())
            }
            (_, readout, thresholds) => readout.as_ref().ok()?.errors(thresholds),
        }
    }

    /// The same with as much decay or pumping as the counts allow, at 95% confidence.
    pub fn error_limits(&self) -> Option<Vec<f64>> {
        let limits = self.readout.as_ref().ok()?.error_limits(&self.thresholds)?;
        Some(
            limits.into_iter().zip(self.errors()?).map(|(limit, error)| limit.max(error)).collect(),
        )
    }

    /// The mean share of the ions that are bright, over all gates, if there are thresholds.
    pub fn bright_fraction(&self) -> Option<Fraction> {
        self.shares.as_ref().map(|all| all.signal(Signal::Bright, Shares::independent_ions([all])))
    }
}
