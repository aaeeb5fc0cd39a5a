//! The routes of the lab's stored values.

use super::charts::{self, Ranges};
use super::refusal::{Answer, Body, PathOf, Refusal, run_blocking};
use super::{Console, Shared};
use axum::Json;
use axum::http::StatusCode;
use pulser_engine::Error;
use pulser_engine::report::history_chart;
use pulser_host::{StoredValue, StoredValues, ValuesFile};
use serde::Deserialize;
use serde_json::json;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NewValue {
    name: String,
    value: String,
}

impl Console {
    fn values_file(&self) -> Result<&ValuesFile, Refusal> {
        let missing =
            || Refusal::new(StatusCode::NOT_FOUND, "the unit has no file of stored values");
        self.engine.unit().values().ok_or_else(missing)
    }
}

fn all(file: &ValuesFile) -> Answer {
    Ok(Json(json!({ "file": file.path().display().to_string(), "values": file.read()? })))
}

pub async fn list(console: Shared) -> Answer {
    run_blocking(move || all(console.values_file()?)).await
}

pub async fn set(console: Shared, body: Body<NewValue>) -> Answer {
    let NewValue { name, value } = body?.0;
    run_blocking(move || {
        let file = console.values_file()?;
        let stored =
            file.store(&mut StoredValues::from([(name, StoredValue::new(value.parse()?))]));
        stored.map_err(|cause| Error::unwritable(file.path(), &cause))??;
        all(file)
    })
    .await
}

pub async fn history(console: Shared, name: PathOf) -> Answer {
    let name = name?.0;
    run_blocking(move || {
        let history = console.values_file()?.history(&name)?;
        let chart = charts::chart(&history_chart(&name, &history), &Ranges::default());
        Ok(Json(json!({ "name": name, "history": history, "chart": chart })))
    })
    .await
}
