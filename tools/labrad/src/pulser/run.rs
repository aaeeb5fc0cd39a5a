//! Run Sequence, which plays text to its end and returns its photons, and the settings that tell more of that run.

use super::Pulser;
use crate::service::Call;
use crate::{Data, Error, run_blocking};
use pulser_engine::{ErrorKind, Event, Handle, Plan, RunRecord};
use pulser_host::station::MOST_WAITING;
use pulser_host::{Cancellation, Count, Diagnostic, Shots, Tag, Wait};
use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// All that a run has given.
#[derive(Default)]
struct RunData {
    count_names: Vec<String>,
    counts: Vec<Count>,
    tags: Vec<Tag>,
    waits: Vec<Wait>,
    /// The warnings and news, which begin with the compiler's.
    notices: Vec<Diagnostic>,
}

impl RunData {
    fn is_too_much(&self) -> bool {
        self.counts.len().max(self.tags.len()).max(self.waits.len()) > MOST_WAITING
    }

    /// Runs a plan of one point. It ends early once one reply could not hold what was found.
    /// A stop that comes before the run has begun leaves no record.
    fn by_running(engine: &Handle, mut plan: Plan) -> Result<(Self, Option<RunRecord>), Error> {
        let is_too_much = Arc::new(AtomicBool::new(false));
        plan.cancel = plan.cancel.or(&Cancellation::on_flag(is_too_much.clone()));
        let run = match engine.compile(plan, drop).and_then(|compiled| engine.begin(compiled)) {
            Err(error) if error.kind() == ErrorKind::Stopped => return Ok((Self::default(), None)),
            begun => begun?,
        };
        let mut data = Self {
            count_names: run.compiled().first().program.count_names().to_vec(),
            ..Self::default()
        };
        let record = run.follow(|event| match event {
            Event::Notice(notice, _) => data.notices.push(notice.clone()),
            Event::Batch { batch, .. } => {
                data.counts.extend(&batch.counts);
                data.tags.extend(&batch.tags);
                data.waits.extend(&batch.waits);
                is_too_much.store(data.is_too_much(), Ordering::Relaxed);
            }
            _ => {}
        });
        Ok((data, Some(record)))
    }

    fn failure(&self, record: Option<&RunRecord>) -> Option<String> {
        const STOPPED: &str = "it was stopped";
        let Some(record) = record else { return Some(STOPPED.into()) };
        match &record.error {
            _ if self.is_too_much() => Some(format!(
                "one call returns at most {MOST_WAITING} counts, and as many tags and waits; ask for fewer shots at a time"
            )),
            Some(error) if error.kind() == ErrorKind::Stopped => Some(STOPPED.into()),
            Some(error) => Some(error.diagnostic().one_line()),
            None => (record.records_lost > 0).then(|| format!(
                "{} time tags were lost, because photons came faster than USB could fetch them; the counts are right",
                record.records_lost
            )),
        }
    }

    /// The counts and tags of the first so many shots, as the reply has them.
    fn photons(&self, shots: u64) -> Data {
        let mut counts: Vec<(String, (Vec<u32>, _))> =
            self.count_names.iter().map(|name| (name.clone(), (vec![], vec![]))).collect();
        for count in self.counts.iter().filter(|count| count.shot < shots) {
            counts[count.name]
                .1
                .extend([(count.shot as u32, count.photons.try_into().unwrap_or(u32::MAX))]);
        }
        let tags = self.tags.iter().filter(|tag| tag.shot < shots);
        let tags: (Vec<u32>, Vec<f64>) =
            tags.map(|tag| (tag.shot as u32, tag.time.as_seconds())).unzip();
        (counts, tags).into()
    }
}

impl Pulser {
    pub(super) async fn run_sequence(&self, call: Call) -> Result<Data, Error> {
        self.in_context(&call, |state| (state.partial, state.waits) = (None, vec![]));
        let items = call.data.items()?;
        // Were `w` the only form, pylabrad would hold `?` to the type of the first call's parameters.
        let whole = |shots: &Data| {
            shots.get().or_else(|_| shots.get().map(|shots: i32| shots.max(0) as u32))
        };
        let shots = NonZeroU32::new(items.get(1).map_or(Ok(1), whole)?);
        let shots = shots.ok_or_else(|| Error::new("error: a run needs at least one shot"))?;
        let (sequence, overrides) = self.read_text(&items[0], items.get(2))?;
        let mut plan = Plan::new(sequence);
        (plan.overrides, plan.shots) = (overrides, Shots::Exactly(shots));
        (plan.cancel, plan.out) = (self.until_stop_or_ctrl_c(&call), self.destination(&call));
        let (_turn, engine) = (self.turn(&call).await?, self.engine.clone());

        let (mut data, record) = run_blocking(move || RunData::by_running(&engine, plan)).await?;
        let (failure, done) =
            (data.failure(record.as_ref()), record.as_ref().map_or(0, |record| record.shots_done));
        data.notices
            .iter()
            .filter(|notice| !notice.is_warning())
            .for_each(|news| self.log(&news.to_string()));
        record.iter().for_each(|record| self.keep_warnings(&call, &record.warnings));
        let photons = data.photons(done);
        data.waits.retain(|wait| wait.shot < done);
        self.in_context(&call, |state| {
            (state.waits, state.folder) = (data.waits, record.and_then(|own| own.out))
        });
        let Some(cause) = failure else { return Ok(photons) };
        self.in_context(&call, |state| state.partial = Some(photons));
        Err(Error::new(format!(
            "error: the run failed: {cause}; Get Partial Result has the {done} of {shots} shots that were finished"
        )))
    }

    pub(super) async fn get_partial_result(&self, call: Call) -> Result<Data, Error> {
        self.in_context(&call, |state| state.partial.clone()).ok_or_else(|| {
            Error::new("error: this context's last Run Sequence left no partial result")
        })
    }

    pub(super) async fn get_waits(&self, call: Call) -> Result<Data, Error> {
        let columns = |wait: &Wait| (wait.shot as u32, wait.waited.as_seconds(), wait.timed_out);
        let waits: (Vec<u32>, Vec<f64>, Vec<bool>) =
            self.in_context(&call, |state| state.waits.iter().map(columns).collect());
        Ok(waits.into())
    }
}
