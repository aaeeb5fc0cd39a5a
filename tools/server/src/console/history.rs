//! The routes that list the runs in the folder of results, open one, and analyse it anew.

use super::charts::{self, Ranges};
use super::live::Run;
use super::refusal::{Answer, Body, PathOf, QueryOf, Refusal, run_blocking};
use super::{Console, Shared};
use crate::locked;
use axum::Json;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use pulser_engine::report::{self, Analysis};
use pulser_engine::{ListedRun, Plan, RunRecord, RunRequest, store_fit};
use pulser_host::Diagnostic;
use pulser_host::results::{Listing, StoredRun};
use pulser_host::stats::{Selection, Tags};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Search {
    #[serde(default)]
    find: String,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Asked {
    analysis: Option<Map<String, Value>>,
    #[serde(default)]
    store: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OfTags {
    latest: Option<u64>,
    point: Option<u64>,
    period: Option<String>,
    bin: Option<String>,
}

#[derive(Serialize)]
struct Entry<'a> {
    #[serde(flatten)]
    run: &'a ListedRun,
    going: bool,
}

impl Console {
    pub(super) fn folder_of(&self, id: &str) -> Result<PathBuf, Refusal> {
        let missing = || Refusal::new(StatusCode::NOT_FOUND, format!("there is no run {id:.40}"));
        self.history.find(id).ok_or_else(missing)
    }

    pub(super) fn live(&self, folder: &Path) -> Option<Arc<Run>> {
        locked(&self.runs).all().find(|run| run.folder == folder).cloned()
    }
}

pub async fn list(console: Shared, search: QueryOf<Search>) -> Result<impl IntoResponse, Refusal> {
    #[derive(Serialize)]
    struct List<'a> {
        runs: Vec<Entry<'a>>,
        total: usize,
    }
    let Search { find, offset, limit } = search?.0;
    run_blocking(move || {
        let mut all = console.history.list()?;
        all.retain(|run| run.matches(&find));
        let going = Vec::from_iter(
            locked(&console.runs)
                .all()
                .filter(|run| run.is_going())
                .map(|run| pulser_engine::RunId::of(&run.folder)),
        );
        let page = all.iter().skip(offset).take(limit.unwrap_or(usize::MAX));
        let runs = page.map(|run| Entry { run, going: going.contains(&run.id) }).collect();
        Ok(Json(List { runs, total: all.len() }).into_response())
    })
    .await
}

pub async fn show(console: Shared, id: PathOf) -> Answer {
    let id = id?.0;
    run_blocking(move || {
        let folder = console.folder_of(&id)?;
        if let Some(run) = console.live(&folder) {
            return Ok(Json(run.whole()));
        }
        let (stored, listing) = (StoredRun::read(&folder)?, Listing::read(&folder));
        let (record, started) =
            (RunRecord::read(&folder, &stored)?, listing.map(|own| own.started));
        Ok(Json(
            Run::earlier(&folder, &stored.description, &started.unwrap_or_default(), record)
                .whole(),
        ))
    })
    .await
}

fn with_chart(analysis: &Analysis, ranges: &Ranges) -> Value {
    let mut json = json!(analysis);
    json["chart"] = charts::of_analysis(analysis, ranges);
    json
}

pub async fn analyse(console: Shared, id: PathOf, body: Body<Asked>) -> Answer {
    let (id, Asked { analysis, store }) = (id?.0, body?.0);
    run_blocking(move || {
        let folder = console.folder_of(&id)?;
        let run = StoredRun::read(&folder)?.description;
        let choices = match analysis {
            Some(asked) => RunRequest::choices(asked),
            None => pulser_engine::Choices::restore(&run.analysis),
        }?;
        let analysis = Analysis::read(&folder, &format!("run {id}"), &choices)?;
        let mut json = with_chart(&analysis, &Ranges::of(&run));
        let mut names = Default::default();
        store.iter().try_for_each(|text| Plan::add_store(&mut names, text))?;
        if let Some(file) = console.engine.unit().values().filter(|_| !store.is_empty()) {
            json["new_values"] = json!(store_fit(
                file,
                &names,
                Some(&analysis),
                (Some(&folder), Some(&run.device))
            )?);
        }
        Ok(Json(json))
    })
    .await
}

async fn of_tags(
    console: Shared,
    id: PathOf,
    asked: QueryOf<OfTags>,
    analyse: fn(&Tags, &OfTags) -> Result<Analysis, Diagnostic>,
) -> Answer {
    let (id, asked) = (id?.0, asked?.0);
    run_blocking(move || {
        let mut selection = Selection::default();
        (selection.latest, selection.point) = (asked.latest, asked.point);
        let tags = Tags::open(&console.folder_of(&id)?, &selection)?;
        let analysis = analyse(&tags, &asked)?.with_source(&format!("run {id}"), tags.provenance());
        Ok(Json(with_chart(&analysis, &Ranges::default())))
    })
    .await
}

pub async fn histogram(console: Shared, id: PathOf, asked: QueryOf<OfTags>) -> Answer {
    let analyse = |tags: &Tags, asked: &OfTags| {
        let bin = asked.bin.as_deref().map(str::parse).transpose()?;
        Ok(report::histogram(&tags.histogram(None, None, bin)?, None))
    };
    of_tags(console, id, asked, analyse).await
}

pub async fn fold(console: Shared, id: PathOf, asked: QueryOf<OfTags>) -> Answer {
    let analyse = |tags: &Tags, asked: &OfTags| {
        let none = || Diagnostic::error("a fold needs a `period`, such as 40ns or 25MHz");
        Ok(report::fold(&tags.fold(&asked.period.as_ref().ok_or_else(none)?.parse()?, None)?))
    };
    of_tags(console, id, asked, analyse).await
}
