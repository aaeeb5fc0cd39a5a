//! Records a start of the programmed sequence, whose photons go to the station's queues as ever.

use super::Handle;
use super::relay::{Batches, relay};
use crate::recording::Recording;
use crate::words::plural;
use crate::{CompiledPlan, Destination, Error, ErrorKind, Plan};
use pulser_host::results::Visit;
use pulser_host::station::{Passes, SequenceSource};
use pulser_host::{Cancellation, Diagnostic, Sequence};
use std::path::Path;

/// A run that has been started, and whose folder has yet to be written.
pub struct RecordedStart {
    handle: Handle,
    compiled: CompiledPlan,
    recording: Recording,
    batches: Batches,
}

impl Handle {
    /// Does what [`start_programmed`](Self::start_programmed) does, and makes a result folder. The unit waits for
    /// room once the caller is far behind, so the caller must [`follow`](RecordedStart::follow) the run.
    pub fn start_recorded(
        &self,
        passes: Passes,
        destination: &Destination,
        cancel: &Cancellation,
        tell: impl FnMut(&Diagnostic),
    ) -> Result<RecordedStart, Error> {
        let programmed = self.programmed()?;
        let mut plan = match programmed.source() {
            SequenceSource::Pulses(pulses) => {
                Plan::new(Sequence::new("script.json", &pulses.to_pulse_list(self.unit())))
            }
            SequenceSource::Text(sequence, overrides) => {
                Plan { overrides: overrides.clone(), ..Plan::new(sequence.clone()) }
            }
            _ => return Err(Diagnostic::error("this kind of sequence cannot be recorded").into()),
        };
        (plan.shots, plan.cancel) = (passes.shots(), cancel.clone());
        let (compiled, (listener, batches)) = (self.compile(plan, drop)?, relay(false, || ()));
        let mut recording = Recording::create(destination, &compiled, self.device(), None)?;
        recording.begin_visit(Visit::default(), &compiled.first.program);
        match self.start(programmed, passes, Some(listener), cancel, tell) {
            Ok(()) => Ok(RecordedStart { handle: self.clone(), compiled, recording, batches }),
            Err(error) => Err(recording.close(Some(error.clone())).unwrap_or(error)),
        }
    }
}

impl RecordedStart {
    /// The result folder.
    pub fn folder(&self) -> &Path {
        &self.recording.path
    }

    /// Writes the folder until the run has ended. It gives the error of the run or of the files.
    pub fn follow(self) -> Option<Error> {
        let (Self { handle, compiled, mut recording, batches }, mut shots) = (self, 0);
        let ended = batches.follow(&handle, |batch| {
            shots = batch.shots;
            recording.add(&batch);
        });
        recording.close(match ended {
            Err(error) if error.kind() != ErrorKind::Stopped => Some(error),
            _ if compiled.plan.all_shots().is_none_or(|all| all == shots) => None,
            _ => Some(Error::new(
                ErrorKind::Stopped,
                format!("stopped after {}", plural(shots, "shot")),
            )),
        })
    }
}
