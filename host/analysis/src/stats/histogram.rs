//! The histogram of arrival times, and the lifetime of its decay.

use super::binning::{binner, short_binner};
use super::fit::{Noise, Sample, fit};
use super::tags::Bins;
use super::{Fit, Model, STEPS_FOR_EVEN_BINS, Tags, bins_in, round_width};
use pulser_model::{Diagnostic, Time};
use serde::Serialize;
use std::ops::Range;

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
    /// The height of each bin of a table whose heights are no numbers of tags. It then has no `counts`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intensities: Option<Vec<f64>>,
    /// Caveats about the histogram, one sentence each.
    #[serde(skip)]
    pub notes: Vec<String>,
}

/// The part of a table's bins that begins within some times, in groups of this width.
fn regrouped(all: &Bins, times: Range<i64>, width: Option<Time>) -> Result<Histogram, Diagnostic> {
    let (part, ratio) = (all.within(times), width.map_or(1.0, |width| width.0 as f64 / all.width));
    if ratio < 0.99 || (ratio - ratio.round()).abs() > 0.01 {
        return Err(Diagnostic::error(format!(
            "the table's bins are {} wide, and can only be joined",
            Time(all.width.round() as i64)
        ))
        .help("give a multiple of that"));
    }
    let heights =
        part.heights.chunks(ratio.round() as usize).map(|group| group.iter().sum()).collect();
    let (joined, tags) =
        (Bins { heights, width: part.width * ratio.round(), ..part }, all.counts());
    let counts =
        tags.as_ref().map(|_| Vec::from_iter(joined.heights.iter().map(|height| *height as u64)));
    let tags: u64 = tags.iter().flatten().sum();
    Ok(Histogram {
        tags,
        outside: tags.saturating_sub(counts.iter().flatten().sum()),
        from_s: joined.from / 1e12,
        bin_s: joined.width / 1e12,
        notes: Vec::from_iter(counts.is_none().then(|| {
            "the heights are no numbers of tags, so errors come from their scatter".into()
        })),
        intensities: counts.is_none().then_some(joined.heights),
        counts: counts.unwrap_or_default(),
    })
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
        if let Some(bins) = &self.bins {
            return regrouped(
                bins,
                from.map_or(i64::MIN, Time::as_ps)..to.map_or(i64::MAX, Time::as_ps),
                bin,
            );
        }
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
        let (bins, long) = (bins_in(end - first, width)?, binner(width));
        let (all, _) = match short_binner(first, width, bins) {
            Some(bin) => self.tally(bins + 2, bin, false)?,
            None => self.tally(
                bins + 2,
                move |time| if time < first { 0 } else { long(time - first).min(bins) + 1 },
                false,
            )?,
        };
        let (tags, outside, counts) =
            (all.iter().sum(), all[0] + all[bins + 1], all[1..=bins].to_vec());
        Ok(Histogram {
            tags,
            outside,
            from_s: Time(first).as_seconds(),
            bin_s: Time(width).as_seconds(),
            counts,
            intensities: None,
            notes: Vec::from_iter((width % self.step != 0 && width / self.step < STEPS_FOR_EVEN_BINS).then(|| format!("the times come in steps of {}, so these bins hold unequal numbers of steps", Time(self.step)))),
        })
    }
}

impl Histogram {
    /// The middle of a bin, in seconds.
    pub fn time(&self, bin: usize) -> f64 {
        self.from_s + (bin as f64 + 0.5) * self.bin_s
    }

    /// The height of each bin, which is its number of tags as a rule.
    pub fn heights(&self) -> Vec<f64> {
        self.intensities
            .clone()
            .unwrap_or_else(|| self.counts.iter().map(|count| *count as f64).collect())
    }

    /// Fits an exponential on a background, or says why it cannot. It takes the bins after the
    /// tallest, or from `from` on, and leaves out the last bin with tags, which a gate may have
    /// cut.
    pub fn lifetime(&self, from: Option<Time>) -> Result<Fit, String> {
        let heights = self.heights();
        let bins = || 0..heights.len();
        let first = match from {
            Some(from) => bins().position(|bin| self.time(bin) > from.as_seconds()),
            None => bins()
                .rev()
                .max_by(|a, b| heights[*a].total_cmp(&heights[*b]))
                .map(|tallest| tallest + 1),
        };
        let last = heights.iter().rposition(|height| *height != 0.0);
        let sample = |bin: usize| Sample {
            x: self.time(bin),
            y: heights[bin],
            noise: if self.intensities.is_some() { Noise::Unknown } else { Noise::Poisson },
        };
        let samples: Vec<Sample> =
            (first.unwrap_or(usize::MAX)..last.unwrap_or(0)).map(sample).collect();
        fit(Model::Exponential, &Default::default(), &samples, ["s", ""])
    }
}
