//! `pulser run`.

use crate::failure::Failure;
use crate::input::{Input, assignment, flag};
use crate::stats::Choices;
use crate::{Report, device, interrupt, login, progress, remote};
use indicatif::ProgressBar;
use pulser_engine::queue::JobRequest;
use pulser_engine::session::SessionOptions;
use pulser_engine::{
    Destination, DeviceOptions, Event, Plan, RunRequest, Session, TraceSource, parse_shots,
};
use pulser_host::station::{Controls, Saved};
use pulser_host::{Diagnostic, Passes, Scan, Shots, Unit};
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(clap::Args)]
#[command(mut_arg("server", |flag| flag.conflicts_with_all(["tick", "analyzer"])))]
pub struct Options {
    #[command(flatten)]
    input: Input,
    /// How many shots at each point, or `endless` for until Ctrl-C
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse_shots, allow_negative_numbers = true)]
    shots: Shots,
    /// Step a `param`, as in t=0us:80us:21, t=1us,2us,5us, t=1us:1ms:31:log, n=1:10 or f=220MHz+-50kHz:41, where a stored value's name may stand for a value; repeat it for a grid
    #[arg(long, value_name = "NAME=VALUES")]
    scan: Vec<String>,
    /// Step the scans together, and make no grid
    #[arg(long, requires = "scan")]
    zip: bool,
    /// Play the points in a random order, which is new in each pass and which --seed fixes
    #[arg(long, requires = "scan")]
    shuffle: bool,
    /// How often to go through all points, or `endless`; their shots are pooled
    #[arg(long, value_name = "N", default_value = "1", value_parser = flag::<Passes>, allow_negative_numbers = true)]
    passes: Passes,
    /// Keep a parameter of the fit in values.toml if it is trusted, as in t_pi=pi_time; may be repeated
    #[arg(long, value_name = "NAME=PARAMETER")]
    store: Vec<String>,
    #[command(flatten)]
    remote: remote::Options,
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

impl Output {
    pub fn added_to(&self, mut plan: Plan) -> Plan {
        plan.out = self.out.clone().map(Destination::Folder);
        plan.trace = self.trace.then_some(if self.analyzer {
            TraceSource::Analyzer
        } else {
            TraceSource::Best
        });
        plan
    }
}

/// A run with all that it needs, of which nothing has been compiled or opened.
pub struct Request<'a> {
    pub plan: Plan,
    pub unit: Unit,
    /// The manual settings to apply first. With `None` the outputs stay as they are.
    pub controls: Option<Controls>,
    pub device: DeviceOptions,
    pub login: &'a login::Options,
    /// Whether the report needs its JSON, which for a large scan takes more memory than all else.
    pub json: bool,
}

impl Request<'_> {
    /// Finds all that is wrong with the input before any device is touched, and then plays the run.
    pub fn play(self) -> Result<Report, Failure> {
        let Self { mut plan, unit, controls, mut device, login, json } = self;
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
            Event::Pooled { passes, analysis } => {
                let passes = if passes == 1 { "1 pass".into() } else { format!("{passes} passes") };
                bar.suspend(|| {
                    crate::tell(format_args!("after {passes}: {}", analysis.main_result()))
                });
            }
            _ => {}
        });
        let has_report = record.error.is_none() || record.shots_done > 0;
        let report = Report {
            text: if has_report { record.to_string() } else { String::new() },
            json: if json { json!(record) } else { json!({}) },
        }
        .with_flags();
        match record.error {
            None => Ok(report),
            Some(error) => Err(Failure::after(error.diagnostic().clone(), Some(report))),
        }
    }
}

impl Options {
    fn choices(&self) -> Result<pulser_engine::Choices, Diagnostic> {
        let choices = self.analysis.chosen()?;
        if self.scan.is_empty() && choices != Default::default() {
            let error = Diagnostic::error(
                "`--name`, `--threshold`, `--fit` and the other flags of an analysis are for a scan",
            );
            return Err(error.help("add `--scan`, or use `pulser stats counts` on the result"));
        }
        Ok(choices)
    }

    /// The run as a server takes it, which reads the stored values itself.
    fn request(&self) -> Result<RunRequest, Diagnostic> {
        let mut request = RunRequest::default();
        remote::attach(&mut request, &self.input.file)?;
        for text in &self.input.set {
            let (name, value) = assignment("--set", text, "t_probe=20us")?;
            request.parameters.insert(name.to_owned(), value.into());
        }
        (request.scan, request.zip, request.store) =
            (self.scan.clone(), self.zip, self.store.clone());
        request.shuffle =
            self.shuffle.then(|| self.device.seed.map_or(json!(true), |seed| json!(seed)));
        request.shots = Some(if let Shots::Exactly(count) = self.shots {
            json!(count)
        } else {
            json!("endless")
        });
        (request.passes, request.trace) = (Some(json!(self.passes)), self.output.trace);
        request.analysis = json!(self.choices()?.stored()).as_object().cloned();
        Ok(request)
    }
}

pub fn run(options: &Options, json: bool) -> Result<Report, Failure> {
    if options.remote.server.is_some() {
        let (job, out) =
            (JobRequest::new(vec![options.request()?])?, options.output.out.as_deref());
        return options.remote.play(job, false, out, options.login.password()?);
    }
    let (mut plan, unit) = options.input.load()?;
    let device = options.device.read(&unit)?;
    plan.scan = if options.zip { Scan::zipped() } else { Scan::default() };
    for text in &options.scan {
        let (name, values) = assignment("--scan", text, "t_probe=0us:80us:21")?;
        plan = plan
            .scan_for(&unit, name, values)
            .map_err(|error| error.note(format!("in `--scan {text}`")))?;
    }
    if let Some(seed) = device.seed.filter(|_| options.shuffle) {
        plan.scan.shuffle(seed);
    }
    options.store.iter().try_for_each(|text| Plan::add_store(&mut plan.store, text))?;
    (plan.shots, plan.passes, plan.analysis) = (options.shots, options.passes, options.choices()?);
    Request {
        plan: options.output.added_to(plan),
        unit,
        controls: None,
        device,
        login: &options.login,
        json,
    }
    .play()
}
