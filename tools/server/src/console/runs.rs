//! The routes that start, follow and stop a run outside the queue. It leaves a folder as `pulser run` does.

use super::live::Run;
use super::refusal::{Answer, Body, Refusal, described, run_blocking};
use super::{Console, Shared};
use crate::locked;
use axum::Json;
use axum::http::StatusCode;
use pulser_engine::{Destination, RunRequest};
use pulser_host::{Cancellation, DeviceError};
use serde_json::{Value, json};
use std::sync::Arc;
use std::time::Duration;

impl Console {
    pub(super) fn last_run(&self) -> Result<Arc<Run>, Refusal> {
        let latest = locked(&self.runs).latest();
        latest.ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "the console has started no run"))
    }

    fn direct_run(&self) -> Option<Arc<Run>> {
        locked(&self.runs).all().find(|run| run.is_direct && run.is_going()).cloned()
    }

    /// Waits until the runs that are now playing have closed their files. They must have been stopped.
    pub fn files_closed(&self) -> impl Future<Output = ()> + use<> {
        let (run, queue) = (self.direct_run(), self.queue.clone());
        async move {
            while run.as_ref().is_some_and(|run| run.is_going()) || queue.is_halting() {
                tokio::time::sleep(Duration::from_millis(2)).await;
            }
        }
    }

    async fn begin(self: Arc<Self>, request: RunRequest, cancel: Cancellation) -> Answer {
        let _turn = self.starting.lock().await;
        if self.direct_run().is_some() {
            return Err(DeviceError::Busy.into());
        }
        let (console, stop) = (self.clone(), cancel.clone());
        let compiled = run_blocking(move || {
            let mut plan = cancel.scope(|| console.plan_of(&request))?;
            plan.out = Some(Destination::NumberedIn(console.history.folder().to_owned()));
            plan.cancel = cancel;
            Ok(console.engine.compile(plan, drop)?)
        })
        .await?;
        self.end_chop().await;
        let (engine, console) = (self.engine.clone(), self.clone());
        let begun = run_blocking(move || Ok(engine.begin(compiled)?)).await?;
        let run = self.announce(&begun, true);
        let answer = run.progress();
        tokio::task::spawn_blocking(move || drop(console.follow_live(&run, begun, &stop)));
        Ok(Json(answer))
    }
}

pub async fn start(console: Shared, body: Body<RunRequest>) -> Answer {
    let cancel = console.engine.until_stop();
    // A client that hangs up must not leave the unit reserved.
    tokio::spawn(console.0.begin(body?.0, cancel)).await.map_err(Refusal::failed)?
}

pub async fn show(console: Shared) -> Answer {
    Ok(Json(console.last_run()?.whole()))
}

pub async fn stop(console: Shared, body: Body<Value>) -> Answer {
    drop(body?);
    console.queue.stop();
    let files_closed = console.files_closed();
    let left_on = console.engine.stop().await?;
    files_closed.await;
    Ok(Json(json!({ "warnings": Value::from_iter(left_on.iter().map(described)) })))
}
