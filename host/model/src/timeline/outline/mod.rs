//! A timeline as lanes of marks, for drawing. A loop shows its first pass, and a branch its
//! two arms in turn.

mod marks;

#[doc(hidden)]
pub use marks::turning_points;
pub use marks::{Mark, RfMark};

use super::{Action, Event, Step, Test, Timeline};
use crate::{Input, Power, Time, Unit};
use marks::{marks, writes};
use std::collections::BTreeMap;
use std::ops::Range;

/// The kind of channel or gate that a lane shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum LaneKind {
    /// A TTL line.
    Ttl,

    /// A DDS channel.
    Rf,
    /// The gate of a count, or of the tagger.
    Gate,
    /// A device on the strobed bus.
    Device,
}

/// The row of a timing diagram that shows one channel or gate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lane {
    /// The name that the sequence uses for the channel or gate.
    pub name: String,
    /// The kind of channel or gate that the lane shows.
    pub kind: LaneKind,
    /// The lane's marks, in order of time.
    pub marks: Vec<Mark>,
    /// The time of the passes after the first, for each loop that changes the lane.
    pub repeats: Vec<Range<Time>>,
    /// The voltage that an analog device holds from each time on.
    pub voltages: Vec<(Time, f64)>,
}

/// A hardware loop.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loop {
    /// The time that all the loop's passes span.
    pub time: Range<Time>,
    /// The number of passes.
    pub passes: u32,
    /// The length of one pass.
    pub period: Time,
}

/// A wait, an arm of a branch, or a loop around one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// The time at which the decision is drawn, which is not the time at which it plays.
    pub time: Range<Time>,
    /// The decision's label, worded much as the language has it.
    pub label: String,
}

/// The content of a timing diagram.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    /// The TTL lines, the DDS channels and the gates that the shot uses.
    pub lanes: Vec<Lane>,
    /// The hardware loops. An outer loop comes before those in it.
    pub loops: Vec<Loop>,
    /// The waits, the arms and the loops around them. An outer decision comes before those in it.
    pub decisions: Vec<Decision>,
    /// The shot's length, as it is drawn.
    pub length: Time,
}

/// The lane number of the tagger's gate, which sorts after the gates of the counts.
const TAG: u16 = u16::MAX;

#[derive(Default)]
struct Track<'a> {
    changes: Vec<(Range<Time>, &'a Event)>,
    repeats: Vec<Range<Time>>,
}

#[derive(Default)]
struct Tracks<'a> {
    /// The index of the unit whose events are gathered.
    unit_index: u8,
    tracks: BTreeMap<(LaneKind, u16), Track<'a>>,
    loops: Vec<Loop>,
    decisions: Vec<Decision>,
}

/// The time that a wait, or the lead of a branch, takes in a diagram.
const DRAWN_LEAD: Time = Time::ns(200);

impl<'a> Tracks<'a> {
    /// Lays steps out one after the other, and gives their end.
    fn follow(&mut self, timeline: &'a Timeline, steps: &'a [Step], mut now: Time) -> Time {
        let after = |time: Time, length: Time| Time((time.0 + length.0).min(Time::MAX.0));
        let written = |Test { tally, threshold, if_above }: &Test| {
            let name = &timeline.count_names[usize::from(timeline.tested[usize::from(*tally)])];
            format!("{name} {} {threshold}", if *if_above { ">" } else { "<=" })
        };
        for step in steps {
            let mut bracket = |now: Time, label: String, before: bool, body: &'a [Step]| {
                let index = self.decisions.len();
                self.decisions.push(Decision { time: now..now, label });
                let end =
                    self.follow(timeline, body, if before { after(now, DRAWN_LEAD) } else { now });
                self.decisions[index].time.end = end;
                end
            };
            now = match step {
                Step::Play { events, length } => {
                    self.gather(timeline, events, now, &[]);
                    after(now, length.on_grid(timeline.grid))
                }
                Step::Wait { input, timeout, .. } => {
                    let input = if *input == Input::Line { "line" } else { "trigger" };
                    let limit = timeout.map_or(String::new(), |time| format!(", at most {time}"));
                    bracket(now, format!("wait for {input}{limit}"), true, &[])
                }
                Step::If { test, arms, .. } => {
                    let labels = [format!("if {}", written(test)), "else".to_owned()];
                    let arms = arms.iter().zip(labels).zip([true, false]);
                    arms.fold(now, |now, ((arm, label), first)| bracket(now, label, first, arm))
                }
                Step::Loop { passes, until, body, .. } => {
                    let label = until.as_ref().map_or(format!("{passes} ×"), |test| {
                        format!("until {}, at most {passes} ×", written(test))
                    });
                    let end = bracket(now, label, false, body);
                    until.map_or(end, |_| after(end, DRAWN_LEAD))
                }
            };
        }
        now
    }

    fn gather(
        &mut self,
        timeline: &'a Timeline,
        events: &'a [Event],
        zero: Time,
        repeats: &[Range<Time>],
    ) {
        let grid = timeline.grid;
        for event @ Event { start, length, action, .. } in events {
            let on_grid = |time: i64| Time(zero.0 + Time(time).on_grid(grid).0);
            let time = on_grid(start.0)..on_grid(start.0 + length.0);
            if event.unit_index != self.unit_index && !matches!(action, Action::Repeat(_)) {
                continue;
            }
            let key = match action {
                Action::Write { device, .. } => (LaneKind::Device, (*device).into()),
                Action::Pulse { line }
                | Action::Level { line, .. }
                | Action::Clock { line, .. } => (LaneKind::Ttl, (*line).into()),
                Action::Tone { board, .. }
                | Action::Set { board, .. }
                | Action::Off { board, .. } => (LaneKind::Rf, (*board).into()),
                Action::Count { name } => (LaneKind::Gate, *name),
                Action::Tag => (LaneKind::Gate, TAG),
                Action::Repeat(repeat) => {
                    let repeat = &timeline.repeats[*repeat];
                    let after =
                        |passes: u32| Time(time.start.0 + repeat.period.0 * i64::from(passes));
                    self.loops.push(Loop {
                        time: time.start..after(repeat.passes),
                        passes: repeat.passes,
                        period: repeat.period,
                    });
                    let later = after(1)..after(repeat.passes);
                    self.gather(timeline, &repeat.body, time.start, &[repeats, &[later]].concat());
                    continue;
                }
            };
            let track = self.tracks.entry(key).or_default();
            track.changes.push((time, event));
            for later in repeats.iter().filter(|later| !later.is_empty()) {
                if !track.repeats.iter().rev().take(repeats.len()).any(|known| known == later) {
                    track.repeats.push(later.clone());
                }
            }
        }
    }
}

impl Timeline {
    /// Works out the shot's timing diagram: the levels before inversion, at their written times.
    pub fn outline(&self, unit: &Unit) -> Outline {
        let mut whole = self.own_outline(unit, 0);
        if self.spans_units {
            let lanes = (0..).zip(unit.members()).flat_map(|(unit_index, (name, unit))| {
                let named = move |lane: Lane| match lane.name.starts_with("count ")
                    && lane.kind == LaneKind::Gate
                {
                    true => lane,
                    false => Lane { name: format!("{name}.{}", lane.name), ..lane },
                };
                self.own_outline(unit, unit_index).lanes.into_iter().map(named)
            });
            whole.lanes = lanes.collect();
        }
        whole
    }

    fn own_outline(&self, unit: &Unit, unit_index: u8) -> Outline {
        let mut gathered = Tracks { unit_index, ..Tracks::default() };
        gathered.gather(self, &self.events, Time::ZERO, &[]);
        let length = gathered.follow(self, &self.later_steps, self.length.on_grid(self.grid));
        gathered.decisions.retain(|decision| !decision.time.is_empty());
        let lane = |((kind, number), track): ((LaneKind, u16), Track)| {
            let (number, always) =
                (usize::from(number), |rf| Mark::new(Time::ZERO..length, rf, None));
            let (name, idle, floor) = match kind {
                LaneKind::Device => {
                    let device = unit.bus.as_ref().and_then(|bus| bus.devices.get(number));
                    let name = device.map_or(String::new(), |device| device.name.clone());
                    let (marks, voltages) =
                        device.map(|device| writes(track.changes, device)).unwrap_or_default();
                    return Lane { name, kind, marks, repeats: track.repeats, voltages };
                }
                LaneKind::Ttl => (
                    unit.ttl[number].name.clone(),
                    unit.ttl[number].idle.then(|| always(None)),
                    Power(0.0),
                ),
                LaneKind::Rf => {
                    let (channel, floor) = (&unit.dds[number], unit.dds[number].lowest_power());
                    (
                        channel.name.clone(),
                        channel.idle.map(|tone| always(Some(RfMark::of(&tone, None, floor)))),
                        floor,
                    )
                }
                LaneKind::Gate => (
                    self.count_names
                        .get(number)
                        .map_or("tag".into(), |name| format!("count {name}")),
                    None,
                    Power(0.0),
                ),
            };
            let mut marks = marks(track.changes, idle, floor, length, self);
            if kind == LaneKind::Ttl {
                marks.dedup_by(|later, earlier| {
                    (earlier.time.end == later.time.start
                        && earlier.label.is_none()
                        && later.label.is_none())
                    .then(|| earlier.time.end = later.time.end)
                    .is_some()
                });
            }
            Lane { name, kind, marks, repeats: track.repeats, voltages: vec![] }
        };
        Outline {
            lanes: gathered.tracks.into_iter().map(lane).collect(),
            loops: gathered.loops,
            decisions: gathered.decisions,
            length,
        }
    }
}
