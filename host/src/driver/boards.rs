//! Loads the DDS boards, and checks what they say of themselves.

use super::link::Link;
use super::{BoardProblem, DeviceError};
use crate::{FrontPanel, Table};
use pulser_protocol::Field;
use pulser_protocol::board::{self, STATUS_BYTES, register};
use pulser_protocol::bus::Frame;
use pulser_protocol::command::{Commands, checksum};
use std::ops::RangeInclusive;
use std::time::Duration;

/// A board needs up to 2.6 ms to start, and as long again if its reference came late.
const START_UP_TRIES: usize = 8;
const START_UP_PAUSE: Duration = Duration::from_millis(1);

struct BoardStatus([u16; STATUS_BYTES / 2]);

impl BoardStatus {
    /// Each byte is read plain and then inverted.
    fn from_replies(replies: &[u32]) -> Result<Self, BoardProblem> {
        let pairs: Vec<[u8; 2]> = replies
            .as_chunks()
            .0
            .iter()
            .map(|pair: &[u32; 2]| pair.map(|reply| reply as u8))
            .collect();
        match pairs.iter().filter(|[plain, inverted]| *plain == !inverted).count() {
            STATUS_BYTES => {}
            _ if pairs.iter().all(|[plain, inverted]| (plain ^ inverted).count_ones() < 6) => {
                return Err(BoardProblem::Missing);
            }
            _ => return Err(BoardProblem::Garbled),
        }
        let status = Self(std::array::from_fn(|piece| {
            u16::from_le_bytes([pairs[2 * piece][0], pairs[2 * piece + 1][0]])
        }));
        match status.get(board::IDENTITY) {
            board::THIS_DESIGN => Ok(status),
            found => Err(BoardProblem::WrongDesign { found: found as u16 }),
        }
    }

    fn get(&self, field: Field) -> u64 {
        field.load(&self.0)
    }

    fn has(&self, flag: Field) -> bool {
        self.get(flag) == 1
    }

    /// The first of these flags that is set.
    fn refuse<const N: usize>(
        &self,
        flags: [(Field, BoardProblem); N],
    ) -> Result<(), BoardProblem> {
        flags
            .into_iter()
            .find(|(flag, _)| self.has(*flag))
            .map_or(Ok(()), |(_, problem)| Err(problem))
    }
}

pub fn mask(tables: &[Table]) -> u16 {
    tables.iter().fold(0, |mask, table| mask | 1 << table.board)
}

/// Sends `commands`, then reads each board's status and has it judged.
fn check<F: FrontPanel>(
    link: &mut Link<F>,
    mut commands: Commands,
    tables: &[Table],
    mut judge: impl FnMut(&Table, &BoardStatus) -> Result<(), BoardProblem>,
) -> Result<(), DeviceError> {
    for Table { board, .. } in tables {
        let both_ways =
            |byte| [false, true].map(|inverted| Frame::Read { board: *board, byte, inverted });
        commands.frames((0..STATUS_BYTES as u8).flat_map(both_ways).chain([Frame::Nop]));
    }
    let replies = link.ask(&commands, 2 * STATUS_BYTES * tables.len())?;
    tables.iter().zip(replies.chunks(2 * STATUS_BYTES)).try_for_each(|(table, replies)| {
        let verdict = BoardStatus::from_replies(replies).and_then(|status| judge(table, &status));
        verdict.map_err(|problem| DeviceError::Board {
            board: table.board,
            name: table.name.clone(),
            problem,
        })
    })
}

fn wait_until_ready<F: FrontPanel>(
    link: &mut Link<F>,
    tables: &[Table],
) -> Result<(), DeviceError> {
    let ready = |_: &Table, status: &BoardStatus| match status.has(board::READY) {
        true => status.refuse([(board::BAD_CHIP, BoardProblem::BadChip)]),
        false => Err(BoardProblem::NoReference),
    };
    for _ in 1..START_UP_TRIES {
        match check(link, Commands::default(), tables, ready) {
            Err(DeviceError::Board { problem: BoardProblem::NoReference, .. }) => {
                link.panel.pause(START_UP_PAUSE)
            }
            verdict => return verdict,
        }
    }
    check(link, Commands::default(), tables, ready)
}

/// The register and the value of each write that loads a table.
fn writes(table: &Table) -> impl Iterator<Item = (u64, u16)> {
    let pieces = table
        .entries
        .iter()
        .flat_map(|entry| entry.encode())
        .map(|piece| (register::TABLE_DATA, piece));
    [(register::GAIN_DELAY, table.gain_delay), (register::TABLE_ADDRESS, 0)]
        .into_iter()
        .chain(pieces)
}

/// Uploads the tables after `commands`, and checks them. The outputs stay as they are.
pub fn load<F: FrontPanel>(
    link: &mut Link<F>,
    mut commands: Commands,
    tables: &[Table],
) -> Result<(), DeviceError> {
    wait_until_ready(link, tables)?;
    for table in tables {
        let frames = writes(table)
            .map(|(register, value)| Frame::Write { register: register as u16, value });
        commands.frames([Frame::Select { boards: 1 << table.board }].into_iter().chain(frames));
    }
    commands.frames([Frame::Select { boards: 0 }]);
    check(link, commands, tables, |table, status| {
        status.refuse([
            (board::NO_REFERENCE, BoardProblem::NoReference),
            (board::BAD_PARITY, BoardProblem::BadChecksum),
        ])?;
        let sum = checksum(writes(table).map(|(_, value)| value));
        if status.get(board::CHECKSUM) == u64::from(sum) {
            Ok(())
        } else {
            Err(BoardProblem::BadChecksum)
        }
    })
}

/// Checks that each board took the steps of this many shots, with no error.
pub fn check_run<F: FrontPanel>(
    link: &mut Link<F>,
    tables: &[Table],
    shots: RangeInclusive<u64>,
) -> Result<(), DeviceError> {
    check(link, Commands::default(), tables, |table, status| {
        status.refuse([
            (board::REFERENCE_LOST, BoardProblem::ReferenceLost),
            (board::NO_REFERENCE, BoardProblem::NoReference),
            (board::BAD_PARITY, BoardProblem::CorruptFrame),
        ])?;
        // The start of a shot counts as a step, and the board counts modulo 2^32.
        let per_shot = table.steps + u64::from(table.steps > 0);
        let (sent, slack) =
            (per_shot.wrapping_mul(*shots.start()), per_shot * (shots.end() - shots.start()));
        let beyond = (status.get(board::STEPS) as u32).wrapping_sub(sent as u32);
        match u64::from(beyond) <= slack && !status.has(board::BAD_STEP) {
            true => Ok(()),
            false => Err(BoardProblem::MissedStep {
                taken: sent.wrapping_add_signed((beyond as i32).into()),
                sent,
            }),
        }
    })
}
