//! The photons from some ions in a gate, of which one may change its state while the gate is open.
//!
//! With k ions bright the counts are Poissonian, and their means make a ladder. An ion that changes at the time t of
//! the gate gives the mean of t on one rung and 1 - t on the next. Two changes in one gate are left out.

use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ladder {
    pub ions: usize,
    /// The mean photons with no ion bright.
    pub background: f64,
    /// The photons that the first bright ion adds.
    pub step: f64,
    /// The share of its light that each bright ion loses for each other one, as to the counter's dead time.
    pub droop: f64,
    /// The rate at which a dark ion turns bright, in changes per gate.
    pub decay: f64,
    /// The rate at which a bright ion turns dark.
    pub pumping: f64,
}

/// The chance of at most this many photons from a Poisson distribution.
fn at_most(photons: u64, mean: f64) -> f64 {
    checked_gamma_ur(photons as f64 + 1.0, mean).unwrap_or(1.0)
}

/// The integral of the Poisson chance of this many photons over its mean.
fn integral(photons: u64, [low, high]: [f64; 2]) -> f64 {
    // The smaller tail is taken, so that a small difference keeps its digits.
    let more = |mean| checked_gamma_lr(photons as f64 + 1.0, mean).unwrap_or(0.0);
    if (photons as f64) < low {
        at_most(photons, low) - at_most(photons, high)
    } else {
        more(high) - more(low)
    }
}

impl Ladder {
    pub fn new(ions: usize, background: f64, step: f64) -> Self {
        Self { ions, background, step, droop: 0.0, decay: 0.0, pumping: 0.0 }
    }

    /// The mean photons with this many ions bright throughout.
    pub fn mean(&self, bright: usize) -> f64 {
        self.background + bright as f64 * self.step * (1.0 - self.droop * (bright as f64 - 1.0))
    }

    /// The chance of at most this many photons from a gate that begins with this many ions bright.
    pub fn up_to(&self, bright: usize, photons: u64) -> f64 {
        let changes = [
            ((self.ions - bright) as f64 * self.decay, bright + 1),
            (bright as f64 * self.pumping, bright.wrapping_sub(1)),
        ];
        let (rate, first) = (changes[0].0 + changes[1].0, self.mean(bright));
        if rate <= 0.0 {
            return at_most(photons, first);
        }
        // The mean over the time of the change, which has the density rate × exp(-rate t), integrated by parts.
        let after = |(own_rate, next): (f64, usize)| {
            let (last, span) = (self.mean(next), first - self.mean(next));
            let stretch = (1.0 + rate / span).max(1e-3);
            let area = integral(photons, [first.min(last) * stretch, first.max(last) * stretch]);
            let weighted = (area.max(0.0).ln() + rate * last / span
                - (photons as f64 + 1.0) * stretch.ln())
            .exp();
            own_rate / rate * (at_most(photons, last) - span.signum() * weighted)
        };
        changes.into_iter().filter(|(rate, _)| *rate > 0.0).map(after).sum::<f64>().clamp(0.0, 1.0)
    }

    /// The chance that this many bright ions are read as another number, by these thresholds.
    pub fn error(&self, bright: usize, thresholds: &[u64]) -> f64 {
        let fewer =
            bright.checked_sub(1).map_or(0.0, |below| self.up_to(bright, thresholds[below]));
        let more = |threshold: &u64| match self.decay + self.pumping > 0.0 {
            true => 1.0 - self.up_to(bright, *threshold),
            false => checked_gamma_lr(*threshold as f64 + 1.0, self.mean(bright)).unwrap_or(0.0),
        };
        fewer + thresholds.get(bright).map_or(0.0, more)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closed_form_is_the_sum_over_the_time_of_the_change() {
        let ladder = Ladder { droop: 0.02, decay: 0.07, pumping: 0.2, ..Ladder::new(3, 0.8, 14.0) };
        for (bright, photons) in
            (0..=3).flat_map(|bright| [0, 3, 12, 30, 55].map(|own| (bright, own)))
        {
            let rates = [(3 - bright) as f64 * 0.07, bright as f64 * 0.2];
            let (rate, first) = (rates[0] + rates[1], ladder.mean(bright));
            let at = |t: f64| {
                let to = |next: usize| at_most(photons, t * first + (1.0 - t) * ladder.mean(next));
                (-rate * t).exp()
                    * (rates[0] * to(bright + 1) + rates[1] * to(bright.saturating_sub(1)))
            };
            let changed =
                (0..2000).map(|slice| at((f64::from(slice) + 0.5) / 2000.0)).sum::<f64>() / 2000.0;
            let sum = changed + (-rate).exp() * at_most(photons, first);
            assert!(
                (ladder.up_to(bright, photons) - sum).abs() < 1e-6,
                "{bright} bright, {photons} photons"
            );
        }
    }
}
