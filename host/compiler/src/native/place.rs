//! Rounds the timeline to the grid, and turns each event into edges on the track of its channel.
//!
//! The TTL lines and the gates share a track. Each DDS board has its own, and so has each line with a latency.

use super::arrange::{arrange, arrange_with_ends};
use super::drain::drain;
use super::edge::{Edge, Edges, EventId};
use super::lines::LineChange;
use super::neighbours::{Ends, Neighbours, clock_span};
use super::rf::{self, RfChange};
use super::track::Item;
use super::{Context, Ps, shutters, waveforms};
use pulser_model::source::Origin;
use pulser_model::timeline::{Action, Event, Repeat, erased, too_long};
use pulser_model::{Diagnostic, Remedy, Time, cancel};
use pulser_protocol::{BOARDS, TTL_LINES};
use std::collections::BTreeMap;

/// The memory that an event counts as each time that it is placed. It bounds the time of a shot that stores much
/// but changes nothing.
const BYTES_OF_AN_EVENT: usize = 8;

/// Events whose times are rounded from a start of their own.
#[derive(Clone, Copy)]
pub struct Piece<'t> {
    pub events: &'t [Event],
    pub length: Time,
}

#[derive(Default)]
pub struct Placed {
    pub lines: Edges<LineChange>,
    /// The edges of each line that has a latency, at their written times.
    shutters: BTreeMap<u8, Edges<LineChange>>,
    pub rf: [Edges<RfChange>; BOARDS],
    pub length: Ps,
    /// The latest end of a clock or a write that rounding would have cut short.
    overhang: Ps,
}

/// A summary of the whole shot, which is gathered while its events are placed.
#[derive(Default)]
pub struct ShotSummary {
    pub largest_rounding: Ps,
    pub has_tags: bool,
    /// The least time from the start of a pseudoclock's segment to its stop, and that statement.
    pub shortest_clock: Option<(Ps, Origin)>,
    pub shortest_count: Option<Ps>,
    pub longest_shape: Ps,
    /// The word furthest from off, with its statement, for each bus device that the shot turns on.
    pub strongest_writes: BTreeMap<u8, (u16, Origin)>,
    /// A mask in which bit n is set if a statement names board n.
    pub boards: u16,
}

/// Places the pieces of a stretch, one after the other. `levels` are those of the TTL lines before it.
pub fn place<'t>(
    context: &mut Context<'t>,
    pieces: &[Piece<'t>],
    (levels, ends_shot): (u32, bool),
    summary: &mut ShotSummary,
) -> Result<Placed, Diagnostic> {
    let (mut all, grid) = (Placed::default(), context.timeline.grid);
    for (index, piece) in pieces.iter().enumerate() {
        let (rounded, start) = (piece.length.on_grid(grid).0, all.length);
        let (placed, _) = body(context, piece.events, (0, rounded), summary)?;
        summary.largest_rounding = summary.largest_rounding.max((rounded - piece.length.0).abs());
        all.length += rounded.max(Time(placed.overhang).up_to_grid(grid).0);
        if all.length > Time::MAX.0 {
            return Err(context.point_at_time(too_long(), Time(start)));
        }
        let join = (index + 1 < pieces.len()).then_some(all.length - start);
        append(context, placed.lines, start, join, &mut all.lines);
        for (line, edges) in placed.shutters {
            append(context, edges, start, join, all.shutters.entry(line).or_default());
        }
        for (board, (edges, all)) in placed.rf.into_iter().zip(&mut all.rf).enumerate() {
            summary.boards |= u16::from(!edges.is_empty()) << board;
            append(context, edges, start, join, all);
        }
    }
    let change = if ends_shot { LineChange::ShotEnd } else { LineChange::Cut };
    let end = Item::At(all.length, Edge { event: EventId::END, change });
    let slow_lines = context.slow_lines;
    for line in (0..TTL_LINES as u8).filter(|line| slow_lines >> line & 1 == 1) {
        let mut edges = all.shutters.remove(&line).unwrap_or_default();
        edges.push(end.clone());
        let edges = arrange(context, edges)?;
        shutters::add_early(context, line, &edges, levels, &mut all.lines)?;
    }
    all.lines.push(end);
    all.lines = arrange_with_ends(context, std::mem::take(&mut all.lines), |_, edge| {
        use LineChange::{Count, Pulse, Tag, WriteEnd};
        matches!(edge.change, Pulse(_, false) | Count(false, _) | Tag(false) | WriteEnd)
    })?;
    for edges in all.rf.iter_mut().filter(|edges| !edges.is_empty()) {
        *edges = arrange(context, std::mem::take(edges))?;
    }
    Ok(all)
}

/// Adds a piece's edges to `all`. The edges at `join` go ahead of the next piece's own.
fn append<C>(
    context: &mut Context,
    mut edges: Edges<C>,
    start: Ps,
    join: Option<Ps>,
    all: &mut Edges<C>,
) {
    for item in edges.iter_mut().take_while(|_| join.is_some()) {
        if let Item::At(time, edge) = item
            && Some(*time) == join
        {
            edge.event = context.events.put_first(edge.event);
        }
    }
    match all.is_empty() && start == 0 {
        true => *all = edges,
        false => all.extend(drain(edges).map(|item| item.shifted(start))),
    }
}

/// Places the events of a body of this `length`, and also returns its first and last event on each channel. `offset` is
/// what rounding took off the body's start.
fn body<'t>(
    context: &mut Context<'t>,
    events: &'t [Event],
    (offset, length): (Ps, Ps),
    summary: &mut ShotSummary,
) -> Result<(Placed, Ends<'t>), Diagnostic> {
    let (grid, slow_lines) = (context.unit.grid, context.slow_lines);
    let (mut placed, mut neighbours) = (Placed::default(), Neighbours::new(events, grid));
    context.spend_memory(events.len() * BYTES_OF_AN_EVENT, 0)?;
    context.events.go_on_with(events, offset);
    // The rest of the room is for the end, and the frames.
    placed.lines.reserve(2 * events.len() + 4);
    for (number, event) in events.iter().enumerate() {
        if number.is_multiple_of(1 << 16) {
            cancel::check()?;
        }
        let (id, exact_end) = (context.events.next_id(), event.start.0 + event.length.0);
        let (start, end) = (event.start.on_grid(grid).0, Time(exact_end).on_grid(grid).0);
        if (start, end) != (event.start.0, exact_end) {
            summary.largest_rounding = summary
                .largest_rounding
                .max((start - event.start.0).abs())
                .max((end - exact_end).abs());
            check_rounding(context, event, start, end)?;
        }
        neighbours.add(number, start, end);
        match event.action {
            Action::Pulse { line } if slow_lines >> line & 1 == 0 => {
                let edge = |time, begins| {
                    Item::At(time, Edge { event: id, change: LineChange::Pulse(line, begins) })
                };
                placed.lines.push(edge(start, true));
                placed.lines.push(edge(end, false));
            }
            Action::Repeat(repeat) => {
                let repeat = &context.timeline.repeats[repeat];
                let (inner, ends) = body(
                    context,
                    &repeat.body,
                    (offset + event.start.0 - start, repeat.period.0),
                    summary,
                )?;
                context.events.go_on_with(&events[number + 1..], offset);
                if inner.overhang > repeat.period.0 {
                    return Err(context.timeline.point_at(
                        cut_short(repeat, grid),
                        event.origin,
                        "",
                    ));
                }
                neighbours.add_loop(context, number, repeat, (start, end), ends)?;
                let (period, passes) = (repeat.period.0, i64::from(repeat.passes));
                summary.largest_rounding =
                    summary.largest_rounding.max((period - repeat.length.0).abs() * passes);
                placed.add_loop(
                    context,
                    inner,
                    LoopTiming { start, period, passes, end_offset: offset + exact_end - end },
                )?;
            }
            _ => {
                placed.add(context, (event, id), (start, end), summary).map_err(
                    |error| match error.has_place() {
                        true => error,
                        false => context.timeline.point_at(error, event.origin, ""),
                    },
                )?
            }
        }
    }
    for (board, edges) in placed.rf.iter_mut().enumerate() {
        if context.ramping.timed >> board & 1 == 1 {
            rf::add_aims(edges, length);
        }
    }
    Ok((placed, neighbours.check(context)?))
}

/// Refuses an event that rounding would erase, and warns if it makes equal ones differ.
#[inline(never)]
fn check_rounding(
    context: &mut Context,
    event: &Event,
    start: Ps,
    end: Ps,
) -> Result<(), Diagnostic> {
    /// A tick that is less than this share of a pulse is not worth a warning.
    const NEGLIGIBLE: Ps = 10_000;
    const MOST_REMEMBERED: usize = 4096;
    let (timeline, grid) = (context.timeline, context.unit.grid);
    if start == end
        && event.length > Time::ZERO
        && !matches!(event.action, Action::Repeat(_) | Action::Clock { .. })
    {
        let note = format!(
            "its ends, at {} and {}, both round to {}",
            event.start,
            event.start + event.length,
            Time(start)
        );
        return Err(timeline.point_at(
            erased(event.length, context.unit).note(note),
            event.origin,
            "",
        ));
    }
    let (channel, what) = match event.action {
        _ if event.length.0 > NEGLIGIBLE * grid.0 => return Ok(()),
        Action::Pulse { line } => (line, "pulses"),
        Action::Tone { board, tone: Some(tone) } if !timeline.tones[tone].is_swept => {
            (TTL_LINES as u8 + board, "pulses")
        }
        Action::Count { .. } => (u8::MAX, "gates"),
        _ => return Ok(()),
    };
    let played = Time(end - start);
    match context.played_lengths.get(&(channel, event.length)).copied() {
        Some(earlier) if earlier != played => context.warn("equal", event.origin, || {
            let finer = if grid > Time::CYCLE { format!(", or {}", Remedy::FinerGrid) } else { String::new() };
            Diagnostic::warning(format!("equal {what} of {} differ: some last {earlier}, and this one {played}", event.length))
                .note(format!("each start and each end is rounded to the {grid} grid"))
                .help(format!("make their length and their gaps multiples of the grid, as in `round(t / {grid}) * {grid}`{finer}"))
        }),
        None if context.played_lengths.len() < MOST_REMEMBERED => drop(context.played_lengths.insert((channel, event.length), played)),
        _ => {}
    }
    Ok(())
}

impl Placed {
    /// Adds the edges of an event other than a loop, which is rounded to go from `start` to `end`.
    #[inline(never)]
    fn add(
        &mut self,
        context: &mut Context,
        (event, id): (&Event, EventId),
        (start, end): (Ps, Ps),
        summary: &mut ShotSummary,
    ) -> Result<(), Diagnostic> {
        let (unit, origin) = (context.unit, event.origin);
        let at = |time, change| Item::At(time, Edge { event: id, change });
        let track = match event.action {
            Action::Pulse { line } | Action::Level { line, .. } | Action::Clock { line, .. }
                if context.slow_lines >> line & 1 == 1 =>
            {
                self.shutters.entry(line).or_default()
            }
            _ => &mut self.lines,
        };
        match event.action {
            Action::Pulse { line } => track.extend([
                at(start, LineChange::Pulse(line, true)),
                at(end, LineChange::Pulse(line, false)),
            ]),
            Action::Level { line, high } => track.push(at(start, LineChange::Level(line, high))),
            Action::Count { name } => {
                track.extend([
                    at(start, LineChange::Count(true, name)),
                    at(end, LineChange::Count(false, name)),
                ]);
                summary.shortest_count =
                    summary.shortest_count.into_iter().chain([end - start]).min();
            }
            Action::Tag => {
                track.extend([at(start, LineChange::Tag(true)), at(end, LineChange::Tag(false))]);
                summary.has_tags = true;
            }
            Action::Clock { line, half_period } => {
                let (first, stop, ends_as_it_falls) = clock_span(event, half_period, end);
                self.overhang = self.overhang.max(if stop > end { stop } else { 0 });
                track.extend([
                    at(first, LineChange::Clock(line)),
                    at(stop, LineChange::ClockEnd(line, ends_as_it_falls)),
                ]);
                summary.shortest_clock = summary
                    .shortest_clock
                    .into_iter()
                    .chain([(stop - first, origin)])
                    .min_by_key(|clock| clock.0);
            }
            Action::Write { device, word } => {
                let bus = unit.bus.as_ref().filter(|bus| usize::from(device) < bus.devices.len());
                let bus =
                    bus.ok_or_else(|| Diagnostic::error("the unit has no such bus device"))?;
                let strength = |word| bus.devices[usize::from(device)].strength(word);
                if strength(word)
                    > summary.strongest_writes.get(&device).map_or(0, |(word, _)| strength(*word))
                {
                    summary.strongest_writes.insert(device, (word, origin));
                }
                let (strobe, stop) = (&bus.strobe_time, end.max(start + bus.period.0));
                self.overhang = self.overhang.max(if stop > end { stop } else { 0 });
                track.extend([
                    at(start, LineChange::Write(device, word)),
                    at(start + strobe.start.0, LineChange::Strobe(true)),
                    at(start + strobe.end.0, LineChange::Strobe(false)),
                    at(stop, LineChange::WriteEnd),
                ]);
            }
            Action::Tone { board, .. } | Action::Set { board, .. } | Action::Off { board, .. } => {
                let (request, track) = (
                    rf::request(context, board, event.action, end - start)?,
                    &mut self.rf[usize::from(board)],
                );
                if let Some(pulse) = request.extras.shaped {
                    waveforms::reserve(context, board, pulse, origin)?;
                    summary.longest_shape = summary.longest_shape.max(end - start);
                }
                let at = |time, change| Item::At(time, Edge { event: id, change });
                match event.action {
                    Action::Tone { .. } => {
                        track.extend([at(start, RfChange::Begin(request)), at(end, RfChange::End)])
                    }
                    _ => track.push(at(start, RfChange::Hold(request))),
                }
                context.spend_memory(2 * size_of::<Item<Edge<RfChange>>>(), start)?;
            }
            Action::Repeat(_) => unreachable!("a loop has a body to place"),
        }
        Ok(())
    }

    fn add_loop(
        &mut self,
        context: &mut Context,
        inner: Self,
        timing: LoopTiming,
    ) -> Result<(), Diagnostic> {
        timing.add(context, inner.lines, &mut self.lines)?;
        for (line, edges) in inner.shutters {
            timing.add(context, edges, self.shutters.entry(line).or_default())?;
        }
        inner
            .rf
            .into_iter()
            .zip(&mut self.rf)
            .try_for_each(|(inner, outer)| timing.add(context, inner, outer))
    }
}

fn cut_short(repeat: &Repeat, grid: Time) -> Diagnostic {
    Diagnostic::error(format!("the {grid} grid would cut the clock or write in this loop short"))
        .note(format!("its end, at {}, rounds to {}", repeat.length, repeat.period))
        .help(format!("let it end on the grid, or {}", Remedy::FinerGrid))
}

/// The start, the period and the number of passes of a loop.
struct LoopTiming {
    start: Ps,
    period: Ps,
    passes: i64,
    /// The time that rounding took off the loop's end.
    end_offset: Ps,
}

impl LoopTiming {
    /// Adds the loop's edges to `out`. Edges at the very end of the body fall on the start of the next pass,
    /// ahead of that pass's own. So the first pass goes without them, and they stand once more after the
    /// last.
    fn add<C: Copy>(
        &self,
        context: &mut Context,
        mut body: Edges<C>,
        out: &mut Edges<C>,
    ) -> Result<(), Diagnostic> {
        let Self { start, period, passes, end_offset } = *self;
        let closing: Vec<Edge<C>> = body
            .extract_if(.., |item| item.start() == period)
            .filter_map(|item| item.event())
            .collect();
        let within = arrange(context, body)?;
        if closing.is_empty() || passes == 1 {
            out.extend(Item::looping(start, period, passes, within.into()));
        } else {
            context.spend_memory(size_of_val(&within[..]), start)?;
            let wrapped = closing.iter().map(|edge| {
                Item::At(0, Edge { event: context.events.put_first(edge.event), ..*edge })
            });
            let later = wrapped.chain(within.iter().cloned()).collect();
            out.extend(Item::looping(start, period, 1, within.into()));
            out.extend(Item::looping(
                start + period,
                period,
                passes - 1,
                arrange(context, later)?.into(),
            ));
        }
        for edge in closing {
            let event = context.events.rerank(edge.event, |offset| offset.min(end_offset));
            out.push(Item::At(start + passes * period, Edge { event, ..edge }));
        }
        Ok(())
    }
}
