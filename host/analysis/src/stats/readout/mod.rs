//! The readout of up to four ions on one counter: their populations, thresholds and error rates.
//!
//! An ion that changes its state in the gate gives a count between two populations. One histogram hardly shows whether
//! a dark ion decayed or a bright one was pumped dark. So each error is the largest that any fitting cause gives.

mod ladder;
mod likelihood;
mod search;

use super::populations::{LEAST_GAIN, LEAST_GATES, crossing};
use super::{Distribution, POOR_FIT_P_VALUE, Populations};
use ladder::Ladder;
use likelihood::{Bins, Fitted, Further, MOST_LEAK};
use serde::Serialize;
use statrs::distribution::{Binomial, DiscreteCDF};

/// The most ions that are told apart on one counter.
pub const MOST_IONS: usize = 4;
/// Counts whose mean is higher than this are no photons from ions, and would take long to fit.
const MOST_PHOTONS: f64 = 1e5;

/// A model whose deviance is within this of the best one's cannot be ruled out.
const PLAUSIBLE: f64 = 9.0;
/// What changes in the gate must gain in deviance to count as seen. Noise gains that much under 1% of the time.
const LEAST_GAIN_OF_A_LEAK: f64 = 6.0;
/// The rise in deviance at a limit that holds 95% of the time.
const AT_THE_LIMIT: f64 = 2.71;
/// The shares of the changes that are tried as decays.
const DECAY_SHARES: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];

/// Neighbours on a ladder that are taken for each other more often than this have no threshold.
const MOST_OVERLAP: f64 = 0.3;
/// Nobody has said how many ions there are, so they must show more clearly than that.
const MOST_OVERLAP_TO_GUESS: f64 = 0.1;
/// A broad peak looks like a ladder on a high background, so that must show more clearly still.
const MOST_OVERLAP_ON_A_BACKGROUND: f64 = 0.02;
/// With more changes in the gate than this, a ladder is no more than a way to fill a broad range.
const MOST_LEAK_TO_GUESS: f64 = 0.15;
/// The most gates that may be expected on rungs where none are seen.
const MOST_MISSING: f64 = 8.0;
/// The least share of the gates in the brightest population, lest glitches be taken for a further ion.
const LEAST_TOP_SHARE: f64 = 0.01;

/// The populations of gates with 0, 1, 2 and more ions bright.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Readout {
    /// The mean photons of each population.
    pub means: Vec<f64>,
    /// The share of the gates that began in each population. Unlike a threshold's fractions, it allows for overlap.
    pub weights: Vec<f64>,
    /// The largest chance that fits the counts for a dark ion to turn bright in the gate. It is 0 if they show no changes.
    pub decay: f64,
    /// The same for a bright ion to turn dark.
    pub pumping: f64,
    /// The chance that the model would fit as badly as it does (chi-squared test).
    pub fit_chance: Option<f64>,
    /// Whether the peaks could be other numbers of bright ions, since some populations are empty.
    pub ambiguous: bool,
    #[serde(skip)]
    best: Fitted,
    #[serde(skip)]
    plausible: Vec<Ladder>,
    /// The ladders with the most decay and with the most pumping that the counts allow.
    #[serde(skip)]
    limits: Vec<Ladder>,
}

impl Fitted {
    fn thresholds(&self) -> Vec<u64> {
        // A background that no gate has shown may still be there.
        let mean = |bright| self.ladder.mean(bright).max(1.0 / (self.gates[0] + 1.0));
        (0..self.ladder.ions).map(|below| crossing(mean(below), mean(below + 1))).collect()
    }

    /// The chance that a threshold mistakes the two rungs beside it, for the worst of them.
    fn overlap(&self) -> f64 {
        let of_pair = |(below, threshold): (usize, u64)| {
            (1.0 - self.ladder.up_to(below, threshold) + self.ladder.up_to(below + 1, threshold))
                / 2.0
        };
        self.thresholds().into_iter().enumerate().map(of_pair).fold(0.0, f64::max)
    }

    /// The rungs that hold two gates or more.
    fn occupied(&self) -> Vec<usize> {
        (0..self.gates.len()).filter(|rung| self.gates[*rung] >= 1.5).collect()
    }

    /// Whether no rung is much emptier than one on each side of it, and the empty rungs at the top would be so for
    /// independent ions.
    fn is_usual(&self) -> bool {
        let most = |gates: &[f64]| gates.iter().copied().fold(0.0, f64::max);
        let is_hole = |rung: usize| {
            self.gates[rung] < 0.3 * most(&self.gates[..rung]).min(most(&self.gates[rung + 1..]))
        };
        let (ions, top) = (self.ladder.ions, self.occupied().last().copied().unwrap_or(0));
        let chance = Binomial::new((self.mean_bright() / ions as f64).clamp(0.0, 1.0), ions as u64);
        !(1..ions).any(is_hole)
            && chance
                .is_ok_and(|own| own.sf(top as u64) * self.gates.iter().sum::<f64>() < MOST_MISSING)
    }

    fn mean_bright(&self) -> f64 {
        self.gates.iter().zip(0..).map(|(gates, bright)| gates * f64::from(bright)).sum::<f64>()
            / self.gates.iter().sum::<f64>()
    }
}

struct Fitter<'a> {
    data: &'a Distribution,
    bins: Bins,
}

/// A ladder with no changes in the gate, and the same with each of [`DECAY_SHARES`].
struct Causes {
    plain: Fitted,
    leaky: Vec<Fitted>,
    is_ambiguous: bool,
}

impl Causes {
    fn best(&self) -> &Fitted {
        let best = self.leaky.iter().min_by(|a, b| a.deviance.total_cmp(&b.deviance));
        best.filter(|own| self.plain.deviance - own.deviance > LEAST_GAIN_OF_A_LEAK)
            .unwrap_or(&self.plain)
    }
}

impl Fitter<'_> {
    /// The best ladder of this many ions, and whether another counts them differently. Among equals, the background
    /// is low and the populations are usual ones, or else the brightest peak is all of the ions.
    fn ladder(&self, ions: usize) -> Option<(Fitted, bool)> {
        let mut found = search::ladders(self.data, &self.bins, ions);
        if ions > 1 {
            for own in found.iter_mut().filter(|own| own.occupied().len() > 2).take(3) {
                let bent = self.bins.refine(own, Further::Droop);
                *own = if own.deviance - bent.deviance > PLAUSIBLE { bent } else { own.clone() };
            }
        }
        let least = found.iter().map(|own| own.deviance).reduce(f64::min)?;
        // A rung for two gates in a tail gains that much too, so it takes more to rule a usual ladder out.
        found.retain(|own| {
            own.deviance <= least + PLAUSIBLE * if own.is_usual() { 2.0 } else { 1.0 }
        });
        let rank = |own: &Fitted| {
            let is_low = own.ladder.background < 0.5 * own.ladder.step;
            (
                own.overlap() <= MOST_OVERLAP,
                is_low,
                own.is_usual(),
                own.occupied().last() == Some(&ions),
                -own.deviance,
            )
        };
        let best = found
            .iter()
            .max_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))?;
        let is_rival = |own: &Fitted| {
            own.overlap() <= MOST_OVERLAP && (own.mean_bright() - best.mean_bright()).abs() > 0.05
        };
        Some((best.clone(), found.iter().any(is_rival)))
    }

    fn causes(&self, (plain, is_ambiguous): (Fitted, bool)) -> Causes {
        let leaky =
            DECAY_SHARES.map(|decay_share| self.bins.refine(&plain, Further::Leak { decay_share }));
        Causes { plain, leaky: leaky.into(), is_ambiguous }
    }

    /// Raises the rate of changes from its best value, with the rest fitted anew, to the limit of what fits.
    fn limit(&self, from: &Fitted, decay_share: f64, least: f64) -> Ladder {
        let best = from.ladder.decay + from.ladder.pumping;
        let (mut further, mut fitted) =
            ((3.0 + 2.0 * (best * self.bins.total).sqrt()) / self.bins.total, from.clone());
        let wanted = AT_THE_LIMIT.min(least + PLAUSIBLE - from.deviance).max(0.1);
        for _ in 0..8 {
            let leak = (best + further).min(MOST_LEAK);
            (fitted.ladder.decay, fitted.ladder.pumping) =
                (leak * decay_share, leak * (1.0 - decay_share));
            fitted = self.bins.refine(&fitted, Further::Nothing);
            let short = wanted / (fitted.deviance - from.deviance).max(wanted / 20.0);
            if (short - 1.0).abs() < 0.05 {
                break;
            }
            // The rise lies between a straight line, for few changes, and a parabola.
            further *= short.powf(0.7);
        }
        fitted.ladder
    }

    fn chance(&self, fitted: &Fitted) -> Option<f64> {
        let Fitted { ladder, gates, .. } = fitted;
        let up_to = |photons| {
            gates
                .iter()
                .enumerate()
                .map(|(bright, own)| own * ladder.up_to(bright, photons))
                .sum::<f64>()
        };
        let further =
            [ladder.droop, ladder.decay + ladder.pumping].into_iter().filter(|own| *own != 0.0);
        self.data.chance_of(
            |photons| up_to(photons) / gates.iter().sum::<f64>(),
            2 + ladder.ions + further.count(),
        )
    }

    fn readout(&self, causes: &Causes) -> Readout {
        let best = causes.best();
        let least = causes.leaky.iter().map(|own| own.deviance).fold(best.deviance, f64::min);
        let fitting = || {
            causes
                .leaky
                .iter()
                .zip(DECAY_SHARES)
                .filter(|(own, _)| own.deviance <= least + PLAUSIBLE)
        };
        let plausible = match best.ladder == causes.plain.ladder {
            true => vec![best.ladder],
            false => fitting().map(|(own, _)| own.ladder).collect(),
        };
        let ends = fitting().next().into_iter().chain(fitting().next_back());
        let chance =
            |rate: fn(&Ladder) -> f64| -(-plausible.iter().map(rate).fold(0.0, f64::max)).exp_m1();
        Readout {
            means: (0..=best.ladder.ions).map(|bright| best.ladder.mean(bright)).collect(),
            weights: best.gates.iter().map(|own| own / best.gates.iter().sum::<f64>()).collect(),
            decay: chance(|own| own.decay),
            pumping: chance(|own| own.pumping),
            fit_chance: self.chance(best),
            ambiguous: causes.is_ambiguous,
            best: best.clone(),
            limits: ends.map(|(own, decay_share)| self.limit(own, decay_share, least)).collect(),
            plausible,
        }
    }

    /// Whether the counts show this ladder so clearly that it need not be asked for.
    fn is_plain_to_see(&self, fitted: &Fitted) -> bool {
        let (ladder, occupied) = (&fitted.ladder, fitted.occupied());
        let most_overlap = if ladder.background < 0.5 * ladder.step {
            MOST_OVERLAP_TO_GUESS
        } else {
            MOST_OVERLAP_ON_A_BACKGROUND
        };
        let has_no_hole = || occupied.array_windows().all(|[a, b]| b - a == 1);
        let has_dips = || {
            occupied
                .array_windows()
                .all(|[a, b]| self.data.thins_out(ladder.mean(*a), ladder.mean(*b)))
        };
        occupied.len() > 2
            && fitted.gates[ladder.ions].round()
                >= LEAST_GATES.max(LEAST_TOP_SHARE * self.bins.total)
            && fitted.overlap() <= most_overlap
            && (has_dips()
                || (has_no_hole() && self.chance(fitted).is_none_or(|own| own >= POOR_FIT_P_VALUE)))
    }
}

impl Readout {
    /// Fits the counts of this many ions, or with `None` of as many as they show. `two` is their fit as two
    /// populations. The error says why they cannot be told apart.
    pub fn fit(
        data: &Distribution,
        ions: Option<usize>,
        two: Result<Populations, &'static str>,
    ) -> Result<Self, &'static str> {
        if data.mean().ok_or("there are no counts")? > MOST_PHOTONS {
            return Err("the counts are too high for a model of the readout");
        }
        let fitter = Fitter { data, bins: Bins::new(data) };
        let one_ion = |two: Populations| {
            let start = fitter.bins.weigh(Ladder::new(
                1,
                two.dark_mean.max(1e-6),
                two.bright_mean - two.dark_mean,
            ));
            fitter.causes((fitter.bins.refine(&start, Further::Nothing), false))
        };
        let causes = match (ions, two) {
            (Some(1), Ok(two)) => one_ion(two),
            (Some(ions), _) => match fitter.ladder(ions.clamp(1, MOST_IONS)) {
                Some(found)
                    if found.0.occupied().len() > 1 && found.0.overlap() <= MOST_OVERLAP =>
                {
                    fitter.causes(found)
                }
                Some((found, _)) if found.occupied().len() > 1 => {
                    return Err("the populations overlap too much to tell apart");
                }
                _ => {
                    return Err(
                        "there is only one population, which could be any number of bright ions",
                    );
                }
            },
            (None, Err(cause)) if data.mandel_q().is_none_or(|excess| excess < 0.5) => {
                return Err(cause);
            }
            (None, _) => {
                let mut best = two.map(one_ion);
                for ions in 2..=MOST_IONS {
                    let to_beat =
                        best.as_ref().map_or(f64::INFINITY, |own| own.best().deviance - LEAST_GAIN);
                    let seen = fitter.ladder(ions).filter(|(own, _)| fitter.is_plain_to_see(own));
                    let is_better = |own: &Causes| {
                        let Fitted { ladder, deviance, .. } = own.best();
                        *deviance < to_beat && ladder.decay + ladder.pumping <= MOST_LEAK_TO_GUESS
                    };
                    best = seen.map(|own| fitter.causes(own)).filter(is_better).map_or(best, Ok);
                }
                best?
            }
        };
        Ok(fitter.readout(&causes))
    }

    /// The number of ions.
    pub fn ions(&self) -> usize {
        self.means.len() - 1
    }

    /// The threshold between each population and the next, at which a gate is as likely from either.
    pub fn thresholds(&self) -> Vec<u64> {
        self.best.thresholds()
    }

    fn largest_errors<'a>(
        &self,
        ladders: impl Iterator<Item = &'a Ladder> + Clone,
        thresholds: &[u64],
    ) -> Option<Vec<f64>> {
        let largest =
            |bright| ladders.clone().map(|own| own.error(bright, thresholds)).fold(0.0, f64::max);
        (thresholds.len() == self.ions() && !self.is_useless())
            .then(|| (0..=self.ions()).map(largest).collect())
    }

    /// For each population, the chance that thresholds read it as another. It takes one threshold for each ion, and a model that is not [useless](Self::is_useless).
    pub fn errors(&self, thresholds: &[u64]) -> Option<Vec<f64>> {
        self.largest_errors(self.plausible.iter(), thresholds)
    }

    /// The same with as many changes in the gate as the counts allow, at 95% confidence.
    pub fn error_limits(&self, thresholds: &[u64]) -> Option<Vec<f64>> {
        self.largest_errors(self.plausible.iter().chain(&self.limits), thresholds)
    }

    /// Whether the counts show that ions change their state in the gate.
    pub fn has_changes(&self) -> bool {
        self.decay + self.pumping > 0.0
    }

    /// Whether the model does not describe the counts, so that the true errors are likely higher.
    pub fn is_poor(&self) -> bool {
        self.fit_chance.is_some_and(|chance| chance < POOR_FIT_P_VALUE)
    }

    /// Whether the model fails even with so many changes in the gate that they only stand in for something else.
    pub fn is_useless(&self) -> bool {
        self.is_poor() && self.decay.max(self.pumping) > MOST_LEAK_TO_GUESS
    }

    /// The share of all gates that the model gives at most this many photons.
    pub fn up_to(&self, photons: u64) -> f64 {
        self.weights
            .iter()
            .enumerate()
            .map(|(bright, weight)| weight * self.best.ladder.up_to(bright, photons))
            .sum()
    }
}

#[cfg(test)]
mod tests;
