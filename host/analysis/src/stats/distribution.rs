//! How often each number of photons came up.

use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF};
use std::collections::BTreeMap;

/// The half-width of a 95% interval, in standard deviations.
const Z: f64 = 1.959_963_984_540_054;
/// The fewest gates that a bin of the chi-squared test must expect.
const LEAST_EXPECTED: f64 = 5.0;

/// How often each number of photons came up.
#[derive(Clone, Debug, Default)]
pub struct Distribution(BTreeMap<u64, u64>);

/// A share of the gates, with its 95% Wilson interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fraction {
    /// The share of the gates, from 0 to 1. A parity goes from -1.
    pub value: f64,
    /// The lower end of the 95% interval.
    pub low: f64,
    /// The upper end of the 95% interval.
    pub high: f64,
}

/// Collects pairs of a number of photons and how often it came up.
impl FromIterator<(u64, u64)> for Distribution {
    fn from_iter<I: IntoIterator<Item = (u64, u64)>>(pairs: I) -> Self {
        let mut all = Self::default();
        pairs.into_iter().for_each(|(photons, times)| all.add(photons, times));
        all
    }
}

impl Distribution {
    /// Adds `times` gates with this many photons.
    pub fn add(&mut self, photons: u64, times: u64) {
        *self.0.entry(photons).or_default() += times;
    }

    /// Each number of photons that came up, rising, and how often.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (u64, u64)> + Clone {
        self.0.iter().map(|(photons, times)| (*photons, *times))
    }

    /// The number of gates whose photons lie in this range.
    pub fn within(&self, photons: impl std::ops::RangeBounds<u64>) -> u64 {
        self.0.range(photons).map(|(_, times)| times).sum()
    }

    /// The total number of gates.
    pub fn gates(&self) -> u64 {
        self.within(..)
    }

    /// The fewest and the most photons in a gate, or `None` if there are no gates.
    pub fn range(&self) -> Option<(u64, u64)> {
        Some((self.iter().next()?.0, self.iter().next_back()?.0))
    }

    fn sum(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.iter().map(|(photons, times)| of(photons as f64) * times as f64).sum()
    }

    /// The mean photons in a gate, or `None` if there are no gates.
    pub fn mean(&self) -> Option<f64> {
        (self.gates() > 0).then(|| self.sum(|photons| photons) / self.gates() as f64)
    }

    /// The sample variance, with n - 1 as its divisor, or `None` with fewer than two gates.
    pub fn variance(&self) -> Option<f64> {
        let mean = self.mean().filter(|_| self.gates() > 1)?;
        Some(self.sum(|photons| (photons - mean).powi(2)) / (self.gates() - 1) as f64)
    }

    /// Mandel's Q: the variance over the mean, less 1. It is 0 for Poisson counts.
    pub fn mandel_q(&self) -> Option<f64> {
        Some(self.variance()? / self.mean().filter(|mean| *mean > 0.0)? - 1.0)
    }

    /// The share of the gates with more photons than the threshold.
    pub fn above(&self, threshold: u64) -> Option<Fraction> {
        let gates = Some(self.gates() as f64).filter(|gates| *gates > 0.0)?;
        Some(Fraction::of((gates - self.within(..=threshold) as f64) / gates, gates))
    }

    /// The chance that a model with this many fitted numbers fits as badly as it does, by a chi-squared test. `up_to`
    /// is its share of the gates with at most so many photons.
    pub(super) fn chance_of(&self, up_to: impl Fn(u64) -> f64, fitted: usize) -> Option<f64> {
        let gates = self.gates() as f64;
        let (mut chi2, mut bins, mut closed, mut seen) = (0.0, 1.0, 0.0, 0.0);
        for (photons, times) in self.iter() {
            seen += times as f64;
            let so_far = gates * up_to(photons);
            if (so_far - closed).min(gates - so_far) >= LEAST_EXPECTED {
                chi2 += (seen - (so_far - closed)).powi(2) / (so_far - closed);
                (bins, closed, seen) = (bins + 1.0, so_far, 0.0);
            }
        }
        chi2 += (seen - (gates - closed)).powi(2) / (gates - closed);
        ChiSquared::new(bins - 1.0 - fitted as f64).ok().map(|test| test.sf(chi2))
    }

    /// Whether the gates thin out somewhere between two numbers of photons.
    pub(super) fn thins_out(&self, low: f64, high: f64) -> bool {
        let half = ((high - low) / 8.0) as u64;
        let near = |photons: f64| {
            self.within(
                (photons.round() as u64).saturating_sub(half)..=photons.round() as u64 + half,
            ) as f64
        };
        let between = |share: f64| near(low + share * (high - low));
        between(0.3).min(between(0.5)) < 0.7 * near(low).min(near(high))
    }
}

impl Fraction {
    /// Gives its interval to a share of this many trials.
    pub(super) fn of(value: f64, trials: f64) -> Self {
        let widening = Z * Z / trials;
        let middle = (value + widening / 2.0) / (1.0 + widening);
        let half = (widening * (value * (1.0 - value) + widening / 4.0)).sqrt() / (1.0 + widening);
        Self {
            value,
            low: (middle - half).clamp(0.0, value),
            high: (middle + half).clamp(value, 1.0),
        }
    }
}
