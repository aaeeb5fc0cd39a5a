//! The queue on the disk: a file for each job, which is whole at every moment.

use super::JobRequest;
use crate::Error;
use pulser_host::Diagnostic;
use serde::{Deserialize, Serialize};
use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

const FORMAT: u64 = 1;

/// The part of a job that outlasts the server.
#[derive(Serialize, Deserialize)]
pub struct SavedJob {
    format: u64,
    pub id: u64,
    /// The run of the chain that plays next.
    pub step: usize,
    /// The rounds that have ended.
    pub rounds: u64,
    /// When the job may start, in ms since 1970.
    pub due_ms: u64,
    pub request: JobRequest,
}

pub struct JobFiles {
    pub folder: PathBuf,
    _lock: File,
}

fn read(path: &Path) -> Result<SavedJob, Diagnostic> {
    let wrong = |cause| Diagnostic::error(format!("{cause}"));
    let json: serde_json::Value =
        serde_json::from_str(&pulser_host::read_text(path)?).map_err(wrong)?;
    if json["format"] != FORMAT {
        return Err(Diagnostic::error(format!("this pulser reads format {FORMAT} only")));
    }
    let job: SavedJob = serde_json::from_value(json).map_err(wrong)?;
    (job.step < job.request.chain.len())
        .then_some(job)
        .ok_or_else(|| Diagnostic::error("it has no run left"))
}

impl JobFiles {
    /// Makes and locks the folder. If another server has it, this takes one beside it.
    pub fn open(wanted: &Path) -> Result<Self, Error> {
        let open = || {
            let mut folder = wanted.to_owned();
            for number in 2.. {
                std::fs::create_dir_all(&folder)?;
                let lock = File::create(folder.join("lock"))?;
                match lock.try_lock() {
                    Err(TryLockError::WouldBlock) => {
                        folder = wanted.with_added_extension(number.to_string())
                    }
                    // A file system that has no locks can still keep a queue.
                    _ => return Ok(Self { folder, _lock: lock }),
                }
            }
            Err(io::Error::other("every folder is taken"))
        };
        open().map_err(|cause| Error::unwritable(wanted, &cause))
    }

    fn path(&self, id: u64) -> PathBuf {
        self.folder.join(format!("job-{id:05}.json"))
    }

    /// The jobs, and a warning for each file that is left as it is.
    pub fn read_all(&self) -> (Vec<SavedJob>, Vec<Diagnostic>) {
        let (mut jobs, mut warnings) = (vec![], vec![]);
        let paths =
            std::fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|own| own.path());
        for path in paths.filter(|path| path.extension().is_some_and(|ending| ending == "json")) {
            let cause = match read(&path) {
                Ok(job) if self.path(job.id) == path => {
                    jobs.push(job);
                    continue;
                }
                Ok(_) => "it is named for another job".into(),
                Err(error) => error.one_line(),
            };
            warnings.push(Diagnostic::warning(format!(
                "the job in {} is left out of the queue: {cause}",
                path.display()
            )));
        }
        (jobs, warnings)
    }

    pub fn save(
        &self,
        id: u64,
        (step, rounds, due_ms): (usize, u64, u64),
        request: &JobRequest,
    ) -> Result<(), Error> {
        let (path, request) = (self.path(id), request.clone());
        let text = format!(
            "{:#}\n",
            serde_json::json!(SavedJob { format: FORMAT, id, step, rounds, due_ms, request })
        );
        pulser_model::text::replace_durably(&path, text.as_bytes())
            .map_err(|cause| Error::unwritable(&path, &cause))
    }

    pub fn remove(&self, id: u64) -> Result<(), Error> {
        match std::fs::remove_file(self.path(id)) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                Err(Error::unwritable(&self.path(id), &cause))
            }
            _ => Ok(()),
        }
    }
}
