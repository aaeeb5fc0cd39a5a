//! Puts items in order, and unrolls or merges the loops that something else falls into.

use super::drain::{Drain, drain};
use super::track::{Item, Loop, has_loops};
use super::{Context, MOST_COPIES, Ps};
use pulser_model::{Diagnostic, cancel};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Merging sorted runs is the fastest way to sort edges, but takes half as much memory again. So more items than this
/// that are out of order are sorted in place.
const MOST_MERGED: usize = 1 << 22;

/// Adds the part of an item from `from` to just under `to`. Passes that are cut are unrolled.
pub fn window<T: Clone>(
    context: &mut Context,
    item: Item<T>,
    from: Ps,
    to: Ps,
    out: &mut Vec<Item<T>>,
) -> Result<(), Diagnostic> {
    let looped = match item {
        Item::Loop(looped) => looped,
        single => {
            out.extend((from..to).contains(&single.start()).then_some(single));
            return Ok(());
        }
    };
    let (from, to) = (from.max(looped.start), to.min(looped.end()));
    let mut time = from;
    while time < to {
        let pass = (time - looped.start) / looped.period;
        let start = looped.start + pass * looped.period;
        let whole = if start == time { (to - time) / looped.period } else { 0 };
        if whole == 0 {
            context.copy(looped.body.len(), start)?;
            looped.body.iter().try_for_each(|inner| {
                window(context, inner.clone().shifted(start), from, to, out)
            })?;
        }
        out.extend(looped.slice(pass..pass + whole));
        time = start + whole.max(1) * looped.period;
    }
    Ok(())
}

/// A queue of items in their order.
struct Queue<T> {
    /// The items that were there from the start, which go first among equals.
    sorted: Drain<Item<T>>,
    order: BinaryHeap<Reverse<((Ps, bool), usize)>>,
    items: Vec<Option<Item<T>>>,
}

impl<T: Clone> Queue<T> {
    fn add(&mut self, items: impl IntoIterator<Item = Item<T>>) {
        for item in items {
            self.order.push(Reverse((key(&item), self.items.len())));
            self.items.push(Some(item));
        }
    }

    /// The index in `items` of the next item, if that item was added later.
    fn added_next(&self) -> Option<usize> {
        let Reverse((first, index)) = *self.order.peek()?;
        let sorted = self.sorted.ahead().next();
        sorted.is_none_or(|item| first < key(item)).then_some(index)
    }

    fn pop(&mut self) -> Option<Item<T>> {
        let Some(index) = self.added_next() else { return self.sorted.next() };
        self.order.pop();
        self.items[index].take()
    }

    fn peek(&self) -> Option<&Item<T>> {
        self.added_next().map_or(self.sorted.ahead().next(), |index| self.items[index].as_ref())
    }

    fn unroll_first_pass(
        &mut self,
        context: &mut Context,
        looped: &Loop<T>,
    ) -> Result<(), Diagnostic> {
        context.copy(looped.body.len(), looped.start)?;
        self.add(looped.body.iter().map(|item| item.clone().shifted(looped.start)));
        self.add(looped.slice(1..looped.passes));
        Ok(())
    }
}

/// The order of items. At one time loops come first, so that they see the events in them.
fn key<T>(item: &Item<T>) -> (Ps, bool) {
    (item.start(), matches!(item, Item::At(..)))
}

fn sort<T, K: Ord>(items: &mut [Item<T>], key: impl Fn(&Item<T>) -> K) {
    match items.len().checked_sub(MOST_MERGED) {
        Some(early) if !items[..early].is_sorted_by_key(&key) => items.sort_unstable_by_key(key),
        _ => items.sort_by_key(key),
    }
}

/// Adds events to a track. Both must be in order and without loops. It takes a fraction of the time of a sort.
pub fn merge_into<T: Clone>(track: &mut Vec<Item<T>>, events: Vec<Item<T>>) {
    let mut unmoved = track.len();
    track.extend_from_slice(&events);
    for (before, event) in events.into_iter().enumerate().rev() {
        // The items after this event move up, past the room for it and for those before it.
        let (stay, room) =
            (track[..unmoved].partition_point(|item| item.start() <= event.start()), before + 1);
        let (moving, all) = (unmoved - stay, &mut track[stay..unmoved + room]);
        if moving > room {
            all.rotate_right(room);
        } else {
            let (front, back) = all.split_at_mut(room);
            front[..moving].swap_with_slice(back);
        }
        (unmoved, track[stay + before]) = (stay, event);
    }
}

/// Makes a track of any items. A pass that an event falls into is unrolled. Two loops that run
/// together become one loop on their common period, or are unrolled if that does not come round.
pub fn arrange<T: Clone>(
    context: &mut Context,
    items: Vec<Item<T>>,
) -> Result<Vec<Item<T>>, Diagnostic> {
    arrange_with_ends(context, items, |_, _| false)
}

/// Does the same for events of which some only end what came before. Where such an event falls on the very start of
/// a loop that is too long to unroll, it goes ahead of the loop.
pub fn arrange_with_ends<T: Clone>(
    context: &mut Context,
    mut items: Vec<Item<T>>,
    only_ends: fn(&Context, &T) -> bool,
) -> Result<Vec<Item<T>>, Diagnostic> {
    if context.timeline.repeats.all().is_empty() || !has_loops(&items) {
        sort(&mut items, |item| if let Item::At(time, _) = item { *time } else { 0 });
        return Ok(items);
    }
    sort(&mut items, key);
    let mut track = Vec::with_capacity(items.len());
    let mut queue = Queue { sorted: drain(items), order: BinaryHeap::new(), items: vec![] };
    while let Some(item) = queue.pop() {
        cancel::check_now_and_then()?;
        let (Item::Loop(looped), Some(next)) = (&item, queue.peek()) else {
            track.push(item);
            continue;
        };
        let free_passes = ((next.start() - looped.start) / looped.period).min(looped.passes);
        if free_passes > 0 {
            track.extend(looped.slice(0..free_passes));
            queue.add(looped.slice(free_passes..looped.passes));
            continue;
        }
        if looped.body.len() > MOST_COPIES
            && matches!(next, Item::At(time, event) if *time == looped.start && only_ends(context, event))
        {
            track.extend(queue.pop());
            queue.add([item]);
            continue;
        }
        let Item::Loop(other) = next.clone() else {
            queue.unroll_first_pass(context, looped)?;
            continue;
        };
        if let Some(pieces) = merge(context, looped, &other)? {
            queue.pop();
            queue.add(pieces);
        } else if other.period > looped.period {
            queue.pop();
            queue.unroll_first_pass(context, &other)?;
            queue.add([item]);
        } else {
            queue.unroll_first_pass(context, looped)?;
        }
    }
    Ok(track)
}

/// Merges two loops into one for the time that they share, with what is left of each. `second` must not
/// start before `first`.
fn merge<T: Clone>(
    context: &mut Context,
    first: &Loop<T>,
    second: &Loop<T>,
) -> Result<Option<Vec<Item<T>>>, Diagnostic> {
    let (mut divisor, mut rest) = (first.period, second.period);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    let period = (first.period / divisor).saturating_mul(second.period);
    let start = second.start;
    let passes = (first.end().min(second.end()) - start) / period;
    if passes < 2 {
        return Ok(None);
    }
    let (mut body, mut pieces) = (vec![], vec![]);
    for item in [first, second].into_iter().filter_map(|looped| looped.slice(0..looped.passes)) {
        window(context, item.clone(), Ps::MIN, start, &mut pieces)?;
        window(context, item.clone().shifted(-start), 0, period, &mut body)?;
        window(context, item, start + passes * period, Ps::MAX, &mut pieces)?;
    }
    pieces.extend(Item::looping(start, period, passes, arrange(context, body)?.into()));
    Ok(Some(pieces))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use pulser_model::{Builder, Time, Unit};

    fn expand(items: &[Item<u8>], base: Ps, out: &mut Vec<(Ps, u8)>) {
        for item in items {
            match item {
                Item::At(time, event) => out.push((base + time, *event)),
                Item::Loop(looped) => (0..looped.passes).for_each(|pass| {
                    expand(&looped.body, base + looped.start + pass * looped.period, out)
                }),
            }
        }
    }

    fn is_track(items: &[Item<u8>], mut from: Ps, to: Ps) -> bool {
        let mut taken = None;
        items.iter().all(|item| match item {
            Item::At(time, _) => {
                taken = Some(*time);
                (std::mem::replace(&mut from, *time)..to).contains(time)
            }
            Item::Loop(looped) => {
                let follows = std::mem::replace(&mut from, looped.end()) <= looped.start
                    && taken != Some(looped.start);
                follows && looped.end() <= to && is_track(&looped.body, 0, looped.period)
            }
        })
    }

    fn any_item() -> impl Strategy<Value = Item<u8>> {
        let single = (0..60_i64, any::<u8>()).prop_map(|(time, event)| Item::At(time, event));
        let inner = (0..4_i64, 0..3_i64, any::<u8>())
            .prop_map(|(start, slack, event)| (start + 1 + slack, Item::At(start, event)));
        let looped = inner.prop_recursive(3, 3, 1, |inner| {
            (inner, 0..3_i64, 1..9_i64, 0..3_i64).prop_map(
                |((period, item), start, passes, slack)| {
                    (
                        start + period * passes + slack,
                        Item::looping(start, period, passes, vec![item].into()).unwrap(),
                    )
                },
            )
        });
        prop_oneof![single, (looped, 0..30_i64).prop_map(|((_, item), by)| item.shifted(by))]
    }

    proptest! {
        #[test]
        fn merging_gives_what_a_stable_sort_does(mut times in [prop::collection::vec(0..30_i64, 0..40), prop::collection::vec(0..30_i64, 0..9)]) {
            times.iter_mut().for_each(|own| own.sort_unstable());
            let [mut track, added] = [0, 1].map(|own| Vec::from_iter(times[own].iter().map(|time| Item::At(*time, own as u8))));
            let [mut expected, mut merged] = [vec![], vec![]];
            expand(&[&track[..], &added].concat(), 0, &mut expected);
            expected.sort_unstable();
            merge_into(&mut track, added);
            expand(&track, 0, &mut merged);
            prop_assert_eq!(merged, expected);
        }

        #[test]
        fn arranging_keeps_every_event_at_its_time(items in prop::collection::vec(any_item(), 1..5)) {
            let unit = Unit::default();
            let mut shot = Builder::new(&unit);
            shot.repeat(2, |shot| shot.delay(Time::us(1))).unwrap();
            let timeline = &shot.finish();
            let constraints = Default::default();
            let context = &mut Context::new(timeline, &unit, &constraints);
            let track = arrange(context, items.clone()).unwrap();
            prop_assert!(is_track(&track, 0, Ps::MAX));
            let [mut before, mut after] = [vec![], vec![]];
            expand(&items, 0, &mut before);
            expand(&track, 0, &mut after);
            before.sort_unstable();
            after.sort_unstable();
            prop_assert_eq!(before, after);
        }
    }
}
