//! Lets scripts share the unit with the queue.
//!
//! A script knows nothing of the queue. It programs a sequence, starts it, fetches its photons and stops it, and no
//! job may come between those calls. So it takes a turn, which goes before any job with a priority of 0 or less.

use super::Queue;
use crate::session::Borrower;
use std::collections::HashSet;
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
    /// The scripts that have programmed or started a sequence, and have not stopped it.
    unstopped: HashSet<ScriptId>,
    /// The script that had the unit last, and when.
    last: Option<(ScriptId, Instant)>,
}

impl Scripts {
    fn had_it_within(&self, time: Duration) -> bool {
        self.last.is_some_and(|(_, then)| then.elapsed() < time)
    }

    /// Whether a script is in the middle of something that no job may interrupt.
    fn are_busy(&self) -> bool {
        self.calls > 0 || (!self.unstopped.is_empty() && self.had_it_within(LONGEST_IDLE))
    }

    pub fn go_before(&self, priority: i64) -> bool {
        self.are_busy()
            || (priority <= 0 && (self.waiting > 0 || self.had_it_within(BETWEEN_POINTS)))
    }

    /// Whether it is this script's turn, so that its stop concerns no job.
    fn is_turn_of(&self, script: ScriptId) -> bool {
        let is_last = self.last.is_some_and(|(own, _)| own == script);
        (self.unstopped.contains(&script) && self.are_busy())
            || (is_last && self.had_it_within(BETWEEN_POINTS))
    }

    /// Keeps the turn while a script's sequence plays, and ends one that has been idle too long.
    pub fn follow(&mut self, is_playing: bool) {
        if !self.are_busy() {
            self.unstopped.clear();
        } else if let Some((_, then)) = self.last.as_mut().filter(|_| is_playing) {
            *then = Instant::now();
        }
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
        self.queue.schedule().scripts.unstopped.insert(self.script);
    }
}

impl Drop for ScriptCall {
    fn drop(&mut self) {
        let scripts = &mut self.queue.schedule().scripts;
        match self.has_turn {
            true => {
                (scripts.calls, scripts.last) =
                    (scripts.calls - 1, Some((self.script, Instant::now())))
            }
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

    /// Takes a script's stop. In its own turn that concerns its own sequence, and no job starts until the call that
    /// this gives is dropped. Any other stop is a [stop of the queue](Self::stop).
    pub fn script_stop(self: &Arc<Self>, script: ScriptId) -> Option<ScriptCall> {
        let mut schedule = self.schedule();
        if schedule.holder.is_some() || !schedule.scripts.is_turn_of(script) {
            drop(schedule);
            self.stop();
            return None;
        }
        schedule.scripts.unstopped.remove(&script);
        schedule.scripts.calls += 1;
        Some(ScriptCall { queue: self.clone(), script, has_turn: true })
    }

    /// Ends the turn of a script that has gone.
    pub fn script_gone(&self, script: ScriptId) {
        self.schedule().scripts.unstopped.remove(&script);
    }
}
