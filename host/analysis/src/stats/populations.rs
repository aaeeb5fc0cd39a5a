//! A dark and a bright Poisson population, by maximum likelihood.

use super::{Distribution, POOR_FIT_P_VALUE};
use serde::Serialize;
use statrs::distribution::{DiscreteCDF, Poisson};
use statrs::function::factorial::ln_factorial;

const MOST_STEPS: usize = 2000;
/// Twice the gain in log-likelihood that a second population must bring. Noise gains that much with
/// a chance near 0.1%.
pub const LEAST_GAIN: f64 = 13.8;
/// Populations whose mean error is above this cannot be told apart.
const MOST_ERROR: f64 = 0.15;

/// The fewest gates that a population must have.
pub const LEAST_GATES: f64 = 3.0;
/// Outliers may make up at most one gate in this many, or two gates in a small set.
const GATES_PER_OUTLIER: u64 = 200;
/// Outliers lie more than this many standard deviations above the next lower count.
const OUTLIER_GAP: f64 = 5.0;

/// A dark and a bright Poisson population of gates.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Populations {
    /// The mean photons in a gate of the dark population.
    pub dark_mean: f64,
    /// The mean photons in a gate of the bright population.
    pub bright_mean: f64,
    /// The bright population's share of the gates.
    pub bright_weight: f64,
    /// The chance that two such populations would fit as badly as the data do (chi-squared test).
    pub fit_chance: Option<f64>,
    /// The number of gates far above both populations, which the fit left out. They count as
    /// bright.
    pub outliers: u64,
}

/// The logarithm of a Poisson chance, without the factorial.
fn ln_kernel(photons: u64, mean: f64) -> f64 {
    if photons == 0 { -mean } else { photons as f64 * mean.ln() - mean }
}

/// The chance of at most this many photons, and that of more.
fn tails(photons: u64, mean: f64) -> (f64, f64) {
    Poisson::new(mean).map_or((1.0, 0.0), |poisson| (poisson.cdf(photons), poisson.sf(photons)))
}

/// The most photons that are likelier from the lower of two Poisson populations than from the higher.
pub fn crossing(low: f64, high: f64) -> u64 {
    ((high - low) / (high / low).ln()) as u64
}

impl Populations {
    /// Fits two populations, or says why the data do not show two.
    pub fn fit(data: &Distribution) -> Result<Self, &'static str> {
        // A few glitches would make a population of their own, and take the bright one's place.
        let (mut above, mut cut) = (0, None);
        for ((photons, times), (next, _)) in data.iter().rev().zip(data.iter().rev().skip(1)) {
            above += times;
            if above > (data.gates() / GATES_PER_OUTLIER).max(LEAST_GATES as u64 - 1) {
                break;
            }
            cut = if (photons - next) as f64 > OUTLIER_GAP * (next as f64 + 1.0).sqrt() {
                Some((next, above))
            } else {
                cut
            };
        }
        let trimmed = cut.and_then(|(most, outliers)| {
            let rest = data.iter().filter(|(photons, _)| *photons <= most).collect();
            Some(Self { outliers, ..Self::fit_all(&rest).ok()? })
        });
        trimmed.map_or_else(|| Self::fit_all(data), Ok)
    }

    fn fit_all(data: &Distribution) -> Result<Self, &'static str> {
        let (Some(mean), Some((least, most))) = (data.mean(), data.range()) else {
            return Err("there are no counts");
        };
        let single: f64 =
            data.iter().map(|(photons, times)| times as f64 * ln_kernel(photons, mean)).sum();
        // A small population at either end needs a start of its own.
        let starts = [(mean * 0.5, mean * 1.5), (mean, most as f64), (least as f64 + 0.1, mean)];
        let fits = starts.map(|(dark, bright)| {
            Self {
                dark_mean: dark,
                bright_mean: bright,
                bright_weight: 0.5,
                fit_chance: None,
                outliers: 0,
            }
            .refine(data)
        });
        let best = fits
            .into_iter()
            .filter(|(fit, likelihood)| likelihood.is_finite() && fit.bright_mean > fit.dark_mean)
            .max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((mut fit, _)) =
            best.filter(|(_, likelihood)| 2.0 * (likelihood - single) > LEAST_GAIN)
        else {
            return Err("one Poisson population fits as well as two");
        };
        if (fit.bright_weight.min(1.0 - fit.bright_weight) * data.gates() as f64).round()
            < LEAST_GATES
        {
            return Err("only one or two gates lie apart from the rest");
        }
        let (dark, bright) = fit.errors(fit.threshold());
        if (dark + bright) / 2.0 > MOST_ERROR {
            return Err(
                "the counts are wider than one Poisson population, but two would overlap too much to tell apart",
            );
        }
        let up_to = |photons| {
            (1.0 - fit.bright_weight) * tails(photons, fit.dark_mean).0
                + fit.bright_weight * tails(photons, fit.bright_mean).0
        };
        fit.fit_chance = data.chance_of(up_to, 3);
        if fit.is_poor() && !data.thins_out(fit.dark_mean, fit.bright_mean) {
            return Err("the counts are one broad peak, as from light that drifts");
        }
        Ok(fit)
    }

    fn ln_parts(&self, photons: u64) -> [f64; 2] {
        [
            (1.0 - self.bright_weight).ln() + ln_kernel(photons, self.dark_mean),
            self.bright_weight.ln() + ln_kernel(photons, self.bright_mean),
        ]
    }

    /// Refines the fit by expectation maximisation. Also gives the log-likelihood, without the
    /// factorials.
    fn refine(mut self, data: &Distribution) -> (Self, f64) {
        let mut best = f64::NEG_INFINITY;
        for _ in 0..MOST_STEPS {
            let (mut likelihood, mut gates, mut photon_sums) = (0.0, [0.0; 2], [0.0; 2]);
            for (photons, times) in data.iter() {
                let parts = self.ln_parts(photons);
                let larger = parts[0].max(parts[1]);
                let total = larger + ((parts[0] - larger).exp() + (parts[1] - larger).exp()).ln();
                likelihood += times as f64 * total;
                for side in 0..2 {
                    let share = times as f64 * (parts[side] - total).exp();
                    (gates[side], photon_sums[side]) =
                        (gates[side] + share, photon_sums[side] + share * photons as f64);
                }
            }
            if likelihood - std::mem::replace(&mut best, likelihood) < 1e-10 || likelihood.is_nan()
            {
                break;
            }
            (self.dark_mean, self.bright_mean) =
                (photon_sums[0] / gates[0], photon_sums[1] / gates[1]);
            self.bright_weight = gates[1] / (gates[0] + gates[1]);
        }
        (self, best)
    }

    /// The share of the gates that the dark and the bright population put at this many photons.
    pub fn shares(&self, photons: u64) -> [f64; 2] {
        self.ln_parts(photons).map(|part| (part - ln_factorial(photons)).exp())
    }

    /// The threshold that minimises the sum of the two [`errors`](Self::errors). A gate with more
    /// photons is bright.
    pub fn threshold(&self) -> u64 {
        crossing(self.dark_mean, self.bright_mean)
    }

    /// The chances, at this threshold, that dark reads as bright and that bright reads as dark.
    pub fn errors(&self, threshold: u64) -> (f64, f64) {
        (tails(threshold, self.dark_mean).1, tails(threshold, self.bright_mean).0)
    }

    /// Whether the data are not Poissonian, so that [`errors`](Self::errors) gives too low chances.
    pub fn is_poor(&self) -> bool {
        self.fit_chance.is_some_and(|chance| chance < POOR_FIT_P_VALUE)
    }
}
