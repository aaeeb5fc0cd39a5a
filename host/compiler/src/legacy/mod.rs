//! The compiler for Pruttivarasin and Katori's own gateware.
//!
//! That gateware has a list of absolute times and one step line for all boards. So loops are
//! unrolled, and each step gives every board a word.
//!
//! ```text
//!           edges             lines
//! Timeline -------> changes ---------------------------------> rows
//!                      |  rf            steps        step line   ^
//!                      +------> words --------> tables ----------+
//! ```

mod edges;
mod lines;
mod ramps;
mod rf;
mod steps;

use crate::program::Code;
use crate::program::record_rate::{RECORD_TIME, RecordRate};
use crate::program::route::Route;
use crate::{LegacyCode, Program};
use pulser_model::source::Origin;
use pulser_model::timeline::{Step, Warnings};
use pulser_model::unit::limits::legacy_lacks;
use pulser_model::{Diagnostic, Time, Timeline, Unit};
use pulser_protocol::legacy::{COUNT_DEPTH, FIRST_ROW_PS, LAST_TICK, LOOP_PS, ROWS, TICK_PS, line};
use std::collections::BTreeMap;

type Tick = i64;

const TICK: i64 = TICK_PS as i64;

fn time(tick: Tick) -> Time {
    Time(tick * TICK)
}

/// The inputs and the warnings that every stage of the legacy compiler shares.
struct Context<'a> {
    timeline: &'a Timeline,
    unit: &'a Unit,
    warnings: Warnings,
}

impl Context<'_> {
    fn point_at(&self, error: Diagnostic, origin: Origin) -> Diagnostic {
        self.timeline.point_at(error, origin, "")
    }

    fn point_at_both(&self, error: Diagnostic, earlier: Origin, later: Origin) -> Diagnostic {
        match earlier == later {
            true => self.point_at(error, later),
            false => {
                let error = self.timeline.point_at(error, later, "this change");
                self.timeline.point_at(error, earlier, "follows this one")
            }
        }
    }

    fn warn(&mut self, topic: &'static str, origin: Origin, warning: impl FnOnce() -> Diagnostic) {
        self.warnings.add(&self.timeline.sources, topic, origin, warning);
    }
}

pub(crate) fn compile(timeline: &Timeline, unit: &Unit) -> Result<Program, Diagnostic> {
    let context = &mut Context { timeline, unit, warnings: Warnings::after(&timeline.warnings) };
    if let Some(origin) = timeline.later_steps.first().and_then(Step::origin) {
        return Err(context.point_at(legacy_lacks("waits and branches"), origin));
    }
    let too_long = || {
        let error = legacy_lacks(&format!("times past {}", time(LAST_TICK as Tick)));
        let error = error.note(format!("this sequence lasts {}", timeline.length));
        timeline.point_at_time(error, timeline.length)
    };
    if timeline.length > time(LAST_TICK as Tick) {
        return Err(too_long());
    }
    let edges = edges::unroll(context)?;
    let lines = lines::resolve(context, &edges)?;
    let boards = rf::boards(context, &edges)?;
    let steps = steps::schedule(context, &boards)?;
    let tables = rf::tables(context, &boards, &steps, edges.length)?;

    let mut toggles = lines.toggles;
    toggles.entry(edges.length).or_default();
    let pulse = |toggles: &mut BTreeMap<Tick, u32>, tick: Tick, line: u8| {
        for edge in [tick, tick + unit.legacy.step_ticks] {
            *toggles.entry(edge).or_default() ^= 1 << line;
        }
    };
    steps.list.iter().for_each(|step| pulse(&mut toggles, step.tick, line::STEP));
    if let Some(&end) = toggles.keys().next_back().filter(|_| !steps.list.is_empty()) {
        pulse(&mut toggles, end, line::REWIND);
    }
    toggles.entry(-steps.lead_in).or_default();
    // A list of one row would never end.
    if toggles.len() == 1 {
        toggles.insert(1, 0);
    }
    if let Some(first_over) = toggles.keys().nth(ROWS) {
        let error = Diagnostic::error(format!(
            "memory is full: the sequence needs {} rows, and the legacy gateware has {ROWS}",
            toggles.len()
        ))
        .note("each time at which a line changes takes one, and each time at which any RF does two")
        .help("shorten it, or flash pulser's gateware, which has loops and 8,192 instructions");
        return Err(timeline.point_at_time(error, time(*first_over)));
    }
    let last = toggles.keys().next_back().map_or(0, |tick| tick + steps.lead_in);
    if last > LAST_TICK as Tick {
        return Err(too_long());
    }
    let rows = toggles.iter().scan(0, |levels, (tick, toggled)| {
        *levels ^= toggled;
        Some(((tick + steps.lead_in) as u32, *levels))
    });

    let (period, per_shot) = (Time(last * TICK + LOOP_PS as i64), lines.segments.len() as u64);
    let record_rate = RecordRate {
        spacing: lines.shortest_count,
        per_shot,
        burst: 0,
        growth: per_shot as f64 - period.0 as f64 / RECORD_TIME.0 as f64,
        buffered: COUNT_DEPTH as u64,
    };
    Ok(Program {
        overhang: Time::ZERO,
        sync_gap: Time::ZERO,
        secondaries: vec![],
        code: Code::Legacy(LegacyCode { rows: rows.collect(), step_error: steps.error }),
        tables,
        grid: unit.grid,
        length: time(edges.length),
        lead_in: Time(steps.lead_in * TICK + FIRST_ROW_PS as i64),
        period,
        largest_rounding: edges.largest_rounding,
        count_names: lines.count_names,
        route: Route::straight(lines.segments).into(),
        leads: vec![],
        inputs: *unit.inputs(),
        shape_settling: Time::ZERO,
        settling: Time::ZERO,
        voltages: vec![],
        has_tags: lines.has_tags,
        tag_gates: timeline.tag_gates(Some(pulser_protocol::legacy::line::TAG)),
        record_rate,
        left_on: vec![],
        warnings: context.warnings.take(),
    })
}
