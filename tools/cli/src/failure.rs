//! How a command fails.

use crate::Report;
use pulser_host::Diagnostic;
use serde_json::json;

pub struct Failure {
    pub status: u8,
    pub error: Diagnostic,
    /// What was done before the failure.
    so_far: Option<Box<Report>>,
}

impl Failure {
    /// The device or the run failed.
    pub fn run(message: String, so_far: Option<Report>) -> Self {
        Self { status: 1, error: Diagnostic::error(message), so_far: so_far.map(Box::new) }
    }

    pub fn unwritable(path: &std::path::Path, error: &std::io::Error) -> Self {
        Self::run(format!("cannot write {}: {error}", path.display()), None)
    }

    pub fn report(&self) -> Report {
        let (text, mut json) = self.so_far.as_ref().map_or((String::new(), json!({})), |report| {
            (report.text.clone(), report.json.clone())
        });
        json["error"] = json!(self.error);
        Report { text, json }
    }
}

/// The input was wrong.
impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self { status: 2, error, so_far: None }
    }
}
