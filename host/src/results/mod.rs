//! The result folder, which is written as the run goes.

mod tags_file;

use crate::{Batch, Parameters, Program, Shots, Timeline, Unit};
use serde_json::{Value, json};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use tags_file::TagsFile;

/// The version of the folder's format.
const FORMAT: u32 = 1;

/// What a run is of, for `run.json`.
#[derive(Clone, Debug)]
pub struct RunInfo {
    about: Value,
    count_names: Vec<String>,
}

impl RunInfo {
    /// A run of `program`, which was compiled from `timeline` for `unit`, on the device of this name.
    pub fn new(
        timeline: &Timeline,
        parameters: &Parameters,
        unit: &Unit,
        program: &Program,
        device: &str,
        shots: Shots,
    ) -> Self {
        let files = &timeline.sources.files;
        let includes: Vec<Value> = files
            .iter()
            .skip(1)
            .map(|file| json!({ "file": file.name, "text": &*file.text }))
            .collect();
        let parameters = parameters.iter().map(|(name, value)| {
            (name.clone(), json!({ "text": value.to_string(), "si": value.si() }))
        });
        let about = json!({
            "format": FORMAT,
            "pulser": env!("CARGO_PKG_VERSION"),
            "complete": false,
            "error": null,
            "shots": if let Shots::Exactly(count) = shots { Some(count) } else { None },
            "shots_done": 0,
            "records_lost": 0,
            "device": device,
            "seed": null,
            "parameters": Value::from_iter(parameters),
            "grid_ns": program.grid.as_ns(),
            "length_ns": program.length.as_ns(),
            "period_ns": program.period.as_ns(),
            "sequence_file": files.first().map(|file| &file.name),
            "sequence": files.first().map(|file| &*file.text),
            "includes": includes,
            "unit_file": unit.name(),
            "unit": unit.source.as_ref().map_or("", |source| &source.text),
        });
        Self { about, count_names: program.count_names.clone() }
    }

    /// With one more key in `run.json`, such as the `seed`.
    #[must_use]
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.about[key] = value.into();
        self
    }
}

/// A result folder that is being written.
pub struct ResultFolder {
    path: PathBuf,
    info: RunInfo,
    counts: csv::Writer<File>,
    tags: TagsFile,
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
        let mut counts = csv::Writer::from_writer(File::create_new(path.join("counts.csv"))?);
        counts.write_record(["point", "shot", "name", "count"])?;
        counts.flush()?;
        fs::write(path.join("waits.csv"), "point,shot,index,waited_ns,timed_out\n")?;
        let tags = TagsFile::new(File::create_new(path.join("tags.npy"))?)?;
        let folder = Self { path: path.to_owned(), info, counts, tags };
        folder.write_about()?;
        Ok(folder)
    }

    /// Adds a batch.
    pub fn add(&mut self, batch: &Batch) -> io::Result<()> {
        const POINT: u32 = 0;
        for count in &batch.counts {
            self.counts.serialize((
                POINT,
                count.shot,
                &self.info.count_names[count.name],
                count.photons,
            ))?;
        }
        self.counts.flush()?;
        self.tags.add(POINT, &batch.tags)?;
        self.tags.commit(if batch.salvaged { u64::MAX } else { batch.shots })?;
        self.info.about["shots_done"] = batch.shots.into();
        self.info.about["records_lost"] = batch.tags_lost.into();
        Ok(())
    }

    /// Says in `run.json` how the run ended: with an error, or complete.
    pub fn close(mut self, error: Option<&str>) -> io::Result<()> {
        self.tags.close()?;
        self.info.about["complete"] = error.is_none().into();
        self.info.about["error"] = error.into();
        self.write_about()
    }

    /// Replaces `run.json` in one step, so that it is whole at every moment.
    fn write_about(&self) -> io::Result<()> {
        let draft = self.path.join("run.json.new");
        fs::write(&draft, format!("{:#}\n", self.info.about))?;
        fs::rename(draft, self.path.join("run.json"))
    }
}
