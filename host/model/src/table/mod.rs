//! Columns of numbers, from a `.npy` file or a text table.

mod described;
mod dialect;
mod heading;
mod npy;
mod quotes;
mod selection;
mod text;

pub use heading::has_word;
pub(crate) use heading::{PowerUnit, power_unit_in};
pub use selection::Selection;

use crate::Remedy;
use crate::{Diagnostic, Quantity};
use described::DataVault;
use heading::{ends_in_a_unit, scaled_unit_in, unit_in, unit_named, words};
use std::io::Read;
use std::ops::Range;
use std::path::Path;

/// The number of rows that are handed out at once. A chunk is small enough to stay in the
/// processor's cache.
const CHUNK: u64 = 1024;

enum Cells {
    Text(text::Text),
    Npy(npy::Npy),
}

pub struct Table {
    pub file: String,
    /// The name of each column, which is empty where a column has none.
    pub names: Vec<String>,
    /// The name of each column's unit, if it has one that the language knows.
    units: Vec<Option<&'static str>>,
    pub rows: u64,
    pub notes: Vec<String>,
    /// Whether commas were taken for decimal marks, though they could part two columns.
    pub is_guessed: bool,
    cells: Cells,
}

impl Table {
    fn new(file: String, names: Vec<String>, rows: u64, cells: Cells) -> Self {
        let units = names.iter().map(|name| Some(unit_in(name)?.1)).collect();
        Self { file, names, units, rows, notes: vec![], is_guessed: false, cells }
    }

    pub fn open(path: &Path, selection: &Selection) -> Result<Self, Diagnostic> {
        Self::open_as(path, selection, selection.needs_several_columns())
    }

    /// Opens a table that must have several columns, so that `1,5` can only be two cells.
    pub fn open_wide(path: &Path, selection: &Selection) -> Result<Self, Diagnostic> {
        Self::open_as(path, selection, true)
    }

    fn open_as(
        path: &Path,
        selection: &Selection,
        has_several_columns: bool,
    ) -> Result<Self, Diagnostic> {
        let mut start = vec![];
        // A pipe can be read only once, and so is taken as text.
        if path.is_file() {
            let _ = std::fs::File::open(path).and_then(|file| file.take(6).read_to_end(&mut start));
        }
        if start == b"\x93NUMPY" {
            npy::open(path)
        } else if start.starts_with(b"PK\x03\x04") {
            Err(Diagnostic::error(format!("{} is a spreadsheet or a .npz archive", path.display()))
                .help("save the table as CSV, or the array with numpy.save"))
        } else {
            let (file, text) = (path.display().to_string(), crate::text::read(path)?);
            let commas = text::Commas { are_decimal: selection.decimal_comma, has_several_columns };
            match DataVault::beside(path) {
                Some(described) => described.open(&file, text, commas),
                None => text::open(&file, text, commas),
            }
        }
    }

    /// Opens a table that is small enough to hold whole, such as a waveform. If a comma could be a
    /// separator or a decimal mark, `decimal_comma` says which it is.
    pub fn open_small(path: &Path, decimal_comma: bool) -> Result<Self, Diagnostic> {
        const MOST_BYTES: u64 = 4 << 20;
        if path.metadata().is_ok_and(|about| about.len() > MOST_BYTES) {
            return Err(Diagnostic::error(format!(
                "{} is larger than {} MiB",
                path.display(),
                MOST_BYTES >> 20
            )));
        }
        Self::small(decimal_comma, |selection| Self::open(path, selection))
    }

    /// Does what [`open_small`](Self::open_small) does, for the text of a file that is elsewhere.
    pub fn small_from_text(
        file: &str,
        text: &str,
        decimal_comma: bool,
    ) -> Result<Self, Diagnostic> {
        Self::small(decimal_comma, |selection| {
            let commas =
                text::Commas { are_decimal: selection.decimal_comma, has_several_columns: false };
            text::open(file, text.to_owned(), commas)
        })
    }

    fn small(
        decimal_comma: bool,
        open: impl Fn(&Selection) -> Result<Self, Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let told = Selection { decimal_comma: Some(decimal_comma), ..Selection::default() };
        let table = open(&Selection::default())
            .or_else(|_| open(&told).map(|table| Self { is_guessed: decimal_comma, ..table }))?;
        if let Cells::Text(text) = &table.cells {
            text.check_headings(&table.file)?;
            text.check_gaps(&table.file)?;
        }
        Ok(table)
    }

    /// The columns of a small table, without the unnamed index that pandas puts before two others.
    pub fn data_columns(&self) -> Range<usize> {
        let has_index =
            matches!(&self.names[..], [first, second, _] if first.is_empty() && !second.is_empty());
        usize::from(has_index)..self.names.len()
    }

    /// Picks the two data columns. They come in the file's order, unless a heading that is
    /// [found](Self::find) among `first`, or else among `second`, shows them to be swapped.
    pub fn pair(&self, first: &[&str], second: &[&str]) -> [usize; 2] {
        let left = self.data_columns().start;
        let is_swapped = match self.find(first) {
            Some(column) => column != left,
            None => self.find(second) == Some(left),
        };
        if is_swapped { [left + 1, left] } else { [left, left + 1] }
    }

    /// Reads all the numbers of a small table, column by column.
    pub fn columns(&self) -> Result<Vec<Vec<f64>>, Diagnostic> {
        self.whole(&Vec::from_iter(0..self.names.len()))
    }

    /// Reads all the numbers of these columns.
    pub fn whole(&self, columns: &[usize]) -> Result<Vec<Vec<f64>>, Diagnostic> {
        let mut all = vec![vec![]; columns.len()];
        self.read(0..self.rows, columns, |_, chunk| {
            all.iter_mut().zip(chunk).for_each(|(column, more)| column.extend(more));
            Ok(())
        })?;
        Ok(all)
    }

    pub fn is_text(&self) -> bool {
        matches!(self.cells, Cells::Text(_))
    }

    /// The column whose heading is the earliest of these words, or begins with it, in any case.
    pub fn find(&self, wanted: &[&str]) -> Option<usize> {
        wanted.iter().find_map(|wanted| {
            let is_wanted = |word: &str| word.eq_ignore_ascii_case(wanted);
            let whole = self.names.iter().position(|name| is_wanted(name));
            whole.or_else(|| {
                self.names.iter().position(|name| words(name).next().is_some_and(is_wanted))
            })
        })
    }

    /// A column's title for messages: its name, or else its number from 1.
    pub fn title(&self, column: usize) -> String {
        match &*self.names[column] {
            "" => format!("column {}", column + 1),
            name => name.to_owned(),
        }
    }

    /// The [`title`](Self::title) of a column, without any unit at its end, as in `t (us)` or `t_us`.
    pub fn title_without_unit(&self, column: usize) -> String {
        let title = self.title(column);
        let ends_in_unit = words(&title).next_back().and_then(unit_named).is_some();
        let unit = unit_in(&title).filter(|_| {
            ends_in_unit && self.units[column].is_some() && scaled_unit_in(&title).is_none()
        });
        let before = unit.map(|(before, _)| before.trim_end_matches([' ', '(', '[', '_', '/']));
        before.filter(|name| !name.is_empty()).unwrap_or(&title).to_owned()
    }

    /// The column with this name, or this number from 1.
    pub fn column(&self, asked: &str) -> Result<usize, Diagnostic> {
        let numbered = asked.parse().ok().filter(|number| (1..=self.names.len()).contains(number));
        // Such parts are `Ion 1` and `Excitation` of `Excitation, Ion 1 (%)`.
        let has_part = |name: &String| {
            let label = name.split(['(', '[']).next().unwrap_or_default().trim();
            !asked.is_empty()
                && label.split(", ").chain([label]).any(|part| part.eq_ignore_ascii_case(asked))
        };
        let found = self
            .names
            .iter()
            .position(|name| name == asked)
            .or_else(|| self.find(&[asked]).filter(|_| numbered.is_none()))
            .or(numbered.map(|number| number - 1))
            .or_else(|| self.names.iter().position(has_part));
        found.ok_or_else(|| {
            Diagnostic::error(format!("{} has no column `{asked}`", self.file))
                .note(self.list_of_columns())
                .suggest(asked, self.names.iter().filter(|name| !name.is_empty()))
        })
    }

    /// Says which columns there are, for a message.
    pub fn list_of_columns(&self) -> String {
        match self.names.len() {
            columns @ 1..=12 if self.names.iter().any(|name| !name.is_empty()) => {
                let each = (0..columns).map(|own| format!("{} `{:.60}`", own + 1, self.title(own)));
                format!("its columns are {}", Vec::from_iter(each).join(", "))
            }
            columns => format!("its columns are numbered 1 to {columns}"),
        }
    }

    /// The column that `selection` asks for, else the only column, else a column with one of the
    /// `usual` headings.
    pub fn main_column(
        &self,
        selection: &Selection,
        what: &str,
        usual: &[&str],
    ) -> Result<usize, Diagnostic> {
        match (&selection.column, self.names.len()) {
            (Some(asked), _) => self.column(asked),
            (None, 1) => Ok(0),
            (None, columns) => self.find(usual).ok_or_else(|| {
                Diagnostic::error(format!(
                    "{} has {columns} columns, and no heading says which holds the {what}",
                    self.file
                ))
                .note(self.list_of_columns())
                .help(format!("{}, by its heading or its number from 1", Remedy::PickColumn))
            }),
        }
    }

    /// Finds the column of the scan's point, which must not be the `data` column. Fails if `selection`
    /// picks a point and there is no such column.
    pub fn point_column(
        &self,
        selection: &Selection,
        data: usize,
    ) -> Result<Option<usize>, Diagnostic> {
        match self.find(&["point"]).filter(|column| *column != data) {
            None if selection.point.is_some() => {
                Err(Diagnostic::error(format!("{} has no column `point`", self.file)))
            }
            column => Ok(column),
        }
    }

    /// One of the unit that a column is in.
    pub fn unit(&self, column: usize) -> Option<Quantity> {
        let unit = self.units[column]?;
        scaled_unit_in(&self.names[column]).or_else(|| Quantity::one(unit))
    }

    /// Forgets a column's unit unless its heading plainly ends in it. Headings of what was measured are full of words
    /// that look like units.
    pub fn doubt_unit(&mut self, column: usize) {
        self.units[column] = self.units[column].filter(|_| ends_in_a_unit(&self.names[column]));
    }

    /// The name of a column's unit, such as `us`.
    pub fn unit_name(&self, column: usize) -> Option<&'static str> {
        self.units[column]
    }

    /// The numbers in the first rows of a column, for telling what it holds. Cells that are not numbers are left out.
    pub fn glance(&self, column: usize, rows: u64) -> Vec<f64> {
        let (rows, mut numbers) = (0..rows.min(self.rows), vec![]);
        match &self.cells {
            Cells::Text(text) => numbers.extend(rows.filter_map(|row| text.number(row, column))),
            Cells::Npy(npy) => {
                drop(npy.read(&mut npy::Reader::default(), rows, column, &mut numbers))
            }
        }
        numbers.retain(|number| number.is_finite());
        numbers
    }

    /// Hands out the numbers of some columns, a chunk of rows at a time, with the first row's number.
    pub fn read(
        &self,
        rows: Range<u64>,
        columns: &[usize],
        mut each: impl FnMut(u64, &[Vec<f64>]) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let (mut values, mut reader) = (vec![vec![]; columns.len()], npy::Reader::default());
        for first in rows.clone().step_by(CHUNK as usize) {
            let chunk = first..rows.end.min(first + CHUNK);
            for (column, values) in columns.iter().zip(&mut values) {
                values.clear();
                match &self.cells {
                    Cells::Text(text) => text.read(&self.file, chunk.clone(), *column, values)?,
                    Cells::Npy(npy) => {
                        npy.read(&mut reader, chunk.clone(), *column, values).map_err(|cause| {
                            Diagnostic::error(format!("cannot read {}: {cause}", self.file))
                        })?
                    }
                }
            }
            each(first, &values)?;
        }
        Ok(())
    }

    /// A cell of a text table, as it is written.
    pub fn text(&self, row: u64, column: usize) -> Option<&str> {
        match &self.cells {
            Cells::Text(text) => text.cell(row, column),
            Cells::Npy(_) => None,
        }
    }

    /// Makes an error point at a cell.
    pub fn point_at_cell(&self, error: Diagnostic, row: u64, column: usize) -> Diagnostic {
        match &self.cells {
            Cells::Text(text) => text.point_at_cell(&self.file, error, row, column),
            Cells::Npy(_) => {
                error.note(format!("in {}, at index {row} of column {}", self.file, column + 1))
            }
        }
    }
}
