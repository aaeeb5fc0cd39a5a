//! `pulser runs`.

use crate::Report;
use crate::failure::Failure;
use pulser_engine::words::{columns, plural};
use pulser_engine::{History, ListedRun, StateFolder};
use pulser_host::Diagnostic;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// The folder of results [default: a server's, in the state folder]
    #[arg(value_name = "DIR")]
    results: Option<PathBuf>,
    /// List only the runs with these words in their number, time, sequence or parameters
    #[arg(long, value_name = "WORDS", default_value = "", hide_default_value = true)]
    find: String,
    /// List only the newest runs [default: 20, or with --json all]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// The state folder [default: ~/.local/state/pulser]
    #[arg(long, value_name = "DIR", conflicts_with = "results")]
    state: Option<PathBuf>,
}

fn row(run: &ListedRun) -> Vec<String> {
    let own = &run.listing;
    let scanned = own.scan.iter().map(|name| format!("{name} scanned"));
    let set = own.overrides.iter().map(|(name, value)| format!("{name} = {value:.30}"));
    let unfinished = own.error.as_deref().unwrap_or("still going, or killed");
    vec![
        run.id.to_string(),
        format!("{:.19}Z", own.started),
        own.sequence.clone(),
        own.shots_done.to_string(),
        Vec::from_iter(scanned.chain(set)).join(", "),
        if own.complete { String::new() } else { unfinished.to_owned() },
    ]
}

pub fn run(options: &Options, json: bool) -> Result<Report, Failure> {
    let folder = match &options.results {
        Some(folder) if !folder.is_dir() => {
            return Err(Diagnostic::error(format!("{} is no folder", folder.display())).into());
        }
        Some(folder) => folder.clone(),
        None => StateFolder::open(options.state.as_deref())?.results(),
    };
    let mut all = History::new(&folder).list()?;
    all.retain(|run| run.matches(&options.find));
    let limit = options.limit.unwrap_or(if json { usize::MAX } else { 20 });
    let shown = Vec::from_iter(all.iter().take(limit).map(|run| &**run));
    let table = columns(
        &["run", "started", "sequence", "shots", "parameters", ""],
        shown.iter().map(|run| row(run)),
    );
    let total =
        format!("{} of {} in {}\n", shown.len(), plural(all.len() as u64, "run"), folder.display());
    let text = if shown.is_empty() { total } else { format!("{table}\n{total}") };
    Ok(Report { text, json: json!({ "runs": shown, "total": all.len() }) })
}
