//! Opens a result folder, whole or cut short.

use super::{Axis, Provenance, Selection};
use crate::results::{
    COUNTS, Description, PAUSES, RUN_JSON, ScanAxis, Status, StoredRun, TAGS, secondary_tags_file,
};
use pulser_model::diagnostic::Place;
use pulser_model::scan::COUNT_COLUMNS;
use pulser_model::{Diagnostic, Remedy};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

pub struct Folder {
    pub path: PathBuf,
    pub axes: Vec<Axis>,
    pub points: u64,
    /// Whether the scanned parameters stepped together.
    pub is_zipped: bool,
    /// The last count in the sequence's text, if the folder says.
    pub last_count: Option<String>,
    pub provenance: Provenance,
    /// The files with the tags of secondary units.
    pub other_tags: Vec<String>,
    /// The time from one shot to the next at point 0, if no wait, branch or further pass changes it.
    period_s: Option<f64>,
}

/// A row of `counts.csv`.
pub struct CountRow<'a> {
    pub point: u64,
    pub shot: u64,
    pub name: &'a str,
    pub photons: u64,
    /// The value of each scanned parameter.
    pub values: &'a [f64],
}

/// The error for a count that is not among these names.
pub fn no_such_count<'a>(name: &str, names: impl IntoIterator<Item = &'a String>) -> Diagnostic {
    Diagnostic::error(format!("there is no count named `{name}`"))
        .suggest(name, names.into_iter().filter(|name| !name.is_empty()))
}

/// Whether a server may have started each shot on the mains signal, by its manual settings.
fn follows_the_mains(description: &Description) -> bool {
    description.manual.as_ref().is_some_and(|manual| manual["line"]["enabled"] == true)
}

impl Folder {
    /// Opens the result folder at `path`, or the one whose counts or tags file `path` is. Gives
    /// `None` for any other file.
    pub fn containing(path: &Path) -> Result<Option<Self>, Diagnostic> {
        if path.is_dir() {
            return Self::open(path).map(Some);
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_part =
            name == COUNTS || name == TAGS || (name.starts_with("tags-") && name.ends_with(".npy"));
        if is_part { Self::beside(path) } else { Ok(None) }
    }

    /// Opens the result folder whose `scan.csv` this is. Gives `None` for any other file.
    pub fn of_scan_table(path: &Path) -> Result<Option<Self>, Diagnostic> {
        if path.ends_with("scan.csv") { Self::beside(path) } else { Ok(None) }
    }

    fn beside(file: &Path) -> Result<Option<Self>, Diagnostic> {
        file.parent().filter(|folder| folder.join(RUN_JSON).is_file()).map(Self::open).transpose()
    }

    pub fn open(path: &Path) -> Result<Self, Diagnostic> {
        let StoredRun { status, description } = StoredRun::read(path)?;
        let Status { complete, error, shots_done, records_lost, .. } = status;
        let cause = error.unwrap_or_else(|| "it is still going, or was killed".into());
        let notes = [
            (!complete).then(|| format!("the run is incomplete, with {shots_done} shots done: {cause}")),
            (records_lost > 0).then(|| format!("{records_lost} time tags were lost in the run, so the tags have gaps; the counts are right")),
        ];
        let provenance = Provenance {
            simulated: description.device == "sim",
            complete: Some(complete),
            records_lost: Some(records_lost),
            notes: notes.into_iter().flatten().collect(),
        };
        let other_tags =
            description.secondaries.iter().map(|unit| secondary_tags_file(&unit.name)).collect();
        let is_even = description.leads.is_empty()
            && !follows_the_mains(&description)
            && description.passes.count() == Some(1);
        Ok(Self {
            period_s: Some(description.period_ns / 1e9).filter(|period| is_even && *period > 0.0),
            path: path.to_owned(),
            axes: description
                .scan
                .into_iter()
                .map(|ScanAxis { name, unit, typed_unit, .. }| Axis { name, unit, typed_unit })
                .collect(),
            points: description.points.unwrap_or(1),
            is_zipped: description.zip,
            last_count: description.last_count,
            provenance,
            other_tags,
        })
    }

    /// Whether a pause has frozen any shot.
    pub fn has_pauses(&self) -> bool {
        std::fs::File::open(self.path.join(PAUSES))
            .is_ok_and(|file| BufReader::new(file).lines().nth(1).is_some())
    }

    /// The time from one shot to the next, if it is known for this point, or with `None` for the whole run.
    pub fn shot_period_s(&self, point: Option<u64>) -> Option<f64> {
        self.period_s.filter(|_| (self.points == 1 || point == Some(0)) && !self.has_pauses())
    }

    /// A note that the points of a scan are taken together, if they are.
    pub fn note_on_points(&self, point: Option<u64>) -> Option<String> {
        (self.points > 1 && point.is_none()).then(|| {
            format!(
                "the {} points of the scan are taken together; {}",
                self.points,
                Remedy::PickPoint
            )
        })
    }

    /// The name of the count that is asked for, else of the last in the sequence's text, else of the last to come.
    pub fn pick_count(&self, selection: &Selection) -> Result<Option<String>, Diagnostic> {
        if selection.name.is_none() && self.last_count.is_some() {
            return Ok(self.last_count.clone());
        }
        let (mut names, mut last) = (std::collections::BTreeSet::new(), None);
        self.each_count(selection.point, |row| {
            if !names.contains(row.name) {
                names.insert(last.insert(row.name.to_owned()).clone());
            }
            Ok(())
        })?;
        match &selection.name {
            Some(name) if !names.contains(name) => Err(no_such_count(name, &names)),
            name => Ok(name.clone().or(last)),
        }
    }

    /// Hands out the counts of one point, or of all. It streams the file, which may be of any size.
    pub fn each_count(
        &self,
        point: Option<u64>,
        mut each: impl FnMut(CountRow) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.check_point(point)?;
        let path = self.path.join(COUNTS);
        let failed = |cause: std::io::Error| {
            Diagnostic::error(format!("cannot read {}: {cause}", path.display()))
        };
        let mut file = BufReader::new(std::fs::File::open(&path).map_err(failed)?);
        let (mut text, mut record, mut values) = (String::new(), csv::StringRecord::new(), vec![]);
        for line in 1.. {
            text.clear();
            // A kill may have cut the last row, which then has no line break.
            if file.read_line(&mut text).map_err(failed)? == 0
                || (!text.ends_with('\n') && self.provenance.complete == Some(false))
            {
                break;
            }
            if line == 1 || text.trim().is_empty() {
                continue;
            }
            if text.contains('"') {
                let _ = csv::ReaderBuilder::new()
                    .has_headers(false)
                    .from_reader(text.as_bytes())
                    .read_record(&mut record);
            } else {
                record.clear();
                record.extend(text.trim_end().split(','));
            }
            let bad = |column: usize| {
                let place = Place::cell(&path.display().to_string(), line, column, None);
                Diagnostic::error("this cell is not as pulser wrote it")
                    .at([place])
                    .help("to read a file that was saved anew, copy it out of the folder")
            };
            let whole = |column| {
                record
                    .get(column)
                    .and_then(|cell| cell.parse::<u64>().ok())
                    .ok_or_else(|| bad(column))
            };
            let (own, shot, photons) = (whole(0)?, whole(1)?, whole(3)?);
            values.clear();
            for column in (COUNT_COLUMNS.len()..).take(self.axes.len()) {
                values.push(
                    record
                        .get(column)
                        .and_then(|cell| cell.parse().ok())
                        .ok_or_else(|| bad(column))?,
                );
            }
            if point.is_none_or(|wanted| wanted == own) {
                each(CountRow { point: own, shot, name: &record[2], photons, values: &values })?;
            }
        }
        Ok(())
    }

    pub fn check_point(&self, point: Option<u64>) -> Result<(), Diagnostic> {
        match point.filter(|point| *point >= self.points) {
            Some(point) => Err(Diagnostic::error(format!(
                "there is no point {point}: the last is {}",
                self.points.saturating_sub(1)
            ))),
            None => Ok(()),
        }
    }
}
