//! Proves that fetch stays ahead of the outputs.
//!
//! The *lead* is the number of cycles by which a word is fetched before it is needed. Each word
//! costs fetch some of it, and a timed word gives back its length, up to what the FIFO is sure to
//! hold. The effect of any run of words has one closed form, so a loop is judged without unrolling.

use super::fold::Node;
use pulser_protocol::instruction::Instruction;
use pulser_protocol::timing::{JUMP_CYCLES, PREFETCH_LEAD_CYCLES};

const FULL: i128 = PREFETCH_LEAD_CYCLES as i128;

/// Given a lead of at least `needs`, the words leave one of `min(lead + gains, cap)`.
#[derive(Clone, Copy)]
struct Effect {
    needs: i128,
    gains: i128,
    cap: i128,
    /// Output cycles.
    lasts: i128,
}

impl Effect {
    const NONE: Self = Self::word(0, 0);

    const fn word(cost: u64, cycles: u32) -> Self {
        Self {
            needs: cost as i128,
            gains: cycles as i128 - cost as i128,
            cap: FULL,
            lasts: cycles as i128,
        }
    }

    fn then(self, next: Self) -> Self {
        Self {
            needs: if self.cap < next.needs {
                FULL + 1
            } else {
                self.needs.max(next.needs - self.gains)
            },
            gains: self.gains + next.gains,
            cap: next.cap.min(self.cap + next.gains),
            lasts: self.lasts + next.lasts,
        }
    }

    fn times(self, passes: u64) -> Self {
        match passes {
            0 => Self::NONE,
            _ if passes % 2 == 1 => self.then(self.times(passes - 1)),
            _ => self.then(self).times(passes / 2),
        }
    }

    fn of(node: &Node<Instruction>) -> Self {
        let jump = Self::word(JUMP_CYCLES, 0);
        match node {
            Node::One(Instruction::Out { cycles, .. } | Instruction::Bus { cycles, .. }) => {
                Self::word(1, *cycles)
            }
            Node::One(_) => jump,
            Node::Many(passes, body) => {
                let pass = body.iter().map(Self::of).fold(Self::NONE, Self::then);
                match body.iter().all(|node| matches!(node, Node::One(_))) {
                    true => jump.then(pass.times(*passes)),
                    false => pass.then(jump).times(passes - 1).then(pass).then(Self::word(1, 0)),
                }
            }
        }
    }
}

pub enum Verdict {
    /// Any number of shots play on time.
    OnTime,
    /// One shot does, but fetch needs this many more cycles between shots.
    NeedsRest(u64),
    /// Fetch may fall behind in the part that starts this many cycles into the shot.
    Late(u64),
}

/// Judges a shot, which an `End` word follows.
pub fn judge(nodes: &[Node<Instruction>]) -> Verdict {
    let mut shot = Effect::NONE;
    for node in nodes {
        let longer = shot.then(Effect::of(node));
        if longer.needs > FULL {
            return Verdict::Late(shot.lasts as u64);
        }
        shot = longer;
    }
    // The jump to address 0 is paid from the rest before it, so it belongs to the next shot.
    let next = Effect::word(JUMP_CYCLES, 0).then(shot);
    match (-next.gains).max(next.needs - next.cap) {
        _ if next.needs > FULL => Verdict::Late(0),
        ..=0 => Verdict::OnTime,
        short => Verdict::NeedsRest(short as u64),
    }
}
