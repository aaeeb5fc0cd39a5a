//! When the tagger's gate is open, which statistics of arrival times must allow for.

use super::{Action, Event, Step, Timeline};
use crate::Time;
use serde::{Deserialize, Serialize};

/// A shot with more entries than this is described by its shortest gate alone.
const MOST_ENTRIES: usize = 10_000;

/// How much is known beforehand about a gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum GateTiming {
    /// The gate opens at the same time in every shot.
    Fixed,
    /// The gate opens as often in every shot, but at a time that depends on a wait or a branch.
    Moving,
    /// A branch decides how often the gate opens.
    Conditional,
}

/// A gate of the tagger, which opens `passes` times, once in each `period`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TagGate {
    pub timing: GateTiming,
    /// The gate's first opening. Unless it is fixed, this counts from the last wait or branch.
    pub from: Time,
    pub length: Time,
    pub passes: u64,
    pub period: Time,
}

struct Search<'a> {
    timeline: &'a Timeline,
    /// A TTL line that gates the tagger too.
    line: Option<u8>,
}

/// Stands for gates that are too many to list.
fn condensed(gates: &[TagGate], passes: u64) -> Vec<TagGate> {
    let all = gates.iter().fold(0, |all: u64, gate| all.saturating_add(gate.passes));
    let shortest = gates.iter().min_by_key(|gate| gate.length);
    let one = |gate: &TagGate| TagGate {
        timing: GateTiming::Conditional,
        passes: all.saturating_mul(passes),
        ..*gate
    };
    Vec::from_iter(shortest.map(one))
}

impl Search<'_> {
    fn in_events(&self, events: &[Event]) -> Vec<TagGate> {
        let (grid, mut gates) = (self.timeline.grid, vec![]);
        for event in events {
            let is_gate = match event.action {
                Action::Tag => true,
                Action::Pulse { line } => Some(line) == self.line,
                Action::Repeat(id) => {
                    let repeat = &self.timeline.repeats[id];
                    let (start, passes) = (event.start.on_grid(grid).0, u64::from(repeat.passes));
                    let body = self.in_events(&repeat.body);
                    let at = |gate: &TagGate, pass: u64| {
                        Time(start + gate.from.0 + repeat.period.0 * pass as i64)
                    };
                    let inner_loops = body.iter().filter(|gate| gate.passes > 1).count() as u64;
                    if inner_loops * passes > MOST_ENTRIES as u64 {
                        gates.extend(condensed(&body, passes));
                        continue;
                    }
                    for gate in &body {
                        match gate.passes {
                            1 => gates.push(TagGate {
                                from: at(gate, 0),
                                passes,
                                period: repeat.period,
                                ..*gate
                            }),
                            _ => gates.extend(
                                (0..passes).map(|pass| TagGate { from: at(gate, pass), ..*gate }),
                            ),
                        }
                    }
                    false
                }
                _ => false,
            };
            if is_gate {
                let [from, to] = [event.start, Time(event.start.0 + event.length.0)]
                    .map(|time| time.on_grid(grid));
                let length = Time(to.0 - from.0);
                gates.push(TagGate {
                    timing: GateTiming::Fixed,
                    from,
                    length,
                    passes: 1,
                    period: Time::ZERO,
                });
            }
            if gates.len() > MOST_ENTRIES {
                gates = condensed(&gates, 1);
            }
        }
        gates.retain(|gate| gate.length > Time::ZERO && gate.passes > 0);
        gates
    }

    fn in_steps(&self, steps: &[Step], timing: GateTiming, passes: u64, gates: &mut Vec<TagGate>) {
        for step in steps {
            match step {
                Step::Play { events, .. } => {
                    let later = |gate: TagGate| TagGate {
                        timing: timing.max(gate.timing),
                        passes: gate.passes.saturating_mul(passes),
                        ..gate
                    };
                    gates.extend(self.in_events(events).into_iter().map(later));
                }
                Step::Wait { .. } => {}
                Step::If { arms, .. } => {
                    arms.iter()
                        .for_each(|arm| self.in_steps(arm, GateTiming::Conditional, passes, gates));
                }
                Step::Loop { passes: own, until, body, .. } => {
                    let timing = until.map_or(timing, |_| GateTiming::Conditional);
                    self.in_steps(body, timing, passes.saturating_mul((*own).into()), gates);
                }
            }
            if gates.len() > MOST_ENTRIES {
                *gates = condensed(gates, 1);
            }
        }
    }
}

impl Timeline {
    /// The tagger's gates in a timeline of one unit, rounded to the grid. They may overlap. Pulses on `line` are gates too.
    #[doc(hidden)]
    pub fn tag_gates(&self, line: Option<u8>) -> Vec<TagGate> {
        let search = Search { timeline: self, line };
        let mut gates = search.in_events(&self.events);
        search.in_steps(&self.later_steps, GateTiming::Moving, 1, &mut gates);
        gates
    }
}
