//! Fits a model to samples, and says whether the result can be trusted.

mod doubts;
mod model;
mod parameters;
mod shape;
mod solver;
mod starts;

pub use doubts::{Doubt, DoubtKind};
pub use model::{Extremum, FitOptions, Model};

use super::Estimate;
use doubts::Minimum;
use parameters::Extent;
use pulser_model::{Remedy, cancel};
use serde::{Serialize, Serializer};
use shape::{Form, Shape};
use solver::Problem;

/// Starts and rival minima are judged on at most this many points.
const MOST_SEARCHED: usize = 1000;
/// What a curve must gain in chi-squared over a flat line. Noise searched for any frequency or
/// center gains about 10. Where the points scatter more than their noise, it must gain so much more.
const LEAST_GAIN: f64 = 25.0;
/// What a model must gain for each further parameter, to be chosen over a simpler one.
const COST_OF_A_PARAMETER: f64 = 10.0;
/// Errors are widened if noise alone gives as large a chi-squared with less than this chance.
const WIDENED_BELOW: f64 = 0.05;
/// The sizes whose squares and quotients are sure to fit an `f64`.
const SIZES: std::ops::Range<f64> = 1e-100..1e100;
/// Keeps a bin in which nearly nothing is expected from deciding the fit.
const LEAST_POISSON_VARIANCE: f64 = 0.1;

#[derive(Clone, Copy)]
pub enum Noise {
    Deviation(f64),
    /// The noise of a fraction of this many gates.
    Binomial(f64),
    /// The noise of a parity of this many gates, which goes from -1 to 1.
    Parity(f64),
    Poisson,
    /// A noise that is the same for all samples, and is taken from their scatter about the curve.
    Unknown,
}

impl Noise {
    fn deviation(self, expected: f64) -> f64 {
        match self {
            Self::Deviation(deviation) => deviation,
            Self::Binomial(gates) => {
                // Half a gate more of each kind keeps the weight finite at 0 and 1.
                let chance = (gates * expected.clamp(0.0, 1.0) + 0.5) / (gates + 1.0);
                (chance * (1.0 - chance) / gates).sqrt()
            }
            Self::Parity(gates) => 2.0 * Self::Binomial(gates).deviation(expected.midpoint(1.0)),
            Self::Poisson => expected.max(LEAST_POISSON_VARIANCE).sqrt(),
            Self::Unknown => 1.0,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub x: f64,
    pub y: f64,
    pub noise: Noise,
}

/// One fitted number, in SI units.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// The parameter's name, such as `pi_time`.
    #[serde(skip)]
    pub name: &'static str,
    /// The parameter's value and standard error.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// The parameter's SI unit, which is empty for a plain number.
    pub unit: String,
    /// Whether the parameter was held at its value, and so has no error.
    pub fixed: bool,
}

/// A fitted curve: offset + amplitude × the model's shape.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The model that was fitted.
    pub model: Model,
    /// The parameters, with the model's main one first, such as `pi_time`. Errors are widened where chi-squared
    /// is clearly above its degrees of freedom. One that the model holds at 0 is left out.
    #[serde(serialize_with = "by_name")]
    pub parameters: Vec<Parameter>,
    /// Whether the values are right within their errors, as far as the data can show. Else `doubts` says why not.
    pub trusted: bool,
    /// The reasons not to trust the fit.
    pub doubts: Vec<Doubt>,
    /// Each fringe that could be the center of a Ramsey fringe over frequency, if there are several.
    pub candidates: Vec<f64>,
    /// Chi-squared: the weighted sum of the squared residuals. For samples with no errors it equals the degrees of freedom.
    pub chi2: f64,
    /// The number of points less the number of free parameters.
    pub degrees_of_freedom: usize,
    /// The lowest and the highest x that were fitted.
    pub range: [f64; 2],
    /// The x that a phase, a decay or the offset of a straight line counts from.
    pub origin: f64,
    /// Each point's x, and how many of its standard deviations it lies above the curve.
    #[serde(skip)]
    pub residuals: Vec<(f64, f64)>,
    #[serde(skip)]
    shape: Shape,
    #[serde(skip)]
    values: Vec<f64>,
    /// The size of a unit of chi-squared, which is 1 unless the noise is not known.
    #[serde(skip)]
    variance: f64,
}

fn by_name<S: Serializer>(parameters: &[Parameter], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(parameters.iter().map(|parameter| (parameter.name, parameter)))
}

impl Fit {
    /// The fitted curve's value at `x`.
    pub fn at(&self, x: f64) -> f64 {
        self.shape.curve(&self.values)(x)
    }

    /// Whether the data scatter about the curve by more than their noise can explain.
    pub fn is_poor(&self) -> bool {
        self.doubts.iter().any(|doubt| doubt.kind == DoubtKind::PoorFit)
    }

    /// The parameter with this name.
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|own| own.name == name)
    }

    fn new(model: Model, minimum: &Minimum) -> Self {
        let Minimum { problem, values, .. } = minimum;
        let (shape, doubts) = (problem.shape, minimum.doubts());
        let shown = shape
            .parameters
            .iter()
            .enumerate()
            .filter(|(_, own)| own.is_chosen || own.fixed != Some(0.0));
        let parameters = shown.map(|(index, own)| Parameter {
            name: own.name,
            estimate: Estimate { value: values[index], error: minimum.error(index) },
            unit: own.unit.clone(),
            fixed: own.fixed.is_some(),
        });
        let variance = if minimum.has_unknown_noise() { minimum.scatter } else { 1.0 };
        let residuals = problem.residuals(values).map(|residual| residual / variance.sqrt());
        Self {
            model,
            parameters: parameters.collect(),
            trusted: doubts.is_empty(),
            doubts,
            candidates: minimum.candidates(),
            chi2: minimum.chi2 / variance,
            degrees_of_freedom: minimum.freedom as usize,
            range: shape.extent.range,
            origin: shape.origin,
            residuals: problem.samples.iter().map(|own| own.x).zip(residuals).collect(),
            shape: shape.clone(),
            values: values.clone(),
            variance,
        }
    }
}

/// The samples that starts are judged on, where all lie, and the number of different x among the first.
fn survey(samples: &[Sample]) -> (Vec<Sample>, Extent, usize) {
    let every = samples.len().div_ceil(MOST_SEARCHED).max(1);
    let searched: Vec<Sample> = samples.iter().step_by(every).copied().collect();
    let mut xs: Vec<f64> = searched.iter().map(|sample| sample.x).collect();
    xs.sort_by(f64::total_cmp);
    xs.dedup();
    let mut gaps: Vec<f64> = xs.array_windows().map(|[a, b]| b - a).collect();
    gaps.sort_by(f64::total_cmp);
    let Some(gap) = gaps.get(gaps.len() / 2).copied() else {
        return (searched, Extent::default(), xs.len());
    };
    let height = samples.iter().map(|sample| sample.y.abs()).fold(0.0, f64::max);
    let extent = Extent {
        range: [f64::min, f64::max].map(|end| samples.iter().map(|own| own.x).fold(xs[0], end)),
        gap,
        height: if height > 0.0 { height } else { 1.0 },
        is_fraction: matches!(samples[0].noise, Noise::Binomial(_)),
    };
    (searched, extent, xs.len())
}

/// Follows each start downhill, and gives the minima, with the lowest first.
fn minima(problem: &Problem, starts: impl IntoIterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let found = starts.into_iter().filter_map(|start| problem.minimise(&start, None));
    let mut found = Vec::from_iter(found.map(|values| (problem.chi2(&values), values)));
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.into_iter().map(|(_, values)| values).collect()
}

/// Adds one peak after the other. What the user holds applies only at the end, when the peaks have their numbers.
fn several_peaks(shape: &Shape, samples: &[Sample], first: Vec<f64>) -> Vec<Vec<f64>> {
    let (mut fewer, mut found) = (shape.with_peaks(1), vec![first]);
    while let Some(best) = found.first().filter(|_| fewer.peaks < shape.peaks) {
        let more = shape.with_peaks(fewer.peaks + 1);
        found =
            minima(&Problem::new(&more, samples), starts::with_another_peak(&fewer, best, samples));
        fewer = more;
    }
    for values in &mut found {
        shape.sort_peaks(values);
        values
            .iter_mut()
            .zip(&shape.parameters)
            .for_each(|(value, own)| *value = own.fixed.unwrap_or(*value));
    }
    found
}

/// Finds the minima of a shape, with the lowest first. It finds none in data that are plainly flat.
fn search(shape: &Shape, samples: &[Sample], is_whole: bool) -> Vec<Vec<f64>> {
    let single = if shape.peaks > 1 { &shape.with_peaks(1) } else { shape };
    let starts = starts::best(single, samples);
    let level = samples.iter().map(|sample| sample.y).sum::<f64>() / samples.len() as f64;
    let flat: f64 = samples.iter().map(|sample| (sample.y - level).powi(2)).sum();
    let Some(least) = starts.first().map(|best| best.squares) else { return vec![] };
    let noise = match samples[0].noise {
        Noise::Unknown => least / samples.len() as f64,
        _ => samples.iter().map(|own| own.noise.deviation(level).powi(2)).fold(f64::MAX, f64::min),
    };
    // On flat data a fit wanders for long, and the best start already shows that it is hopeless.
    let is_all_free = shape.parameters.iter().all(|own| own.fixed.is_none() || !own.is_chosen);
    if is_whole
        && is_all_free
        && shape.form != Form::Line
        && flat - least < noise * LEAST_GAIN / 4.0
    {
        return vec![];
    }
    let has_a_chance = |start: &starts::Start| {
        start.squares - least <= (0.5 * (flat - least)).max(2.0 * LEAST_GAIN * noise)
    };
    let starts = starts.into_iter().filter(has_a_chance).map(|start| start.values);
    let found = minima(&Problem::new(single, samples), starts);
    match found.first().filter(|_| shape.peaks > 1) {
        Some(first) => several_peaks(shape, samples, first.clone()),
        None => found,
    }
}

/// Fits a model to samples that are in the order of x, or says why there is no fit. `units` are the SI units of x and y.
///
/// Under a [`Cancellation`](pulser_model::Cancellation) that is requested, it soon gives no fit.
pub fn fit(
    model: Model,
    options: &FitOptions,
    samples: &[Sample],
    units: [&str; 2],
) -> Result<Fit, String> {
    let (searched, extent, places) = survey(samples);
    let shape =
        &Shape::new(model, options, units, &extent).map_err(|error| error.message().to_owned())?;
    if places <= shape.free().count() {
        return Err(format!("{places} points are too few for a fit of the {model}"));
    } else if ![extent.gap, extent.span(), extent.height].iter().all(|size| SIZES.contains(size)) {
        return Err("the steps of x and the size of y must be within 1e-100 to 1e100".into());
    }
    let absent = || format!("the data show no {model}");
    let mut found = search(shape, &searched, searched.len() == samples.len());
    let mut problem = Problem::new(shape, samples);
    let mut values = problem.settle(found.first().ok_or_else(absent)?).ok_or_else(absent)?;
    // The first weights were rough, and may have put a rival behind.
    found = match searched.len() == samples.len() {
        true => minima(&problem, found.split_off(1)),
        false => found.split_off(1),
    };
    if let Some(rival) =
        found.first_mut().filter(|own| problem.chi2(own) < problem.chi2(&values) - 1.0)
    {
        let settled = problem.settle(rival).ok_or_else(absent)?;
        *rival = std::mem::replace(&mut values, settled);
    }
    found.iter_mut().chain([&mut values]).for_each(|values| shape.normalise(values));

    let (chi2, freedom) = (problem.chi2(&values), (samples.len() - shape.free().count()) as f64);
    let least_scatter =
        if let Noise::Unknown = samples[0].noise { (1e-9 * extent.height).powi(2) } else { 1.0 };
    let scatter = (chi2 / freedom).max(least_scatter);
    let weight = |own: &Sample| own.noise.deviation(own.y).powi(-2);
    let level = match samples[0].noise {
        Noise::Deviation(_) => {
            samples.iter().map(|own| own.y * weight(own)).sum::<f64>()
                / samples.iter().map(weight).sum::<f64>()
        }
        _ => samples.iter().map(|own| own.y).sum::<f64>() / samples.len() as f64,
    };
    let flat: f64 =
        samples.iter().map(|own| ((own.y - level) / own.noise.deviation(level)).powi(2)).sum();
    let gain = (flat - chi2).max(0.0);
    // That a slope is 0 is a result too.
    if gain <= LEAST_GAIN * scatter && model != Model::Line {
        return Err(absent());
    }
    let mut covariance = problem.covariance(&values).ok_or_else(|| {
        format!(
            "the data cannot tell the parameters of the {model} apart; the scan may be too short"
        )
    })?;
    if let Noise::Unknown = samples[0].noise {
        problem.allow_for_uneven_noise(&values, scatter, &mut covariance);
    }
    // Widening for every chi-squared above the mean would make errors too large on average.
    let is_chance = !matches!(samples[0].noise, Noise::Unknown)
        && doubts::chance_of(chi2, freedom) > WIDENED_BELOW;
    let scatter = if is_chance { 1.0 } else { scatter };
    let minimum =
        Minimum { problem, values, chi2, freedom, scatter, covariance, gain, rivals: found };
    let fit = Fit::new(model, &minimum);
    cancel::check().map(|()| fit).map_err(|_| absent())
}

/// Fits each model that suits the SI unit of x, and gives the best fit.
pub fn best_fit(samples: &[Sample], units: [&str; 2]) -> Result<Fit, String> {
    if samples.len() <= 4 {
        return Err(
            "a curve takes five points or more, along the parameter that is scanned last".into()
        );
    }
    let options = FitOptions::default();
    let fits = Model::for_unit(units[0])
        .iter()
        .filter_map(|model| fit(*model, &options, samples, units).ok());
    // A single line looks like one fringe, so it takes two to tell.
    let is_one_line = |fit: &Fit| {
        fit.shape.form == Form::FrequencyFringe && fit.shape.extent.span() < 2.0 * fit.values[1]
    };
    let fits: Vec<Fit> = fits.filter(|fit| !is_one_line(fit)).collect();
    // Where even the best leaves more than the noise, that is what a gain is measured against.
    let scatter = |fit: &Fit| fit.variance * (fit.chi2 / fit.degrees_of_freedom as f64).max(1.0);
    let scatter = fits.iter().map(scatter).fold(f64::INFINITY, f64::min);
    let score = |fit: &Fit| {
        fit.chi2 * fit.variance / scatter + COST_OF_A_PARAMETER * fit.shape.free().count() as f64
    };
    fits.into_iter()
        .min_by(|a, b| score(a).total_cmp(&score(b)))
        .ok_or_else(|| format!("no model was found in the data; {}", Remedy::PickModel))
}

#[cfg(test)]
mod tests;
