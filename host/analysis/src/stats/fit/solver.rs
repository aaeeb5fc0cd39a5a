//! Weighted least squares for one shape, from one start.
//!
//! The weights come from the fitted curve and not from the data, and the fit is repeated until they
//! settle. That gives the maximum-likelihood values also where counts are few or fractions near 0.

use super::Sample;
use super::shape::Shape;
use pulser_model::cancel;
use rmpfit::{MPConfig, MPFitter, MPPar, MPResult};

const ROUNDS: usize = 8;
/// The weights have settled when a round changes none by more than this share.
const SETTLED: f64 = 1e-4;
/// The step of a derivative, as a share of the parameter's scale.
const STEP: f64 = 1e-6;
/// The squared correlation of the residuals' sizes with the curve, times their number, that even noise passes 1% of the time.
const UNEVEN_ABOVE: f64 = 6.6;
const HUGE: f64 = 1e50;
/// A fit that has not arrived after this many steps is sliding along a valley.
const CONFIG: MPConfig = MPConfig { max_iter: 40, ftol: 1e-8, ..MPConfig::new() };

/// Some samples, each with the deviation that it is weighted by.
#[derive(Clone)]
pub struct Problem<'a> {
    pub shape: &'a Shape,
    pub samples: &'a [Sample],
    pub deviations: Vec<f64>,
}

/// The problem as the minimiser sees it.
struct Scaled<'a> {
    problem: &'a Problem<'a>,
    values: Vec<f64>,
    free: Vec<usize>,
    limits: Vec<MPPar>,
}

impl Scaled<'_> {
    fn take(&mut self, numbers: &[f64]) {
        for (index, number) in self.free.iter().zip(numbers) {
            let own = &self.problem.shape.parameters[*index];
            self.values[*index] = own.origin + own.scale * number;
        }
    }
}

impl MPFitter for Scaled<'_> {
    fn eval(&mut self, numbers: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        cancel::check().map_err(|_| rmpfit::MPError::Eval)?;
        self.take(numbers);
        residuals
            .iter_mut()
            .zip(self.problem.residuals(&self.values))
            .for_each(|(to, own)| *to = own);
        Ok(())
    }

    fn number_of_points(&self) -> usize {
        self.problem.samples.len()
    }

    fn config(&self) -> &MPConfig {
        &CONFIG
    }

    fn parameters(&self) -> &[MPPar] {
        &self.limits
    }
}

fn product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Inverts a symmetric matrix in place. It fails unless that is clearly positive definite.
fn invert(matrix: &mut [Vec<f64>]) -> Option<()> {
    let diagonal = Vec::from_iter((0..matrix.len()).map(|own| matrix[own][own]));
    for (step, first) in diagonal.into_iter().enumerate() {
        let pivot = Some(matrix[step][step]).filter(|pivot| *pivot > 1e-12 * first)?;
        matrix[step][step] = 1.0;
        let row = Vec::from_iter(matrix[step].iter().map(|own| own / pivot));
        for other in matrix.iter_mut() {
            let factor = std::mem::take(&mut other[step]);
            other.iter_mut().zip(&row).for_each(|(own, by)| *own -= factor * by);
        }
        matrix[step] = row;
    }
    Some(())
}

impl<'a> Problem<'a> {
    /// Weights the samples by their own values, which is all that is known at first.
    pub fn new(shape: &'a Shape, samples: &'a [Sample]) -> Self {
        let deviation = |own: &Sample| own.noise.deviation(own.y.max(0.05 * shape.extent.height));
        Self { shape, samples, deviations: samples.iter().map(deviation).collect() }
    }

    pub fn residuals<'s>(&'s self, values: &'s [f64]) -> impl Iterator<Item = f64> {
        let curve = self.shape.curve(values);
        self.samples.iter().zip(&self.deviations).map(move |(sample, deviation)| {
            // A trial step may overflow, which must count as a bad step and not as a failure.
            let residual = ((sample.y - curve(sample.x)) / deviation).clamp(-HUGE, HUGE);
            if residual.is_nan() { HUGE } else { residual }
        })
    }

    pub fn chi2(&self, values: &[f64]) -> f64 {
        self.residuals(values).map(|residual| residual * residual).sum()
    }

    /// Goes downhill from `start`. The parameter that is `held` stays where it is, as do those that the shape holds.
    pub fn minimise(&self, start: &[f64], held: Option<usize>) -> Option<Vec<f64>> {
        let free = Vec::from_iter(self.shape.free().filter(|index| Some(*index) != held));
        let (mut numbers, mut limits) = (vec![], vec![]);
        for (index, own) in free.iter().map(|index| (*index, &self.shape.parameters[*index])) {
            let [value, low, high] = [start[index], own.bounds[0], own.bounds[1]]
                .map(|value| (value - own.origin) / own.scale);
            numbers.push(value.clamp(low, high));
            limits.push(MPPar {
                limited_low: low.is_finite(),
                limited_up: high.is_finite(),
                limit_low: low,
                limit_up: high,
                step: self.step(index, start[index]) / own.scale,
                ..MPPar::new()
            });
        }
        let mut scaled = Scaled { problem: self, values: start.to_vec(), free, limits };
        if !numbers.is_empty() {
            scaled.mpfit(&mut numbers).ok()?;
        }
        scaled.take(&numbers);
        Some(scaled.values)
    }

    /// The step of a derivative. A period or a width may be a tiny share of the scan, and is stepped by its own size.
    fn step(&self, index: usize, value: f64) -> f64 {
        let own = &self.shape.parameters[index];
        STEP * if own.role == super::parameters::Role::Size {
            value.max(own.bounds[0])
        } else {
            own.scale
        }
    }

    /// Minimises and weights anew, until the weights settle.
    pub fn settle(&mut self, start: &[f64]) -> Option<Vec<f64>> {
        let mut values = self.minimise(start, None)?;
        for _ in 1..ROUNDS {
            let deviations: Vec<f64> = {
                let curve = self.shape.curve(&values);
                self.samples.iter().map(|own| own.noise.deviation(curve(own.x))).collect()
            };
            if deviations
                .iter()
                .zip(&self.deviations)
                .all(|(new, old)| (new / old - 1.0).abs() < SETTLED)
            {
                break;
            }
            self.deviations = deviations;
            values = self.minimise(&values, None)?;
        }
        Some(values)
    }

    /// The slope of each residual, by each free parameter in turn.
    fn slopes(&self, values: &[f64]) -> Vec<Vec<f64>> {
        let slopes = |index: usize| {
            let (step, mut above, mut below) =
                (self.step(index, values[index]), values.to_vec(), values.to_vec());
            let [low, high] = self.shape.parameters[index].bounds;
            (above[index], below[index]) =
                ((values[index] + step).min(high), (values[index] - step).max(low));
            let pairs = self.residuals(&above).zip(self.residuals(&below));
            Vec::from_iter(pairs.map(|(a, b)| (a - b) / (above[index] - below[index])))
        };
        self.shape.free().map(slopes).collect()
    }

    /// If the residuals grow or shrink with the curve, widens each variance to what the residuals that bear on its
    /// parameter show. That is the sandwich estimator, with each residual as it would be with its point left out.
    pub fn allow_for_uneven_noise(
        &self,
        values: &[f64],
        scatter: f64,
        covariance: &mut [Vec<f64>],
    ) {
        let (residuals, curve) = (Vec::from_iter(self.residuals(values)), self.shape.curve(values));
        let centered = |all: Vec<f64>| {
            Vec::from_iter(all.iter().map({
                let mean = all.iter().sum::<f64>() / all.len() as f64;
                move |own| own - mean
            }))
        };
        let sizes = centered(residuals.iter().map(|own| own.abs()).collect());
        let levels = centered(self.samples.iter().map(|own| curve(own.x)).collect());
        let together = product(&sizes, &levels).powi(2) * sizes.len() as f64;
        if together <= UNEVEN_ABOVE * product(&sizes, &sizes) * product(&levels, &levels) {
            return;
        }
        let (slopes, mut variances) = (self.slopes(values), vec![0.0; covariance.len()]);
        for (point, residual) in residuals.iter().enumerate() {
            let own = Vec::from_iter(slopes.iter().map(|slopes| slopes[point]));
            let pulls = Vec::from_iter(covariance.iter().map(|row| product(row, &own)));
            let left_out = residual / (1.0 - product(&pulls, &own)).max(0.1);
            variances
                .iter_mut()
                .zip(pulls)
                .for_each(|(sum, pull)| *sum += (pull * left_out).powi(2));
        }
        for (index, variance) in variances.into_iter().enumerate() {
            let factor = (variance / scatter / covariance[index][index]).max(1.0).sqrt();
            covariance[index].iter_mut().for_each(|own| *own *= factor);
            covariance.iter_mut().for_each(|row| row[index] *= factor);
        }
    }

    /// The covariance of the free parameters, in their order. There is none if the data cannot tell some of them apart.
    pub fn covariance(&self, values: &[f64]) -> Option<Vec<Vec<f64>>> {
        let columns = self.slopes(values);
        let row = |a: &Vec<f64>| Vec::from_iter(columns.iter().map(|b| product(a, b)));
        let mut matrix = Vec::from_iter(columns.iter().map(row));
        invert(&mut matrix).and(Some(matrix))
    }
}
