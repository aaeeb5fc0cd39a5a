//! The compiler for our own gateware. It owns latency compensation, bus scheduling and every limit.
//!
//! ```text
//!           flow            place           lines
//! Timeline -----> stretches -----> edges ------------------------> levels --+ assemble       link
//!                                    |  rf              schedule            +--------> words ----> program
//!                                    +-----> settings ----------> frames ---+
//!                                               +--> tables
//! ```
//!
//! No stage expands a loop. Each is a small state machine that [`scan::scan`] runs over a loop's
//! passes only until its state repeats. The first or last pass may so come out as a copy, and
//! [`fold`] rolls the copies that turn out alike back in.

mod arrange;
mod assemble;
mod backlog;
mod bursts;
mod context;
mod drain;
mod edge;
mod fetch_proof;
mod flow;
mod fold;
mod layout;
mod leads;
mod lines;
mod link;
mod motion;
mod multi_unit;
mod neighbours;
mod notes;
mod place;
mod ramping;
mod rf;
mod rf_words;
mod scan;
mod schedule;
mod shutters;
mod tables;
mod track;
mod waveforms;
mod words;

pub use rf_words::{rf_setting, tone_of};

use crate::program::Code;
use crate::{Program, Table};
use context::{Context, MOST_COPIES, UNROLLED_HELP, UNROLLED_NOTE};
use flow::Flow;
use leads::Leads;
use multi_unit::MultiUnitConstraints;
use pulser_model::source::Origin;
use pulser_model::timeline::{Step, too_long};
use pulser_model::{Diagnostic, Time, Timeline, Unit};
use pulser_protocol::BOARDS;
use pulser_protocol::bus::Frame;
use pulser_protocol::timing::DDS_CYCLE_PS;

/// A time in picoseconds.
type Ps = i64;

const CYCLE: Ps = Time::CYCLE.0;

/// The longest shot in which a phase can track, which is a little under what a board's clock holds.
const LONGEST_TRACKING: Ps = 300 * 3_600 * Time::ms(1_000).0;

pub fn compile(timeline: &Timeline, unit: &Unit) -> Result<Program, Diagnostic> {
    match timeline.spans_units {
        true => multi_unit::compile(timeline, unit),
        false => compile_part(timeline, unit, &MultiUnitConstraints::default()),
    }
}

fn compile_part(
    timeline: &Timeline,
    unit: &Unit,
    constraints: &MultiUnitConstraints,
) -> Result<Program, Diagnostic> {
    let context = &mut Context::new(timeline, unit, constraints);
    let mut flow = flow::explore(context)?;
    let (tables, labels) = tables::tables(context, &flow)?;
    let (mut leads, settling) = (Leads::new(context, &flow), settling(context, &flow));
    let codes = assemble_all(context, &mut flow, &labels, Table::stepping(&tables), &mut leads)?;
    let spans: Vec<_> = codes.iter().map(|code| code.start..code.end).collect();
    let mut linked = link::link(context, &flow, codes, leads)?;

    bursts::check_forks(context, &linked.leads);
    linked.leads.check_pins(context);
    let (later, notes) = linked.leads.measure(&timeline.later_steps, unit.grid);
    let head = if timeline.later_steps.is_empty() {
        flow.drafts[0].length
    } else {
        timeline.length.on_grid(unit.grid).0
    };
    let (length, lead_in) = (head + later, -spans[0].start);
    if let Some(origin) =
        timeline.later_steps.first().and_then(Step::origin).filter(|_| length > Time::MAX.0)
    {
        return Err(timeline.point_at(too_long(), origin, ""));
    }
    if let Some(table) =
        tables.iter().find(|table| table.clock_origin.is_some() && length > LONGEST_TRACKING)
    {
        let error = Diagnostic::error(format!(
            "`{}` can track a phase for 300 hours, and this shot is longer",
            table.name
        ));
        let last = context.last_on_board[usize::from(table.board)];
        return Err(last
            .into_iter()
            .fold(error, |error, origin| timeline.point_at(error, origin, "")));
    }
    let period = lead_in + length.max(spans[0].end) + linked.rest;
    let overhang = flow
        .drafts
        .iter()
        .zip(&spans)
        .map(|(draft, span)| span.end - draft.length)
        .max()
        .unwrap_or(0);
    let lasts = flow.drafts.iter().zip(&spans).map(|(draft, span)| {
        let lead = draft.after.map(|fork| *linked.leads.of(fork));
        span.end - span.start + lead.map_or(0, |lead| (lead.latency + lead.hold()) as Ps * CYCLE)
    });
    let lasts: Vec<Ps> = lasts.collect();
    let stretches: Vec<_> =
        flow.drafts.iter().map(|draft| draft.backlog).zip(lasts.iter().copied()).collect();
    let record_rate = backlog::record_rate(&stretches, flow.summary.shortest_count, notes, period);
    flow.route.longest_stretch = Time(lasts.into_iter().max().unwrap_or(0));
    Ok(Program {
        code: Code::Native { words: linked.words.into(), deep: linked.deep },
        tables,
        grid: unit.grid,
        length: Time(length),
        lead_in: Time(lead_in),
        period: Time(period),
        largest_rounding: Time(flow.summary.largest_rounding),
        count_names: timeline.count_names.clone(),
        route: flow.route.into(),
        leads: linked.leads.report(context),
        inputs: *unit.inputs(),
        settling: Time(settling),
        shape_settling: Time(settling + flow.summary.longest_shape),
        voltages: timeline.voltages.iter().map(|(_, code)| *code).collect(),
        overhang: Time(overhang + linked.longest_rest),
        sync_gap: Time::ZERO,
        secondaries: vec![],
        has_tags: flow.summary.has_tags,
        tag_gates: if flow.summary.has_tags { timeline.tag_gates(None) } else { vec![] },
        record_rate,
        left_on: left_on(timeline, unit, &flow.summary),
        warnings: context.warnings.take(),
    })
}

/// Makes a warning for each bus device that the shot turns on, and that has no idle value to go back to.
fn left_on(timeline: &Timeline, unit: &Unit, summary: &place::ShotSummary) -> Vec<Diagnostic> {
    let warning = |(number, (word, origin)): (&u8, &(u16, Origin))| {
        let device = &unit.bus.as_ref()?.devices[usize::from(*number)];
        let warning = Diagnostic::warning(format!(
            "the shot was cut short, so `{}` keeps what was last written to it, such as {}",
            device.name,
            device.shown(*word)
        ));
        let warning = warning.help("give the device an `idle` value in the unit file");
        device.idle.is_none().then(|| timeline.point_at(warning, *origin, ""))
    };
    summary.strongest_writes.iter().filter_map(warning).collect()
}

/// Assembles the words of each stretch. Also tells the route which frames each board counts.
fn assemble_all<'t>(
    context: &mut Context<'t>,
    flow: &mut Flow<'t>,
    labels: &[u16],
    stepping: u16,
    leads: &mut Leads,
) -> Result<Vec<assemble::Code>, Diagnostic> {
    let mut codes = vec![];
    for (draft, &entry) in flow.drafts.iter_mut().zip(labels) {
        let (stretch, fork_site) = (
            &mut flow.route.stretches[draft.number],
            draft.after.map(|fork| &flow.fork_sites[fork]),
        );
        let own = draft.settings.iter().fold(0, |boards, (board, _)| boards | 1 << board);
        let (boards, opening) = match fork_site {
            Some(_) => (own, Frame::Goto { boards: own, entry }),
            None => (stepping, Frame::Start { boards: stepping }),
        };
        let steps = |board| {
            draft.settings.iter().find(|own| own.0 == board).map_or(0, |own| fold::expanded(&own.1))
        };
        stretch.steps = (0..BOARDS as u8)
            .filter(|board| boards >> board & 1 == 1)
            .map(|board| (board, 1 + steps(board)))
            .collect();
        let boundary = assemble::Boundary {
            levels: fork_site.map_or(context.idle_levels, |fork_site| fork_site.levels),
            lead: draft.after.map(|fork| leads.of(fork).rf as Ps * CYCLE),
            opening: (boards != 0).then_some(opening),
            ends_shot: stretch.fork.is_none(),
            free_counters: draft.free_counters,
            length: draft.length,
        };
        context.enter(&draft.pieces, fork_site.map(|fork_site| fork_site.origin));
        let (levels, frames) =
            (std::mem::take(&mut draft.levels), std::mem::take(&mut draft.frames));
        codes.push(assemble::assemble(context, levels, frames, boundary)?);
    }
    Ok(codes)
}

/// The longest time from a frame to its change at the output.
fn settling(context: &Context, flow: &Flow) -> Ps {
    let mut longest_delay = 0;
    for draft in &flow.drafts {
        track::each(&draft.frames, &mut |frame| {
            if let Frame::Step { delay, .. } = frame {
                longest_delay = longest_delay.max(*delay);
            }
        });
    }
    let used =
        context.unit.dds.iter().enumerate().filter(|(board, channel)| {
            flow.summary.boards >> board & 1 == 1 || channel.idle.is_some()
        });
    let latency = used.map(|(_, channel)| rf_words::step_latency(&channel.latency)).max();
    latency.unwrap_or(0) + Ps::from(longest_delay + 1) * DDS_CYCLE_PS as Ps
}
