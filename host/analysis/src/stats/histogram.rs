//! The histogram of arrival times, and the lifetime of its decay.

use super::fit::{Noise, Sample, fit};
use super::{Fit, Model, STEPS_FOR_EVEN_BINS, Tags, binner, bins_in, round_width};
use pulser_model::{Diagnostic, Time};
use serde::Serialize;

/// Roughly the most bins that a histogram gets when no width is given.
const USUAL_BINS: i64 = 200;

/// Tags by their time in the shot. A bin holds its start and not its end.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Histogram {
    /// The total number of tags, including those outside the bins.
    pub tags: u64,
    /// The number of tags before the first bin or after the last.
    pub outside: u64,
    /// The start of the first bin, in seconds.
    pub from_s: f64,
    /// The width of each bin, in seconds.
    pub bin_s: f64,
    /// The number of tags in each bin.
    pub counts: Vec<u64>,
    /// Caveats about the histogram, one sentence each.
    #[serde(skip)]
    pub notes: Vec<String>,
}

impl Tags {
    /// Makes the histogram from `from` to the first edge of a bin at or after `to`. An end that is
    /// `None` is chosen to hold every tag, and with no `bin` width a round one is chosen.
    pub fn histogram(
        &self,
        from: Option<Time>,
        to: Option<Time>,
        bin: Option<Time>,
    ) -> Result<Histogram, Diagnostic> {
        let (first, end) = match (from, to) {
            (Some(from), Some(to)) => (from.0, to.0),
            _ => match self.extent()? {
                Some(extent) => (
                    from.map_or(extent.first, Time::as_ps),
                    to.map_or(extent.last + 1, Time::as_ps),
                ),
                None => return Ok(Histogram::default()),
            },
        };
        if end <= first {
            return Err(Diagnostic::error(format!(
                "the histogram would run from {} back to {}",
                Time(first),
                Time(end)
            )));
        }
        let width =
            bin.map_or_else(|| round_width((end - first) / USUAL_BINS, self.step), Time::as_ps);
        let first = if from.is_some() { first } else { first - first.rem_euclid(width.max(1)) };
        let (bins, bin) = (bins_in(end - first, width)?, binner(width));
        let mut counts =
            self.tally(bins, move |time| if time < first { bins } else { bin(time - first) })?;
        let (tags, outside) = (counts.iter().sum(), counts.pop().unwrap_or_default());
        Ok(Histogram {
            tags,
            outside,
            from_s: Time(first).as_seconds(),
            bin_s: Time(width).as_seconds(),
            counts,
 notes: Vec::from_iter((width % self.step != 0 && width / self.step < STEPS_FOR_EVEN_BINS).then(|| format!("the times come in steps of {}, so these bins hold unequal numbers of steps", Time(self.step)))),
        })
    }
}

impl Histogram {
    /// The middle of a bin, in seconds.
    pub fn time(&self, bin: usize) -> f64 {
        self.from_s + (bin as f64 + 0.5) * self.bin_s
    }

    /// Fits an exponential on a background, or says why it cannot. It takes the bins after the
    /// tallest, or from `from` on, and leaves out the last bin with tags, which a gate may have
    /// cut.
    pub fn lifetime(&self, from: Option<Time>) -> Result<Fit, String> {
        let bins = || 0..self.counts.len();
        let first = match from {
            Some(from) => bins().position(|bin| self.time(bin) > from.as_seconds()),
            None => bins().rev().max_by_key(|bin| self.counts[*bin]).map(|tallest| tallest + 1),
        };
        let last = self.counts.iter().rposition(|count| *count > 0);
        let sample = |bin: usize| Sample {
            x: self.time(bin),
            y: self.counts[bin] as f64,
            noise: Noise::Poisson,
        };
        let samples: Vec<Sample> =
            (first.unwrap_or(usize::MAX)..last.unwrap_or(0)).map(sample).collect();
        fit(Model::Exponential, &Default::default(), &samples, ["s", ""])
    }
}
