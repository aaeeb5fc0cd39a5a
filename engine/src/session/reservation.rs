//! A hold on the unit, under which sequences play one after another with nobody else's in between.

use super::launch::News;
use super::relay::relay;
use super::{Handle, Worker};
use crate::Error;
use pulser_host::station::{Claim, CompiledSequence};
use pulser_host::{Batch, Cancellation, Diagnostic, Shots};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Keeps others from starting a run, and from what is claimed, until it is dropped or a stop comes.
pub struct Reservation {
    handle: Handle,
    number: u64,
    cancel: Cancellation,
}

/// What a sequence under a reservation gives its caller.
pub(super) enum Played {
    News(News),
    Batch(Batch),
}

impl Handle {
    /// Reserves the unit, unless a run is going. `cancel` ends what plays under the reservation, and so does any stop
    /// from now on. This waits for the unit's thread, and so does dropping the reservation.
    pub fn reserve(&self, claim: Claim, cancel: &Cancellation) -> Result<Reservation, Error> {
        let cancel = cancel.or(&self.until_stop());
        let is_cancelled = cancel.clone();
        let reserved = self.job(move |worker| {
            if is_cancelled.is_requested() {
                return Err(Diagnostic::stopped().into());
            }
            worker.station()?.reserve(claim)?;
            worker.reservation += 1;
            Ok(worker.reservation)
        });
        Ok(Reservation { handle: self.clone(), number: reserved.wait()?, cancel })
    }
}

impl Reservation {
    /// Plays a sequence to its end, and gives each batch that brings anything new to `receive`, on this thread.
    /// `until` ends this sequence early, with an error of the kind `Stopped`.
    pub fn play(
        &self,
        compiled: CompiledSequence,
        shots: Shots,
        until: &Cancellation,
        mut receive: impl FnMut(Batch),
    ) -> Result<(), Error> {
        self.play_with(
            compiled,
            shots,
            until,
            false,
            || (),
            |played| {
                if let Played::Batch(batch) = played {
                    receive(batch);
                }
            },
        )
    }

    /// Whether a stop has come, or the reservation's own cancellation.
    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_requested()
    }

    /// Makes the shot that is playing the last of its sequence.
    pub(super) fn finish_shot(&self) {
        let number = self.number;
        drop(self.handle.job(move |worker| match worker.reservation == number {
            true => worker.station.finish_shot(),
            false => Ok(()),
        }));
    }

    pub(super) fn cancellation(&self) -> Cancellation {
        self.cancel.clone()
    }

    /// Plays a sequence, and also tells of any synchronising. `on_last_batch` is called on the unit's thread.
    pub(super) fn play_with(
        &self,
        compiled: CompiledSequence,
        shots: Shots,
        until: &Cancellation,
        analyzes: bool,
        on_last_batch: impl Fn() + Send + 'static,
        mut receive: impl FnMut(Played),
    ) -> Result<(), Error> {
        /// Ends the run if the caller has left, as by a panic.
        struct CancelOnDrop(Arc<AtomicBool>);
        impl Drop for CancelOnDrop {
            fn drop(&mut self) {
                self.0.store(true, Relaxed);
            }
        }
        let (number, leaving) = (self.number, CancelOnDrop(Arc::default()));
        let cancel = self.cancel.or(until).or(&Cancellation::on_flag(leaving.0.clone()));
        let program = compiled.program();
        let may_wait = [pulser_host::Input::Trigger, pulser_host::Input::Line]
            .into_iter()
            .any(|input| program.may_wait_for_ever(input));
        let may_hang = self.handle.simulation().is_some_and(|simulation| simulation.has_own_time())
            && (may_wait || self.handle.unit().inputs().pause.is_some());
        let (relay, batches) = relay(may_hang, on_last_batch);
        let is_held = move |worker: &Worker| match worker.reservation == number
            && worker.station.is_reserved()
        {
            true => Ok(()),
            false => Err(Diagnostic::stopped().into()),
        };
        let cancel_run = cancel.clone();
        let start = move |worker: &mut Worker, compiled| {
            worker.station.set_analyzer(analyzes)?;
            let started = worker.station.play(compiled, shots, relay);
            worker.cancel_run = cancel_run;
            worker.station.set_analyzer(false).and(started)
        };
        self.handle
            .launch(compiled, &cancel, is_held, start, |news| receive(Played::News(news)))?;
        batches.follow(&self.handle, |batch| receive(Played::Batch(batch)))
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        let number = self.number;
        let released = self.handle.job(move |worker| {
            if worker.reservation == number {
                worker.station.release();
            }
            Ok(())
        });
        // A unit that has gone has no reservation to end.
        let _ = released.wait();
    }
}
