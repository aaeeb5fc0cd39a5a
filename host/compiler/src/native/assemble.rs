//! Weaves the levels and the frames of a stretch into words.
//!
//! A shot is its lead-in, its length and, rarely, a rest at the idle levels:
//! - The lead-in lets the first frames and the pins of slow shutters go early enough, and gives the tagger a cycle
//!   for its shot marker.
//! - The rest keeps a line that is driven at both ends of a shot from merging with the next, and
//!   lets fetch catch up after a very dense shot, or go back to the start of deep memory.

use super::arrange::{arrange, arrange_with_ends, merge_into, window};
use super::drain::{drain, parts};
use super::lines::Output;
use super::notes::{Flags, Notes};
use super::schedule::opening_time;
use super::track::{self, Item};
use super::words::{Interval, LONGEST, Sink, Writer};
use super::{CYCLE, Context, Ps, fold};
use crate::program::route::Node;
use pulser_model::{Diagnostic, Time, cancel};
use pulser_protocol::bus::Frame;
use pulser_protocol::instruction::{Instruction, Outputs};
use pulser_protocol::timing::{CHANGE_SPACING_PS, DDS_CYCLE_PS};
use std::rc::Rc;

/// The words of a stretch.
#[derive(Clone)]
pub struct Code {
    words: Vec<Node<u64>>,
    /// The number of words in memory, with one for each loop.
    size: usize,
    /// The time at which the words begin, from the stretch's time 0.
    pub start: Ps,
    /// The time at which the words end, from the stretch's time 0.
    pub end: Ps,
    /// The untimed words that take effect with the next word that is added. Only a shot's last
    /// stretch has any.
    pub closing: Vec<Instruction>,
    pub first_levels: u32,
    pub last_levels: u32,
}

impl Code {
    pub fn words(&self) -> &[Node<u64>] {
        &self.words
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn has_loops(&self) -> bool {
        self.size != self.words.len()
    }

    pub fn into_words(self) -> Vec<Node<u64>> {
        self.words
    }

    /// Replaces the words with others that play the same.
    pub fn rewrite(&mut self, change: impl FnOnce(Vec<Node<u64>>) -> Vec<Node<u64>>) {
        self.words = change(std::mem::take(&mut self.words));
        self.size = fold::size(&self.words);
    }

    fn append(&mut self, last: Option<Instruction>) {
        self.size += self.closing.len() + usize::from(last.is_some());
        self.words.extend(self.closing.drain(..).chain(last).map(|word| Node::One(word.encode())));
    }

    /// Adds a rest, which holds `outputs` for this many cycles after the stretch.
    pub fn append_rest(&mut self, outputs: Outputs, cycles: u32) {
        if let Some(Node::One(word)) = self.words.last_mut()
            && let Some(Instruction::Out { outputs: last, split, cycles: held }) =
                Instruction::decode(*word)
            && last == outputs
            && self.closing.is_empty()
            && u64::from(held + cycles) <= LONGEST
        {
            *word = Instruction::Out { outputs, split, cycles: held + cycles }.encode();
        } else {
            self.append(Some(Instruction::Out { outputs, split: false, cycles }));
        }
    }
}

/// The way in which a stretch joins the other stretches.
pub struct Boundary {
    /// The TTL levels before the stretch, when no gate is open.
    pub levels: u32,
    /// The time before the stretch's time 0 that is left for frames, if the stretch follows a fork.
    pub lead: Option<Ps>,
    /// The frame that sends the boards to the stretch's settings.
    pub opening: Option<Frame>,
    pub ends_shot: bool,
    pub free_counters: usize,
    pub length: Ps,
}

pub fn assemble(
    context: &mut Context,
    mut outputs: Vec<Item<Output>>,
    frames: Vec<Item<Frame>>,
    boundary: Boundary,
) -> Result<Code, Diagnostic> {
    let grid = context.unit.grid;
    let whole_ticks = |time: Ps| Time(time.max(0)).up_to_grid(grid).0;
    let tags_at_once = matches!(track::first(&outputs), Some((0, Output::Levels(note, _))) if context.notes.flags(*note).outputs(0).tag_gate);
    let (opens, earliest) =
        (opening_time(&frames), track::first(&outputs).map_or(0, |(time, _)| time));
    let start = -boundary.lead.unwrap_or_else(|| {
        whole_ticks(
            (-opens.min(earliest)).max(tags_at_once.into()).max(context.constraints.lead_in),
        )
    });
    // Without compensation the last step is still on its way when the shot is over.
    let last_step = match track::last(&frames) {
        Some((time, Frame::Step { delay, .. })) => {
            time + Ps::from(*delay) * DDS_CYCLE_PS as Ps + CHANGE_SPACING_PS as Ps
        }
        _ => 0,
    };
    let end = if boundary.ends_shot {
        whole_ticks(boundary.length.max(last_step).max(1))
    } else {
        boundary.length
    };

    // What happens at the very end rides with the word after the stretch.
    let (mut closing, mut final_levels) = (vec![], boundary.levels);
    if let Some(Item::At(_, Output::Levels(note, levels))) =
        outputs.pop_if(|item| item.start() == end)
    {
        final_levels = levels;
        closing.extend_from_slice(context.notes.attached_to(context.notes.flags(note)).0);
    }
    // A shutter's loop may begin before its first edge, and so before the stretch.
    let early = outputs.iter().take_while(|item| item.start() < start).count();
    let (mut added, mut within) = (outputs.drain(..early).collect::<Vec<_>>(), vec![]);
    added.extend(track::filter_map(&frames, &|frame| Some(Output::Frame(*frame))));
    for item in
        added.into_iter().chain(boundary.opening.map(|frame| Item::At(opens, Output::Frame(frame))))
    {
        match item {
            Item::At(time, Output::Frame(frame)) if time == end => {
                closing.push(Instruction::Bus { frame, cycles: 0 })
            }
            item => window(context, item, start, end, &mut within)?,
        }
    }
    let has_loops = !context.timeline.repeats.all().is_empty()
        && (track::has_loops(&within) || track::has_loops(&outputs));
    if has_loops {
        outputs.append(&mut within);
        outputs = arrange_with_ends(context, outputs, |context, output| {
            let is_plain = |flags: Flags| flags == flags.held();
            matches!(output, Output::Levels(note, _) if is_plain(context.notes.flags(*note)))
        })?;
    } else {
        merge_into(&mut outputs, arrange(context, within)?);
    }

    let before = Interval::hold(boundary.levels, Flags::gates(false, false));
    let mut writer = Writer::new(boundary.lead.map(|_| before), outputs.len());
    if has_loops {
        let mut nodes = Vec::with_capacity(outputs.len());
        intervals(&mut context.notes, outputs, start..end, before, &mut nodes)?;
        drain(fold::roll(nodes)).for_each(|node| writer.take(&context.notes, node));
    } else {
        intervals(&mut context.notes, outputs, start..end, before, &mut writer)?;
    }
    let (mut words, mut size, levels) = writer.finish(&context.notes);
    if size != words.len() {
        words = fold::fit_counters(context, words, boundary.free_counters + 1)?;
        size = fold::size(&words);
    }
    let [first_levels, last_levels] = levels.unwrap_or([final_levels; 2]);
    let mut code = Code { words, size, start, end, closing, first_levels, last_levels };
    if !boundary.ends_shot {
        code.append(None);
    }
    Ok(code)
}

/// Makes the intervals of a span of time, which begins with the outputs of `held`. Returns the outputs at its end.
///
/// A loop's edges cut an interval, so that a pass that was copied out of the loop has the same intervals as the loop's body.
fn intervals(
    notes: &mut Notes,
    outputs: Vec<Item<Output>>,
    time: std::ops::Range<Ps>,
    held: Interval,
    sink: &mut impl Sink,
) -> Result<Interval, Diagnostic> {
    let (mut since, mut open, mut frame) = (time.start, held, None);
    // The last item only closes the last interval.
    let end = vec![Item::At(time.end, Output::Frame(Frame::Nop))];
    for mut part in parts(outputs).chain([end]) {
        for (done, item) in part.iter_mut().enumerate() {
            if done.is_multiple_of(1 << 16) {
                cancel::check()?;
            }
            if item.start() > since {
                let flags =
                    frame.take().map_or(open.flags, |frame| notes.with_frame(open.flags, frame));
                let cycles = (item.start() - since) as u64 / CYCLE as u64;
                sink.take(notes, Node::One(Interval { flags, cycles, ..open }));
                (since, open.flags) = (item.start(), open.flags.held());
            }
            match item {
                Item::At(_, Output::Levels(note, levels)) => {
                    (open.levels, open.flags) = (*levels, notes.flags(*note))
                }
                Item::At(_, Output::Frame(own)) => frame = Some(*own),
                Item::Loop(looped) => {
                    let outputs = Rc::unwrap_or_clone(std::mem::take(&mut looped.body));
                    let mut body = Vec::with_capacity(outputs.len() + 1);
                    since = looped.end();
                    open = intervals(notes, outputs, 0..looped.period, open, &mut body)?;
                    sink.take(notes, Node::many(looped.passes as u64, body));
                }
            }
        }
    }
    Ok(open)
}
