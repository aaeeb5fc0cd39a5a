//! What a check, a run or a statistic has found, as typed records that also print as text.

mod allan;
mod analysis;
mod averages;
mod check;
mod count_figures;
mod counts;
mod earlier;
mod fits;
mod record;
mod summary;
mod terminal;
mod times;
mod values;

pub use allan::allan;
pub use analysis::{Analysis, Figures};
pub use averages::averages;
pub use check::{CheckReport, Listing, Memory, TableUse, timing_diagram};
pub use count_figures::{CountFigures, CurveFit, IonFigures, PointFigures};
pub use counts::analyse as counts;
pub(crate) use earlier::NEW_VALUES;
pub use record::{CountSummary, RunRecord};
pub use summary::{Summary, Totals};
pub use times::{fold, g2, histogram, spectrum};
pub use values::{history_chart, values_table};

use serde::{Serialize, Serializer};

/// Writes a list of names and values as an object that keeps their order.
fn as_object<S: Serializer, T: Serialize>(pairs: &[(String, T)], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}
