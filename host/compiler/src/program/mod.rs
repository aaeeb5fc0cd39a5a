//! A compiled shot.

mod legacy_code;
pub mod legacy_word;
mod listing;
pub mod record_rate;
pub mod route;

pub use legacy_code::LegacyCode;

use pulser_model::Shots;
use pulser_model::timeline::TagGate;
use pulser_model::unit::VoltageCode;
use pulser_model::{Diagnostic, Input, Inputs, Time};
use pulser_protocol::{deep, entry, instruction, shape};
use record_rate::RecordRate;
use route::{ForkKind, Route};
use std::fmt;
use std::sync::Arc;

/// The main board's part of a program, for either target.
#[derive(Clone, Debug)]
pub enum Code {
    Native { words: Arc<Vec<u64>>, deep: bool },
    Legacy(LegacyCode),
}

/// The words that play one shot, and what the host needs to read its photons. It prints as a listing.
#[derive(Clone, Debug)]
pub struct Program {
    #[doc(hidden)]
    pub code: Code,
    #[doc(hidden)]
    pub tables: Vec<Table>,
    #[doc(hidden)]
    pub grid: Time,
    #[doc(hidden)]
    pub length: Time,
    #[doc(hidden)]
    pub lead_in: Time,
    #[doc(hidden)]
    pub period: Time,
    pub(crate) largest_rounding: Time,
    #[doc(hidden)]
    pub count_names: Vec<String>,
    #[doc(hidden)]
    pub route: Arc<Route>,
    #[doc(hidden)]
    pub leads: Vec<Lead>,
    #[doc(hidden)]
    pub inputs: Inputs,
    /// The longest time from a backplane frame to its change at the output.
    #[doc(hidden)]
    pub settling: Time,
    /// The longest time from a backplane frame to the end of a shaped pulse that it starts. With no
    /// shaped pulse it equals `settling`.
    #[doc(hidden)]
    pub shape_settling: Time,
    #[doc(hidden)]
    pub voltages: Vec<VoltageCode>,
    #[doc(hidden)]
    pub has_tags: bool,
    #[doc(hidden)]
    pub tag_gates: Vec<TagGate>,
    #[doc(hidden)]
    pub record_rate: RecordRate,
    /// The warnings for a shot that is cut short: one for each bus device with no idle value that it turns on.
    pub(crate) left_on: Vec<Diagnostic>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// The most by which the program's words outlast the shot.
    pub(crate) overhang: Time,
    /// The sync gap: the time between two shots in which several units agree to begin. It is 0 for one unit.
    #[doc(hidden)]
    pub sync_gap: Time,
    /// The programs of the secondary units, if the shot spans several.
    #[doc(hidden)]
    pub secondaries: Vec<Program>,
}

/// The time after which all channels resume: from the event of a wait, or from where a branch stands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lead {
    /// The file of the wait or branch.
    pub file: String,
    /// The line of the wait or branch in its file.
    pub line: usize,
    /// The input that a wait waits for. A branch has none.
    pub input: Option<Input>,
    /// The length of the lead.
    pub time: Time,
    /// Whether the lead includes the RF latency, because an RF change follows that soon.
    pub is_for_rf: bool,
    pub(crate) origin: pulser_model::source::Origin,
}

impl Lead {
    /// The statement that has the lead, such as `wait(line)`.
    pub fn statement(&self) -> &'static str {
        match self.input {
            Some(Input::Line) => "wait(line)",
            Some(_) => "wait(trigger)",
            None => "branch",
        }
    }

    /// The lead as JSON, as reports and `run.json` give it.
    pub fn json(&self) -> serde_json::Value {
        serde_json::json!(LeadRecord::from(self))
    }
}

/// A [`Lead`] as reports and `run.json` give it.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct LeadRecord {
    /// The statement's file.
    pub file: String,
    /// The statement's line.
    pub line: usize,
    /// The statement, such as `wait(line)`.
    pub statement: String,
    /// The length of the lead, in nanoseconds.
    pub lead_ns: f64,
    /// Whether the lead includes the RF latency.
    pub for_rf: bool,
}

impl From<&Lead> for LeadRecord {
    fn from(lead: &Lead) -> Self {
        let (file, statement) = (lead.file.clone(), lead.statement().to_owned());
        Self {
            file,
            line: lead.line,
            statement,
            lead_ns: lead.time.as_ns(),
            for_rf: lead.is_for_rf,
        }
    }
}

/// The part of a program that goes to one DDS board.
#[derive(Clone, Debug, Default)]
pub struct Table {
    #[doc(hidden)]
    pub board: u8,
    #[doc(hidden)]
    pub name: String,
    #[doc(hidden)]
    pub words: Vec<u128>,
    #[doc(hidden)]
    pub gain_delay: u16,
    #[doc(hidden)]
    pub samples: Vec<u16>,
    /// The value that the board's clock reads at a shot's start, if a phase tracks that clock.
    #[doc(hidden)]
    pub clock_origin: Option<i64>,
    /// The number of the board's steps in a shot. With waits and branches, it is the sum over all stretches.
    #[doc(hidden)]
    pub steps: u64,
}

impl Program {
    /// The number of instructions that the main board's block RAM holds on the native target.
    pub const CAPACITY: usize = instruction::CAPACITY;
    /// The number of instructions that the main board's deep memory holds.
    pub const DEEP_CAPACITY: usize = deep::CAPACITY;

    /// This program and then, if it spans several units, each secondary's. Each part has its own words,
    /// tables and tags.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.secondaries)
    }

    /// The time between two shots in which several units agree to begin, if the program spans several.
    /// The period includes it.
    pub fn sync_lead(&self) -> Time {
        self.sync_gap
    }

    /// The main board's words: instructions, or on the legacy target rows.
    pub fn words(&self) -> Vec<u64> {
        match &self.code {
            Code::Native { words, .. } => words.to_vec(),
            Code::Legacy(code) => code.words(),
        }
    }

    /// The number of the main board's words.
    pub fn word_count(&self) -> usize {
        match &self.code {
            Code::Native { words, .. } => words.len(),
            Code::Legacy(code) => code.rows().len(),
        }
    }

    /// Whether the program plays from the module's DDR2.
    pub fn is_deep(&self) -> bool {
        matches!(self.code, Code::Native { deep: true, .. })
    }

    /// The lead of each wait and branch. If there is any, the shot's length and period are lower bounds.
    pub fn leads(&self) -> &[Lead] {
        &self.leads
    }

    /// Whether a run can wait for this input with no timeout.
    pub fn may_wait_for_ever(&self, wanted: Input) -> bool {
        let is_endless =
            |kind| matches!(kind, ForkKind::Wait { input, timeout: None } if input == wanted);
        self.route.forks.iter().any(|fork| is_endless(fork.kind))
            || (wanted == Input::Trigger && self.inputs.starts_on_trigger)
    }

    /// The part that only a program for the legacy target has.
    pub fn legacy(&self) -> Option<&LegacyCode> {
        if let Code::Legacy(code) = &self.code { Some(code) } else { None }
    }

    /// The DDS boards' tables. On the native target, a board has one if the shot uses it or the
    /// unit gives it an idle tone. On the legacy target, every board of the unit has one if any
    /// board steps.
    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// The grid that times were rounded to.
    pub fn grid(&self) -> Time {
        self.grid
    }

    /// The time from the shot's time 0 to its end.
    pub fn length(&self) -> Time {
        self.length
    }

    /// The time before time 0 in which the first RF changes are sent.
    pub fn lead_in(&self) -> Time {
        self.lead_in
    }

    /// The time from the start of one shot to the start of the next.
    pub fn period(&self) -> Time {
        self.period
    }

    /// The most that the grid moved an edge, or changed the length of a loop.
    pub fn largest_rounding(&self) -> Time {
        self.largest_rounding
    }

    /// The names that [`Count::name`](pulser_model::Count::name) is an index into.
    pub fn count_names(&self) -> &[String] {
        &self.count_names
    }

    /// Whether the shot changes any RF.
    pub fn changes_rf(&self) -> bool {
        Table::stepping(&self.tables) != 0
    }

    /// Whether the shot tags photons.
    pub fn has_tags(&self) -> bool {
        self.has_tags
    }

    /// The warnings that the user should see, though the program plays.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The program's [`warnings`](Self::warnings), and one more if counts may come faster than USB can
    /// fetch them in a run of this many shots.
    pub fn warnings_for(&self, shots: Shots) -> impl Iterator<Item = Diagnostic> {
        let overflow = self.parts().find_map(|part| part.record_rate.warning(shots, self.period));
        self.warnings.iter().cloned().chain(overflow)
    }

    /// Warnings of the bus devices that a shot leaves on if it is cut short, because they have no idle value.
    pub fn left_on(&self) -> impl Iterator<Item = &Diagnostic> {
        self.parts().flat_map(|part| &part.left_on)
    }
}

impl Table {
    /// The number of entries that a board holds.
    pub const CAPACITY: usize = entry::CAPACITY;
    /// The number of samples that a board's waveform table holds.
    pub const WAVE_CAPACITY: usize = shape::WAVE_CAPACITY;

    /// The board's address.
    pub fn board(&self) -> u8 {
        self.board
    }

    /// The channel's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The table's entries.
    pub fn words(&self) -> Vec<u128> {
        self.words.clone()
    }

    /// The waveform table. Each sample is in quarters of a DAC code below its pulse's level.
    pub fn samples(&self) -> &[u16] {
        &self.samples
    }

    /// Makes a mask with a bit for each of these tables' boards that takes a step.
    #[doc(hidden)]
    pub fn stepping(tables: &[Self]) -> u16 {
        tables.iter().filter(|table| table.steps > 0).fold(0, |mask, table| mask | 1 << table.board)
    }

    pub(crate) fn list(
        &self,
        f: &mut fmt::Formatter<'_>,
        meaning: impl Fn(u128) -> String,
    ) -> fmt::Result {
        writeln!(f, "\nDDS board {}, {}", self.board, self.name)?;
        self.words.iter().enumerate().try_for_each(|(address, word)| {
            let idle = if address == 0 { "idle: " } else { "" };
            writeln!(f, "{address:6}  {word:032x}  {idle}{}", meaning(*word))
        })
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "main board, with time 0 after {}", self.lead_in)?;
        match &self.code {
            Code::Native { words, .. } => listing::list(f, words, &self.tables),
            Code::Legacy(code) => code.list(f, &self.tables),
        }
    }
}
