//! Turns the edges of the TTL lines and the gates into their levels.
//!
//! There is one photon counter. Where counts touch or overlap, it is split at every edge into
//! segments, and the host adds up the segments of each count. For a count that a branch tests, a
//! tally in the gateware adds them up too.

use super::edge::{Edge, Edges, EventId};
use super::notes::{Flags, NoteId};
use super::scan::{StateMachine, scan_and_drop};
use super::track::{self, Item};
use super::{Context, Ps};
use crate::program::route::Segment;
use pulser_model::timeline::{Action, held};
use pulser_model::{Diagnostic, Remedy, Time};
use pulser_protocol::bus::Frame;
use pulser_protocol::instruction::{Instruction, Outputs, Pulsing};
use pulser_protocol::{CLOCKS, TTL_LINES};

#[derive(Clone, Copy, Debug)]
pub enum LineChange {
    /// A pulse on this line begins, or else ends.
    Pulse(u8, bool),
    /// This line goes high, or else low, and stays so.
    Level(u8, bool),
    /// The gate of this count opens, or else closes.
    Count(bool, u16),
    /// The tagger's gate opens, or else closes.
    Tag(bool),
    /// A pseudoclock begins on this line.
    Clock(u8),
    /// The pseudoclock on this line ends. The flag says that rounding has taken all of its last low half.
    ClockEnd(u8, bool),
    /// A write of this word to this device begins on the bus.
    Write(u8, u16),
    Strobe(bool),
    WriteEnd,
    /// A wait or a branch begins.
    Cut,
    ShotEnd,
}

/// What the main board does at some time.
#[derive(Clone, Copy, Debug)]
pub enum Output {
    Levels(NoteId, u32),
    Frame(Frame),
}

const _: () = assert!(size_of::<Item<Edge<LineChange>>>() == 16 && size_of::<Item<Output>>() == 16);

#[derive(Clone)]
pub struct Lines {
    pub levels: u32,
    /// The lines that a pulse or a clock holds.
    busy: u32,
    /// The event that holds each busy line. The second half takes what the ends of pulses leave, which spares a branch.
    holders: [EventId; 2 * TTL_LINES],
    /// The lines on which a change may need an error or a warning.
    special: u32,
    /// The counts that are open, in order of their names.
    counts: Vec<(u16, EventId)>,
    tag: Option<EventId>,
    /// The device that is being written.
    write: Option<(u8, EventId)>,
    /// The line of each pseudoclock that runs.
    clocks: [Option<u8>; CLOCKS],
    /// The note of a change that leaves the gates as they are.
    plain: NoteId,
    /// Room for the edges of one time.
    edges: Vec<Edge<LineChange>>,
}

/// Which event holds something matters only to an error.
impl PartialEq for Lines {
    fn eq(&self, other: &Self) -> bool {
        let held =
            |own: &Self| (own.levels, own.busy, own.tag.is_some(), own.write.is_some(), own.clocks);
        held(self) == held(other) && self.open_counts().eq(other.open_counts())
    }
}

pub fn idle_outputs(context: &Context) -> Outputs {
    Outputs { levels: context.idle_levels, ..Outputs::default() }
}

/// Works out the levels at each edge. `ttl` holds the lines' levels before the first edge, and is left
/// with those after the last.
pub fn levels(
    context: &mut Context,
    edges: Edges<LineChange>,
    ttl: &mut u32,
) -> Result<Vec<Item<Output>>, Diagnostic> {
    let mut lines = Lines::new(context, *ttl);
    let levels = scan_and_drop(context, &mut lines, edges, 0)?;
    *ttl = lines.levels;
    Ok(levels)
}

/// The segments of a stretch, each at its end.
pub fn segments(context: &Context, levels: &[Item<Output>]) -> Vec<Item<Segment>> {
    track::filter_map(levels, &|output| match output {
        Output::Levels(note, _) => context.notes.closed(*note).cloned(),
        Output::Frame(_) => None,
    })
}

fn overlap(context: &Context, what: &str, [earlier, later]: [EventId; 2], time: Ps) -> Diagnostic {
    context.timeline.overlap(
        what,
        context.events.origin(earlier),
        context.events.origin(later),
        Time(time),
    )
}

impl Lines {
    pub fn new(context: &Context, levels: u32) -> Self {
        Self {
            levels,
            busy: 0,
            holders: [EventId::default(); 2 * TTL_LINES],
            special: context.special_lines,
            counts: vec![],
            tag: None,
            write: None,
            clocks: [None; CLOCKS],
            plain: NoteId::plain(Flags::gates(false, false)),
            edges: vec![],
        }
    }

    fn open_counts(&self) -> impl Iterator<Item = u16> {
        self.counts.iter().map(|(name, _)| *name)
    }

    fn is_open(&self, name: u16) -> bool {
        self.counts.binary_search_by_key(&name, |(open, _)| *open).is_ok()
    }

    fn drive(&mut self, line: u8, high: bool) {
        self.levels = self.levels & !(1 << line) | u32::from(high) << line;
    }

    /// Takes a group that has nothing but edges of ordinary pulses, whose order cannot matter. With any other group
    /// it changes nothing, and returns false.
    #[inline(always)]
    fn take_pulses(&mut self, group: &[Item<Edge<LineChange>>]) -> bool {
        let (mut rises, mut falls, mut twice) = (0, 0, 0);
        for item in group {
            let Item::At(_, Edge { change: LineChange::Pulse(line, begins), .. }) = *item else {
                return false;
            };
            twice |= rises & u32::from(begins) << line;
            (rises, falls) =
                (rises | u32::from(begins) << line, falls | u32::from(!begins) << line);
        }
        if twice | rises & (self.special | self.busy & !falls) != 0 {
            return false;
        }
        for edge in group.iter().filter_map(Item::event) {
            if let LineChange::Pulse(line, begins) = edge.change {
                self.holders[usize::from(line) % TTL_LINES + usize::from(!begins) * TTL_LINES] =
                    edge.event;
            }
        }
        (self.busy, self.levels) = (self.busy & !falls | rises, self.levels & !falls | rises);
        true
    }

    /// Fails if an event cannot have a line.
    fn claim(
        &self,
        context: &mut Context,
        line: u8,
        event: EventId,
        time: Ps,
    ) -> Result<(), Diagnostic> {
        let (unit, is_among) = (context.unit, |lines: u32| lines >> line & 1 == 1);
        // A line with a latency goes back to idle ahead of the shot's end, which is no statement.
        if !is_among(self.special | self.busy) || event == EventId::END {
            return Ok(());
        }
        let (name, origin) =
            (|| format!("`{}`", unit.ttl_name(line)), context.events.origin(event));
        if unit.ttl[usize::from(line)].manual.is_some() {
            context.warn("manual", origin, || held(&name()));
        }
        if unit.bus.as_ref().is_some_and(|bus| is_among(bus.lines())) {
            let error = Diagnostic::error(format!("{} is a line of the bus", name()));
            return Err(context.timeline.point_at(
                error.help("drive the bus with `write` or `ramp`"),
                origin,
                "",
            ));
        } else if is_among(self.busy) {
            return Err(overlap(context, &name(), [self.holders[usize::from(line)], event], time));
        }
        Ok(())
    }

    fn begin(
        &mut self,
        context: &mut Context,
        line: u8,
        event: EventId,
        time: Ps,
    ) -> Result<(), Diagnostic> {
        self.claim(context, line, event, time)?;
        if (context.idle_levels & self.levels) >> line & 1 == 1 {
            context.warn("high", context.events.origin(event), || {
                Diagnostic::warning("this pulse has no rising edge, since the line idles high")
                    .help("turn it `off` first, or give it `invert` in the unit file for pulses that go low")
            });
        }
        (self.busy, self.holders[usize::from(line)]) = (self.busy | 1 << line, event);
        self.drive(line, true);
        Ok(())
    }

    fn end(&mut self, line: u8) {
        self.busy &= !(1 << line);
        self.drive(line, false);
    }

    /// Gives the line a pseudoclock that is free.
    fn take_clock(
        &mut self,
        context: &Context,
        line: u8,
        event: EventId,
        time: Ps,
    ) -> Result<usize, Diagnostic> {
        let Some(clock) = self.clocks.iter().position(Option::is_none) else {
            let names = self
                .clocks
                .iter()
                .flatten()
                .map(|line| format!("`{}`", context.unit.ttl_name(*line)));
            let error =
                Diagnostic::error(format!("more than {CLOCKS} clocks run at {}", Time(time)))
                    .note(format!("the others are on {}", names.collect::<Vec<_>>().join(", ")))
                    .help("let one end first, or make the slowest with `repeat`");
            return Err(context.timeline.point_at(error, context.events.origin(event), ""));
        };
        self.clocks[clock] = Some(line);
        Ok(clock)
    }

    fn write(
        &mut self,
        context: &Context,
        (device, word): (u8, u16),
        event: EventId,
        time: Ps,
    ) -> Result<(), Diagnostic> {
        let Some(bus) = &context.unit.bus else { return Ok(()) };
        if let Some((other, holder)) = self.write.replace((device, event)) {
            let [first, second] =
                [other, device].map(|device| &bus.devices[usize::from(device)].name);
            let error = Diagnostic::error(format!("`{first}` and `{second}` are both written at {}", Time(time)))
                .note(format!("the bus carries one write in {}, and each starts on the {} grid", bus.period, context.unit.grid))
                .help("move one of them; only a `ramp` makes way, for other devices in the same pass of a `repeat`");
            let error =
                context.timeline.point_at(error, context.events.origin(event), "this write");
            return Err(context.timeline.point_at(
                error,
                context.events.origin(holder),
                "meets this one",
            ));
        }
        self.levels = self.levels & !bus.lines() | bus.levels(device, word);
        Ok(())
    }

    fn open_count(
        &mut self,
        context: &Context,
        name: u16,
        event: EventId,
        time: Ps,
    ) -> Result<(), Diagnostic> {
        match self.counts.binary_search_by_key(&name, |(open, _)| *open) {
            Ok(place) => {
                let what =
                    format!("the count `{}`", context.timeline.count_names[usize::from(name)]);
                return Err(overlap(context, &what, [self.counts[place].1, event], time));
            }
            Err(place) => self.counts.insert(place, (name, event)),
        }
        Ok(())
    }

    /// The word that gives a new segment to the tallies, if the segment belongs to any.
    fn tallies(&self, context: &Context, begins: impl Fn(u16) -> bool) -> Option<Instruction> {
        let tested = context.timeline.tested.iter().rev();
        let mask = |holds: &dyn Fn(u16) -> bool| {
            tested.clone().fold(0, |mask, name| mask << 1 | u8::from(holds(*name)))
        };
        let open = mask(&|name| self.is_open(name));
        (open != 0).then(|| Instruction::Tally { open, fresh: mask(&begins) })
    }

    /// Fails if a line is high again just as a clock's last pulse falls, which would lose that edge.
    fn check_last_falls(
        &self,
        context: &Context,
        edges: &[Edge<LineChange>],
    ) -> Result<(), Diagnostic> {
        let is_lost = |edge: &&Edge<_>| matches!(edge.change, LineChange::ClockEnd(line, true) if self.levels >> line & 1 == 1);
        let Some(edge) = edges.iter().find(is_lost) else { return Ok(()) };
        let error = Diagnostic::error(format!(
            "the {} grid would merge this clock's last pulse with what follows on its line",
            context.unit.grid
        ))
        .help(format!("let the clock end on the grid, or {}", Remedy::FinerGrid));
        Err(context.timeline.point_at(error, context.events.origin(edge.event), ""))
    }

    /// Takes the edges of one time: first all that end something, then the others in their order.
    fn take_edges(
        &mut self,
        context: &mut Context,
        time: Ps,
        edges: &[Edge<LineChange>],
    ) -> Result<NoteId, Diagnostic> {
        let has =
            |wanted: &dyn Fn(LineChange) -> bool| edges.iter().any(|edge| wanted(edge.change));
        let shot_ends = has(&|change| matches!(change, LineChange::ShotEnd));
        let count_edge = has(&|change| matches!(change, LineChange::Count(..)));
        let was_counting: Vec<u16> = if count_edge { self.open_counts().collect() } else { vec![] };

        let mut clocks = [None; CLOCKS];
        for edge in edges {
            match edge.change {
                LineChange::Pulse(line, false) => self.end(line),
                LineChange::ClockEnd(line, _) => {
                    self.end(line);
                    if let Some(clock) =
                        self.clocks.iter().position(|running| *running == Some(line))
                    {
                        (self.clocks[clock], clocks[clock]) = (None, Some(None));
                    }
                }
                LineChange::Count(false, name) => self.counts.retain(|(open, _)| *open != name),
                LineChange::Tag(false) => self.tag = None,
                LineChange::WriteEnd => self.write = None,
                _ => {}
            }
        }
        let closed = was_counting.into_iter().map(|name| (name, !self.is_open(name))).collect();

        for &Edge { event, change } in edges {
            match change {
                LineChange::Pulse(line, true) => self.begin(context, line, event, time)?,
                LineChange::Count(true, name) => self.open_count(context, name, event, time)?,
                LineChange::Tag(true) => {
                    if let Some(holder) = self.tag.replace(event) {
                        return Err(overlap(context, "the time tagger", [holder, event], time));
                    }
                }
                LineChange::Clock(line) => {
                    self.begin(context, line, event, time)?;
                    if let Action::Clock { half_period, .. } = context.events.event(event).action {
                        clocks[self.take_clock(context, line, event, time)?] =
                            Some(Some(Pulsing { line, half_period }));
                    }
                }
                LineChange::Write(device, word) => {
                    self.write(context, (device, word), event, time)?
                }
                LineChange::Strobe(high) => {
                    context.unit.bus.iter().for_each(|bus| self.drive(bus.strobe, high))
                }
                LineChange::Level(line, high) => {
                    self.claim(context, line, event, time)?;
                    if shot_ends
                        && [context.idle_levels, self.levels]
                            .iter()
                            .all(|levels| high != (levels >> line & 1 == 1))
                    {
                        context.warn_at_end(context.events.origin(event));
                    }
                    self.drive(line, high);
                }
                _ => {}
            }
        }
        if shot_ends {
            self.levels = context.idle_levels;
        } else {
            self.check_last_falls(context, edges)?;
        }

        let gates = Flags::gates(!self.counts.is_empty(), self.tag.is_some());
        let split = count_edge && !self.counts.is_empty();
        let begins =
            |name| has(&|change| matches!(change, LineChange::Count(true, own) if own == name));
        let clocks = (0..)
            .zip(clocks)
            .filter_map(|(clock, change)| Some(Instruction::Clock { clock, pulsing: change? }));
        let prefix = clocks.chain(split.then(|| self.tallies(context, begins)).flatten()).collect();
        self.plain = NoteId::plain(gates);
        context.note(time, |notes| notes.note(gates, split, prefix, closed))
    }

    #[inline(never)]
    fn take_any(
        &mut self,
        context: &mut Context,
        time: Ps,
        group: &[Item<Edge<LineChange>>],
    ) -> Result<NoteId, Diagnostic> {
        let mut edges = std::mem::take(&mut self.edges);
        context.events.in_order(group, &mut edges);
        let note = self.take_edges(context, time, &edges);
        self.edges = edges;
        note
    }
}

impl StateMachine for Lines {
    type In = Edge<LineChange>;
    type Out = Output;

    #[inline(always)]
    fn step(
        &mut self,
        context: &mut Context,
        time: Ps,
        group: &[Item<Self::In>],
    ) -> Result<Option<Output>, Diagnostic> {
        let note =
            if self.take_pulses(group) { self.plain } else { self.take_any(context, time, group)? };
        Ok(Some(Output::Levels(note, self.levels)))
    }
}
