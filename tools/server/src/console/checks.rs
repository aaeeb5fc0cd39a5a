//! `POST /api/check`: compiles a sequence, and draws its diagram.
//!
//! Every check starts at once. One that is still compiling after [`LIGHT`] is heavy, and goes on only while no other
//! heavy one does. So a heavy check holds up no light one, and all of them together take one core.

use super::refusal::{Answer, Body, QueryOf, Refusal, described, own_words, run_blocking};
use super::{Console, Shared};
use crate::locked;
use axum::Json;
use pulser_engine::report::{CheckReport, timing_diagram};
use pulser_engine::{CompiledShot, ErrorKind, Plan, RunRequest, picture};
use pulser_host::{Cancellation, Diagnostic, Remedy, Time, Unit};
use serde::Deserialize;
use serde_json::json;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use tokio::sync::OwnedMutexGuard;

/// A check that compiles for longer than this is heavy.
const LIGHT: Duration = Duration::from_millis(100);

/// How long the points of a scan are checked. The rest are checked as it starts.
const SCAN_TIME: Duration = Duration::from_millis(300);
/// The most parameters that are tried as the cause of an error.
const MOST_SUSPECTS: usize = 20;

/// The part of a shot that its diagram shows.
#[derive(Deserialize)]
pub struct Window {
    from: Option<String>,
    to: Option<String>,
}

/// A request to check, with the window of its diagram.
type Check = (RunRequest, Window);

/// Names the override without which an error goes away.
fn blamed(error: Diagnostic, plan: &Plan, unit: &Unit) -> Diagnostic {
    let is_the_cause = |name: &&String| {
        let mut others = plan.overrides.clone();
        others.remove(*name);
        let left = CompiledShot::new(&plan.sequence, unit, &others).err();
        left.is_none_or(|left| left != error && !left.is_stop())
    };
    let mut suspects = plan
        .overrides
        .keys()
        .take(MOST_SUSPECTS)
        .filter(|_| error.subject().is_none() && !error.is_stop());
    match suspects.find(is_the_cause) {
        Some(name) => error.clone().about(name),
        None => error.clone(),
    }
}

fn diagram(shot: &CompiledShot, Window { from, to }: &Window) -> Result<String, String> {
    let end = |text: &Option<String>, usual: Time| {
        let value = text.as_deref().filter(|own| own.trim() != "0").map(str::parse);
        value.unwrap_or(Ok(if text.is_some() { Time::ZERO } else { usual }))
    };
    let window = end(from, Time::ZERO).and_then(|from| Ok(from..end(to, Time::MAX)?));
    let diagram =
        window.and_then(|window| timing_diagram(shot, window)).map_err(|error| error.one_line())?;
    picture::svg_text(&diagram).map_err(|error| error.to_string())
}

impl Console {
    /// Checks the whole run, as far as that goes quickly, and gives its warnings.
    fn check_run(&self, request: &RunRequest, unit: &Unit) -> Result<Vec<Diagnostic>, Diagnostic> {
        let (mut plan, deadline) =
            (self.plan_of(request).map_err(|refusal| refusal.1)?, Instant::now() + SCAN_TIME);
        let equal_ends = plan.scan.equal_ends().collect();
        plan.cancel = Cancellation::when(move || Instant::now() > deadline);
        match plan.compile(unit, drop) {
            Ok(compiled) => Ok(compiled.warnings().to_vec()),
            Err(error) if error.kind() == ErrorKind::Stopped => Ok(equal_ends),
            Err(error) => Err(error.diagnostic().clone().about("scan")),
        }
    }

    fn check(&self, (request, window): &Check) -> Answer {
        let unit = self.applied_unit()?;
        let plan = request.shot(self.sequence(request)?, &unit)?;
        let shot = CompiledShot::new(&plan.sequence, &unit, &plan.overrides)
            .map_err(|error| blamed(error, &plan, &unit))?;
        let report = CheckReport::new(&shot);
        let mut json = json!(report);
        json["warnings"] = report.warnings.iter().map(described).collect();
        json["parameter_texts"] =
            shot.parameters.iter().map(|(name, value)| (name.clone(), value.to_string())).collect();
        json["includes"] = self.includes(&shot).into();
        match diagram(&shot, window) {
            Ok(svg) => json["diagram_svg"] = svg.into(),
            Err(cause) => json["no_diagram"] = Remedy::reword(&cause, own_words).into(),
        }
        if request.shots.is_some() || !request.scan.is_empty() {
            match self.check_run(request, &unit) {
                Ok(warnings) => json["run_warnings"] = warnings.iter().map(described).collect(),
                Err(error) => json["run_error"] = described(&error),
            }
        }
        Ok(Json(json))
    }

    /// The files that a shot has included, by their names in the folder of sequences.
    fn includes(&self, shot: &CompiledShot) -> Vec<String> {
        let folder = self.sequences.as_ref().and_then(|folder| folder.canonicalize().ok());
        let name = |path: &str| {
            let real = Path::new(path).canonicalize().ok()?;
            Some(real.strip_prefix(folder.as_ref()?).ok()?.to_string_lossy().replace('\\', "/"))
        };
        shot.timeline.sources.files.iter().skip(1).filter_map(|file| name(&file.name)).collect()
    }

    /// Checks, unless the client leaves or the check proves heavy and cannot have the `turn` of heavy ones.
    async fn try_check(
        self: &Arc<Self>,
        request: &Arc<Check>,
        turn: Option<OwnedMutexGuard<()>>,
    ) -> Answer {
        // This future is dropped when its client hangs up, and this value with it.
        let client = Arc::new(());
        let (is_there, heavy, turn) =
            (Arc::downgrade(&client), self.heavy_check.clone(), Mutex::new(turn));
        let (console, request) = (self.clone(), request.clone());
        let has_turn = move || {
            let mut turn = locked(&turn);
            *turn = turn.take().or_else(|| heavy.clone().try_lock_owned().ok());
            turn.is_some()
        };
        run_blocking(move || {
            let began = Instant::now();
            let cancel = Cancellation::when(move || {
                is_there.strong_count() == 0 || (began.elapsed() > LIGHT && !has_turn())
            });
            cancel.scope(|| console.check(&request))
        })
        .await
    }
}

pub async fn check(console: Shared, window: QueryOf<Window>, body: Body<RunRequest>) -> Answer {
    let request = Arc::new((body?.0, window?.0));
    match console.try_check(&request, None).await {
        Err(Refusal(_, cause)) if cause.is_stop() => {
            console.try_check(&request, Some(console.heavy_check.clone().lock_owned().await)).await
        }
        answer => answer,
    }
}
