//! Weaves the levels and the frames into the main program.
//!
//! A shot is its lead-in, its length and, rarely, a rest at the idle levels:
//! - The lead-in lets the first frames go out early enough, and gives the tagger a cycle for its
//!   shot marker.
//! - The rest keeps a line that is driven at both ends of a shot from merging with the next, and
//!   lets fetch catch up after a very dense shot.

use super::fetch_proof::{Verdict, judge};
use super::fold::{self, Node};
use super::lines::{Levels, idle_outputs};
use super::schedule::SLOT;
use super::track::{self, Item, Ranked, arrange};
use super::{Context, LINE_UP, Ps, UNROLLED};
use crate::{Diagnostic, Time};
use pulser_protocol::LOOP_LEVELS;
use pulser_protocol::bus::Frame;
use pulser_protocol::instruction::{CAPACITY, CYCLES, Instruction, Outputs};
use pulser_protocol::timing::{CHANGE_SPACING_PS, DDS_CYCLE_PS, MAIN_CYCLE_PS};

const CYCLE: Ps = MAIN_CYCLE_PS as Ps;
/// Entering a loop costs fetch time. If that makes it late, loops up to these sizes are unrolled.
const UNROLL_SIZES: [u64; 4] = [0, 16, 128, 1024];

pub struct Assembled {
    pub instructions: Vec<Instruction>,
    pub lead_in: Ps,
    pub period: Ps,
}

#[derive(Clone, Copy)]
enum Part {
    Levels { outputs: Outputs, split: bool },
    Frame(Frame),
}

impl Ranked for Part {}

/// What happens at one instant, and how long it is until the next.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Beat {
    outputs: Outputs,
    split: bool,
    frame: Option<Frame>,
    cycles: u64,
}

impl Beat {
    fn hold(outputs: Outputs, cycles: u64) -> Self {
        Self { outputs, split: false, frame: None, cycles }
    }

    fn only_holds(&self) -> bool {
        *self == Self::hold(self.outputs, self.cycles)
    }
}

pub fn assemble(
    context: &mut Context,
    levels: Vec<Item<Levels>>,
    frames: Vec<Item<Frame>>,
    stepping: u16,
    length: Ps,
) -> Result<Assembled, Diagnostic> {
    let (grid, idle) = (context.unit.grid.0, idle_outputs(context));
    let whole_ticks = |time: Ps| (time.max(0) + grid - 1) / grid * grid;
    let tags_at_once =
        track::first(&levels).is_some_and(|(time, first)| time == 0 && first.outputs.tag_gate);
    let rewind = track::first(&frames).map(|(time, _)| time - SLOT);
    let lead_in = whole_ticks((-rewind.unwrap_or(0)).max(tags_at_once.into()));
    // Without compensation the last step is still on its way when the shot is over.
    let last_step = match track::last(&frames) {
        Some((time, Frame::Step { delay, .. })) => {
            time + Ps::from(*delay) * DDS_CYCLE_PS as Ps + CHANGE_SPACING_PS as Ps
        }
        _ => 0,
    };
    let end = whole_ticks(length.max(last_step).max(1));

    let mut parts = track::map(&levels, &|levels| Part::Levels {
        outputs: levels.outputs,
        split: levels.split,
    });
    parts.extend(track::map(&frames, &|frame| Part::Frame(*frame)));
    parts.extend(rewind.map(|time| Item::At(time, Part::Frame(Frame::Start { boards: stepping }))));
    drop((levels, frames));
    let mut within = vec![];
    parts
        .into_iter()
        .try_for_each(|item| track::window(context, item, -lead_in, end, &mut within))?;
    let shot =
        join_holds(fold::roll(beats(&arrange(context, within)?, -lead_in, end, &mut idle.clone())));

    let driven = |beat: &Beat| beat.outputs.levels ^ idle.levels;
    let mut rest =
        if driven(end_beat(&shot, <[_]>::first)) & driven(end_beat(&shot, <[_]>::last)) == 0 {
            0
        } else {
            grid
        };
    let mut sizes = UNROLL_SIZES.into_iter().peekable();
    let mut late = 0;
    while let Some(&size) = sizes.peek() {
        let mut beats = fold::unroll_small(&shot, size);
        beats.extend((rest > 0).then_some(Node::One(Beat::hold(idle, (rest / CYCLE) as u64))));
        let words =
            fold::fit_counters(context, words(&join_holds(beats), &mut None), LOOP_LEVELS + 1)?;
        let needed = fold::size(&words) + 1;
        match judge(&words) {
            _ if needed > CAPACITY && size == 0 => {
                return Err(memory_full(context, needed, &words, lead_in));
            }
            _ if needed > CAPACITY => break,
            Verdict::OnTime => {
                let mut instructions = vec![];
                lay_out(&words, &mut instructions);
                instructions.push(Instruction::End);
                return Ok(Assembled { instructions, lead_in, period: lead_in + end + rest });
            }
            Verdict::NeedsRest(cycles) => rest += whole_ticks(cycles as Ps * CYCLE),
            Verdict::Late(cycle) => {
                late = cycle as Ps * CYCLE - lead_in;
                sizes.next();
            }
        }
    }
    let error = Diagnostic::error("the outputs change here faster than the sequencer can fetch for so long")
        .note("it fetches one change or backplane frame in 10 ns, and needs 40 ns for each pass of an outer loop")
        .help("add a short delay to the body of the loop");
    Err(context.timeline.blame_time(error, Time(late)))
}

fn memory_full(
    context: &Context,
    needed: usize,
    words: &[Node<Instruction>],
    lead_in: Ps,
) -> Diagnostic {
    fn cycles(node: &Node<Instruction>) -> u64 {
        match node {
            Node::One(Instruction::Out { cycles, .. } | Instruction::Bus { cycles, .. }) => {
                (*cycles).into()
            }
            Node::One(_) => 0,
            Node::Many(passes, body) => passes * body.iter().map(cycles).sum::<u64>(),
        }
    }
    let mut used = 1;
    let fitting = words.iter().take_while(|node| {
        used += fold::size(std::slice::from_ref(*node));
        used <= CAPACITY
    });
    let time = Time(fitting.map(cycles).sum::<u64>() as Ps * CYCLE - lead_in);
    let error = Diagnostic::error(format!(
        "memory is full: the sequence needs {needed} instructions, and there are {CAPACITY}"
    ))
    .note(
        "each time at which an output changes takes one, and a wait of over 335 ms up to two more",
    );
    let error = match context.copies > needed / 2 {
        true => error.note(UNROLLED).help(LINE_UP),
        false => error.help("use `repeat` in place of `for` where the passes are alike"),
    };
    context.timeline.blame_time(error, time)
}

/// The first or the last beat.
fn end_beat(nodes: &[Node<Beat>], pick: fn(&[Node<Beat>]) -> Option<&Node<Beat>>) -> &Beat {
    match pick(nodes).expect("a shot and a loop's body last some time") {
        Node::One(beat) => beat,
        Node::Many(_, body) => end_beat(body, pick),
    }
}

/// The beats from `from` to `to`. A loop's edges cut a beat, so that a pass that was copied out of
/// the loop has the same beats as the loop's body.
fn beats(parts: &[Item<Part>], from: Ps, to: Ps, outputs: &mut Outputs) -> Vec<Node<Beat>> {
    let mut nodes = vec![];
    let (mut since, mut open) = (from, Beat::hold(*outputs, 0));
    let close = |nodes: &mut Vec<_>, beat: Beat, length: Ps| {
        nodes.extend(
            (length > 0).then_some(Node::One(Beat { cycles: (length / CYCLE) as u64, ..beat })),
        );
    };
    for item in parts {
        if item.start() > since {
            close(&mut nodes, open, item.start() - since);
            (since, open) = (item.start(), Beat::hold(*outputs, 0));
        }
        match item {
            Item::At(_, Part::Levels { outputs: new, split }) => {
                (*outputs, open.outputs, open.split) = (*new, *new, *split)
            }
            Item::At(_, Part::Frame(frame)) => open.frame = Some(*frame),
            Item::Loop(looped) => {
                nodes.push(Node::Many(
                    looped.passes as u64,
                    beats(&looped.body, 0, looped.period, outputs),
                ));
                (since, open) = (looped.end(), Beat::hold(*outputs, 0));
            }
        }
    }
    close(&mut nodes, open, to - since);
    nodes
}

/// Joins each beat that changes nothing to the one before it.
fn join_holds(nodes: Vec<Node<Beat>>) -> Vec<Node<Beat>> {
    let mut joined: Vec<Node<Beat>> = vec![];
    for node in nodes {
        let node = match node {
            Node::Many(passes, body) => match &join_holds(body)[..] {
                [Node::One(beat)] if beat.only_holds() => {
                    Node::One(Beat::hold(beat.outputs, beat.cycles * passes))
                }
                body => Node::Many(passes, body.to_vec()),
            },
            one => one,
        };
        match (joined.last_mut(), &node) {
            (Some(Node::One(before)), Node::One(beat))
                if beat.only_holds() && beat.outputs == before.outputs =>
            {
                before.cycles += beat.cycles
            }
            _ => joined.push(node),
        }
    }
    joined
}

/// `known` holds the outputs if they are the same however the program gets here.
fn words(beats: &[Node<Beat>], known: &mut Option<Outputs>) -> Vec<Node<Instruction>> {
    const LONGEST: u64 = CYCLES.max();
    let mut nodes = vec![];
    for node in beats {
        match *node {
            Node::Many(passes, ref body) => {
                *known = known.filter(|outputs| *outputs == end_beat(body, <[_]>::last).outputs);
                nodes.push(Node::Many(passes, words(body, known)));
            }
            Node::One(Beat { outputs, split, frame, cycles }) => {
                let holds = (cycles - 1) / LONGEST;
                let cycles = (cycles - holds * LONGEST) as u32;
                let changes = known.replace(outputs) != Some(outputs) || split;
                nodes.extend(frame.map(|frame| {
                    Node::One(Instruction::Bus { frame, cycles: if changes { 0 } else { cycles } })
                }));
                nodes.extend((changes || frame.is_none()).then_some(Node::One(Instruction::Out {
                    outputs,
                    split,
                    cycles,
                })));
                let hold =
                    Node::One(Instruction::Out { outputs, split: false, cycles: LONGEST as u32 });
                nodes.extend((holds > 0).then(|| Node::Many(holds, vec![hold])));
            }
        }
    }
    nodes
}

fn lay_out(nodes: &[Node<Instruction>], out: &mut Vec<Instruction>) {
    for node in nodes {
        match node {
            Node::One(instruction) => out.push(*instruction),
            Node::Many(passes, body) => {
                let (here, again, height) =
                    (out.len() as u16, (passes - 1) as u32, fold::height(body) as u8);
                if height == 0 {
                    out.push(Instruction::Repeat {
                        first: here + 1,
                        last: here + body.len() as u16,
                        again,
                    });
                }
                lay_out(body, out);
                if height > 0 {
                    out.push(Instruction::Loop { first: here, level: height - 1, again });
                }
            }
        }
    }
}
