//! The pairs that steady light gives at each lag, through the gates that were open.
//!
//! The pairs of times in two gates whose lag is below x cover an area that is a sum of four terms ±(x - d)² / 2, each
//! from a distance d between two of their edges on. So the terms of all gates are gathered by bin, and summed once.

use super::gates::{length, open_time};
use std::ops::Range;

/// The most pairs of gates, within the longest lag of each other, that are gone through.
const MOST_GATE_PAIRS: u64 = 200_000_000;

pub struct Lags {
    /// The lag at which each bin begins, and that at which the last ends, in ps.
    edges: Vec<f64>,
    /// What each edge adds to the factors of 1, x and x² in the pairs with a lag below x.
    terms: Vec<[f64; 3]>,
    gate_pairs: u64,
    /// The lag from which nothing is known.
    known_below: f64,
}

impl Lags {
    pub fn new(edges: Vec<f64>) -> Self {
        Self {
            terms: vec![[0.0; 3]; edges.len() + 1],
            edges,
            gate_pairs: 0,
            known_below: f64::INFINITY,
        }
    }

    fn add_term(&mut self, distance: f64, weight: f64) {
        let term = &mut self.terms[self.edges.partition_point(|edge| *edge <= distance)];
        *term = [
            term[0] + weight * distance * distance / 2.0,
            term[1] - weight * distance,
            term[2] + weight / 2.0,
        ];
    }

    /// Adds the pairs within a gate of this length. `weight` is their number in a unit of area.
    fn add_within(&mut self, length: f64, weight: f64) {
        self.terms[0][1] += weight * length;
        self.add_term(0.0, -weight);
        self.add_term(length, weight);
    }

    /// Adds pairs of tags that are spread evenly over these gates, which rise.
    pub fn add_fixed(&mut self, gates: &[Range<i64>], pairs: f64) {
        let (weight, reach) =
            (2.0 * pairs / open_time(gates).powi(2), self.edges[self.edges.len() - 1]);
        for (index, own) in gates.iter().enumerate() {
            self.add_within(length(own), weight);
            for later in gates[index + 1..]
                .iter()
                .take_while(|later| ((later.start - own.end) as f64) < reach)
            {
                self.gate_pairs += 1;
                if self.gate_pairs > MOST_GATE_PAIRS {
                    return self.limit(0.0);
                }
                let gap = (later.start - own.end) as f64;
                for (further, sign) in [
                    (0.0, 1.0),
                    (length(own), -1.0),
                    (length(later), -1.0),
                    (length(own) + length(later), 1.0),
                ] {
                    self.add_term(gap + further, sign * weight);
                }
            }
        }
    }

    /// Adds pairs that are spread over gates of these lengths, each so often, as if the gates lay far apart.
    pub fn add_apart(&mut self, lengths: &[(i64, u64)], pairs: f64) {
        let open: f64 = lengths.iter().map(|(length, times)| *length as f64 * *times as f64).sum();
        lengths.iter().for_each(|(length, times)| {
            self.add_within(*length as f64, 2.0 * pairs * *times as f64 / open.powi(2))
        });
    }

    /// Says that nothing is known from this lag on.
    pub fn limit(&mut self, lag: f64) {
        self.known_below = self.known_below.min(lag);
    }

    /// The pairs in each bin, which are 0 where nothing is known. Also says whether there is such a bin.
    pub fn by_bin(&self) -> (Vec<f64>, bool) {
        let below = self.edges.iter().zip(&self.terms).scan([0.0; 3], |sum, (x, term)| {
            *sum = [0, 1, 2].map(|power| sum[power] + term[power]);
            Some(sum[0] + x * (sum[1] + x * sum[2]))
        });
        let below = Vec::from_iter(below);
        let pairs = Vec::from_iter(below.array_windows().map(|[a, b]| b - a));
        // Where no two gates lie so far apart, only rounding is left.
        let least = 1e-7 * pairs.iter().copied().fold(0.0, f64::max);
        let known = |(pairs, end): (&f64, &f64)| {
            if *pairs > least && *end <= self.known_below { *pairs } else { 0.0 }
        };
        (
            pairs.iter().zip(&self.edges[1..]).map(known).collect(),
            self.edges[self.edges.len() - 1] > self.known_below,
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn the_pairs_are_those_of_all_steps_in_the_gates(lengths in prop::collection::vec(1..9_i64, 1..8), width in 1..6_i64) {
            let edges = Vec::from_iter(lengths.iter().scan(0, |time, length| { *time += length; Some(*time) }));
            let gates = Vec::from_iter([0].iter().chain(&edges).step_by(2).zip(edges.iter().step_by(2)).map(|(a, b)| *a..*b));
            let steps = Vec::from_iter(gates.iter().cloned().flatten());
            let mut lags = super::Lags::new((0..=12).map(|bin| (bin * width) as f64).collect());
            lags.add_fixed(&gates, steps.len().pow(2) as f64 / 2.0);
            // Two steps that are d apart give half of their pairs to the lags just below d, and half to those above.
            let halves = |lag: i64| steps.iter().flat_map(|a| steps.iter().map(move |b| b - a)).filter(|d| [lag, lag + 1].contains(d)).count();
            for (bin, pairs) in (0..).zip(lags.by_bin().0) {
                let counted = (bin * width..(bin + 1) * width).map(halves).sum::<usize>() as f64 / 2.0;
                prop_assert!((pairs - counted).abs() < 1e-6, "{pairs} against {counted} in bin {bin} of {gates:?}");
            }
        }
    }
}
