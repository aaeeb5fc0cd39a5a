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

/// How the rows are laid out, which a spreadsheet may have changed.
struct Layout {
    delimiter: u8,
    /// The name of each column.
    headings: Vec<String>,
}

impl Layout {
    fn of(text: &str) -> Self {
        let usual = COLUMNS.join(",");
        let is_heading =
            |line: &&str| ["name", "value", "time"].iter().all(|own| line.contains(own));
        let line = text.lines().take(10).find(is_heading).unwrap_or(&usual);
        let delimiter = line.bytes().find(|byte| b";\t".contains(byte)).unwrap_or(b',');
        let headings =
            line.split(char::from(delimiter)).map(|own| own.trim_matches([' ', '"']).to_owned());
        Self { delimiter, headings: headings.collect() }
    }

    /// A line's cells in the order of [`COLUMNS`], unless a kill has cut it short.
    fn cells(&self, line: &str) -> Option<[Option<String>; COLUMNS.len()]> {
        let mut reader = csv::ReaderBuilder::new();
        reader.has_headers(false).delimiter(self.delimiter).trim(csv::Trim::All);
        let row = reader.from_reader(line.as_bytes()).records().next()?.ok()?;
        let cell = |column: &str| {
            let cell = &row[self.headings.iter().position(|own| own == column)?];
            Some(cell.strip_prefix('\'').unwrap_or(cell).to_owned()).filter(|own| !own.is_empty())
        };
        (row.len() >= self.headings.len()).then(|| COLUMNS.map(cell))
    }
}

/// The value that a history's text has under a name and a time.
pub fn value_at(history: &str, name: &str, time: &str) -> Option<Quantity> {
    let layout = Layout::of(history);
    history.lines().rev().filter(|line| line.contains(time)).find_map(|line| {
        let [own, value, _, then, ..] = layout.cells(line)?;
        (own? == name && then? == time).then(|| Quantity::from_exact_text(&value?).ok())?
    })
}

impl HistoryFile {
    pub fn text(&self) -> String {
        text::decode(&self.bytes).unwrap_or_default()
    }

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
        let (layout, mut all) = (Layout::of(&text), vec![]);
        for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| line.contains(name)) {
            let Some([Some(own), Some(value), error, time, run, device]) = layout.cells(line)
            else {
                continue;
            };
            if own != name || value == "value" {
                continue;
            }
            let quantity = |text: String| {
                Quantity::from_exact_text(&text)
                    .map_err(|error| self.damaged(number, error.message()))
            };
            let (value, error) = (quantity(value)?, error.map(quantity).transpose()?);
            all.push(StoredValue { value, error, time, run, device, is_default: false });
        }
        Ok(all)
    }

    /// Adds rows in the form that the file was last saved in, and waits until the disk has them.
    pub fn append(&mut self, rows: &[(String, StoredValue)]) -> io::Result<()> {
        let saved = self.text();
        let start = match saved.chars().last() {
            None => format!("{TITLE}\n{}\n", COLUMNS.join(",")),
            Some('\n') => String::new(),
            Some(_) => "\n".into(),
        };
        let Layout { delimiter, headings } = Layout::of(&saved);
        let mut writer =
            csv::WriterBuilder::new().delimiter(delimiter).from_writer(start.into_bytes());
        for (name, StoredValue { value, error, time, run, device, .. }) in rows {
            let error = error.as_ref().map_or(String::new(), Quantity::exact_text);
            let [time, run, device] = [time, run, device].map(|cell| escaped(cell.as_ref()));
            let cells = [name, &value.exact_text(), &error, &time, &run, &device];
            let under = |heading: &String| {
                COLUMNS.iter().position(|own| own == heading).map_or("", |column| cells[column])
            };
            writer.write_record(headings.iter().map(under))?;
        }
        let bytes = writer.into_inner().map_err(|error| error.into_error())?;
        let wide = |order: fn(u16) -> [u8; 2]| {
            String::from_utf8_lossy(&bytes).encode_utf16().flat_map(order).collect()
        };
        let bytes = match self.bytes[..] {
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => wide(u16::to_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => wide(u16::to_be_bytes),
            _ => bytes,
        };
        self.file.seek(io::SeekFrom::End(0))?;
        self.file.write_all(&bytes)?;
        self.file.sync_all()
    }
}
