//! Lets a run give the unit up between two points, and take it again.

use super::{Handle, Reservation};
use crate::{CompiledPlan, Error, ErrorKind};
use pulser_host::{Cancellation, Diagnostic};

/// Says when a run may have the unit.
pub(crate) trait Turns: Send + Sync {
    /// Whether the run should give the unit up.
    fn must_yield(&self) -> bool;

    /// Gives up the turn, and waits for the next. It is false if the run has been cancelled.
    fn wait(&self) -> bool;
}

impl Handle {
    /// Reserves the unit for a plan, unless `stop` or the plan's own cancellation has come. With turns it waits for
    /// another one where the unit is busy.
    pub(super) fn reserve_in_turn(
        &self,
        compiled: &CompiledPlan,
        stop: &Cancellation,
        turns: Option<&dyn Turns>,
    ) -> Result<Reservation, Error> {
        let mut cancel = compiled.plan.cancel.or(stop);
        loop {
            match (self.reserve(compiled.facts.claim.clone(), &cancel), turns) {
                (Err(error), Some(turns)) if error.kind() == ErrorKind::Busy => {
                    if !turns.wait() {
                        return Err(Diagnostic::stopped().into());
                    }
                    cancel = compiled.plan.cancel.clone();
                }
                (reserved, _) => return reserved,
            }
        }
    }
}
