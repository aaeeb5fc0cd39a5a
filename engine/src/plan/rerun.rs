//! The plan of an earlier run, from its result folder alone.

use super::{Choices, CompiledShot, Plan};
use pulser_host::results::{Description, StoredRun};
use pulser_host::station::Controls;
use pulser_host::{Diagnostic, Parameters, Shots, Time, Unit};
use std::path::Path;

/// All that is needed to run a result again. No file outside its folder is read.
#[non_exhaustive]
pub struct Rerun {
    /// The plan, which records nowhere and stores no value.
    pub plan: Plan,
    /// The unit, with the grid that the run had.
    pub unit: Unit,
    /// The manual settings that the run had, if a server played it.
    pub controls: Option<Controls>,
    /// What the folder says of the run, which includes the device, its seed and its simulated lab.
    pub description: Description,
    /// What could not be restored for sure.
    pub warnings: Vec<Diagnostic>,
}

impl Rerun {
    /// Reads a result folder, whole or cut short.
    pub fn read(folder: &Path) -> Result<Self, Diagnostic> {
        let description = StoredRun::read(folder)?.description;
        Self::of(description)
            .map_err(|error| error.note(format!("in the result {}", folder.display())))
    }

    fn of(description: Description) -> Result<Self, Diagnostic> {
        let (mut unit, mut plan) =
            (description.restore_unit()?, Plan::new(description.restore_sequence()?));
        unit.set_grid(Time::ps((description.grid_ns * 1e3).round() as i64))?;
        plan.scan = description.restore_scan()?;
        plan.shots = description.shots.map_or(Shots::Endless, Shots::Exactly);
        (plan.passes, plan.stored) = (description.passes, description.stored.clone());
        plan.analysis = Choices::restore(&description.analysis)?;
        let controls = description
            .manual
            .as_ref()
            .map(|manual| Controls::recorded(manual, &unit))
            .transpose()?;
        let mut rerun = Self { plan, unit, controls, description, warnings: vec![] };
        match &rerun.description.overrides {
            Some(overrides) => {
                let restored =
                    overrides.iter().map(|(name, value)| Ok((name.clone(), value.restore()?)));
                rerun.plan.overrides = restored.collect::<Result<_, Diagnostic>>()?;
            }
            None => rerun.infer_overrides()?,
        }
        Ok(rerun)
    }

    /// The unit with the run's manual settings, which is what to compile for.
    pub fn applied_unit(&self) -> Result<Unit, Diagnostic> {
        self.controls
            .as_ref()
            .map_or(Ok(self.unit.clone()), |controls| controls.applied_to(&self.unit))
    }

    /// An older folder has only the values at point 0. All are set to those, and then each is left to the
    /// sequence again if that changes none.
    fn infer_overrides(&mut self) -> Result<(), Diagnostic> {
        let (unit, recorded) = (self.applied_unit()?, &self.description.parameters);
        let is_scanned = |name: &String| self.plan.scan.names().any(|scanned| scanned == name);
        let unscanned = recorded.iter().filter(|(name, _)| !is_scanned(name));
        // A value in a unit that cannot be typed was derived, and not set.
        let all: Parameters = unscanned
            .filter_map(|(name, value)| Some((name.clone(), value.restore().ok()?)))
            .collect();
        self.plan.overrides = all.clone();
        for (name, value) in all {
            self.plan.overrides.remove(&name);
            let shot = CompiledShot::new(&self.plan.sequence, &unit, &self.plan.parameters_at(0));
            if !shot.is_ok_and(|shot| {
                shot.parameters
                    .get(&name)
                    .is_some_and(|own| own.to_string() == recorded[&name].text)
            }) {
                self.plan.overrides.insert(name, value);
            }
        }
        if self.plan.is_scan() && recorded.len() > self.plan.scan.names().count() {
            let warning =
                Diagnostic::warning("this result is too old to say which parameters were set");
            self.warnings.push(
                warning.note("those that differ from the sequence's own at point 0 are set again"),
            );
        }
        Ok(())
    }
}
