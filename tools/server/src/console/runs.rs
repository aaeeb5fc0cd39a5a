//! The routes that start, follow and stop a run. It leaves a folder as `pulser run` does.

use super::refusal::{Answer, Body, Refusal, described, own_words, run_blocking};
use super::sequences::{SequenceRequest, parameter_text};
use super::{Console, Shared};
use crate::locked;
use axum::Json;
use axum::http::StatusCode;
use pulser_engine::picture::{Chart, Style, YRange};
use pulser_engine::words::Scale;
use pulser_engine::{Choices, Destination, Event, Plan, RunRecord, TraceSource, parse_shots};
use pulser_host::results::AnalysisChoices;
use pulser_host::{Cancellation, DeviceError, Diagnostic, Remedy};
use serde_json::{Value, json};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// The least time between two analyses of a run that is going.
const REFRESH: Duration = Duration::from_millis(200);
/// The most counts that get a histogram.
const MOST_NAMES: usize = 8;

/// The console's latest run, as the page sees it.
pub struct Run {
    pub folder: PathBuf,
    name: String,
    shots: Option<u64>,
    /// The least and the most value of the parameter that the scan's curves go along.
    range: [f64; 2],
    shots_done: AtomicU64,
    /// Once the run has ended, its error if it had one.
    end: Mutex<Option<Option<String>>>,
    /// The latest analysis, and how many there have been.
    shown: Mutex<(Value, u64)>,
}

/// Reads how a request wants its scan analysed. It is strict, since a key that is mistyped would go unnoticed.
fn choices(mut asked: serde_json::Map<String, Value>) -> Result<Choices, Diagnostic> {
    let known = json!(AnalysisChoices::default());
    if let Some(key) = asked.keys().find(|key| known.get(key).is_none()) {
        let keys = known.as_object().into_iter().flat_map(|own| own.keys());
        return Err(
            Diagnostic::error(format!("the analysis has no key `{key:.40}`")).suggest(key, keys)
        );
    }
    // A value may be given as plain text, and a number of bright ions as a number.
    let fixed = asked.get_mut("fixed").and_then(Value::as_object_mut).into_iter().flatten();
    fixed
        .filter(|(_, own)| !own.is_object())
        .for_each(|(_, own)| *own = json!({ "text": parameter_text(own) }));
    asked
        .get_mut("signal")
        .filter(|own| own.is_number())
        .into_iter()
        .for_each(|own| *own = own.to_string().into());
    let stored = serde_json::from_value(asked.into())
        .map_err(|cause| Diagnostic::error(format!("the analysis is wrong: {cause}")))?;
    Choices::restore(&stored)
}

fn range(Plan { scan, analysis, .. }: &Plan) -> [f64; 2] {
    let named = scan.names().position(|name| analysis.along.as_deref() == Some(name));
    let axis = named.unwrap_or(scan.names().count().saturating_sub(1));
    let along = (0..scan.points()).filter_map(|point| Some(scan.values_at(point).nth(axis)?.si()));
    along.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
}

impl Run {
    fn new(run: &pulser_engine::session::Run) -> Self {
        let plan = run.compiled().plan();
        Self {
            folder: run.folder().map(Into::into).unwrap_or_default(),
            name: plan.sequence.name().to_owned(),
            shots: plan.all_shots(),
            range: range(plan),
            shots_done: AtomicU64::new(0),
            end: Mutex::new(None),
            shown: Mutex::new((json!({ "counts": {} }), 0)),
        }
    }

    pub fn is_going(&self) -> bool {
        locked(&self.end).is_none()
    }

    pub fn progress(&self) -> Value {
        let end = locked(&self.end).clone();
        json!({
            "sequence": self.name,
            "folder": self.folder.display().to_string(),
            "going": end.is_none(),
            "complete": end == Some(None),
            "error": end.flatten(),
            "shots": self.shots,
            "shots_done": self.shots_done.load(Relaxed),
            "analyses": locked(&self.shown).1,
        })
    }

    fn chart(&self, chart: &Chart) -> Value {
        let of_style = |style| chart.series.iter().filter(move |series| series.style == style);
        let points = |style| Value::from_iter(of_style(style).map(|series| json!(series.points)));
        let scale = |axis, values: &[f64]| {
            let Scale { name, size } = Scale::along(axis, values.iter().copied());
            json!([name, size])
        };
        json!({
            "x": chart.x.name, "unit": chart.x.unit, "y": chart.y, "range": self.range,
            "x_scale": scale(&chart.x, &self.range), "map": chart.map,
            "y_scale": chart.map.as_ref().map(|map| scale(&map.y, &map.values[1])),
            "bounds": if let YRange::Fixed(bounds) = chart.y_range { Some(bounds) } else { None },
            "remarks": Value::from_iter(chart.remarks.iter().map(|remark| Remedy::reword(remark, own_words))),
            "points": points(Style::Points), "fits": points(Style::Line),
            "legend": Value::from_iter(of_style(Style::Points).map(|series| series.name.clone())),
        })
    }

    fn show(&self, record: &mut RunRecord) {
        record.counts.iter_mut().skip(MOST_NAMES).for_each(|(_, count)| count.histogram = None);
        let mut json = json!(record);
        json["warnings"] = record.warnings.iter().map(described).collect();
        record.scan.iter().for_each(|analysis| json["chart"] = self.chart(&analysis.chart));
        let mut shown = locked(&self.shown);
        *shown = (json, shown.1 + 1);
    }

    fn follow(&self, run: pulser_engine::session::Run, stop: &Cancellation, log: impl Fn(&str)) {
        let mut due = Instant::now();
        let mut record = run.follow(|event| {
            let summary = match event {
                Event::Notice(notice, summary) => {
                    log(&notice.to_string());
                    summary
                }
                Event::Batch { summary, .. } if Instant::now() <= due => {
                    return self.shots_done.store(summary.totals().shots, Relaxed);
                }
                Event::Batch { summary, .. } => summary,
                _ => return,
            };
            let began = Instant::now();
            self.shots_done.store(summary.totals().shots, Relaxed);
            // A stop does not wait for a fit that it makes stale.
            let mut record = stop.scope(|| summary.record());
            if !stop.is_requested() {
                self.show(&mut record);
            }
            due = Instant::now() + REFRESH.max(4 * began.elapsed());
        });
        self.show(&mut record);
        *locked(&self.end) =
            Some(record.error.map(|error| error.reworded(own_words).diagnostic().one_line()));
    }
}

impl Console {
    pub(super) fn last_run(&self) -> Result<Arc<Run>, Refusal> {
        locked(&self.run)
            .clone()
            .ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "the console has started no run"))
    }

    /// Waits until the run that is now the latest has closed its files. It must have been stopped.
    pub fn files_closed(&self) -> impl Future<Output = ()> + use<> {
        let run = locked(&self.run).clone();
        async move {
            while run.as_ref().is_some_and(|run| run.is_going()) {
                tokio::time::sleep(Duration::from_millis(2)).await;
            }
        }
    }

    fn plan_of_a_run(&self, request: &SequenceRequest) -> Result<Plan, Refusal> {
        let shots = request.shots.as_ref();
        let text = shots.map_or("1".into(), |shots| {
            shots.as_str().map_or_else(|| shots.to_string(), str::to_owned)
        });
        let shots = parse_shots(&text).map_err(|help| {
            Diagnostic::error(format!("`{text:.40}` is no number of shots")).help(help)
        })?;
        let mut plan = self.plan(request)?;
        for text in &request.scan {
            let no_name = || {
                Diagnostic::error("a scan has no `=`").help("write it like `t_probe=0us:80us:21`")
            };
            let scanned = text
                .split_once('=')
                .ok_or_else(no_name)
                .and_then(|(name, values)| plan.scan(name.trim(), values.trim()));
            plan = scanned.map_err(|error| error.note(format!("in the scan `{text:.100}`")))?;
        }
        (plan.shots, plan.trace) = (shots, request.trace.then_some(TraceSource::Best));
        plan.analysis = choices(request.analysis.clone().unwrap_or_default())?;
        plan.out = Some(Destination::NumberedIn(self.results.clone()));
        Ok(plan)
    }

    async fn begin(self: Arc<Self>, request: SequenceRequest, cancel: Cancellation) -> Answer {
        let _turn = self.starting.lock().await;
        if self.last_run().is_ok_and(|run| run.is_going()) {
            return Err(DeviceError::Busy.into());
        }
        let (console, stop) = (self.clone(), cancel.clone());
        let compiled = run_blocking(move || {
            let mut plan = console.plan_of_a_run(&request)?;
            plan.cancel = cancel;
            Ok(console.engine.compile(plan, drop)?)
        })
        .await?;
        self.end_chop().await;
        let (engine, pulser) = (self.engine.clone(), self.pulser.clone());
        let begun = run_blocking(move || Ok(engine.begin(compiled)?)).await?;
        let run = Arc::new(Run::new(&begun));
        *locked(&self.run) = Some(run.clone());
        let answer = run.progress();
        tokio::task::spawn_blocking(move || run.follow(begun, &stop, |line| pulser.log(line)));
        Ok(Json(answer))
    }
}

pub async fn start(console: Shared, body: Body<SequenceRequest>) -> Answer {
    let cancel = console.engine.until_stop();
    // A client that hangs up must not leave the unit reserved.
    tokio::spawn(console.0.begin(body?.0, cancel)).await.map_err(Refusal::failed)?
}

pub async fn show(console: Shared) -> Answer {
    let run = console.last_run()?;
    // A run that has ended has shown its last analysis.
    let mut json = run.progress();
    json["result"] = locked(&run.shown).0.clone();
    Ok(Json(json))
}

pub async fn stop(console: Shared, body: Body<Value>) -> Answer {
    drop(body?);
    let files_closed = console.files_closed();
    let left_on = console.engine.stop().await?;
    files_closed.await;
    Ok(Json(json!({ "warnings": Value::from_iter(left_on.iter().map(described)) })))
}
