//! Builds a timeline by moving a cursor. The language and pulse lists go through here too.

use super::scopes::{Body, Frame, Scope};
use super::{Action, Event, Id, Repeat, Shape, Step, Store, Timeline, Warnings, too_long};
use crate::source::{Origin, Site, Sources};
use crate::tone::Fade;
use crate::unit::{Kind, VoltageCode, check_name};
use crate::{AmplitudeRate, Diagnostic, Time, Tone, Unit};

use pulser_protocol::{deep, entry};
use std::collections::BTreeSet;
use std::panic::Location;

/// The most differently named counts in a shot.
const MOST_COUNT_NAMES: usize = 4096;
/// The most events in a shot. No program memory holds more.
const MOST_EVENTS: usize = 1 << deep::ADDRESS_BITS;
/// The most RF statements on one board, from one wait or branch to the next. It exceeds a table's
/// capacity, since statements that change nothing take no entry.
const MOST_RF_EVENTS: usize = 16 * entry::CAPACITY;

/// The most tones that differ from those just before them. It is several times what all tables hold.
const MOST_TONES: usize = 2_000_000;

/// Makes a [`Timeline`] from Rust. Most methods are the statement of the same name in the sequence
/// language, and errors point at the line of Rust that called the method. Among several units, a
/// name such as `b.ttl0` picks one.
pub struct Builder<'a> {
    pub(super) primary: &'a Unit,
    /// The unit that the statement at hand is for.
    pub(super) unit: &'a Unit,
    /// The index of the unit that the statement at hand is for. The primary's is 0.
    pub(super) unit_index: u8,
    pub(super) spans_units: bool,
    /// The grid in force: the unit's, or the shot's own.
    pub(super) grid: Time,
    has_own_grid: bool,
    pub(super) frames: Vec<Frame>,
    /// The open bodies: the shot's, then that of each loop and arm that is open.
    pub(super) bodies: Vec<Body>,
    events: usize,
    tones: Store<Tone>,
    fades: Store<Fade>,
    pub(super) repeats: Store<Repeat>,
    /// The number of waits, branches and loops around them.
    pub(super) decisions: usize,
    /// The number of the latest epoch.
    pub(super) epochs: u32,
    pub(super) has_decided: bool,
    pub(super) count_names: Vec<String>,
    last_count: Option<u16>,
    pub(super) shapes: Vec<Shape>,
    pub(super) voltages: Vec<(u8, VoltageCode, Origin)>,
    /// The names that have surely been counted by now, as indices into `count_names`.
    pub(super) counted: BTreeSet<u16>,
    /// The count that each tally keeps, as an index into `count_names`.
    pub(super) tested: Vec<u16>,
    /// The names that were counted by the end of each `if` whose `else` is to come.
    pub(super) counted_in_arms: Vec<BTreeSet<u16>>,
    #[doc(hidden)]
    pub sources: Sources,
    pub(super) warnings: Warnings,
}

pub(super) type Done = Result<(), Diagnostic>;

impl<'a> Builder<'a> {
    /// Starts an empty shot for this unit's channels and grid.
    pub fn new(unit: &'a Unit) -> Self {
        Self {
            primary: unit,
            unit,
            unit_index: 0,
            spans_units: false,
            grid: unit.grid,
            has_own_grid: false,
            frames: vec![Frame { scope: Scope::Sequential, cursor: Time::ZERO, end: Time::ZERO }],
            bodies: vec![Body::default()],
            events: 0,
            tones: Store::default(),
            fades: Store::default(),
            repeats: Store::default(),
            decisions: 0,
            has_decided: false,
            counted: BTreeSet::new(),
            tested: vec![],
            counted_in_arms: vec![],
            epochs: 0,
            count_names: vec![],
            last_count: None,
            shapes: vec![],
            voltages: vec![],
            sources: Sources::default(),
            warnings: Warnings::default(),
        }
    }

    /// Gives this shot a grid of its own in place of the unit's, as the language's `grid` does.
    #[track_caller]
    pub fn grid(&mut self, grid: Time) -> Done {
        self.with_caller_origin(|builder, _| builder.set_grid(grid))
    }

    #[doc(hidden)]
    pub fn set_grid(&mut self, grid: Time) -> Done {
        self.unit.clone().set_grid(grid)?;
        let has_begun = self.events > 0
            || self.has_decided
            || self.frames.len() > 1
            || self.frames[0].end > Time::ZERO;
        if grid != self.grid && (has_begun || self.has_own_grid) {
            return Err(Diagnostic::error(format!("the shot already has a grid of {}", self.grid))
                .help("a shot has one grid; put this before all that plays"));
        }
        (self.grid, self.has_own_grid) = (grid, true);
        Ok(())
    }

    /// Moves the cursor on.
    #[track_caller]
    pub fn delay(&mut self, time: Time) -> Done {
        self.with_caller_origin(|builder, _| builder.advance(time))
    }

    /// Drives a TTL channel high for a time.
    #[track_caller]
    pub fn pulse(&mut self, ttl: &str, time: Time) -> Done {
        self.with_caller_origin(|builder, origin| {
            let line = builder.channel(Kind::Ttl, ttl)?;
            builder.span(origin, time, Action::Pulse { line })
        })
    }

    /// Plays the steps in turn, as one statement. A step that is true is a [`pulse`](Self::pulse) of
    /// its length, and any other is a [`delay`](Self::delay).
    #[track_caller]
    pub fn pattern(&mut self, ttl: &str, steps: impl IntoIterator<Item = (Time, bool)>) -> Done {
        self.with_caller_origin(|builder, origin| {
            let line = builder.channel(Kind::Ttl, ttl)?;
            builder.open(Scope::Sequential)?;
            let mut steps = steps.into_iter();
            // The room grows as it would pulse by pulse, but in one step.
            let (events, pulses) =
                (&mut builder.body().events, steps.size_hint().0.min(MOST_EVENTS) / 2);
            events.reserve_exact((events.len() + pulses).next_power_of_two() - events.len());
            let filled = steps.try_for_each(|(time, is_high)| match is_high {
                true => builder.span(origin, time, Action::Pulse { line }),
                false => builder.advance(time),
            });
            filled.and(builder.close(origin))
        })
    }

    /// Drives a TTL channel high until it is changed.
    #[track_caller]
    pub fn on(&mut self, ttl: &str) -> Done {
        self.with_caller_origin(|builder, origin| {
            let line = builder.channel(Kind::Ttl, ttl)?;
            builder.hold(origin, Action::Level { line, high: true })
        })
    }

    /// Drives a TTL channel low until it is changed.
    #[track_caller]
    pub fn off_ttl(&mut self, ttl: &str) -> Done {
        self.with_caller_origin(|builder, origin| {
            let line = builder.channel(Kind::Ttl, ttl)?;
            builder.off(origin, Kind::Ttl, line, None)
        })
    }

    /// Turns a DDS channel off, at once or with a fade.
    #[track_caller]
    pub fn off_dds(&mut self, dds: &str, fade: Option<AmplitudeRate>) -> Done {
        self.with_caller_origin(|builder, origin| {
            let board = builder.channel(Kind::Dds, dds)?;
            builder.off(origin, Kind::Dds, board, fade.map(Fade::Rate))
        })
    }

    /// Turns a DDS channel off with a fade that reaches the lowest gain after this time. The cursor stays where it is.
    #[track_caller]
    pub fn fade_out(&mut self, dds: &str, time: Time) -> Done {
        self.with_caller_origin(|builder, origin| {
            let board = builder.channel(Kind::Dds, dds)?;
            builder.off(origin, Kind::Dds, board, Some(Fade::Time(time)))
        })
    }

    /// Plays RF for a time, then turns it off.
    #[track_caller]
    pub fn tone(&mut self, dds: &str, time: Time, tone: Tone) -> Done {
        self.with_caller_origin(|builder, origin| {
            let (board, tone) = (builder.channel(Kind::Dds, dds)?, Some(builder.keep_tone(tone)?));
            builder.span(origin, time, Action::Tone { board, tone })
        })
    }

    /// Plays RF until it is changed.
    #[track_caller]
    pub fn set(&mut self, dds: &str, tone: Tone) -> Done {
        self.with_caller_origin(|builder, origin| {
            let (board, tone) = (builder.channel(Kind::Dds, dds)?, builder.keep_tone(tone)?);
            builder.hold(origin, Action::Set { board, tone })
        })
    }

    /// Counts photons under a name for a time.
    #[track_caller]
    pub fn count(&mut self, name: &str, time: Time) -> Done {
        self.with_caller_origin(|builder, origin| builder.add_count(origin, name, time))
    }

    /// Records the times of photons for a time.
    #[track_caller]
    pub fn tag(&mut self, time: Time) -> Done {
        self.with_caller_origin(|builder, origin| {
            builder.select_unit(None)?;
            builder.span(origin, time, Action::Tag)
        })
    }

    /// Starts each call in `body` at the cursor. The cursor then moves to the last end.
    #[track_caller]
    pub fn parallel(&mut self, body: impl FnOnce(&mut Self) -> Done) -> Done {
        self.scoped(Scope::Parallel, body)
    }

    /// Plays the calls in `body` one after the other, as one branch of a [`parallel`](Self::parallel).
    #[track_caller]
    pub fn sequential(&mut self, body: impl FnOnce(&mut Self) -> Done) -> Done {
        self.scoped(Scope::Sequential, body)
    }

    /// Starts `body` at this time in the shot. The cursor stays where it is.
    #[track_caller]
    pub fn at(&mut self, time: Time, body: impl FnOnce(&mut Self) -> Done) -> Done {
        self.scoped(Scope::At(time), body)
    }

    /// Plays `body` in a hardware loop of this many passes. The closure is called once.
    #[track_caller]
    pub fn repeat(&mut self, passes: u32, body: impl FnOnce(&mut Self) -> Done) -> Done {
        self.scoped(Scope::Repeat(passes), body)
    }

    /// Returns the timeline of the shot, which ends with the last thing in it.
    pub fn finish(mut self) -> Timeline {
        self.complete_piece();
        let Body { mut steps, events, reach, .. } = self.bodies.swap_remove(0);
        steps.push(Step::Play { events, length: self.frames[0].end.max(reach) });
        let Step::Play { events, length } = steps.remove(0) else {
            unreachable!("a piece stands before each step")
        };
        Timeline {
            events,
            length,
            later_steps: steps,
            tones: self.tones,
            fades: self.fades,
            repeats: self.repeats,
            tested: self.tested,
            grid: self.grid,
            has_own_grid: self.has_own_grid,
            count_names: self.count_names,
            last_count: self.last_count,
            shapes: self.shapes,
            columns: vec![],
            stored: Default::default(),
            voltages: self
                .voltages
                .into_iter()
                .map(|(unit_index, code, _)| (unit_index, code))
                .collect(),
            spans_units: self.spans_units,
            sources: self.sources,
            warnings: self.warnings.take(),
        }
    }

    /// Runs a statement whose origin is the line of Rust that called the builder.
    #[track_caller]
    pub(super) fn with_caller_origin(
        &mut self,
        statement: impl FnOnce(&mut Self, Origin) -> Done,
    ) -> Done {
        let origin = self.sources.origin(Site::Rust(Location::caller()));
        statement(self, origin).map_err(|error| self.point_at(error, origin))
    }

    #[track_caller]
    pub(super) fn scoped(&mut self, scope: Scope, body: impl FnOnce(&mut Self) -> Done) -> Done {
        self.with_caller_origin(|builder, origin| {
            builder.open(scope)?;
            let filled = body(builder);
            let closed = builder.close(origin);
            filled.and(closed)
        })
    }

    /// Adds a warning, which is shown once however often its statement runs.
    #[doc(hidden)]
    pub fn warn(
        &mut self,
        topic: &'static str,
        origin: Origin,
        warning: impl FnOnce() -> Diagnostic,
    ) {
        self.warnings.add(&self.sources, topic, origin, warning);
    }

    /// The names of the counts so far.
    #[doc(hidden)]
    pub fn count_names(&self) -> &[String] {
        &self.count_names
    }

    /// Makes an error point at a statement, unless the error has a place already.
    #[doc(hidden)]
    pub fn point_at(&self, error: Diagnostic, origin: Origin) -> Diagnostic {
        if error.has_place() { error } else { error.at(self.sources.places(origin, "")) }
    }

    #[inline]
    pub(super) fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the shot's own frame is never closed")
    }

    #[inline]
    #[doc(hidden)]
    pub fn advance(&mut self, time: Time) -> Done {
        if time < Time::ZERO {
            let error = Diagnostic::error(format!("a length of {time} is negative"));
            return Err(error.help("to start something earlier, use `at` or `parallel`"));
        }
        let end = Time(self.frame().cursor.0.saturating_add(time.0));
        self.reach_to(end)
    }

    #[inline]
    pub(super) fn reach_to(&mut self, end: Time) -> Done {
        if end > Time::MAX {
            return Err(too_long());
        }
        let frame = self.frame();
        frame.end = frame.end.max(end);
        if !matches!(frame.scope, Scope::Parallel) {
            frame.cursor = end;
        }
        Ok(())
    }

    #[inline]
    pub(super) fn body(&mut self) -> &mut Body {
        self.bodies.last_mut().expect("the shot's own body is never closed")
    }

    #[inline]
    pub(super) fn push(&mut self, event: Event) -> Done {
        self.events += 1;
        if self.events > MOST_EVENTS {
            return Err(Diagnostic::error(format!(
                "memory is full: the sequence has more than {MOST_EVENTS} events"
            ))
            .help("use `repeat` in place of `for` where the passes are alike"));
        }
        if let Action::Tone { board, .. } | Action::Set { board, .. } = event.action {
            self.count_rf(board)?;
        }
        self.body().events.push(event);
        Ok(())
    }

    /// Keeps a tone for an event on the unit at hand.
    #[doc(hidden)]
    pub fn keep_tone(&mut self, tone: Tone) -> Result<Id<Tone>, Diagnostic> {
        tone.ramp_times.into_iter().flatten().try_for_each(|time| self.check_ramp_time(time))?;
        if self.tones.all().len() == MOST_TONES {
            return Err(Diagnostic::error(format!(
                "memory is full: the sequence has more than {MOST_TONES} different tones"
            )));
        }
        Ok(self.tones.share(tone))
    }

    fn check_ramp_time(&self, time: Time) -> Done {
        match time {
            _ if self.unit.is_legacy() => Err(crate::unit::limits::lacks_ramp_times()),
            Time(1..) if time <= Time::MAX => Ok(()),
            _ => Err(Diagnostic::error(format!("a ramp cannot take {time}"))
                .help("leave the ramp out for a jump")),
        }
    }

    /// Counts an RF statement, and refuses a table that is far too long before memory is spent on it.
    fn count_rf(&mut self, board: u8) -> Done {
        let key = (self.unit_index, board);
        let count = self.body().rf_events.entry(key).or_default();
        *count += 1;
        if *count <= MOST_RF_EVENTS {
            return Ok(());
        }
        let error = Diagnostic::error(format!(
            "the table of `{}` is full: it has {} entries, and more than {MOST_RF_EVENTS} statements to hold",
            self.unit.dds[usize::from(board)].name,
            entry::CAPACITY
        ));
        Err(error.help("use `repeat` in place of `for` where the passes are alike"))
    }

    /// Adds an action that lasts a time, and moves the cursor past it. With no length it adds nothing.
    #[inline]
    #[doc(hidden)]
    pub fn span(&mut self, origin: Origin, length: Time, action: Action) -> Done {
        let start = self.frame().cursor;
        self.advance(length)?;
        if length > Time::ZERO {
            self.push(Event { start, length, origin, unit_index: self.unit_index, action })?;
        }
        Ok(())
    }

    /// Adds a change at the cursor that holds until the next change.
    #[doc(hidden)]
    pub fn hold(&mut self, origin: Origin, action: Action) -> Done {
        let start = self.frame().cursor;
        self.push(Event {
            start,
            length: Time::ZERO,
            origin,
            unit_index: self.unit_index,
            action,
        })?;
        let body = self.body();
        body.switches.note(&body.events);
        Ok(())
    }

    #[doc(hidden)]
    pub fn off(&mut self, origin: Origin, kind: Kind, channel: u8, fade: Option<Fade>) -> Done {
        match (kind, fade) {
            (Kind::Dds, _) => {
                if let Some(Fade::Time(time)) = fade {
                    self.check_ramp_time(time)?;
                }
                let fade = fade.map(|fade| self.fades.share(fade));
                self.hold(origin, Action::Off { board: channel, fade })
            }
            (Kind::Ttl, None) => self.hold(origin, Action::Level { line: channel, high: false }),
            (Kind::Ttl, Some(_)) => {
                Err(Diagnostic::error("a TTL channel cannot fade")
                    .help("leave out `amplitude_ramp`"))
            }
        }
    }

    #[doc(hidden)]
    pub fn add_count(&mut self, origin: Origin, name: &str, length: Time) -> Done {
        self.select(name)?;
        let known = self.count_names.iter().position(|known| known == name);
        let index = known.unwrap_or(self.count_names.len());
        if known.is_none() {
            check_name(name)?;
            if index == MOST_COUNT_NAMES {
                let error = Diagnostic::error(format!(
                    "a shot may have at most {MOST_COUNT_NAMES} names of counts"
                ));
                return Err(
                    error.help("use one name many times: each use gives a count of its own")
                );
            }
            self.count_names.push(name.to_owned());
        }
        self.last_count = Some(index as u16);
        self.counted.extend((length > Time::ZERO).then_some(index as u16));
        self.span(origin, length, Action::Count { name: index as u16 })
    }
}
