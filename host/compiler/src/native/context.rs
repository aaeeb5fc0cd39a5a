//! What every stage of the native compiler shares: its inputs, its warnings, and its budget of memory.

use super::Ps;
use super::edge::EventTable;
use super::multi_unit::MultiUnitConstraints;
use super::notes::{NoteId, Notes};
use super::place::Piece;
use super::ramping::RampingBoards;
use super::waveforms::NeededWaveforms;
use foldhash::HashMap;
use pulser_model::source::Origin;
use pulser_model::timeline::{Warnings, origin_at};
use pulser_model::{Diagnostic, Time, Timeline, Unit};
use pulser_protocol::{BOARDS, deep};

/// The most memory that the stages may fill in all, over every copy of every stretch. A program that fills deep memory
/// from the body of a loop takes up to 940 MB of it.
const MOST_BYTES: usize = 1 << 30;
/// The rough memory that a note takes.
const BYTES_OF_A_NOTE: usize = 128;

/// The most events that may be copied out of loops, where loops meet other things.
pub const MOST_COPIES: usize = 5_000_000;

pub const UNROLLED_NOTE: &str = "a pass of a loop is stored anew if something else changes during it, such as another loop, or the frame of a tone that follows within 1 us";
pub const UNROLLED_HELP: &str = "give parallel loops the same period, and leave 1 us between a loop and what comes before and after it";

pub struct Context<'a> {
    pub timeline: &'a Timeline,
    pub unit: &'a Unit,
    pub constraints: &'a MultiUnitConstraints,
    pub idle_levels: u32,
    /// The lines that are held, idle high or belong to the bus.
    pub special_lines: u32,
    /// The lines that have a latency.
    pub slow_lines: u32,
    pub ramping: RampingBoards,
    /// The number of events that have been copied out of loops.
    pub copies: usize,
    bytes: usize,
    /// The number of times at which the levels change, in all stretches so far.
    changes: usize,
    pub warnings: Warnings,
    /// The pieces of the stretch at hand.
    pieces: Vec<Piece<'a>>,
    /// The wait or branch before the stretch at hand.
    pub after: Option<Origin>,
    pub events: EventTable<'a>,
    pub notes: Notes,
    /// The length that pulses which are not on the grid play for, by their channel and their written length.
    pub played_lengths: HashMap<(u8, Time), Time>,
    /// The statement that last changed each board.
    pub last_on_board: [Option<Origin>; BOARDS],
    pub waveforms: [NeededWaveforms; BOARDS],
}

impl<'a> Context<'a> {
    pub fn new(
        timeline: &'a Timeline,
        unit: &'a Unit,
        constraints: &'a MultiUnitConstraints,
    ) -> Self {
        Self {
            timeline,
            unit,
            constraints,
            idle_levels: unit.ttl_mask(|line| line.idle),
            special_lines: unit.ttl_mask(|line| line.idle || line.manual.is_some())
                | unit.bus.as_ref().map_or(0, |bus| bus.lines()),
            slow_lines: unit.ttl_mask(|line| line.has_latency()),
            ramping: RampingBoards::of(timeline),
            copies: 0,
            bytes: 0,
            changes: 0,
            warnings: Warnings::after(&timeline.warnings),
            pieces: vec![],
            after: None,
            events: EventTable::new(unit.grid),
            notes: Notes::default(),
            played_lengths: HashMap::default(),
            last_on_board: [None; BOARDS],
            waveforms: Default::default(),
        }
    }

    pub fn enter(&mut self, pieces: &[Piece<'a>], after: Option<Origin>) {
        (self.pieces, self.after) = (pieces.to_vec(), after);
    }

    /// Makes a diagnostic point at what plays at a time of the stretch at hand.
    pub fn point_at_time(&self, diagnostic: Diagnostic, time: Time) -> Diagnostic {
        self.origin_at(time)
            .into_iter()
            .fold(diagnostic, |own, origin| self.timeline.point_at(own, origin, ""))
    }

    /// The statement that plays at a time of the stretch at hand, or else the fork before that.
    pub fn origin_at(&self, time: Time) -> Option<Origin> {
        origin_among(&self.pieces, time).or(self.after)
    }

    pub fn point_at_time_in(
        &self,
        pieces: &[Piece],
        diagnostic: Diagnostic,
        time: Time,
    ) -> Diagnostic {
        origin_among(pieces, time)
            .into_iter()
            .fold(diagnostic, |own, origin| self.timeline.point_at(own, origin, ""))
    }

    /// Makes a note for a change at this time.
    pub fn note(
        &mut self,
        time: Ps,
        make: impl FnOnce(&mut Notes) -> NoteId,
    ) -> Result<NoteId, Diagnostic> {
        let (before, note) = (self.notes.count(), make(&mut self.notes));
        self.spend_memory((self.notes.count() - before) * BYTES_OF_A_NOTE, time).and(Ok(note))
    }

    fn memory_is_full(&self, cause: String, time: Ps) -> Diagnostic {
        let error = Diagnostic::error(format!("memory is full: {cause}"));
        let error = match self.after {
            None => error.help("use `repeat` in place of `for` where the passes are alike"),
            Some(_) => error
                .note("what follows an `if` is stored once for each arm, and for each state in which the arms leave the channels")
                .help("use `repeat` in place of `for`, and let the arms leave their channels alike"),
        };
        self.point_at_time(error, Time(time))
    }

    /// Counts memory that is about to be filled for what plays at this time, and fails once there is too much.
    pub fn spend_memory(&mut self, bytes: usize, time: Ps) -> Result<(), Diagnostic> {
        self.bytes = self.bytes.saturating_add(bytes);
        match self.bytes <= MOST_BYTES {
            true => Ok(()),
            false => Err(self.memory_is_full(
                "the sequence would have to be stored many times over".into(),
                time,
            )),
        }
    }

    /// Counts the changes of a stretch, and fails as soon as the stretches so far cannot fit.
    pub fn store_changes(&mut self, changes: usize) -> Result<(), Diagnostic> {
        self.changes += changes;
        match self.after.is_none() || self.changes <= deep::CAPACITY + self.copies {
            true => Ok(()),
            false => Err(self.memory_is_full(
                format!("the sequence needs more than {} instructions", deep::CAPACITY),
                0,
            )),
        }
    }

    /// Counts events that are copied out of a loop at this time, and fails once there are too many.
    pub fn copy(&mut self, events: usize, time: Ps) -> Result<(), Diagnostic> {
        self.copies = self.copies.saturating_add(events + 1);
        if self.copies <= MOST_COPIES {
            return Ok(());
        }
        let error = Diagnostic::error(
            "memory is full: this loop would have to be unrolled to millions of instructions",
        )
        .note(UNROLLED_NOTE)
        .help(UNROLLED_HELP);
        Err(self.point_at_time(error, Time(time)))
    }

    pub fn warn(
        &mut self,
        topic: &'static str,
        origin: Origin,
        warning: impl FnOnce() -> Diagnostic,
    ) {
        self.warnings.add(&self.timeline.sources, topic, origin, warning);
    }

    pub fn warn_at_end(&mut self, origin: Origin) {
        self.warn("end", origin, || {
            Diagnostic::warning(
                "this has no effect: the shot ends here, and every channel returns to idle",
            )
            .help("add a `delay` after it")
        });
    }
}

/// The statement that plays at a time of these pieces.
fn origin_among(pieces: &[Piece], mut time: Time) -> Option<Origin> {
    let mut chosen = (&[][..], time);
    for piece in pieces {
        if !piece.events.is_empty() && (time >= Time::ZERO || chosen.0.is_empty()) {
            chosen = (piece.events, time);
        }
        time = time - piece.length;
    }
    origin_at(chosen.0, chosen.1)
}
