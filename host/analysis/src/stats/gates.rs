//! The times of a shot at which the tagger was open, as far as they are known.

use pulser_model::timeline::{GateTiming, TagGate};
use std::collections::BTreeMap;
use std::ops::Range;

/// The most openings in a shot that are gone through one by one, and the most in all different shots together.
const MOST_OPENINGS: u64 = 2_000_000;
const MOST_IN_ALL: u64 = 100_000_000;

/// The gates of a run. Points whose gates are the same share a pattern.
#[derive(Default)]
pub struct Gates {
    patterns: Vec<Vec<TagGate>>,
    /// The pattern of each point. With one pattern it is empty.
    of_point: BTreeMap<u64, usize>,
    /// The part of a shot that tags are taken from.
    window: Option<Range<i64>>,
}

/// What is known of one pattern.
pub enum Openings {
    /// The gates are open at these times in every shot, in ps. The times rise, and do not touch.
    Fixed(Vec<Range<i64>>),
    /// The gates move from shot to shot.
    Moving(Moving),
}

pub struct Moving {
    /// The length of each gate in ps, and how often it opens at most.
    pub lengths: Vec<(i64, u64)>,
    /// Whether each opens just so often in every shot that has tags.
    pub is_certain: bool,
}

impl Moving {
    /// Whether a shot has one opening at most.
    pub fn is_single(&self) -> bool {
        matches!(self.lengths[..], [(_, 1)])
    }
}

/// Sorts ranges, joins those that touch, and cuts them to a window.
pub fn merged(mut ranges: Vec<Range<i64>>, window: Option<&Range<i64>>) -> Vec<Range<i64>> {
    if let Some(window) = window {
        ranges
            .iter_mut()
            .for_each(|own| *own = own.start.max(window.start)..own.end.min(window.end));
    }
    ranges.retain(|own| !own.is_empty());
    ranges.sort_by_key(|own| own.start);
    ranges.dedup_by(|next, own| {
        let touches = next.start <= own.end;
        own.end = if touches { own.end.max(next.end) } else { own.end };
        touches
    });
    ranges
}

/// The length of a gate in ps.
pub fn length(gate: &Range<i64>) -> f64 {
    gate.end as f64 - gate.start as f64
}

/// The length of some gates together.
pub fn open_time(gates: &[Range<i64>]) -> f64 {
    gates.iter().map(length).sum()
}

fn openings_in(gates: &[TagGate]) -> u64 {
    gates.iter().fold(0, |all, gate| gate.passes.saturating_add(all))
}

impl Gates {
    /// Takes the gates of each point. If a shot `may_pause`, none stays in its place.
    pub fn new(
        points: BTreeMap<u64, Vec<TagGate>>,
        window: Option<Range<i64>>,
        may_pause: bool,
    ) -> Self {
        let (mut numbers, mut of_point) = (BTreeMap::new(), BTreeMap::new());
        for (point, gates) in points {
            let next = numbers.len();
            of_point.insert(point, *numbers.entry(gates).or_insert(next));
        }
        let mut numbered = Vec::from_iter(numbers);
        numbered.sort_by_key(|(_, number)| *number);
        let mut patterns = Vec::from_iter(numbered.into_iter().map(|(gates, _)| gates));
        let in_all = patterns.iter().fold(0, |all, own| openings_in(own).saturating_add(all));
        for gates in &mut patterns {
            if may_pause || in_all > MOST_IN_ALL || openings_in(gates) > MOST_OPENINGS {
                gates.iter_mut().for_each(|gate| gate.timing = gate.timing.max(GateTiming::Moving));
            }
        }
        of_point.retain(|_, _| patterns.len() > 1);
        Self { patterns, of_point, window }
    }

    /// The number of patterns, which is 0 if nothing is known of the gates.
    pub fn patterns(&self) -> usize {
        self.patterns.len()
    }

    /// The number of a point's pattern.
    pub fn pattern_of(&self, point: u64) -> usize {
        self.of_point.get(&point).copied().unwrap_or(0)
    }

    pub fn openings(&self, pattern: usize) -> Openings {
        let gates = &self.patterns[pattern];
        if gates.iter().any(|gate| gate.timing != GateTiming::Fixed) {
            let lengths = Vec::from_iter(gates.iter().map(|gate| (gate.length.0, gate.passes)));
            let is_whole = openings_in(gates) == 1
                || gates.iter().all(|gate| gate.timing != GateTiming::Conditional);
            return Openings::Moving(Moving {
                lengths,
                is_certain: is_whole && self.window.is_none(),
            });
        }
        let each = gates.iter().flat_map(|&TagGate { from, length, passes, period, .. }| {
            let starts = (0..passes as i64)
                .map(move |pass| from.0.saturating_add(period.0.saturating_mul(pass)));
            starts.map(move |start| start..start.saturating_add(length.0))
        });
        Openings::Fixed(merged(each.collect(), self.window.as_ref()))
    }
}
