//! How a command fails.

use crate::{Report, remedies};
use pulser_engine::{Error, ErrorKind};
use pulser_host::{DeviceError, Diagnostic};
use serde_json::json;

pub struct Failure {
    pub status: u8,
    pub error: Diagnostic,
    /// What was done before the failure.
    pub so_far: Option<Box<Report>>,
}

impl Failure {
    /// Makes the failure of a device or a run.
    pub fn run(message: String, so_far: Option<Report>) -> Self {
        Self::after(Diagnostic::error(message), so_far)
    }

    /// Makes the failure of a run that had begun, whatever its error is due to.
    pub fn after(error: Diagnostic, so_far: Option<Report>) -> Self {
        Self { status: 1, error, so_far: so_far.map(Box::new) }
    }

    pub fn report(&self) -> Report {
        let (text, mut json) = self.so_far.as_ref().map_or((String::new(), json!({})), |report| {
            (report.text.clone(), report.json.clone())
        });
        json["error"] = json!(self.error.clone().reworded(remedies::flag));
        Report { text, json }
    }
}

/// A bare diagnostic means that the input was wrong.
impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self { status: 2, error, so_far: None }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Input => error.diagnostic().clone().into(),
            ErrorKind::Stopped => Self::run("interrupted before anything played".into(), None),
            _ => Self::after(error.diagnostic().clone(), None),
        }
    }
}

impl From<DeviceError> for Failure {
    fn from(error: DeviceError) -> Self {
        Error::from(error).into()
    }
}
