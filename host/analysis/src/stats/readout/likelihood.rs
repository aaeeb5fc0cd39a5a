//! Fits a ladder to a histogram, by maximum likelihood.

use super::ladder::Ladder;
use crate::stats::Distribution;
use pulser_model::cancel;
use rmpfit::{MPConfig, MPFitter, MPPar, MPResult};

/// No bin is less likely than this, so a glitch far from every population moves none.
const LEAST_CHANCE: f64 = 1e-9;
/// The most changes of an ion in a gate. Beyond it, a second change would matter.
pub const MOST_LEAK: f64 = 0.7;
/// The least rate of changes that is fitted. The closed form loses its digits nearer to 0.
const LEAST_LEAK: f64 = 1e-7;
const DROOPS: [f64; 2] = [-0.05, 0.1];
const CONFIG: MPConfig = MPConfig { max_iter: 30, ftol: 1e-7, ..MPConfig::new() };

/// Counts in bins that are narrow beside their noise. Neighbours that are empty make one bin.
pub struct Bins {
    /// The most photons of each bin but the last, which is open.
    edges: Vec<u64>,
    gates: Vec<f64>,
    pub total: f64,
}

/// A ladder, and how well it fits.
#[derive(Clone, Debug)]
pub struct Fitted {
    pub ladder: Ladder,
    /// The number of gates that begin with 0, 1, 2 and more ions bright.
    pub gates: Vec<f64>,
    /// Twice the log-likelihood that is lacking, against a model that gives each bin what it has.
    pub deviance: f64,
}

/// What is fitted beside the background, the step and the populations.
#[derive(Clone, Copy)]
pub enum Further {
    Nothing,
    Droop,
    /// The rate of changes, of which this share are decays.
    Leak {
        decay_share: f64,
    },
}

impl Bins {
    pub fn new(data: &Distribution) -> Self {
        let (mut edges, mut gates) = (Vec::<u64>::new(), Vec::<f64>::new());
        for (photons, times) in data.iter() {
            if edges.last().is_none_or(|edge| *edge < photons) {
                if photons > edges.last().map_or(0, |edge| edge + 1) {
                    edges.push(photons - 1);
                    gates.push(0.0);
                }
                edges.push(photons + (photons.isqrt() / 2).saturating_sub(1));
                gates.push(0.0);
            }
            gates.last_mut().into_iter().for_each(|own| *own += times as f64);
        }
        gates.push(0.0);
        Self { edges, gates, total: data.gates() as f64 }
    }

    /// For each number of bright ions, the chance of each bin.
    fn chances(&self, ladder: &Ladder) -> Vec<Vec<f64>> {
        let of_rung = |bright| {
            let sums = self.edges.iter().map(|edge| ladder.up_to(bright, *edge)).chain([1.0]);
            sums.scan(0.0, |below, sum| {
                Some((sum - std::mem::replace(below, sum)).max(0.0) + LEAST_CHANCE)
            })
            .collect()
        };
        (0..=ladder.ions).map(of_rung).collect()
    }

    /// The square of each is a bin's share of the deviance.
    fn residuals<'a>(
        &'a self,
        chances: &'a [Vec<f64>],
        gates: &'a [f64],
    ) -> impl Iterator<Item = f64> {
        self.gates.iter().enumerate().map(move |(bin, seen)| {
            let expected = chances
                .iter()
                .zip(gates)
                .map(|(own, gates)| own[bin] * gates)
                .sum::<f64>()
                .max(LEAST_CHANCE);
            let lacking =
                expected - seen + if *seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
            (2.0 * lacking.max(0.0)).sqrt().copysign(seen - expected)
        })
    }

    /// Fits only the populations of a ladder, roughly.
    pub fn weigh(&self, ladder: Ladder) -> Fitted {
        let (chances, mut gates) = (self.chances(&ladder), vec![1.0; ladder.ions + 1]);
        for _ in 0..4 {
            let all = |bin: usize| {
                chances.iter().zip(&gates).map(|(own, gates)| own[bin] * gates).sum::<f64>()
            };
            let each =
                Vec::from_iter(self.gates.iter().enumerate().map(|(bin, seen)| seen / all(bin)));
            let owed = |(own, gates): (&Vec<f64>, &f64)| {
                gates * own.iter().zip(&each).map(|(a, b)| a * b).sum::<f64>()
            };
            gates = chances.iter().zip(&gates).map(owed).collect();
        }
        let deviance = self.residuals(&chances, &gates).map(|own| own * own).sum();
        Fitted { ladder, gates, deviance }
    }

    /// Goes from a start to the best fit near it. What is not fitted stays as the start has it.
    pub fn refine(&self, start: &Fitted, further: Further) -> Fitted {
        let Ladder { background, step, droop, decay, pumping, .. } = start.ladder;
        let within = |value: f64, [low, high]: [f64; 2], scale: f64| {
            let limits = MPPar {
                limited_low: true,
                limited_up: true,
                limit_low: low,
                limit_up: high,
                step: 1e-5 * scale,
                ..MPPar::new()
            };
            (value.clamp(low, high), limits)
        };
        let leak = (decay + pumping).max(1.0 / self.total);
        let extra = match further {
            Further::Nothing => None,
            Further::Droop => Some(within(droop, DROOPS, 0.1)),
            Further::Leak { .. } => Some(within(leak, [LEAST_LEAK, MOST_LEAK], 0.1 * leak.sqrt())),
        };
        let means = [
            within(background, [1e-6, 1e12], (background + 0.01).sqrt()),
            within(step, [1.0, 1e12], step.sqrt()),
        ];
        let gates = start.gates.iter().map(|own| within(*own, [0.0, 2.0 * self.total], own + 1.0));
        let (mut numbers, limits): (Vec<f64>, _) = gates.chain(means).chain(extra).unzip();
        let mut problem =
            Problem { bins: self, further, limits, fitted: start.clone(), chances: vec![] };
        match problem.mpfit(&mut numbers) {
            Ok(_) => {
                problem.take(&numbers);
                let deviance = self
                    .residuals(&problem.chances, &problem.fitted.gates)
                    .map(|own| own * own)
                    .sum();
                Fitted { deviance, ..problem.fitted }
            }
            Err(_) => self.weigh(start.ladder),
        }
    }
}

/// The fit as the minimiser sees it.
struct Problem<'a> {
    bins: &'a Bins,
    further: Further,
    limits: Vec<MPPar>,
    fitted: Fitted,
    /// The chances of the present ladder, which take nearly all the time.
    chances: Vec<Vec<f64>>,
}

impl Problem<'_> {
    fn take(&mut self, numbers: &[f64]) {
        let (gates, rest) = numbers.split_at(self.fitted.gates.len());
        let mut ladder = Ladder { background: rest[0], step: rest[1], ..self.fitted.ladder };
        match self.further {
            Further::Nothing => {}
            Further::Droop => ladder.droop = rest[2],
            Further::Leak { decay_share } => {
                (ladder.decay, ladder.pumping) =
                    (rest[2] * decay_share, rest[2] * (1.0 - decay_share))
            }
        }
        self.fitted.gates.copy_from_slice(gates);
        if std::mem::replace(&mut self.fitted.ladder, ladder) != ladder || self.chances.is_empty() {
            self.chances = self.bins.chances(&ladder);
        }
    }
}

impl MPFitter for Problem<'_> {
    fn eval(&mut self, numbers: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        cancel::check().map_err(|_| rmpfit::MPError::Eval)?;
        self.take(numbers);
        residuals.fill(0.0);
        residuals
            .iter_mut()
            .zip(self.bins.residuals(&self.chances, &self.fitted.gates))
            .for_each(|(to, own)| *to = own);
        Ok(())
    }

    /// The minimiser needs as many points as numbers, so a short histogram is padded.
    fn number_of_points(&self) -> usize {
        self.bins.gates.len().max(self.limits.len())
    }

    fn config(&self) -> &MPConfig {
        &CONFIG
    }

    fn parameters(&self) -> &[MPPar] {
        &self.limits
    }
}
