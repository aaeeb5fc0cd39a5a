//! Finds the ladders that a histogram could be, from its peaks.

use super::ladder::Ladder;
use super::likelihood::{Bins, Fitted, Further};
use crate::stats::Distribution;

const MOST_PEAKS: usize = 5;
/// The most starts that are refined.
const MOST_STARTS: usize = 10;

/// The middle of each of the largest peaks, rising. The tail of one may count as another.
fn peaks(data: &Distribution) -> Vec<f64> {
    let (mut left, mut found) = (Vec::from_iter(data.iter()), vec![]);
    let near = |left: &[(u64, u64)], middle: f64, deviations: f64| {
        let reach = deviations * (middle + 0.5).sqrt();
        let below = |limit: f64| left.partition_point(|(photons, _)| (*photons as f64) < limit);
        below(middle - reach)..below(middle + reach)
    };
    while found.len() < MOST_PEAKS && !left.is_empty() {
        let gates = |part: &[(u64, u64)]| part.iter().map(|(_, times)| *times as f64).sum::<f64>();
        let tried = left.iter().step_by(left.len() / 500 + 1).map(|(photons, _)| *photons as f64);
        let heights = tried.map(|own| (gates(&left[near(&left, own, 1.0)]), own));
        let tallest = heights.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, own)| own);
        let part = &left[near(&left, tallest, 2.0)];
        let middle =
            part.iter().map(|(photons, times)| *photons as f64 * *times as f64).sum::<f64>()
                / gates(part);
        found.push(middle);
        left.drain(near(&left, middle, 2.5));
    }
    found.sort_by(f64::total_cmp);
    found
}

/// Fits ladders of this many ions that have two peaks on rungs, or one with no background. The best comes first.
pub fn ladders(data: &Distribution, bins: &Bins, ions: usize) -> Vec<Fitted> {
    let (peaks, mut starts) = (peaks(data), Vec::<Fitted>::new());
    for (index, high) in peaks.iter().enumerate() {
        for upper in 1..=ions {
            let lows = peaks[..index].iter().flat_map(|low| (0..upper).map(|lower| (*low, lower)));
            for (low, lower) in lows.chain([(0.1, 0)]) {
                let step = (high - low) / (upper - lower) as f64;
                let background = low - lower as f64 * step;
                if step >= 1.0 && background > -0.2 * step {
                    starts.push(bins.weigh(Ladder::new(ions, background.max(0.1), step)));
                }
            }
        }
    }
    starts.sort_by(|a, b| a.deviance.total_cmp(&b.deviance));
    let mut distinct = Vec::<Fitted>::new();
    for start in starts {
        let is_alike = |other: &Fitted| {
            let near = |rung| {
                (start.ladder.mean(rung) - other.ladder.mean(rung)).abs() < 0.15 * other.ladder.step
            };
            near(0) && near(ions)
        };
        if distinct.len() < MOST_STARTS && !distinct.iter().any(is_alike) {
            distinct.push(start);
        }
    }
    let mut found =
        Vec::from_iter(distinct.iter().map(|start| bins.refine(start, Further::Nothing)));
    found.sort_by(|a, b| a.deviance.total_cmp(&b.deviance));
    found
}
