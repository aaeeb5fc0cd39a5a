//! The points of a run, each checked before the first plays.

use super::facts::Facts;
use super::programs::Kept;
use super::warnings::ScanWarnings;
use super::{Destination, Plan};
use crate::Error;
use pulser_host::results::{Description, Value};
use pulser_host::station::Controls;
use pulser_host::stats::{Axis, CountCondition};
use pulser_host::{
    Cancellation, Diagnostic, Parameters, Passes, Program, Remedy, ResultFolder, RunInfo, Sequence,
    Shots, Timeline, Unit, compile,
};
use std::path::Path;

/// A sequence, compiled with one set of parameters.
#[non_exhaustive]
pub struct CompiledShot {
    /// The sequence's name.
    pub name: String,
    /// The unit that the shot is for.
    pub unit: Unit,
    /// What the shot does.
    pub timeline: Timeline,
    /// The value of each `param` of the sequence.
    pub parameters: Parameters,
    /// The words that play the shot.
    pub program: Program,
}

impl CompiledShot {
    /// Compiles a sequence with some parameters overridden.
    pub fn new(
        sequence: &Sequence,
        unit: &Unit,
        overrides: &Parameters,
    ) -> Result<Self, Diagnostic> {
        let _span = tracing::debug_span!("compile", sequence = sequence.name()).entered();
        let (timeline, parameters) = sequence.timeline(unit, overrides)?;
        let program = compile(&timeline, unit)?;
        Ok(Self {
            name: sequence.name().to_owned(),
            unit: unit.clone(),
            timeline,
            parameters,
            program,
        })
    }

    /// What the user should know before a run of any length.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.program.warnings_for(Shots::Endless).collect()
    }
}

/// A plan whose every point has been compiled. Making one needs no device.
pub struct CompiledPlan {
    pub(crate) plan: Plan,
    /// The shot of point 0.
    pub(crate) first: CompiledShot,
    pub(super) kept: Kept,
    pub(crate) facts: Facts,
    pub(crate) warnings: Vec<Diagnostic>,
    /// What `run.json` will say, but for the device.
    pub(crate) info: RunInfo,
    /// The manual settings that it was compiled for, if a session has compiled it.
    pub(crate) controls: Option<Controls>,
    /// Requested by a stop since a session began to compile it.
    pub(crate) stop: Cancellation,
}

/// The refusal of a result folder that cannot be used.
pub(crate) fn unusable(folder: &Path, cause: &std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write results to {}: {cause}", folder.display()))
        .help(format!("{}; a result is never overwritten", Remedy::NewFolder))
}

impl Plan {
    /// Refuses a plan that contradicts itself, or whose folder is taken.
    fn check(&self, unit: &Unit) -> Result<(), Diagnostic> {
        if self.is_scan() && self.shots == Shots::Endless {
            let error =
                Diagnostic::error("an endless run would never leave the first point of a scan");
            return Err(error
                .help("give it a number of shots, and make its passes endless")
                .about("shots"));
        } else if self.shots == Shots::Endless && self.passes != Passes::default() {
            let error = Diagnostic::error("an endless run would never come to its second pass");
            return Err(error.help("give it a number of shots").about("shots"));
        } else if let Some(name) = self.scan.names().find(|name| self.overrides.contains_key(*name))
        {
            return Err(Diagnostic::error(format!("`{name}` is both set and scanned"))
                .help("leave one of them out")
                .about(name));
        }
        self.analysis.check(&Axis::all_of(&self.scan)).map_err(|error| error.about("analysis"))?;
        self.check_store(unit).map_err(|error| error.about("store"))?;
        match &self.out {
            Some(Destination::Folder(path)) => {
                ResultFolder::check_free(path).map_err(|cause| unusable(path, &cause))
            }
            None if self.trace.is_some() => Err(Diagnostic::error("a trace needs a result folder")),
            _ => Ok(()),
        }
    }

    /// Says at which point of a scan something came up.
    fn at(&self, point: usize, diagnostic: Diagnostic) -> Diagnostic {
        let values = self.scan.names().zip(self.scan.values_at(point));
        let values: Vec<String> = values.map(|(name, value)| format!("{name} = {value}")).collect();
        match self.is_scan() {
            true => diagnostic
                .note(format!("at point {point} of the scan, where {}", values.join(" and "))),
            false => diagnostic,
        }
    }

    pub(crate) fn shot_at(&self, point: usize, unit: &Unit) -> Result<CompiledShot, Diagnostic> {
        CompiledShot::new(&self.sequence, unit, &self.parameters_at(point))
            .map_err(|error| self.at(point, error))
    }

    /// If a point has failed for want of a whole number where a range gave it a fraction, this rounds that range,
    /// and gives the warning.
    fn round_for(&mut self, point: usize, unit: &Unit, error: &Diagnostic) -> Option<Diagnostic> {
        let wants_whole = error.message().starts_with("expected a whole number");
        let helps = |(name, whole): &(&str, _)| {
            let mut parameters = self.parameters_at(point);
            parameters.insert((*name).to_owned(), Clone::clone(whole));
            let rounded = CompiledShot::new(&self.sequence, unit, &parameters).err();
            rounded.is_none_or(|other| other.place() != error.place())
        };
        let name = self.scan.fractions_at(point).filter(|_| wants_whole).find(helps)?.0.to_owned();
        self.scan.make_whole(&name);
        let values = &self.scan.axes.iter().find(|(own, _)| *own == name)?.1;
        let shown = Vec::from_iter(values.iter().take(12).map(ToString::to_string)).join(", ");
        let more = if values.len() > 12 { ", ..." } else { "" };
        let warning =
            Diagnostic::warning(format!("`{name}` must be a whole number, so its scan is rounded"));
        Some(warning.note(format!("its {} values are {shown}{more}", values.len())).about(&name))
    }

    /// Compiles every point for a unit. `progress` hears how many are done.
    pub fn compile(self, unit: &Unit, progress: impl FnMut(usize)) -> Result<CompiledPlan, Error> {
        Ok(self.cancel.clone().scope(|| CompiledPlan::new(self, unit, progress))?)
    }

    fn run_info(&self, first: &CompiledShot) -> RunInfo {
        let CompiledShot { timeline, parameters, unit, program, .. } = first;
        let mut info =
            RunInfo::new(timeline, parameters, unit, program, "", self.shots).scanning(&self.scan);
        let description = info.description_mut();
        (description.overrides, description.analysis) =
            (Some(Value::of_all(&self.overrides)), self.analysis.stored());
        (description.passes, description.store) = (self.passes, self.store.clone());
        description.stored.extend(self.stored.clone());
        info
    }
}

impl CompiledPlan {
    fn new(
        mut plan: Plan,
        unit: &Unit,
        mut progress: impl FnMut(usize),
    ) -> Result<Self, Diagnostic> {
        plan.sequence = plan.sequence.frozen();
        plan.check(unit)?;
        let mut warnings = Vec::from_iter(plan.scan.equal_ends());
        loop {
            let mut reached = 0;
            let checked = Self::check(&plan, unit, |done| {
                reached = done;
                progress(done);
            });
            match checked {
                Ok(mut compiled) => {
                    compiled.warnings.splice(..0, warnings);
                    return Ok(compiled);
                }
                Err(error) => warnings.push(plan.round_for(reached, unit, &error).ok_or(error)?),
            }
        }
    }

    /// Compiles each point, and keeps what a run must know of it.
    fn check(
        plan: &Plan,
        unit: &Unit,
        mut progress: impl FnMut(usize),
    ) -> Result<Self, Diagnostic> {
        let (first, mut kept) = (plan.shot_at(0, unit)?, Kept::new(plan.scan.points()));
        let (mut info, mut of_points) = (plan.run_info(&first), ScanWarnings::default());
        let mut facts = Facts::new(&first.program, unit);
        for point in 0..plan.scan.points() {
            pulser_model::cancel::check()?;
            let program = match point {
                0 => first.program.clone(),
                _ => {
                    let shot = plan.shot_at(point, unit)?;
                    info.description_mut().add_point(&shot.timeline);
                    shot.program
                }
            };
            program.warnings_for(plan.shots).for_each(|warning| of_points.add(point, warning));
            facts
                .add(&first.program, point, &program, unit)
                .map_err(|error| plan.at(point, error))?;
            kept.add(program);
            progress(point + 1);
        }
        let mut warnings = of_points.finish(|point, warning| plan.at(point, warning));
        warnings
            .extend(facts.is_rounded.then(|| plan.scan.off_grid(first.program.grid())).flatten());
        warnings.extend(facts.changing_lead.take());
        let (analysis, names) = (&plan.analysis, &facts.count_names);
        let mut asked = analysis
            .name
            .as_deref()
            .into_iter()
            .chain(analysis.select.iter().map(CountCondition::name));
        if let Some(name) = asked.find(|name| !names.contains(*name)) {
            return Err(
                Diagnostic::error(format!("there is no count named `{name}`")).suggest(name, names)
            );
        } else if names.is_empty() && !plan.store.is_empty() {
            return Err(Diagnostic::error(
                "the sequence has no count, so there is no fit to store a value from",
            )
            .about("store"));
        }
        let (plan, stop) = (plan.clone(), Cancellation::default());
        Ok(Self { plan, first, kept, facts, warnings, info, controls: None, stop })
    }

    /// The plan that was compiled.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The unit that the plan was compiled for.
    pub fn unit(&self) -> &Unit {
        &self.first.unit
    }

    /// The shot of point 0.
    pub fn first(&self) -> &CompiledShot {
        &self.first
    }

    /// What `run.json` will say, but for the device and the times.
    pub fn description(&self) -> &Description {
        self.info.description()
    }

    /// What the compiler warns of. A run tells its observer of these as it starts.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The count that a scan is analysed by, if it has any.
    pub(crate) fn analysed_count(&self) -> Option<&str> {
        self.plan.analysis.name.as_deref().or(self.info.description().last_count.as_deref())
    }

    /// For each unit that takes part, the boards that any point uses.
    pub fn boards(&self) -> Vec<Vec<u8>> {
        self.facts.boards.iter().map(|boards| boards.iter().copied().collect()).collect()
    }
}
