//! The power spectrum of the arrival times, averaged over shots, as for finding trap frequencies.
//!
//! Each tag is shared between the two nearest samples, which keeps a strong line far above the
//! range from folding into it. A shot that is longer than a segment is cut into several.

use super::Tags;
use super::steadiness::Steadiness;
use super::tags::Extent;
use pulser_model::Remedy;
use pulser_model::{Diagnostic, Frequency};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Gamma};
use std::f64::consts::PI;
use std::sync::Arc;

/// The number of samples in a period of the highest frequency.
const SAMPLES_PER_PERIOD: f64 = 4.0;
/// The most samples in a segment when no resolution is given.
const USUAL_SAMPLES: f64 = 131_072.0;
/// The most samples in a segment at any resolution.
const MOST_SAMPLES: f64 = 4_194_304.0;
/// The most samples in all transforms together. That many take a few minutes.
const MOST_WORK: f64 = 2e10;
/// By default the spectrum starts at this many times the resolution, since lower lines only show
/// the shape of the gate.
const LOWEST_LINE: f64 = 4.0;

/// Power against frequency, in units of the shot noise.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Spectrum {
    /// The total number of tags.
    pub tags: u64,
    /// The number of shots with at least one tag.
    pub shots: u64,
    /// The frequency resolution, which is one over the length of a segment.
    pub resolution_hz: f64,
    /// The frequency of the highest peak, interpolated between the points.
    pub peak_hz: Option<f64>,
    /// The power of the highest point.
    pub peak_power: Option<f64>,
    /// The chance that noise would give a peak as high as the highest, anywhere in the range.
    pub chance: Option<f64>,
    /// The frequency of each point.
    pub frequency_hz: Vec<f64>,
    /// The power at each point, in units of the shot noise.
    pub power: Vec<f64>,
    /// Caveats about the spectrum, one sentence each.
    #[serde(skip)]
    pub notes: Vec<String>,
}

/// Cuts every shot into equal segments, measured in samples.
struct Segments {
    first: i64,
    samples_per_ps: f64,
    count: f64,
    length: f64,
}

impl Segments {
    fn new(extent: Extent, rate: f64, longest: f64) -> Self {
        let span = (extent.last - extent.first) as f64 * rate / 1e12;
        let count = (span / longest).ceil();
        Self { first: extent.first, samples_per_ps: rate / 1e12, count, length: span / count }
    }

    /// Hands out each tag with whether it is the first of its segment, its time, and its position
    /// there. Gives the number of shots.
    fn walk(&self, tags: &Tags, mut each: impl FnMut(bool, i64, f64)) -> Result<u64, Diagnostic> {
        let (mut shots, mut latest) = (0, None);
        tags.in_order(|begins, times| {
            shots += u64::from(begins.is_some());
            for &time in times {
                let position = (time - self.first) as f64 * self.samples_per_ps;
                let segment = (position / self.length).floor().min(self.count - 1.0);
                let is_first = latest.replace((shots, segment)) != Some((shots, segment));
                each(is_first, time, (position - segment * self.length).clamp(0.0, self.length));
            }
            Ok(())
        })?;
        Ok(shots)
    }
}

/// Sums the power of segments.
struct Average {
    fft: Arc<dyn Fft<f64>>,
    samples: Vec<Complex64>,
    scratch: Vec<Complex64>,
    power: Vec<f64>,
    /// The number of tags in the present segment.
    tags: f64,
    /// The sum over all segments of the square of their number of tags.
    squares: f64,
    /// The sum over all tags of w (1 - w), where w is the share of a tag that goes to the later
    /// sample.
    sharing: f64,
}

impl Average {
    fn new(size: usize) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(size);
        let [samples, scratch] =
            [size, fft.get_inplace_scratch_len()].map(|length| vec![Complex64::ZERO; length]);
        Self {
            fft,
            samples,
            scratch,
            power: vec![0.0; size / 4 + 2],
            tags: 0.0,
            squares: 0.0,
            sharing: 0.0,
        }
    }

    fn add(&mut self, position: f64) {
        let (sample, share) = (position as usize, position.fract());
        self.samples[sample] += 1.0 - share;
        self.samples[sample + 1] += share;
        (self.tags, self.sharing) = (self.tags + 1.0, self.sharing + share * (1.0 - share));
    }

    /// Ends a segment of this many samples. Its mean is taken off, or it would leak into the range.
    fn close(&mut self, length: f64) {
        if self.tags == 0.0 {
            return;
        }
        let mean = self.tags / length;
        let tent = |x: f64| {
            if x < 0.0 {
                (1.0 + x.max(-1.0)).powi(2) / 2.0
            } else {
                1.0 - (1.0 - x.min(1.0)).powi(2) / 2.0
            }
        };
        for (index, sample) in self.samples.iter_mut().enumerate().take(length as usize + 2) {
            *sample -= mean * (tent(length - index as f64) - tent(-(index as f64)));
        }
        self.fft.process_with_scratch(&mut self.samples, &mut self.scratch);
        self.power.iter_mut().zip(&self.samples).for_each(|(sum, line)| *sum += line.norm_sqr());
        self.samples.fill(Complex64::ZERO);
        self.squares += std::mem::take(&mut self.tags).powi(2);
    }
}

impl Tags {
    /// Computes the spectrum up to `to`. With no resolution, a segment is a whole shot, or at most
    /// 32,768 periods of `to` if the shot is longer.
    pub fn spectrum(
        &self,
        from: Option<Frequency>,
        to: Frequency,
        resolution: Option<Frequency>,
    ) -> Result<Spectrum, Diagnostic> {
        self.check_unbinned("a spectrum")?;
        let nyquist = 0.5e12 / self.step as f64;
        let highest = if self.is_from_pulser { nyquist } else { 1e11 };
        if from.is_some_and(|from| from.0 < 0 || from >= to) || to.0 <= 0 || to.as_hz() > highest {
            return Err(Diagnostic::error(format!(
                "the range must rise, within 0 Hz to {}",
                Frequency::hz(highest as i64)
            )));
        }
        let rate = SAMPLES_PER_PERIOD * to.as_hz();
        let asked = resolution.map(|resolution| rate / resolution.as_hz());
        if asked.is_some_and(|samples| !(SAMPLES_PER_PERIOD..=MOST_SAMPLES).contains(&samples)) {
            return Err(Diagnostic::error(format!(
                "the resolution must be between a millionth of {to} and all of it"
            )));
        }
        let extent = match self.extent()? {
            Some(extent) if extent.last > extent.first => extent,
            few => {
                return Ok(Spectrum {
                    tags: few.map_or(0, |extent| extent.tags),
                    ..Spectrum::default()
                });
            }
        };
        let segments = Segments::new(extent, rate, asked.unwrap_or(USUAL_SAMPLES));
        // Padding to twice the length puts points on the flanks of every line.
        let (length, size) =
            (segments.length, (2 * segments.length as usize + 4).next_power_of_two());

        let (mut filled, mut steadiness) = (0.0, Steadiness::default());
        let shots = segments.walk(self, |begins, time, _| {
            steadiness.add(&[time], |time| time);
            filled += f64::from(begins);
        })?;
        if filled * size as f64 > MOST_WORK {
            return Err(Diagnostic::error(format!("that takes {filled} transforms of {size} samples, and the limit is {MOST_WORK:e} in all"))
                .help(Remedy::FewerFrequencies.to_string()));
        }

        let mut average = Average::new(size);
        segments.walk(self, |begins, _, position| {
            if begins {
                average.close(length);
            }
            average.add(position);
        })?;
        average.close(length);

        let (tags, spacing, resolution_hz) =
            (extent.tags as f64, rate / size as f64, rate / length);
        let power = |line: usize| {
            average.power[line]
                / (tags - 4.0 * average.sharing * (PI * line as f64 / size as f64).sin().powi(2))
        };
        let lowest = from.map_or(LOWEST_LINE * resolution_hz, Frequency::as_hz);
        let lines = ((lowest / spacing).ceil() as usize).max(1)..=size / 4;
        if lines.is_empty() {
            return Err(Diagnostic::error(format!(
                "the shots are too short for this range: they resolve {resolution_hz:.3e} Hz"
            ))
            .help(Remedy::WiderRange.to_string()));
        }
        let top = lines.clone().max_by(|a, b| power(*a).total_cmp(&power(*b))).unwrap_or(1);
        let [before, peak, after] = [top - 1, top, top + 1].map(power);
        let shift = if peak > before.max(after) {
            (after - before) / (2.0 * (2.0 * peak - before - after))
        } else {
            0.0
        };
        // The peak's power once more, from the times themselves, where nothing can fold in.
        let (mut exact, mut sum) = (0.0, Complex64::ZERO);
        segments.walk(self, |begins, _, position| {
            if begins {
                exact += std::mem::take(&mut sum).norm_sqr();
            }
            sum += Complex64::cis(2.0 * PI * top as f64 * position / size as f64);
        })?;
        let (averaged, tries) = (tags * tags / average.squares, lines.clone().count() as f64);
        let chance =
            Gamma::new(averaged, averaged).ok().map(|noise| (noise.sf(peak) * tries).min(1.0));
        let is_alias =
            chance < Some(1.0) && (exact + sum.norm_sqr()) / tags - 1.0 < 0.2 * (peak - 1.0);
        let notes = [
            self.note_on_shots(shots),
            is_alias.then(|| {
                format!(
                    "the peak is no line, but the alias of a strong one above the range; {}",
                    Remedy::OtherRange
                )
            }),
            steadiness.excess(self.step).map(|_| {
                format!(
                    "the mean rate is not steady over the shot, which makes peaks of its own; {}",
                    Remedy::PickGate
                )
            }),
            (to.as_hz() > nyquist).then(|| {
                format!(
                    "the times come in steps of {}, so lines above {} are mirror images",
                    pulser_model::Time(self.step),
                    Frequency::hz(nyquist as i64)
                )
            }),
        ];
        Ok(Spectrum {
            tags: extent.tags,
            shots,
            resolution_hz,
            peak_hz: Some((top as f64 + shift) * spacing),
            peak_power: Some(peak),
            chance,
            frequency_hz: lines.clone().map(|line| line as f64 * spacing).collect(),
            power: lines.map(power).collect(),
            notes: notes.into_iter().flatten().collect(),
        })
    }
}
