//! The second-order correlation, from every pair of tags within a shot.

use super::light::Light;
use super::pairs::{MOST_NEIGHBOURS, PairCounter};
use super::{Tags, bins_in, round_width};
use pulser_model::Remedy;
use pulser_model::{Diagnostic, Time};
use serde::Serialize;

const USUAL_BINS: i64 = 100;

/// Pairs of tags by their lag. A bin holds its start and not its end.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Correlation {
    /// The total number of tags.
    pub tags: u64,
    /// The number of shots with at least one tag.
    pub shots: u64,
    /// The width of a bin, in seconds. The first bin starts at a lag of 0.
    pub bin_s: f64,
    /// The number of pairs in each bin.
    pub pairs: Vec<u64>,
    /// The pairs that each bin would hold if each shot's tags were spread evenly over its gates, or
    /// where none are known from the earliest tag of any shot to the latest. It is 0 where it is not known.
    pub expected: Vec<f64>,
    /// Caveats about the correlation, one sentence each.
    #[serde(skip)]
    pub notes: Vec<String>,
}

impl Correlation {
    /// g2 in a bin, and its Poisson error. `None` where no pair is expected.
    pub fn g2(&self, bin: usize) -> Option<super::Estimate> {
        let (pairs, expected) = (self.pairs[bin] as f64, self.expected[bin]);
        (expected > 0.0).then(|| super::Estimate {
            value: pairs / expected,
            error: pairs.max(1.0).sqrt() / expected,
        })
    }
}

impl Tags {
    /// Computes g2 for lags up to the first edge of a bin at or after `most`. With no `bin` width,
    /// it chooses a round one.
    pub fn g2(&self, most: Time, bin: Option<Time>) -> Result<Correlation, Diagnostic> {
        if most <= Time::ZERO {
            return Err(Diagnostic::error("the longest lag must be above 0"));
        }
        self.check_unbinned("g2")?;
        let step = self.step;
        let width = bin.map_or_else(|| round_width(most.0 / USUAL_BINS, step), Time::as_ps);
        let bins = bins_in(most.0, width)?;
        let mut counter = PairCounter::new(width, bins);
        let mut light = Light::new(&self.gates);
        self.in_order(|begins, times| {
            light.add(begins, times);
            counter.add(begins.is_some(), times).ok_or_else(|| {
                Diagnostic::error(format!(
                    "more than {MOST_NEIGHBOURS} tags lie within {most} of each other"
                ))
                .help(Remedy::ShorterDelay.to_string())
            })
        })?;

        // Lags in steps are rounded to the nearest, so the edge that counts is half a step before the first lag beyond it.
        let edge = |bin: i64| {
            (((width as f64 * bin as f64 / step as f64).ceil() - 0.5) * step as f64).max(0.0)
        };
        let (expected, is_cut) = light.lags((0..=bins as i64).map(edge).collect(), step).by_bin();
        let (tags, shots) = (light.groups.iter().map(|own| own.extent.tags).sum(), light.shots);
        let notes = [
            self.note_on_shots(shots),
            is_cut.then(|| "the gates move from shot to shot or are too many, so g2 is left out where their places matter; the pairs are all there".into()),
            light.excess(step).map(|excess| format!("the mean rate is not steady over the shot, which alone raises g2 to about {excess:.2}; {}", Remedy::PickGate)),
            (self.is_from_pulser && tags > 0).then(|| "the tagger cannot tell photons less than about 10 ns apart, so g2 is too low there".into()),
        ];
        let notes = notes.into_iter().flatten().collect();
        Ok(Correlation {
            tags,
            shots,
            bin_s: Time(width).as_seconds(),
            pairs: counter.pairs,
            expected,
            notes,
        })
    }
}
