//! Runs a plan: point after point, into its observer, its result folder and its record.

use super::reservation::Played;
use super::sinks::{Event, Sinks};
use super::{Handle, Reservation, Turns};
use crate::device::{analyzes, endless_waits};
use crate::recording::{Recording, save_analysis, save_new_values, store_fit};
use crate::words::plural;
use crate::{CompiledPlan, Error, ErrorKind, Plan, RunRecord, Summary};
use pulser_host::results::Visit;
use pulser_host::station::{CompiledSequence, Controls, SequenceSource};
use pulser_host::{Cancellation, Diagnostic, Program, Shots};
use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A run that has the unit and its folder, and has yet to play.
pub struct Run {
    handle: Handle,
    compiled: CompiledPlan,
    /// The hold on the unit, or the error of a device that cannot be reached, which the result will state.
    reservation: Result<Reservation, Error>,
    recording: Option<Recording>,
    analyzes: bool,
    turns: Option<Arc<dyn Turns>>,
}

impl Handle {
    /// Compiles every point of a plan for the present manual settings, on this thread. From now on a stop cancels
    /// the plan. `progress` hears how many points are done.
    pub fn compile(&self, plan: Plan, progress: impl FnMut(usize)) -> Result<CompiledPlan, Error> {
        self.compile_until(plan, self.until_stop(), progress)
    }

    /// Does the same, with `stop` in the place of any stop from now on.
    pub(crate) fn compile_until(
        &self,
        mut plan: Plan,
        stop: Cancellation,
        progress: impl FnMut(usize),
    ) -> Result<CompiledPlan, Error> {
        let own = plan.cancel.clone();
        let controls = self.context.has_manual_settings.then(|| self.view().controls);
        let unit = controls
            .as_ref()
            .map_or(Ok((**self.unit()).clone()), |controls| controls.applied_to(self.unit()))?;
        plan.cancel = own.or(&stop);
        let mut compiled = plan.compile(&unit, progress)?;
        (compiled.controls, compiled.plan.cancel, compiled.stop) = (controls, own, stop);
        Ok(compiled)
    }

    /// Takes the unit for a compiled plan, and makes its folder. It fails if another run is going, or a stop has come.
    pub fn begin(&self, compiled: CompiledPlan) -> Result<Run, Error> {
        self.begin_in_turns(compiled, None)
    }

    /// Does the same for a run that shares the unit with others.
    pub(crate) fn begin_in_turns(
        &self,
        mut compiled: CompiledPlan,
        turns: Option<Arc<dyn Turns>>,
    ) -> Result<Run, Error> {
        let analyzes = analyzes(&compiled, self.device().is_simulated())?;
        if compiled.first.program.parts().count() > 1 {
            self.stored_synchronisation()?;
        }
        let reservation = match self.reserve_in_turn(&compiled, &compiled.stop, turns.as_deref()) {
            Err(error) if error.kind() != ErrorKind::Device => return Err(error),
            reserved => reserved,
        };
        if self.context.has_manual_settings && compiled.controls.is_none() {
            compiled.controls = Some(self.view().controls);
        }
        let traced = self.simulation().filter(|_| !analyzes);
        let create = |destination| Recording::create(destination, &compiled, self.device(), traced);
        let recording = compiled.plan.out.as_ref().map(create).transpose()?;
        // A trace would show another run's pulses as its own.
        let turns = turns.filter(|_| compiled.plan.trace.is_none());
        Ok(Run { handle: self.clone(), compiled, reservation, recording, analyzes, turns })
    }

    /// Compiles a plan and runs it, on this thread. It fails if the run cannot begin. One that has begun gives a record,
    /// with all that was found and any [error](RunRecord::error).
    pub fn run(&self, plan: Plan, observer: impl FnMut(Event)) -> Result<RunRecord, Error> {
        Ok(self.begin(self.compile(plan, drop)?)?.follow(observer))
    }
}

/// What each point of a run is played with.
struct Player<'a> {
    handle: &'a Handle,
    compiled: &'a CompiledPlan,
    controls: Controls,
    analyzes: bool,
    turns: Option<&'a dyn Turns>,
}

impl Player<'_> {
    fn must_yield(&self) -> bool {
        self.turns.is_some_and(Turns::must_yield)
    }

    /// A warning if the manual settings are no longer those that the result records.
    fn changed_settings(&self, Visit { point, pass, .. }: Visit) -> Option<Diagnostic> {
        let (then, view) = (self.compiled.controls.as_ref()?, self.handle.watch().borrow());
        let now = &view.controls;
        let changes = [(then.rf != now.rf, "RF"), (then.line != now.line, "line trigger")];
        let (_, what) = changes.into_iter().find(|(has_changed, _)| *has_changed)?;
        Some(Diagnostic::warning(format!(
            "the manual {what} was changed before point {point} of pass {pass}; the result records the settings that the run began with"
        )))
    }

    /// Plays point after point, until the end, a stop, or a failure.
    fn play(
        &self,
        mut reservation: Reservation,
        sinks: &mut Sinks<impl FnMut(Event)>,
    ) -> Result<(), Error> {
        let (cancel, mut has_warned) = (RefCell::new(reservation.cancellation()), false);
        self.compiled.with_points(&|| cancel.borrow().is_requested(), |points| {
            for point in points {
                let (mut visit, program) = point?;
                if visit.pass > sinks.summary.visit().pass {
                    sinks.pool(visit.pass, &cancel.borrow());
                }
                loop {
                    if reservation.is_cancelled() || sinks.cannot_write() {
                        return Err(Diagnostic::stopped().into());
                    } else if let Some(turns) = self.turns.filter(|_| self.must_yield()) {
                        drop(reservation);
                        turns.wait().ok_or_else(Diagnostic::stopped)?;
                        reservation = self.handle.reserve_in_turn(
                            self.compiled,
                            &Cancellation::default(),
                            self.turns,
                        )?;
                        cancel.replace(reservation.cancellation());
                    }
                    if !has_warned && let Some(warning) = self.changed_settings(visit) {
                        has_warned = true;
                        sinks.tell(warning);
                    }
                    self.play_point(&reservation, visit, &program, sinks)?;
                    // An endless point ends only to give the unit up.
                    if self.compiled.plan.shots != Shots::Endless {
                        break;
                    }
                    visit.first_shot = sinks.summary.totals().shots;
                }
            }
            Ok(())
        })
    }

    fn play_point(
        &self,
        reservation: &Reservation,
        visit: Visit,
        program: &Program,
        sinks: &mut Sinks<impl FnMut(Event)>,
    ) -> Result<(), Error> {
        let plan = &self.compiled.plan;
        sinks.begin_visit(visit, program);
        let cannot_write = Arc::new(AtomicBool::new(sinks.cannot_write()));
        let source = SequenceSource::Text(plan.sequence.clone(), plan.parameters_at(visit.point));
        let sequence = CompiledSequence::compiled(source, &self.controls, program.clone());
        let at_the_end = sinks.recording.as_ref().map(Recording::on_last_batch);
        let (mut has_played, mut may_yield) = (false, plan.shots == Shots::Endless);
        let played = reservation.play_with(
            sequence,
            plan.shots,
            &Cancellation::on_flag(cannot_write.clone()),
            self.analyzes,
            move || at_the_end.iter().for_each(|call| call()),
            |played| {
                has_played |= matches!(played, Played::Batch(_));
                sinks.take(played);
                cannot_write.store(sinks.cannot_write(), Ordering::Relaxed);
                if has_played && may_yield && self.must_yield() {
                    may_yield = false;
                    reservation.finish_shot();
                }
            },
        );
        if played.is_err() && has_played {
            program.left_on().for_each(|warning| sinks.tell(warning.clone()));
        }
        played
    }
}

/// Warns a real unit's user of each value that a simulator has stored.
fn simulated_values(compiled: &CompiledPlan) -> impl Iterator<Item = Diagnostic> {
    let simulated = compiled.description().stored.iter().filter(|(_, own)| own.is_simulated());
    simulated.map(|(name, own)| {
        Diagnostic::warning(format!(
            "the stored value `{name}` = {} is from a simulator, and this unit is real",
            own.value
        ))
        .help("measure it on this unit, or set it by hand")
    })
}

/// Saves a run's analysis, and stores its values if it is complete.
fn conclude(record: &mut RunRecord, compiled: &CompiledPlan) -> Result<(), Error> {
    let (folder, names) = (record.out.as_deref(), &compiled.plan.store);
    if let Some((folder, analysis)) = folder.zip(record.scan.as_ref()) {
        save_analysis(folder, analysis)?;
        record.is_saved = true;
    }
    if let Some(file) = compiled.unit().values().filter(|_| record.complete && !names.is_empty()) {
        record.new_values =
            store_fit(file, names, record.scan.as_ref(), (folder, Some(&record.device)))?;
        folder.map_or(Ok(()), |folder| save_new_values(folder, &record.new_values))?;
    }
    Ok(())
}

impl Run {
    /// The plan, as it was compiled.
    pub fn compiled(&self) -> &CompiledPlan {
        &self.compiled
    }

    /// The result folder, if the run has one.
    pub fn folder(&self) -> Option<&Path> {
        self.recording.as_ref().map(|recording| &*recording.path)
    }

    /// Plays the run to its end, gives the unit back, and records and analyses the run.
    pub fn follow(self, observer: impl FnMut(Event)) -> RunRecord {
        let out = self.folder().map(Path::to_owned);
        let Self { handle, compiled, reservation, recording, analyzes, turns } = self;
        let (plan, device) = (&compiled.plan, handle.device());
        let _span = tracing::debug_span!(
            "run",
            sequence = compiled.first.name,
            points = plan.scan.points()
        )
        .entered();
        let mut sinks = Sinks::new(Summary::new(&compiled, device), recording, observer);
        let of_device = match handle.simulation() {
            Some(simulation) => endless_waits(simulation, &compiled),
            None => simulated_values(&compiled).collect(),
        };
        let left_held = handle.watch().borrow().activity.left_held.clone();
        let warnings = compiled.warnings.iter().cloned().chain(of_device).chain(left_held);
        warnings.for_each(|warning| sinks.tell(warning));

        let controls = compiled.controls.clone().unwrap_or_else(|| handle.view().controls);
        let player = Player {
            handle: &handle,
            compiled: &compiled,
            controls,
            analyzes,
            turns: turns.as_deref(),
        };
        let played = reservation.and_then(|reservation| player.play(reservation, &mut sinks));
        let done = sinks.summary.totals().shots;
        let mut error = match played.err() {
            Some(error) if error.kind() != ErrorKind::Stopped => Some(error),
            // A stop is how an endless run ends, and the files give their own error.
            _ if plan.all_shots().is_none_or(|all| all == done) || sinks.cannot_write() => None,
            _ => Some(Error::new(
                ErrorKind::Stopped,
                format!("{} after {}", plan.stop_verb, plural(done, "shot")),
            )),
        };
        sinks.warn_of_losses();
        if let Some(recording) = sinks.recording.take() {
            error = recording.close(error);
        }
        let mut record = sinks.summary.final_record(error);
        record.out = out;
        let concluded = conclude(&mut record, &compiled);
        record.error = record.error.or(concluded.err());
        record
    }
}
