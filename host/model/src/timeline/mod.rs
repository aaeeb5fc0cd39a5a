//! The timeline, which says what a shot does and when, in exact integers, with loops kept as loops.

mod builder;
mod bus_ramps;
mod decisions;
mod interleave;
mod moments;
pub mod outline;
mod parts;
mod scopes;
mod shapes;
mod signals;
mod store;
mod sweep;
mod switches;
mod tag_gates;
mod warnings;

pub use builder::Builder;
pub use decisions::Condition;
pub use decisions::{MOST_FORKS, Step, Test, too_many_forks};
pub use moments::{Epoch, Moment};
pub use scopes::Scope;
pub use shapes::interpolate;
pub use shapes::{Samples, Shape};
pub use store::{Id, Store};
pub use sweep::{Sweep, SweepOptions};
pub use tag_gates::{GateTiming, TagGate};
pub use warnings::Warnings;

use crate::Remedy;
use crate::source::{Origin, Sources};
use crate::tone::Fade;
use crate::unit::VoltageCode;
use crate::{Diagnostic, Quantity, Time, Tone, Unit};

/// One shot, ready to be compiled.
#[derive(Clone, Debug)]
pub struct Timeline {
    /// The events up to the first wait or branch.
    #[doc(hidden)]
    pub events: Vec<Event>,
    #[doc(hidden)]
    pub length: Time,
    /// The steps from the first wait or branch on.
    #[doc(hidden)]
    pub later_steps: Vec<Step>,
    #[doc(hidden)]
    pub tones: Store<Tone>,
    #[doc(hidden)]
    pub fades: Store<Fade>,
    /// The hardware loops with no fork in them. An inner one comes before the one around it.
    #[doc(hidden)]
    pub repeats: Store<Repeat>,
    /// The count that each tally keeps, as an index into `count_names`.
    #[doc(hidden)]
    pub tested: Vec<u16>,
    /// The grid that the bodies of loops were rounded to.
    #[doc(hidden)]
    pub grid: Time,
    /// Whether a `grid` statement overrides the unit's grid.
    #[doc(hidden)]
    pub has_own_grid: bool,
    #[doc(hidden)]
    pub count_names: Vec<String>,
    /// The index of the name that the last `count` in the text has.
    #[doc(hidden)]
    pub last_count: Option<u16>,
    #[doc(hidden)]
    pub shapes: Vec<Shape>,
    /// The columns that the sequence read from files.
    #[doc(hidden)]
    pub columns: Vec<Column>,
    /// The stored values that the sequence read.
    #[doc(hidden)]
    pub stored: crate::StoredValues,
    /// The static voltages that the shot starts with, each after the index of its unit.
    #[doc(hidden)]
    pub voltages: Vec<(u8, VoltageCode)>,
    /// Whether the shot names a secondary unit.
    #[doc(hidden)]
    pub spans_units: bool,
    #[doc(hidden)]
    pub sources: Sources,
    #[doc(hidden)]
    pub warnings: Vec<Diagnostic>,
}

/// A list that a sequence took from a file.
#[derive(Clone, Debug)]
pub struct Column {
    pub file: String,
    /// The column's heading or number, as the sequence has it. It is empty for a file's only column.
    pub name: String,
    pub values: Quantity,
}

#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// The event's start, not yet rounded. It counts from the start of the shot, or of the piece or the
    /// pass of a loop that holds the event.
    pub start: Time,
    /// The event's length, which is 0 for a change that holds.
    pub length: Time,
    pub origin: Origin,
    /// The index of the event's unit among several. The primary's is 0.
    pub unit_index: u8,
    pub action: Action,
}

const _: () = assert!(size_of::<Event>() == 32, "ten million changes must fit in memory");

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Pulse {
        line: u8,
    },
    Level {
        line: u8,
        high: bool,
    },
    /// RF that lasts the event's length. With no tone, the channel is kept off for that length.
    Tone {
        board: u8,
        tone: Option<Id<Tone>>,
    },
    Set {
        board: u8,
        tone: Id<Tone>,
    },
    Off {
        board: u8,
        fade: Option<Id<Fade>>,
    },
    Count {
        name: u16,
    },
    Tag,
    Clock {
        line: u8,
        /// Half of the clock's period, in main cycles.
        half_period: u32,
    },
    /// A write to a device on the strobed bus.
    Write {
        device: u8,
        word: u16,
    },
    Repeat(Id<Repeat>),
}

#[derive(Clone, Debug)]
pub struct Repeat {
    pub passes: u32,
    /// The length of the body as written.
    pub length: Time,
    /// The length of the body, rounded to the grid.
    pub period: Time,
    pub body: Vec<Event>,
}

/// Makes the error for something of this length that rounding to the grid would erase.
pub fn erased(length: Time, unit: &Unit) -> Diagnostic {
    let grid = unit.grid;
    let finer = if grid > Time::ns(10) && !unit.is_legacy() {
        format!(", or {}", Remedy::FinerGrid)
    } else {
        String::new()
    };
    let way = if length < grid {
        format!("make it at least {grid} long")
    } else {
        "start it on the grid".to_owned()
    };
    Diagnostic::error(format!("the {grid} grid would erase this, which lasts {length}"))
        .help(way + &finer)
}

pub fn too_long() -> Diagnostic {
    Diagnostic::error("the shot would last more than 1,000 hours")
        .help("split it into several shots")
}

/// Makes the warning that the sequence drives a line that is under manual control.
pub fn held(channel: &str) -> Diagnostic {
    Diagnostic::warning(format!("{channel} will not follow the sequence"))
        .help("it is held: switch it to auto, or remove its `manual` from the unit file")
}

/// Makes the warning that a fade needs `left` longer than the shot lasts.
pub fn fade_cut_short(left: Time) -> Diagnostic {
    Diagnostic::warning("the end of the shot cuts this fade short")
        .help(format!("let the shot go on for {left} more"))
}

impl Timeline {
    /// The name of the last `count` in the text, which is a shot's read-out as a rule.
    pub fn last_count(&self) -> Option<&str> {
        self.last_count.map(|index| &*self.count_names[usize::from(index)])
    }

    /// Makes a diagnostic point at the statement that made an event.
    #[doc(hidden)]
    pub fn point_at(&self, diagnostic: Diagnostic, origin: Origin, label: &str) -> Diagnostic {
        diagnostic.at(self.sources.places(origin, label))
    }

    /// Makes the error for two statements that drive one channel at once.
    #[doc(hidden)]
    pub fn overlap(&self, channel: &str, earlier: Origin, later: Origin, time: Time) -> Diagnostic {
        let error = Diagnostic::error(format!("two statements overlap on {channel}, at {time}"))
            .help("start the second when the first has ended, or shorten the first");
        self.point_at(self.point_at(error, later, "this starts"), earlier, "before this has ended")
    }

    /// Makes a diagnostic point at the loop that runs at `time`, or else at the nearest event.
    #[doc(hidden)]
    pub fn point_at_time(&self, diagnostic: Diagnostic, time: Time) -> Diagnostic {
        origin_at(&self.events, time)
            .into_iter()
            .fold(diagnostic, |own, origin| self.point_at(own, origin, ""))
    }
}

/// The statement of the loop among `events` that runs at `time`, or else of the nearest of them.
pub fn origin_at(events: &[Event], time: Time) -> Option<Origin> {
    // RF goes out ahead of its time, so a loop's trouble may begin a little before the loop.
    const AHEAD: i64 = Time::us(10).0;
    let distance = |event: &&Event| match event.action {
        Action::Repeat(_)
            if (event.start.0 - AHEAD..event.start.0 + event.length.0).contains(&time.0) =>
        {
            (false, (event.start.0 - time.0).max(0))
        }
        _ => (true, (event.start.0 - time.0).abs()),
    };
    events.iter().min_by_key(distance).map(|event| event.origin)
}
