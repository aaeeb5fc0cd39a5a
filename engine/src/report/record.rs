//! The record of a run.

use super::{Analysis, as_object, terminal};
use crate::words::{plural, printable};
use crate::{Error, device};
use pulser_host::results::Description;
use pulser_host::stats::Distribution;
use pulser_host::{Diagnostic, StoredValues, Time};
use serde::Serialize;
use std::fmt;
use std::path::PathBuf;

/// The most count names that get a histogram. Any further name gets only its summary line.
const MOST_HISTOGRAMS: usize = 4;

/// What a run has found, so far or in the end. It prints as a report for a terminal.
#[derive(Serialize)]
#[non_exhaustive]
pub struct RunRecord {
    /// The sequence's name.
    pub file: String,
    /// The device's name.
    pub device: String,
    /// A simulator's seed.
    pub seed: Option<u64>,
    /// The number of points that were asked for.
    pub points: usize,
    /// The number of finished shots, over all points.
    pub shots_done: u64,
    /// The length of a shot at point 0.
    pub length_ns: f64,
    /// The time from one shot to the next at point 0.
    pub period_ns: f64,
    /// The counts of each name over all points, in the order in which the names first came.
    #[serde(serialize_with = "as_object")]
    pub counts: Vec<(String, CountSummary)>,
    /// The number of time tags in the finished shots.
    pub tags: u64,
    /// The number of waits in the finished shots.
    pub waits: u64,
    /// The number of waits that ended by their timeout.
    pub waits_timed_out: u64,
    /// The number of pauses within shots.
    pub pauses: u64,
    /// The number of photons whose tag was lost.
    pub records_lost: u64,
    /// All the warnings that the observer was given.
    pub warnings: Vec<Diagnostic>,
    /// The stored values that the run has read.
    #[serde(skip_serializing_if = "StoredValues::is_empty")]
    pub stored: StoredValues,
    /// The values that the run has stored.
    #[serde(skip_serializing_if = "StoredValues::is_empty")]
    pub new_values: StoredValues,
    /// Whether the run has ended as it was asked to.
    pub complete: bool,
    /// The analysis of a scan that has counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scan: Option<Analysis>,
    /// The path of the result folder, if the run has one.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_text")]
    pub out: Option<PathBuf>,
    /// Whether a trace that was asked for is whole.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace_complete: Option<bool>,
    /// Why the run is incomplete, or its analysis was not saved, or its values were not stored.
    #[serde(skip)]
    pub error: Option<Error>,
    #[serde(skip)]
    pub(super) heading: String,
    #[serde(skip)]
    pub(super) has_tags: bool,
    #[serde(skip)]
    pub(super) is_scan: bool,
    /// Whether the folder has the analysis of a scan.
    #[serde(skip)]
    pub(crate) is_saved: bool,
    /// The mean time of a wait.
    #[serde(skip)]
    pub mean_wait: Option<Time>,
}

/// The first line of a record: what has played, and where.
pub(super) fn heading(run: &Description, shots: u64, device: &device::Description) -> String {
    let length = Time::ps((run.length_ns * 1e3).round() as i64);
    let what = match run.scan.is_empty() {
        false => format!("over {}", plural(run.points.unwrap_or(1), "point")),
        true if run.leads.is_empty() => format!("of {length}"),
        true => format!("of at least {length}"),
    };
    let in_a_pass =
        run.shots.map_or(1, |each| u64::from(each.get()).saturating_mul(run.points.unwrap_or(1)));
    let passes = match (run.passes.count(), shots.div_ceil(in_a_pass.max(1))) {
        (Some(1), _) | (_, ..2) => String::new(),
        (_, passes) => format!(" in {passes} passes"),
    };
    let units = match run.secondaries.len() {
        0 => String::new(),
        others => format!(" on {} units", others + 1),
    };
    let name = run.sequence_file.as_deref().unwrap_or_default();
    format!("{name}: {} {what}{passes}{units}, {device}", plural(shots, "shot"))
}

/// Serialises a path lossily as text, since a path need not be Unicode.
fn as_text<S: serde::Serializer>(path: &Option<PathBuf>, to: S) -> Result<S::Ok, S::Error> {
    path.as_ref().map(|path| path.display().to_string()).serialize(to)
}

/// A summary of the counts of one name.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CountSummary {
    /// The number of gates.
    pub gates: u64,
    /// The mean photons in a gate.
    pub mean: f64,
    /// The fewest photons in a gate.
    pub min: u64,
    /// The most photons in a gate.
    pub max: u64,
    /// Each number of photons, and how often it came.
    pub histogram: Option<Vec<(u64, u64)>>,
}

impl CountSummary {
    pub(super) fn of(all: &Distribution) -> Option<Self> {
        let ((min, max), mean) = all.range().zip(all.mean())?;
        Some(Self { gates: all.gates(), mean, min, max, histogram: Some(all.iter().collect()) })
    }
}

impl RunRecord {
    /// Gives the record's [`error`](Self::error) if it has one, and otherwise the record.
    pub fn into_result(mut self) -> Result<Self, Error> {
        self.error.take().map_or(Ok(self), Err)
    }
}

impl fmt::Display for RunRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.heading)?;
        for (name, value) in &self.stored {
            writeln!(f, "with {} = {:.100}", printable(name), value.to_string())?;
        }
        if self.has_tags {
            writeln!(f, "{}, {} lost", plural(self.tags, "time tag"), self.records_lost)?;
        }
        if let Some(mean) = self.mean_wait {
            writeln!(
                f,
                "{} of {mean} on average; {} timed out",
                plural(self.waits, "wait"),
                self.waits_timed_out
            )?;
        }
        if self.pauses > 0 {
            writeln!(f, "{} within a shot, which made it longer", plural(self.pauses, "pause"))?;
        }
        for (index, (name, count)) in self.counts.iter().enumerate() {
            if !self.is_scan || self.counts.len() > 1 {
                writeln!(
                    f,
                    "\n{name}: mean {:.2} photons in {}",
                    count.mean,
                    plural(count.gates, "gate")
                )?;
            }
            if !self.is_scan && index < MOST_HISTOGRAMS {
                f.write_str(&terminal::distribution(
                    &count.histogram.iter().flatten().copied().collect(),
                ))?;
            }
        }
        self.scan.iter().try_for_each(|scan| write!(f, "\n{}", scan.text))?;
        for (number, (name, value)) in self.new_values.iter().enumerate() {
            writeln!(f, "{}stored {name} = {value}", if number == 0 { "\n" } else { "" })?;
        }
        let also = if self.is_saved { ", with scan.csv, fit.json and scan.svg" } else { "" };
        self.out.iter().try_for_each(|out| writeln!(f, "\nresults are in {}{also}", out.display()))
    }
}
