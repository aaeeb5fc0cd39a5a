//! The marks of one lane: when a line is high, what RF plays, and what a device is given.

use crate::timeline::{Action, Event, Shape, Timeline};
use crate::tone::Fade;
use crate::unit::BusDevice;
use crate::{Frequency, Phase, PhaseMode, Power, Time, Tone};
use std::collections::BTreeSet;
use std::ops::Range;

/// The label of a sweep.
const SWEEP: &str = "sweep";

/// The RF during a mark.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RfMark {
    /// The frequency at the start of the mark, and the frequency that it goes to.
    pub frequency: [Frequency; 2],
    /// The time that the frequency takes to reach its target.
    pub frequency_ramp: Time,
    /// The amplitude at the start of the mark, and the amplitude that it goes to.
    pub amplitude: [Power; 2],
    /// The time that the amplitude takes to reach its target.
    pub amplitude_ramp: Time,
    /// The phase offset.
    pub phase: Phase,
}

/// A time in which a line is high, RF is on, or a gate is open.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mark {
    /// The mark's start and end, on the grid.
    pub time: Range<Time>,
    /// The RF that plays, if the mark is in an RF lane.
    pub rf: Option<RfMark>,
    /// The text that describes a pseudoclock, a write, a ramp, a shape or a phase mode.
    pub label: Option<String>,
    /// The shape and the rise time, if the mark is a shaped pulse.
    pub envelope: Option<(Shape, Time)>,
    /// The RF at the mark's start, at each corner of its ramps, and at its end. It goes straight between those.
    pub course: Vec<(Time, Frequency, Power)>,
}

impl Mark {
    pub(super) fn new(time: Range<Time>, rf: Option<RfMark>, label: Option<String>) -> Self {
        Self { time, rf, label, envelope: None, course: vec![] }
    }

    fn of_tone(time: Range<Time>, rf: Option<RfMark>, tone: &Tone, shapes: &[Shape]) -> Self {
        let envelope =
            tone.envelope.map(|envelope| (shapes[envelope.shape as usize].clone(), envelope.rise));
        let mode = PhaseMode::NAMED
            .into_iter()
            .skip(1)
            .find(|(_, mode)| *mode == tone.phase_mode)
            .map(|(name, _)| name);
        let words: Vec<&str> = envelope.iter().map(|(shape, _)| shape.name()).chain(mode).collect();
        let label = if tone.is_swept {
            Some(SWEEP.into())
        } else {
            (!words.is_empty()).then(|| words.join(", "))
        };
        Self { envelope, ..Self::new(time, rf, label) }
    }

    /// Works out the course of a mark whose end is known.
    fn trace_course(&mut self) {
        let Some(rf) = self.rf else { return };
        let length = self.time.end - self.time.start;
        let mut corners =
            vec![Time::ZERO, rf.frequency_ramp.min(length), rf.amplitude_ramp.min(length), length];
        corners.sort_unstable();
        corners.dedup();
        let point = |time| (self.time.start + time, rf.after(time).0, rf.after(time).1);
        self.course = corners.into_iter().map(point).collect();
    }

    /// Takes the next mark into this one, if both are ramps of one sweep.
    fn join(&mut self, next: &mut Self) -> bool {
        let ends =
            |mark: &Self| [mark.course.first(), mark.course.last()].map(|point| point.copied());
        let is_one_sweep =
            [&self.label, &next.label].iter().all(|label| label.as_deref() == Some(SWEEP))
                && ends(self)[1] == ends(next)[0];
        let (Some(rf), Some(last), true) = (&mut self.rf, next.rf, is_one_sweep) else {
            return false;
        };
        self.time.end = next.time.end;
        let length = self.time.end - self.time.start;
        (rf.frequency[1], rf.amplitude[1], rf.frequency_ramp, rf.amplitude_ramp) =
            (last.frequency[1], last.amplitude[1], length, length);
        self.course.append(&mut next.course);
        true
    }
}

impl RfMark {
    /// The frequency and the power that the mark's ramps have reached after this time.
    fn after(&self, time: Time) -> (Frequency, Power) {
        let part = |ramp: Time| if time >= ramp { 1.0 } else { time.0 as f64 / ramp.0 as f64 };
        let ([from, to], [low, high]) = (self.frequency, self.amplitude);
        let frequency = if time >= self.frequency_ramp {
            to
        } else {
            Frequency(from.0 + ((to.0 - from.0) as f64 * part(self.frequency_ramp)) as i128)
        };
        let power = Power(low.0 + (high.0 - low.0) * part(self.amplitude_ramp));
        (frequency, if time >= self.amplitude_ramp { high } else { power })
    }

    pub(super) fn of(tone: &Tone, frequency: Option<Frequency>, amplitude: Power) -> Self {
        let from = frequency.filter(|_| tone.ramps()[0]).unwrap_or(tone.frequency);
        let low = if tone.ramps()[1] { amplitude } else { tone.amplitude };
        let ramp = |quantity: usize, distance: f64, rate: Option<f64>| {
            let by_rate = rate.map(|rate| {
                Time::ns(((distance / rate).abs() * 1e9).round() as i64).min(Time::MAX)
            });
            by_rate.or(tone.ramp_times[quantity].filter(|_| distance != 0.0)).unwrap_or_default()
        };
        Self {
            frequency: [from, tone.frequency],
            frequency_ramp: ramp(
                0,
                Frequency(tone.frequency.0 - from.0).as_hz(),
                tone.frequency_ramp.map(|rate| rate.0),
            ),
            amplitude: [low, tone.amplitude],
            amplitude_ramp: ramp(
                1,
                tone.amplitude.0 - low.0,
                tone.amplitude_ramp.map(|rate| rate.0),
            ),
            phase: tone.phase,
        }
    }
}

/// Turns a lane's events into marks. `idle` is the mark that the shot starts with, and `floor` is the
/// power at the lowest gain.
pub(super) fn marks(
    mut changes: Vec<(Range<Time>, &Event)>,
    idle: Option<Mark>,
    floor: Power,
    end: Time,
    Timeline { shapes, tones, fades, .. }: &Timeline,
) -> Vec<Mark> {
    changes.sort_by_key(|(time, _)| time.start);
    let mut marks = Vec::from_iter(idle);
    for (time, Event { action, length, .. }) in changes {
        let is_gate = matches!(action, Action::Count { .. } | Action::Tag);
        let before = marks.last_mut().filter(|_| !is_gate).and_then(|last| {
            let is_on = last.time.end >= time.start;
            last.time.end = last.time.end.min(time.start);
            last.rf.map(|rf| (rf.after(Time(last.time.end.0 - last.time.start.0)), rf.phase, is_on))
        });
        let frequency = before.map(|((frequency, _), ..)| frequency);
        let lit = before.filter(|(.., is_on)| *is_on);
        let amplitude = lit.map_or(floor, |((_, amplitude), ..)| amplitude);
        let rf = |tone: &Tone| Some(RfMark::of(tone, frequency, amplitude));
        let of_tone = |time, tone: &Tone| Mark::of_tone(time, rf(tone), tone, shapes);
        marks.push(match (action, lit) {
            (Action::Level { high: true, .. }, _) => Mark::new(time.start..end, None, None),
            (Action::Set { tone, .. }, _) => of_tone(time.start..end, &tones[*tone]),
            (Action::Tone { tone: Some(tone), .. }, _) => of_tone(time, &tones[*tone]),
            (Action::Off { fade: Some(fade), .. }, Some(((frequency, _), phase, _))) => {
                let lowest = Tone::new(frequency, floor).phase(phase);
                let rf = rf(&match fades[*fade] {
                    Fade::Rate(rate) => lowest.amplitude_ramp(rate),
                    Fade::Time(time) => lowest.amplitude_ramp_time(time),
                });
                Mark::new(
                    time.start
                        ..end.min(Time(time.start.0 + rf.map_or(0, |rf| rf.amplitude_ramp.0))),
                    rf,
                    None,
                )
            }
            (Action::Pulse { .. } | Action::Count { .. } | Action::Tag, _) => {
                Mark::new(time, None, None)
            }
            (Action::Clock { half_period, .. }, _) => {
                let period = Time::ns(20 * i64::from(*half_period));
                Mark::new(time, None, Some(format!("{} × {period}", length.0 / period.0)))
            }
            _ => continue,
        });
    }
    marks.retain(|mark| !mark.time.is_empty());
    marks.iter_mut().for_each(Mark::trace_course);
    marks.dedup_by(|next, mark| mark.join(next));
    marks
}

/// The first and the last of some items, and between them the highest and the lowest if those go beyond both.
pub fn turning_points<T>(items: &[T], height: impl Fn(&T) -> f64) -> impl Iterator<Item = &T> {
    let last = items.len().saturating_sub(1);
    let furthest = |way: f64| {
        let beyond = |at: usize| way * height(&items[at]);
        let inner = (1..last).filter(|at| beyond(*at) > beyond(0).max(beyond(last)));
        inner.max_by(|a, b| beyond(*a).total_cmp(&beyond(*b)))
    };
    let places = [Some(0), furthest(1.0), furthest(-1.0), Some(last)].into_iter().flatten();
    BTreeSet::from_iter(places).into_iter().filter_map(|at| items.get(at))
}

/// Makes one mark for each write, or one for all the writes of a ramp. Also gives the voltage from each write on.
pub(super) fn writes(
    mut changes: Vec<(Range<Time>, &Event)>,
    device: &BusDevice,
) -> (Vec<Mark>, Vec<(Time, f64)>) {
    changes.sort_by_key(|(time, _)| time.start);
    let word = |event: &Event| if let Action::Write { word, .. } = event.action { word } else { 0 };
    let value = |event: &Event| device.shown(word(event));
    let mark = |writes: &[(Range<Time>, &Event)]| {
        let (first, last) = (&writes[0], &writes[writes.len() - 1]);
        let turns = turning_points(writes, |write| device.volts(word(write.1)).unwrap_or(0.0));
        let label = Vec::from_iter(turns.map(|write| value(write.1))).join(" → ");
        Mark::new(first.0.start..last.0.end, None, Some(label))
    };
    let voltages =
        changes.iter().filter_map(|(time, event)| Some((time.start, device.volts(word(event))?)));
    (changes.chunk_by(|a, b| a.1.origin == b.1.origin).map(mark).collect(), voltages.collect())
}
