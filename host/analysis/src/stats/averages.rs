//! A scan that has been averaged already: one value at each point, with or without its error.

use super::fit::{Noise, Sample, best_fit, fit};
use super::folder::Folder;
use super::{Axis, Fit, FitOptions, Model, Provenance, Selection};
use pulser_model::Diagnostic;
use pulser_model::table::Table;
use std::path::Path;

/// The most rows that are fitted.
const MOST_ROWS: u64 = 1_000_000;
/// The rows that are looked at to tell what a column holds.
const GLANCE: u64 = 100;

/// The columns of an averaged scan, each by its heading or its number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Columns {
    /// The scanned value, which by default is the first.
    pub x: Option<String>,
    /// The measured value. It may be left open if only one column remains.
    pub y: Option<String>,
    /// The standard error of the measured value. With none, it is taken from the scatter about the fit.
    pub error: Option<String>,
}

/// The points of an averaged scan, in SI units and in the order of x.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Averages {
    /// The names and units of x and y.
    pub axes: [Axis; 2],
    /// Each point's x, y, and error if there is one.
    pub points: Vec<(f64, f64, Option<f64>)>,
    /// Any caveats about the data.
    pub provenance: Provenance,
}

impl Averages {
    /// Reads a text table or a `.npy` file.
    pub fn read(path: &Path, columns: &Columns, selection: &Selection) -> Result<Self, Diagnostic> {
        if path.is_dir() {
            return Err(Diagnostic::error(format!(
                "{} is a folder, and holds no averaged scan",
                path.display()
            ))
            .help("give a table; a result's counts have a fit of their own"));
        }
        let mut table = Table::open_wide(path, selection)?;
        if !(1..=MOST_ROWS).contains(&table.rows) {
            let rows = table.rows;
            return Err(Diagnostic::error(format!(
                "{} has {rows} rows, and a fit takes 1 to {MOST_ROWS}",
                table.file
            )));
        }
        let asked = [&columns.x, &columns.y, &columns.error]
            .map(|own| own.as_deref().map(|asked| table.column(asked)).transpose());
        let [x, y, error] = asked;
        let (x, y, error) = (x?, y?, error?);
        let is_left = |own: &usize| {
            ![x, y, error].contains(&Some(*own))
                && (table.names.len() == 2 || !table.glance(*own, GLANCE).is_empty())
        };
        let mut others = Vec::from_iter(table.data_columns().filter(is_left));
        let rises = |own: usize| table.glance(own, GLANCE).is_sorted_by(|a, b| a < b);
        // The scanned value may stand second, which shows if it alone has a unit and rises.
        if let ([first, second], None) = (&mut others[..], x.or(y))
            && table.unit(*first).is_none()
            && table.unit(*second).is_some()
            && !rises(*first)
            && rises(*second)
        {
            std::mem::swap(first, second);
        }
        let mut others = others.into_iter();
        let (x, y) = match (x.or_else(|| others.next()), y, (others.next(), others.next())) {
            (Some(x), Some(y), _) | (Some(x), None, (Some(y), None)) => (x, y),
            _ => {
                let error = format!(
                    "{} does not have just two columns, so the one of y must be named",
                    table.file
                );
                return Err(Diagnostic::error(error).note(table.list_of_columns()));
            }
        };
        if x == y {
            return Err(Diagnostic::error(format!("`{}` cannot be both x and y", table.title(x))));
        }
        [y].into_iter().chain(error).for_each(|own| table.doubt_unit(own));
        let wanted = Vec::from_iter([x, y].into_iter().chain(error));
        // An error with no unit of its own has that of its value.
        let mut units = Vec::from_iter(
            wanted
                .iter()
                .map(|own| table.unit(*own).or_else(|| table.unit(y).filter(|_| *own != x))),
        );
        // The table of a result's scan is in SI units already, and its folder names them.
        let axes = Folder::of_scan_table(path)?.map_or(vec![], |folder| folder.axes);
        let scanned = axes.into_iter().find(|axis| axis.name == table.names[x]);
        units[0].take_if(|_| scanned.is_some());
        let mut points = vec![];
        table.read(0..table.rows, &wanted, |first, cells| {
            for (at, row) in (0..cells[0].len()).zip(first..) {
                let value = |own: usize| {
                    let value = cells[own][at] * units[own].as_ref().map_or(1.0, |unit| unit.si());
                    let cause = if own == 2 {
                        "an error must be above 0"
                    } else {
                        "this value is not finite"
                    };
                    match value.is_finite() && (own < 2 || value > 0.0) {
                        true => Ok(value),
                        false => {
                            Err(table.point_at_cell(Diagnostic::error(cause), row, wanted[own]))
                        }
                    }
                };
                points.push((value(0)?, value(1)?, error.map(|_| value(2)).transpose()?));
            }
            Ok(())
        })?;
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [of_x, of_y] =
            [x, y].map(|own| Axis::of_column(table.title_without_unit(own), &table, own).0);
        let axes = [scanned.unwrap_or(of_x), of_y];
        let mut notes = table.notes;
        notes.extend(error.is_none().then(|| "no errors were given, so all points weigh alike, and errors come from their scatter".into()));
        Ok(Self { axes, points, provenance: Provenance { notes, ..Provenance::default() } })
    }

    /// The SI units of x and y.
    pub fn units(&self) -> [&str; 2] {
        self.axes.each_ref().map(|axis| &*axis.unit)
    }

    /// Fits a model, or with none the best of those that suit the unit of x. The error says why there is no fit.
    pub fn fit(&self, model: Option<Model>, options: &FitOptions) -> Result<Fit, String> {
        let sample = |&(x, y, error): &(f64, f64, Option<f64>)| Sample {
            x,
            y,
            noise: error.map_or(Noise::Unknown, Noise::Deviation),
        };
        let samples = Vec::from_iter(self.points.iter().map(sample));
        match model {
            Some(model) => fit(model, options, &samples, self.units()),
            None => best_fit(&samples, self.units()),
        }
    }
}
