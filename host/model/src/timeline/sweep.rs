//! Follows a curve in frequency and power with a board's straight ramps.
//!
//! The curve is sampled, more densely where it bends. Then each ramp is made as long as it can be while it stays within
//! the tolerance at every sample, at the rate that the board will really have.

use super::builder::{Builder, Done};
use super::{Action, Scope};
use crate::source::Origin;
use crate::unit::limits::{check_limits, legacy_lacks};
use crate::unit::{DdsChannel, Kind};
use crate::{
    AmplitudeRate, Diagnostic, Frequency, FrequencyRate, Phase, Power, Time, Tone, cancel,
};
use pulser_protocol::entry::{CAPACITY, Rate};
use pulser_protocol::timing::CHANGE_SPACING_PS;

/// A sweep is first cut into this many parts, and each of those is sampled in its middle too.
const FIRST_PARTS: i64 = 1024;
const MOST_SAMPLES: usize = 200_000;
/// The tolerance of the frequency, if none is given, as a share of the range that it covers.
const SHARE_OF_THE_RANGE: f64 = 1e-4;
/// The tolerance of the power in dB, if none is given.
const USUAL_DB: f64 = 0.05;
/// A part is halved while its middle is off its chord by this share of the tolerance. So the curve is within a quarter
/// of that between two samples.
const BEND: f64 = 1.0 / 16.0;
/// A board's frequency and its gain follow a ramp this much later at most, since they move in steps.
const LAGS: [Time; 2] = [Time::ns(256), Time::ns(64)];
/// The rate that a step of 1 stands for, in hertz and in gain codes a second.
const PER_STEP: [f64; 2] = [Rate::HERTZ_PER_SECOND, Rate::CODES_PER_SECOND];

/// How closely a sweep follows its curve, and the phase offset that it has.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SweepOptions {
    /// The most by which the frequency may be off. With `None` it is 0.01% of the range that the sweep covers, or as
    /// close as a board can follow.
    pub frequency_tolerance: Option<Frequency>,
    /// The most by which the power may be off, in dB. With `None` it is 0.05 dB, or as close as a board can follow.
    pub amplitude_tolerance: Option<f64>,
    /// The phase offset.
    pub phase: Phase,
}

#[derive(Clone, Copy)]
struct Sample {
    time: Time,
    tone: Tone,
    /// The frequency in hertz and the gain's code, in which a board's ramps are straight.
    values: [f64; 2],
    /// The most by which the ramps may be off those values.
    tolerances: [f64; 2],
}

/// One quantity's ramp from one sample to another.
struct Leg {
    from: f64,
    distance: f64,
    rate: Option<Rate>,
    /// The share of the time after which it arrives.
    arrives: f64,
}

impl Leg {
    fn new(from: &Sample, to: &Sample, quantity: usize) -> Self {
        // A gain is a whole code.
        let [start, end] =
            [from, to].map(|own| if quantity == 0 { own.values[0] } else { own.values[1].round() });
        let needed =
            (end - start).abs() / PER_STEP[quantity] / Rate::sure_seconds((to.time - from.time).0);
        let rate = Rate::at_least(needed).filter(|rate| needed > 0.0 && *rate != Rate::FASTEST);
        Self {
            from: start,
            distance: end - start,
            rate,
            arrives: rate.map_or(0.0, |rate| needed / rate.step()),
        }
    }

    /// The value after this share of the time.
    fn at(&self, share: f64) -> f64 {
        self.from + self.distance * if share >= self.arrives { 1.0 } else { share / self.arrives }
    }

    /// The most by which it is ahead of a straight line, because its rate is rounded up.
    fn lead(&self) -> f64 {
        self.distance.abs() * (1.0 - self.arrives)
    }
}

fn share_of_the_way(from: &Sample, to: &Sample, time: Time) -> f64 {
    (time - from.time).0 as f64 / (to.time - from.time).0 as f64
}

/// The tones that follow a curve, each with its length.
pub struct Sweep {
    tones: Vec<(Time, Tone)>,
    /// The first time near which the curve is too quick for the tolerance.
    too_quick: Option<Time>,
    /// Each tolerance that was asked for in vain, as its option and the least value that a board can keep to.
    out_of_reach: Vec<String>,
}

struct Fitter<'a, F> {
    channel: &'a DdsChannel,
    curve: F,
    grid: Time,
    /// The least length of a ramp.
    shortest: Time,
    samples: Vec<Sample>,
    too_quick: Option<Time>,
}

impl<F: FnMut(Time) -> Result<Tone, Diagnostic>> Fitter<'_, F> {
    fn sample(&mut self, time: Time) -> Result<Sample, Diagnostic> {
        cancel::check_now_and_then()?;
        let tone =
            (self.curve)(time).and_then(|tone| check_limits(self.channel, &tone).and(Ok(tone)));
        let tone = tone.map_err(|error| error.note(format!("{time} into the sweep")))?;
        Ok(Sample {
            time,
            tone,
            values: [tone.frequency.as_hz(), self.channel.gain_code(tone.amplitude)],
            tolerances: [0.0; 2],
        })
    }

    /// Adds the samples after `from` up to `to`. `bend` is how far off its chord the part was that these halve, in
    /// tolerances.
    fn refine(&mut self, from: Sample, to: Sample, bend: f64) -> Done {
        let half = Time((to.time - from.time).0 / 2 / self.grid.0 * self.grid.0);
        let is_ahead =
            |quantity: usize| Leg::new(&from, &to, quantity).lead() > to.tolerances[quantity] / 2.0;
        if half < self.shortest || (bend <= BEND && !is_ahead(0) && !is_ahead(1)) {
            if bend.is_finite() && bend > 4.0 {
                self.too_quick.get_or_insert(from.time);
            }
            self.samples.push(to);
            return if self.samples.len() > MOST_SAMPLES { Err(too_many_ramps()) } else { Ok(()) };
        }
        let middle = Sample { tolerances: to.tolerances, ..self.sample(from.time + half)? };
        let off_chord = |quantity: usize| {
            let [start, own, end] = [from, middle, to].map(|sample| sample.values[quantity]);
            (start + (end - start) * share_of_the_way(&from, &to, middle.time) - own).abs()
                / to.tolerances[quantity]
        };
        let bend = off_chord(0).max(off_chord(1));
        self.refine(from, middle, bend)?;
        self.refine(middle, to, bend)
    }

    /// Whether one ramp keeps within the tolerance from the first of these samples to the last.
    fn fits(&self, samples: &[Sample]) -> bool {
        let (from, to) = (&samples[0], &samples[samples.len() - 1]);
        (0..2).all(|quantity| {
            let leg = Leg::new(from, to, quantity);
            samples[1..].iter().all(|own| {
                let error = leg.at(share_of_the_way(from, to, own.time)) - own.values[quantity];
                error.abs().max(leg.lead()) <= own.tolerances[quantity] * (1.0 - BEND / 4.0)
            })
        })
    }

    /// The number of these samples, after the first, that the next ramp can cover.
    fn reach(&self, samples: &[Sample]) -> usize {
        let (mut good, mut bad) = (1, samples.len());
        while good + 1 < bad {
            let tried = (2 * good).min(good.midpoint(bad));
            *if self.fits(&samples[..=tried]) { &mut good } else { &mut bad } = tried;
        }
        good
    }

    fn tone(&self, from: &Sample, to: &Sample) -> Tone {
        // The rate is nudged up, so that rounding cannot take the slowest out of range.
        let rate = |quantity: usize| {
            Leg::new(from, to, quantity)
                .rate
                .map(|rate| rate.step() * PER_STEP[quantity] * (1.0 + 1e-9))
        };
        Tone {
            frequency_ramp: rate(0).map(FrequencyRate),
            amplitude_ramp: rate(1).map(|codes| AmplitudeRate(codes * self.channel.db_per_code())),
            ..to.tone
        }
    }
}

/// Gives each sample but the first its share of the `wanted` tolerance of a quantity. What the curve moves while a
/// board is `behind` takes up to half, and where that is too little, the tolerance widens. Returns the widest.
fn share_out(samples: &mut [Sample], quantity: usize, wanted: f64, behind: Time) -> f64 {
    let slope = |[from, to]: &[Sample; 2]| {
        (to.values[quantity] - from.values[quantity]).abs() / (to.time - from.time).0 as f64
    };
    let (slopes, mut widest) = (Vec::from_iter(samples.array_windows().map(slope)), wanted);
    for (part, sample) in samples[1..].iter_mut().enumerate() {
        // A part that is steeper than those beside it may hold a jump, which has a warning of its own.
        let beside = [part.wrapping_sub(1), part + 1].into_iter().filter_map(|at| slopes.get(at));
        let slope =
            beside.copied().reduce(f64::max).map_or(slopes[part], |most| most.min(slopes[part]));
        let lag = slope * behind.0 as f64;
        widest = widest.max(2.0 * lag);
        sample.tolerances[quantity] = (wanted - lag).max(lag);
    }
    widest
}

/// Rounds a number up to two digits.
fn rounded_up(number: f64) -> f64 {
    let exponent = libm::log10(number).floor() - 1.0;
    let digits = (number / libm::pow(10.0, exponent)).ceil();
    format!("{digits}e{exponent}").parse().unwrap_or(number)
}

fn too_many_ramps() -> Diagnostic {
    Diagnostic::error(format!("this sweep needs more than the {CAPACITY} ramps that a board holds"))
        .help("allow it a larger `frequency_tolerance` or `amplitude_tolerance`")
}

impl Sweep {
    /// Finds the ramps for a curve, which gives the frequency and the power at each time since the start.
    pub fn fit(
        (channel, grid): (&DdsChannel, Time),
        time: Time,
        mut curve: impl FnMut(Time) -> Result<(Frequency, Power), Diagnostic>,
        options: SweepOptions,
    ) -> Result<Self, Diagnostic> {
        // A start between two ticks can take one off a length.
        let shortest = Time(CHANGE_SPACING_PS.next_multiple_of(grid.0 as u64) as i64) + grid;
        let db = options.amplitude_tolerance.unwrap_or(USUAL_DB);
        if time < shortest + shortest || time > Time::MAX {
            return Err(Diagnostic::error(format!("a sweep cannot last {time}"))
                .help(format!("make it at least {} long", shortest + shortest)));
        } else if db.is_nan() || db < 2.0 * channel.db_per_code() {
            return Err(Diagnostic::error(format!("a board cannot keep its power within {db} dB"))
                .help(format!(
                    "allow at least {:.4} dB, two steps of its gain",
                    2.0 * channel.db_per_code() + 5e-5
                )));
        } else if options.frequency_tolerance.is_some_and(|hertz| hertz.0 <= 0) {
            return Err(Diagnostic::error("a tolerance must be above 0"));
        }
        let curve = |time| {
            curve(time).map(|(frequency, power)| Tone {
                is_swept: true,
                ..Tone::new(frequency, power).phase(options.phase)
            })
        };
        let mut fitter =
            Fitter { channel, curve, grid, shortest, samples: vec![], too_quick: None };

        // The board first jumps to the start, and can take its first ramp only after that.
        let (start, ticks) =
            (Sample { time: shortest, ..fitter.sample(Time::ZERO)? }, (time - shortest).0 / grid.0);
        let parts = (ticks / (shortest.0 / grid.0)).min(FIRST_PARTS);
        let times =
            (0..parts).map(|part| shortest + Time(ticks * part / parts * grid.0)).chain([time]);
        let mut ends = times.map(|time| fitter.sample(time)).collect::<Result<Vec<_>, _>>()?;
        let [low, high] = [f64::min, f64::max]
            .map(|pick| ends.iter().map(|own| own.values[0]).fold(start.values[0], pick));
        let hertz = options
            .frequency_tolerance
            .map_or(((high - low) * SHARE_OF_THE_RANGE).max(1e-3), Frequency::as_hz);
        let wanted = [hertz, db / channel.db_per_code()];
        let kept = [0, 1].map(|own| share_out(&mut ends, own, wanted[own], shortest + LAGS[own]));
        let out_of_reach = [
            (options.frequency_tolerance.is_some() && kept[0] > wanted[0]).then(|| {
                format!("`frequency_tolerance = {}`", Frequency::from_hz(rounded_up(kept[0])))
            }),
            (options.amplitude_tolerance.is_some() && kept[1] > wanted[1]).then(|| {
                format!(
                    "`amplitude_tolerance = {} dB`",
                    rounded_up(kept[1] * channel.db_per_code())
                )
            }),
        ];
        let first = ends.remove(0);
        if (0..2).any(|own| (first.values[own] - start.values[own]).abs() > kept[own]) {
            fitter.too_quick = Some(Time::ZERO);
        }
        fitter.samples.push(first);
        ends.into_iter()
            .try_fold(first, |from, to| fitter.refine(from, to, f64::INFINITY).and(Ok(to)))?;

        let (mut tones, mut rest, mut from) =
            (vec![(shortest, start.tone)], &fitter.samples[..], &start);
        while rest.len() > 1 {
            rest = &rest[fitter.reach(rest)..];
            tones.push((rest[0].time - from.time, fitter.tone(from, &rest[0])));
            from = &rest[0];
        }
        if tones.len() > CAPACITY {
            Err(too_many_ramps())
        } else {
            let out_of_reach = out_of_reach.into_iter().flatten().collect();
            Ok(Self { tones, too_quick: fitter.too_quick, out_of_reach })
        }
    }
}

impl<'a> Builder<'a> {
    /// Plays RF that follows a curve, and then turns it off. The curve gives the frequency and the power at each time
    /// since the start.
    ///
    /// ```
    /// # use pulser_model::{Builder, Frequency, Power, SweepOptions, Time, Unit};
    /// # let unit = Unit::default();
    /// # let mut shot = Builder::new(&unit);
    /// let evaporation = |t: Time| (Frequency::from_hz(1e6 + 29e6 * (-t.as_seconds() / 4.0).exp()), Power(-5.0));
    /// shot.sweep("dds0", Time::ms(12_000), evaporation, SweepOptions::default())?;
    /// # Ok::<(), pulser_model::Diagnostic>(())
    /// ```
    #[track_caller]
    pub fn sweep(
        &mut self,
        dds: &str,
        time: Time,
        mut curve: impl FnMut(Time) -> (Frequency, Power),
        options: SweepOptions,
    ) -> Done {
        self.with_caller_origin(|builder, origin| {
            let board = builder.channel(Kind::Dds, dds)?;
            if time == Time::ZERO {
                return Ok(());
            }
            let sweep =
                Sweep::fit(builder.to_sweep(board)?, time, |time| Ok(curve(time)), options)?;
            builder.add_sweep(origin, board, sweep)
        })
    }

    /// The channel and the grid that a sweep on this board is fitted for.
    #[doc(hidden)]
    pub fn to_sweep(&self, board: u8) -> Result<(&'a DdsChannel, Time), Diagnostic> {
        if self.unit.is_legacy() {
            Err(legacy_lacks("`sweep`"))
        } else {
            Ok((&self.unit.dds[usize::from(board)], self.grid))
        }
    }

    #[doc(hidden)]
    pub fn add_sweep(&mut self, origin: Origin, board: u8, sweep: Sweep) -> Done {
        if let Some(time) = sweep.too_quick {
            self.warn("sweep", origin, || {
                Diagnostic::warning(format!(
                    "{time} into this sweep, its curve jumps or bends too quickly for the tolerance"
                ))
                .help("end the sweep at a jump, and begin another")
            });
        }
        if !sweep.out_of_reach.is_empty() {
            self.warn("tolerance", origin, || {
                Diagnostic::warning("a board cannot follow this sweep within its tolerance")
                    .note("it holds its first value for 0.4 us, and moves in steps of 256 ns in frequency and 64 ns in power")
                    .help(format!("make the sweep slower, or allow what it keeps to: {}", sweep.out_of_reach.join(" and ")))
            });
        }
        self.open(Scope::Sequential)?;
        let filled = sweep.tones.into_iter().try_for_each(|(length, tone)| {
            let tone = Some(self.keep_tone(tone)?);
            self.span(origin, length, Action::Tone { board, tone })
        });
        filled.and(self.close(origin))
    }
}
