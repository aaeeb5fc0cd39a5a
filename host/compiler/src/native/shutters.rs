//! Moves the edges of a line that has a latency, such as a shutter's, from the time of the light to that of the pin.
//!
//! The line's statements are first worked out at their written times, as any line's are. So pulses that touch still
//! merge, and only what really changes the line is moved.

use super::edge::{Edge, Edges, EventId};
use super::lines::{LineChange, Lines};
use super::scan::{StateMachine, scan};
use super::track::{self, Item};
use super::{Context, Ps};
use pulser_model::{Diagnostic, Time};

/// A change of the pin, at the written time.
#[derive(Clone, Copy)]
struct Move {
    ended_clock: Option<Edge<LineChange>>,
    /// A new level, or the start of a clock.
    change: Option<Edge<LineChange>>,
}

#[derive(Clone, PartialEq)]
struct Shutter {
    line: u8,
    /// The times to go off and to go on.
    latency: [Ps; 2],
    lines: Lines,
    /// The time at which the pin last moved and the event that moved it, while that could be in the way of another.
    last: Option<(Ps, EventId)>,
}

impl Shutter {
    fn is_high(&self) -> bool {
        self.lines.levels >> self.line & 1 == 1
    }

    fn too_short(
        &self,
        context: &Context,
        written: Ps,
        [earlier, later]: [EventId; 2],
    ) -> Diagnostic {
        let (name, grid, [off, on]) =
            (context.unit.ttl_name(self.line), context.unit.grid.0, self.latency.map(Time));
        let (state, least) = (
            if self.is_high() { "off" } else { "on" },
            Time((on.0.abs_diff(off.0) as Ps / grid + 1) * grid),
        );
        let error = Diagnostic::error(format!(
            "`{name}` is too slow to be {state} for only {}",
            Time(written)
        ))
        .note(format!("it takes {on} to go on, and {off} to go off"))
        .help(format!("keep it {state} for at least {least}"));
        let (timeline, first) = (context.timeline, context.events.origin(earlier));
        match (later != EventId::END).then(|| context.events.origin(later)) {
            None => timeline
                .point_at(error, first, "")
                .note("the shot ends, and the line returns to idle"),
            Some(second) if second == first => timeline.point_at(error, first, ""),
            Some(second) => timeline.point_at(
                timeline.point_at(error, second, "this change"),
                first,
                "follows this one",
            ),
        }
    }

    /// The error of a pin that would have to move this long before the wait or branch that it follows.
    fn too_early(&self, context: &Context, event: EventId, early: Ps) -> Diagnostic {
        let (name, is_high) = (context.unit.ttl_name(self.line), self.is_high());
        let (way, latency) =
            (if is_high { "on" } else { "off" }, Time(self.latency[usize::from(is_high)]));
        let error = Diagnostic::error(format!(
            "`{name}` takes {latency} to go {way}, so its pin would have to move before a wait or a branch"
        ));
        let least = latency.up_to_grid(context.unit.grid);
        let lacking = least - latency + Time(early);
        let error = match event {
            EventId::END => {
                error.note("the shot ends, and the line returns to idle").help(format!(
                    "let the shot go on for at least {least} after that, which is {lacking} more"
                ))
            }
            _ => context
                .timeline
                .point_at(error, context.events.origin(event), "this change")
                .help(format!(
                    "let the change come at least {least} after that, which is {lacking} later"
                )),
        };
        context.after.into_iter().fold(error, |error, fork| {
            context.timeline.point_at(error, fork, "time counts from here")
        })
    }
}

impl StateMachine for Shutter {
    type In = Edge<LineChange>;
    type Out = Move;

    fn step(
        &mut self,
        context: &mut Context,
        time: Ps,
        group: &[Item<Self::In>],
    ) -> Result<Option<Move>, Diagnostic> {
        let (was_high, mut edges) = (self.is_high(), vec![]);
        self.lines.step(context, time, group)?;
        context.events.in_order(group, &mut edges);
        let ended_clock =
            edges.iter().copied().find(|edge| matches!(edge.change, LineChange::ClockEnd(..)));
        let clock = edges.iter().copied().find(|edge| matches!(edge.change, LineChange::Clock(_)));
        if let Some(edge) = clock.filter(|_| self.latency[0] != self.latency[1]) {
            let error = Diagnostic::error(format!(
                "`{}` cannot carry a clock, since it goes on and off with different latencies",
                context.unit.ttl_name(self.line)
            ));
            return Err(context.timeline.point_at(
                error.help("use `repeat` and `pulse`"),
                context.events.origin(edge.event),
                "",
            ));
        }
        let is_high = self.is_high();
        if clock.is_none() && is_high == (was_high && ended_clock.is_none()) {
            return Ok(ended_clock.map(|_| Move { ended_clock, change: None }));
        }
        let is_cause = |edge: &&Edge<_>| matches!(edge.change, LineChange::Pulse(_, high) | LineChange::Level(_, high) if high == is_high);
        let event =
            clock.as_ref().or(edges.iter().rfind(is_cause)).map_or(EventId::END, |edge| edge.event);
        let pin = time - self.latency[usize::from(is_high)];
        if let Some((last, earlier)) =
            self.last.replace((pin, event)).filter(|(last, _)| *last >= pin)
        {
            return Err(self.too_short(
                context,
                time - last - self.latency[usize::from(was_high)],
                [earlier, event],
            ));
        } else if pin < 0 && context.after.is_some() {
            return Err(self.too_early(context, event, -pin));
        }
        let level = Edge { event, change: LineChange::Level(self.line, is_high) };
        Ok(Some(Move { ended_clock, change: clock.or(Some(level)) }))
    }

    fn shift(&mut self, now: Ps, by: Ps) {
        let matters = |(pin, _): &(Ps, EventId)| now - pin <= self.latency[0].max(self.latency[1]);
        self.last = self.last.filter(matters).map(|(pin, event)| (pin + by, event));
    }
}

/// Adds a line's edges at the pin to `out`. `levels` are those before the first of `edges`.
pub fn add_early(
    context: &mut Context,
    line: u8,
    edges: &Edges<LineChange>,
    levels: u32,
    out: &mut Edges<LineChange>,
) -> Result<(), Diagnostic> {
    let latency @ [off, on] = context.unit.ttl[usize::from(line)].latency.map(|time| time.0);
    let mut shutter = Shutter { line, latency, lines: Lines::new(context, levels), last: None };
    let moves = scan(context, &mut shutter, edges, 0)?;
    let mut add = |early: Ps, pick: &dyn Fn(&Move) -> Option<Edge<LineChange>>| {
        out.extend(track::filter_map(&moves, &pick).into_iter().map(|item| item.shifted(-early)));
    };
    let falls = |edge: &Edge<_>| matches!(edge.change, LineChange::Level(_, false));
    add(off, &|own| own.ended_clock);
    add(off, &|own| own.change.filter(falls));
    add(on, &|own| own.change.filter(|edge| !falls(edge)));
    Ok(())
}
