//! Rounds the timeline to the grid, and turns each event into edges on the track of its channel.
//!
//! The TTL lines and the gates share a track, and each DDS board has its own.

use super::lines::{LineChange, Resource};
use super::rf::RfChange;
use super::rf_words::{fade_setting, rf_setting};
use super::track::{Item, Ranked, arrange};
use super::{Context, Ps};
use crate::source::Origin;
use crate::timeline::{Action, Event};
use crate::unit::Kind;
use crate::{Diagnostic, Time};
use pulser_protocol::entry::Setting;
use pulser_protocol::{BOARDS, TTL_LINES};

#[derive(Clone, Copy, Debug)]
pub enum Edge<C> {
    /// Of changes at one time, the one that was written later has the higher rank, and wins.
    Change {
        rank: u32,
        origin: Origin,
        change: C,
    },
    ShotEnd,
}

impl<C: Clone> Ranked for Edge<C> {
    fn rank(&self) -> u32 {
        match self {
            Self::Change { rank, .. } => *rank,
            Self::ShotEnd => u32::MAX,
        }
    }
}

impl<C: Copy> Edge<C> {
    pub fn change(&self) -> Option<(Origin, C)> {
        match self {
            Self::Change { origin, change, .. } => Some((*origin, *change)),
            Self::ShotEnd => None,
        }
    }
}

pub type Edges<C> = Vec<Item<Edge<C>>>;

#[derive(Default)]
pub struct Placed {
    pub lines: Edges<LineChange>,
    /// Empty for a board that the shot does not use.
    pub rf: [Edges<RfChange>; BOARDS],
    pub length: Ps,
    pub largest_rounding: Ps,
    pub has_tags: bool,
    pub shortest_count: Option<Ps>,
}

pub fn place(context: &mut Context) -> Result<Placed, Diagnostic> {
    let timeline = context.timeline;
    let mut placed = body(context, &timeline.events, &mut 0)?;
    placed.length = placed.round(timeline.length, timeline.grid);
    placed.lines.push(Item::At(placed.length, Edge::ShotEnd));
    placed.lines = arrange(context, std::mem::take(&mut placed.lines))?;
    for edges in placed.rf.iter_mut().filter(|edges| !edges.is_empty()) {
        edges.push(Item::At(placed.length, Edge::ShotEnd));
        *edges = arrange(context, std::mem::take(edges))?;
    }
    Ok(placed)
}

impl Placed {
    fn round(&mut self, time: Time, grid: Time) -> Ps {
        let rounded = time.on_grid(grid).0;
        self.largest_rounding = self.largest_rounding.max((rounded - time.0).abs());
        rounded
    }
}

fn body<'t>(
    context: &mut Context<'t>,
    events: &'t [Event],
    rank: &mut u32,
) -> Result<Placed, Diagnostic> {
    let (timeline, unit) = (context.timeline, context.unit);
    let mut in_order: Vec<&Event> = events.iter().collect();
    in_order.sort_by_key(|event| event.start);
    let mut placed = Placed::default();
    let mut latest: [Option<&Event>; TTL_LINES + BOARDS] = [None; _];
    for event in in_order {
        *rank += 1;
        let (own_rank, origin) = (*rank, event.origin);
        let blame = |error| timeline.blame(error, origin, "");
        let start = placed.round(event.start, unit.grid);
        let end = placed.round(Time(event.start.0 + event.length.0), unit.grid);
        if start == end && event.length > Time::ZERO && !matches!(event.action, Action::Repeat(_)) {
            return Err(blame(erased(event.length, unit.grid)));
        }
        if let Some((kind, number)) = channel_of(&event.action) {
            let slot = usize::from(number) + if kind == Kind::Dds { TTL_LINES } else { 0 };
            if let Some(earlier) = latest[slot].replace(event) {
                check_what_lies_between(context, earlier, event)?;
            }
        }

        let line = |time, change| Item::At(time, Edge::Change { rank: own_rank, origin, change });
        let rf = |time, change| Item::At(time, Edge::Change { rank: own_rank, origin, change });
        let gate = |resource| {
            [line(start, LineChange::Begin(resource)), line(end, LineChange::End(resource))]
        };
        let channel = |board: &u8| &unit.dds[usize::from(*board)];
        match &event.action {
            Action::Pulse { line } => placed.lines.extend(gate(Resource::Ttl(*line))),
            Action::Count { name } => {
                placed.lines.extend(gate(Resource::Count(*name)));
                placed.shortest_count =
                    placed.shortest_count.into_iter().chain([end - start]).min();
            }
            Action::Tag => {
                placed.lines.extend(gate(Resource::Tag));
                placed.has_tags = true;
            }
            Action::Level { line: number, high } => {
                placed.lines.push(line(start, LineChange::Level(*number, *high)))
            }
            Action::Tone { board, tone } => {
                let setting = tone
                    .as_ref()
                    .map_or(Ok(Setting::default()), |tone| rf_setting(channel(board), tone))
                    .map_err(blame)?;
                placed.rf[usize::from(*board)]
                    .extend([rf(start, RfChange::Begin(setting)), rf(end, RfChange::End)]);
            }
            Action::Set { board, tone } => {
                let setting = rf_setting(channel(board), tone).map_err(blame)?;
                placed.rf[usize::from(*board)].push(rf(start, RfChange::Hold(setting)));
            }
            Action::Off { board, fade } => {
                let setting =
                    fade_setting(channel(board), fade.as_deref().copied()).map_err(blame)?;
                placed.rf[usize::from(*board)].push(rf(start, RfChange::Hold(setting)));
            }
            Action::Repeat(repeat) => {
                let inner = body(context, &repeat.body, rank)?;
                let passes = i64::from(repeat.passes);
                let drift = (repeat.period.0 - repeat.length.0).abs() * passes;
                placed.largest_rounding =
                    placed.largest_rounding.max(inner.largest_rounding).max(drift);
                placed.has_tags |= inner.has_tags;
                placed.shortest_count =
                    placed.shortest_count.into_iter().chain(inner.shortest_count).min();
                let shape = Shape { start, period: repeat.period.0, passes, rank: own_rank };
                shape.add(context, inner.lines, &mut placed.lines)?;
                for (inner, outer) in inner.rf.into_iter().zip(&mut placed.rf) {
                    shape.add(context, inner, outer)?;
                }
            }
        }
    }
    Ok(placed)
}

fn erased(length: Time, grid: Time) -> Diagnostic {
    let finer = if grid > Time::ns(10) { ", or use `--tick 10ns`" } else { "" };
    Diagnostic::error(format!("the {grid} grid would erase this, which lasts {length}"))
        .help(format!("make it at least {grid} long{finer}"))
}

fn channel_of(action: &Action) -> Option<(Kind, u8)> {
    match action {
        Action::Pulse { line } | Action::Level { line, .. } => Some((Kind::Ttl, *line)),
        Action::Tone { board, .. } | Action::Set { board, .. } | Action::Off { board, .. } => {
            Some((Kind::Dds, *board))
        }
        Action::Count { .. } | Action::Tag | Action::Repeat(_) => None,
    }
}

/// Tells the user if rounding takes away the time between two events on a channel.
fn check_what_lies_between(
    context: &mut Context,
    earlier: &Event,
    later: &Event,
) -> Result<(), Diagnostic> {
    let (grid, end) = (context.unit.grid, Time(earlier.start.0 + earlier.length.0));
    let between = Time(later.start.0 - end.0);
    if between <= Time::ZERO || end.on_grid(grid) != later.start.on_grid(grid) {
        return Ok(());
    }
    match (&earlier.action, &later.action) {
        (Action::Level { high: true, .. }, Action::Level { high: false, .. })
        | (Action::Set { .. }, _) => {
            return Err(context.timeline.blame(erased(between, grid), earlier.origin, ""));
        }
        (_, Action::Level { high: false, .. } | Action::Off { .. })
        | (Action::Level { high: true, .. }, _) => {}
        _ => context.warn("gap", later.origin, || {
            Diagnostic::warning(format!("the {grid} grid closes the gap of {between} before this"))
        }),
    }
    Ok(())
}

/// When a loop runs.
struct Shape {
    start: Ps,
    period: Ps,
    passes: i64,
    rank: u32,
}

impl Shape {
    /// Edges at the very end of the body fall on the start of the next pass, ahead of that pass's
    /// own. So the first pass goes without them, and they stand once more after the last.
    fn add<C: Clone>(
        &self,
        context: &mut Context,
        body: Edges<C>,
        out: &mut Edges<C>,
    ) -> Result<(), Diagnostic> {
        let Self { start, period, passes, rank } = *self;
        let (closing, within): (Vec<_>, Vec<_>) =
            body.into_iter().partition(|item| item.start() == period);
        let within = arrange(context, within)?;
        if closing.is_empty() {
            out.extend(Item::looping(start, period, passes, within.into()));
            return Ok(());
        }
        let closing = arrange(context, closing)?;
        let wrapped = closing.iter().map(|item| match item.clone() {
            Item::At(_, Edge::Change { origin, change, .. }) => {
                Item::At(0, Edge::Change { rank, origin, change })
            }
            other => other,
        });
        let later = arrange(context, wrapped.chain(within.iter().cloned()).collect())?;
        out.extend(Item::looping(start, period, 1, within.into()));
        out.extend(Item::looping(start + period, period, passes - 1, later.into()));
        out.extend(closing.into_iter().map(|item| item.shifted(start + (passes - 1) * period)));
        Ok(())
    }
}
