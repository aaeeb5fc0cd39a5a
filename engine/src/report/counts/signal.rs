//! What a scan of counts shows at each point.

use pulser_host::stats::{CountStatistics, PointStatistics, Signal};

/// The signal with its interval, or with no threshold the mean with its error.
pub fn at(point: &PointStatistics) -> [f64; 3] {
    let PointStatistics { mean, mean_error, .. } = *point;
    point
        .signal
        .map_or([mean, mean - mean_error, mean + mean_error], |own| [own.value, own.low, own.high])
}

/// The signal's name, and the same in one word.
pub fn names(statistics: &CountStatistics) -> (String, String) {
    match statistics.signal {
        _ if statistics.thresholds.is_empty() => ("mean photons".into(), "photons".into()),
        Signal::Parity => ("parity".into(), "parity".into()),
        Signal::Exactly(bright) => {
            (format!("fraction with {bright} bright"), format!("{bright} bright"))
        }
        _ => ("bright fraction".into(), "bright".into()),
    }
}

/// The least and the most that the signal can be, if there are such bounds.
pub fn bounds(statistics: &CountStatistics) -> Option<[f64; 2]> {
    (!statistics.thresholds.is_empty())
        .then_some([if statistics.signal == Signal::Parity { -1.0 } else { 0.0 }, 1.0])
}
