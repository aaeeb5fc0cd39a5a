//! How much light came through which gates, from which g2 knows what steady light would give.

use super::gates::{Gates, Openings, merged, open_time};
use super::lags::Lags;
use super::steadiness::Steadiness;
use super::tags::Extent;

/// Light counts as off at an end of the gates if no tag comes for this many mean gaps.
const DARK_GAPS: f64 = 12.0;
/// Gates whose places are not known count as far apart for lags up to this share of the shortest. Pairs from two of
/// them then raise g2 by at most as much.
const LONGEST_LAG_APART: f64 = 0.01;
/// With this many tags, a shot's first shows where its gate began.
const TAGS_THAT_PLACE_A_GATE: usize = 50;

/// The tags of the shots that share a pattern of gates.
#[derive(Clone)]
pub struct Group {
    pub extent: Extent,
    /// The number of pairs of tags within a shot, at any lag.
    pairs: f64,
}

/// Turns a time of the present shot into the time that its gates have been open.
enum Clock {
    Plain,
    /// Each gate's start, and the time that gates were open before it. The result is stretched by a factor, so that
    /// shots with different gates span the same.
    Gated(Vec<(i64, i64)>, f64),
    /// Time counts from the shot's first tag.
    FromFirstTag,
    Unknown,
}

pub struct Light<'a> {
    gates: &'a Gates,
    pub groups: Vec<Group>,
    pub shots: u64,
    steadiness: Steadiness,
    /// The present shot's pattern, and its tags so far.
    pattern: Option<usize>,
    shot: Extent,
    clock: Clock,
    /// The time that the gates of the first shot were open.
    first_open: Option<f64>,
}

impl<'a> Light<'a> {
    pub fn new(gates: &'a Gates) -> Self {
        let groups = vec![Group { extent: Extent::EMPTY, pairs: 0.0 }; gates.patterns().max(1)];
        let (steadiness, shot) = (Steadiness::default(), Extent::EMPTY);
        Self {
            gates,
            groups,
            shots: 0,
            steadiness,
            pattern: None,
            shot,
            clock: Clock::Plain,
            first_open: None,
        }
    }

    fn clock(&mut self, pattern: usize) -> Clock {
        match (self.gates.patterns() > 0).then(|| self.gates.openings(pattern)) {
            None => Clock::Plain,
            Some(Openings::Fixed(gates)) if !gates.is_empty() => {
                let stretch = *self.first_open.get_or_insert(open_time(&gates)) / open_time(&gates);
                let starts = gates.iter().scan(0, |open, gate| {
                    Some((gate.start, std::mem::replace(open, *open + (gate.end - gate.start))))
                });
                Clock::Gated(starts.collect(), stretch)
            }
            Some(Openings::Moving(gates)) if gates.is_single() && self.gates.patterns() == 1 => {
                Clock::FromFirstTag
            }
            Some(_) => Clock::Unknown,
        }
    }

    /// Takes in a shot's times, which rise. The first of a shot come with its point.
    pub fn add(&mut self, begins: Option<u64>, times: &[i64]) {
        if let Some(pattern) = begins.map(|point| self.gates.pattern_of(point)) {
            (self.shots, self.shot) = (self.shots + 1, Extent::EMPTY);
            if self.pattern.replace(pattern) != Some(pattern) {
                self.clock = self.clock(pattern);
            }
        }
        let (group, new) = (&mut self.groups[self.pattern.unwrap_or(0)], Extent::of_sorted(times));
        group.pairs += new.tags as f64 * (self.shot.tags as f64 + (new.tags as f64 - 1.0) / 2.0);
        (group.extent, self.shot) = (group.extent.join(new), self.shot.join(new));
        match &self.clock {
            Clock::Plain => self.steadiness.add(times, |time| time),
            Clock::Gated(starts, stretch) => self.steadiness.add(times, |time| {
                let (start, before) =
                    starts[starts.partition_point(|(start, _)| *start <= time).max(1) - 1];
                (((time - start) as f64 + before as f64) * stretch).clamp(-1e18, 1e18) as i64
            }),
            Clock::FromFirstTag if self.shot.tags >= TAGS_THAT_PLACE_A_GATE as u64 => {
                self.steadiness.add(&times[1..], |time| time - self.shot.first);
            }
            _ => {}
        }
    }

    /// The factor by which light that is not steady raises the number of close pairs, if it does.
    pub fn excess(&mut self, step: i64) -> Option<f64> {
        // A stray tag stretches a gate that is not known, though a sample of the times would miss it.
        let Extent { tags, first, last } = self.groups[0].extent;
        if self.gates.patterns() == 0 && tags > 0 {
            self.steadiness.span(first, last);
        }
        self.steadiness.excess(step)
    }

    /// What steady light would give in bins with these edges. `step` is the tagger's.
    pub fn lags(&self, edges: Vec<f64>, step: i64) -> Lags {
        let mut lags = Lags::new(edges);
        for (pattern, Group { extent, pairs }) in
            self.groups.iter().enumerate().filter(|(_, own)| own.extent.last > own.extent.first)
        {
            let lit = extent.first..extent.last + step;
            match (self.gates.patterns() > 0).then(|| self.gates.openings(pattern)) {
                None => lags.add_fixed(&[lit], *pairs),
                Some(Openings::Fixed(gates)) => {
                    // A gate may be longer than its light.
                    let (whole, within) = (open_time(&gates), merged(gates.clone(), Some(&lit)));
                    let is_cut =
                        whole - open_time(&within) > DARK_GAPS * whole / extent.tags as f64;
                    lags.add_fixed(if is_cut { &within } else { &gates }, *pairs);
                }
                Some(Openings::Moving(gates)) if gates.is_certain => {
                    lags.add_apart(&gates.lengths, *pairs);
                    let shortest = gates
                        .lengths
                        .iter()
                        .map(|(length, _)| *length)
                        .min()
                        .filter(|_| !gates.is_single());
                    shortest
                        .into_iter()
                        .for_each(|length| lags.limit(LONGEST_LAG_APART * length as f64));
                }
                Some(Openings::Moving(_)) => lags.limit(0.0),
            }
        }
        lags
    }
}
