//! `pulser run`.

use crate::Report;
use crate::device::{self, Description};
use crate::failure::Failure;
use crate::input::{Input, Job};
use crate::summary::{Summary, plural};
use crate::trace::Trace;
use pulser_host::{Diagnostic, Driver, ResultFolder, RunInfo, Shots, Stop};
use signal_hook::consts::{SIGINT, SIGTERM};

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
    /// How many shots, or `endless` for until Ctrl-C
    #[arg(long, value_name = "N", default_value = "1", value_parser = shots, allow_negative_numbers = true)]
    shots: Shots,
    /// Write the results to this new folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write what the outputs did: events.csv and trace.vcd
    #[arg(long, requires = "out")]
    trace: bool,
    #[command(flatten)]
    device: device::Options,
}

fn shots(text: &str) -> Result<Shots, String> {
    match text {
        "endless" => Ok(Shots::Endless),
        _ => text
            .parse()
            .map(Shots::Exactly)
            .map_err(|_| format!("use 1 to {}, or `endless`", u32::MAX)),
    }
}

/// The files of `--out`.
struct Files<'a> {
    path: &'a Path,
    folder: ResultFolder,
    trace: Option<Arc<Mutex<Trace>>>,
    failure: Option<io::Error>,
}

fn refused(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write results to {}: {error}", path.display()))
        .help("give `--out` a new folder; a result is never overwritten")
}

fn locked(trace: &Mutex<Trace>) -> MutexGuard<'_, Trace> {
    trace.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Files<'a> {
    fn create(
        path: &'a Path,
        options: &Options,
        job: &Job,
        device: &Description,
    ) -> Result<Self, Diagnostic> {
        let refused = |error| refused(path, &error);
        let info = RunInfo::new(
            &job.timeline,
            &job.parameters,
            &job.unit,
            &job.program,
            &device.name,
            options.shots,
        );
        let folder = ResultFolder::create(
            path,
            info.with("seed", device.seed).with("sim", options.device.sim.clone()),
        )
        .map_err(refused)?;
        let trace = options
            .trace
            .then(|| Trace::create(path, &job.unit, &job.program))
            .transpose()
            .map_err(refused)?;
        Ok(Self {
            path,
            folder,
            trace: trace.map(|trace| Arc::new(Mutex::new(trace))),
            failure: None,
        })
    }

    /// Says whether all has been written so far.
    fn add(&mut self, batch: &pulser_host::Batch) -> bool {
        if self.failure.is_none() {
            self.failure = self.folder.add(batch).err();
        }
        self.failure.is_none()
            && !self.trace.as_deref().is_some_and(|trace| locked(trace).has_failed())
    }

    /// Gives the error of the run or of the files.
    fn close(self, error: Option<String>) -> Option<String> {
        let explain =
            |error: io::Error| format!("cannot write results to {}: {error}", self.path.display());
        let traced = self.trace.as_deref().and_then(|trace| locked(trace).close().err());
        let error = error.or(self.failure.or(traced).map(explain));
        let closed = self.folder.close(error.as_deref());
        error.or(closed.err().map(explain))
    }
}

/// A flag that Ctrl-C sets. A second Ctrl-C ends the process at once.
fn interruption() -> io::Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, 1, flag.clone())?;
        signal_hook::flag::register(signal, flag.clone())?;
    }
    Ok(flag)
}

pub fn run(options: &Options) -> Result<Report, Failure> {
    let job = options.input.compile()?;
    let boards = job.program.tables().iter().map(|table| table.board());
    let plan = options.device.plan(&job.unit, boards)?;
    if options.trace && !plan.is_simulated() {
        return Err(Diagnostic::error("`--trace` needs the simulator, whose pins it watches")
            .help("leave out `--trace`, or use `--device sim`")
            .into());
    }
    options.out.as_deref().map_or(Ok(()), |path| {
        ResultFolder::check_free(path).map_err(|error| refused(path, &error))
    })?;
    let mut device = plan.open().map_err(|error| Failure::run(error.to_string(), None))?;
    let description = device.description();
    let interrupted = interruption()
        .map_err(|error| Failure::run(format!("cannot catch Ctrl-C: {error}"), None))?;
    let mut files = options
        .out
        .as_deref()
        .map(|path| Files::create(path, options, &job, &description))
        .transpose()?;
    if let (Some(trace), Some(simulator)) =
        (files.as_ref().and_then(|files| files.trace.clone()), device.simulator())
    {
        simulator.observe(move |event| locked(&trace).see(event));
    }

    let mut summary = Summary::new(&job);
    let played = device
        .load_gateware()
        .and_then(|_| Driver::open(device.panel(), &job.unit))
        .and_then(|mut driver| {
            driver.run(&job.program, options.shots, |batch| {
                summary.add(batch);
                let written = files.as_mut().is_none_or(|files| files.add(batch));
                (!written || interrupted.load(Ordering::Relaxed)).then_some(Stop::Now)
            })
        });
    let played = played
        .map(|()| device.simulator().and_then(|simulator| simulator.breaches().first().cloned()));
    let cut_short =
        matches!(options.shots, Shots::Exactly(wanted) if summary.shots < wanted.get().into());
    let mut error = match played {
        Err(error) => Some(error.to_string()),
        Ok(Some(breach)) => Some(format!("a simulated chip was misused: {breach}")),
        Ok(None) => (cut_short && interrupted.load(Ordering::Relaxed))
            .then(|| format!("interrupted after {}", plural(summary.shots, "shot"))),
    };

    let mut report = summary.report(&job, &description);
    if let Some(files) = files {
        report.text += &format!("\nresults are in {}\n", files.path.display());
        report.json["out"] = files.path.display().to_string().into();
        error = files.close(error);
    }
    report.json["complete"] = error.is_none().into();
    if summary.tags_lost > 0 {
        crate::tell(format_args!(
            "warning: {} lost, because photons came faster than USB could fetch them; the counts are right",
            plural(summary.tags_lost, "time tag")
        ));
    }
    match error {
        None => Ok(report),
        Some(message) if summary.shots == 0 => {
            Err(Failure::run(message, Some(Report { text: String::new(), ..report })))
        }
        Some(message) => Err(Failure::run(message, Some(report))),
    }
}
