//! Reports on a compiled shot: its times, its memory, its words and its diagram.

use super::as_object;
use crate::CompiledShot;
use crate::picture::Timing;
use pulser_host::{Diagnostic, Lead, LeadRecord, LegacyCode, Program, Table, Time};
use serde::Serialize;
use std::collections::BTreeMap;
use std::ops::Range;

const MOST_LEADS: usize = 20;

/// What a check of a sequence has found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// The sequence's name.
    pub file: String,
    /// The target gateware that the sequence was compiled for.
    pub target: String,
    /// The unit file's name.
    pub unit_file: String,
    /// The grid that times were rounded to.
    pub grid_ns: f64,
    /// The shot's length, which with waits or branches is the least it can be.
    pub length_ns: f64,
    /// The time before time 0 in which the first RF changes are sent.
    pub lead_in_ns: f64,
    /// The time from one shot to the next.
    pub period_ns: f64,
    /// The most that the grid moved an edge.
    pub largest_rounding_ns: f64,
    /// The lead of each wait and branch.
    pub leads: Vec<LeadRecord>,
    /// The value of each `param`, in SI units.
    pub parameters: BTreeMap<String, pulser_host::Si>,
    /// The stored values that the sequence has read.
    pub stored: pulser_host::StoredValues,
    /// The warnings from compiling the sequence.
    pub warnings: Vec<Diagnostic>,
    /// What the primary's memories hold.
    #[serde(flatten)]
    pub memory: Memory,
    /// What each secondary's memories hold, by the unit's name.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_object")]
    pub secondaries: Vec<(String, Memory)>,
    /// On the legacy target, the most by which an RF change misses its time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step_error_ns: Option<f64>,
    /// The program as the original pulser's compiler gives it, if the words of a legacy program
    /// were asked for.
    #[serde(flatten)]
    pub listing: Option<Listing>,
    /// The report as text, which ends with a line break.
    #[serde(skip)]
    pub text: String,
}

/// What one unit's memories hold.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Memory {
    /// The number of instructions in the main board's program.
    pub instructions: usize,
    /// The most instructions that the program's memory can hold.
    pub capacity: usize,
    /// Whether the instructions play from the DDR2.
    pub deep_memory: bool,
    /// What each DDS board's table holds.
    pub tables: Vec<TableUse>,
    /// The instructions in hexadecimal, if the words were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub words: Option<Vec<String>>,
}

/// What one DDS board holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TableUse {
    /// The board's address.
    pub board: u8,
    /// The name of the board's channel.
    pub name: String,
    /// The number of entries in the board's table.
    pub entries: usize,
    /// The most entries that the table can hold.
    pub capacity: usize,
    /// The number of waveform samples on the board.
    pub samples: usize,
    /// The entries in hexadecimal, if the words were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub words: Option<Vec<String>>,
    /// The waveform samples, if the words were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waveforms: Option<Vec<u16>>,
}

/// A legacy program in the forms that the original pulser's compiler gives.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listing {
    /// Each row's tick and levels.
    pub ttl_changes: Vec<(u32, u32)>,
    /// Each board's words in hexadecimal.
    pub dds_words: BTreeMap<u8, Vec<String>>,
    /// The bytes that each board's pipe gets, in hexadecimal.
    pub dds_bytes: BTreeMap<u8, String>,
}

fn capacity(program: &Program) -> (usize, &'static str) {
    match program.legacy() {
        Some(_) => (LegacyCode::CAPACITY, "rows of the legacy gateware"),
        None if program.is_deep() => (Program::DEEP_CAPACITY, "instructions, in deep memory"),
        None => (Program::CAPACITY, "instructions"),
    }
}

fn hexadecimal(words: Vec<u128>) -> Vec<String> {
    words.iter().map(|word| format!("{word:032x}")).collect()
}

impl Memory {
    fn of(program: &Program, with_words: bool) -> Self {
        let table = |table: &Table| TableUse {
            board: table.board(),
            name: table.name().to_owned(),
            entries: table.words().len(),
            capacity: Table::CAPACITY,
            samples: table.samples().len(),
            words: with_words.then(|| hexadecimal(table.words())),
            waveforms: with_words.then(|| table.samples().to_vec()),
        };
        Self {
            instructions: program.word_count(),
            capacity: capacity(program).0,
            deep_memory: program.is_deep(),
            tables: program.tables().iter().map(table).collect(),
            words: with_words
                .then(|| program.words().iter().map(|word| format!("{word:016x}")).collect()),
        }
    }
}

impl Listing {
    fn of(program: &Program) -> Option<Self> {
        let (code, tables) = (program.legacy()?, program.tables().iter());
        let bytes = |table| {
            LegacyCode::pipe_bytes(table).iter().map(|byte| format!("{byte:02x}")).collect()
        };
        Some(Self {
            ttl_changes: code.rows().to_vec(),
            dds_words: tables
                .clone()
                .map(|table| (table.board(), hexadecimal(LegacyCode::original_words(table))))
                .collect(),
            dds_bytes: tables.map(|table| (table.board(), bytes(table))).collect(),
        })
    }
}

fn overview(shot: &CompiledShot) -> String {
    let program = &shot.program;
    let rest = Time::ps(
        program.period().as_ps()
            - program.length().as_ps()
            - program.lead_in().as_ps()
            - program.sync_lead().as_ps(),
    );
    let extras = [
        (program.lead_in(), "of lead-in"),
        (rest, "at idle"),
        (program.sync_lead(), "to start the units"),
    ]
    .into_iter()
    .filter(|(time, _)| *time > Time::ZERO);
    let extras: Vec<String> = extras.map(|(time, what)| format!("{time} {what}")).collect();
    let extras =
        if extras.is_empty() { String::new() } else { format!(", with {}", extras.join(" and ")) };
    let least = if program.leads().is_empty() { "" } else { "at least " };
    let mut rows = vec![
        ("unit", shot.unit.name().to_owned()),
        ("length", format!("{least}{}", program.length())),
        ("shot period", format!("{least}{}{extras}", program.period())),
        (
            "largest rounding",
            format!("{} on the {} grid", program.largest_rounding(), program.grid()),
        ),
    ];
    let used = |prefix: &str, table: &Table| {
        let samples = match table.samples().len() {
            0 => String::new(),
            used => format!(", and waveforms in {used} of {} samples", Table::WAVE_CAPACITY),
        };
        format!(
            "{} of {} entries on `{prefix}{}`{samples}",
            table.words().len(),
            Table::CAPACITY,
            table.name()
        )
    };
    let are_several = program.parts().count() > 1;
    let memories = program.parts().zip(shot.unit.members()).flat_map(|(part, (name, _))| {
        let ((capacity, words), prefix) =
            (capacity(part), if are_several { format!("{name}.") } else { String::new() });
        let place = if are_several { format!(" on `{name}`") } else { String::new() };
        let main = format!("{} of {capacity} {words}{place}", part.word_count());
        [main].into_iter().chain(part.tables().iter().map(move |table| used(&prefix, table)))
    });
    rows.extend(std::iter::once("memory").chain(std::iter::repeat("")).zip(memories));
    let lead = |lead: &Lead| {
        let why = if lead.is_for_rf { ", for the RF change that follows" } else { "" };
        format!("{} after the {} at {}:{}{why}", lead.time, lead.statement(), lead.file, lead.line)
    };
    let leads = program.leads().iter().take(MOST_LEADS).map(lead);
    let more = program.leads().len().saturating_sub(MOST_LEADS);
    let leads = leads.chain((more > 0).then(|| format!("and {more} more, which the JSON lists")));
    rows.extend(std::iter::once("lead").chain(std::iter::repeat("")).zip(leads));
    let step_error = program.legacy().and_then(LegacyCode::step_error);
    rows.extend(
        step_error.map(|error| ("RF timing", format!("within {error}, from the shared step line"))),
    );
    let parameters = shot.parameters.iter().map(|(name, value)| format!("{name} = {value}"));
    rows.extend(std::iter::once("parameters").chain(std::iter::repeat("")).zip(parameters));
    let stored = shot.timeline.stored.iter().map(|(name, value)| format!("{name} = {value}"));
    rows.extend(std::iter::once("stored values").chain(std::iter::repeat("")).zip(stored));
    let rows: String = rows.iter().map(|(name, value)| format!("  {name:<17} {value}\n")).collect();
    format!("{} compiles\n{rows}", shot.name)
}

impl CheckReport {
    /// Reports on a shot's times and memory.
    pub fn new(shot: &CompiledShot) -> Self {
        Self::of(shot, false, overview(shot))
    }

    /// Reports on a shot with all its words. The text is their listing.
    pub fn with_words(shot: &CompiledShot) -> Self {
        let others = shot.program.parts().zip(shot.unit.members()).skip(1);
        let others: String =
            others.map(|(part, (name, _))| format!("\nunit `{name}`: {part}")).collect();
        Self::of(shot, true, format!("{}{others}", shot.program))
    }

    fn of(shot: &CompiledShot, with_words: bool, text: String) -> Self {
        let program = &shot.program;
        let others = program.parts().zip(shot.unit.members()).skip(1);
        Self {
            file: shot.name.clone(),
            target: shot.unit.target().to_string(),
            unit_file: shot.unit.name().to_owned(),
            grid_ns: program.grid().as_ns(),
            length_ns: program.length().as_ns(),
            lead_in_ns: program.lead_in().as_ns(),
            period_ns: program.period().as_ns(),
            largest_rounding_ns: program.largest_rounding().as_ns(),
            leads: program.leads().iter().map(LeadRecord::from).collect(),
            parameters: shot
                .parameters
                .iter()
                .map(|(name, value)| (name.clone(), value.si_values()))
                .collect(),
            stored: shot.timeline.stored.clone(),
            warnings: shot.warnings(),
            memory: Memory::of(program, with_words),
            secondaries: others
                .map(|(part, (name, _))| (name.to_owned(), Memory::of(part, with_words)))
                .collect(),
            step_error_ns: program.legacy().and_then(LegacyCode::step_error).map(Time::as_ns),
            listing: with_words.then(|| Listing::of(program)).flatten(),
            text,
        }
    }
}

/// The timing diagram of the part of a shot that lies in `window`.
pub fn timing_diagram(shot: &CompiledShot, window: Range<Time>) -> Result<Timing, Diagnostic> {
    let outline = shot.timeline.outline(&shot.unit);
    let window = window.start.max(Time::ZERO)..window.end.min(outline.length);
    if window.is_empty() {
        return Err(Diagnostic::error(format!(
            "there is nothing from {} to {}",
            window.start, window.end
        ))
        .note(format!("the shot lasts {}", outline.length)));
    }
    let title = match shot.program.leads() {
        [] => format!("{}: {}", shot.name, outline.length),
        _ => format!("{}: at least {}", shot.name, shot.program.length()),
    };
    Timing::new(&title, outline, window)
}
