//! The lab's stored values: calibrations that a fit finds, and that sequences read with `stored(...)`.

mod file;
mod history;

pub use file::ValuesFile;

use crate::{Diagnostic, Quantity, Remedy, Si};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The longest name of a stored value, in characters.
const LONGEST_NAME: usize = 100;
/// The device's name in a value that a simulator has found.
const SIMULATOR: &str = "sim";

/// Stored values, by name.
pub type StoredValues = BTreeMap<String, StoredValue>;

/// A value, and where it is from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Record", try_from = "Record")]
#[non_exhaustive]
pub struct StoredValue {
    /// The value itself.
    pub value: Quantity,
    /// Its standard error.
    pub error: Option<Quantity>,
    /// When it was stored, in RFC 3339.
    pub time: Option<String>,
    /// The result folder of the run that found it.
    pub run: Option<String>,
    /// The device of that run.
    pub device: Option<String>,
    /// Nothing is stored under the name, and this is what the sequence takes in its place.
    pub is_default: bool,
}

/// A stored value in JSON, with its numbers in SI units beside its text.
#[derive(Serialize, Deserialize)]
struct Record {
    text: String,
    value: Si,
    unit: String,
    error: Option<f64>,
    error_text: Option<String>,
    time: Option<String>,
    run: Option<String>,
    device: Option<String>,
    default: bool,
}

impl From<StoredValue> for Record {
    fn from(StoredValue { value, error, time, run, device, is_default }: StoredValue) -> Self {
        Self {
            text: value.exact_text(),
            value: value.si_values(),
            unit: value.si_unit(),
            error: error.as_ref().map(Quantity::si),
            error_text: error.as_ref().map(Quantity::exact_text),
            time,
            run,
            device,
            default: is_default,
        }
    }
}

impl TryFrom<Record> for StoredValue {
    type Error = String;

    fn try_from(record: Record) -> Result<Self, String> {
        let Record { text, error_text, time, run, device, default, .. } = record;
        let read = |text: &str| Quantity::from_exact_text(text).map_err(|error| error.one_line());
        let (value, error) = (read(&text)?, error_text.as_deref().map(read).transpose()?);
        Ok(Self { value, error, time, run, device, is_default: default })
    }
}

impl StoredValue {
    /// A value that has no error, and is from no run.
    pub fn new(value: Quantity) -> Self {
        Self { value, error: None, time: None, run: None, device: None, is_default: false }
    }

    /// Whether a simulator has found the value.
    pub fn is_simulated(&self) -> bool {
        self.device.as_deref() == Some(SIMULATOR)
    }

    /// Refuses a name that a sequence or a scan could not write.
    pub fn check_name(name: &str) -> Result<(), Diagnostic> {
        let is_word = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '.'));
        if name == "format" {
            Err(Diagnostic::error("no value can be named `format`, which is the file's version"))
        } else if is_word && name.chars().count() <= LONGEST_NAME {
            Ok(())
        } else {
            Err(Diagnostic::error(format!("`{name:.40}` is no name for a stored value")).help(
                format!("use up to {LONGEST_NAME} letters, digits, `_` and `.`, as in `t_pi`"),
            ))
        }
    }

    /// Takes the value of this name, or else the default. A value must be of the default's kind.
    pub fn look_up(
        values: &StoredValues,
        name: &str,
        default: Option<Quantity>,
    ) -> Result<Self, Diagnostic> {
        match (values.get(name), default) {
            (Some(own), Some(default)) if !own.value.is_like(&default) => {
                Err(Diagnostic::error(format!(
                    "the stored value `{name}` is {:.60}, and its default {:.60}",
                    own.value.to_string(),
                    default.to_string()
                ))
                .help("give both a unit of the same kind"))
            }
            (Some(own), _) => Ok(own.clone()),
            (None, Some(default)) => {
                Self::check_name(name).map(|()| Self { is_default: true, ..Self::new(default) })
            }
            (None, None) => {
                let known = Vec::from_iter(values.keys().take(16).map(String::as_str)).join(", ");
                let error = Diagnostic::error(format!("nothing is stored as `{name:.100}`"));
                let error = match known.is_empty() {
                    true => error,
                    false => error.note(format!("the stored values include {known}")),
                };
                Err(error.help(format!(
                    "{}, or give a default, as in `stored(\"t_pi\", 20 us)`",
                    Remedy::StoreValue
                )))
            }
        }
    }
}

impl std::fmt::Display for StoredValue {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.value.fmt(f)?;
        self.error.iter().try_for_each(|error| write!(f, " ± {error}"))?;
        match (self.is_default, self.is_simulated()) {
            (true, _) => f.write_str(", the default"),
            (_, true) => f.write_str(", simulated"),
            _ => Ok(()),
        }
    }
}
