//! Lets scripts share the unit with the queue.
//!
//! A script knows nothing of the queue. It programs a sequence, starts it, fetches its photons and stops it, and no
//! job may come between those calls. So it takes a turn, which goes before any job with a priority of 0 or less.

use super::Queue;
use crate::session::Borrower;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long a script that has stopped its sequence keeps its turn, for its next point.
const BETWEEN_POINTS: Duration = Duration::from_secs(1);
/// How long one keeps it that has not stopped its sequence, while nothing plays.
const LONGEST_IDLE: Duration = Duration::from_secs(10);

/// Tells scripts apart, as a LabRAD context does.
pub type ScriptId = Borrower;

#[derive(Default)]
pub struct Scripts {
    /// The calls that wait for the unit.
    waiting: usize,
    /// The calls that have it.
    calls: usize,
    /// The scripts that have programmed or started a sequence and not stopped it, each with when it last had the unit.
    unstopped: HashMap<ScriptId, Instant>,
    /// When any script last had the unit.
    last_call: Option<Instant>,
    /// The script that has stopped its own sequence last, and when.
    last_stop: Option<(ScriptId, Instant)>,
}

impl Scripts {
    /// Whether a script is in the middle of something that no job may interrupt.
    fn are_busy(&self) -> bool {
        self.calls > 0 || !self.unstopped.is_empty()
    }

    pub fn go_before(&self, priority: i64) -> bool {
        let is_between_points = self.last_call.is_some_and(|then| then.elapsed() < BETWEEN_POINTS);
        self.are_busy() || (priority <= 0 && (self.waiting > 0 || is_between_points))
    }

    /// Whether a stop from this script is meant for its own sequence, which it may stop twice over.
    fn is_own_stop(&self, script: ScriptId) -> bool {
        let is_repeated =
            |(own, then): (ScriptId, Instant)| own == script && then.elapsed() < BETWEEN_POINTS;
        self.unstopped.contains_key(&script) || self.last_stop.is_some_and(is_repeated)
    }

    /// Keeps the latest script's turn while a sequence plays, and ends each that has been idle too long.
    pub fn follow(&mut self, is_playing: bool) {
        if let Some(latest) = self.unstopped.values_mut().max().filter(|_| is_playing) {
            *latest = Instant::now();
        }
        self.unstopped.retain(|_, then| then.elapsed() < LONGEST_IDLE);
    }
}

/// A script's call that needs the unit. No job starts until it is dropped.
pub struct ScriptCall {
    queue: Arc<Queue>,
    script: ScriptId,
    has_turn: bool,
}

impl ScriptCall {
    /// Whether the call may go on. Ask until it may.
    pub fn try_turn(&mut self) -> bool {
        let mut schedule = self.queue.schedule();
        let is_outranked = schedule.first().is_some_and(|job| job.request.priority > 0);
        if !self.has_turn
            && schedule.holder.is_none()
            && (schedule.scripts.are_busy() || !is_outranked)
        {
            let scripts = &mut schedule.scripts;
            (scripts.waiting, scripts.calls, self.has_turn) =
                (scripts.waiting - 1, scripts.calls + 1, true);
        }
        self.has_turn
    }

    /// Keeps the turn beyond this call, until the script stops its sequence.
    pub fn keep_turn(&self) {
        self.queue.schedule().scripts.unstopped.insert(self.script, Instant::now());
    }
}

impl Drop for ScriptCall {
    fn drop(&mut self) {
        let scripts = &mut self.queue.schedule().scripts;
        match self.has_turn {
            true => (scripts.calls, scripts.last_call) = (scripts.calls - 1, Some(Instant::now())),
            false => scripts.waiting -= 1,
        }
    }
}

impl Queue {
    /// Asks for a turn on behalf of a script. The job that plays gives the unit up after its present point.
    pub fn script_call(self: &Arc<Self>, script: ScriptId) -> ScriptCall {
        self.schedule().scripts.waiting += 1;
        ScriptCall { queue: self.clone(), script, has_turn: false }
    }

    /// Takes a script's stop. If it has a sequence to stop, that concerns no job, and no job starts until the call that
    /// this gives is dropped. Any other stop is a [stop of the queue](Self::stop).
    pub fn script_stop(self: &Arc<Self>, script: ScriptId) -> Option<ScriptCall> {
        let mut schedule = self.schedule();
        if schedule.holder.is_some() || !schedule.scripts.is_own_stop(script) {
            drop(schedule);
            self.stop();
            return None;
        }
        schedule.scripts.unstopped.remove(&script);
        schedule.scripts.last_stop = Some((script, Instant::now()));
        schedule.scripts.calls += 1;
        Some(ScriptCall { queue: self.clone(), script, has_turn: true })
    }

    /// Ends the turn of a script that has gone.
    pub fn script_gone(&self, script: ScriptId) {
        self.schedule().scripts.unstopped.remove(&script);
    }
}
