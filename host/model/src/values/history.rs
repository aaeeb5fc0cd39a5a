//! `values-history.csv`: a row for each value that was ever stored. It only grows, so writers lock this file, and
//! not the one that they replace.

use super::StoredValue;
use crate::diagnostic::Place;
use crate::{Diagnostic, Quantity, text};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::Path;

/// The first line, which has the format's version.
const TITLE: &str = "# pulser values history, format 1";
const COLUMNS: [&str; 6] = ["name", "value", "error", "time", "run", "device"];

/// The history, under its lock.
pub struct HistoryFile {
    name: String,
    file: File,
    bytes: Vec<u8>,
}

/// A spreadsheet would run a cell that begins with one of these, unless a `'` comes first.
const FORMULA: [char; 5] = ['=', '+', '-', '@', '\''];

fn escaped(cell: Option<&String>) -> String {
    let cell = cell.map_or(String::new(), |text| text.replace(char::is_control, " "));
    if cell.starts_with(FORMULA) { format!("'{cell}") } else { cell }
}

impl HistoryFile {
    fn load(path: &Path, mut file: File) -> io::Result<Self> {
        let mut bytes = vec![];
        file.read_to_end(&mut bytes)?;
        Ok(Self { name: path.display().to_string(), file, bytes })
    }

    /// Opens or makes the file, and waits until no other writer has it.
    pub fn lock(path: &Path) -> io::Result<Self> {
        let file =
            File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        file.lock().and_then(|()| Self::load(path, file))
    }

    /// Reads the rows of one name.
    pub fn read(path: &Path, name: &str) -> Result<Vec<StoredValue>, Diagnostic> {
        let shared = File::open(path).and_then(|file| file.lock_shared().and(Ok(file)));
        match shared.and_then(|file| Self::load(path, file)) {
            Ok(history) => history.rows(name),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(vec![]),
            Err(error) => {
                Err(Diagnostic::error(format!("cannot read {}: {error}", path.display())))
            }
        }
    }

    fn damaged(&self, line: usize, cause: &str) -> Diagnostic {
        Diagnostic::error(format!("the history of the stored values is damaged: {cause}"))
            .at([Place::cell(&self.name, line, 0, None)])
            .help("mend it, or move it away to begin a new one")
    }

    pub fn rows(&self, name: &str) -> Result<Vec<StoredValue>, Diagnostic> {
        let text = text::decode(&self.bytes).ok_or_else(|| self.damaged(1, "it is not text"))?;
        let version = text.split_once("format ").filter(|(title, _)| !title.contains('\n'));
        if version
            .is_some_and(|(_, rest)| rest.split(|c: char| !c.is_numeric()).next() != Some("1"))
        {
            return Err(self.damaged(1, "this pulser reads format 1 only"));
        }
        let heading = text.lines().find(|line| line.trim_start_matches('"').starts_with("name"));
        let delimiter = heading.and_then(|line| line.bytes().find(|byte| b";\t".contains(byte)));
        let mut reader = csv::ReaderBuilder::new();
        reader.has_headers(false).flexible(true).delimiter(delimiter.unwrap_or(b','));
        let mut all = vec![];
        // Each row is read alone, so that one which a kill has cut spoils no other.
        let lines = (1..).zip(text.lines()).filter(|(_, line)| Some(*line) != heading);
        for (number, line) in lines.filter(|(_, own)| own.trim_start_matches('"').starts_with(name))
        {
            let row = reader.from_reader(line.as_bytes()).records().next().and_then(Result::ok);
            let Some(row) = row.filter(|row| &row[0] == name && row.len() >= COLUMNS.len()) else {
                continue;
            };
            let cell = |column: usize| {
                let cell = &row[column];
                Some(cell.strip_prefix('\'').unwrap_or(cell).to_owned())
                    .filter(|own| !own.is_empty())
            };
            let quantity = |text: String| {
                Quantity::from_exact_text(&text)
                    .map_err(|error| self.damaged(number, error.message()))
            };
            all.push(StoredValue {
                error: cell(2).map(quantity).transpose()?,
                time: cell(3),
                run: cell(4),
                device: cell(5),
                ..StoredValue::new(quantity(cell(1).unwrap_or_default())?)
            });
        }
        Ok(all)
    }

    /// Adds rows, and waits until the disk has them.
    pub fn append(&mut self, rows: &[(String, StoredValue)]) -> io::Result<()> {
        let saved = text::decode(&self.bytes).unwrap_or_default();
        let heading = COLUMNS.join(",");
        let start = match saved.chars().last() {
            None => format!("{TITLE}\n{heading}\n"),
            Some('\n') => String::new(),
            Some(_) => "\n".into(),
        };
        let is_foreign = !saved.is_empty()
            && (self.bytes.contains(&0) || !saved.lines().any(|line| line == heading));
        if is_foreign {
            return Err(io::Error::other(format!(
                "{} was saved in another form; save it as UTF-8 with commas, or move it away",
                self.name
            )));
        }
        let mut writer = csv::Writer::from_writer(start.into_bytes());
        for (name, StoredValue { value, error, time, run, device, .. }) in rows {
            let error = error.as_ref().map_or(String::new(), Quantity::exact_text);
            let [time, run, device] = [time, run, device].map(|cell| escaped(cell.as_ref()));
            writer.write_record([name, &value.exact_text(), &error, &time, &run, &device])?;
        }
        self.file.seek(io::SeekFrom::End(0))?;
        self.file.write_all(&writer.into_inner().map_err(|error| error.into_error())?)?;
        self.file.sync_all()
    }
}
