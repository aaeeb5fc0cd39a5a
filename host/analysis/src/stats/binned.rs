//! Tells a histogram, with a bin in each row, from a list of counts or tags.
//!
//! A histogram has a column of positions that rise, as counts or times would not by chance, and one of heights. A
//! list with a running number before it looks much the same, so headings and the heights' smoothness decide there.

use super::{MOST_BINS, Selection};
use pulser_model::table::{Table, has_word};
use pulser_model::{Diagnostic, Remedy};
use std::path::Path;

/// With fewer rows, only headings can show a histogram.
const LEAST_ROWS: usize = 5;
/// So many counts rise by chance once in 40,000 tables.
const ROWS_BEYOND_CHANCE: usize = 8;
/// Most columns are seen not to be positions within this many rows.
const FIRST_ROWS: u64 = 64;
/// A position may miss its place by this share of a bin, as when it was printed with few digits.
const MOST_MISS: f64 = 0.2;

const OCCURRENCES: &[&str] = &["occurrences", "occurrence"];
const PHOTONS: &[&str] = &["photons", "photon", "counts", "count"];
const HEIGHTS: &[&str] = &[
    "frequency",
    "events",
    "hits",
    "gates",
    "shots",
    "times",
    "intensity",
    "counts",
    "count",
    "pairs",
    "coincidences",
    "tags",
    "photons",
];
const NUMBERINGS: &[&str] =
    &["shot", "index", "i", "point", "run", "iteration", "repetition", "trial", "sweep", "channel"];
pub const COUNT_HEADINGS: &[&str] = &["count", "counts", "photons", "photon", "pmt", "n"];
pub const TIME_HEADINGS: &[&str] = &[
    "time",
    "times",
    "t",
    "tag",
    "tags",
    "timetag",
    "timetags",
    "arrival",
    "timestamp",
    "timestamps",
];

/// What a table is read for.
#[derive(Clone, Copy, PartialEq)]
pub enum Data {
    Counts,
    Times,
}

/// The columns of a table that hold the data.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The column of the counts or the times.
    pub values: usize,
    /// In a histogram, the column that says how often each value came.
    pub heights: Option<usize>,
}

/// The width of the bins that these rising positions begin, if they lie on a grid. Bins may be left out.
pub fn bin_width(positions: &[f64]) -> Option<f64> {
    let steps = || positions.array_windows().map(|[a, b]| b - a);
    let least = steps().reduce(f64::min).filter(|least| *least > 0.0)?;
    // Each step is measured in the mean of the short ones, so that rounding does not add up.
    let short = Vec::from_iter(steps().filter(|step| *step < 1.75 * least));
    let rough = short.iter().sum::<f64>() / short.len() as f64;
    let bins: f64 = steps().map(|step| (step / rough).round()).sum();
    let width = (positions[positions.len() - 1] - positions[0]) / bins;
    let is_on_grid = |position: &f64| {
        let place = (position - positions[0]) / width;
        (place - place.round()).abs() <= MOST_MISS
    };
    (bins < MOST_BINS as f64 && positions.iter().all(is_on_grid)).then_some(width)
}

/// Whether a value is a whole number, from 0.
pub fn is_whole(value: &f64) -> bool {
    *value >= 0.0 && value.fract() == 0.0
}

/// A bin's height as a number of gates or tags, if it is one.
pub fn as_occurrences(height: f64) -> Option<u64> {
    // The sum of the most bins then fits a `u64`.
    const MOST: f64 = 1e13;
    (is_whole(&height) && height < MOST).then_some(height as u64)
}

struct Survey<'a> {
    table: &'a Table,
    data: Data,
}

impl Survey<'_> {
    fn all(&self, column: usize) -> Vec<f64> {
        self.table.glance(column, self.table.rows)
    }

    fn says(&self, column: usize, words: &[&str]) -> bool {
        has_word(&self.table.names[column], words)
    }

    fn is_time(&self, column: usize) -> bool {
        self.table.unit(column).is_some_and(|unit| unit.si_unit() == "s")
            || self.says(column, &["time", "t", "delay", "lag", "tau"])
    }

    /// Whether a heading shows that the column numbers or dates the rows. `photons per shot` or `shot count` do not.
    fn is_numbering(&self, column: usize) -> bool {
        let is_dating = self.data == Data::Counts
            && (self.is_time(column) || self.table.unit(column).is_some());
        (self.says(column, NUMBERINGS) || is_dating) && !self.says(column, PHOTONS)
    }

    /// Whether another column is plainly how often each value came, so that the rows may be in any order. It says so,
    /// or the rows are sorted by it, as pandas leaves them.
    fn has_occurrences(&self, beside: usize) -> bool {
        let falls = |values: Vec<f64>| {
            values.len() >= LEAST_ROWS
                && values.is_sorted_by(|a, b| a >= b)
                && values.first() > values.last()
        };
        let is_plain = |own: usize| {
            self.says(own, OCCURRENCES) || (self.says(own, HEIGHTS) && falls(self.all(own)))
        };
        !self.says(beside, OCCURRENCES)
            && self.table.data_columns().filter(|own| *own != beside).any(is_plain)
    }

    fn could_be_positions(&self, column: usize) -> bool {
        let suits = |mut values: Vec<f64>| match self.data {
            Data::Counts => {
                if self.says(column, PHOTONS) && self.has_occurrences(column) {
                    values.sort_by(f64::total_cmp);
                }
                values.len() > 1 && values.iter().all(is_whole) && values.is_sorted_by(|a, b| a < b)
            }
            Data::Times => bin_width(&values).is_some(),
        };
        !self.is_numbering(column)
            && suits(self.table.glance(column, FIRST_ROWS))
            && suits(self.all(column))
    }

    fn could_be_heights(&self, column: usize) -> bool {
        let values = self.all(column);
        // What never falls is a number, a time or a constant.
        let never_falls =
            values.is_sorted() && (values.len() >= LEAST_ROWS || !self.says(column, HEIGHTS));
        let is_numeric = 2 * values.len() as u64 > self.table.rows;
        is_numeric
            && (self.says(column, OCCURRENCES) || !(self.is_numbering(column) || never_falls))
    }

    /// Whether neighbours are much more alike than shots are, and for counts die out at the end.
    fn is_shaped_like_a_histogram(&self, column: usize) -> bool {
        let values = self.all(column);
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let spread: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        // For independent values this is twice the spread.
        let roughness: f64 = values.array_windows().map(|[a, b]| (b - a).powi(2)).sum();
        let dies_out =
            || values[values.len() - 1] <= 0.1 * values.iter().copied().fold(0.0, f64::max);
        values.len() >= LEAST_ROWS && roughness < spread && (self.data == Data::Times || dies_out())
    }

    /// The positions and the heights that the table has if it is a histogram. `main` is where a list's data would be.
    fn candidates(&self, main: Option<usize>) -> Option<(usize, usize)> {
        let columns = self.table.data_columns();
        let positions = main
            .into_iter()
            .chain(columns.clone().take(2))
            .find(|own| self.could_be_positions(*own))?;
        let others = match main.filter(|main| *main != positions) {
            Some(main) => vec![main],
            None => columns.filter(|own| *own != positions).collect(),
        };
        let mut heights = others.into_iter().filter(|own| self.could_be_heights(*own));
        Some((
            positions,
            heights
                .clone()
                .find(|own| self.says(*own, OCCURRENCES) || self.says(*own, HEIGHTS))
                .or_else(|| heights.next())?,
        ))
    }

    /// Whether the table is a histogram, or `None` if it could be either.
    fn verdict(&self, main: Option<usize>, (positions, heights): (usize, usize)) -> Option<bool> {
        let (places, is_shaped) = (self.all(positions), self.is_shaped_like_a_histogram(heights));
        let is_running = places[0] <= 1.0 && places.array_windows().all(|[a, b]| b - a == 1.0);
        let is_named = match self.data {
            Data::Counts => {
                self.says(positions, PHOTONS)
                    || self.says(heights, OCCURRENCES)
                    || (is_shaped && self.says(positions, &["n"]))
            }
            Data::Times => self.is_time(positions) && !self.is_time(heights),
        };
        if main == Some(heights) {
            return if is_named || !is_shaped { Some(is_named) } else { None };
        } else if self.data == Data::Counts && is_running && !is_named && !is_shaped {
            return None;
        } else if self.says(heights, HEIGHTS) || self.says(heights, OCCURRENCES) {
            return Some(true);
        }
        let has_no_gaps = |width: f64| {
            ((places[places.len() - 1] - places[0]) / width).round() < places.len() as f64
        };
        if places.len() < LEAST_ROWS
            || (self.data == Data::Times && !bin_width(&places).is_some_and(has_no_gaps))
        {
            return Some(false);
        }
        match main {
            // A generator's tags are evenly spaced too, and may follow their channel.
            Some(_) if self.data == Data::Times => Some(heights > positions || is_shaped),
            Some(_) => Some(is_shaped || places.len() >= ROWS_BEYOND_CHANCE),
            None => (is_shaped || is_named || !places.iter().all(is_whole)).then_some(true),
        }
    }
}

fn layout(table: &mut Table, selection: &Selection, data: Data) -> Result<Layout, Diagnostic> {
    let main = match data {
        Data::Counts => table.main_column(selection, "counts", COUNT_HEADINGS),
        Data::Times => table.main_column(selection, "times", TIME_HEADINGS),
    };
    let (survey, known) = (Survey { table, data }, main.as_ref().ok().copied());
    let is_grouped = selection.group_column.is_some()
        || selection.point.is_some()
        || table.find(&["name"]).is_some();
    let is_open = !is_grouped && table.names.len() > 1 && table.rows <= MOST_BINS as u64;
    let as_list =
        |main: Result<usize, Diagnostic>| main.map(|values| Layout { values, heights: None });
    if selection.binned.map_or(!is_open, |binned| !binned)
        || (selection.column.is_some() && known.is_none())
    {
        return as_list(main);
    } else if !is_open {
        return Err(Diagnostic::error(format!("{} cannot be read as a histogram", table.file))
            .note(format!(
                "that takes two columns, at most {MOST_BINS} rows, and no scan, shots or names"
            )));
    }
    let (found, first) = (survey.candidates(known), table.data_columns().start);
    let (values, heights) = match (selection.binned, found) {
        (None, None) => return as_list(main),
        (None, Some(found)) => match survey.verdict(known, found) {
            Some(true) => found,
            Some(false) => return as_list(main),
            None => {
                let doubt = format!(
                    "the table could be a histogram, with a bin in each row; if so, {}",
                    Remedy::SayBinned
                );
                table.notes.push(doubt.clone());
                return as_list(main.map_err(|error| error.note(doubt)));
            }
        },
        (Some(_), found) => {
            found.unwrap_or((first, known.filter(|own| *own != first).unwrap_or(first + 1)))
        }
    };
    let step = bin_width(&survey.all(values))
        .filter(|step| data == Data::Counts && *step > 1.0 && table.rows >= LEAST_ROWS as u64);
    table.notes.extend(step.map(|step| format!("the rows are {step} photons apart, and each is taken as just its number; for bins so wide the means and errors are off")));
    let (of, how_often) = (table.title(values), table.title(heights));
    let otherwise = selection
        .binned
        .map_or(format!("; if it is not one, {}", Remedy::SayRaw), |_| String::new());
    table.notes.push(format!(
        "the table is taken as a histogram of `{of}`, with heights from `{how_often}`{otherwise}"
    ));
    Ok(Layout { values, heights: Some(heights) })
}

/// Opens a table, and finds its data. The table's notes say what was assumed.
pub fn open(path: &Path, selection: &Selection, data: Data) -> Result<(Table, Layout), Diagnostic> {
    let with_layout = |mut table| layout(&mut table, selection, data).map(|layout| (table, layout));
    match Table::open(path, selection) {
        Ok(table) => with_layout(table),
        // Rows such as `0,302` could each be one number, unless they make a histogram.
        Err(error) if error.remedy() == Some(Remedy::DecimalMark) && path.is_file() => {
            let wide = Table::open_wide(path, selection).and_then(with_layout);
            wide.ok().filter(|(_, layout)| layout.heights.is_some()).ok_or(error)
        }
        Err(error) => Err(error),
    }
}
