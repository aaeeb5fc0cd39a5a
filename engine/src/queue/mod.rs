//! A queue of jobs for one unit, which outlasts its process.
//!
//! One job at a time has the turn. A job plays each round on a thread of its own, and asks between two points whether
//! it is still first. If not, it gives the unit up and waits, with all that it has gathered.

mod files;
mod request;
mod round;
mod schedule;
mod scripts;

pub use request::JobRequest;
pub use schedule::{JobState, JobView};
pub use scripts::{ScriptCall, ScriptId};

use crate::session::Run;
use crate::{Error, ErrorKind, Handle, History, Plan, RunRecord, RunRequest, locked};
use files::JobFiles;
use pulser_host::{Diagnostic, Remedy};
use schedule::{Job, Schedule};
use serde::Serialize;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

/// The most jobs in a queue.
pub const MOST_JOBS: usize = 1_000;

/// What a queue needs of the program that has it.
pub trait Front: Send + Sync {
    /// Finds a request's sequence, and makes its plan.
    fn plan(&self, request: &RunRequest) -> Result<Plan, Error>;

    /// Reads the chain in the file with this name.
    fn chain(&self, name: &str) -> Result<JobRequest, Error>;

    /// Ends whatever has the unit only while nothing else wants it. It must not wait.
    fn make_room(&self);

    /// Plays a run to its end.
    fn follow(&self, run: Run) -> RunRecord;

    /// Tells the operator.
    fn log(&self, notice: &Diagnostic);
}

/// The queue, as others see it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct QueueView {
    /// The jobs that wait or run, in the order in which they would play.
    pub jobs: Vec<JobView>,
    /// The latest jobs that have left the queue, newest first.
    pub finished: Vec<JobView>,
    /// Whether no job may play.
    pub paused: bool,
    /// Why the queue is paused.
    pub pause_cause: Option<String>,
    /// Whether the first job waits for a script.
    pub waits_for_script: bool,
}

/// The jobs of one unit. It plays them once it is [served](Self::serve).
pub struct Queue {
    engine: Handle,
    history: Arc<History>,
    schedule: Mutex<Schedule>,
    changed: Condvar,
    /// Whoever holds both locks takes this one first, so that the disk never holds up the schedule.
    files: Mutex<JobFiles>,
}

impl Queue {
    /// Opens the queue in this folder, paused if it has any job. It also gives a warning for each damaged one.
    pub fn open(
        engine: Handle,
        folder: &Path,
        history: Arc<History>,
    ) -> Result<(Arc<Self>, Vec<Diagnostic>), Error> {
        let (files, mut schedule) = (JobFiles::open(folder)?, Schedule::default());
        let (saved, mut notices) = files.read_all();
        if files.folder != folder {
            notices.push(Diagnostic::warning(format!(
                "another server has this unit's queue, so this one keeps its jobs in {}, which only a second server opens",
                files.folder.display()
            )));
        }
        for files::SavedJob { id, step, rounds, due_ms, request, .. } in saved {
            schedule.jobs.push(Job { step, rounds, due_ms, ..Job::new(id, request) });
            schedule.last_id = schedule.last_id.max(id);
        }
        if let jobs @ 1.. = schedule.jobs.len() as u64 {
            schedule.pause = Some("the server has been restarted".into());
            let jobs = crate::words::plural(jobs, "job");
            notices.push(Diagnostic::info(format!(
                "the queue has {jobs} from before, and is paused; {}",
                Remedy::ResumeQueue
            )));
        }
        let (schedule, files) = (Mutex::new(schedule), Mutex::new(files));
        Ok((Arc::new(Self { engine, history, schedule, changed: Condvar::new(), files }), notices))
    }

    fn schedule(&self) -> MutexGuard<'_, Schedule> {
        locked(&self.schedule)
    }

    fn change<T>(&self, change: impl FnOnce(&mut Schedule) -> T) -> T {
        let outcome = change(&mut self.schedule());
        self.changed.notify_all();
        outcome
    }

    /// Brings a job's file up to date, or removes it if the job has left the queue.
    fn save(&self, id: u64) -> Result<(), Error> {
        let files = locked(&self.files);
        let job = self
            .schedule()
            .job(id)
            .filter(|job| !job.is_cancelled)
            .map(|job| ((job.step, job.rounds, job.due_ms), job.request.clone()));
        job.map_or_else(
            || files.remove(id),
            |(progress, request)| files.save(id, progress, &request),
        )
    }

    /// Checks a job and adds it. The disk has it once this returns. A stop during the check pauses the queue.
    pub fn add(&self, job: JobRequest, front: &dyn Front) -> Result<JobView, Error> {
        let has_room = || {
            let full =
                || Error::new(ErrorKind::Busy, format!("the queue is full, with {MOST_JOBS} jobs"));
            (self.schedule().jobs.len() < MOST_JOBS).ok_or_else(full)
        };
        has_room()?;
        let stops = self.schedule().stops;
        let unit = self.engine.view().controls.applied_to(self.engine.unit())?;
        let others_store = self.schedule().jobs.iter().any(|job| job.request.stores());
        job.check(&unit, others_store, |step| front.plan(&job.chain[step]))?;
        let files = locked(&self.files);
        has_room()?;
        let last_id = self.schedule().last_id;
        let (id, folder) = self.history.reserve(last_id)?;
        let job = Job::new(id, job);
        files
            .save(id, (0, 0, job.due_ms), &job.request)
            .inspect_err(|_| drop(std::fs::remove_dir(folder)))?;
        Ok(self.change(|schedule| {
            let view = schedule.view_of(&job);
            schedule.last_id = id;
            if schedule.stops != stops {
                schedule.pause = Some(round::STOPPED.into());
            }
            schedule.jobs.push(job);
            view
        }))
    }

    /// Takes a job out of the queue. If it is playing, that ends now. It is false if there is no such job.
    pub fn cancel(&self, id: u64) -> Result<bool, Error> {
        let has_begun = self.change(|schedule| {
            let job = schedule.job(id)?;
            job.is_cancelled = true;
            let halted = job.halt.as_ref().map(|halt| halt.store(true, Ordering::Relaxed));
            if halted.is_none() {
                schedule.finish(id, JobState::Stopped);
            }
            Some(halted.is_some())
        });
        if has_begun == Some(false) {
            self.release_folder(id);
        }
        has_begun.map_or(Ok(false), |_| self.save(id).and(Ok(true)))
    }

    /// Removes the folder that a job has reserved, if no run has used it.
    fn release_folder(&self, id: u64) {
        let _ = std::fs::remove_dir(self.history.numbered(id));
    }

    /// Lets the job that plays finish its point, and none begin another.
    pub fn pause(&self) {
        self.change(|schedule| {
            _ = schedule.pause.get_or_insert_with(|| "a pause was asked for".into())
        });
    }

    /// Whether no job may play.
    pub fn is_paused(&self) -> bool {
        self.schedule().pause.is_some()
    }

    /// Lets the jobs play again.
    pub fn resume(&self) {
        self.change(|schedule| schedule.pause = None);
    }

    /// Ends the job that plays, and pauses the queue unless it is empty. Call it before [`Handle::stop`], so that no
    /// job starts on the unit that this frees.
    pub fn stop(&self) {
        self.change(|schedule| {
            schedule.stops += 1;
            if !schedule.jobs.is_empty() {
                schedule.pause = Some(round::STOPPED.into());
            }
            let playing = schedule.holder.and_then(|id| schedule.job(id)?.halt.clone());
            playing.iter().for_each(|halt| halt.store(true, Ordering::Relaxed));
        });
    }

    /// Does what [`stop`](Self::stop) does, if a job has the turn.
    pub fn stop_playing(&self) {
        if self.schedule().holder.is_some() {
            self.stop();
        }
    }

    /// Ends all rounds, and leaves their jobs on the disk for the next start.
    pub fn close(&self) {
        self.change(|schedule| {
            schedule.is_closed = true;
            schedule
                .jobs
                .iter()
                .flat_map(|job| &job.halt)
                .for_each(|halt| halt.store(true, Ordering::Relaxed));
        });
    }

    /// Whether a round that was told to end has yet to close its files.
    pub fn is_halting(&self) -> bool {
        self.schedule()
            .jobs
            .iter()
            .flat_map(|job| &job.halt)
            .any(|halt| halt.load(Ordering::Relaxed))
    }

    /// The jobs and the state of the queue.
    pub fn view(&self) -> QueueView {
        let schedule = self.schedule();
        QueueView {
            jobs: schedule.views(),
            finished: schedule.finished.iter().cloned().collect(),
            paused: schedule.pause.is_some(),
            pause_cause: schedule.pause.clone(),
            waits_for_script: schedule.first().is_some() && schedule.next().is_none(),
        }
    }

    /// One job, which may have left the queue.
    pub fn job(&self, id: u64) -> Option<JobView> {
        let schedule = self.schedule();
        let queued = schedule.jobs.iter().find(|job| job.id == id).map(|job| schedule.view_of(job));
        queued.or_else(|| schedule.finished.iter().find(|job| job.id == id).cloned())
    }
}
