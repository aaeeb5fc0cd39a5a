//! The routes that list and read sequences, and how a request names one.

use super::refusal::{Answer, QueryOf, Refusal, run_blocking};
use super::{Console, MOST_BYTES, Shared};
use axum::Json;
use axum::http::StatusCode;
use pulser_engine::Plan;
use pulser_host::stats::Model;
use pulser_host::{Diagnostic, Sequence};
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::{Component, Path};

/// The most folders within folders that are listed.
const DEEPEST: usize = 4;
/// The most entries that are looked at.
const MOST_ENTRIES: usize = 10_000;

#[derive(Deserialize)]
pub struct Named {
    name: String,
}

/// A sequence as a request gives it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SequenceRequest {
    pub name: Option<String>,
    pub text: Option<String>,
    #[serde(default)]
    pub parameters: BTreeMap<String, Value>,
    /// The scans, which like all that follows matter only to a run.
    #[serde(default)]
    pub scan: Vec<String>,
    pub shots: Option<Value>,
    #[serde(default)]
    pub trace: bool,
    /// How a scan is analysed, with the keys that `run.json` has.
    pub analysis: Option<serde_json::Map<String, Value>>,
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

fn names(folder: &Path) -> Vec<String> {
    let (mut names, mut to_do, mut budget) = (vec![], vec![String::new()], 0..MOST_ENTRIES);
    while let Some(prefix) = to_do.pop() {
        for (entry, _) in
            std::fs::read_dir(folder.join(&prefix)).into_iter().flatten().flatten().zip(&mut budget)
        {
            let Some(name) =
                entry.file_name().into_string().ok().filter(|name| !name.starts_with('.'))
            else {
                continue;
            };
            let path = entry.path();
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                let is_result = path.join("run.json").exists();
                to_do.extend(
                    (!is_result && prefix.matches('/').count() < DEEPEST)
                        .then(|| format!("{prefix}{name}/")),
                );
            } else if is_sequence(&path) && lies_in(folder, &path) {
                names.push(prefix.clone() + &name);
            }
        }
    }
    names.sort_by_key(|name| (name.contains('/'), name.to_lowercase()));
    names
}

fn check_name(name: &str) -> Result<(), Diagnostic> {
    match name.len() <= 1024
        && is_sequence(name.as_ref())
        && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
    {
        true => Ok(()),
        false => Err(Diagnostic::error(
            "a sequence's name is a path within the folder of sequences, and ends in .seq or .json",
        )),
    }
}

/// A parameter's value as the language writes it.
pub fn parameter_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(parameter_text).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

impl Console {
    fn text_of(&self, name: &str) -> Result<String, Refusal> {
        check_name(name)?;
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

    /// The plan of one shot of a request's sequence, with its parameters.
    pub(super) fn plan(&self, request: &SequenceRequest) -> Result<Plan, Refusal> {
        let name = request.name.as_deref().unwrap_or("untitled.seq");
        check_name(name)?;
        let text =
            request.text.clone().map_or_else(|| self.text_of(name), Ok)?.replace("\r\n", "\n");
        let sequence = Sequence::new(name, text.trim_start_matches('\u{feff}'));
        let parameter = |(name, value): (&String, &Value)| {
            let value = parameter_text(value).parse();
            Ok((
                name.clone(),
                value.map_err(|error: Diagnostic| {
                    error.note(format!("in the parameter `{name:.100}`"))
                })?,
            ))
        };
        let mut plan = Plan::new(
            self.sequences.iter().fold(sequence, |sequence, folder| sequence.within(folder)),
        );
        plan.overrides =
            request.parameters.iter().map(parameter).collect::<Result<_, Diagnostic>>()?;
        Ok(plan)
    }
}

pub async fn list(console: Shared) -> Answer {
    let folder = console.sequences.clone();
    let models = Vec::from_iter(Model::NAMED.iter().map(|(name, _)| name));
    run_blocking(move || Ok(Json(json!({ "has_folder": folder.is_some(), "names": folder.as_deref().map_or(vec![], names), "models": models })))).await
}

pub async fn read(console: Shared, named: QueryOf<Named>) -> Answer {
    let name = named?.0.name;
    run_blocking(move || Ok(Json(json!({ "text": console.text_of(&name)?, "name": name })))).await
}
