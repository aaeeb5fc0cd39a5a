//! `GET /api/state`: all that the page shows of the unit. It never waits for the unit.

use super::refusal::{Answer, QueryOf, own_words};
use super::{Console, Shared};
use crate::locked;
use axum::Json;
use pulser_engine::ErrorKind;
use pulser_engine::session::View;
use pulser_host::station::Rate;
use pulser_host::{BoardProblem, CollectionMode, Health, Remedy, Time, Voltage};
use serde::Deserialize;
use serde_json::{Value, json};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How often the boards are asked, while anyone looks.
const HEALTH_INTERVAL: Duration = Duration::from_secs(2);

/// What the unit last said of itself.
#[derive(Default)]
pub struct HealthReport {
    asked_at: Option<Instant>,
    is_asking: bool,
    health: Option<Health>,
    error: Option<String>,
}

#[derive(Deserialize)]
pub struct Since {
    readings: Option<u64>,
}

impl Console {
    fn refresh_health(self: &Arc<Self>) {
        let mut report = locked(&self.health);
        if report.is_asking || report.asked_at.is_some_and(|then| then.elapsed() < HEALTH_INTERVAL)
        {
            return;
        }
        (report.is_asking, report.asked_at) = (true, Some(Instant::now()));
        let console = self.clone();
        tokio::spawn(async move {
            let outcome = console.engine.call(|station| station.health()).await;
            let mut report = locked(&console.health);
            report.is_asking = false;
            report.error = outcome
                .as_ref()
                .err()
                .filter(|error| error.kind() != ErrorKind::Busy)
                .map(|error| error.to_string());
            if let Ok(Some(mut health)) = outcome {
                // A run that has the backplane leaves the boards as they were last seen.
                if let Some(earlier) = report.health.take().filter(|_| health.boards.is_empty()) {
                    health.boards = earlier.boards;
                }
                report.health = Some(health);
            }
        });
    }

    fn health(&self, view: &View) -> Value {
        let (unit, report) = (self.engine.unit(), locked(&self.health));
        let is_expected = |board: u8| {
            unit.named_boards().any(|named| named == board)
                || view.controls.rf[usize::from(board)].is_on(unit, board)
        };
        let all = report.health.iter().flat_map(|health| &health.boards);
        let (boards, absent): (Vec<_>, Vec<_>) = all.partition(|(board, problem)| {
            is_expected(*board) || *problem != Some(BoardProblem::Missing)
        });
        let board = |(board, problem): &(u8, Option<BoardProblem>)| {
            let reference = match problem {
                None => Some(true),
                Some(problem) => (*problem == BoardProblem::NoReference).then_some(false),
            };
            json!({ "board": board, "name": unit.dds_name(*board), "reference": reference, "problem": problem.as_ref().map(ToString::to_string) })
        };
        json!({
            "clock": {
                "reference_hz": unit.reference().map(|reference| reference.as_hz()),
                "locked": report.health.as_ref().map(|health| health.clock_is_locked),
            },
            "boards": Value::from_iter(boards.into_iter().map(board)),
            "absent": Value::from_iter(absent.into_iter().map(|(board, _)| *board)),
            "tags_lost": view.activity.tags_lost,
            "readings_lost": view.activity.readings_lost,
            "error": report.error.as_ref().or(view.activity.failure.as_ref()).map(|error| Remedy::reword(error, own_words)),
        })
    }

    fn channels(&self, view: &View) -> [Value; 3] {
        let (unit, View { controls, activity, is_lent, .. }) = (self.engine.unit(), view);
        let ttl = (0..).zip(&controls.switches).map(|(line, switch)| {
            let mode = if !switch.manual { "auto" } else if switch.level { "on" } else { "off" };
            json!({ "name": unit.ttl_name(line), "line": line, "named": unit.named_lines().any(|named| named == line), "mode": mode, "locked": is_lent, "chopped": self.is_chopped(line) })
        });
        let report = locked(&self.health);
        let boards = (0..).zip(&controls.rf);
        // A board that the unit file leaves out can be turned on by its built-in name.
        let boards = boards
            .filter(|(board, rf)| unit.boards().any(|own| own == *board) || rf.is_on(unit, *board));
        let rf = boards.map(|(board, rf)| {
            let mut reported = report.health.iter().flat_map(|health| &health.boards);
            let problem = reported.find(|own| own.0 == board).and_then(|own| own.1.as_ref());
            let (frequencies, amplitudes) = (unit.frequency_limits(board), unit.amplitude_limits(board));
            json!({
                "name": unit.dds_name(board),
                "board": board,
                "frequency_mhz": rf.megahertz,
                "amplitude_dbm": rf.dbm,
                "output": rf.output,
                "on": rf.is_on(unit, board) && problem.is_none(),
                "asked_on": rf.is_on(unit, board),
                "problem": problem.map(ToString::to_string),
                "frequency_limits_mhz": [frequencies.start().as_hz() / 1e6, frequencies.end().as_hz() / 1e6],
                "amplitude_limits_dbm": [amplitudes.start().0, amplitudes.end().0],
                "locked": activity.rf_is_locked || *is_lent,
                "simulated_output": self.engine.simulation().map(|simulation| simulation.rf_output(board)),
            })
        });
        let voltages = unit.voltages().iter().map(|channel| {
            let present = controls.voltages.get(&channel.name);
            let target = activity
                .slewing
                .iter()
                .find(|(number, _)| *number == channel.number)
                .map(|(_, volts)| volts);
            let volts = present.and_then(|volts| channel.nearest(Voltage(*volts)).ok());
            json!({
                "name": channel.name,
                "named": channel.is_named,
                "volts": volts.map(|volts| volts.0),
                "asked_volts": target.or(present),
                "slewing": target.is_some(),
                "limits": [channel.limits.start().0, channel.limits.end().0],
                "locked": activity.locked_voltages.contains(&channel.number) || *is_lent,
            })
        });
        [ttl.collect(), rf.collect(), voltages.collect()]
    }
}

pub async fn state(console: Shared, since: QueryOf<Since>) -> Answer {
    console.refresh_health();
    let (engine, view, run) =
        (&console.engine, console.engine.view(), locked(&console.runs).latest());
    let (device, unit) = (engine.device(), engine.unit());
    let (readings, next) = engine.history().since(since?.readings.unwrap_or(u64::MAX));
    let reading = |(rate, window): (Rate, Time)| json!({ "hertz": rate.hertz, "on": rate.on, "window_s": window.as_seconds(), "assumed": rate.is_assumed });
    let [ttl, rf, voltages] = console.channels(&view);
    let range = &unit.conventions().collection_range;
    Ok(Json(json!({
        "server": { "name": console.name, "version": env!("CARGO_PKG_VERSION"), "started": console.started },
        "device": { "name": device.name, "simulated": device.is_simulated(), "target": unit.target().to_string(), "unit_file": unit.name() },
        "running": view.activity.is_running,
        "lent": view.is_lent,
        "health": console.health(&view),
        "pmt": {
            "mode": if view.controls.mode == CollectionMode::Normal { "normal" } else { "differential" },
            "window_s": view.controls.window().as_seconds(),
            "window_limits_s": [range.start().as_seconds(), range.end().as_seconds()],
            "chop": console.chopped(),
            "readings": Value::from_iter(readings.into_iter().map(reading)),
            "next": next,
            "age_s": engine.history().age().map(|age| age.as_secs_f64()),
        },
        "ttl": ttl,
        "rf": rf,
        "voltages": voltages,
        "run": run.map(|run| run.progress()),
    })))
}
