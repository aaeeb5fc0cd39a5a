//! Columns of numbers, from a `.npy` file or a text table.

mod dialect;
mod npy;
mod selection;
mod text;

pub use selection::Selection;

use crate::Remedy;
use crate::quantity::one_of_unit;
use crate::{Diagnostic, Quantity};
use std::io::Read;
use std::ops::Range;
use std::path::Path;

/// The number of rows that are handed out at once. A chunk is small enough to stay in the
/// processor's cache.
const CHUNK: u64 = 4096;

enum Cells {
    Text(text::Text),
    Npy(npy::Npy),
}

pub struct Table {
    pub file: String,
    /// The name of each column, which is empty where a column has none.
    pub names: Vec<String>,
    pub rows: u64,
    pub notes: Vec<String>,
    /// Whether commas were taken for decimal marks, though they could part two columns.
    pub is_guessed: bool,
    cells: Cells,
}

/// The words of a heading, such as `time` and `ns` of `Time (ns)`.
fn words(heading: &str) -> impl DoubleEndedIterator<Item = &str> {
    heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// The last unit that a heading names, as in `time_ns` or `delay (us)`, as a quantity of size 1.
fn unit_of(heading: &str) -> Option<Quantity> {
    words(heading).rev().filter(|word| word.starts_with(char::is_alphabetic)).find_map(unit_named)
}

fn unit_named(unit: &str) -> Option<Quantity> {
    let unit = match unit.to_lowercase().trim_end_matches('s') {
        "sec" | "second" => "s",
        "msec" | "millisecond" => "ms",
        "usec" | "microsecond" => "us",
        "nsec" | "nanosecond" => "ns",
        "psec" | "picosecond" => "ps",
        // These are told apart in any case, unlike `MHz` and `mHz`.
        "deg" | "degree" => "deg",
        "rad" | "radian" => "rad",
        "hz" => "Hz",
        "khz" => "kHz",
        "ghz" => "GHz",
        "dbm" => "dBm",
        _ => unit,
    };
    one_of_unit(unit)
        .or_else(|| one_of_unit(&unit.to_lowercase()).filter(|one| one.si_unit() == "s"))
}

impl Table {
    pub fn open(path: &Path, selection: &Selection) -> Result<Self, Diagnostic> {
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
            text::open(
                &path.display().to_string(),
                crate::text::read(path)?,
                selection.decimal_comma,
            )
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
        let told = Selection { decimal_comma: Some(decimal_comma), ..Selection::default() };
        let table = Self::open(path, &Selection::default()).or_else(|_| {
            Self::open(path, &told).map(|table| Self { is_guessed: decimal_comma, ..table })
        })?;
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
        let mut all = vec![vec![]; self.names.len()];
        self.read(0..self.rows, &Vec::from_iter(0..all.len()), |_, chunk| {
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
        let unit = words(&title).next_back().filter(|word| unit_named(word).is_some());
        let before = unit
            .and_then(|unit| title.rfind(unit))
            .map(|at| title[..at].trim_end_matches([' ', '(', '[', '_', '/']));
        before.filter(|name| !name.is_empty()).unwrap_or(&title).to_owned()
    }

    /// The column with this name, or this number from 1.
    pub fn column(&self, asked: &str) -> Result<usize, Diagnostic> {
        let numbered = asked.parse().ok().filter(|number| (1..=self.names.len()).contains(number));
        let found = self
            .names
            .iter()
            .position(|name| name == asked)
            .or_else(|| self.find(&[asked]).filter(|_| numbered.is_none()))
            .or(numbered.map(|number| number - 1));
        found.ok_or_else(|| {
            Diagnostic::error(format!("{} has no column `{asked}`", self.file))
                .note(format!("its columns are numbered 1 to {}", self.names.len()))
                .suggest(asked, self.names.iter().filter(|name| !name.is_empty()))
        })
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

    pub fn unit(&self, column: usize) -> Option<Quantity> {
        unit_of(&self.names[column])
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
