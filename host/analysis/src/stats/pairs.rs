//! Counts the pairs of tags within each shot, by their lag.
//!
//! A loop over each tag's neighbours ends at random, which the processor cannot foresee. So all tags are paired with
//! the one before, then those that found it near enough with the second before, and so on, with no branch.

use super::binning::binner;

/// The most tags that may lie within the longest lag of each other. The running time grows with the number of pairs.
pub const MOST_NEIGHBOURS: usize = 10_000;
/// The tags that are paired at once, which stay in the processor's cache.
const BLOCK: usize = 1024;

pub struct PairCounter {
    width: i64,
    pub pairs: Vec<u64>,
    /// The time of the present shot's latest tag.
    latest: Option<i64>,
    /// For each of the recent tags, the time since the one before. That of a shot's first is out of reach.
    gaps: Vec<u64>,
    /// For each tag whose last partner was near enough: the place in `gaps` of the last gap between them, and their lag.
    open: Box<([usize; BLOCK], [u64; BLOCK])>,
}

impl PairCounter {
    pub fn new(width: i64, bins: usize) -> Self {
        Self {
            width,
            pairs: vec![0; bins],
            latest: None,
            gaps: vec![],
            open: Box::new(([0; BLOCK], [0; BLOCK])),
        }
    }

    /// Takes in times that rise. It gives `None` if a tag has too many neighbours.
    pub fn add(&mut self, begins_a_shot: bool, times: &[i64]) -> Option<()> {
        self.latest = self.latest.filter(|_| !begins_a_shot);
        times.chunks(BLOCK).try_for_each(|block| self.add_block(block))
    }

    fn add_block(&mut self, times: &[i64]) -> Option<()> {
        let Self { width, pairs, latest, gaps, open } = self;
        let (bin, reach) = (binner(*width), width.saturating_mul(pairs.len() as i64) as u64);
        if gaps.len() > 8 * MOST_NEIGHBOURS {
            gaps.drain(..gaps.len() - MOST_NEIGHBOURS - 1);
        }
        let first = gaps.len();
        gaps.push(
            latest
                .replace(times[times.len() - 1])
                .map_or(reach, |before| (times[0] - before) as u64),
        );
        gaps.extend(times.array_windows().map(|[before, time]| (time - before) as u64));
        let (pairs, gaps, (places, lags), mut near) = (&mut pairs[..], &gaps[..], &mut **open, 0);
        for (place, gap) in (first..).zip(&gaps[first..]) {
            (places[near % BLOCK], lags[near % BLOCK]) = (place, *gap);
            near += usize::from(*gap < reach);
        }
        for _ in 0..MOST_NEIGHBOURS {
            lags[..near].iter().for_each(|lag| pairs[bin(*lag as i64)] += 1);
            for index in 0..std::mem::take(&mut near).min(BLOCK) {
                let (place, lag) = (places[index] - 1, lags[index] + gaps[places[index] - 1]);
                (places[near % BLOCK], lags[near % BLOCK]) = (place, lag);
                near += usize::from(lag < reach);
            }
            if near == 0 {
                return Some(());
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]
        #[test]
        fn every_pair_is_counted_once(gaps in prop::collection::vec(0..9_i64, 1..1500), piece in 1..2000_usize, width in 1..5_i64) {
            let times = Vec::from_iter(gaps.iter().scan(-700, |time, gap| { *time += gap; Some(*time) }));
            let (mut counter, mut pairs) = (super::PairCounter::new(width, 7), [0; 7]);
            for _shot in 0..2 {
                times.chunks(piece).enumerate().for_each(|(index, own)| counter.add(index == 0, own).unwrap());
                let lags = (0..times.len()).flat_map(|at| times[..at].iter().map({ let time = times[at]; move |earlier| time - earlier }));
                lags.filter(|lag| *lag < 7 * width).for_each(|lag| pairs[(lag / width) as usize] += 1);
            }
            prop_assert_eq!(counter.pairs, pairs);
        }
    }
}
