//! The result folder, which is written as the run goes.

mod description;
mod flusher;
pub(crate) mod gates_file;
mod listing;
mod points_file;
mod rows_file;
mod run_json;
mod tags_file;

pub use description::{
    AnalysisChoices, Description, Include, ScanAxis, SecondaryFile, ShapeFile, Shuffle, UnitFile,
    Value,
};
pub use listing::Listing;
pub use points_file::Visit;
pub use run_json::{Status, StoredRun};

use flusher::Flusher;
use points_file::{PointsFile, now};
use pulser_compiler::Program;
use pulser_model::scan::COUNT_COLUMNS;
use pulser_model::{Batch, Parameters, Scan, Shots, Time, Timeline, Unit};
use rows_file::RowsFile;
use run_json::RunJsonFile;
use serde_json::json;
use std::fs::{self, File};
use std::io;
use std::path::Path;
use tags_file::TagsFile;

pub(crate) const RUN_JSON: &str = "run.json";
pub(crate) const COUNTS: &str = "counts.csv";
pub(crate) const TAGS: &str = "tags.npy";
pub(crate) const WAITS: &str = "waits.csv";
const POINTS: &str = "points.csv";
pub(crate) const PAUSES: &str = "pauses.csv";

/// The name of the file with a secondary unit's tags.
pub(crate) fn secondary_tags_file(unit: &str) -> String {
    format!("tags-{unit}.npy")
}

/// What a result folder needs to know of a run before it starts, most of it for `run.json`.
#[derive(Clone, Debug)]
pub struct RunInfo {
    description: Description,
    /// The keys that a caller has added with [`with`](Self::with).
    extra: Vec<(String, serde_json::Value)>,
    scan: Scan,
    count_names: Vec<String>,
    can_pause: bool,
}

impl RunInfo {
    /// Describes a run of `program`, which was compiled from `timeline` for `unit`, on the device
    /// named `device`.
    pub fn new(
        timeline: &Timeline,
        parameters: &Parameters,
        unit: &Unit,
        program: &Program,
        device: &str,
        shots: Shots,
    ) -> Self {
        Self {
            description: Description::new(timeline, parameters, unit, program, device, shots),
            extra: vec![],
            scan: Scan::default(),
            count_names: program.count_names.clone(),
            can_pause: program.inputs.pause.is_some() && !program.inputs.pauses_between_shots,
        }
    }

    /// Makes the run a scan, which plays its shots at each point of `scan`.
    #[must_use]
    pub fn scanning(mut self, scan: &Scan) -> Self {
        self.scan = scan.clone();
        self.description.set_scan(scan);
        self
    }

    /// Adds a key to `run.json`, or replaces one.
    #[must_use]
    pub fn with(mut self, key: &str, value: impl Into<serde_json::Value>) -> Self {
        self.extra.push((key.to_owned(), value.into()));
        self
    }

    /// What `run.json` will say.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// What `run.json` will say, for changing it.
    pub fn description_mut(&mut self) -> &mut Description {
        &mut self.description
    }
}

/// A result folder that is being written. Its files stay readable whenever the process ends.
pub struct ResultFolder {
    run_json: RunJsonFile,
    counts: RowsFile,
    waits: RowsFile,
    pauses: Option<RowsFile>,
    gates: RowsFile,
    /// The tags file of each unit, with the primary's first.
    tags: Vec<TagsFile>,
    scan: Scan,
    visit: Visit,
    /// Whether each point's gates have been written.
    has_gates: Vec<bool>,
    /// The present point's scan values, which end each of its rows of counts.
    values: Vec<String>,
    count_names: Vec<String>,
    /// The status as the present point began.
    before: Status,
    status: Status,
    points: PointsFile,
    flusher: Flusher,
}

impl ResultFolder {
    /// Fails if something is at `path` that is not an empty folder.
    pub fn check_free(path: &Path) -> io::Result<()> {
        match fs::read_dir(path).map(|mut entries| entries.next()) {
            Ok(Some(_)) => Err(io::Error::new(io::ErrorKind::AlreadyExists, "it is not empty")),
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        }
    }

    /// Makes the folder, or takes an empty one. It never touches a folder that holds anything.
    pub fn create(path: &Path, info: RunInfo) -> io::Result<Self> {
        Self::check_free(path)?;
        fs::create_dir_all(path)?;
        let new = |name: &str| File::create_new(path.join(name));
        let counts =
            RowsFile::new(new(COUNTS)?, COUNT_COLUMNS.into_iter().chain(info.scan.names()))?;
        let waits =
            RowsFile::new(new(WAITS)?, ["point", "shot", "index", "waited_ns", "timed_out"])?;
        let pauses =
            info.can_pause.then(|| RowsFile::new(new(PAUSES)?, ["point", "shot", "paused_ns"]));
        let gates = RowsFile::new(new(gates_file::GATES)?, gates_file::COLUMNS)?;
        let others =
            info.description.secondaries.iter().map(|other| secondary_tags_file(&other.name));
        let tags =
            [TAGS.to_owned()].into_iter().chain(others).map(|name| TagsFile::new(new(&name)?));
        let (tags, pauses) = (tags.collect::<io::Result<Vec<_>>>()?, pauses.transpose()?);
        let points = PointsFile::new(new(POINTS)?)?;
        let mut run_json = json!(Description { started: Some(now()), ..info.description });
        info.extra.into_iter().for_each(|(key, value)| run_json[key] = value);
        let run_json = RunJsonFile::new(new(RUN_JSON)?, &run_json)?;
        // The data come before the file that counts them.
        let rows = [&counts, &waits, &gates].into_iter().chain(&pauses).map(|rows| &rows.file);
        let files =
            tags.iter().map(|tags| &tags.file).chain(rows).chain([&points.file, &run_json.0]);
        let flusher = Flusher::of(files.map(File::try_clone).collect::<io::Result<_>>()?)?;
        let mut folder = Self {
            tags,
            run_json,
            counts,
            waits,
            pauses,
            gates,
            points,
            flusher,
            has_gates: vec![false; info.scan.points()],
            scan: info.scan,
            visit: Visit::default(),
            values: vec![],
            count_names: info.count_names,
            before: Status::default(),
            status: Status::default(),
        };
        folder.move_to(Visit::default());
        Ok(folder)
    }

    fn rows_files(&mut self) -> impl Iterator<Item = &mut RowsFile> {
        [&mut self.counts, &mut self.waits, &mut self.gates].into_iter().chain(&mut self.pauses)
    }

    fn move_to(&mut self, visit: Visit) {
        self.visit = visit;
        self.values =
            self.scan.values_at(visit.point).map(|value| json!(value.si()).to_string()).collect();
        self.before = self.status.clone();
    }

    /// Begins a point of the scan, which `program` plays. The batches from here on belong to it.
    pub fn begin_point(&mut self, point: usize, program: &Program) -> io::Result<()> {
        self.begin_visit(Visit { point, ..Visit::default() }, program)
    }

    /// Does the same for a point that may have played before. Its batches count their shots from 0, and the files
    /// count on from the visit's first.
    pub fn begin_visit(&mut self, visit: Visit, program: &Program) -> io::Result<()> {
        self.points.end_point()?;
        self.move_to(visit);
        self.points.update(visit, 0)?;
        if !self.has_gates.get_mut(visit.point).is_some_and(|has| std::mem::replace(has, true)) {
            gates_file::add(&mut self.gates, visit.point as u32, program)?;
        }
        self.flusher.changed()?;
        self.count_names.clone_from(&program.count_names);
        self.tags.iter_mut().try_for_each(TagsFile::drop_unfinished)
    }

    /// Adds a batch. After an error the files hold the earlier batches, and the folder must still
    /// be [closed](Self::close).
    pub fn add(&mut self, batch: &Batch) -> io::Result<()> {
        let (point, first) = (self.visit.point as u32, self.visit.first_shot);
        let whole_ns = |time: Time| time.0 / Time::ns(1).0;
        for (file, unit) in self.tags.iter_mut().zip([batch].into_iter().chain(&batch.others)) {
            file.add(point, first, &unit.tags)?;
        }
        self.counts.add(batch.counts.iter().map(|count| {
            (point, first + count.shot, &self.count_names[count.name], count.photons, &self.values)
        }))?;
        self.waits.add(batch.waits.iter().map(|wait| {
            (point, first + wait.shot, wait.index, whole_ns(wait.waited), u8::from(wait.timed_out))
        }))?;
        if let Some(pauses) = &mut self.pauses {
            pauses.add(
                batch.pauses.iter().map(|pause| (point, first + pause.shot, whole_ns(pause.time))),
            )?;
        }
        let whole = if batch.salvaged { u64::MAX } else { batch.shots };
        self.tags.iter_mut().try_for_each(|file| file.commit(whole))?;
        self.rows_files().for_each(RowsFile::commit);
        let mut status = self.status.clone();
        status.shots_done = self.before.shots_done + batch.shots;
        status.records_lost = self.before.records_lost + batch.tags_lost;
        status.trace_complete = status.trace_complete.or(batch.analyzer_full.then_some(false));
        if std::mem::replace(&mut self.status, status) != self.status {
            self.run_json.update(&self.status)?;
            self.points.update(self.visit, batch.shots)?;
            self.flusher.changed()?;
        }
        if batch.ended { self.points.end_point() } else { Ok(()) }
    }

    /// Syncs the files, and says in `run.json` how the run ended: with an error, or complete.
    pub fn close(mut self, error: Option<&str>) -> io::Result<()> {
        let points = self.points.end_point().and_then(|()| self.points.file.sync_all());
        let rows = self.rows_files().map(|file| file.close()).fold(points, Result::and);
        let data = self.tags.iter_mut().map(TagsFile::close).fold(rows, Result::and);
        self.status.error =
            error.map(str::to_owned).or(data.as_ref().err().map(ToString::to_string));
        (self.status.complete, self.status.ended) = (self.status.error.is_none(), Some(now()));
        data.and(self.run_json.update(&self.status).and_then(|()| self.run_json.0.sync_all()))
    }
}
