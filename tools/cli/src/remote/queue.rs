//! `pulser queue`.

use super::client::{self, Client};
use crate::failure::Failure;
use crate::{Report, login};
use pulser_engine::words::{columns, digits};
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    #[command(subcommand)]
    action: Option<Action>,
    /// The console of the `pulser serve` that has the queue
    #[arg(long, value_name = "URL", global = true, value_parser = client::address, default_value = "http://127.0.0.1:7680")]
    server: String,
    /// A file whose first line is the LabRAD password [default: $LABRADPASSWORD, else none]
    #[arg(long, value_name = "FILE", global = true)]
    password_file: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Take a job out of the queue, and end it if it plays
    #[command(after_help = "Example: pulser queue cancel 12")]
    Cancel {
        /// The job's number
        id: u64,
    },
    /// Let the job that plays finish its point, and none begin another
    #[command(after_help = "Example: pulser queue pause")]
    Pause,
    /// Let the jobs play again
    #[command(after_help = "Example: pulser queue resume")]
    Resume,
}

fn row(job: &Value) -> Vec<String> {
    let text = |key: &str| job[key].as_str().unwrap_or_default().to_owned();
    let step = job["step"].as_u64().filter(|_| job["steps"] != 1);
    let every = job["every_s"].as_f64().map(|seconds| match seconds >= 120.0 {
        true => format!("{} min", digits(seconds / 60.0, 6)),
        false => format!("{} s", digits(seconds, 6)),
    });
    let remarks = [
        step.map(|step| format!("at {} of {}", step + 1, job["steps"])),
        job["due"].as_str().map(|due| format!("due at {due:.19}Z")),
        job["error"]["message"].as_str().map(|cause| format!("its last round failed: {cause}")),
    ];
    let remarks = Vec::from_iter(remarks.into_iter().flatten()).join("; ");
    vec![
        job["id"].to_string(),
        text("title"),
        text("state"),
        job["priority"].to_string(),
        every.unwrap_or_default(),
        remarks,
    ]
}

pub fn run(Options { action, server, password_file }: &Options) -> Result<Report, Failure> {
    let client = Client::new(server, login::password(password_file.as_deref())?);
    let order = action.as_ref().map(|action| match action {
        Action::Cancel { id } => format!("queue/{id}/cancel"),
        Action::Pause => "queue/pause".into(),
        Action::Resume => "queue/resume".into(),
    });
    order.map(|route| client.ask(&route, Some(&json!({})))).transpose()?;
    let json = client.ask("queue", None)?;
    let mut text = match json["jobs"].as_array().filter(|jobs| !jobs.is_empty()) {
        Some(jobs) => {
            columns(&["job", "title", "state", "priority", "every", ""], jobs.iter().map(row))
        }
        None => "the queue is empty\n".into(),
    };
    if let Some(cause) = json["pause_cause"].as_str() {
        let cause = pulser_engine::words::printable(cause);
        text +=
            &format!("\nthe queue is paused, since {cause}; `pulser queue resume` lets it play\n");
    } else if json["waits_for_script"] == true {
        text += "\na LabRAD script has the unit\n";
    }
    Ok(Report { text, json })
}
