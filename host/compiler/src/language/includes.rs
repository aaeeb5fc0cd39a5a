//! Runs files, and reads each file that a sequence names once.

use super::evaluate::Evaluated;
use super::files::Files;
use super::interpreter::{Done, Interpreter};
use super::syntax::{Expression, Form, Statement};
use super::values::Value;
use super::{parser, statements};
use foldhash::HashMap;
use pulser_model::source::{Source, Span};
use pulser_model::timeline::Column;
use pulser_model::{Diagnostic, Shape, StoredValue, StoredValues};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

/// The most includes that may run. Each looks at the file system, which takes as long as a hundred statements.
const MOST_INCLUDES: usize = 20_000;
/// The size in bytes from which a file's syntax tree is too large to keep. Such a file is parsed again
/// as it runs.
pub const LONG_FILE: usize = 1 << 20;
/// The most text that is kept as syntax trees, over all files. That much fills the main memory.
const MOST_KEPT_BYTES: usize = 128 << 20;

/// A file that is known to parse.
#[derive(Clone)]
struct File {
    number: u32,
    /// The file's statements. A long file keeps only its blocks and functions.
    statements: Rc<[Statement]>,
}

/// The files that a sequence has read.
pub struct Included {
    files: Files,
    /// The path of each source file.
    paths: Vec<Option<PathBuf>>,
    parsed: HashMap<PathBuf, File>,
    /// The shapes that have been read, by the file that names each and its name there.
    shapes: HashMap<(u32, Rc<str>), Shape>,
    /// The columns that have been read, by the file that names each, and its file and column there.
    lists: HashMap<(u32, Rc<str>, Rc<str>), Value>,
    pub columns: Vec<Column>,
    /// The lab's stored values, once any has been asked for.
    values: Option<Arc<StoredValues>>,
    pub used_values: StoredValues,
    /// The files being run: their real paths and their names.
    pub running: Vec<(PathBuf, String)>,
    includes: usize,
    kept_bytes: usize,
}

impl Included {
    pub fn among(files: &Files) -> Self {
        Self {
            files: files.clone(),
            paths: vec![],
            parsed: HashMap::default(),
            shapes: HashMap::default(),
            lists: HashMap::default(),
            columns: vec![],
            values: None,
            used_values: StoredValues::new(),
            running: vec![],
            includes: 0,
            kept_bytes: 0,
        }
    }

    /// Counts text whose syntax tree is about to be kept.
    fn keep(&mut self, bytes: usize) -> Done {
        self.kept_bytes += bytes;
        if self.kept_bytes <= MOST_KEPT_BYTES {
            return Ok(());
        }
        let error = Diagnostic::error(format!(
            "memory is full: blocks and included files have more than {} MiB of text",
            MOST_KEPT_BYTES >> 20
        ));
        Err(error
            .help("put the lines at the top level of one file, where they are read as they run"))
    }

    /// Finds a file that the statement at `span` names.
    fn locate(&self, name: &str, span: Span) -> Evaluated<PathBuf> {
        self.files.locate(name, self.paths[span.file as usize].as_deref())
    }
}

impl Interpreter<'_> {
    pub(super) fn run_main_file(&mut self, source: Source, path: Option<&Path>) -> Done {
        let file = self.parse(source, path)?;
        let Included { running, files, .. } = &mut self.included;
        running.extend(path.map(|path| (files.identity(path), path.display().to_string())));
        self.run_file(&file)
    }

    fn parse(&mut self, source: Source, path: Option<&Path>) -> Evaluated<File> {
        parser::check_size(&source)?;
        let number = self.builder.sources.add(source.clone());
        self.included.paths.push(path.map(Path::to_owned));
        let mut kept = vec![];
        for parsed in statements::parse(&source, number) {
            let (statement, bytes) = parsed?;
            let is_definition = matches!(statement.form, Form::Block(_) | Form::Function(_));
            if source.text.len() < LONG_FILE || is_definition {
                self.included.keep(bytes).map_err(|error| self.point_at(statement.span, error))?;
                kept.push(statement);
            }
        }
        Ok(File { number, statements: kept.into() })
    }

    /// Runs a file. Its blocks and functions are defined first, so that they can be called from anywhere in it.
    fn run_file(&mut self, File { number, statements }: &File) -> Done {
        statements.iter().try_for_each(|statement| self.declare(statement))?;
        let source = self.builder.sources.files[*number as usize].clone();
        if source.text.len() < LONG_FILE {
            return self.run(statements);
        }
        statements::parse(&source, *number).try_for_each(|parsed| self.run(&[parsed?.0]))
    }

    pub(super) fn include(&mut self, name: &str, span: Span) -> Done {
        self.deeper()?;
        self.included.includes += 1;
        if self.included.includes > MOST_INCLUDES {
            let error =
                Diagnostic::error(format!("files are included more than {MOST_INCLUDES} times"));
            return Err(error.help("include a `block` once, and call it"));
        }
        let path = self.included.locate(name, span)?;
        let (real, shown, running) = (
            self.included.files.identity(&path),
            path.display().to_string(),
            &self.included.running,
        );
        if let Some(first) = running.iter().position(|(open, _)| *open == real) {
            let chain: Vec<&str> =
                running[first..].iter().map(|(_, name)| name.as_str()).chain([&*shown]).collect();
            let error = Diagnostic::error(format!("{shown} includes itself"))
                .note(format!("the cycle: {}", chain.join(" -> ")));
            return Err(
                error.help("move what the files share into a third, and include that from both")
            );
        }
        let file = match self.included.parsed.get(&real) {
            Some(file) => file.clone(),
            None => self.parse(
                Source { name: shown.clone(), text: self.included.files.text(&path)? },
                Some(&path),
            )?,
        };
        self.included.parsed.insert(real.clone(), file.clone());
        self.included.running.push((real, shown));
        self.run_file(&file)?;
        self.included.running.pop();
        Ok(())
    }

    pub(super) fn read_shape(&mut self, name: &Rc<str>, span: Span) -> Evaluated<Shape> {
        let (included, key) = (&mut self.included, (span.file, name.clone()));
        if !included.shapes.contains_key(&key) {
            included
                .shapes
                .insert(key.clone(), included.files.shape(&included.locate(name, span)?)?);
        }
        Ok(included.shapes[&key].clone())
    }

    /// Reads a stored value, or with none the default.
    pub(super) fn read_stored(
        &mut self,
        name: &Expression,
        default: Option<&Expression>,
    ) -> Evaluated {
        let help = "write it like `stored(\"t_pi\", 20 us)`";
        let unnamed = || Diagnostic::error("expected the name of a stored value").help(help);
        let (text, _) = self.value(name)?.name().ok_or_else(unnamed)?;
        let default =
            default.map(|own| self.value(own).and_then(|value| self.plain(value, own.span)));
        let (default, included) = (default.transpose()?, &mut self.included);
        let values = match &included.values {
            Some(values) => values,
            None => included.values.insert(included.files.values(self.unit)?),
        };
        let own = StoredValue::look_up(values, &text, default)
            .map_err(|error| self.add_place(name.span, "", error))?;
        self.spend_on_list(own.value.items().map_or(0, <[_]>::len))?;
        let value = Value::of(&own.value);
        self.included.used_values.insert(text.to_string(), own);
        value
    }

    /// Reads a column of a table as a list. With no `column` the table must have only one.
    pub(super) fn read_column(
        &mut self,
        file: &Expression,
        column: Option<&Expression>,
    ) -> Evaluated {
        let help = "write it like `column(\"times.csv\", \"t\")`";
        let (name, span) = self
            .value(file)?
            .name()
            .ok_or_else(|| Diagnostic::error("expected the name of a file").help(help))?;
        let heading: Rc<str> = match column
            .map(|given| self.value(given).map(|value| (value, given.span)))
            .transpose()?
        {
            None => "".into(),
            Some((Value::Name(heading, _), _)) => heading,
            Some((number, span)) => self.as_quantity(number, span)?.whole()?.to_string().into(),
        };
        let key = (span.file, name, heading);
        if !self.included.lists.contains_key(&key) {
            let read = self
                .included
                .locate(&key.1, span)
                .and_then(|path| self.included.files.column(&path, &key.2));
            let (column, is_guessed) =
                read.map_err(|error| self.add_place(file.span, "", error))?;
            if is_guessed {
                self.warn("comma", file.span, || {
                    Diagnostic::warning(format!(
                        "the commas in {} are taken for decimal marks",
                        column.file
                    ))
                    .help("if they part two columns, name one, as in `column(\"times.csv\", 2)`")
                });
            }
            self.spend_on_list(column.values.items().map_or(0, <[_]>::len))?;
            self.included.lists.insert(key.clone(), Value::of(&column.values)?);
            self.included.columns.push(column);
        }
        Ok(self.included.lists[&key].clone())
    }
}
