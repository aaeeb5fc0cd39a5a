//! What a station is doing and has seen, for those who only watch.

use super::{Rate, Station};
use crate::FrontPanel;
use pulser_compiler::Program;
use pulser_model::Diagnostic;
use pulser_model::{Time, Unit};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The history keeps this many readings, which is five minutes at the usual collection time.
const MOST_KEPT: usize = 3_000;

/// The state of a station beyond its settings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Activity {
    /// A run is going, whoever started it, or the station is reserved.
    pub is_running: bool,
    /// The RF cannot be set by hand.
    pub rf_is_locked: bool,
    /// The numbers of the static voltages that cannot be set by hand.
    pub locked_voltages: Vec<u8>,
    /// The time tags that were lost since the station was opened.
    pub tags_lost: u64,
    /// The free-running counter's readings that were lost since the station was opened.
    pub readings_lost: u64,
    /// Why the last run failed, if it did.
    pub failure: Option<String>,
    /// The bus devices that the last run left on, because it was cut short.
    pub left_on: Vec<Diagnostic>,
    /// A warning for each TTL line that an earlier program left held, if the station was only attached.
    pub left_held: Vec<Diagnostic>,
    /// The number and the target of each static voltage that is on its way.
    pub slewing: Vec<(u8, f64)>,
    /// How often voltages have been halted on their way.
    pub halts: u64,
}

/// The RF and the voltages that a reservation keeps from being set by hand.
#[derive(Clone, Debug)]
pub struct Claim {
    pub(super) rf: bool,
    pub(super) voltages: Vec<u8>,
}

impl Claim {
    /// Claims all that any of these programs needs.
    pub fn of<'p>(programs: impl IntoIterator<Item = &'p Program> + Clone, unit: &Unit) -> Self {
        let any = |holds: &dyn Fn(&Program) -> bool| programs.clone().into_iter().any(holds);
        let voltages = unit.voltages().iter().filter(|own| {
            own.slew.is_some()
                || any(&|program| program.voltages.iter().any(|code| code.number == own.number))
        });
        Self {
            rf: unit.is_legacy() || any(&Program::changes_rf),
            voltages: voltages.map(|own| own.number).collect(),
        }
    }

    /// Claims what another program needs too.
    pub fn add(&mut self, program: &Program, unit: &Unit) {
        let Self { rf, voltages } = Self::of([program], unit);
        self.rf |= rf;
        self.voltages.extend(voltages);
        self.voltages.sort_unstable();
        self.voltages.dedup();
    }
}

/// The latest readings of the free-running counter, whoever has fetched them. Clones share them.
#[derive(Clone, Default)]
pub struct History(Arc<Mutex<Readings>>);

#[derive(Default)]
struct Readings {
    rates: VecDeque<(Rate, Time)>,
    /// The number that the next reading will have.
    end: u64,
    added_at: Option<Instant>,
}

impl History {
    pub(super) fn add(&self, rate: Rate, window: Time) {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if kept.rates.len() == MOST_KEPT {
            kept.rates.pop_front();
        }
        kept.rates.push_back((rate, window));
        (kept.end, kept.added_at) = (kept.end + 1, Some(Instant::now()));
    }

    /// The time since the latest reading, if there has been one.
    pub fn age(&self) -> Option<Duration> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).added_at.map(|then| then.elapsed())
    }

    /// Gives the readings from this number on, each with the time that it counted for, and the number of the next reading.
    pub fn since(&self, number: u64) -> (Vec<(Rate, Time)>, u64) {
        let kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let new = (kept.end.saturating_sub(number) as usize).min(kept.rates.len());
        (kept.rates.range(kept.rates.len() - new..).copied().collect(), kept.end)
    }
}

impl<F: FrontPanel> Station<F> {
    /// The station's activity, as of the last poll.
    pub fn activity(&self) -> Activity {
        let running = self.runs.program().map(|program| Claim::of([program], &self.unit));
        let claim = self.runs.reserved.as_ref().or(running.as_ref());
        Activity {
            is_running: claim.is_some(),
            rf_is_locked: self.controls.locked || claim.is_some_and(|claim| claim.rf),
            locked_voltages: claim.map_or(vec![], |claim| claim.voltages.clone()),
            slewing: self.slew_targets(),
            ..self.totals.clone()
        }
    }

    /// The latest readings of the free-running counter, in a form that other threads can share.
    pub fn history(&self) -> History {
        self.history.clone()
    }
}
