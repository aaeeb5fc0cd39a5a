//! Shaped pulses, and the envelopes that they follow.

use super::Action;
use super::builder::{Builder, Done};
use crate::Tone;
use crate::source::Origin;
use crate::unit::Kind;

use crate::table::Table;
use crate::tone::Envelope;
use crate::{Diagnostic, Time};
use pulser_protocol::shape::{SHORTEST_RISE, SUSTAIN, WAVE_CAPACITY};
use pulser_protocol::timing::DDS_CYCLE_PS;
use std::f64::consts::PI;
use std::path::Path;
use std::sync::Arc;

const SHORTEST: Time = Time((SHORTEST_RISE * DDS_CYCLE_PS) as i64);
/// The longest rise. In a longer one, rounding the step could move the end by a cycle.
const LONGEST: Time = Time::ms(8);
const LONGEST_PULSE: Time =
    Time::ms((SUSTAIN.max() * DDS_CYCLE_PS / 1_000_000_000_000 * 1000) as i64);
/// The tolerance on a sample's range. Window functions in floating point miss 0 and 1 by less than this.
const NOISE: f64 = 1e-6;
/// The Gaussian's rise is this many standard deviations.
const SIGMAS: f64 = 3.0;
/// A shaped pulse that is nearer than this to the lowest gain, in dB, has a noticeable step at each
/// end.
const LEAST_RANGE: f64 = 20.0;

/// The rise of an RF field, as a fraction of the pulse's amplitude.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// The first half of a Blackman window.
    Blackman,
    /// The first half of a Hann window.
    Hann,
    /// A Gaussian that starts three standard deviations before its peak, at 1.1%.
    Gaussian,
    /// A straight line from 0.
    Linear,
    /// The user's own samples, from [`Shape::from_samples`] or [`Shape::read`].
    Samples(Samples),
}

/// Evenly spaced samples of an RF field, each from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Samples {
    #[doc(hidden)]
    pub name: String,
    #[doc(hidden)]
    pub fields: Arc<[f64]>,
}

fn check_count(count: usize) -> Done {
    let error = Diagnostic::error(format!(
        "a shape needs 2 to {WAVE_CAPACITY} samples, and this has {count}"
    ));
    match count {
        2..=WAVE_CAPACITY => Ok(()),
        ..2 => Err(error.help("give the rise, from its start to its top")),
        _ => Err(error
            .note("a board's waveform table holds no more")
            .help("resample it; the board interpolates")),
    }
}

fn check_field(field: f64) -> Done {
    if (-NOISE..=1.0 + NOISE).contains(&field) {
        return Ok(());
    }
    Err(Diagnostic::error(format!("a sample cannot be {field}"))
        .help("samples are 0 to 1, as fractions of the field at the pulse's amplitude"))
}

impl Shape {
    #[doc(hidden)]
    pub const NAMED: [(&str, Self); 4] = [
        ("blackman", Self::Blackman),
        ("hann", Self::Hann),
        ("gaussian", Self::Gaussian),
        ("linear", Self::Linear),
    ];

    /// Makes a shape from 2 to 1,024 evenly spaced fields, each 0 to 1. The pulse holds the last.
    pub fn from_samples(name: &str, fields: &[f64]) -> Result<Self, Diagnostic> {
        check_count(fields.len())?;
        fields.iter().copied().try_for_each(check_field)?;
        let fields = fields.iter().map(|field| field.clamp(0.0, 1.0)).collect();
        Ok(Self::Samples(Samples { name: name.to_owned(), fields }))
    }

    /// Reads a shape from a `.npy` file or a text table. The file has one column, one row, or a
    /// column of evenly spaced times and one of fields.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::of_table(&Table::open_small(path, true)?)
    }

    #[doc(hidden)]
    pub fn of_table(table: &Table) -> Result<Self, Diagnostic> {
        let (columns, in_file) =
            (table.names.len(), |error: Diagnostic| error.note(format!("in {}", table.file)));
        let is_row = table.rows == 1;
        check_count(if is_row { columns } else { table.rows as usize }).map_err(in_file)?;
        if table.data_columns().len() > 2 && !is_row {
            let error = Diagnostic::error(format!("{} has {columns} columns", table.file));
            return Err(error.help("keep the fields, and at most their times before them"));
        }
        let cells = table.columns()?;
        let has_times = columns > 1 && !is_row;
        let [time, field] = if has_times {
            table.pair(&["t", "time"], &["field", "amplitude", "envelope"])
        } else {
            [0, 0]
        };
        let place = |index: usize| if is_row { (0, index) } else { (index, field) };
        let fields =
            (0..if is_row { columns } else { cells[0].len() }).map(place).map(|(row, column)| {
                let field = cells[column][row];
                check_field(field)
                    .map(|()| field)
                    .map_err(|error| table.point_at_cell(error, row as u64, column))
            });
        let fields: Vec<f64> = fields.collect::<Result<_, _>>()?;
        if has_times {
            let times = &cells[time];
            let step = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
            let is_even =
                |row: &usize| (times[*row] - times[0] - *row as f64 * step).abs() < 0.1 * step;
            if let Some(row) = (0..times.len()).find(|row| !is_even(row)) {
                let error = Diagnostic::error("this column must be times that rise evenly")
                    .note("if this is one column with decimal commas, write it with points");
                return Err(table.point_at_cell(error, row as u64, time));
            }
        }
        let name = Path::new(&table.file).file_name().unwrap_or_default();
        Self::from_samples(&name.to_string_lossy(), &fields)
    }

    /// The field after this part of the rise, from 0 to 1.
    pub fn field(&self, part: f64) -> f64 {
        let part = part.clamp(0.0, 1.0);
        let cosine = |harmonic: f64| (harmonic * PI * part).cos();
        match self {
            Self::Blackman => (0.42 - 0.5 * cosine(1.0) + 0.08 * cosine(2.0)).max(0.0),
            Self::Hann => 0.5 - 0.5 * cosine(1.0),
            Self::Gaussian => (-(SIGMAS * (1.0 - part)).powi(2) / 2.0).exp(),
            Self::Linear => part,
            Self::Samples(samples) => {
                interpolate(&samples.fields, part * (samples.fields.len() - 1) as f64)
            }
        }
    }

    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Samples(samples) => &samples.name,
            _ => Self::NAMED
                .iter()
                .position(|(_, shape)| shape == self)
                .map_or("", |index| Self::NAMED[index].0),
        }
    }
}

/// Interpolates linearly between two or more samples, at the fractional index `place`.
pub fn interpolate<T: Copy + Into<f64>>(samples: &[T], place: f64) -> f64 {
    let index = (place as usize).min(samples.len() - 2);
    let [near, far] = [index, index + 1].map(|index| samples[index].into());
    near + (far - near) * (place - index as f64)
}

impl Builder<'_> {
    /// Plays RF that rises for `rise`, holds, and falls as it rose, in `time` in all. With no rise
    /// given it does not hold.
    #[track_caller]
    pub fn shaped(
        &mut self,
        dds: &str,
        time: Time,
        tone: Tone,
        shape: &Shape,
        rise: Option<Time>,
    ) -> Done {
        self.with_caller_origin(|builder, origin| {
            let board = builder.channel(Kind::Dds, dds)?;
            builder.add_shaped(origin, board, time, tone, (shape, rise))
        })
    }

    #[doc(hidden)]
    pub fn add_shaped(
        &mut self,
        origin: Origin,
        board: u8,
        time: Time,
        mut tone: Tone,
        (shape, rise): (&Shape, Option<Time>),
    ) -> Done {
        if self.unit.is_legacy() {
            return Err(crate::unit::limits::legacy_lacks("`shaped`"));
        } else if time <= Time::ZERO {
            return self.advance(time);
        } else if tone.ramps()[1] {
            return Err(Diagnostic::error("a shaped pulse cannot also have an `amplitude_ramp`"));
        } else if time > LONGEST_PULSE {
            return Err(Diagnostic::error(format!("a shaped pulse lasts at most {LONGEST_PULSE}")));
        }
        let rise = rise.unwrap_or(Time(time.0 / 2));
        if !(SHORTEST..=LONGEST).contains(&rise) {
            let way = if rise < SHORTEST {
                "`tone` has sharp edges"
            } else {
                "`amplitude_ramp` goes slower"
            };
            return Err(Diagnostic::error(format!("a shape cannot rise in {rise}"))
                .help(format!("give a `rise` of {SHORTEST} to {LONGEST}; {way}")));
        } else if 2 * rise.0 > time.0 + 2 {
            return Err(Diagnostic::error(format!(
                "a rise and a fall of {rise} each do not fit in {time}"
            ))
            .help(format!("make the `rise` at most {}, or the pulse longer", Time(time.0 / 2))));
        }
        self.warn_of_shape(origin, board, &tone, shape);
        let known = self.shapes.iter().position(|known| known == shape);
        tone.envelope = Some(Envelope { shape: known.unwrap_or(self.shapes.len()) as u32, rise });
        self.shapes.extend(known.is_none().then(|| shape.clone()));
        let tone = Some(self.keep_tone(tone)?);
        self.span(origin, time, Action::Tone { board, tone })
    }

    fn warn_of_shape(&mut self, origin: Origin, board: u8, tone: &Tone, shape: &Shape) {
        let channel = &self.unit.dds[usize::from(board)];
        let (floor, top) = (channel.lowest_power(), shape.field(1.0));
        let peak = if let Shape::Samples(samples) = shape {
            samples.fields.iter().copied().fold(0.0, f64::max)
        } else {
            1.0
        };
        let range = (tone.amplitude.0 + 20.0 * peak.log10() - floor.0).max(0.0);
        let warning = match shape {
            Shape::Samples(samples) if samples.fields.iter().any(|field| *field > 2.0 * top) => {
                Diagnostic::warning(format!(
                    "`{}` ends at {top:.2}, and the pulse holds that and then mirrors it",
                    samples.name
                ))
                .help("give the rise only, and not the whole pulse")
            }
            _ if range < LEAST_RANGE
                && tone.amplitude.0 + 20.0 * shape.field(0.0).log10() < floor.0 =>
            {
                Diagnostic::warning(format!(
                    "this shape begins and ends with a step, {range:.1} dB below its top"
                ))
                .note(format!("`{}` goes no lower than {floor} while it is on", channel.name))
                .help("play it stronger, with an attenuator after the board")
            }
            _ => return,
        };
        self.warn("shape", origin, || warning);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_windows_are_numpys() {
        // numpy.blackman(9)[:5], numpy.hanning(9)[:5], and exp(-x^2 / 2) from x = -3 to 0.
        for (shape, fields) in [
            (Shape::Blackman, [0.0, 0.066_446_6, 0.34, 0.773_553_4, 1.0]),
            (Shape::Hann, [0.0, 0.146_446_6, 0.5, 0.853_553_4, 1.0]),
            (Shape::Gaussian, [0.011_109_0, 0.079_559_5, 0.324_652_5, 0.754_839_6, 1.0]),
        ] {
            assert!(
                (0..5).all(|n| (shape.field(n as f64 / 4.0) - fields[n]).abs() < 1e-7),
                "{shape:?}"
            );
        }
    }
}
