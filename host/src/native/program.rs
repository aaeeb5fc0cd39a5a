//! A compiled shot.

use super::{Node, Segment};
use crate::{Diagnostic, Time};
use pulser_protocol::entry::{self, Entry};
use pulser_protocol::instruction::{self, Instruction};

/// The words that play one shot, and what the host needs to read its photons. It prints as a listing.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) tables: Vec<Table>,
    pub(crate) grid: Time,
    pub(crate) length: Time,
    pub(crate) lead_in: Time,
    pub(crate) period: Time,
    pub(crate) largest_rounding: Time,
    pub(crate) count_names: Vec<String>,
    pub(crate) segments: Vec<Node<Segment>>,
    pub(crate) has_tags: bool,
    pub(crate) shortest_count: Option<Time>,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// The part of a program that goes to one DDS board.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) board: u8,
    pub(crate) name: String,
    pub(crate) entries: Vec<Entry>,
    pub(crate) gain_delay: u16,
    /// Steps in a shot.
    pub(crate) steps: u64,
}

impl Program {
    /// The instructions that the main board holds.
    pub const CAPACITY: usize = instruction::CAPACITY;

    /// The main board's instruction words.
    pub fn words(&self) -> Vec<u64> {
        self.instructions.iter().map(|instruction| instruction.encode()).collect()
    }

    /// The tables of the boards that the shot uses, or that the unit gives an idle tone.
    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// The grid that times were rounded to.
    pub fn grid(&self) -> Time {
        self.grid
    }

    /// From the shot's time 0 to its end.
    pub fn length(&self) -> Time {
        self.length
    }

    /// The time before time 0 in which the first RF changes are sent.
    pub fn lead_in(&self) -> Time {
        self.lead_in
    }

    /// From the start of one shot to the start of the next.
    pub fn period(&self) -> Time {
        self.period
    }

    /// The most that the grid moved an edge, or changed the length of a loop.
    pub fn largest_rounding(&self) -> Time {
        self.largest_rounding
    }

    /// The names that [`Count::name`](crate::Count::name) is an index into.
    pub fn count_names(&self) -> &[String] {
        &self.count_names
    }

    /// Whether the shot tags photons.
    pub fn has_tags(&self) -> bool {
        self.has_tags
    }

    /// What the user should know, though the program plays.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Table {
    /// The entries that a board holds.
    pub const CAPACITY: usize = entry::CAPACITY;

    /// The board's address.
    pub fn board(&self) -> u8 {
        self.board
    }

    /// The channel's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The entries.
    pub fn words(&self) -> Vec<u128> {
        let word = |entry: &Entry| {
            entry.encode().iter().rev().fold(0, |word, piece| word << 16 | u128::from(*piece))
        };
        self.entries.iter().map(word).collect()
    }
}
