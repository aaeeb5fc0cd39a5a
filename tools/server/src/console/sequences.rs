//! The routes that list and read sequences, and how a request names one.

use super::refusal::{Answer, QueryOf, Refusal, run_blocking};
use super::{Console, MOST_BYTES, Shared};
use axum::Json;
use axum::http::StatusCode;
use pulser_engine::queue::JobRequest;
use pulser_engine::{Plan, Rerun, RunRequest, TraceSource};
use pulser_host::stats::Model;
use pulser_host::{Diagnostic, Sequence, Unit};
use serde::Deserialize;
use serde_json::json;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Component, Path};

/// The most folders within folders that are listed.
const DEEPEST: usize = 4;
/// The most entries that are looked at.
const MOST_ENTRIES: usize = 10_000;

#[derive(Deserialize)]
pub struct Named {
    name: String,
}

fn is_sequence(path: &Path) -> bool {
    path.extension().is_some_and(|ending| {
        ending.eq_ignore_ascii_case("seq") || ending.eq_ignore_ascii_case("json")
    })
}

/// Whether a file lies in a folder, once links are followed.
fn lies_in(folder: &Path, path: &Path) -> bool {
    path.canonicalize().is_ok_and(|path| {
        path.is_file() && folder.canonicalize().is_ok_and(|folder| path.starts_with(folder))
    })
}

/// What the folder of sequences holds.
#[derive(Default)]
struct Contents {
    sequences: Vec<String>,
    chains: Vec<String>,
    /// The sum of a hash of each file's name, size and time, which so changes with any of them.
    stamp: u64,
}

impl Contents {
    fn add_to_stamp(&mut self, path: &Path) {
        let about = path.metadata().ok().map(|own| (own.len(), own.modified().ok()));
        self.stamp = self
            .stamp
            .wrapping_add(BuildHasherDefault::<DefaultHasher>::new().hash_one((path, about)));
    }

    fn read(folder: &Path, results: &Path) -> Self {
        let results = results.canonicalize().ok();
        let (mut all, mut to_do, mut budget) =
            (Self::default(), vec![String::new()], 0..MOST_ENTRIES);
        while let Some(prefix) = to_do.pop() {
            for (entry, _) in std::fs::read_dir(folder.join(&prefix))
                .into_iter()
                .flatten()
                .flatten()
                .zip(&mut budget)
            {
                let Some(name) =
                    entry.file_name().into_string().ok().filter(|name| !name.starts_with('.'))
                else {
                    continue;
                };
                let path = entry.path();
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    let is_result =
                        path.join("run.json").exists() || path.canonicalize().ok() == results;
                    to_do.extend(
                        (!is_result && prefix.matches('/').count() < DEEPEST)
                            .then(|| format!("{prefix}{name}/")),
                    );
                    continue;
                }
                all.add_to_stamp(&path);
                let list = if is_chain(&name) { &mut all.chains } else { &mut all.sequences };
                if (is_sequence(&path) || is_chain(&name)) && lies_in(folder, &path) {
                    list.push(prefix.clone() + &name);
                }
            }
        }
        for names in [&mut all.sequences, &mut all.chains] {
            names.sort_by_key(|name| (name.contains('/'), name.to_lowercase()));
        }
        all
    }
}

fn is_chain(name: &str) -> bool {
    name.to_lowercase().ends_with(".chain.toml")
}

fn is_plain(name: &str) -> bool {
    name.len() <= 1024
        && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

fn check_name(name: &str) -> Result<(), Diagnostic> {
    match is_plain(name) && is_sequence(name.as_ref()) {
        true => Ok(()),
        false => Err(Diagnostic::error(
            "a sequence's name is a path within the folder of sequences, and ends in .seq or .json",
        )),
    }
}

impl Console {
    fn text_of(&self, name: &str) -> Result<String, Refusal> {
        check_name(name)?;
        self.file_text(name)
    }

    fn file_text(&self, name: &str) -> Result<String, Refusal> {
        let path = self
            .sequences
            .as_ref()
            .map(|folder| (folder, folder.join(name)))
            .filter(|(folder, path)| lies_in(folder, path));
        let Some((_, path)) = path else {
            return Err(Refusal::new(
                StatusCode::NOT_FOUND,
                format!("the folder of sequences has no file `{name}`"),
            ));
        };
        if path.metadata().is_ok_and(|about| about.len() > MOST_BYTES as u64) {
            let error =
                Diagnostic::error(format!("`{name}` has more than {} MiB", MOST_BYTES >> 20));
            return Err(error.help("`include` it in a short sequence, or use `pulser run`").into());
        }
        Ok(pulser_host::read_text(&path)?)
    }

    /// The sequence that a request names or brings.
    pub(super) fn sequence(&self, request: &RunRequest) -> Result<Sequence, Refusal> {
        let name = request.name.as_deref().unwrap_or("untitled.seq");
        check_name(name)?;
        let text =
            request.text.clone().map_or_else(|| self.text_of(name), Ok)?.replace("\r\n", "\n");
        let sequence = Sequence::new(name, text.trim_start_matches('\u{feff}'));
        Ok(match &self.sequences {
            _ if !request.files.is_empty() => sequence.with_files(request.files.clone()),
            Some(folder) => sequence.within(folder),
            None => sequence,
        })
    }

    /// The plan of a request's whole run.
    pub(super) fn plan_of(&self, request: &RunRequest) -> Result<Plan, Refusal> {
        let Some(id) = &request.rerun else {
            return Ok(request.plan(self.sequence(request)?, &self.applied_unit()?)?);
        };
        let mut alone = RunRequest::default();
        (alone.rerun, alone.trace) = (Some(id.clone()), request.trace);
        if json!(alone) != json!(request) {
            return Err(Diagnostic::error(
                "a run is played again as it was, so only `trace` goes with `rerun`",
            )
            .into());
        }
        let mut plan = Rerun::read(&self.folder_of(id.to_string().trim_matches('"'))?)?.plan;
        plan.trace = request.trace.then_some(TraceSource::Best);
        Ok(plan)
    }

    /// The unit with the present manual settings.
    pub(super) fn applied_unit(&self) -> Result<Unit, Diagnostic> {
        self.engine.view().controls.applied_to(self.engine.unit())
    }

    /// Reads a chain's file, whose sequences lie beside it.
    pub(super) fn chain_in(&self, name: &str) -> Result<JobRequest, Refusal> {
        if !(is_plain(name) && is_chain(name)) {
            let error =
                "a chain's name is a path within the folder of sequences, and ends in .chain.toml";
            return Err(Diagnostic::error(error).into());
        }
        let mut job = JobRequest::parse_chain(name, &self.file_text(name)?)?;
        let folder = &name[..name.rfind('/').map_or(0, |slash| slash + 1)];
        job.chain
            .iter_mut()
            .flat_map(|run| &mut run.name)
            .for_each(|own| own.insert_str(0, folder));
        Ok(job)
    }
}

pub async fn list(console: Shared) -> Answer {
    run_blocking(move || {
        let mut all = console.sequences.as_deref().map(|folder| Contents::read(folder, console.history.folder())).unwrap_or_default();
        console.engine.unit().values().inspect(|file| all.add_to_stamp(file.path()));
        Ok(Json(json!({
            "has_folder": console.sequences.is_some(), "names": all.sequences, "chains": all.chains,
            "models": Vec::from_iter(Model::NAMED.iter().map(|(name, _)| name)), "stamp": format!("{:016x}", all.stamp),
        })))
    })
    .await
}

pub async fn read(console: Shared, named: QueryOf<Named>) -> Answer {
    let name = named?.0.name;
    run_blocking(move || Ok(Json(json!({ "text": console.text_of(&name)?, "name": name })))).await
}
