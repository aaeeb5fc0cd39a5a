//! The routes of the queue, and what the queue needs of the console.

use super::refusal::{Answer, Body, PathOf, Refusal, described, run_blocking};
use super::{Console, Shared};
use axum::Json;
use axum::http::StatusCode;
use pulser_engine::queue::{Front, JobRequest, JobView};
use pulser_engine::{Error, Plan, RunRecord, RunRequest, STACK_BYTES, session};
use pulser_host::Diagnostic;
use serde_json::{Map, Value, json};
use std::sync::Arc;
use std::thread::JoinHandle;

impl Front for Console {
    fn plan(&self, request: &RunRequest) -> Result<Plan, Error> {
        Ok(self.plan_of(request).map_err(|refusal| refusal.1)?)
    }

    fn chain(&self, name: &str) -> Result<JobRequest, Error> {
        Ok(self.chain_in(name).map_err(|refusal| refusal.1)?)
    }

    fn make_room(&self) {
        self.begin_to_end_chop();
    }

    fn follow(&self, run: session::Run) -> RunRecord {
        let cancel = run.compiled().plan().cancel.clone();
        self.follow_live(&self.announce(&run, false), run, &cancel)
    }

    fn log(&self, notice: &Diagnostic) {
        self.pulser.log(&notice.to_string());
    }
}

impl Console {
    /// Plays the queue's jobs on a thread of its own, which ends after [`close_queue`](Self::close_queue).
    pub fn serve_queue(self: Arc<Self>) -> std::io::Result<JoinHandle<()>> {
        let thread = std::thread::Builder::new().name("queue".into()).stack_size(STACK_BYTES);
        thread.spawn(move || self.queue.serve(&*self))
    }

    pub fn close_queue(&self) {
        self.queue.close();
    }
}

fn job_json(job: &JobView) -> Value {
    let mut json = json!(job);
    if let Some(error) = &job.error {
        json["error"] = described(error.diagnostic());
        json["error"]["kind"] = json!(error.kind());
    }
    json
}

fn no_job(id: &str) -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, format!("the queue has no job {id:.40}"))
}

pub async fn list(console: Shared) -> Answer {
    let view = console.queue.view();
    let mut json = json!(view);
    for (key, jobs) in [("jobs", &view.jobs), ("finished", &view.finished)] {
        json[key] = jobs.iter().map(job_json).collect();
    }
    Ok(Json(json))
}

pub async fn add(console: Shared, body: Body<Map<String, Value>>) -> Answer {
    let (keys, console) = (body?.0, console.0);
    run_blocking(move || {
        let job = JobRequest::from_json(keys, |name| console.chain_in(name))?;
        let mut json = job_json(&console.queue.add(job, &*console)?);
        json["paused"] = console.queue.is_paused().into();
        Ok(Json(json))
    })
    .await
}

pub async fn show(console: Shared, id: PathOf) -> Answer {
    let id = id?.0;
    let job = id.parse().ok().and_then(|number| console.queue.job(number));
    let mut json = job_json(&job.ok_or_else(|| no_job(&id))?);
    json["paused"] = console.queue.is_paused().into();
    Ok(Json(json))
}

pub async fn remove(console: Shared, id: PathOf) -> Answer {
    let (id, queue) = (id?.0, console.queue.clone());
    let number = id.parse().map_err(|_| no_job(&id))?;
    run_blocking(move || queue.cancel(number)?.ok_or_else(|| no_job(&id))).await?;
    while console.queue.is_halting() {
        tokio::time::sleep(std::time::Duration::from_millis(2)).await;
    }
    Ok(Json(json!({})))
}

pub async fn cancel(console: Shared, id: PathOf, body: Body<Value>) -> Answer {
    drop(body?);
    remove(console, id).await
}

pub async fn pause(console: Shared, body: Body<Value>) -> Answer {
    drop(body?);
    console.queue.pause();
    list(console).await
}

pub async fn resume(console: Shared, body: Body<Value>) -> Answer {
    drop(body?);
    console.queue.resume();
    list(console).await
}
