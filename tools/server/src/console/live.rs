//! The runs that are going or have just ended, whether a route or the queue has started them.

use super::Console;
use super::charts::{self, Ranges};
use super::refusal::{described, own_words};
use crate::locked;
use pulser_engine::{Event, RunId, RunRecord, session};
use pulser_host::Cancellation;
use pulser_host::results::Description;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

/// The least time between two analyses of a run that is going.
const REFRESH: Duration = Duration::from_millis(200);
/// The most counts that get a histogram.
const MOST_NAMES: usize = 8;
/// The runs that are kept once they have ended. Earlier ones are read from their folders.
const MOST_ENDED: usize = 8;

/// The runs, with the one that has played last at the end.
#[derive(Default)]
pub struct Runs(Vec<Arc<Run>>);

#[derive(Default)]
struct Progress {
    shots_done: u64,
    pass: u64,
    is_waiting: bool,
    /// Once the run has ended, whether it is complete, and its error if it had one.
    end: Option<(bool, Option<String>)>,
    analyses: u64,
}

/// A run, as the page sees it.
pub struct Run {
    pub folder: PathBuf,
    /// Whether a route has started it, and not the queue.
    pub is_direct: bool,
    /// What does not change of its progress.
    about: Value,
    /// What it was asked to do.
    settings: Value,
    ranges: Ranges,
    progress: Mutex<Progress>,
    /// The latest analysis, and once the run has ended its report as text.
    shown: Mutex<(Value, Option<String>)>,
}

impl Runs {
    pub fn latest(&self) -> Option<Arc<Run>> {
        self.0.last().cloned()
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Run>> {
        self.0.iter()
    }

    /// Makes a run the latest.
    fn put_last(&mut self, run: &Arc<Run>) {
        if self.0.last().is_some_and(|last| Arc::ptr_eq(last, run)) {
            return;
        }
        let ended = self.0.iter().filter(|own| !own.is_going()).count();
        let mut too_many = 0..ended.saturating_sub(MOST_ENDED);
        self.0
            .retain(|own| !Arc::ptr_eq(own, run) && (own.is_going() || too_many.next().is_none()));
        self.0.push(run.clone());
    }
}

impl Run {
    fn new(folder: &Path, run: &Description, started: Option<&str>, is_direct: bool) -> Self {
        let each =
            run.shots.map(|each| u64::from(each.get()).saturating_mul(run.points.unwrap_or(1)));
        let ends = |texts: &[String]| json!([texts.first(), texts.last()]);
        let scan = run.scan.iter().map(|axis| json!({ "name": axis.name, "ends": ends(&axis.text), "points": axis.text.len() }));
        let texts = run.parameters.iter().map(|(name, value)| (name.clone(), value.text.clone()));
        Self {
            folder: folder.to_owned(),
            is_direct,
            about: json!({
                "id": RunId::of(folder), "sequence": run.sequence_file, "folder": folder.display().to_string(),
                "started": started, "passes": run.passes,
                "shots": each.zip(run.passes.count()).map(|(each, passes)| each.saturating_mul(passes)),
            }),
            settings: json!({
                "parameters": Value::from_iter(texts), "scan": Value::from_iter(scan), "zip": run.zip,
                "shuffle": run.shuffle.is_some(), "shots": run.shots, "analysis": run.analysis,
                "last_count": run.last_count, "store": run.store,
            }),
            ranges: Ranges::of(run),
            progress: Mutex::default(),
            shown: Mutex::new((json!({ "counts": {} }), None)),
        }
    }

    /// A run that has ended, or that another program plays, from what its folder says.
    pub fn earlier(folder: &Path, run: &Description, started: &str, record: RunRecord) -> Self {
        let earlier = Self::new(folder, run, Some(started), false);
        earlier.end(record);
        earlier
    }

    pub fn is_going(&self) -> bool {
        locked(&self.progress).end.is_none()
    }

    pub fn progress(&self) -> Value {
        let (mut json, progress) = (self.about.clone(), locked(&self.progress));
        let (complete, error) = progress.end.clone().unwrap_or_default();
        let changing = [
            ("going", json!(progress.end.is_none())),
            ("complete", json!(complete)),
            ("error", json!(error)),
            ("shots_done", json!(progress.shots_done)),
            ("pass", json!(progress.pass)),
            ("waiting", json!(progress.is_waiting && progress.end.is_none())),
            ("analyses", json!(progress.analyses)),
        ];
        changing.into_iter().for_each(|(key, value)| json[key] = value);
        json
    }

    /// The progress with the result so far.
    pub fn whole(&self) -> Value {
        // A run that has ended has shown its last analysis.
        let mut json = self.progress();
        let (result, report) = locked(&self.shown).clone();
        (json["settings"], json["result"], json["report"]) =
            (self.settings.clone(), result, json!(report));
        json
    }

    fn show(&self, record: &mut RunRecord, report: Option<String>) {
        record.counts.iter_mut().skip(MOST_NAMES).for_each(|(_, count)| count.histogram = None);
        let mut json = json!(record);
        json["warnings"] = record.warnings.iter().map(described).collect();
        json["mean_wait_s"] = json!(record.mean_wait.map(|time| time.as_seconds()));
        record
            .scan
            .iter()
            .for_each(|analysis| json["chart"] = charts::of_analysis(analysis, &self.ranges));
        *locked(&self.shown) = (json, report);
        let mut progress = locked(&self.progress);
        (progress.shots_done, progress.analyses) = (record.shots_done, progress.analyses + 1);
    }

    fn end(&self, mut record: RunRecord) -> RunRecord {
        let report = record.to_string();
        self.show(&mut record, Some(report));
        let error =
            record.error.clone().map(|error| error.reworded(own_words).diagnostic().one_line());
        locked(&self.progress).end = Some((record.complete, error));
        record
    }
}

impl Console {
    /// Shows a run that has just begun as the latest.
    pub(super) fn announce(&self, begun: &session::Run, is_direct: bool) -> Arc<Run> {
        let (folder, now) = (
            begun.folder().unwrap_or(Path::new("")),
            humantime::format_rfc3339_micros(SystemTime::now()),
        );
        let run = Arc::new(Run::new(
            folder,
            begun.compiled().description(),
            Some(&now.to_string()),
            is_direct,
        ));
        locked(&self.runs).put_last(&run);
        run
    }

    /// Plays a run, and keeps what the page sees of it up to date. A fit ends early once `stop` is requested.
    pub(super) fn follow_live(
        &self,
        run: &Arc<Run>,
        begun: session::Run,
        stop: &Cancellation,
    ) -> RunRecord {
        let mut due = Instant::now();
        let record = begun.follow(|event| {
            let summary = match event {
                Event::Notice(notice, summary) => {
                    self.pulser.log(&notice.to_string());
                    summary
                }
                Event::Batch { summary, batch, .. } => {
                    locked(&self.runs).put_last(run);
                    let mut progress = locked(&run.progress);
                    (progress.shots_done, progress.pass) =
                        (summary.totals().shots, summary.visit().pass);
                    progress.is_waiting = batch.is_waiting;
                    if Instant::now() <= due {
                        return;
                    }
                    summary
                }
                _ => return,
            };
            let began = Instant::now();
            let mut record = stop.scope(|| summary.record());
            if !stop.is_requested() {
                run.show(&mut record, None);
            }
            due = Instant::now() + REFRESH.max(4 * began.elapsed());
        });
        run.end(record)
    }
}
