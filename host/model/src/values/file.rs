//! `values.toml`, which people edit too. A write keeps their comments, their order and their own keys.

use super::history::{self, HistoryFile};
use super::{StoredValue, StoredValues};
use crate::source::Source;
use crate::{Diagnostic, Quantity, text};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use toml_edit::{Document, DocumentMut, Item, TableLike, Value};

const FORMAT: i64 = 1;
const MOST_BYTES: u64 = 4 << 20;
const NEW_FILE: &str = "\
# The lab's stored values. A sequence reads one as `stored(\"t_pi\", 20 us)`.
# To give one by hand, write `t_pi = \"20 us\"` above the first table.
format = 1
";

/// The file of a lab's stored values, with their history beside it. Neither need be there yet.
#[derive(Clone, Debug)]
pub struct ValuesFile(PathBuf);

/// A TOML value as the text of a quantity.
fn quantity_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.value().clone()),
        Value::Integer(number) => Some(number.value().to_string()),
        Value::Float(number) => Some(format!("{:e}", number.value())),
        Value::Array(items) => {
            let texts = items.iter().map(quantity_text).collect::<Option<Vec<_>>>()?;
            Some(format!("[{}]", texts.join(", ")))
        }
        _ => None,
    }
}

fn read_entry(source: &Source, name: &str, item: &Item) -> Result<StoredValue, Diagnostic> {
    let at =
        |item: &Item, error: Diagnostic| error.at(item.span().map(|own| source.place(own, "")));
    let wrong = |item: &Item| {
        let error = Diagnostic::error(format!("`{name:.100}` has no value"));
        at(item, error.help("write it like `t_pi = \"20 us\"`, or as a table with a `value`"))
    };
    let quantity = |item: &Item| {
        let text = item.as_value().and_then(quantity_text).ok_or_else(|| wrong(item))?;
        Quantity::from_exact_text(&text).map_err(|error| at(item, error))
    };
    let Some(table) = item.as_table_like() else { return quantity(item).map(StoredValue::new) };
    let word = |key| match table.get(key)?.as_value()? {
        Value::Datetime(time) => Some(time.value().to_string()),
        other => other.as_str().map(str::to_owned),
    };
    Ok(StoredValue {
        error: table.get("error").map(quantity).transpose()?,
        time: word("time"),
        run: word("run"),
        device: word("device"),
        ..StoredValue::new(quantity(table.get("value").ok_or_else(|| wrong(item))?)?)
    })
}

/// Sets a key or removes it, and keeps a comment at the end of its line.
fn put(table: &mut dyn TableLike, key: &str, value: Option<Value>) {
    match (table.get_mut(key).and_then(Item::as_value_mut), value) {
        (_, None) => drop(table.remove(key)),
        (Some(old), Some(mut new)) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        (None, Some(new)) => drop(table.insert(key, new.into())),
    }
}

fn write_entry(document: &mut DocumentMut, name: &str, own: &StoredValue) {
    let item = document.entry(name).or_insert_with(toml_edit::table);
    // A value on one line stays there, with its comment.
    if let Some(plain) = item.as_value_mut().filter(|value| !value.is_inline_table()) {
        let decor = plain.decor().clone();
        *plain = toml_edit::InlineTable::new().into();
        *plain.decor_mut() = decor;
    }
    let Some(table) = item.as_table_like_mut() else { return };
    let time = own.time.as_ref().and_then(|time| time.parse::<toml_edit::Datetime>().ok());
    put(table, "value", Some(own.value.exact_text().into()));
    put(table, "error", own.error.as_ref().map(|error| error.exact_text().into()));
    put(table, "time", time.map(Value::from));
    put(table, "run", own.run.as_ref().map(Value::from));
    put(table, "device", own.device.as_ref().map(Value::from));
    item.as_inline_table_mut().into_iter().for_each(toml_edit::InlineTable::fmt);
}

fn check_replacement(name: &str, old: &StoredValue, new: &StoredValue) -> Result<(), Diagnostic> {
    let cause = if !old.value.is_like(&new.value) {
        format!("which is of another kind than {:.60}", new.value.to_string())
    } else if new.is_simulated() && old.device.is_some() && !old.is_simulated() {
        "which a real unit has measured, and the new value is simulated".into()
    } else {
        return Ok(());
    };
    let lacks_unit = new.value.si_unit().is_empty() && !old.value.si_unit().is_empty();
    Err(Diagnostic::error(format!("`{name}` stays {:.60}, {cause}", old.value.to_string())).help(
        match lacks_unit {
            true => "give the new value its unit",
            false => "if you mean to replace it, take it out of the file first",
        },
    ))
}

impl ValuesFile {
    /// The `values.toml` in the folder of this file, which is usually a unit file.
    pub fn beside(file: &Path) -> Self {
        Self(file.with_file_name("values.toml"))
    }

    /// The file's path.
    pub fn path(&self) -> &Path {
        &self.0
    }

    fn parse(&self) -> Result<(StoredValues, DocumentMut), Diagnostic> {
        let name = self.0.display().to_string();
        let text = match self.0.metadata() {
            // A link that leads nowhere is an error, since the values are somewhere out of reach.
            Err(error) if error.kind() == ErrorKind::NotFound && !self.0.is_symlink() => {
                NEW_FILE.to_owned()
            }
            Ok(about) if about.len() > MOST_BYTES => {
                let most = MOST_BYTES >> 20;
                return Err(Diagnostic::error(format!("{name} is larger than {most} MiB")));
            }
            _ => text::read(&self.0)?,
        };
        let source = Source { name, text: text::with_plain_signs(&text.into()) };
        let document = Document::parse(source.text.to_string()).map_err(|error| {
            Diagnostic::error(error.message().trim().replace('\n', "; "))
                .at(error.span().map(|bytes| source.place(bytes, "")))
                .help("write a value like `t_pi = \"20 us\"`")
        })?;
        if let Some(format) = document
            .get("format")
            .filter(|own| own.as_value().and_then(quantity_text) != Some(FORMAT.to_string()))
        {
            let error = format!("this pulser reads stored values of format {FORMAT} only");
            return Err(Diagnostic::error(error)
                .at(format.span().map(|bytes| source.place(bytes, "")))
                .help("a higher format needs a newer pulser"));
        }
        let entries = document.iter().filter(|(name, _)| *name != "format");
        let values =
            entries.map(|(name, item)| Ok((name.into(), read_entry(&source, name, item)?)));
        Ok((values.collect::<Result<_, Diagnostic>>()?, document.into_mut()))
    }

    /// Reads all the values. It takes no lock, since the file is whole at every moment.
    ///
    /// A value that was edited by hand comes without the error, the time and the run that were left beside it.
    pub fn read(&self) -> Result<StoredValues, Diagnostic> {
        let (values, history) =
            (self.parse()?.0, text::read(&self.history_path()).unwrap_or_default());
        Ok(values
            .iter()
            .map(|(name, own)| (name.clone(), as_edited(name, own, &history)))
            .collect())
    }

    fn history_path(&self) -> PathBuf {
        self.0.with_file_name("values-history.csv")
    }

    /// All that has been stored under a name, oldest first, and last its present value.
    pub fn history(&self, name: &str) -> Result<Vec<StoredValue>, Diagnostic> {
        let (values, mut all) = (self.read()?, HistoryFile::read(&self.history_path(), name)?);
        match values.get(name) {
            None if all.is_empty() => {
                return StoredValue::look_up(&values, name, None).map(|own| vec![own]);
            }
            present => all.extend(present.and_then(|own| unlogged(own, &all))),
        }
        Ok(all)
    }

    /// Stores all of these values with the present time, or none. Other writers wait meanwhile.
    ///
    /// The outer error is that of the disk. The inner one refuses a damaged file, a value of another kind than
    /// the one that it would replace, and a simulated value in the place of a measured one.
    pub fn store(&self, new: &mut StoredValues) -> io::Result<Result<(), Diagnostic>> {
        let checked = new.keys().try_for_each(|name| StoredValue::check_name(name));
        if let Err(refusal) = checked.and_then(|()| self.read()) {
            return Ok(Err(refusal));
        }
        let mut history = HistoryFile::lock(&self.history_path())?;
        let (rows, document) = match self.changed(new, &mut history) {
            Ok(changed) => changed,
            Err(refusal) => return Ok(Err(refusal)),
        };
        // The history comes first, so that a kill between the two loses nothing.
        history.append(&rows)?;
        text::replace_durably(&self.0, document.to_string().as_bytes()).map(Ok)
    }

    /// The rows that the history gains with these values, and the file as it will be.
    fn changed(
        &self,
        new: &mut StoredValues,
        history: &mut HistoryFile,
    ) -> Result<(Vec<(String, StoredValue)>, DocumentMut), Diagnostic> {
        let ((old, mut document), mut rows) = (self.parse()?, vec![]);
        document.entry("format").or_insert(toml_edit::value(FORMAT));
        let now = humantime::format_rfc3339_millis(SystemTime::now()).to_string();
        // The time is taken as the file will give it back, so that it is the same in the history.
        let now = now.parse::<toml_edit::Datetime>().ok().map(|time| time.to_string());
        for (name, own) in new {
            own.time = now.clone();
            if let Some(old) = old.get(name) {
                check_replacement(name, old, own)?;
                let old = as_edited(name, old, &history.text());
                rows.extend(unlogged(&old, &history.rows(name)?).map(|old| (name.clone(), old)));
            }
            rows.push((name.clone(), own.clone()));
            write_entry(&mut document, name, own);
        }
        Ok((rows, document))
    }
}

/// An entry of the file, or its value alone if the history has another value for its time.
fn as_edited(name: &str, entry: &StoredValue, history: &str) -> StoredValue {
    match entry.time.as_ref().and_then(|time| history::value_at(history, name, time)) {
        Some(logged) if logged != entry.value => StoredValue::new(entry.value.clone()),
        _ => entry.clone(),
    }
}

/// The present value, if it is not the last in its history, as after an edit by hand.
fn unlogged(present: &StoredValue, history: &[StoredValue]) -> Option<StoredValue> {
    history.last().is_none_or(|last| last.value != present.value).then(|| present.clone())
}
