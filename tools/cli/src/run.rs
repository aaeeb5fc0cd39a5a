//! `pulser run`.

use crate::failure::Failure;
use crate::input::{Input, assignment};
use crate::stats::Choices;
use crate::{Report, device, interrupt, login, progress};
use indicatif::ProgressBar;
use pulser_engine::session::SessionOptions;
use pulser_engine::{Destination, DeviceOptions, Event, Plan, Session, TraceSource, parse_shots};
use pulser_host::station::{Controls, Saved};
use pulser_host::{Diagnostic, Shots, Unit};
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    input: Input,
    /// How many shots at each point, or `endless` for until Ctrl-C
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse_shots, allow_negative_numbers = true)]
    shots: Shots,
    /// Step a `param`, as in t_probe=0us:80us:21 or t_probe=1us,2us,5us; repeat it for a grid
    #[arg(long, value_name = "NAME=VALUES")]
    scan: Vec<String>,
    /// Play the points in a random order, which --seed fixes
    #[arg(long, requires = "scan")]
    shuffle: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    analysis: Choices,
    #[command(flatten)]
    device: device::Options,
    #[command(flatten)]
    login: login::Options,
}

/// What a run leaves behind.
#[derive(clap::Args)]
pub struct Output {
    /// Write the results to this new folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write what the outputs did: events.csv and trace.vcd
    #[arg(long, requires = "out")]
    trace: bool,
    /// Take the trace from the main board's analyzer, as on a real device, and not from simulated pins
    #[arg(long, requires = "trace")]
    analyzer: bool,
}

/// A run with all that it needs, of which nothing has been compiled or opened.
pub struct Request<'a> {
    pub plan: Plan,
    pub unit: Unit,
    /// The manual settings to apply first. With `None` the outputs stay as they are.
    pub controls: Option<Controls>,
    pub device: DeviceOptions,
    pub output: &'a Output,
    pub login: &'a login::Options,
}

impl Request<'_> {
    /// Finds all that is wrong with the input before any device is touched, and then plays the run.
    pub fn play(self) -> Result<Report, Failure> {
        let Self { mut plan, unit, controls, mut device, output, login } = self;
        plan.out = output.out.clone().map(Destination::Folder);
        plan.trace = output.trace.then_some(if output.analyzer {
            TraceSource::Analyzer
        } else {
            TraceSource::Best
        });
        (plan.cancel, plan.stop_verb) = (interrupt::catch()?, "interrupted");
        let applied = controls.as_ref().map(|controls| controls.applied_to(&unit)).transpose()?;
        let checking = match plan.is_scan() {
            true => progress::bar(Some(plan.scan.points() as u64), "points checked"),
            false => ProgressBar::hidden(),
        };
        let compiled = plan.compile(applied.as_ref().unwrap_or(&unit), move |done| {
            checking.set_position(done as u64)
        })?;

        let mut options = SessionOptions::default();
        if compiled.boards().len() > 1 {
            device.borrow =
                Some(login::borrow_through(login.remote(options.state.insert(login.state()?))?));
        }
        // Manual RF may be on any board.
        let checked = if controls.is_some() {
            device.check_for_all(&unit)
        } else {
            device.check_for(&unit, &compiled)
        }?;
        if let Some(controls) = controls {
            options.manual = Some(Saved::unsaved(controls));
            options.log = Some(Arc::new(|notice| {
                if notice.is_warning() {
                    crate::tell(notice);
                }
            }));
        }
        let session = Session::start(checked.open()?, options)?;
        let run = session.begin(compiled)?;

        let bar = progress::bar(run.compiled().plan().all_shots(), "shots");
        let record = run.follow(move |event| match event {
            Event::Notice(notice, _) => {
                let gap = if notice.to_string().contains('\n') { "\n" } else { "" };
                bar.suspend(|| crate::tell(format_args!("{notice}{gap}")));
            }
            Event::Batch { batch, summary, .. } => {
                bar.set_position(summary.totals().shots);
                bar.set_message(if batch.is_waiting { "; waiting for an input" } else { "" });
            }
            _ => {}
        });
        let has_report = record.error.is_none() || record.shots_done > 0;
        let report = Report {
            text: if has_report { record.to_string() } else { String::new() },
            json: json!(record),
        }
        .with_flags();
        match record.error {
            None => Ok(report),
            Some(error) => Err(Failure::after(error.diagnostic().clone(), Some(report))),
        }
    }
}

pub fn run(options: &Options) -> Result<Report, Failure> {
    let (mut plan, unit) = options.input.load()?;
    let device = options.device.read(&unit)?;
    for text in &options.scan {
        let (name, values) = assignment("--scan", text, "t_probe=0us:80us:21")?;
        plan =
            plan.scan(name, values).map_err(|error| error.note(format!("in `--scan {text}`")))?;
    }
    if let Some(seed) = device.seed.filter(|_| options.shuffle) {
        plan.scan.shuffle(seed);
    }
    (plan.shots, plan.analysis) = (options.shots, options.analysis.chosen()?);
    if options.scan.is_empty() && plan.analysis != Default::default() {
        let error = Diagnostic::error(
            "`--name`, `--threshold`, `--fit` and the other flags of an analysis are for a scan",
        );
        return Err(error.help("add `--scan`, or use `pulser stats counts` on the result").into());
    }
    Request { plan, unit, controls: None, device, output: &options.output, login: &options.login }
        .play()
}
