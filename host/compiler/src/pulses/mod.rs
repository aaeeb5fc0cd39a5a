//! A sequence as the original's scripts build it: pulses at absolute times, in `f64`.
//!
//! It keeps the original's rounding and its meaning of off, on either target. An RF channel plays
//! its idle tone up to its first pulse, and is off between and after its pulses.

mod readable;
mod timeline;

pub use readable::Readable;

use crate::program::legacy_word::Word;
use pulser_model::source::{Source, Span};
use pulser_model::unit::Role;
use pulser_model::unit::limits::{check_limits, within};
use pulser_model::{AmplitudeRate, Diagnostic, Frequency, FrequencyRate, Power, Time, Tone, Unit};
use pulser_protocol::legacy::{AMPLITUDE_RAMPS, FREQUENCY_RAMPS};
use serde_json::json;
use std::fmt::Write;
use std::ops::Range;

/// The most pulses in a sequence.
const MOST_PULSES: usize = 100_000;

/// A TTL pulse: the channel's name, and the start and the duration in seconds.
pub type TtlPulse = (String, f64, f64);

/// The fields of the original's Add DDS Pulses.
#[derive(Clone, Debug, Default)]
pub struct DdsPulse {
    /// The channel's name.
    pub channel: String,
    /// The pulse's start, in seconds.
    pub start: f64,
    /// The pulse's duration, in seconds.
    pub duration: f64,
    /// The frequency in MHz. A frequency of 0 means off.
    pub megahertz: f64,
    /// The power in dBm. The power at the channel's lowest gain means off.
    pub dbm: f64,
    /// The phase offset, in degrees.
    pub degrees: f64,
    /// The rate of the frequency ramp, in MHz/ms. A rate of 0 means a jump.
    pub megahertz_per_ms: f64,
    /// The rate of the amplitude ramp, in dB/ms. The pulse also fades out at this rate after its end. A
    /// rate of 0 means a jump.
    pub db_per_ms: f64,
}

#[derive(Clone, Debug)]
struct Pulse<T> {
    channel: u8,
    /// The pulse's start and end, on the grid.
    time: Range<Time>,
    /// The pulse's start and end as written, to the nanosecond.
    written: Range<Time>,
    span: Span,
    what: T,
}

/// A sequence as the original's scripts build it: TTL and DDS pulses at absolute times. An RF
/// channel plays its idle tone up to its first pulse, and is off between and after its pulses.
#[derive(Clone, Debug, Default)]
pub struct Pulses {
    ttl: Vec<Pulse<()>>,
    dds: Vec<Pulse<Tone>>,
    length: Time,
    warnings: Vec<(Span, String)>,
    /// A line for each pulse that was added by a call, for errors to point at.
    listing: String,
    /// The pulses as the calls gave them.
    given: (Vec<TtlPulse>, Vec<DdsPulse>),
}

/// Rounds a time to the nanosecond as the original does, and refuses one outside the unit's range.
fn nanoseconds(unit: &Unit, seconds: f64, what: &str) -> Result<Time, Diagnostic> {
    let longest = unit.conventions().longest_sequence;
    let digits = (seconds.abs() <= Time::MAX.as_seconds()).then(|| format!("{seconds:.9}"));
    let time = digits.and_then(|digits| digits.replace('.', "").parse().ok()).map(Time::ns);
    time.filter(|time| (Time::ZERO..=longest).contains(time)).ok_or_else(|| {
        Diagnostic::error(format!("the {what} of {seconds:?} s is outside 0 s to {longest}"))
    })
}

fn finite(value: f64, what: &str) -> Result<f64, Diagnostic> {
    match value.is_finite() {
        true => Ok(value),
        false => Err(Diagnostic::error(format!("the {what} is {value}, and not a number"))),
    }
}

/// The tone that the original plays for these values, which must be within the channel's limits.
pub fn script_tone(unit: &Unit, board: u8, megahertz: f64, dbm: f64) -> Result<Tone, Diagnostic> {
    let channel = &unit.dds[usize::from(board)];
    let frequency = Frequency::from_megahertz(finite(megahertz, "frequency")?)?;
    let tone = Tone::new(frequency, Power(finite(dbm, "amplitude")?));
    let dark = Word::is_dark_at(channel, tone.amplitude);
    // The off amplitude is always allowed, also where the lower limit lies above it.
    match dark && tone.amplitude >= *channel.gain_range.start() {
        true => within(channel, "frequency", frequency, &channel.frequency)?,
        false => check_limits(channel, &tone)?,
    }
    Ok(Tone { dark, ..tone })
}

impl Pulses {
    /// Adds all of these TTL pulses, or none if one is refused.
    pub fn add_ttl(&mut self, unit: &Unit, pulses: &[TtlPulse]) -> Result<(), Diagnostic> {
        self.add_all(
            pulses,
            |(name, start, duration)| {
                format!("TTL {name:.100} from {start:?} s for {duration:?} s")
            },
            |all, (name, start, duration), span| {
                all.push_ttl(unit, unit.script_line(name)?, *start, *duration, span)
            },
        )?;
        self.given.0.extend_from_slice(pulses);
        Ok(())
    }

    /// Adds all of these DDS pulses, or none if one is refused.
    pub fn add_dds(&mut self, unit: &Unit, pulses: &[DdsPulse]) -> Result<(), Diagnostic> {
        self.add_all(
            pulses,
            |DdsPulse { channel, start, duration, megahertz, dbm, .. }| {
                format!("DDS {channel:.100} from {start:?} s for {duration:?} s, {megahertz:?} MHz, {dbm:?} dBm")
            },
            |all, pulse, span| all.push_dds(unit, unit.dds_board(&pulse.channel)?, pulse, span),
        )?;
        self.given.1.extend_from_slice(pulses);
        Ok(())
    }

    /// Makes the sequence last at least until this time.
    pub fn extend(&mut self, unit: &Unit, seconds: f64) -> Result<(), Diagnostic> {
        self.length = self.length.max(nanoseconds(unit, seconds, "length")?.on_grid(unit.grid));
        Ok(())
    }

    /// Whether there is a DDS pulse.
    pub fn has_rf(&self) -> bool {
        !self.dds.is_empty()
    }

    /// The text of a pulse list that plays the same on this unit.
    pub fn to_pulse_list(&self, unit: &Unit) -> String {
        let ttl =
            self.given.0.iter().map(|(name, start, duration)| {
                json!([unit.script_line(name).ok(), start, duration])
            });
        let dds = self.given.1.iter().map(|own| {
            json!([
                own.channel,
                own.start,
                own.duration,
                own.megahertz,
                own.dbm,
                own.degrees,
                own.megahertz_per_ms,
                own.db_per_ms
            ])
        });
        let [ttl, dds] = [serde_json::Value::from_iter(ttl), dds.collect()];
        json!({ "as_script": true, "ttl": ttl, "dds": dds, "length_s": self.length.as_seconds() })
            .to_string()
    }

    fn source(&self) -> Source {
        Source { name: "pulses".into(), text: self.listing.as_str().into() }
    }

    fn add_all<P>(
        &mut self,
        pulses: &[P],
        describe: impl Fn(&P) -> String,
        push: impl Fn(&mut Self, &P, Span) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        if self.listing.len() > MOST_PULSES * 1000
            || self.ttl.len() + self.dds.len() + pulses.len() > MOST_PULSES
        {
            return Err(Diagnostic::error(format!(
                "a sequence may have at most {MOST_PULSES} pulses"
            )));
        }
        let before = (self.ttl.len(), self.dds.len(), self.warnings.len(), self.listing.len());
        for pulse in pulses {
            let start = self.listing.len();
            let _ = writeln!(self.listing, "{}", describe(pulse).replace('\n', " "));
            let line = start..self.listing.len() - 1;
            let span = Span { file: 0, start: line.start as u32, end: line.end as u32 };
            if let Err(error) = push(self, pulse, span) {
                let error = error.at([self.source().place(line, "")]);
                self.ttl.truncate(before.0);
                self.dds.truncate(before.1);
                self.warnings.truncate(before.2);
                self.listing.truncate(before.3);
                return Err(error);
            }
        }
        Ok(())
    }

    /// Adds a TTL pulse. The original rounds the start and the duration, so a pulse's length does not
    /// depend on its start.
    pub(crate) fn push_ttl(
        &mut self,
        unit: &Unit,
        line: u8,
        start: f64,
        duration: f64,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let written =
            nanoseconds(unit, start, "start")?..nanoseconds(unit, start + duration, "end")?;
        let length = nanoseconds(unit, duration, "duration")?;
        if length < unit.grid {
            return Err(Diagnostic::error(format!(
                "a pulse of {length} is shorter than the {} grid",
                unit.grid
            )));
        }
        let mut own = [Role::Step, Role::Rewind].into_iter().map(Role::original);
        if let Some((name, _)) = own.find(|(name, _)| unit.ttl_line(name) == Ok(line)) {
            return Err(Diagnostic::error(format!("a script cannot step the boards by `{name}`"))
                .help("add a DDS pulse for each change; the steps follow from those"));
        }
        let start = written.start.on_grid(unit.grid);
        let time = start..Time(start.0 + length.on_grid(unit.grid).0);
        self.ttl.push(Pulse { channel: line, time, written, span, what: () });
        Ok(())
    }

    /// Adds a DDS pulse. The original rounds its start and its end.
    pub(crate) fn push_dds(
        &mut self,
        unit: &Unit,
        board: u8,
        pulse: &DdsPulse,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let mut tone = match pulse.megahertz == 0.0
            || (pulse.dbm == 0.0 && unit.conventions().zero_dbm_is_off)
        {
            true => {
                Tone { dark: true, ..Tone::new(Frequency::hz(0), *unit.gain_range(board).start()) }
            }
            false => script_tone(unit, board, pulse.megahertz, pulse.dbm)?,
        };
        let written = nanoseconds(unit, pulse.start, "start")?
            ..nanoseconds(unit, pulse.start + pulse.duration, "end")?;
        let length = nanoseconds(unit, pulse.duration, "duration")?;
        let time = written.start.on_grid(unit.grid)..written.end.on_grid(unit.grid);
        if pulse.duration == 0.0 || (time.is_empty() && length == Time::ZERO) {
            return Ok(());
        } else if time.is_empty() {
            return Err(pulser_model::timeline::erased(length, unit));
        }
        tone.phase = Word::phase_of(finite(pulse.degrees, "phase")?);
        let rate = self.ramp(pulse.megahertz_per_ms, FREQUENCY_RAMPS, "MHz/ms", span)?;
        tone.frequency_ramp = rate.map(|rate| FrequencyRate(rate * 1e9));
        let rate = self.ramp(pulse.db_per_ms, AMPLITUDE_RAMPS, "dB/ms", span)?;
        tone.amplitude_ramp = rate.map(|rate| AmplitudeRate(rate * 1e3));
        self.dds.push(Pulse { channel: board, time, written, span, what: tone });
        Ok(())
    }

    /// Limits a ramp's rate as the original does, but with a warning: too fast is clamped, and too slow
    /// is a jump.
    fn ramp(
        &mut self,
        rate: f64,
        [slowest, fastest]: [f64; 2],
        unit: &str,
        span: Span,
    ) -> Result<Option<f64>, Diagnostic> {
        if finite(rate, "ramp")? > fastest {
            self.warnings
                .push((span, format!("the ramp of {rate} {unit} is clamped to {fastest} {unit}")));
        } else if rate < slowest && rate != 0.0 {
            self.warnings.push((
                span,
                format!("the ramp of {rate} {unit} is below {slowest} {unit}, and is a jump"),
            ));
        }
        Ok((rate >= slowest).then_some(rate.min(fastest)))
    }
}

/// Sorts pulses by channel, and each channel's pulses by their starts. Identical pulses are one.
fn by_channel<T: Clone + PartialEq>(pulses: &[Pulse<T>]) -> Vec<Pulse<T>> {
    let mut sorted = pulses.to_vec();
    sorted.sort_by_key(|pulse| (pulse.channel, pulse.written.start));
    sorted.dedup_by(|a, b| (a.channel, &a.written, &a.what) == (b.channel, &b.written, &b.what));
    sorted
}
