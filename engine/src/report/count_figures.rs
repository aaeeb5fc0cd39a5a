//! The numbers of a report on counts.

use pulser_host::stats::{
    Axis, CountStatistics, Counts, Curve, Fit, Fraction, PointStatistics, Populations, Readout,
    Shares, Signal,
};
use serde::Serialize;

/// The statistics of the counts of one name. A number that the data do not give is `None`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CountFigures {
    /// The count's name.
    pub name: Option<String>,
    /// The number of gates at all points together.
    pub gates: u64,
    /// The mean photons in a gate.
    pub mean: Option<f64>,
    /// The sample variance of the photons in a gate.
    pub variance: Option<f64>,
    /// Mandel's Q, which is 0 for Poissonian light.
    pub mandel_q: Option<f64>,
    /// Whether the counts show a dark and a bright population.
    pub two_populations: bool,
    /// The dark and the bright population, if the counts show two.
    pub populations: Option<Populations>,
    /// The model of the readout, if the populations can be told apart.
    pub readout: Option<Readout>,
    /// The number of photons above which a gate is bright, or with several ions has one bright at least.
    pub threshold: Option<u64>,
    /// The number of photons above which each further ion is bright.
    pub thresholds: Vec<u64>,
    /// For 0, 1, 2 and more bright ions, the chance that they are read as another number.
    pub errors: Option<Vec<f64>>,
    /// The same with as much decay or pumping as the counts allow, at 95% confidence.
    pub error_limits: Option<Vec<f64>>,
    /// The gates by their number of bright ions.
    #[serde(flatten)]
    pub ions: IonFigures,
    /// What the fits are of: `bright`, `parity`, a number of bright ions, or with no threshold `mean`.
    pub signal: String,
    /// The chance that a dark gate is taken for bright.
    pub dark_error: Option<f64>,
    /// The chance that a bright gate is taken for dark.
    pub bright_error: Option<f64>,
    /// The share of the gates that are bright, or with several ions the mean share of those.
    pub bright_fraction: Option<f64>,
    /// The 95% Wilson interval of the bright fraction.
    pub interval: Option<[f64; 2]>,
    /// Each number of photons, and how often it came.
    pub histogram: Vec<(u64, u64)>,
    /// The scanned parameters.
    pub axes: Vec<Axis>,
    /// The points of the scan.
    pub points: Vec<PointFigures>,
    /// The fit of each curve along the last axis.
    pub fits: Vec<CurveFit>,
}

/// The statistics of one point's counts.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PointFigures {
    /// The point's number.
    pub point: u64,
    /// The point's value on each axis, in SI units.
    pub values: Vec<f64>,
    /// The number of gates at the point.
    pub gates: u64,
    /// The mean photons in a gate.
    pub mean: f64,
    /// The standard error of the mean.
    pub mean_error: f64,
    /// The variance of the photons.
    pub variance: Option<f64>,
    /// The share of the gates that are bright, or with several ions the mean share of those.
    pub bright_fraction: Option<f64>,
    /// The 95% Wilson interval of the bright fraction.
    pub interval: Option<[f64; 2]>,
    /// The gates by their number of bright ions.
    #[serde(flatten)]
    pub ions: IonFigures,
}

/// Some gates by their number of bright ions. With no threshold, all is `None`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct IonFigures {
    /// The share of the gates with 0, 1, 2 and more ions bright.
    pub fractions: Option<Vec<f64>>,
    /// The 95% Wilson interval of each.
    pub fraction_intervals: Option<Vec<[f64; 2]>>,
    /// The share with an even number of ions bright, less that with an odd number.
    pub parity: Option<f64>,
    /// The 95% interval of the parity.
    pub parity_interval: Option<[f64; 2]>,
}

impl IonFigures {
    fn new(shares: Option<&Shares>) -> Self {
        let parity = shares.map(|own| own.signal(Signal::Parity, 1.0));
        Self {
            fractions: shares.map(|own| own.by_number().map(|fraction| fraction.value).collect()),
            fraction_intervals: shares.map(|own| own.by_number().map(interval).collect()),
            parity: parity.map(|own| own.value),
            parity_interval: parity.map(interval),
        }
    }
}

/// The fit of one curve, or why it has none.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CurveFit {
    /// The curve's fit, or `None` if it has none.
    #[serde(flatten)]
    pub fit: Option<Fit>,
    #[serde(flatten)]
    failure: Option<NoFit>,
    /// The curve's value on each axis but the last, unless the axes step together.
    pub at: Vec<f64>,
}

#[derive(Clone, Debug, Serialize)]
struct NoFit {
    /// Serialises as `"model": null`, by which programs recognise a curve with no fit.
    model: (),
    trusted: bool,
    cause: String,
}

impl CurveFit {
    pub(super) fn new(fit: &Result<Fit, String>, at: &[f64]) -> Self {
        let failure = |cause: &String| NoFit { model: (), trusted: false, cause: cause.clone() };
        Self { fit: fit.clone().ok(), failure: fit.as_ref().err().map(failure), at: at.to_vec() }
    }

    /// Why there is no fit, if there is none.
    pub fn cause(&self) -> Option<&str> {
        self.failure.as_ref().map(|failure| &*failure.cause)
    }
}

fn interval(fraction: Fraction) -> [f64; 2] {
    [fraction.low, fraction.high]
}

impl CountFigures {
    pub(super) fn new(counts: &Counts, statistics: &CountStatistics) -> Self {
        let (all, threshold, populations) =
            (&statistics.all, statistics.threshold, statistics.populations.ok());
        let (bright, errors) = (statistics.bright_fraction(), statistics.errors());
        let point = |own: &PointStatistics| PointFigures {
            point: own.point,
            values: own.values.clone(),
            gates: own.gates,
            mean: own.mean,
            mean_error: own.mean_error,
            variance: own.variance,
            bright_fraction: own.bright_fraction.map(|fraction| fraction.value),
            interval: own.bright_fraction.map(interval),
            ions: IonFigures::new(own.shares.as_ref()),
        };
        let fit = |curve: &Curve| CurveFit::new(&curve.fit, &curve.at);
        let curves = statistics.curves.iter().filter(|_| !counts.axes().is_empty());
        Self {
            name: counts.name().map(str::to_owned),
            gates: all.gates(),
            mean: all.mean(),
            variance: all.variance(),
            mandel_q: all.mandel_q(),
            two_populations: populations.is_some(),
            populations,
            threshold,
            readout: statistics.readout.clone().ok(),
            thresholds: statistics.thresholds.clone(),
            dark_error: errors.as_ref().and_then(|own| own.first().copied()),
            bright_error: errors.as_ref().and_then(|own| own.last().copied()),
            errors,
            error_limits: statistics.error_limits(),
            ions: IonFigures::new(statistics.shares.as_ref()),
            signal: threshold.map_or("mean".into(), |_| statistics.signal.to_string()),
            bright_fraction: bright.map(|fraction| fraction.value),
            interval: bright.map(interval),
            histogram: all.iter().collect(),
            axes: counts.axes().to_vec(),
            points: curves.clone().flat_map(|curve| &curve.points).map(point).collect(),
            fits: curves.map(fit).collect(),
        }
    }
}
