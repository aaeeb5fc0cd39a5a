//! Text tables as labs keep them: titles, a heading, comments and blank rows around the data.

use super::described::qudi_names;
pub use super::dialect::Commas;
use super::dialect::{Dialect, starts_like_a_number};
use super::heading::{power_unit_in, unit_in, words};
use super::quotes::{BREAK_IN_CELL, join_rows};
use super::{Cells, Table};
use crate::Diagnostic;
use crate::diagnostic::Place;
use std::ops::Range;

/// The most lines from which the dialect and the width are worked out. They are spread over the file.
const SAMPLE: usize = 200;
const MOST_COLUMNS: usize = 1000;

pub struct Text {
    text: String,
    dialect: Dialect,
    width: usize,
    /// The byte offset at which each row starts.
    rows: Vec<u32>,
}

fn line_at(text: &str, start: u32) -> &str {
    text[start as usize..].split('\n').next().unwrap_or_default()
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || ",;|\"".contains(c))
}

fn is_comment(line: &str) -> bool {
    (line.trim_start().starts_with(['#', '%']) || line.starts_with("//"))
        && !is_spreadsheet_error(line)
}

fn is_spreadsheet_error(cell: &str) -> bool {
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"]
        .iter()
        .any(|error| cell.starts_with(error))
}

fn has_a_number(line: &str) -> bool {
    !is_comment(line)
        && (starts_like_a_number(line)
            || line.split(['\t', ';', ',', '|']).any(starts_like_a_number))
}

/// Counts the cells of a line, without the empty ones that a spreadsheet leaves at the end.
fn width(dialect: Dialect, line: &str) -> usize {
    dialect
        .cells(line)
        .enumerate()
        .filter(|(_, cell)| !cell.is_empty())
        .last()
        .map_or(0, |(last, _)| last + 1)
}

/// The name of each column, from the lines above the data, nearest first.
fn headings(dialect: Dialect, above: &[&str], columns: usize) -> Vec<String> {
    let cells = |line: &str| -> Vec<String> {
        let line = line.replace(BREAK_IN_CELL, " ");
        if columns == 1 {
            return vec![line.trim_matches([' ', '\t', ';', ',', '"']).to_owned()];
        }
        // Where spaces part the cells, they also part a name from its unit.
        let line =
            if dialect.is_spaced() { line.replace(" (", "(").replace(" [", "[") } else { line };
        dialect.cells(&line).take(width(dialect, &line)).map(str::to_owned).collect()
    };
    if let Some(names) =
        above.iter().find_map(|line| qudi_names(line)).filter(|names| names.len() == columns)
    {
        return names;
    }
    let is_unit = |cell: &str| unit_in(cell).is_some() || power_unit_in(cell).is_some();
    let is_full =
        |cells: &[String]| cells.len() == columns && cells.iter().all(|cell| !cell.is_empty());
    let is_units = |line: &&&str| {
        let own = cells(line);
        // A dash stands for no unit. Units that are not known show by their brackets, or by a gap under a full row.
        let is_bare = |cell: &String| words(cell).count() == 0;
        let is_bracketed =
            |cell: &String| cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
        let has_gap =
            !dialect.is_spaced() && dialect.cells(line).count() == columns && !is_full(&own);
        own.iter().all(|cell| is_bare(cell) || is_bracketed(cell))
            || own.iter().any(|cell| words(cell).count() == 1 && is_unit(cell))
            || (has_gap && above.get(1).is_some_and(|names| is_full(&cells(names))))
    };
    let units = above.first().filter(is_units).filter(|_| above.len() > 1);
    let names = above[usize::from(units.is_some())..]
        .iter()
        .chain(units)
        .map(|line| cells(line))
        .find(|names| names.len() == columns);
    let mut names = names.unwrap_or_else(|| vec![String::new(); columns]);
    for (name, unit) in names.iter_mut().zip(units.map(|line| cells(line)).unwrap_or_default()) {
        if is_unit(&unit) && *name != unit {
            *name += &format!(" {unit}");
        }
    }
    names
}

pub fn open(file: &str, text: String, commas: Commas) -> Result<Table, Diagnostic> {
    let (text, swallowed) = join_rows(text, is_comment);
    let start = |line: &str| (line.as_ptr().addr() - text.as_ptr().addr()) as u32;
    let lines: Vec<u32> = text.split('\n').filter(|line| !is_blank(line)).map(start).collect();
    let line = |start: &u32| line_at(&text, *start);
    let sample: Vec<&str> = lines
        .iter()
        .rev()
        .step_by(lines.len() / SAMPLE + 1)
        .map(line)
        .filter(|line| has_a_number(line))
        .collect();
    let lead = lines.iter().map(line).take_while(|line| !has_a_number(line)).last();
    let dialect =
        Dialect::detect(&sample, lead, commas).map_err(|error| error.note(format!("in {file}")))?;

    let mut widths: Vec<usize> = sample.iter().map(|line| width(dialect, line)).collect();
    widths.sort_unstable();
    let columns = widths.get(widths.len() / 2).copied().unwrap_or(1);
    if columns > MOST_COLUMNS {
        return Err(Diagnostic::error(format!(
            "{file} has {columns} columns, and the limit is {MOST_COLUMNS}"
        ))
        .help("put each record on a line of its own"));
    }
    let is_numeric = |column: usize| {
        let numbers =
            sample.iter().filter_map(|line| dialect.number(dialect.cells(line).nth(column)?));
        2 * numbers.count() > sample.len()
    };
    let numeric: Vec<bool> = (0..columns).map(is_numeric).collect();
    let numeric_cells = |line| {
        dialect.cells(line).zip(&numeric).filter_map(|(cell, numeric)| numeric.then_some(cell))
    };
    let is_data = |line| {
        let mut cells = numeric_cells(line).peekable();
        !is_comment(line)
            && width(dialect, line) >= columns
            && cells.peek().is_some()
            && cells.all(|cell| dialect.number(cell).is_some())
    };
    // First rows with a slip in them are data too, so that they are named and not skipped.
    let is_nearly_data = |line| {
        let is_nearly_a_number = |cell: &str| {
            dialect.number(cell).is_some()
                || is_spreadsheet_error(cell)
                || ["nan", "inf", "n/a"].contains(&&*cell.to_lowercase())
                || (starts_like_a_number(cell)
                    && cell.chars().filter(|c| !c.is_ascii_digit() && !".,".contains(*c)).count()
                        <= 1)
        };
        let opens_with_a_number = dialect.cells(line).next().is_some_and(is_nearly_a_number);
        !is_comment(line)
            && (opens_with_a_number
                || (width(dialect, line) == columns && numeric_cells(line).any(is_nearly_a_number)))
    };
    let sound = lines.iter().position(|start| is_data(line(start))).unwrap_or(lines.len());
    let first = lines[..sound]
        .iter()
        .rposition(|start| !is_nearly_data(line(start)))
        .map_or(0, |title| title + 1);
    if first == lines.len() && lines.iter().filter(|start| !is_comment(line(start))).count() > 3 {
        return Err(Diagnostic::error(format!("{file} holds no numbers"))
            .help("give a table of plain numbers, with any units in its heading"));
    }

    let above: Vec<&str> = lines[..first]
        .iter()
        .rev()
        .map(|start| line(start).trim_start_matches(['#', '%']))
        .collect();
    // A last column with a heading and no values is still there.
    let cells = lines.get(first).map_or(0, |start| dialect.cells(line(start)).count());
    let columns = above
        .first()
        .map_or(0, |line| width(dialect, line))
        .min(cells)
        .clamp(columns, MOST_COLUMNS);
    let names = headings(dialect, &above, columns);
    let titles = lines[..first].iter().filter(|start| !is_comment(line(start))).count();
    let mut notes = Vec::from_iter((titles > 1).then(|| {
        let last = shortened(above[0].trim());
        format!(
            "the first {titles} lines with text were taken as titles and headings, down to `{last}`"
        )
    }));
    notes.extend(swallowed.map(|line| {
        format!(
            "line {line} looks like a row, but lies within a quoted cell; is a quote not closed?"
        )
    }));
    let rows: Vec<u32> =
        lines[first..].iter().copied().filter(|start| !is_comment(line(start))).collect();
    let count = rows.len() as u64;
    let cells = Cells::Text(Text { text, dialect, width: columns, rows });
    Ok(Table { notes, ..Table::new(file.to_owned(), names, count, cells) })
}

impl Text {
    /// Refuses a line above the data that is more like a mistyped first row than like a heading.
    pub fn check_headings(&self, file: &str) -> Result<(), Diagnostic> {
        let above = &self.text[..self.rows.first().map_or(0, |start| *start as usize)];
        let numbered = above.split('\n').scan(1, |next, line| {
            let number = std::mem::replace(next, *next + 1 + line.matches(BREAK_IN_CELL).count());
            Some((number, line.trim()))
        });
        let lines =
            numbered.filter(|(_, line)| (!is_blank(line) || *line == "\"\"") && !is_comment(line));
        let mut follows_a_heading = false;
        for (place, (number, line)) in lines.enumerate() {
            let has_word =
                line.split(|c: char| !c.is_alphabetic()).any(|word| word.chars().count() > 1);
            let is_lone_letter = place > 0 && line.chars().count() == 1;
            let is_empty_cell = place > 0 && line == "\"\"";
            let (cells, is_full) =
                (|| self.dialect.cells(line), width(self.dialect, line) == self.width);
            let has_number = cells().flat_map(str::split_whitespace).any(starts_like_a_number);
            let is_spoilt_row = is_full
                && has_number
                && (follows_a_heading || (self.width > 1 && cells().all(starts_like_a_number)));
            follows_a_heading = is_full && !has_number;
            if is_spoilt_row
                || (!has_word
                    && (line.contains(char::is_numeric) || is_lone_letter || is_empty_cell))
            {
                let error = Diagnostic::error(format!(
                    "`{line}` is neither a heading nor a row of numbers"
                ));
                return Err(error
                    .at([Place::cell(file, number, 0, None)])
                    .help("mend it, or begin it with `#`"));
            }
        }
        Ok(())
    }

    /// Refuses a blank line in a single column, since it may be an empty cell. The same gap after every
    /// row is only spacing, and passes.
    pub fn check_gaps(&self, file: &str) -> Result<(), Diagnostic> {
        let blanks = |rows: &[u32]| {
            self.text[rows[0] as usize..rows[1] as usize]
                .lines()
                .filter(|line| is_blank(line))
                .count()
        };
        let least = self.rows.windows(2).map(blanks).min().unwrap_or(0);
        match self.rows.windows(2).position(|rows| self.width == 1 && blanks(rows) > least) {
            None => Ok(()),
            Some(row) => {
                let error = Diagnostic::error("the blank line after this could be a missing value");
                Err(self.point_at_cell(file, error.help("fill it in, or remove it"), row as u64, 0))
            }
        }
    }

    fn line(&self, row: u64) -> &str {
        line_at(&self.text, self.rows[row as usize])
    }

    pub fn cell(&self, row: u64, column: usize) -> Option<&str> {
        self.dialect.cells(self.line(row)).nth(column)
    }

    pub fn number(&self, row: u64, column: usize) -> Option<f64> {
        self.dialect.number(self.cell(row, column)?)
    }

    pub fn read(
        &self,
        file: &str,
        rows: Range<u64>,
        column: usize,
        values: &mut Vec<f64>,
    ) -> Result<(), Diagnostic> {
        for row in rows {
            let mut cells = self.dialect.cells(self.line(row));
            let cell = cells.nth(column).unwrap_or_default();
            // A cell too many may mean that the others have slipped.
            if let Some(extra) =
                cells.skip(self.width - column - 1).position(|cell| !cell.is_empty())
            {
                let error = Diagnostic::error(format!(
                    "this row has more cells than the {} of most rows",
                    self.width
                ));
                return Err(self.point_at_cell(file, error, row, self.width + extra));
            }
            values.push(self.dialect.number(cell).ok_or_else(|| {
                let cause = if cell.is_empty() {
                    "the cell is empty".into()
                } else {
                    format!("`{}` is not a number", shortened(cell))
                };
                self.point_at_cell(
                    file,
                    Diagnostic::error(cause)
                        .help("correct the cell, or start the line with `#` to skip it"),
                    row,
                    column,
                )
            })?);
        }
        Ok(())
    }

    pub fn point_at_cell(
        &self,
        file: &str,
        error: Diagnostic,
        row: u64,
        column: usize,
    ) -> Diagnostic {
        let text = self.line(row);
        let cell = self.cell(row, column).unwrap_or(&text[text.len()..]);
        let before = cell.as_ptr().addr() - text.as_ptr().addr();
        let above = &self.text[..self.rows[row as usize] as usize + before];
        let line = above.matches(['\n', BREAK_IN_CELL]).count() + 1;
        let excerpt = (text.len() < 200 && !text.contains(BREAK_IN_CELL))
            .then(|| [&text[..before], cell, &text[before + cell.len()..]].map(str::to_owned));
        error.at([Place::cell(file, line, column, excerpt)])
    }
}

fn shortened(cell: &str) -> &str {
    let cell = cell.split(BREAK_IN_CELL).next().unwrap_or_default();
    cell.char_indices().nth(40).map_or(cell, |(end, _)| &cell[..end])
}
