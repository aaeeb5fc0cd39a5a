//! Runs a state machine over a track, and over a loop's passes only until the machine's state repeats.

use super::drain::{SHORT_LIST, drain};
use super::track::{Item, Loop};
use super::{Context, MOST_COPIES, Ps};
use pulser_model::{Diagnostic, cancel};
use std::rc::Rc;

/// The number of items that are taken between two looks at the cancellation and the budget.
const AT_ONCE: usize = 1 << 16;

/// A stage of the compiler that walks a track with some memory of what it has passed.
pub trait StateMachine: Clone + PartialEq {
    type In: Clone;
    type Out;
    /// Whether the machine walks from the end of a track to its start.
    const BACKWARDS: bool = false;

    /// Takes all the events of one time, which come in no particular order.
    fn step(
        &mut self,
        context: &mut Context,
        time: Ps,
        group: &[Item<Self::In>],
    ) -> Result<Option<Self::Out>, Diagnostic>;

    /// Forgets what can no longer matter from `now` on, then moves all remembered times `by`.
    fn shift(&mut self, _now: Ps, _by: Ps) {}
}

type Track<M> = Vec<Item<<M as StateMachine>::Out>>;

/// Runs a machine over a track whose times count from `base`. Once a pass of a loop leaves the
/// machine as it found it, the remaining passes must go alike, and stay a loop.
pub fn scan<M: StateMachine>(
    context: &mut Context,
    machine: &mut M,
    track: &[Item<M::In>],
    base: Ps,
) -> Result<Track<M>, Diagnostic> {
    let mut out = Vec::with_capacity(track.len());
    scan_into(context, machine, track, base, &mut out)?;
    if M::BACKWARDS {
        out.reverse();
    }
    Ok(out)
}

fn scan_into<M: StateMachine>(
    context: &mut Context,
    machine: &mut M,
    track: &[Item<M::In>],
    base: Ps,
    out: &mut Track<M>,
) -> Result<(), Diagnostic> {
    context.spend_memory(track.len() * size_of::<Item<M::Out>>(), base)?;
    let mut groups =
        track.chunk_by(|a, b| matches!((a, b), (Item::At(a, _), Item::At(b, _)) if a == b));
    for done in 0_usize.. {
        let Some(group) = (if M::BACKWARDS { groups.next_back() } else { groups.next() }) else {
            break;
        };
        if done.is_multiple_of(AT_ONCE) {
            cancel::check()?;
        }
        match &group[0] {
            Item::At(time, _) => {
                if let Some(made) = machine.step(context, base + time, group)? {
                    out.push(Item::At(*time, made));
                }
            }
            Item::Loop(looped) => scan_loop(context, machine, looped, base, out)?,
        }
    }
    Ok(())
}

/// Runs a machine forwards over a track as [`scan`] does, and frees the track as it goes, since it may
/// be too long to hold twice.
pub fn scan_and_drop<M: StateMachine>(
    context: &mut Context,
    machine: &mut M,
    track: Vec<Item<M::In>>,
    base: Ps,
) -> Result<Track<M>, Diagnostic> {
    let is_long =
        |item: &Item<M::In>| matches!(item, Item::Loop(looped) if looped.body.len() > MOST_COPIES);
    if track.len() <= SHORT_LIST
        && (context.timeline.repeats.all().is_empty() || !track.iter().any(is_long))
    {
        return scan(context, machine, &track, base);
    }
    let (mut out, mut rest, mut some) = (Vec::with_capacity(track.len()), drain(track), vec![]);
    loop {
        if let Some(Item::Loop(looped)) = rest.next_if(is_long) {
            out.extend(scan_long_loop(context, machine, *looped, base)?);
            continue;
        }
        some.clear();
        some.extend(std::iter::from_fn(|| rest.next_if(|item| !is_long(item))).take(AT_ONCE));
        let Some(last) = some.last().map(Item::start) else { return Ok(out) };
        some.extend(std::iter::from_fn(|| rest.next_if(|item| item.start() == last)));
        scan_into(context, machine, &some, base, &mut out)?;
    }
}

/// Scans a loop whose body is too long to be stored twice. So one pass must do for all, and can use the body up.
fn scan_long_loop<M: StateMachine>(
    context: &mut Context,
    machine: &mut M,
    looped: Loop<M::In>,
    base: Ps,
) -> Result<Option<Item<M::Out>>, Diagnostic> {
    let Loop { start, period, passes, body } = looped;
    let (mut expected, length, second) = (machine.clone(), body.len(), base + start + period);
    expected.shift(base + start, period);
    let body = scan_and_drop(context, machine, Rc::unwrap_or_clone(body), base + start)?;
    machine.shift(second, 0);
    if passes > 1 && *machine != expected {
        context.copy(length, second)?;
    }
    machine.shift(second, (passes - 1) * period);
    Ok(Item::looping(start, period, passes, body.into()))
}

fn scan_loop<M: StateMachine>(
    context: &mut Context,
    machine: &mut M,
    looped: &Loop<M::In>,
    base: Ps,
    out: &mut Track<M>,
) -> Result<(), Diagnostic> {
    let (period, stride) =
        (looped.period, if M::BACKWARDS { -looped.period } else { looped.period });
    let mut edge = if M::BACKWARDS { looped.end() } else { looped.start };
    let mut left = looped.passes;
    while left > 0 {
        if left < looped.passes {
            context.copy(looped.body.len(), base + edge)?;
        }
        let mut expected = machine.clone();
        expected.shift(base + edge, stride);
        let body = scan(context, machine, &looped.body, base + edge.min(edge + stride))?;
        machine.shift(base + edge + stride, 0);
        let passes = if *machine == expected { left } else { 1 };
        machine.shift(base + edge + stride, (passes - 1) * stride);
        out.extend(Item::looping(edge.min(edge + passes * stride), period, passes, body.into()));
        edge += passes * stride;
        left -= passes;
    }
    Ok(())
}
