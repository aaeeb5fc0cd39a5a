//! Queues a job on a running `pulser serve`, and follows it.

mod client;
pub mod queue;

use crate::failure::Failure;
use crate::{Report, interrupt, progress, tell};
use client::Client;
use pulser_engine::queue::JobRequest;
use pulser_engine::{Error, RunRequest};
use pulser_host::{Diagnostic, ResultFolder, Sequence};
use serde_json::{Value, json};
use std::path::Path;
use std::time::Duration;

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// The most bytes in a request, as the server has it.
const MOST_BYTES: usize = 1 << 20;

/// The flags that send a job to a server's queue.
#[derive(clap::Args)]
#[group(id = "server_options")]
pub struct Options {
    /// Queue it on the `pulser serve` with this console, such as http://127.0.0.1:7680, and follow it
    #[arg(long, value_name = "URL", value_parser = client::address, conflicts_with_all = ["unit", "device", "bitstream", "reload", "sim"])]
    pub server: Option<String>,
    /// In the queue, a higher priority plays first, and takes over between two points [default: 0]
    #[arg(long, value_name = "N", requires = "server", allow_negative_numbers = true)]
    priority: Option<i64>,
    /// Have the queue repeat it this often, as in 10min
    #[arg(long, value_name = "TIME", requires = "server")]
    every: Option<String>,
    /// Only queue it, and do not follow it
    #[arg(long, requires = "server", conflicts_with = "out")]
    detach: bool,
}

/// Puts a sequence's text into a request, with the files that it names.
pub fn attach(request: &mut RunRequest, file: &Path) -> Result<(), Diagnostic> {
    let sequence = Sequence::read(file)?;
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let has_ending = [".seq", ".json"].iter().any(|ending| name.to_lowercase().ends_with(ending));
    request.name = Some(if has_ending { name.into_owned() } else { format!("{name}.seq") });
    (request.text, request.files) =
        (Some(sequence.text().to_owned()), sequence.named_files(MOST_BYTES as u64));
    Ok(())
}

/// Copies a run's folder from the server.
fn download(client: &Client, run: &Value, out: &Path) -> Result<(), Failure> {
    let mut zipped = client.open(&format!("runs/{run}/result.zip"), None)?;
    let mut unpack = || {
        std::fs::create_dir_all(out)?;
        while let Some(mut file) = zip::read::read_zipfile_from_stream(&mut zipped)? {
            let name = file.enclosed_name().and_then(|path| Some(path.file_name()?.to_owned()));
            std::io::copy(
                &mut file,
                &mut std::fs::File::create_new(out.join(name.unwrap_or_default()))?,
            )?;
        }
        Ok(())
    };
    Ok(unpack().map_err(|cause| Error::unwritable(out, &cause))?)
}

/// Follows a job to the end of its first round, and gives it as it is then.
fn follow(client: &Client, id: &Value) -> Result<Value, Failure> {
    let (mut bar, mut shown) = (indicatif::ProgressBar::hidden(), (Value::Null, false));
    let mut is_cancelled = false;
    loop {
        if interrupt::has_come() && !std::mem::replace(&mut is_cancelled, true) {
            // A job that has just ended cannot be cancelled, which is as well.
            let _ = client.ask(&format!("queue/{id}/cancel"), Some(&json!({})));
        }
        let job = client.ask(&format!("queue/{id}"), None)?;
        if job["rounds"] != 0 || job["state"] == "stopped" {
            return Ok(job);
        }
        let run = job["runs"].as_array().and_then(|runs| runs.last()).cloned().unwrap_or_default();
        let is_paused = job["paused"] == true;
        if is_paused && !shown.1 {
            bar.suspend(|| {
                tell(format_args!(
                    "the queue is paused; resume it with `pulser queue resume --server {}`",
                    client.url
                ))
            });
        }
        let progress = client.ask("state", None)?["run"].take();
        if !run.is_null() && progress["id"] == run {
            if run != shown.0 {
                bar = progress::bar(progress["shots"].as_u64(), &format!("shots of run {run}"));
                shown.0 = run;
            }
            bar.set_position(progress["shots_done"].as_u64().unwrap_or_default());
        }
        bar.set_message(if job["state"] == "suspended" {
            "; another job has the unit"
        } else {
            ""
        });
        shown.1 = is_paused;
        std::thread::sleep(POLL_INTERVAL);
    }
}

impl Options {
    /// Queues a job, follows it, and reports on each of its runs. A chain's runs go to numbered folders within `out`.
    pub fn play(
        &self,
        job: JobRequest,
        is_chain: bool,
        out: Option<&Path>,
        password: String,
    ) -> Result<Report, Failure> {
        let job = job.scheduled(
            self.priority.map(Value::from).as_ref(),
            self.every.as_deref().map(Value::from).as_ref(),
        )?;
        if let Some((out, Err(cause))) = out.map(|out| (out, ResultFolder::check_free(out))) {
            let error =
                Diagnostic::error(format!("cannot write results to {}: {cause}", out.display()));
            return Err(error.help("give `--out` a new folder").into());
        }
        let body = json!({ "chain": job.chain, "priority": job.priority, "every": job.every_s, "title": job.title });
        if body.to_string().len() > MOST_BYTES {
            let error = Diagnostic::error(
                "the sequence and its files have more than 1 MiB, which a server does not take",
            );
            return Err(error.help("put the large files in the server's folder of sequences, and queue it from the console").into());
        }
        let client = Client::new(self.server.as_deref().unwrap_or_default(), password);
        interrupt::catch()?;
        let queued = client.ask("queue", Some(&body))?;
        let id = &queued["id"];
        if self.detach {
            let paused = if queued["paused"] == true { ", which is paused" } else { "" };
            return Ok(Report {
                text: format!("job {id} is in the queue at {}{paused}\n", client.url),
                json: queued,
            });
        }
        tell(format_args!("job {id} is in the queue at {}; Ctrl-C cancels it", client.url));
        let mut ended = follow(&client, id)?;
        let mut reports = vec![];
        for run in ended["runs"].as_array().into_iter().flatten().take(job.chain.len()) {
            let mut whole = client.ask(&format!("runs/{run}"), None)?;
            let warnings = whole["result"]["warnings"].as_array().into_iter().flatten();
            warnings
                .filter_map(|own| own["text"].as_str())
                .for_each(|text| tell(format_args!("{text}\n")));
            let (mut text, mut json) =
                (whole["report"].as_str().unwrap_or_default().to_owned(), whole["result"].take());
            if let Some(out) = out {
                let name = Path::new(whole["folder"].as_str().unwrap_or_default()).file_name();
                let folder =
                    if is_chain { out.join(name.unwrap_or_default()) } else { out.to_owned() };
                download(&client, run, &folder)?;
                text += &format!("they are copied to {}\n", folder.display());
            }
            json["id"] = run.clone();
            reports.push(Report { text, json });
        }
        let mut report =
            if is_chain { Report::of_runs(reports) } else { reports.pop().unwrap_or_default() };
        if job.every_s.is_some() && ended["state"] != "stopped" {
            report.text += &format!(
                "\njob {id} repeats; end that with `pulser queue cancel {id} --server {}`\n",
                client.url
            );
        }
        let report = report.with_flags();
        match serde_json::from_value::<Diagnostic>(ended["error"].take()) {
            Ok(error) => Err(Failure::after(error, Some(report))),
            Err(_) if ended["rounds"] == 0 => {
                Err(Failure::run(format!("job {id} was cancelled before it played"), None))
            }
            Err(_) => Ok(report),
        }
    }
}
