//! The name and the unit of what is plotted along an axis.

use pulser_model::Scan;
use pulser_model::table::Table;
use serde::{Deserialize, Serialize};

/// A scanned parameter.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Axis {
    /// The parameter's name.
    pub name: String,
    /// The SI unit of the parameter's values. It is empty for a plain number, or where a table does
    /// not say.
    pub unit: String,
    /// The unit that the user wrote the values in, such as `us`, if that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub typed_unit: Option<String>,
}

impl Axis {
    /// Makes an axis whose values are in this SI unit.
    pub fn new(name: impl Into<String>, unit: impl Into<String>) -> Self {
        Self { name: name.into(), unit: unit.into(), typed_unit: None }
    }

    /// The axes of a scan.
    pub fn all_of(scan: &Scan) -> Vec<Self> {
        let axis = |(name, values): &(String, std::sync::Arc<[pulser_model::Quantity]>)| Self {
            typed_unit: scan.typed_units.get(name).cloned(),
            ..Self::new(name, values[0].si_unit())
        };
        scan.axes.iter().map(axis).collect()
    }

    /// The axis of a table's column, under this name, and the factor that takes its values to SI units.
    pub(super) fn of_column(name: String, table: &Table, column: usize) -> (Self, f64) {
        let (unit, size) =
            table.unit(column).map_or((String::new(), 1.0), |one| (one.si_unit(), one.si()));
        (Self { name, unit, typed_unit: table.unit_name(column).map(str::to_owned) }, size)
    }
}
