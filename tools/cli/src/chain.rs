//! `pulser chain`.

use crate::failure::Failure;
use crate::input::{UNIT_FILE, read_unit};
use crate::run::Request;
use crate::{Report, device, login, remote};
use pulser_engine::queue::JobRequest;
use pulser_engine::{Destination, RunRequest};
use pulser_host::{Diagnostic, Sequence};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Options {
    /// A chain: a .chain.toml file with a [[job]] for each run
    file: PathBuf,
    /// The unit file [default: pulser.toml beside the chain, else the built-in unit]
    #[arg(long, value_name = "FILE")]
    unit: Option<PathBuf>,
    /// Leave each run's results in a numbered folder within this one
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    remote: remote::Options,
    #[command(flatten)]
    device: device::Options,
    #[command(flatten)]
    login: login::Options,
}

/// The file of a run's sequence, unless the chain has its text.
fn file_of(run: &RunRequest, chain: &Path) -> Result<Option<PathBuf>, Diagnostic> {
    match (&run.name, &run.text) {
        (_, Some(_)) => Ok(None),
        (Some(name), None) => Ok(Some(chain.with_file_name(name))),
        (None, None) => {
            Err(Diagnostic::error(format!("a job in {} has no `name`", chain.display()))
                .help("name its sequence, as in `name = \"rabi.seq\"`"))
        }
    }
}

impl Options {
    /// Plays the runs here, until one fails. All are read first.
    fn play(&self, job: &JobRequest, json: bool) -> Result<Report, Failure> {
        let unit = read_unit(self.unit.as_deref(), &self.file.with_file_name(UNIT_FILE))?;
        let sequence = |run: &RunRequest| match file_of(run, &self.file)? {
            Some(file) => Sequence::read(&file),
            None => {
                let sequence = Sequence::new(
                    run.name.as_deref().unwrap_or("untitled.seq"),
                    run.text.as_deref().unwrap_or_default(),
                );
                Ok(sequence.within(&Path::new(".").join(self.file.with_file_name(""))))
            }
        };
        let sequences = job.chain.iter().map(sequence).collect::<Result<Vec<_>, _>>()?;
        job.check(&unit, false, |step| Ok(job.chain[step].plan(sequences[step].clone(), &unit)?))?;
        let (mut device, mut reports) = (self.device.read(&unit)?, vec![]);
        for (step, (run, sequence)) in job.chain.iter().zip(sequences).enumerate() {
            let played = run.plan(sequence, &unit).map_err(Failure::from).and_then(|mut plan| {
                plan.out = self.out.clone().map(Destination::NumberedIn);
                Request {
                    plan,
                    unit: unit.clone(),
                    controls: None,
                    device: device.clone(),
                    login: &self.login,
                    json,
                }
                .play()
            });
            match played {
                Ok(report) => reports.push(report),
                Err(failure) => {
                    reports.extend(failure.so_far.map(|report| *report));
                    let error = job.in_step(step, failure.error);
                    return Err(Failure::after(error, Some(Report::of_runs(reports))));
                }
            }
            (device.seed, device.reload) = (device.seed.map(|seed| seed.wrapping_add(1)), false);
        }
        Ok(Report::of_runs(reports))
    }
}

pub fn run(options: &Options, json: bool) -> Result<Report, Failure> {
    let file = &options.file;
    let mut job =
        JobRequest::parse_chain(&file.display().to_string(), &pulser_host::read_text(file)?)?;
    if options.remote.server.is_none() {
        if job.every_s.is_some() {
            crate::tell(
                Diagnostic::warning("the chain plays once, since only a queue repeats it")
                    .help("give `--server`"),
            );
        }
        return options.play(&job, json);
    }
    for run in &mut job.chain {
        file_of(run, file)?.map_or(Ok(()), |file| remote::attach(run, &file))?;
    }
    job.title = file.file_name().unwrap_or_default().display().to_string();
    options.remote.play(job, true, options.out.as_deref(), options.login.password()?)
}
