//! Finds and reads a sequence's includes, shapes and columns.

use pulser_model::quantity::{Dimension, check_list_size};
use pulser_model::table::Table;
use pulser_model::timeline::Column;
use pulser_model::{Diagnostic, Quantity, Remedy, Shape};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The files that a sequence read, as a result folder keeps them, each under the path that it had.
#[derive(Clone, Debug, Default)]
pub struct StoredFiles {
    pub includes: Vec<(String, String)>,
    pub shapes: Vec<(String, Vec<f64>)>,
    pub columns: Vec<Column>,
}

#[derive(Clone, Debug)]
pub enum Files {
    /// A sequence may read any file on the disk.
    Anywhere,
    /// A sequence may read only the files within this folder.
    Within(PathBuf),
    Stored(Arc<StoredFiles>),
}

/// The canonical path of a file, which is the same by whichever way the file was reached.
pub fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl StoredFiles {
    /// Finds the stored file that shares the most of its end with `path`. The match is loose because a
    /// server's sequence has no folder in its name, and a file that was included twice keeps its first path.
    fn locate(&self, path: &Path) -> Option<PathBuf> {
        let wanted = path.to_string_lossy();
        let parts = |path: &str| {
            path.rsplit(['/', '\\']).map(str::to_owned).chain([String::new()]).collect::<Vec<_>>()
        };
        let shared = |name: &&String| {
            parts(name).iter().zip(parts(&wanted)).take_while(|(a, b)| *a == b).count()
        };
        let names = self
            .includes
            .iter()
            .map(|(name, _)| name)
            .chain(self.shapes.iter().map(|(name, _)| name))
            .chain(self.columns.iter().map(|column| &column.file));
        names
            .filter(|name| shared(name) > 0)
            .max_by_key(|name| (shared(name), usize::MAX - name.len()))
            .map(PathBuf::from)
    }
}

fn stored<'a, T>(files: &'a [(String, T)], path: &Path) -> Result<&'a (String, T), Diagnostic> {
    let found = files.iter().find(|(name, _)| Path::new(name) == path);
    found.ok_or_else(|| not_stored(path))
}

fn not_stored(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("the result does not hold `{}`", path.display()))
}

/// Reads the column with this heading or number, or with no `name` the only one. The heading may give a unit.
/// Also says whether the decimal mark was a guess.
fn read_column(path: &Path, name: &str) -> Result<(Quantity, bool), Diagnostic> {
    // A file with one column has no use for a comma but as a decimal mark.
    let table = Table::open_small(path, name.is_empty())?;
    if table.rows == 0 {
        return Err(Diagnostic::error(format!("{} holds no numbers", table.file)));
    }
    let column = match table.names.len() {
        _ if !name.is_empty() => table.column(name)?,
        1 => 0,
        columns => {
            return Err(Diagnostic::error(format!("{} has {columns} columns", table.file)).help(
                "name one by its heading or its number from 1, as in `column(\"times.csv\", 2)`",
            ));
        }
    };
    let heading = &table.names[column];
    if heading.starts_with(|c: char| c.is_ascii_digit()) && heading.parse::<Quantity>().is_ok() {
        return Err(Diagnostic::error(format!(
            "{} begins with `{heading}`, which is no heading and no plain number",
            table.file
        ))
        .help("write plain numbers, with their unit in a heading such as `t (us)`"));
    }
    let is_alike = |other: &&String| {
        other
            .split(|c: char| !c.is_alphanumeric())
            .next()
            .is_some_and(|word| word.eq_ignore_ascii_case(name))
    };
    if heading != name
        && name.parse::<usize>().is_err()
        && let [first, second, ..] = Vec::from_iter(table.names.iter().filter(is_alike))[..]
    {
        return Err(Diagnostic::error(format!(
            "in {}, `{name}` could be `{first}` or `{second}`",
            table.file
        ))
        .help("give the whole heading, or the column's number"));
    }
    let (unit, mut values) = (table.unit(column).unwrap_or(Quantity::integer(1)), vec![]);
    check_list_size(table.rows as usize, 1)?;
    table.read(0..table.rows, &[column], |first, cells| {
        for (row, number) in (first..).zip(&cells[0]) {
            let wrong = || {
                table.point_at_cell(
                    Diagnostic::error(format!("a value cannot be {number}")),
                    row,
                    column,
                )
            };
            values.push(
                Quantity::from_f64(*number, Dimension::NUMBER)
                    .ok_or_else(wrong)?
                    .combine('*', &unit)?,
            );
        }
        Ok(())
    })?;
    Ok((Quantity::list(values)?, table.is_guessed))
}

impl Files {
    /// The file that is called `name` in the file at `beside`.
    pub fn locate(&self, name: &str, beside: Option<&Path>) -> Result<PathBuf, Diagnostic> {
        let Some(beside) = beside else {
            let error =
                Diagnostic::error("only a sequence that is read from a file can include another");
            return Err(error.help(Remedy::SequenceFolder.to_string()));
        };
        let path = beside.parent().unwrap_or(beside).join(name.replace('\\', "/"));
        match self {
            Self::Within(folder)
                if !(real_path(&path).starts_with(real_path(folder)) && path.is_file()) =>
            {
                Err(Diagnostic::error(format!("the folder of sequences has no file `{name}`")))
            }
            Self::Stored(files) => Ok(files.locate(&path).unwrap_or(path)),
            _ => Ok(path),
        }
    }

    pub fn text(&self, path: &Path) -> Result<String, Diagnostic> {
        match self {
            Self::Stored(files) => Ok(stored(&files.includes, path)?.1.clone()),
            _ => pulser_model::text::read(path),
        }
    }

    /// Reads a column, and says whether its decimal mark was a guess.
    pub fn column(&self, path: &Path, name: &str) -> Result<(Column, bool), Diagnostic> {
        let Self::Stored(files) = self else {
            let (file, (values, is_guessed)) =
                (path.display().to_string(), read_column(path, name)?);
            return Ok((Column { file, name: name.to_owned(), values }, is_guessed));
        };
        let found =
            files.columns.iter().find(|own| Path::new(&own.file) == path && own.name == name);
        found.map(|column| (column.clone(), false)).ok_or_else(|| not_stored(path))
    }

    pub fn shape(&self, path: &Path) -> Result<Shape, Diagnostic> {
        match self {
            Self::Stored(files) => stored(&files.shapes, path)
                .and_then(|(name, fields)| Shape::from_samples(name, fields)),
            _ => Shape::read(path),
        }
    }
}
