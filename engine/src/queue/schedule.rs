//! Which job has the unit, and which is next. This is the queue's state, with no thread, disk or unit.

use super::JobRequest;
use super::scripts::Scripts;
use crate::Error;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// The most jobs that have left the queue and can still be asked about, and the most runs that a job lists.
pub const REMEMBERED: usize = 100;

/// Where a job stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum JobState {
    /// Its next round has not begun.
    Waiting,
    /// It has the unit.
    Running,
    /// It has given the unit up, and will go on.
    Suspended,
    /// All its runs are complete.
    Done,
    /// One of its runs has failed.
    Failed,
    /// A stop or a cancel has ended it.
    Stopped,
}

/// A job, as others see it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JobView {
    /// The job's number, which its first run has too.
    pub id: u64,
    /// What the job is shown as.
    pub title: String,
    /// Where the job stands.
    pub state: JobState,
    /// A job with a higher priority plays first.
    pub priority: i64,
    /// The time from one round to the next, if the job repeats.
    pub every_s: Option<f64>,
    /// When the next round is due, in RFC 3339 and UTC, if that is yet to come.
    pub due: Option<String>,
    /// The run of the chain that plays or is next, from 0.
    pub step: usize,
    /// The number of runs in the chain.
    pub steps: usize,
    /// The rounds that have ended.
    pub rounds: u64,
    /// The numbers of its latest runs.
    pub runs: Vec<u64>,
    /// Why its last round failed, if it did.
    pub error: Option<Error>,
}

pub fn now_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as u64
}

pub struct Job {
    pub id: u64,
    pub request: Arc<JobRequest>,
    pub step: usize,
    pub rounds: u64,
    /// When the job may start, or its present round has, in ms since 1970.
    pub due_ms: u64,
    /// The flag that ends its present round, while a thread plays that.
    pub halt: Option<Arc<AtomicBool>>,
    pub is_cancelled: bool,
    pub runs: VecDeque<u64>,
    pub error: Option<Error>,
}

impl Job {
    pub fn new(id: u64, request: JobRequest) -> Self {
        let (request, due_ms, runs) = (Arc::new(request), now_ms(), VecDeque::new());
        Self {
            id,
            request,
            step: 0,
            rounds: 0,
            due_ms,
            halt: None,
            is_cancelled: false,
            runs,
            error: None,
        }
    }

    /// Whether the job could play now. One that a clock set back has left over a period away can.
    fn is_due(&self, now_ms: u64) -> bool {
        let period = self.request.period().unwrap_or_default().as_millis() as u64;
        self.halt.is_some() || self.due_ms <= now_ms || self.due_ms - now_ms > period
    }

    /// Makes a repeating job due at the next multiple of its period, so that one which overruns leaves time to others.
    pub fn repeat(&mut self, period: Duration, now_ms: u64) {
        let period = period.as_millis() as u64;
        let start = self.due_ms.min(now_ms);
        (self.step, self.due_ms) = (0, start + ((now_ms - start) / period + 1) * period);
    }

    pub fn view(&self, state: JobState) -> JobView {
        let JobRequest { title, chain, priority, every_s } = &*self.request;
        let is_later = state == JobState::Waiting && !self.is_due(now_ms());
        let due = UNIX_EPOCH + Duration::from_millis(self.due_ms.min(u64::from(u32::MAX) * 1000));
        JobView {
            id: self.id,
            title: title.clone(),
            state,
            priority: *priority,
            every_s: *every_s,
            due: is_later.then(|| humantime::format_rfc3339_millis(due).to_string()),
            step: self.step,
            steps: chain.len(),
            rounds: self.rounds,
            runs: self.runs.iter().copied().collect(),
            error: self.error.clone(),
        }
    }
}

#[derive(Default)]
pub struct Schedule {
    pub jobs: Vec<Job>,
    /// The jobs that have left the queue, newest first.
    pub finished: VecDeque<JobView>,
    /// The job whose turn it is.
    pub holder: Option<u64>,
    /// Why no job may play, if none may.
    pub pause: Option<String>,
    /// The number of stops so far.
    pub stops: u64,
    pub is_closed: bool,
    pub scripts: Scripts,
    /// The highest number that a job has had.
    pub last_id: u64,
}

/// The order of jobs: a higher priority first, then one that has begun, then the one that has waited longest.
fn rank(job: &Job, now_ms: u64) -> impl Ord + use<> {
    (
        !job.is_due(now_ms),
        Reverse(job.request.priority),
        job.halt.is_none() && job.step == 0,
        job.due_ms,
        job.id,
    )
}

impl Schedule {
    pub fn job(&mut self, id: u64) -> Option<&mut Job> {
        self.jobs.iter_mut().find(|job| job.id == id)
    }

    /// The job that is first among those that could play.
    pub fn first(&self) -> Option<&Job> {
        let (now, may_play) = (now_ms(), self.pause.is_none() && !self.is_closed);
        self.jobs.iter().filter(|job| may_play && job.is_due(now)).min_by_key(|job| rank(job, now))
    }

    /// The job that should have the unit, unless a script should.
    pub fn next(&self) -> Option<u64> {
        self.first().filter(|job| !self.scripts.go_before(job.request.priority)).map(|job| job.id)
    }

    pub fn view_of(&self, job: &Job) -> JobView {
        job.view(match job.halt {
            None => JobState::Waiting,
            Some(_) if self.holder == Some(job.id) => JobState::Running,
            Some(_) => JobState::Suspended,
        })
    }

    /// The jobs in the order in which they would play.
    pub fn views(&self) -> Vec<JobView> {
        let (mut jobs, now) = (Vec::from_iter(&self.jobs), now_ms());
        jobs.sort_by_key(|job| (self.holder != Some(job.id), rank(job, now)));
        jobs.into_iter().map(|job| self.view_of(job)).collect()
    }

    /// Takes a job out of the queue, and remembers how it ended.
    pub fn finish(&mut self, id: u64, state: JobState) {
        for job in self.jobs.extract_if(.., |job| job.id == id) {
            self.finished.push_front(job.view(state));
        }
        self.finished.truncate(REMEMBERED);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_keeps_its_beat_and_skips_the_rounds_that_it_has_overrun() {
        let mut job = Job::new(1, JobRequest::new(vec![Default::default()]).unwrap());
        let period = Duration::from_secs(10);
        job.due_ms = 1_000;
        job.repeat(period, 4_000);
        assert_eq!(job.due_ms, 11_000);
        job.repeat(period, 36_000);
        assert_eq!(job.due_ms, 41_000);
    }
}
