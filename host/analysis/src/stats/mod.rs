//! Photon statistics, from a result folder, a `.npy` file or a text table.
//!
//! [`Counts`] gives populations, bright fractions and fits over a scan. [`Tags`] gives the
//! histogram, the fold, the spectrum and g2, and never holds a `.npy` file in memory. [`Averages`] fits a scan that
//! has been averaged already, and [`TimeSeries`] gives the Allan deviation.
//!
//! ```
//! # use {pulser_analysis::stats::Counts, pulser_model::Scan};
//! let scan = Scan::default();
//! let mut counts = Counts::new("bright", &scan);
//! for photons in [0, 21, 1, 18] {
//!     counts.add(&scan, 0, photons);
//! }
//! assert_eq!(counts.all().mean(), Some(10.0));
//! ```

mod allan;
mod averages;
mod axis;
mod binned;
mod binning;
mod choices;
mod counts;
mod counts_input;
mod distribution;
mod exposure;
mod fit;
mod fold;
mod folder;
mod g2;
mod gates;
mod herald;
mod histogram;
mod lags;
mod light;
mod modulation;
mod pairs;
mod populations;
mod readout;
mod shares;
mod spectrum;
mod steadiness;
mod tags;
mod totals;

pub use allan::{Allan, AllanPoint, TimeSeries};
pub use averages::{Averages, Columns};
pub use axis::Axis;
pub use choices::{Choices, Signal};
pub use counts::{CountStatistics, Counts, Curve, PointStatistics};
pub use distribution::{Distribution, Fraction};
pub use fit::{Doubt, DoubtKind, Extremum, Fit, FitOptions, Model, Parameter};
pub use fold::Fold;
pub use g2::Correlation;
pub use herald::{CountCondition, Selector};
pub use histogram::Histogram;
pub use populations::Populations;
pub use pulser_model::table::Selection;
pub use readout::{MOST_IONS, Readout};
pub use shares::Shares;
pub use spectrum::Spectrum;
pub use tags::Tags;
pub use totals::FolderTotals;

use pulser_model::Diagnostic;
use serde::Serialize;
use std::f64::consts::{PI, TAU};

/// The most bins in a histogram, a fold or g2.
pub const MOST_BINS: usize = 1_000_000;
/// A fit whose chi-squared has a smaller p-value than this does not describe the data.
const POOR_FIT_P_VALUE: f64 = 1e-3;
/// In a bin that holds at least this many of the tagger's steps, one step more or less does not
/// show.
const STEPS_FOR_EVEN_BINS: i64 = 200;

/// Where data are from, and the caveats that a reader should see before any figure.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Provenance {
    /// Whether the data are from a result folder that the simulator made.
    pub simulated: bool,
    /// Whether the run ended as asked, or `None` if the data are not from a result folder.
    pub complete: Option<bool>,
    /// The number of photons whose tag was lost, or `None` if the data are not from a result
    /// folder.
    pub records_lost: Option<u64>,
    /// Caveats, one sentence each: losses, an early end, lines that were skipped.
    pub notes: Vec<String>,
}

/// A value with its standard error.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    /// The best value.
    pub value: f64,
    /// The standard error, which is one standard deviation of the value.
    pub error: f64,
}

/// Wraps an angle into the range from -π to π.
fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

/// Chooses a bin width of at least `least` that is a multiple of `step`. It prefers 1, 2 or 5 times
/// a power of ten, if such a width is near.
fn round_width(least: i64, step: i64) -> i64 {
    let widths = (0..19)
        .flat_map(|power| [1_i64, 2, 5].map(|digit| digit.saturating_mul(10_i64.pow(power))));
    widths
        .filter(|width| width % step == 0)
        .find(|width| *width >= least)
        .filter(|width| *width <= least.max(step).saturating_mul(10))
        .unwrap_or(step * (least / step + 1))
}

/// The number of bins of this width in a span.
fn bins_in(span: i64, width: i64) -> Result<usize, Diagnostic> {
    if width <= 0 {
        return Err(Diagnostic::error("the width of a bin must be at least 1 ps"));
    }
    match (span as u64).div_ceil(width as u64) {
        bins if bins <= MOST_BINS as u64 => Ok(bins as usize),
        bins => {
            Err(Diagnostic::error(format!("that makes {bins} bins, and the limit is {MOST_BINS}"))
                .help("use wider bins, or a shorter range"))
        }
    }
}
