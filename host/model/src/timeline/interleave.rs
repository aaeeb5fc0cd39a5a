//! Lets ramps of several devices share the bus, which carries one write at a time.
//!
//! A plain `write` keeps its time. Each ramp's last write takes the nearest free slot within the ramp. Any other
//! waits for a free slot, and by then a later value of its ramp may have taken its place.

use super::builder::Builder;
use super::{Action, Event};
use crate::{Diagnostic, Time};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::ops::Range;

/// The events of a ramp, and the time at which it ends.
pub(super) type Ramp = (Range<usize>, Time);

/// The times for which the bus is taken: each end, by its start.
struct Slots {
    taken: BTreeMap<i64, i64>,
    length: i64,
}

impl Slots {
    /// What is in the way of a slot from this time on, if anything is.
    fn in_the_way(&self, start: i64) -> Option<Range<i64>> {
        let (from, to) = self.taken.range(..start + self.length).next_back()?;
        (*to > start).then_some(*from..*to)
    }

    fn first_free(&self, mut start: i64) -> i64 {
        while let Some(taken) = self.in_the_way(start) {
            start = taken.end;
        }
        start
    }

    fn last_free(&self, mut start: i64) -> i64 {
        while let Some(taken) = self.in_the_way(start) {
            start = taken.start - self.length;
        }
        start
    }
}

/// The time for which a write has the bus, on the grid.
fn taken(event: &Event, grid: Time) -> Range<i64> {
    let start = event.start.on_grid(grid).0;
    start..(event.start + event.length).on_grid(grid).0.max(start + event.length.0)
}

fn device(event: &Event) -> Option<u8> {
    if let Action::Write { device, .. } = event.action { Some(device) } else { None }
}

/// The writes of these ramps that are kept, each with its start. It gives `None` if a last write has no room.
fn share_out(
    events: &[Event],
    ramps: &[&Ramp],
    mut slots: Slots,
    grid: Time,
) -> Option<Vec<(usize, i64)>> {
    let (due, mut starts) = (|index: usize| events[index].start.on_grid(grid).0, vec![]);
    for (writes, end) in ramps {
        let (last, later) = (writes.end - 1, slots.first_free(due(writes.end - 1)));
        let start = if later + slots.length <= end.on_grid(grid).0 {
            later
        } else {
            slots.last_free(due(last))
        };
        if start < due(writes.start) {
            return None;
        }
        slots.taken.insert(start, start + slots.length);
        starts.push((last, start));
    }
    let first =
        |(ramp, (writes, _)): (usize, &&Ramp)| Reverse((due(writes.start), ramp, writes.start));
    let (mut waiting, mut free): (BinaryHeap<_>, _) =
        (ramps.iter().enumerate().map(first).collect(), i64::MIN);
    while let Some(Reverse((wanted, ramp, mut write))) = waiting.pop() {
        let (start, (last, last_start)) = (slots.first_free(wanted.max(free)), starts[ramp]);
        if write == last || start > last_start {
            continue;
        }
        while write + 1 < last && due(write + 1) <= start {
            write += 1;
        }
        starts.push((write, start));
        free = start + slots.length;
        waiting.push(Reverse((due(write + 1), ramp, write + 1)));
    }
    Some(starts)
}

/// Finds each write or ramp that begins during a ramp of its own device, and each such ramp that begins during a
/// write. Gives the first events of both, with the earlier first.
fn clashes(events: &[Event], ramps: &[Ramp], is_of_a_ramp: &[bool]) -> Vec<[usize; 2]> {
    let plain = (0..events.len()).filter(|index| !is_of_a_ramp[*index]);
    let plain = plain.map(|index| (index, events[index].start + events[index].length));
    let of_ramps = ramps.iter().filter(|(writes, _)| !writes.is_empty());
    let span = |(first, end): (usize, Time)| {
        let event = &events[first];
        Some(((event.unit_index, device(event)?), event.start, end, first))
    };
    let all = of_ramps.map(|(writes, end)| (writes.start, *end)).chain(plain);
    let mut spans = Vec::from_iter(all.filter_map(span));
    spans.sort_unstable();
    let mut found = vec![];
    for spans in spans.chunk_by(|a, b| a.0 == b.0) {
        let mut longest = spans[0];
        for span in &spans[1..] {
            if span.1 < longest.2 && (is_of_a_ramp[span.3] || is_of_a_ramp[longest.3]) {
                found.push([longest.3, span.3]);
            }
            longest = if span.2 > longest.2 { *span } else { longest };
        }
    }
    found
}

impl Builder<'_> {
    /// Moves the writes of the open piece's ramps, if any meets another write. The piece must be complete.
    pub(super) fn interleave_ramps(&mut self) {
        let (grid, open) = (self.grid, self.bodies.len() - 1);
        let body = &mut self.bodies[open];
        let (mut ramps, events) = (std::mem::take(&mut body.ramps), &mut body.events);
        if ramps.is_empty() {
            return;
        }
        let mut is_of_a_ramp = vec![false; events.len()];
        ramps.iter().for_each(|(writes, _)| is_of_a_ramp[writes.clone()].fill(true));
        let clashes = clashes(events, &ramps, &is_of_a_ramp);
        for [earlier, later] in clashes.iter().map(|pair| pair.map(|index| events[index].origin)) {
            let sources = &self.sources;
            self.warnings.add(sources, "clash", later, || {
                Diagnostic::warning("two statements drive one device at once, which then jumps between their values")
                    .at(sources.places(later, "this starts"))
                    .at(sources.places(earlier, "before this has ended"))
                    .help("end the first where the second begins")
            });
        }
        // Those ramps make way for nothing, so the compiler refuses them where two writes meet.
        let clashing = BTreeSet::from_iter(clashes.into_iter().flatten());
        for (writes, _) in ramps.extract_if(.., |(writes, _)| clashing.contains(&writes.start)) {
            is_of_a_ramp[writes].fill(false);
        }
        let mut is_dropped = vec![false; events.len()];
        for unit in 0..=events.iter().map(|event| event.unit_index).max().unwrap_or(0) {
            let is_own = |event: &Event| event.unit_index == unit && device(event).is_some();
            let mut all: Vec<Range<i64>> = events
                .iter()
                .filter(|event| is_own(event))
                .map(|event| taken(event, grid))
                .collect();
            all.sort_by_key(|time| time.start);
            if all.array_windows().all(|[a, b]| a.end <= b.start) {
                continue;
            }
            let own: Vec<&Ramp> = ramps
                .iter()
                .filter(|(writes, _)| events[writes.clone()].first().is_some_and(is_own))
                .collect();
            let plain = || {
                events
                    .iter()
                    .zip(&is_of_a_ramp)
                    .filter(|(event, is_of_a_ramp)| is_own(event) && !**is_of_a_ramp)
                    .map(|(event, _)| event)
            };
            let Some(period) = own.first().map(|(writes, _)| events[writes.start].length) else {
                continue;
            };
            let whole_ticks = |time: i64| Time(time).up_to_grid(grid).0;
            let taken = plain()
                .map(|event| taken(event, grid))
                .map(|time| (time.start, whole_ticks(time.end)))
                .collect();
            let Some(starts) =
                share_out(events, &own, Slots { taken, length: whole_ticks(period.0) }, grid)
            else {
                continue;
            };
            own.iter().for_each(|(writes, _)| is_dropped[writes.clone()].fill(true));
            for (write, start) in starts {
                (events[write].start, is_dropped[write]) = (Time(start), false);
            }
        }
        let mut is_dropped = is_dropped.into_iter();
        events.retain(|_| is_dropped.next() != Some(true));
    }
}
