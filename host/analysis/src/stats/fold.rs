//! Arrival times folded on a period, as for compensating micromotion.

use super::exposure::{Exposure, Period};
use super::modulation::{self, Moments};
use super::tags::Extent;
use super::{Estimate, MOST_BINS, STEPS_FOR_EVEN_BINS, Tags, wrapped};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use pulser_model::{Diagnostic, Quantity, Remedy, Time};
use serde::Serialize;
use std::f64::consts::PI;

/// The depth and the phase come from at least this many bins, however few are shown.
const FINE_BINS: usize = 16_384;
const USUAL_BINS: usize = 32;
/// An offset of 2^-40 of a turn, so that rounding never takes a time on an edge into the bin
/// before.
const EDGE_OFFSET: u128 = 1 << 88;

/// Arrival times folded on a period. The rate is taken as 1 + depth × cos(2π t / period - phase),
/// with t from the shot's time 0.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fold {
    /// The number of tags that were folded.
    pub tags: u64,
    /// The period that the tags were folded on, in seconds.
    pub period_s: f64,
    /// The modulation depth, which allows for the gates. Where those hold whole periods, it is twice the first
    /// Fourier coefficient. It is `None` with fewer than two tags, or for a reason that the notes give.
    pub depth: Option<Estimate>,
    /// The modulation's phase in degrees, from -180 to 180, if there is a depth.
    pub phase_deg: Option<Estimate>,
    /// The chance that steady light would give such a depth (Rayleigh's test).
    pub chance: Option<f64>,
    /// The tagger's step as a phase in degrees, or 0 if it is not known. A tag is late by up to
    /// this much.
    pub step_deg: f64,
    /// The number of tags in each bin. The bins divide the period equally.
    pub counts: Vec<u64>,
    /// The time that the tagger was open in each bin, as a share of the mean.
    pub exposure: Vec<f64>,
    /// Caveats about the fold, one sentence each.
    #[serde(skip)]
    pub notes: Vec<String>,
}

/// The exact period in picoseconds.
fn picoseconds(period: &Quantity) -> Result<BigRational, Diagnostic> {
    let seconds = match (&*period.si_unit(), period.si() > 0.0) {
        ("s", true) => period.exact().clone(),
        ("Hz", true) => period.exact().recip(),
        _ => {
            return Err(Diagnostic::error(format!("cannot fold on {period}"))
                .help("give a period such as 40ns, or a frequency such as 25MHz"));
        }
    };
    Ok(seconds * BigInt::from(1_000_000_000_000_u64))
}

impl Tags {
    /// Folds on a period, or on a frequency. For a result folder, the depth and the phase are
    /// corrected for the tagger's steps, which blur a time and make it late by half a step.
    pub fn fold(&self, period: &Quantity, bins: Option<usize>) -> Result<Fold, Diagnostic> {
        let exact = picoseconds(period)?;
        let (ps, coarse) = (exact.to_f64().unwrap_or(f64::INFINITY), Time(self.step));
        let step = if self.has_known_step() { self.step as f64 } else { 0.0 };
        if ps <= (2.0 * step).max(1.0) {
            return Err(Diagnostic::error(format!("the tags are too coarse to fold on {period}"))
                .note("a period must be longer than two of their steps"));
        }
        // The tagger's steps fall on this many phases, and each bin should hold as many of them.
        let phases = (&exact / BigInt::from(self.step)).numer().to_usize().unwrap_or(usize::MAX);
        let is_even =
            |bins: usize| phases % bins == 0 || phases / bins >= STEPS_FOR_EVEN_BINS as usize;
        let mut near_usual = [USUAL_BINS]
            .into_iter()
            .chain((8..=2 * USUAL_BINS).rev())
            .chain(2 * USUAL_BINS..=8 * USUAL_BINS)
            .chain((3..8).rev());
        let bins = bins.or(near_usual.find(|bins| is_even(*bins))).unwrap_or(USUAL_BINS);
        if !(1..=MOST_BINS).contains(&bins) {
            return Err(Diagnostic::error(format!("the number of bins must be 1 to {MOST_BINS}")));
        }
        // With an even factor, the few phases of a period such as 40 ns would all fall in one set of the cache.
        let fine = bins * (FINE_BINS.div_ceil(bins) | 1);
        let turn_per_ps = (exact.recip() * (BigInt::from(1) << 128_u32))
            .to_integer()
            .to_u128()
            .unwrap_or_default();
        let turn = move |time: i64| {
            ((time as u128).wrapping_mul(turn_per_ps).wrapping_add(EDGE_OFFSET) >> 64) as u64
        };
        let fine_bin = move |time| ((u128::from(turn(time)) * fine as u128) >> 64) as usize;
        let (tally, extent) = self.fine_tally(fine, fine_bin)?;
        let period = Period { ps, step, turn: |time| turn(time) as f64 / 2_f64.powi(64) };
        let exposure =
            if extent.tags > 0 { self.exposure(extent, &period)? } else { Exposure::default() };

        let mut moments = Moments::default();
        let mut add =
            |bin: usize, tags: f64| moments.add((bin as f64 + 0.5) / fine as f64, 0.0, tags);
        tally
            .iter()
            .enumerate()
            .filter(|(_, tags)| **tags > 0)
            .for_each(|(bin, tags)| add(bin, *tags as f64));
        exposure.left_out.iter().for_each(|time| add(fine_bin(*time), -1.0));
        let is_enough = moments.weight > 1.0 && !exposure.is_unknown;
        let found = is_enough.then(|| modulation::estimate(&moments, &exposure.groups)).flatten();
        let late = PI * step / ps;
        let blur = if late > 0.0 { late.sin() / late } else { 1.0 };
        let of_steps = match ps <= 2.0 * self.step as f64 {
            true => Some(format!("the times come in steps of {coarse}, too coarse for this period: the depth and the phase mean nothing")),
            false => (!is_even(bins)).then(|| format!("the times come in steps of {coarse}, so these bins hold unequal numbers of steps; the depth and the phase do not depend on the bins")),
        };
        let withheld = match exposure.is_unknown {
            true => Some("there is no depth: the gates move from shot to shot, and could make one of steady light; gates of whole periods would not"),
            false => (found.is_none() && extent.tags > 1).then_some("there is no depth: the tags cover too little of a period to tell one from the level of the light"),
        };
        Ok(Fold {
            tags: extent.tags,
            period_s: ps / 1e12,
            depth: found.as_ref().map(|own| Estimate {
                value: own.depth.value / blur,
                error: own.depth.error / blur,
            }),
            phase_deg: found.as_ref().map(|own| Estimate {
                value: wrapped(own.phase.value - late).to_degrees(),
                error: own.phase.error.to_degrees(),
            }),
            chance: found.as_ref().map(|own| own.chance),
            step_deg: 360.0 * step / ps,
            counts: tally.chunks(fine / bins).map(|part| part.iter().sum()).collect(),
            exposure: exposure.by_bin(self, &period, bins, found.map_or([0.0; 2], |own| own.parts)),
            notes: [withheld.map(str::to_owned), exposure.note, of_steps]
                .into_iter()
                .flatten()
                .collect(),
        })
    }

    /// Counts the tags in each of some bins. Their earliest and latest time are found only if no gates are known.
    fn fine_tally(
        &self,
        bins: usize,
        bin: impl Fn(i64) -> usize + Copy + Sync,
    ) -> Result<(Vec<u64>, Extent), Diagnostic> {
        let (tally, extent) = match &self.bins {
            None => self.tally(bins, bin, self.gates.patterns() == 0)?,
            Some(table) => {
                let counts = table.counts().ok_or_else(|| {
                    Diagnostic::error("the heights of the bins are no numbers of tags")
                        .help(Remedy::FitAverages.to_string())
                })?;
                let mut tally = vec![0; bins];
                counts
                    .iter()
                    .enumerate()
                    .for_each(|(own, tags)| tally[bin(table.time(own))] += tags);
                (tally, Extent { tags: 0, first: table.span().start, last: table.span().end })
            }
        };
        let tags = tally.iter().sum();
        Ok((tally, Extent { tags, ..extent }))
    }
}
