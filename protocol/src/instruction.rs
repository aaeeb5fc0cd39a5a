//! The 64-bit instructions of the main sequencer.
//!
//! A program is a change list. Timed words say what the outputs do and for how long. The other
//! words steer fetch, and take no output time.

use crate::Field;
use crate::bus::Frame;

/// Address bits of the program memory.
pub const ADDRESS_BITS: usize = 13;
/// Instructions that the program memory holds.
pub const CAPACITY: usize = 1 << ADDRESS_BITS;

/// What the word is: one of [`op`].
pub const OPCODE: Field = Field::bits(63, 60);
/// `Out` and `Bus`: main cycles until the next timed word.
pub const CYCLES: Field = Field::bits(59, 35);
/// `Out`: the tag gate.
pub const TAG_GATE: Field = Field::bit(34);
/// `Out`: ends the running count, and starts the next with no blind time.
pub const COUNT_SPLIT: Field = Field::bit(33);
/// `Out`: the count gate.
pub const COUNT_GATE: Field = Field::bit(32);
/// `Out`: the TTL levels, before inversion.
pub const LEVELS: Field = Field::bits(31, 0);
/// `Bus`: the backplane frame.
pub const FRAME: Field = Field::bits(28, 0);
/// `Repeat` and `Loop`: passes after the first.
pub const AGAIN: Field = Field::bits(31, 0);
/// `Repeat` and `Loop`: address of the body's first word.
pub const FIRST: Field = Field::bits(32 + ADDRESS_BITS - 1, 32);
/// `Repeat`: address of the body's last word.
pub const LAST: Field = Field::bits(46 + ADDRESS_BITS - 1, 46);
/// `Loop`: which counter it uses.
pub const LEVEL: Field = Field::bits(59, 58);

/// Opcodes. Any other stops the run with a fault; 0 stays invalid, so blank memory never plays.
/// 6 to 15 are free for trigger waits, branches and pseudoclocks.
pub mod op {
    /// [`Instruction::Out`](super::Instruction::Out).
    pub const OUT: u64 = 1;
    /// [`Instruction::Bus`](super::Instruction::Bus).
    pub const BUS: u64 = 2;
    /// [`Instruction::Repeat`](super::Instruction::Repeat).
    pub const REPEAT: u64 = 3;
    /// [`Instruction::Loop`](super::Instruction::Loop).
    pub const LOOP: u64 = 4;
    /// [`Instruction::End`](super::Instruction::End).
    pub const END: u64 = 5;
}

/// What the sequencer drives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outputs {
    /// Bit n is TTL line n, before inversion.
    pub levels: u32,
    /// Photons are counted. A count is stored when this falls.
    pub count_gate: bool,
    /// Photons are tagged.
    pub tag_gate: bool,
}

/// One word of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// Drives `outputs` for `cycles`, at least 1. `split` stores the running count first.
    Out { outputs: Outputs, split: bool, cycles: u32 },
    /// Sends `frame` and holds the outputs for `cycles`. With 0 cycles the frame goes out
    /// together with the next `Out`.
    Bus { frame: Frame, cycles: u32 },
    /// Stands before an innermost loop, of timed words only. Going round costs no fetch cycle.
    Repeat { first: u16, last: u16, again: u32 },
    /// Stands after an outer loop.
    Loop { first: u16, level: u8, again: u32 },
    /// Ends the shot. The next starts at address 0.
    End,
}

impl Instruction {
    /// The word.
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
                    | FIRST.place(first.into())
                    | LEVEL.place(level.into())
                    | AGAIN.place(again.into())
            }
            Self::End => OPCODE.place(op::END),
        }
    }

    /// The instruction in a word, if it is one.
    pub fn decode(word: u64) -> Option<Self> {
        let cycles = CYCLES.of(word) as u32;
        let (first, again) = (FIRST.of(word) as u16, AGAIN.of(word) as u32);
        Some(match OPCODE.of(word) {
            op::OUT => Self::Out {
                outputs: Outputs {
                    levels: LEVELS.of(word) as u32,
                    count_gate: COUNT_GATE.of(word) == 1,
                    tag_gate: TAG_GATE.of(word) == 1,
                },
                split: COUNT_SPLIT.of(word) == 1,
                cycles,
            },
            op::BUS => Self::Bus { frame: Frame::decode(FRAME.of(word))?, cycles },
            op::REPEAT => Self::Repeat { first, last: LAST.of(word) as u16, again },
            op::LOOP => Self::Loop { first, level: LEVEL.of(word) as u8, again },
            op::END => Self::End,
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
        ) {
            for instruction in [
                Instruction::Out { outputs: Outputs { levels, count_gate, tag_gate }, split, cycles },
                Instruction::Bus { frame: Frame::Step { boards, delay }, cycles },
                Instruction::Repeat { first, last, again },
                Instruction::Loop { first, level, again },
                Instruction::End,
            ] {
                prop_assert_eq!(Instruction::decode(instruction.encode()), Some(instruction));
            }
        }
    }
}
