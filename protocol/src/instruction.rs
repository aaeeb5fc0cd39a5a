//! The 64-bit instructions of the main sequencer.
//!
//! A program is a change list. Timed words say what the outputs do and for how long. The other
//! words steer fetch, or ride with the next `Out`, and take no output time.

use crate::Field;
use crate::bus::Frame;

/// The address bits of the program memory.
pub const ADDRESS_BITS: usize = 13;
/// The number of instructions that the program memory holds.
pub const CAPACITY: usize = 1 << ADDRESS_BITS;

/// An instruction's opcode, which is one of [`op`].
pub const OPCODE: Field = Field::bits(63, 60);
/// The main cycles from an `Out` or a `Bus` word until the next timed word.
pub const CYCLES: Field = Field::bits(59, 35);
/// The tag gate of an `Out` word.
pub const TAG_GATE: Field = Field::bit(34);
/// This bit of an `Out` word ends the running count, and starts the next with no blind time.
pub const COUNT_SPLIT: Field = Field::bit(33);
/// The count gate of an `Out` word.
pub const COUNT_GATE: Field = Field::bit(32);
/// The TTL levels of an `Out` word, before inversion.
pub const LEVELS: Field = Field::bits(31, 0);
/// The backplane frame of a `Bus` word.
pub const FRAME: Field = Field::bits(28, 0);
/// The passes that a `Repeat` or a `Loop` makes after the first.
pub const AGAIN: Field = Field::bits(31, 0);
/// The address of the first word of a `Repeat`'s body.
pub const FIRST: Field = Field::bits(32 + ADDRESS_BITS - 1, 32);
/// The address of the last word of a `Repeat`'s body.
pub const LAST: Field = Field::bits(46 + ADDRESS_BITS - 1, 46);
/// The loop counter that a `Loop` uses, or that a `Branch` clears.
pub const LEVEL: Field = Field::bits(59, 58);
/// The address to which a `Loop`, `Branch`, `Jump` or `End` goes. Fetch takes the low bits, as with
/// [`FIRST`].
pub const TARGET: Field = Field::bits(32 + TARGET_BITS - 1, 32);
/// The width of [`TARGET`], which reaches all of deep memory.
pub(crate) const TARGET_BITS: usize = 24;
/// This bit of a word with a [`TARGET`] makes the stream from deep memory start again at that target.
pub const FAR: Field = Field::bit(56);
/// This bit says that taking the `Branch` leaves a loop, whose counter is then cleared.
pub const LEAVES: Field = Field::bit(57);
/// The number with which a `Branch` compares its tally.
pub const THRESHOLD: Field = Field::bits(23, 0);
/// The tally that a `Branch` tests.
pub const TALLY: Field = Field::bits(25, 24);
/// With this bit set, a `Branch` is taken if the tally is above the threshold. With it clear, the branch is
/// taken if the tally is not above.
pub const IF_ABOVE: Field = Field::bit(26);
/// A `Tally` word's mask of the tallies that count the segment.
pub const TALLIES_OPEN: Field = Field::bits(3, 0);
/// A `Tally` word's mask of the tallies that start from 0.
pub const TALLIES_FRESH: Field = Field::bits(7, 4);
/// The half period of a `Clock` word, in main cycles.
pub const HALF_PERIOD: Field = Field::bits(31, 0);
/// The TTL line of a `Clock` word.
pub const CLOCK_LINE: Field = Field::bits(36, 32);
/// This bit of a `Clock` word is set to run the pseudoclock, and clear to stop it.
pub const CLOCK_RUNS: Field = Field::bit(37);
/// The number of the pseudoclock that a `Clock` word is for.
pub const CLOCK: Field = Field::bits(39, 38);
/// The low bits of a `Wait`'s limit, whose high bits are [`CYCLES`].
pub const LIMIT_LOW: Field = Field::bits(22, 0);
/// This bit says that the `Wait` has no timeout.
pub const ENDLESS: Field = Field::bit(23);
/// With this bit set, a `Wait` is for the line input. With it clear, the wait is for the trigger.
pub const FOR_LINE: Field = Field::bit(24);
/// The number of bits in a wait's limit, which is its timeout in cycles plus one.
pub const WAIT_BITS: usize = CYCLES.width + LIMIT_LOW.width;

/// The opcodes of instructions. Any other stops the run with a fault; 0 stays invalid, so blank
/// memory never plays.
pub mod op {
    /// The opcode of [`Instruction::Out`](super::Instruction::Out).
    pub const OUT: u64 = 1;
    /// The opcode of [`Instruction::Bus`](super::Instruction::Bus).
    pub const BUS: u64 = 2;
    /// The opcode of [`Instruction::Repeat`](super::Instruction::Repeat).
    pub const REPEAT: u64 = 3;
    /// The opcode of [`Instruction::Loop`](super::Instruction::Loop).
    pub const LOOP: u64 = 4;
    /// The opcode of [`Instruction::End`](super::Instruction::End).
    pub const END: u64 = 5;
    /// The opcode of [`Instruction::Wait`](super::Instruction::Wait).
    pub const WAIT: u64 = 6;
    /// The opcode of [`Instruction::Branch`](super::Instruction::Branch).
    pub const BRANCH: u64 = 7;
    /// The opcode of [`Instruction::Jump`](super::Instruction::Jump).
    pub const JUMP: u64 = 8;
    /// The opcode of [`Instruction::Tally`](super::Instruction::Tally).
    pub const TALLY: u64 = 9;
    /// The opcode of [`Instruction::Clock`](super::Instruction::Clock).
    pub const CLOCK: u64 = 10;
}

/// The TTL levels and the gates that the sequencer drives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Outputs {
    /// Bit n is TTL line n, before inversion.
    pub levels: u32,
    /// Photons are counted. A count is stored when this falls.
    pub count_gate: bool,
    /// Photons are tagged.
    pub tag_gate: bool,
}

/// The place to which a jump goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Target {
    /// The address in the program, whether that is in block RAM or in deep memory.
    pub address: u32,
    /// The stream from deep memory starts again at the address: see [`FAR`].
    pub far: bool,
}

impl Target {
    fn encode(self) -> u64 {
        TARGET.place(self.address.into()) | FAR.place(self.far.into())
    }
}

/// The square wave that a pseudoclock plays. The clock starts high, and pulls its line low in every
/// other half period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pulsing {
    /// The TTL line, which the `Out` words hold high meanwhile.
    pub line: u8,
    /// Half of the period, in main cycles.
    pub half_period: u32,
}

/// One word of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    /// Drives `outputs` for `cycles`, at least 1. `split` stores the running count first.
    Out { outputs: Outputs, split: bool, cycles: u32 },
    /// Sends `frame` and holds the outputs for `cycles`. With 0 cycles the frame goes out
    /// together with the next `Out`.
    Bus { frame: Frame, cycles: u32 },
    /// Repeats an innermost loop, which follows this word and holds timed words only. Going round
    /// costs no fetch cycle.
    Repeat { first: u16, last: u16, again: u32 },
    /// Ends the body of an outer loop, and goes back to `first` for `again` more passes.
    Loop { first: Target, level: u8, again: u32 },
    /// Ends the shot. The next starts at address 0.
    End { far: bool },
    /// Holds the outputs until an input's edge, or for `timeout` cycles, and for a fixed time after.
    Wait { for_line: bool, timeout: Option<u64> },
    /// Fetch stops after the next `Out`, and as that begins a tally decides where it goes on.
    /// A branch that is taken clears the counter of the loop that it `leaves`.
    Branch { tally: u8, threshold: u32, if_above: bool, to: Target, leaves: Option<u8> },
    /// Goes on at the target.
    Jump(Target),
    /// The segment that the next `Out` begins goes to these tallies. Bit n is tally n.
    Tally { open: u8, fresh: u8 },
    /// With the next `Out`, a pseudoclock starts anew, or stops.
    Clock { clock: u8, pulsing: Option<Pulsing> },
}

impl Instruction {
    /// Encodes the instruction as its 64-bit word.
    #[inline(always)]
    pub fn encode(self) -> u64 {
        match self {
            Self::Out { outputs, split, cycles } => {
                OPCODE.place(op::OUT)
                    | CYCLES.place(cycles.into())
                    | TAG_GATE.place(outputs.tag_gate.into())
                    | COUNT_SPLIT.place(split.into())
                    | COUNT_GATE.place(outputs.count_gate.into())
                    | LEVELS.place(outputs.levels.into())
            }
            Self::Bus { frame, cycles } => {
                OPCODE.place(op::BUS) | CYCLES.place(cycles.into()) | FRAME.place(frame.encode())
            }
            Self::Repeat { first, last, again } => {
                OPCODE.place(op::REPEAT)
                    | FIRST.place(first.into())
                    | LAST.place(last.into())
                    | AGAIN.place(again.into())
            }
            Self::Loop { first, level, again } => {
                OPCODE.place(op::LOOP)
                    | first.encode()
                    | LEVEL.place(level.into())
                    | AGAIN.place(again.into())
            }
            Self::End { far } => OPCODE.place(op::END) | FAR.place(far.into()),
            Self::Wait { for_line, timeout } => {
                let limit = timeout.map_or(0, |cycles| cycles + 1);
                OPCODE.place(op::WAIT)
                    | CYCLES.place(limit >> LIMIT_LOW.width)
                    | LIMIT_LOW.place(limit & LIMIT_LOW.max())
                    | ENDLESS.place(timeout.is_none().into())
                    | FOR_LINE.place(for_line.into())
            }
            Self::Branch { tally, threshold, if_above, to, leaves } => {
                OPCODE.place(op::BRANCH)
                    | leaves.map_or(0, |level| LEAVES.place(1) | LEVEL.place(level.into()))
                    | to.encode()
                    | IF_ABOVE.place(if_above.into())
                    | TALLY.place(tally.into())
                    | THRESHOLD.place(threshold.into())
            }
            Self::Jump(to) => OPCODE.place(op::JUMP) | to.encode(),
            Self::Tally { open, fresh } => {
                OPCODE.place(op::TALLY)
                    | TALLIES_OPEN.place(open.into())
                    | TALLIES_FRESH.place(fresh.into())
            }
            Self::Clock { clock, pulsing } => {
                let runs = |Pulsing { line, half_period }| {
                    CLOCK_RUNS.place(1)
                        | CLOCK_LINE.place(line.into())
                        | HALF_PERIOD.place(half_period.into())
                };
                OPCODE.place(op::CLOCK) | CLOCK.place(clock.into()) | pulsing.map_or(0, runs)
            }
        }
    }

    /// Decodes an instruction from its word, or returns `None` if the word is no instruction.
    pub fn decode(word: u64) -> Option<Self> {
        let cycles = CYCLES.of(word) as u32;
        let is = |flag: Field| flag.of(word) == 1;
        let (level, again) = (LEVEL.of(word) as u8, AGAIN.of(word) as u32);
        let to = Target { address: TARGET.of(word) as u32, far: is(FAR) };
        Some(match OPCODE.of(word) {
            op::OUT => Self::Out {
                outputs: Outputs {
                    levels: LEVELS.of(word) as u32,
                    count_gate: is(COUNT_GATE),
                    tag_gate: is(TAG_GATE),
                },
                split: is(COUNT_SPLIT),
                cycles,
            },
            op::BUS => Self::Bus { frame: Frame::decode(FRAME.of(word))?, cycles },
            op::REPEAT => {
                Self::Repeat { first: FIRST.of(word) as u16, last: LAST.of(word) as u16, again }
            }
            op::LOOP => Self::Loop { first: to, level, again },
            op::END => Self::End { far: to.far },
            op::WAIT => {
                let limit = CYCLES.of(word) << LIMIT_LOW.width | LIMIT_LOW.of(word);
                Self::Wait { for_line: is(FOR_LINE), timeout: limit.checked_sub(1) }
            }
            op::BRANCH => Self::Branch {
                tally: TALLY.of(word) as u8,
                threshold: THRESHOLD.of(word) as u32,
                if_above: is(IF_ABOVE),
                to,
                leaves: is(LEAVES).then_some(level),
            },
            op::JUMP => Self::Jump(to),
            op::TALLY => Self::Tally {
                open: TALLIES_OPEN.of(word) as u8,
                fresh: TALLIES_FRESH.of(word) as u8,
            },
            op::CLOCK => Self::Clock {
                clock: CLOCK.of(word) as u8,
                pulsing: is(CLOCK_RUNS).then_some(Pulsing {
                    line: CLOCK_LINE.of(word) as u8,
                    half_period: HALF_PERIOD.of(word) as u32,
                }),
            },
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn out_has_the_documented_layout() {
        let outputs = Outputs { levels: 0x8000_0001, count_gate: true, tag_gate: false };
        let word = Instruction::Out { outputs, split: false, cycles: 4 }.encode();
        assert_eq!(word, 0x1000_0021_8000_0001);
    }

    #[test]
    fn blank_memory_is_no_instruction() {
        assert_eq!(Instruction::decode(0), None);
    }

    proptest! {
        #[test]
        fn instructions_survive_encoding(
            (levels, again, boards) in any::<(u32, u32, u16)>(),
            (count_gate, tag_gate, split) in any::<(bool, bool, bool)>(),
            cycles in 0..1_u32 << 25,
            (first, last, level, delay) in (0..8192_u16, 0..8192_u16, 0..4_u8, 0..1024_u16),
            (address, threshold, line) in (0..1_u32 << 24, 0..1_u32 << 24, 0..32_u8),
            timeout in prop::option::of(0..(1_u64 << 48) - 1),
        ) {
            let to = Target { address, far: split };
            for instruction in [
                Instruction::Out { outputs: Outputs { levels, count_gate, tag_gate }, split, cycles },
                Instruction::Bus { frame: Frame::Step { boards, delay }, cycles },
                Instruction::Repeat { first, last, again },
                Instruction::Loop { first: to, level, again },
                Instruction::End { far: split },
                Instruction::Wait { for_line: split, timeout },
                Instruction::Branch { tally: level, threshold, if_above: tag_gate, to, leaves: count_gate.then_some(3 - level) },
                Instruction::Jump(to),
                Instruction::Tally { open: line % 16, fresh: line / 2 },
                Instruction::Clock { clock: level, pulsing: split.then_some(Pulsing { line, half_period: again }) },
            ] {
                prop_assert_eq!(Instruction::decode(instruction.encode()), Some(instruction));
            }
        }
    }
}
