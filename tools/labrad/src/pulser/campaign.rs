//! How scripts share the unit with the queue, have their runs recorded, and reach the stored values.

use super::language::value_text;
use super::{LOCKED, Pulser};
use crate::service::Call;
use crate::{Data, Error, run_blocking};
use pulser_engine::Destination;
use pulser_engine::queue::{Front, JobRequest, Queue, ScriptCall};
use pulser_host::{Diagnostic, StoredValue, StoredValues};
use std::path::PathBuf;
use std::sync::{Arc, Weak};
use std::time::Duration;

/// How often a call that waits for its turn asks for it.
const RECHECK_INTERVAL: Duration = Duration::from_millis(2);

/// A queue that scripts share the unit with.
pub(super) struct SharedQueue(pub Arc<Queue>, Weak<dyn Front>);

/// Where scripts' runs are recorded.
pub(super) struct Recording {
    results: PathBuf,
    by_default: bool,
}

impl Pulser {
    /// Makes scripts take turns with the jobs of this queue.
    pub fn share_with(&self, queue: Arc<Queue>, front: Weak<dyn Front>) {
        self.queue.get_or_init(|| SharedQueue(queue, front));
    }

    /// Lets scripts have their runs recorded in this folder of results. With `by_default` they need not ask.
    pub fn record_in(&self, results: PathBuf, by_default: bool) {
        self.recording.get_or_init(|| Recording { results, by_default });
    }

    pub(super) fn queue(&self) -> Option<&Arc<Queue>> {
        self.queue.get().map(|shared| &shared.0)
    }

    /// Waits until no job has the unit, and keeps jobs from it for as long as the answer lives.
    pub(super) async fn turn(&self, call: &Call) -> Result<Option<ScriptCall>, Error> {
        let (script, cancel) = (call.context, self.until_stop_or_ctrl_c(call));
        let Some(mut call) = self.queue().map(|queue| queue.script_call(script)) else {
            return Ok(None);
        };
        while !call.try_turn() {
            if cancel.is_requested() {
                return Err(pulser_engine::Error::from(Diagnostic::stopped()).into());
            }
            tokio::time::sleep(RECHECK_INTERVAL).await;
        }
        Ok(Some(call))
    }

    /// Makes a change by hand. It takes a turn only if a job has locked what it changes.
    pub(super) async fn beside_jobs<F: Future<Output = Result<(), Error>>>(
        &self,
        call: &Call,
        change: impl Fn() -> F,
    ) -> Result<(), Error> {
        match change().await {
            Err(error) if error.code == LOCKED && self.queue().is_some() => {
                let _turn = self.turn(call).await?;
                change().await
            }
            outcome => outcome,
        }
    }

    /// Where this context's next run goes, if it is recorded.
    pub(super) fn destination(&self, call: &Call) -> Option<Destination> {
        let asked = self.in_context(call, |state| {
            state.folder = None;
            state.records
        });
        let recording = self.recording.get().filter(|own| asked.unwrap_or(own.by_default))?;
        Some(Destination::NumberedIn(recording.results.clone()))
    }

    pub(super) async fn record_runs(&self, call: Call) -> Result<bool, Error> {
        let no_folder = || Error::new("error: this server has no folder of results");
        let (recording, wanted) =
            (self.recording.get().ok_or_else(no_folder)?, call.data.get().ok());
        Ok(self.in_context(&call, |state| {
            state.records = wanted.or(state.records);
            state.records.unwrap_or(recording.by_default)
        }))
    }

    pub(super) async fn get_result_folder(&self, call: Call) -> Result<String, Error> {
        let folder = self.in_context(&call, |state| state.folder.clone());
        let none = || {
            Error::new("error: this context's last run was not recorded; call Record Runs first")
        };
        folder.map(|folder| folder.display().to_string()).ok_or_else(none)
    }

    pub(super) async fn stored_value(&self, call: Call) -> Result<Data, Error> {
        let file = self
            .unit
            .values()
            .cloned()
            .ok_or_else(|| Error::new("error: the unit has no stored values"))?;
        let (name, new) = match call.data.get::<String>() {
            Ok(name) => (name, None),
            Err(_) => {
                let items = call.data.items()?;
                let text = value_text(&items[1])?
                    .ok_or_else(|| Error::new("error: give a number with its unit"))?;
                (items[0].get()?, Some(StoredValue::new(text.parse()?)))
            }
        };
        let value = run_blocking(move || {
            if let Some(new) = new {
                let stored = file.store(&mut StoredValues::from([(name.clone(), new)]));
                stored.map_err(|cause| pulser_engine::Error::unwritable(file.path(), &cause))??;
            }
            Ok(StoredValue::look_up(&file.read()?, &name, None)?.value)
        })
        .await?;
        let numbers = value.items().map(|items| Vec::from_iter(items.iter().map(|item| item.si())));
        Ok(numbers.map_or_else(|| Data::from(value.si()), Data::from).with_unit(&value.si_unit()))
    }

    fn queue_with_front(&self) -> Result<(Arc<Queue>, Arc<dyn Front>), Error> {
        let shared = self.queue.get().and_then(|own| Some((own.0.clone(), own.1.upgrade()?)));
        shared.ok_or_else(|| Error::new("error: this server has no console, and so no queue"))
    }

    pub(super) async fn queue_job(&self, call: Call) -> Result<u32, Error> {
        const LONGEST: usize = 1 << 20;
        let ((queue, front), text) = (self.queue_with_front()?, call.data.get::<String>()?);
        if text.len() > LONGEST {
            return Err(Error::new("error: a job may have at most 1 MiB"));
        }
        run_blocking(move || {
            let wrong = |cause| Error::new(format!("error: a job is a JSON object: {cause}"));
            let job = JobRequest::from_json(serde_json::from_str(&text).map_err(wrong)?, |name| {
                front.chain(name)
            })?;
            Ok(queue.add(job, &*front)?.id as u32)
        })
        .await
    }

    pub(super) async fn get_queue(&self, _: Call) -> Result<String, Error> {
        Ok(serde_json::json!(self.queue_with_front()?.0.view()).to_string())
    }
}
