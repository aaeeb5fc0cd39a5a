//! Finds and reads a sequence's includes, shapes, columns and stored values.

use pulser_model::quantity::{Dimension, check_list_size};
use pulser_model::table::Table;
use pulser_model::timeline::Column;
use pulser_model::{Diagnostic, Quantity, Remedy, Shape, StoredValues, Unit};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// The files that a sequence read, as a result folder keeps them, each under the path that it had.
#[derive(Clone, Debug, Default)]
pub struct StoredFiles {
    pub includes: Vec<(String, String)>,
    pub shapes: Vec<(String, Vec<f64>)>,
    pub columns: Vec<Column>,
    pub values: StoredValues,
}

/// Where a sequence's files come from.
#[derive(Clone, Debug, Default)]
pub struct Files {
    pub access: Access,
    /// What has been read, if each file is to be read only once.
    pub frozen: Option<Arc<Frozen>>,
}

type Cache<K, V> = Mutex<BTreeMap<K, V>>;

#[derive(Debug, Default)]
pub struct Frozen {
    paths: Cache<PathBuf, PathBuf>,
    identities: Cache<PathBuf, PathBuf>,
    texts: Cache<PathBuf, Arc<str>>,
    shapes: Cache<PathBuf, Shape>,
    columns: Cache<(PathBuf, String), (Column, bool)>,
    values: Cache<(), Arc<StoredValues>>,
}

#[derive(Clone, Debug, Default)]
pub enum Access {
    /// A sequence may read any file on the disk.
    #[default]
    Anywhere,
    /// A sequence may read only the files within this folder.
    Within(PathBuf),
    Stored(Arc<StoredFiles>),
    /// A sequence has come with the text of its files, each under its [`plain_path`].
    Sent(Arc<BTreeMap<String, String>>),
}

/// The canonical path of a file, which is the same by whichever way the file was reached.
fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// A relative path with `/` between its parts, and with no `.` or `..` that can be left out.
pub fn plain_path(path: &Path) -> String {
    let (text, mut parts) = (path.to_string_lossy(), vec![]);
    for part in text.split(['/', '\\']) {
        match (part, parts.last()) {
            ("." | "", Some(_)) | (".", None) => {}
            ("..", Some(last)) if *last != ".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join("/")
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
fn read_column(table: &Table, name: &str) -> Result<(Quantity, bool), Diagnostic> {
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
    /// Reads something, unless these files are frozen and have read it before.
    fn once<K: Ord, V: Clone>(
        &self,
        cache: fn(&Frozen) -> &Cache<K, V>,
        key: K,
        read: impl FnOnce() -> Result<V, Diagnostic>,
    ) -> Result<V, Diagnostic> {
        let Some(frozen) = &self.frozen else { return read() };
        let mut cache = cache(frozen).lock().unwrap_or_else(PoisonError::into_inner);
        match cache.get(&key) {
            Some(known) => Ok(known.clone()),
            None => read().inspect(|value| drop(cache.insert(key, value.clone()))),
        }
    }

    /// The path that is the same by whichever way a file is reached.
    pub fn identity(&self, path: &Path) -> PathBuf {
        let found = || match self.access {
            Access::Sent(_) => plain_path(path).into(),
            _ => real_path(path),
        };
        self.once(|frozen| &frozen.identities, path.to_owned(), || Ok(found())).unwrap_or_default()
    }

    /// The file that is called `name` in the file at `beside`.
    pub fn locate(&self, name: &str, beside: Option<&Path>) -> Result<PathBuf, Diagnostic> {
        let Some(beside) = beside else {
            let error =
                Diagnostic::error("only a sequence that is read from a file can include another");
            return Err(error.help(Remedy::SequenceFolder.to_string()));
        };
        let path = beside.parent().unwrap_or(beside).join(name.replace('\\', "/"));
        self.once(
            |frozen| &frozen.paths,
            path.clone(),
            || match &self.access {
                Access::Within(folder)
                    if !(real_path(&path).starts_with(real_path(folder)) && path.is_file()) =>
                {
                    Err(Diagnostic::error(format!("the folder of sequences has no file `{name}`")))
                }
                Access::Stored(files) => Ok(files.locate(&path).unwrap_or(path)),
                _ => Ok(path),
            },
        )
    }

    pub fn text(&self, path: &Path) -> Result<Arc<str>, Diagnostic> {
        self.once(
            |frozen| &frozen.texts,
            path.to_owned(),
            || match &self.access {
                Access::Stored(files) => Ok(stored(&files.includes, path)?.1.as_str().into()),
                Access::Sent(files) => {
                    files.get(&plain_path(path)).map(|own| own.as_str().into()).ok_or_else(|| {
                        Diagnostic::error(format!(
                            "`{}` was not sent with the sequence",
                            path.display()
                        ))
                        .note("a file is sent if it is there, is text, and is named in quotes")
                    })
                }
                _ => pulser_model::text::read(path).map(Arc::from),
            },
        )
    }

    fn table(&self, path: &Path, decimal_comma: bool) -> Result<Table, Diagnostic> {
        match self.access {
            Access::Sent(_) => Table::small_from_text(
                &path.display().to_string(),
                &self.text(path)?,
                decimal_comma,
            ),
            _ => Table::open_small(path, decimal_comma),
        }
    }

    /// Reads a column, and says whether its decimal mark was a guess.
    pub fn column(&self, path: &Path, name: &str) -> Result<(Column, bool), Diagnostic> {
        let Access::Stored(files) = &self.access else {
            return self.once(
                |frozen| &frozen.columns,
                (path.to_owned(), name.to_owned()),
                || {
                    // A file with one column has no use for a comma but as a decimal mark.
                    let (values, is_guessed) =
                        read_column(&self.table(path, name.is_empty())?, name)?;
                    let file = path.display().to_string();
                    Ok((Column { file, name: name.to_owned(), values }, is_guessed))
                },
            );
        };
        let found =
            files.columns.iter().find(|own| Path::new(&own.file) == path && own.name == name);
        found.map(|column| (column.clone(), false)).ok_or_else(|| not_stored(path))
    }

    pub fn shape(&self, path: &Path) -> Result<Shape, Diagnostic> {
        self.once(
            |frozen| &frozen.shapes,
            path.to_owned(),
            || match &self.access {
                Access::Stored(files) => stored(&files.shapes, path)
                    .and_then(|(name, fields)| Shape::from_samples(name, fields)),
                _ => Shape::of_table(&self.table(path, true)?),
            },
        )
    }

    /// The stored values: those that a result has kept, or else those in the unit's file.
    pub fn values(&self, unit: &Unit) -> Result<Arc<StoredValues>, Diagnostic> {
        self.once(
            |frozen| &frozen.values,
            (),
            || match (&self.access, unit.values()) {
                (Access::Stored(files), _) => Ok(files.values.clone().into()),
                (_, file) => file.map_or(Ok(Arc::default()), |file| file.read().map(Arc::new)),
            },
        )
    }
}
