//! The endless run that turns a line on and off for the PMT's differential mode.

use super::Console;
use super::refusal::{Refusal, run_blocking};
use pulser_engine::session::Reservation;
use pulser_engine::{Error, ErrorKind};
use pulser_host::station::{Claim, CompiledSequence, SequenceSource};
use pulser_host::{Cancellation, CollectionMode, Diagnostic, Pulses, Shots, Unit};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use tokio::task::JoinHandle;

/// The original's names for the lines that end a differential reading and label it.
const TRIGGER: &str = "DiffCountTrigger";
const LABEL: &str = "Internal866";
const TRIGGER_SECONDS: f64 = 10e-6;

pub struct Chop {
    line: String,
    is_over: Arc<AtomicBool>,
    task: JoinHandle<()>,
}

impl Chop {
    pub fn is_going(&self) -> bool {
        !self.task.is_finished()
    }

    /// Ends the chopping, and waits until the unit is free.
    pub async fn end(self) {
        self.is_over.store(true, Ordering::Relaxed);
        let _ = self.task.await;
    }
}

/// The pulses that make a line high for one window and low for the next. A reading is of the window before its trigger.
fn chopping(unit: &Unit, name: &str, window: f64) -> Result<Pulses, Diagnostic> {
    let chopped = unit.script_line(name)?;
    for role in [TRIGGER, LABEL] {
        let line = unit.script_line(role)?;
        if line == chopped
            || (unit.ttl_line(role).is_err() && unit.named_lines().any(|named| named == line))
        {
            return Err(Diagnostic::error(format!(
                "the differential mode needs line {line} for `{role}`, and that is `{}`",
                unit.ttl_name(line)
            ))
            .help(format!("give a spare line the name `{role}` in the unit file")));
        }
    }
    let (mut pulses, pulse) =
        (Pulses::default(), |name: &str, start, length| (name.to_owned(), start, length));
    let triggers = [0.0, window].map(|start| pulse(TRIGGER, start, TRIGGER_SECONDS));
    pulses.add_ttl(
        unit,
        &[&triggers[..], &[pulse(name, 0.0, window), pulse(LABEL, window, window)]].concat(),
    )?;
    Ok(pulses)
}

impl Console {
    /// The line that is being chopped.
    pub(super) fn chopped(&self) -> Option<String> {
        let chop = self.chop.try_lock().ok()?;
        chop.as_ref().filter(|chop| chop.is_going()).map(|chop| chop.line.clone())
    }

    /// Tells the chopping to end, and does not wait for that.
    pub(super) fn begin_to_end_chop(&self) {
        if let Ok(chop) = self.chop.try_lock() {
            chop.iter().for_each(|chop| chop.is_over.store(true, Ordering::Relaxed));
        }
    }

    /// Whether this is the line that is being chopped, under any of its names.
    pub(super) fn is_chopped(&self, line: u8) -> bool {
        self.chopped().is_some_and(|name| self.engine.unit().script_line(&name) == Ok(line))
    }

    pub(super) async fn end_chop(&self) {
        if let Some(chop) = self.chop.lock().await.take() {
            chop.end().await;
        }
    }

    pub(super) fn compile_chop(
        &self,
        line: &str,
        window: f64,
    ) -> Result<CompiledSequence, Diagnostic> {
        let (unit, controls) = (self.engine.unit(), self.engine.view().controls);
        let source = SequenceSource::Pulses(Arc::new(chopping(unit, line, window)?));
        if controls.switches[usize::from(unit.script_line(line)?)].manual {
            return Err(Diagnostic::error(format!(
                "`{line}` is held, so it cannot be chopped; switch it to auto"
            )));
        }
        CompiledSequence::new(source, unit, &controls)
    }

    /// Chops until it is cancelled, or the mode is left. It follows the collection time, whoever sets that, and fails
    /// once a script holds the line.
    fn keep_chopping(&self, line: &str, reservation: &Reservation) -> Result<(), Error> {
        let (view, number) = (self.engine.watch().clone(), self.engine.unit().script_line(line)?);
        let wanted = move || {
            let controls = &view.borrow().controls;
            let is_held = controls.switches[usize::from(number)].manual;
            (controls.mode == CollectionMode::Differential).then(|| (controls.window(), is_held))
        };
        while let Some(settings @ (window, _)) = wanted().filter(|_| !reservation.is_cancelled()) {
            let (compiled, wanted) =
                (self.compile_chop(line, window.as_seconds())?, wanted.clone());
            self.engine.call(|station| station.set_mode(CollectionMode::Differential)).wait()?;
            match reservation.play(
                compiled,
                Shots::Endless,
                &Cancellation::when(move || wanted() != Some(settings)),
                drop,
            ) {
                Err(error) if error.kind() != ErrorKind::Stopped => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    /// Takes the unit, and starts to chop a line.
    pub(super) async fn start_chop(
        self: Arc<Self>,
        line: String,
        first: &CompiledSequence,
        cancel: &Cancellation,
    ) -> Result<Chop, Refusal> {
        let (claim, is_over) =
            (Claim::of([first.program()], self.engine.unit()), Arc::<AtomicBool>::default());
        let (engine, cancel) =
            (self.engine.clone(), cancel.or(&Cancellation::on_flag(is_over.clone())));
        let (reservation, name) =
            (run_blocking(move || Ok(engine.reserve(claim, &cancel)?)).await?, line.clone());
        let task = tokio::task::spawn_blocking(move || {
            if let Err(error) = self.keep_chopping(&name, &reservation) {
                self.pulser.log(&format!(
                    "warning: the chopping of `{name}` has ended: {}",
                    error.message()
                ));
            }
        });
        Ok(Chop { line, is_over, task })
    }
}
