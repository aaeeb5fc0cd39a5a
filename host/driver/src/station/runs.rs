//! Programs, starts, follows and stops a station's runs.

use super::queue::MOST_WAITING;
use super::{Claim, CompiledSequence, Done, Station};
use super::{Ending, Listener};
use crate::driver::play::Player;
use crate::{DeviceError, FrontPanel, Stop};
use pulser_compiler::Program;
use pulser_model::{Batch, Count, Diagnostic, Shots, Tag, Time, Wait};
use std::num::NonZeroU32;
use std::time::Duration;

/// How often the programmed sequence plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passes {
    /// The sequence plays once. As in the original, that pass is not counted.
    Single,
    /// The sequence plays this many times.
    Number(NonZeroU32),
    /// The sequence plays until it is stopped.
    Infinite,
}

impl Passes {
    /// The shots that these passes are.
    pub fn shots(self) -> Shots {
        match self {
            Self::Single => Shots::Exactly(NonZeroU32::MIN),
            Self::Number(count) => Shots::Exactly(count),
            Self::Infinite => Shots::Endless,
        }
    }
}

/// How a run ended.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum End {
    /// The run played all its shots.
    Done,
    /// The run was cut short, or there has been no run.
    #[default]
    Stopped,
    /// The run failed with this error.
    Failed(String),
}

/// Where the runs of the programmed sequence stand.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The runs that have been started. If fewer have ended, one is going.
    pub started: u64,
    /// The runs that have ended.
    pub ended: u64,
    /// How the last run ended.
    pub end: End,
    /// The finished passes of the last run that was started.
    pub passes: u64,
}

/// What came of [`Station::run`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// How the run ended. Lost tags count as a failure.
    pub end: End,
    /// The shots that were finished.
    pub shots: u64,
    /// The names that [`Count::name`] is an index into.
    pub count_names: Vec<String>,
    /// The counts of the finished shots.
    pub counts: Vec<Count>,
    /// The time tags of the finished shots.
    pub tags: Vec<Tag>,
    /// The waits of the finished shots.
    pub waits: Vec<Wait>,
}

type Stream = Box<dyn FnMut(&Batch) + Send>;

/// Where the photons of a run go.
enum Sink {
    /// The photons wait for a client, and a listener may get them too. The flag says whether the passes are counted.
    Queues(bool, Option<Box<dyn Listener>>),
    /// The photons make up the outcome, unless a stream takes them as they come.
    Outcome(Outcome, Option<Stream>),
    Listener(Box<dyn Listener>),
}

struct Running {
    is_stopped: bool,
    tags_lost: u64,
    sink: Sink,
    program: Program,
}

#[derive(Default)]
pub(super) struct Runs {
    programmed: Option<CompiledSequence>,
    /// The steps that the boards have been given by hand since they were loaded.
    steps: u64,
    /// The last start was of an infinite run, and no stop has followed.
    is_infinite: bool,
    running: Option<Running>,
    pub reserved: Option<Claim>,
    progress: Progress,
    outcome: Option<Outcome>,
}

impl Runs {
    /// The program of the run that is going.
    pub fn program(&self) -> Option<&Program> {
        self.running.as_ref().map(|running| &running.program)
    }
}

fn refusal(cause: &str) -> DeviceError {
    Diagnostic::error(cause).into()
}

impl<F: FrontPanel> Station<F> {
    /// Where the runs stood when the station was last polled.
    pub fn progress(&self) -> &Progress {
        &self.runs.progress
    }

    pub(super) fn refuse_if_running(&mut self) -> Done {
        self.poll(Duration::ZERO)?;
        if self.runs.running.is_some() || self.runs.reserved.is_some() {
            Err(DeviceError::Busy)
        } else {
            Ok(())
        }
    }

    /// The sequence that a start will play.
    pub fn programmed(&self) -> Result<&CompiledSequence, DeviceError> {
        self.runs.programmed.as_ref().ok_or_else(|| refusal("no sequence has been programmed"))
    }

    fn renewed(&self, compiled: CompiledSequence) -> Result<CompiledSequence, DeviceError> {
        Ok(compiled.renewed(&self.unit, &self.controls)?)
    }

    /// Loads the sequence that later starts will play, and locks the RF if it has any. It fails during a run.
    pub fn program(&mut self, compiled: CompiledSequence) -> Done {
        self.refuse_if_running()?;
        let compiled = self.renewed(compiled)?;
        self.undo_steps()?;
        self.driver().load(&compiled.program)?;
        self.controls.locked |= compiled.changes_rf();
        self.runs.programmed = Some(compiled);
        Ok(())
    }

    /// Plays the programmed sequence into the queues. An earlier start that is still going ends.
    pub fn start(&mut self, passes: Passes) -> Done {
        self.start_with(self.programmed()?.clone(), passes)
    }

    /// Does what [`start`](Self::start) does, with the programmed sequence as another thread has renewed it.
    pub fn start_with(&mut self, compiled: CompiledSequence, passes: Passes) -> Done {
        self.start_with_listener(compiled, passes, None)
    }

    /// Does the same, and gives a listener what goes into the queues. Its counts come as soon as their gates close.
    pub fn start_with_listener(
        &mut self,
        compiled: CompiledSequence,
        passes: Passes,
        listener: Option<Box<dyn Listener>>,
    ) -> Done {
        let compiled = self.renewed(compiled)?;
        let is_callers = |running: &Running| !matches!(running.sink, Sink::Queues(..));
        if self.runs.reserved.is_some() || self.runs.running.as_ref().is_some_and(is_callers) {
            return Err(DeviceError::Busy);
        }
        self.end_run()?;
        self.begin(&compiled, passes.shots(), Sink::Queues(passes != Passes::Single, listener))?;
        (self.runs.progress.started, self.runs.progress.passes) =
            (self.runs.progress.started + 1, 0);
        self.counts.begin_run();
        self.tags.begin_run();
        (self.runs.is_infinite, self.runs.programmed) =
            (passes == Passes::Infinite, Some(compiled));
        Ok(())
    }

    /// Plays a sequence whose photons [`take_outcome`](Self::take_outcome) gives. It fails during a run.
    /// The programmed sequence, its progress and the queues stay as they are.
    pub fn run(&mut self, compiled: CompiledSequence, shots: NonZeroU32) -> Done {
        self.refuse_if_running()?;
        self.begin_for_outcome(compiled, Shots::Exactly(shots), None)
    }

    /// Keeps others from starting a run, and from what is claimed, also between the runs that
    /// [`stream`](Self::stream) starts. That lasts until a release or a [`stop`](Self::stop). It fails during a run.
    pub fn reserve(&mut self, claim: Claim) -> Done {
        self.refuse_if_running().map(|()| self.runs.reserved = Some(claim))
    }

    /// Ends a reservation.
    pub fn release(&mut self) {
        self.runs.reserved = None;
    }

    /// Plays a sequence under a reservation, with no limit to the photons. `listener` gets each batch,
    /// and is dropped as the run ends.
    pub fn stream(
        &mut self,
        compiled: CompiledSequence,
        shots: Shots,
        listener: impl FnMut(&Batch) + Send + 'static,
    ) -> Done {
        self.check_reserved()?;
        self.begin_for_outcome(compiled, shots, Some(Box::new(listener)))
    }

    /// Plays a sequence under a reservation, and gives its batches and its end to `listener`.
    pub fn play(
        &mut self,
        compiled: CompiledSequence,
        shots: Shots,
        listener: Box<dyn Listener>,
    ) -> Done {
        self.check_reserved()?;
        self.begin(&self.renewed(compiled)?, shots, Sink::Listener(listener))
    }

    /// Whether the station is reserved.
    pub fn is_reserved(&self) -> bool {
        self.runs.reserved.is_some()
    }

    /// Whether a run is going, as of the last poll.
    pub fn is_playing(&self) -> bool {
        self.runs.running.is_some()
    }

    /// Whether the run's listener has no room for another batch.
    pub fn is_held_up(&self) -> bool {
        let is_full = |running: &Running| matches!(&running.sink, Sink::Listener(listener) | Sink::Queues(_, Some(listener)) if listener.is_full());
        self.runs.running.as_ref().is_some_and(|running| !running.is_stopped && is_full(running))
    }

    fn check_reserved(&mut self) -> Done {
        self.runs.reserved.as_ref().ok_or(DeviceError::NotRunning)?;
        self.poll(Duration::ZERO)?;
        if self.is_playing() { Err(DeviceError::Busy) } else { Ok(()) }
    }

    fn begin_for_outcome(
        &mut self,
        compiled: CompiledSequence,
        shots: Shots,
        stream: Option<Stream>,
    ) -> Done {
        let compiled = self.renewed(compiled)?;
        let outcome =
            Outcome { count_names: compiled.program.count_names.clone(), ..Outcome::default() };
        self.begin(&compiled, shots, Sink::Outcome(outcome, stream))
    }

    /// Takes the outcome of a [`run`](Self::run) or a [`stream`](Self::stream) that has ended.
    pub fn take_outcome(&mut self) -> Option<Outcome> {
        self.runs.outcome.take()
    }

    fn begin(&mut self, compiled: &CompiledSequence, shots: Shots, sink: Sink) -> Done {
        if std::mem::take(&mut self.runs.steps) > 0 {
            self.driver().rewind_boards()?;
        }
        self.finish_slews()?;
        let by_shot = !matches!(sink, Sink::Queues(..));
        // The legacy gateware then has gaps between its shots, whose length depends on the host.
        let has_gaps = by_shot && self.unit.is_legacy();
        self.expect_windows(if has_gaps { Default::default() } else { compiled.windows })?;
        // The start may have got through though its answer did not.
        let started = self.units.start_as(&compiled.program, shots, by_shot);
        started.inspect_err(|_| drop(self.units.abandon()))?;
        self.totals.left_on.clear();
        if !compiled.program.voltages.is_empty() {
            let mut controls = self.controls.clone();
            for code in &compiled.program.voltages {
                let channel = self.unit.voltage(&format!("dc{}", code.number))?;
                controls.voltages.insert(channel.name.clone(), channel.volts(code.code).0);
            }
            if controls != self.controls {
                self.adopt(controls);
            }
        }
        let program = compiled.program.clone();
        self.runs.running = Some(Running { is_stopped: false, tags_lost: 0, sink, program });
        Ok(())
    }

    /// Makes the present pass of an infinite run its last.
    pub fn complete_pass(&mut self) -> Done {
        match (self.runs.is_infinite, &self.runs.running) {
            (false, _) => Err(refusal("no infinite run has been started")),
            (true, Some(Running { sink: Sink::Queues(..), .. })) => self.finish_shot(),
            (true, _) => Ok(()),
        }
    }

    /// Makes the present shot of any run its last.
    pub fn finish_shot(&mut self) -> Done {
        if self.is_playing() { self.units.stop(Stop::AfterShot) } else { Ok(()) }
    }

    /// Ends any run at the idle levels, halts any slew, and clears the lock. The run's photons are kept.
    pub fn stop(&mut self) -> Done {
        let was_playing = self.is_playing();
        self.release();
        let slews = std::mem::take(&mut self.slews);
        let ended = self.end_run();
        // Saving the voltages takes time, so the outputs come first.
        self.slews = slews;
        self.halt_slews();
        ended?;
        if !was_playing {
            self.driver().write_idle_values()?;
        }
        self.undo_steps()?;
        (self.runs.is_infinite, self.controls.locked) = (false, false);
        Ok(())
    }

    /// Ends any run at the idle levels, and changes nothing else.
    pub fn end_run(&mut self) -> Done {
        self.poll(Duration::ZERO)?;
        let Some(running) = &mut self.runs.running else { return Ok(()) };
        running.is_stopped = true;
        let mut ended = self.units.stop(Stop::Now);
        while ended.is_ok() && self.runs.running.is_some() {
            ended = self.follow_run();
        }
        ended.inspect_err(|error| self.fail_run(error))
    }

    pub(super) fn follow_run(&mut self) -> Done {
        if !self.is_playing() || self.is_held_up() {
            return Ok(());
        }
        let batch = self.units.fetch()?;
        let has_ended = batch.ended;
        self.absorb(batch);
        if has_ended {
            match self.units.finish().and_then(|()| self.check_chips()) {
                Ok(()) => self.close_run(None),
                Err(error) => self.fail_run(&error),
            }
        } else if let Some(Running { sink: Sink::Outcome(own, _), .. }) = &self.runs.running
            && own.counts.len().max(own.tags.len()).max(own.waits.len()) > MOST_WAITING
        {
            self.fail_run(&DeviceError::Failed(format!(
                "one call returns at most {MOST_WAITING} counts, and as many tags and waits; ask for fewer shots at a time"
            )));
        }
        Ok(())
    }

    /// Fails if a simulated chip has been misused since the last check.
    pub fn check_chips(&mut self) -> Done {
        let misuse =
            self.units.drivers().iter_mut().find_map(|driver| driver.panel().take_misuse());
        misuse.map_or(Ok(()), |misuse| {
            Err(DeviceError::Failed(format!("a simulated chip was misused: {misuse}")))
        })
    }

    fn absorb(&mut self, batch: Batch) {
        let Some(running) = &mut self.runs.running else { return };
        if let Some(pause) = batch.pauses.first() {
            let warning = format!("the pause input froze shot {} for {}", pause.shot, pause.time);
            self.notices.push(Diagnostic::warning(warning));
        }
        let newly_lost = batch
            .tags_lost
            .saturating_sub(std::mem::replace(&mut running.tags_lost, batch.tags_lost));
        self.totals.tags_lost += newly_lost;
        match &mut running.sink {
            Sink::Listener(listener) => listener.take(batch),
            Sink::Outcome(_, Some(stream)) => stream(&batch),
            Sink::Outcome(own, None) => {
                own.shots = batch.shots;
                own.counts.extend(batch.counts);
                own.tags.extend(batch.tags);
                own.waits.extend(batch.waits);
            }
            Sink::Queues(is_counted, listener) => {
                self.runs.progress.passes = if *is_counted { batch.shots } else { 0 };
                let step = self.unit.conventions().tag_resolution.0;
                self.counts.extend(batch.counts.iter().map(|count| count.photons as f64));
                self.tags.extend(
                    batch
                        .tags
                        .iter()
                        .map(|tag| Time(tag.time.0.div_euclid(step) * step).as_seconds()),
                );
                self.tags.lose(newly_lost);
                if let Some(listener) = listener {
                    listener.take(batch);
                }
            }
        }
    }

    /// Brings the unit to rest after an error, and keeps what was read.
    pub(super) fn fail_run(&mut self, error: &DeviceError) {
        if let Some(batch) = self.units.abandon() {
            self.absorb(batch);
        }
        self.notices.push(Diagnostic::error(error.to_string()));
        self.close_run(Some(error));
    }

    fn close_run(&mut self, failure: Option<&DeviceError>) {
        let Some(Running { is_stopped, tags_lost, sink, program }) = self.runs.running.take()
        else {
            return;
        };
        self.totals.failure = failure.map(ToString::to_string);
        let (ending, end) = match failure {
            Some(error) => (Ending::Failed(error), End::Failed(error.to_string())),
            None if is_stopped => (Ending::Stopped, End::Stopped),
            None => (Ending::Done, End::Done),
        };
        if end != End::Done {
            self.totals.left_on = program.left_on().cloned().collect();
            // A listener has the program, and tells its own user.
            self.notices
                .extend(program.left_on().filter(|_| !matches!(sink, Sink::Listener(_))).cloned());
        }
        match sink {
            Sink::Listener(mut listener) => listener.end(ending),
            Sink::Outcome(mut own, stream) => {
                own.end = match tags_lost {
                    1.. if end == End::Done && stream.is_none() => End::Failed(format!(
                        "{tags_lost} time tags were lost, because photons came faster than USB could fetch them; the counts are right"
                    )),
                    _ => end,
                };
                own.counts.retain(|count| count.shot < own.shots);
                own.tags.retain(|tag| tag.shot < own.shots);
                own.waits.retain(|wait| wait.shot < own.shots);
                self.runs.outcome = Some(own);
            }
            Sink::Queues(_, listener) => {
                listener.into_iter().for_each(|mut listener| listener.end(ending));
                if let End::Failed(cause) = &end {
                    [&mut self.counts, &mut self.tags]
                        .into_iter()
                        .for_each(|queue| queue.fail(cause));
                }
                (self.runs.progress.ended, self.runs.progress.end) =
                    (self.runs.progress.started, end);
            }
        }
    }

    /// Puts every board back at its manual setting. It fails during a run.
    pub fn rewind_boards(&mut self) -> Done {
        self.refuse_if_running()?;
        self.runs.steps = 0;
        self.driver().rewind_boards()
    }

    /// Whether the boards have been stepped by hand, and so are not at their manual settings.
    pub fn is_stepped(&self) -> bool {
        self.runs.steps > 0
    }

    pub(super) fn undo_steps(&mut self) -> Done {
        if self.runs.steps > 0 { self.rewind_boards() } else { Ok(()) }
    }

    /// Moves the boards on by one word of the programmed sequence. It fails during a run.
    pub fn step_boards(&mut self) -> Done {
        self.refuse_if_running()?;
        let compiled = self.renewed(self.programmed()?.clone())?;
        if self.runs.steps == 0 {
            self.driver().load(&compiled.program)?;
        }
        self.units.drivers()[0].step_boards(&compiled.program, self.runs.steps)?;
        self.runs.steps += 1;
        Ok(())
    }
}
