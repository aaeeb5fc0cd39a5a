//! Reports on a run from its result folder.

use super::record::heading;
use super::{Analysis, CountSummary, RunRecord, counts};
use crate::{Choices, Error, ErrorKind, device};
use pulser_host::results::{Description, Status, StoredRun};
use pulser_host::stats::{Counts, FolderTotals, Selection};
use pulser_host::{Diagnostic, Time};
use std::path::Path;

/// The file with the values that a run has stored.
pub(crate) const NEW_VALUES: &str = "new-values.json";

impl Analysis {
    /// Analyses the counts in a result folder, which may still be growing. The report calls them `source`.
    pub fn read(folder: &Path, source: &str, choices: &Choices) -> Result<Self, Diagnostic> {
        let mut selection = Selection::default();
        selection.name.clone_from(&choices.name);
        let found = Counts::read_where(folder, &selection, &choices.select)?;
        choices.check(found.axes())?;
        Ok(counts(&found, choices).with_source(source, found.provenance()))
    }
}

impl RunRecord {
    /// Reads the record of a run from its folder, whole or cut short. It lacks only the run's warnings.
    pub fn read(
        folder: &Path,
        StoredRun { status, description, .. }: &StoredRun,
    ) -> Result<Self, Diagnostic> {
        let Status { complete, shots_done, records_lost, error, trace_complete, .. } =
            status.clone();
        let Description { device, seed, sim, length_ns, period_ns, .. } = description.clone();
        let (totals, file) =
            (FolderTotals::read(folder)?, description.sequence_file.clone().unwrap_or_default());
        let is_scan = !description.scan.is_empty();
        let analyse = || Analysis::read(folder, &file, &Choices::restore(&description.analysis)?);
        let summary = |(name, all): &(String, _)| Some((name.clone(), CountSummary::of(all)?));
        let new_values = std::fs::read(folder.join(NEW_VALUES)).unwrap_or_default();
        let cause = error.unwrap_or_else(|| "it is still going, or was killed".into());
        Ok(Self {
            heading: heading(
                description,
                shots_done,
                &device::Description { name: device.clone(), seed, sim },
            ),
            points: description.points.unwrap_or(1) as usize,
            counts: totals.counts.iter().filter_map(summary).collect(),
            scan: (is_scan && !totals.counts.is_empty()).then(analyse).transpose()?,
            tags: totals.tags,
            waits: totals.waits,
            waits_timed_out: totals.waits_timed_out,
            pauses: totals.pauses,
            warnings: vec![],
            stored: description.stored.clone(),
            new_values: serde_json::from_slice(&new_values).unwrap_or_default(),
            out: Some(folder.to_owned()),
            error: (!complete).then(|| Error::new(ErrorKind::Stopped, cause)),
            has_tags: totals.tags > 0,
            is_saved: folder.join("fit.json").exists(),
            mean_wait: totals
                .waited_ns
                .checked_div(totals.waits.into())
                .map(|mean| Time::ps((mean as i64).saturating_mul(1000))),
            file,
            device,
            seed,
            shots_done,
            length_ns,
            period_ns,
            records_lost,
            complete,
            trace_complete,
            is_scan,
        })
    }
}
