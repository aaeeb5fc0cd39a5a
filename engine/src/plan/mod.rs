//! What to run: a sequence, its parameters and scan, the shots, and where to record.

mod compiled;
mod facts;
mod programs;
mod request;
mod rerun;
mod stored;
mod warnings;

pub(crate) use compiled::unusable;
pub use compiled::{CompiledPlan, CompiledShot};
pub use pulser_host::stats::Choices;
pub use request::RunRequest;
pub use rerun::Rerun;

use pulser_host::{
    Cancellation, Diagnostic, Parameters, Passes, Scan, Sequence, Shots, StoredValues,
};
use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::path::PathBuf;

/// A run, as it is asked for. Its fields can be set directly, or with the methods of the same names.
#[derive(Clone)]
#[non_exhaustive]
pub struct Plan {
    /// What a shot does.
    pub sequence: Sequence,
    /// The values that replace those of some `param`s.
    pub overrides: Parameters,
    /// The `param`s that change from point to point.
    pub scan: Scan,
    /// The shots at each point, in each pass.
    pub shots: Shots,
    /// How often the run goes through all points. Their shots are numbered on, and pooled.
    pub passes: Passes,
    /// The fitted parameter to store under each name, if the fit is trusted.
    pub store: BTreeMap<String, String>,
    /// The stored values that the scan and the overrides were worked out from.
    pub(crate) stored: StoredValues,
    /// How a scan's counts are analysed.
    pub analysis: Choices,
    /// Where the results go. With `None` they are only in the record.
    pub out: Option<Destination>,
    /// The source of a trace of the outputs, if the result folder is to have one.
    pub trace: Option<TraceSource>,
    /// A cancellation that ends the compiling or the run early, as a stop does.
    pub cancel: Cancellation,
    /// The result's word for an early end, as in "stopped after 12 shots".
    pub stop_verb: &'static str,
}

/// Reads a number of shots, or `endless`. The error says what is allowed.
pub fn parse_shots(text: &str) -> Result<Shots, String> {
    match text {
        "endless" => Ok(Shots::Endless),
        _ => text
            .parse()
            .map(Shots::Exactly)
            .map_err(|_| format!("use 1 to {}, or `endless`", u32::MAX)),
    }
}

/// The result folder of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Destination {
    /// This folder, which must be new or empty.
    Folder(PathBuf),
    /// A new `run-00001` or the like within this folder, whose number is above all that are there.
    NumberedIn(PathBuf),
}

/// Where a trace comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceSource {
    /// A simulator's pins and chip models, or a real unit's analyzer.
    Best,
    /// The analyzer, also on a simulator.
    Analyzer,
}

impl Plan {
    /// One shot of a sequence, which is not recorded.
    pub fn new(sequence: Sequence) -> Self {
        Self {
            sequence,
            overrides: Parameters::new(),
            scan: Scan::default(),
            shots: Shots::Exactly(NonZeroU32::MIN),
            passes: Passes::default(),
            store: BTreeMap::new(),
            stored: StoredValues::new(),
            analysis: Choices::default(),
            out: None,
            trace: None,
            cancel: Cancellation::default(),
            stop_verb: "stopped",
        }
    }

    /// Gives a `param` a value, such as `20 us`.
    pub fn set(mut self, name: &str, value: &str) -> Result<Self, Diagnostic> {
        self.overrides.insert(name.to_owned(), value.parse()?);
        Ok(self)
    }

    /// Steps a `param` through values such as `0us:80us:21` or `1us,2us,5us`. It changes faster than earlier ones.
    pub fn scan(mut self, name: &str, values: &str) -> Result<Self, Diagnostic> {
        self.scan.add_text(name, values).map(|()| self)
    }

    /// Plays this many shots at each point, and at least one.
    #[must_use]
    pub fn shots(self, count: u32) -> Self {
        Self { shots: Shots::Exactly(NonZeroU32::new(count).unwrap_or(NonZeroU32::MIN)), ..self }
    }

    /// Goes through all points this many times, and at least once.
    #[must_use]
    pub fn passes(self, count: u32) -> Self {
        Self {
            passes: NonZeroU32::new(count).map_or_else(Passes::default, Passes::Exactly),
            ..self
        }
    }

    /// Leaves the results in this new folder.
    #[must_use]
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(Destination::Folder(folder.into())), ..self }
    }

    /// Whether any parameter is scanned.
    pub fn is_scan(&self) -> bool {
        self.scan.names().next().is_some()
    }

    /// The shots of all points and passes together, unless the run is endless.
    pub fn all_shots(&self) -> Option<u64> {
        let Shots::Exactly(each) = self.shots else { return None };
        Some(
            (u64::from(each.get()) * self.scan.points() as u64)
                .saturating_mul(self.passes.count()?),
        )
    }

    /// The overrides of one point.
    pub(crate) fn parameters_at(&self, point: usize) -> Parameters {
        self.scan.parameters(point).into_iter().chain(self.overrides.clone()).collect()
    }
}
