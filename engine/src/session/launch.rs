//! What every start has in common: a program for the present manual RF, secondaries in step, and voltages at rest.

use super::{Handle, Station, Worker};
use crate::Error;
use pulser_host::station::{CompiledSequence, Listener, Passes, SequenceSource};
use pulser_host::{Cancellation, DeviceError, Diagnostic, FrontPanel, Synchronisation};
use std::sync::mpsc;

/// The secondaries' FrontPanels, with the synchronisation that is stored for them.
type Secondaries = (Vec<Box<dyn FrontPanel + Send>>, Option<Synchronisation>);

/// What came up on the way to a start.
pub(super) enum News {
    Notice(Diagnostic),
    Synchronised(Synchronisation),
}

impl Handle {
    /// Compiles a sequence for the present manual settings, on this thread.
    pub fn compile_sequence(
        &self,
        source: SequenceSource,
        cancel: &Cancellation,
    ) -> Result<CompiledSequence, Error> {
        Ok(cancel.scope(|| CompiledSequence::new(source, self.unit(), &self.view().controls))?)
    }

    /// Plays the programmed sequence into the station's queues, and returns once it has started. `tell` hears of
    /// any synchronising.
    pub fn start_programmed(
        &self,
        passes: Passes,
        cancel: &Cancellation,
        tell: impl FnMut(&Diagnostic),
    ) -> Result<(), Error> {
        self.start(self.programmed()?, passes, None, cancel, tell)
    }

    pub(super) fn programmed(&self) -> Result<CompiledSequence, Error> {
        self.call(|station| station.programmed().cloned()).wait()
    }

    pub(super) fn start(
        &self,
        programmed: CompiledSequence,
        passes: Passes,
        listener: Option<Box<dyn Listener>>,
        cancel: &Cancellation,
        mut tell: impl FnMut(&Diagnostic),
    ) -> Result<(), Error> {
        let start = move |worker: &mut Worker, compiled| {
            worker.station.start_with_listener(compiled, passes, listener)
        };
        let is_free = |worker: &Worker| {
            if worker.station.is_reserved() { Err(DeviceError::Busy.into()) } else { Ok(()) }
        };
        self.launch(programmed, cancel, is_free, start, |news| {
            if let News::Notice(notice) = news {
                tell(&notice);
            }
        })
    }

    /// Measures the line between the units anew and brings them into step. It ends any run, and stores nothing.
    pub fn synchronise(&self) -> Result<Synchronisation, Error> {
        let panels = self.open_secondaries()?;
        self.call_until(self.until_stop(), |station| station.join(panels, None, drop)).wait()
    }

    fn open_secondaries(&self) -> Result<Vec<Box<dyn FrontPanel + Send>>, Error> {
        let alone = || Diagnostic::error("the sequence spans several units, and this drives one");
        self.context.secondaries.as_ref().ok_or_else(alone)?.open()
    }

    /// The synchronisation that the state folder has for this device.
    pub fn stored_synchronisation(&self) -> Result<Option<Synchronisation>, Diagnostic> {
        let path = self
            .context
            .state
            .as_ref()
            .map(|state| state.synchronisation(self.device(), self.unit()));
        path.map_or(Ok(None), |path| Synchronisation::read(&path))
    }

    /// Stores a synchronisation for later runs, and gives its file. A failure is worth only a warning, since the
    /// file only saves time.
    pub fn store_synchronisation(
        &self,
        result: &Synchronisation,
    ) -> Result<Option<std::path::PathBuf>, Diagnostic> {
        let Some(state) = &self.context.state else { return Ok(None) };
        let path = state.synchronisation(self.device(), self.unit());
        let warning = |cause| {
            Diagnostic::warning(format!(
                "cannot store the synchronisation in {}: {cause}",
                path.display()
            ))
        };
        result.save(&path).map_err(warning).and(Ok(Some(path.clone())))
    }

    /// Readies the unit for a sequence, and calls `start` on the unit's thread. `may_start` is asked before each step.
    pub(super) fn launch(
        &self,
        compiled: CompiledSequence,
        cancel: &Cancellation,
        may_start: impl Fn(&Worker) -> Result<(), Error> + Send + 'static,
        start: impl FnOnce(&mut Worker, CompiledSequence) -> Result<(), DeviceError> + Send + 'static,
        mut tell: impl FnMut(News),
    ) -> Result<(), Error> {
        let compiled = cancel.scope(|| compiled.renewed(self.unit(), &self.view().controls))?;
        let must_join = compiled.program().parts().count() > 1
            && !self.call(|station| Ok(station.is_joined())).wait()?;
        let stored = must_join.then(|| self.stored_synchronisation()).transpose()?.flatten();
        let mut secondaries: Option<Secondaries> = must_join
            .then(|| self.open_secondaries())
            .transpose()?
            .map(|panels| (panels, stored.clone()));

        let ((sender, news), cancel) = (mpsc::channel(), cancel.clone());
        let (mut ready, mut is_slewing) = (Some((compiled, start)), false);
        let launched = self.retried_job(move |worker| {
            if cancel.is_requested() {
                if is_slewing {
                    worker.station.halt_slews();
                }
                return Err(Diagnostic::stopped().into());
            }
            worker.station()?;
            may_start(worker)?;
            cancel.scope(|| {
                secondaries.take().map_or(Ok(()), |secondaries| {
                    join(&mut worker.station, secondaries, &sender)
                })?;
                // A voltage that is on its way elsewhere arrives first.
                if let Some((compiled, _)) =
                    ready.as_ref().filter(|_| !is_slewing && !worker.station.is_slewing())
                {
                    worker.station.slew_for(compiled.program())?;
                    is_slewing = true;
                }
                let due = ready.take_if(|_| !worker.station.is_slewing());
                Ok(due.map(|(compiled, start)| start(worker, compiled)).transpose()?)
            })
        });
        // The job has the sender, so the news end when it does.
        for news in news {
            if let News::Synchronised(result) = &news
                && stored.as_ref() != Some(result)
                && let Err(warning) = self.store_synchronisation(result)
            {
                tell(News::Notice(warning));
            }
            tell(news);
        }
        launched.wait()
    }
}

fn join(
    station: &mut Station,
    (panels, stored): Secondaries,
    news: &mpsc::Sender<News>,
) -> Result<(), DeviceError> {
    let result = station.join(panels, stored, |notice| drop(news.send(News::Notice(notice))))?;
    let _ = news.send(News::Synchronised(result));
    Ok(())
}
