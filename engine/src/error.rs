//! How the engine fails.

use pulser_host::{DeviceError, Diagnostic, Remedy};
use serde::Serialize;
use std::fmt;
use std::path::Path;

/// What a failure is due to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// What was asked for is wrong.
    Input,
    /// A run, a lock or a loan has the unit.
    Busy,
    /// A stop came first.
    Stopped,
    /// The device, or the run on it, failed.
    Device,
    /// A file could not be written.
    Storage,
    /// A value was not stored, since its fit is missing or not trusted.
    Fit,
}

/// A failure: its kind, and its cause with any place and remedy.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Error {
    kind: ErrorKind,
    #[serde(flatten)]
    diagnostic: Diagnostic,
}

impl Error {
    /// An error with no place.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, diagnostic: Diagnostic::error(message) }
    }

    pub(crate) fn of_kind(kind: ErrorKind, diagnostic: Diagnostic) -> Self {
        Self { kind, diagnostic }
    }

    /// The error of a file that could not be written.
    pub fn unwritable(path: &Path, cause: &std::io::Error) -> Self {
        Self::new(ErrorKind::Storage, format!("cannot write {}: {cause}", path.display()))
    }

    /// What the failure is due to.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The error's message, places, notes and help.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.diagnostic
    }

    /// The error's first line.
    pub fn message(&self) -> &str {
        self.diagnostic.message()
    }

    /// The file, line and column that the error points at.
    pub fn place(&self) -> Option<(&str, usize, usize)> {
        self.diagnostic.place()
    }

    /// The way out, if it is one that each front offers differently.
    pub fn remedy(&self) -> Option<Remedy> {
        self.diagnostic.remedy()
    }

    /// Puts a front's own words in the place of each remedy that it has words for.
    #[must_use]
    pub fn reworded(self, words: impl Fn(Remedy) -> Option<&'static str>) -> Self {
        Self { diagnostic: self.diagnostic.reworded(words), ..self }
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        match diagnostic.is_stop() {
            true => Self::new(ErrorKind::Stopped, "a stop came before it was done"),
            false => Self { kind: ErrorKind::Input, diagnostic },
        }
    }
}

impl From<&DeviceError> for Error {
    fn from(error: &DeviceError) -> Self {
        match error {
            _ if error.is_stop() => Diagnostic::stopped().into(),
            DeviceError::Refused(diagnostic) => diagnostic.clone().into(),
            DeviceError::Busy | DeviceError::Locked | DeviceError::Lent => {
                Self::new(ErrorKind::Busy, error.to_string())
            }
            _ => Self::new(ErrorKind::Device, error.to_string()),
        }
    }
}

impl From<DeviceError> for Error {
    fn from(error: DeviceError) -> Self {
        (&error).into()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic.fmt(f)
    }
}

impl std::error::Error for Error {}
