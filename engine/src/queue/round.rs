//! Gives out the turns, and plays a round of a job: each run of its chain, until one fails.

use super::schedule::{JobState, REMEMBERED, now_ms};
use super::{Front, JobRequest, Queue};
use crate::session::Turns;
use crate::{Destination, Error, ErrorKind, RunId, STACK_BYTES};
use pulser_host::{Cancellation, Diagnostic, ResultFolder};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError};
use std::time::Duration;

/// How often the queue looks whether a job is due, and whether the unit is free.
const RECHECK_INTERVAL: Duration = Duration::from_millis(20);

/// The cause of a pause that a stop has brought.
pub const STOPPED: &str = "there was a stop";

struct Round {
    queue: Arc<Queue>,
    id: u64,
    request: Arc<JobRequest>,
    halt: Arc<AtomicBool>,
}

impl Turns for Round {
    fn must_yield(&self) -> bool {
        self.queue.schedule().next() != Some(self.id)
    }

    fn wait(&self) -> bool {
        let is_halted = || self.halt.load(Ordering::Relaxed);
        self.queue.change(|schedule| schedule.holder.take_if(|id| *id == self.id));
        let waited = self
            .queue
            .changed
            .wait_while(self.queue.schedule(), |own| own.holder != Some(self.id) && !is_halted());
        drop(waited);
        !is_halted()
    }
}

impl Round {
    fn play_step(self: &Arc<Self>, step: usize, front: &dyn Front) -> Result<(), Error> {
        let Queue { engine, history, .. } = &*self.queue;
        if self.halt.load(Ordering::Relaxed) || (self.must_yield() && !self.wait()) {
            return Err(Diagnostic::stopped().into());
        }
        let (cancel, own_folder) =
            (Cancellation::on_flag(self.halt.clone()), history.numbered(self.id));
        let mut plan = cancel.scope(|| front.plan(&self.request.chain[step]))?;
        plan.cancel = cancel;
        plan.out =
            Some(match own_folder.is_dir() && ResultFolder::check_free(&own_folder).is_ok() {
                true => Destination::Folder(own_folder),
                false => Destination::NumberedIn(history.folder().to_owned()),
            });
        // A long check gives way too. A stop reaches it through its flag, and a script's own stop does not.
        let give_way = |_| _ = self.must_yield() && self.wait();
        let compiled = engine.compile_until(plan, Cancellation::default(), give_way)?;
        let run = engine.begin_in_turns(compiled, Some(self.clone()))?;
        if let Some(RunId::Number(number)) = run.folder().map(RunId::of) {
            self.queue.change(|schedule| {
                let runs = &mut schedule.job(self.id)?.runs;
                runs.drain(..runs.len().saturating_sub(REMEMBERED - 1));
                runs.push_back(number);
                Some(())
            });
        }
        front.follow(run).into_result().map(drop)
    }

    fn play(self: Arc<Self>, first_step: usize, front: &dyn Front) {
        let (queue, steps) = (&self.queue, self.request.chain.len());
        let played = (first_step..steps).try_for_each(|step| {
            self.play_step(step, front)
                .map_err(|error| self.request.error_in_step(step, &error))?;
            // An endless run is complete however it ends, but the server's end is not its own.
            if queue.schedule().is_closed {
                return Err(Diagnostic::stopped().into());
            } else if step + 1 < steps {
                queue.change(|schedule| schedule.job(self.id).map(|job| job.step = step + 1));
                queue.save(self.id)?;
            }
            Ok(())
        });
        self.end(played.err(), front);
    }

    /// Takes the job out of the queue, or makes it due again, and gives up the turn.
    fn end(&self, error: Option<Error>, front: &dyn Front) {
        let (queue, id) = (&self.queue, self.id);
        let kind = error.as_ref().map(Error::kind);
        if let Some(error) = error.as_ref().filter(|_| kind != Some(ErrorKind::Stopped)) {
            front.log(&Diagnostic::warning(format!(
                "job {id}, {}, has failed: {}",
                self.request.title,
                error.diagnostic().one_line()
            )));
        }
        let values = queue
            .engine
            .unit()
            .values()
            .filter(|_| matches!(kind, Some(ErrorKind::Input | ErrorKind::Fit)));
        let damaged = values.filter(|file| file.read().is_err());
        let has_left = queue.change(|schedule| {
            schedule.holder.take_if(|own| *own == id);
            let is_closed = schedule.is_closed;
            let job = schedule.job(id)?;
            job.halt = None;
            if is_closed && !job.is_cancelled && self.halt.load(Ordering::Relaxed) {
                return Some(false);
            }
            // A file that is half saved, or in the middle of a merge, is no fault of the job's.
            if let Some(file) = damaged.filter(|_| !job.is_cancelled) {
                job.error = error;
                schedule.pause = Some(format!("{} cannot be read", file.path().display()));
                return Some(false);
            }
            (job.rounds, job.error) = (job.rounds + 1, error);
            let (is_cancelled, period) = (job.is_cancelled, self.request.period());
            let repeats = period
                .filter(|_| !is_cancelled)
                .map(|period| job.repeat(period, now_ms()))
                .is_some();
            let pause = match kind {
                Some(ErrorKind::Stopped) if !is_cancelled => Some(STOPPED.to_owned()),
                // Each further job would fail in the same way, and be lost.
                Some(ErrorKind::Device | ErrorKind::Storage) => {
                    Some(format!("the unit or the disk has failed in job {id}"))
                }
                _ => None,
            };
            schedule.pause = schedule.pause.take().or(pause);
            if !repeats {
                schedule.finish(
                    id,
                    match kind {
                        None => JobState::Done,
                        Some(ErrorKind::Stopped) => JobState::Stopped,
                        Some(_) => JobState::Failed,
                    },
                );
            }
            Some(!repeats)
        });
        if has_left == Some(true) {
            queue.release_folder(id);
        }
        queue.save(id).unwrap_or_else(|error| front.log(error.diagnostic()));
    }
}

impl Queue {
    /// Gives each job its turn, on this thread, until the queue is [closed](Self::close) and all rounds have ended.
    pub fn serve(self: &Arc<Self>, front: &dyn Front) {
        std::thread::scope(|scope| {
            while let Some((round, step)) = self.next_round(front) {
                let thread = std::thread::Builder::new().name("job".into()).stack_size(STACK_BYTES);
                let playing = round.clone();
                if let Err(cause) = thread.spawn_scoped(scope, move || playing.play(step, front)) {
                    round.end(
                        Some(Error::new(
                            ErrorKind::Device,
                            format!("cannot start a thread: {cause}"),
                        )),
                        front,
                    );
                }
            }
        });
    }

    /// Passes the turn on, until it comes to a job that has yet to begin its round. It gives that with its next step.
    fn next_round(self: &Arc<Self>, front: &dyn Front) -> Option<(Arc<Round>, usize)> {
        let mut schedule = self.schedule();
        while !schedule.is_closed {
            let is_taken = {
                let view = self.engine.watch().borrow();
                view.activity.is_running || view.is_lent
            };
            let is_held = schedule.holder.is_some();
            schedule.scripts.follow(is_taken && !is_held);
            match schedule.next().filter(|_| !is_held) {
                Some(_) if is_taken => front.make_room(),
                Some(id) => {
                    schedule.holder = Some(id);
                    self.changed.notify_all();
                    if let Some(job) = schedule.job(id).filter(|job| job.halt.is_none()) {
                        let (halt, request) =
                            (job.halt.insert(Arc::default()).clone(), job.request.clone());
                        return Some((
                            Arc::new(Round { queue: self.clone(), id, request, halt }),
                            job.step,
                        ));
                    }
                }
                None => {}
            }
            let waited = self.changed.wait_timeout(schedule, RECHECK_INTERVAL);
            schedule = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        None
    }
}
