//! Arrival times, streamed in whole picoseconds so that no time on a bin's edge falls either way.

mod bins;
mod passes;

pub use bins::Bins;
pub use passes::Extent;

use super::binned::{self, Data, Layout};
use super::folder::Folder;
use super::gates::{Gates, merged};
use super::{Provenance, Selection};
use crate::results::{COUNTS, TAGS, gates_file};
use pulser_model::Remedy;
use pulser_model::table::Table;
use pulser_model::timeline::{GateTiming, TagGate};
use pulser_model::{Diagnostic, Quantity, Time};
use pulser_protocol::timing::TAG_STEP_PS;
use std::ops::Range;
use std::path::Path;

pub const SHOT_HEADINGS: &[&str] = &["shot", "iteration", "repetition", "sweep", "run"];
/// The number of rows in which the tagger's step is looked for.
const STEP_SAMPLE: u64 = 8192;
/// The fewest distinct times from which the tagger's step is inferred.
const LEAST_FOR_A_STEP: usize = 20;

/// The arrival times in a file.
pub struct Tags {
    table: Table,
    /// The first row that is taken.
    first_row: u64,
    time: usize,
    ps_per_unit: f64,
    shot: Option<usize>,
    point: Option<usize>,
    only_point: Option<u64>,
    /// The times of a shot that tags are taken from, rising, unless that is all of it.
    kept: Option<Vec<Range<i64>>>,
    pub(super) gates: Gates,
    /// The bins, if the table is a histogram.
    pub(super) bins: Option<Bins>,
    /// The tagger's step in ps, of which all times are multiples.
    pub(super) step: i64,
    /// Whether the tags are from pulser's own tagger.
    pub(super) is_from_pulser: bool,
    provenance: Provenance,
}

fn time_unit(text: &str) -> Result<Quantity, Diagnostic> {
    let unit = text.parse().or_else(|_| format!("1 {text}").parse::<Quantity>()).ok();
    unit.filter(|unit| unit.si_unit() == "s" && unit.si() > 0.0).ok_or_else(|| {
        Diagnostic::error(format!("`{text}` is not a unit of time"))
            .help("use s, ms, us, ns, ps, or a tick such as 10ns")
    })
}

/// The gates that a result folder has recorded for the unit whose tags are in `file`.
fn recorded_gates(
    folder: Option<&Folder>,
    file: &Path,
    selection: &Selection,
    window: Option<Range<i64>>,
) -> Result<Gates, Diagnostic> {
    let Some(folder) = folder else { return Ok(Gates::default()) };
    let unit =
        folder.other_tags.iter().position(|name| file.ends_with(name)).map_or(0, |other| other + 1);
    let mut points = gates_file::read(&folder.path, unit)?;
    points.retain(|point, _| selection.point.is_none_or(|wanted| wanted == *point));
    Ok(Gates::new(points, window, folder.has_pauses()))
}

/// The gates that the user gives, and the times that they keep.
fn given_gates(
    given: &[Range<Time>],
    window: Option<Range<i64>>,
) -> Result<(Gates, Vec<Range<i64>>), Diagnostic> {
    if let Some(gate) = given.iter().find(|gate| gate.is_empty()) {
        return Err(Diagnostic::error(format!(
            "a gate cannot run from {} back to {}",
            gate.start, gate.end
        )));
    }
    let kept = merged(given.iter().map(|gate| gate.start.0..gate.end.0).collect(), window.as_ref());
    let gate = |own: &Range<i64>| TagGate {
        timing: GateTiming::Fixed,
        from: Time(own.start),
        length: Time(own.end - own.start),
        passes: 1,
        period: Time::ZERO,
    };
    Ok((Gates::new([(0, kept.iter().map(gate).collect())].into(), None, false), kept))
}

/// The first of the latest rows. It begins a shot, unless one shot has all of them.
fn first_of_latest(
    table: &Table,
    latest: Option<u64>,
    keys: [Option<usize>; 2],
) -> Result<u64, Diagnostic> {
    let from = latest.map_or(0, |latest| table.rows.saturating_sub(latest));
    let (columns, mut before, mut begins) =
        (Vec::from_iter(keys.into_iter().flatten()), None, None);
    if from == 0 || columns.is_empty() {
        return Ok(from);
    }
    table.read(from - 1..table.rows, &columns, |first, cells| {
        let key = |at: usize| [cells[0][at], cells[cells.len() - 1][at]];
        let mut rows = (first..).zip(0..cells[0].len());
        begins = begins
            .or_else(|| Some(rows.find(|(_, at)| *before.get_or_insert(key(*at)) != key(*at))?.0));
        Ok(())
    })?;
    Ok(begins.unwrap_or(from))
}

impl Tags {
    /// Opens a result folder, a `.npy` file or a text table. Times are in seconds, unless the
    /// selection or the column's heading gives a unit.
    pub fn open(path: &Path, selection: &Selection) -> Result<Self, Diagnostic> {
        let folder = Folder::containing(path)?;
        let is_primary = folder.is_some() && (path.is_dir() || path.ends_with(COUNTS));
        let file = folder.as_ref().filter(|_| is_primary).map(|folder| folder.path.join(TAGS));
        let file = file.as_deref().unwrap_or(path);
        let (table, Layout { values: time, heights }) = binned::open(file, selection, Data::Times)?;
        if selection.column.is_none()
            && table.find(SHOT_HEADINGS) == Some(time)
            && table.names[time].chars().all(char::is_alphabetic)
        {
            return Err(Diagnostic::error(format!(
                "{} has only the column `{}`, and no times",
                table.file, table.names[time]
            )));
        }
        let unit = match &selection.time_unit {
            Some(text) => Some(time_unit(text)?),
            None => table.unit(time).filter(|unit| unit.si_unit() == "s"),
        };
        let other = |headings: &[&str]| table.find(headings).filter(|column| *column != time);
        let shot = selection
            .group_column
            .as_deref()
            .map(|asked| table.column(asked))
            .transpose()?
            .or(other(SHOT_HEADINGS));
        let point = table.point_column(selection, time)?;
        let mut provenance = Provenance::default();
        if let Some(folder) = &folder {
            folder.check_point(selection.point)?;
            provenance = folder.provenance.clone();
            if is_primary && !folder.other_tags.is_empty() {
                provenance.notes.push(format!(
                    "these are the primary unit's tags; for another's, give its file: {}",
                    folder.other_tags.join(", ")
                ));
            }
            provenance.notes.extend(folder.note_on_points(selection.point));
        }
        provenance.notes.extend(table.notes.iter().cloned());
        provenance.notes.extend(
            (!selection.gates.is_empty())
                .then(|| "tags outside the gates that were given are left out".into()),
        );
        let is_from_pulser = folder.is_some();
        if !is_from_pulser {
            let named = unit.as_ref().map_or("seconds".into(), |unit| format!("units of {unit}"));
            let unused = |heading: &str, meaning| {
                other(&[heading])
                    .filter(|_| heights.is_none())
                    .map(|column| format!("`{}` is not used: {meaning}", table.title(column)))
            };
            let notes = [
                (table.names.len() > 1 || !table.names[time].is_empty())
                    .then(|| format!("the times are from `{}`, in {named}", table.title(time))),
                unused("counts", "each row is one tag").or(unused("count", "each row is one tag")),
                unused("channel", "the tags of all channels are taken together"),
            ];
            provenance.notes.extend(notes.into_iter().flatten());
        }
        let window = (selection.after.or(selection.before).is_some()).then(|| {
            selection.after.map_or(i64::MIN, Time::as_ps)
                ..selection.before.map_or(i64::MAX, Time::as_ps)
        });
        // Rounded, so that a nanosecond is exactly 1,000 ps.
        let ps_per_unit = unit.map_or(1e12, |unit| (unit.si() * 1e18).round() / 1e6);
        let bins =
            heights.map(|heights| Bins::read(&table, [time, heights], ps_per_unit)).transpose()?;
        let bins = bins.map(|bins| bins.within(window.clone().unwrap_or(i64::MIN..i64::MAX)));
        let (gates, kept) = match selection.gates.is_empty() {
            true => (
                recorded_gates(folder.as_ref(), file, selection, window.clone())?,
                window.map(|own| vec![own]),
            ),
            false if bins.is_some() => {
                return Err(Diagnostic::error("gates cannot be given for a histogram"));
            }
            false => {
                given_gates(&selection.gates, window).map(|(gates, kept)| (gates, Some(kept)))?
            }
        };
        let step =
            bins.as_ref().map_or(TAG_STEP_PS as i64, |bins| (bins.width.round() as i64).max(1));
        let only_point = selection.point;
        let first_row = first_of_latest(&table, selection.latest, [shot, point])?;
        provenance.notes.extend((first_row > 0).then(|| {
            format!("these are the latest {} of {} tags", table.rows - first_row, table.rows)
        }));
        let tags = Self {
            table,
            first_row,
            time,
            ps_per_unit,
            shot,
            point,
            only_point,
            kept,
            gates,
            bins,
            step,
            is_from_pulser,
            provenance,
        };
        Ok(if tags.has_known_step() { tags } else { Self { step: tags.common_step()?, ..tags } })
    }

    /// Whether a time is known to be late by up to the step, as pulser's tags are and the ends of bins.
    pub(super) fn has_known_step(&self) -> bool {
        self.is_from_pulser || self.bins.is_some()
    }

    /// Refuses a histogram, for a statistic that needs each tag's own time.
    pub(super) fn check_unbinned(&self, statistic: &str) -> Result<(), Diagnostic> {
        self.bins.as_ref().map_or(Ok(()), |_| {
            Err(Diagnostic::error(format!(
                "{} is already binned, and {statistic} takes the time of each photon",
                self.table.file
            ))
            .note(self.table.list_of_columns())
            .help(format!(
                "{}; or if each row is one tag, {}",
                Remedy::FitAverages,
                Remedy::SayRaw
            )))
        })
    }

    /// Finds another tagger's step as the greatest common divisor of the first times. Gives 1 ps if
    /// there are so few that they could share one by chance.
    fn common_step(&self) -> Result<i64, Diagnostic> {
        let (mut step, mut distinct) = (0, vec![]);
        self.read_times(0..self.table.rows.min(STEP_SAMPLE), |times| {
            distinct.extend(times.iter().copied())
        })?;
        distinct.sort_unstable();
        distinct.dedup();
        for mut time in distinct.iter().map(|time| time.abs()) {
            while time != 0 {
                (step, time) = (time, step % time);
            }
        }
        Ok(if distinct.len() < LEAST_FOR_A_STEP { 1 } else { step })
    }

    /// Where the tags are from, and any caveats about them.
    pub fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    /// A note on how the shots were told apart, if no column gives the shot and there are several.
    pub(super) fn note_on_shots(&self, shots: u64) -> Option<String> {
        (self.shot.is_none() && shots > 1)
            .then(|| format!("no column gives the shot, so each of the {} steps back in time began a new one; sort the times if they are of one shot", shots - 1))
    }
}
