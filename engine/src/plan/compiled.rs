//! The points of a run, each compiled before the first plays.

use super::warnings::ScanWarnings;
use super::{Destination, Plan};
use crate::Error;
use pulser_host::results::Value;
use pulser_host::station::Controls;
use pulser_host::stats::{Axis, CountCondition};
use pulser_host::{
    Diagnostic, Parameters, Program, Remedy, ResultFolder, RunInfo, Sequence, Shots, Table, Time,
    Timeline, Unit, compile,
};
use std::collections::BTreeSet;
use std::path::Path;

/// Words and table entries in the programs of all points, which are held until the run ends.
const MOST_WORDS: usize = 40_000_000;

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
    /// The program of each point.
    pub(crate) programs: Vec<Program>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// What `run.json` will say, but for the device.
    pub(crate) info: RunInfo,
    /// The manual settings that it was compiled for, if a session has compiled it.
    pub(crate) controls: Option<Controls>,
}

/// The refusal of a result folder that cannot be used.
pub(crate) fn unusable(folder: &Path, cause: &std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write results to {}: {cause}", folder.display()))
        .help(format!("{}; a result is never overwritten", Remedy::NewFolder))
}

/// A warning if a wait or a branch has another lead at some point than at the first.
fn changing_lead(programs: &[Program]) -> Option<Diagnostic> {
    programs.iter().enumerate().find_map(|(point, program)| {
        let mut pairs = programs[0].leads().iter().zip(program.leads());
        let (first, later) =
            pairs.find(|(a, b)| (&a.file, a.line) == (&b.file, b.line) && a.time != b.time)?;
        let (place, times) = (format!("{}:{}", first.file, first.line), (first.time, later.time));
        let warning = Diagnostic::warning(format!(
            "the lead at {place} is {} at point 0, but {} at point {point}",
            times.0, times.1
        ));
        Some(warning.help(match program.is_deep() == programs[0].is_deep() {
            true => "a delay of 1 us after the statement keeps its lead short at every point",
            false => "only one of the two plays from deep memory; scan them in separate runs",
        }))
    })
}

impl Plan {
    /// Refuses a plan that contradicts itself, or whose folder is taken.
    fn check(&self) -> Result<(), Diagnostic> {
        if self.is_scan() && self.shots == Shots::Endless {
            let error =
                Diagnostic::error("an endless run would never leave the first point of a scan");
            return Err(error.help("give it a number of shots"));
        } else if let Some(name) = self.scan.names().find(|name| self.overrides.contains_key(*name))
        {
            return Err(Diagnostic::error(format!("`{name}` is both set and scanned"))
                .help("leave one of them out"));
        }
        self.analysis.check(&Axis::all_of(&self.scan))?;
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
        info
    }
}

impl CompiledPlan {
    fn new(plan: Plan, unit: &Unit, mut progress: impl FnMut(usize)) -> Result<Self, Diagnostic> {
        plan.check()?;
        let compile = |point| {
            CompiledShot::new(&plan.sequence, unit, &plan.parameters_at(point))
                .map_err(|error| plan.at(point, error))
        };
        let (first, mut programs, mut words) = (compile(0)?, vec![], 0);
        let (mut info, mut of_points) = (plan.run_info(&first), ScanWarnings::default());
        for point in 0..plan.scan.points() {
            let program = match point {
                0 => first.program.clone(),
                _ => {
                    compile(point)
                        .inspect(|shot| info.description_mut().add_point(&shot.timeline))?
                        .program
                }
            };
            let tables = program.parts().flat_map(Program::tables).map(|table| table.words().len());
            words += program.parts().map(Program::word_count).chain(tables).sum::<usize>();
            if words > MOST_WORDS {
                let error =
                    format!("the programs of this scan have more than {MOST_WORDS} words together");
                return Err(Diagnostic::error(error).help("split it into several runs"));
            }
            program.warnings_for(plan.shots).for_each(|warning| of_points.add(point, warning));
            if program.parts().count() != first.program.parts().count() {
                let error = Diagnostic::error(
                    "some points of this scan use a secondary unit, and others do not",
                );
                return Err(plan.at(
                    point,
                    error.help("name it at every point, if only as in `pulse(b.ttl0, 0 s)`"),
                ));
            }
            programs.push(program);
            progress(point + 1);
        }
        let mut warnings = of_points.finish(|point, warning| plan.at(point, warning));
        if programs.iter().any(|program| program.largest_rounding() > Time::ZERO) {
            warnings.extend(plan.scan.off_grid(first.program.grid()));
        }
        warnings.extend(changing_lead(&programs));
        let names: BTreeSet<&String> = programs.iter().flat_map(Program::count_names).collect();
        let mut asked = plan
            .analysis
            .name
            .as_deref()
            .into_iter()
            .chain(plan.analysis.select.iter().map(CountCondition::name));
        if let Some(name) = asked.find(|name| names.iter().all(|own| own != name)) {
            return Err(
                Diagnostic::error(format!("there is no count named `{name}`")).suggest(name, names)
            );
        }
        Ok(Self { plan, first, programs, warnings, info, controls: None })
    }

    /// The plan that was compiled.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The unit that the plan was compiled for.
    pub fn unit(&self) -> &Unit {
        &self.first.unit
    }

    /// The program of each point.
    pub fn programs(&self) -> &[Program] {
        &self.programs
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
        let units = self.first.program.parts().count();
        let of_unit = |place| {
            let parts = self.programs.iter().filter_map(|program| program.parts().nth(place));
            BTreeSet::from_iter(parts.flat_map(Program::tables).map(Table::board))
                .into_iter()
                .collect()
        };
        (0..units).map(of_unit).collect()
    }
}
