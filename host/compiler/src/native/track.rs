//! Events in time, with loops.
//!
//! In a *track* the items are in order and no item lies within a loop, so a track can be played
//! from front to back. A loop's body is a track with times from 0 to just under the period.
//! Only a loop that is too long to unroll may have an event at its very start, which then comes before it.

use super::Ps;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub enum Item<T> {
    At(Ps, T),
    Loop(Box<Loop<T>>),
}

#[derive(Clone, Debug)]
pub struct Loop<T> {
    pub start: Ps,
    pub period: Ps,
    pub passes: i64,
    pub body: Rc<Vec<Item<T>>>,
}

impl<T> Loop<T> {
    pub fn end(&self) -> Ps {
        self.start + self.period * self.passes
    }

    /// Makes an item of some of the loop's passes.
    pub fn slice(&self, passes: std::ops::Range<i64>) -> Option<Item<T>> {
        Item::looping(
            self.start + passes.start * self.period,
            self.period,
            passes.end - passes.start,
            self.body.clone(),
        )
    }
}

impl<T> Item<T> {
    /// Makes a loop, unless it would be empty.
    pub fn looping(start: Ps, period: Ps, passes: i64, body: Rc<Vec<Self>>) -> Option<Self> {
        (passes > 0 && !body.is_empty())
            .then(|| Self::Loop(Box::new(Loop { start, period, passes, body })))
    }

    /// The event, unless this is a loop.
    #[inline]
    pub fn event(&self) -> Option<T>
    where
        T: Copy,
    {
        if let Self::At(_, event) = self { Some(*event) } else { None }
    }

    #[inline]
    pub fn start(&self) -> Ps {
        match self {
            Self::At(time, _) => *time,
            Self::Loop(looped) => looped.start,
        }
    }

    pub fn shifted(mut self, by: Ps) -> Self {
        match &mut self {
            Self::At(time, _) => *time += by,
            Self::Loop(looped) => looped.start += by,
        }
        self
    }
}

/// The first event of a track, and its time.
pub fn first<T>(track: &[Item<T>]) -> Option<(Ps, &T)> {
    match track.first()? {
        Item::At(time, event) => Some((*time, event)),
        Item::Loop(looped) => first(&looped.body).map(|(time, event)| (looped.start + time, event)),
    }
}

/// The last event of a track, and its time.
pub fn last<T>(track: &[Item<T>]) -> Option<(Ps, &T)> {
    match track.last()? {
        Item::At(time, event) => Some((*time, event)),
        Item::Loop(looped) => {
            last(&looped.body).map(|(time, event)| (looped.end() - looped.period + time, event))
        }
    }
}

/// Makes a track of the events for which `change` gives something.
pub fn filter_map<T, U>(track: &[Item<T>], change: &impl Fn(&T) -> Option<U>) -> Vec<Item<U>> {
    let item = |item: &Item<T>| match item {
        Item::At(time, event) => Some(Item::At(*time, change(event)?)),
        Item::Loop(looped) => Item::looping(
            looped.start,
            looped.period,
            looped.passes,
            filter_map(&looped.body, change).into(),
        ),
    };
    track.iter().filter_map(item).collect()
}

pub fn has_loops<T>(track: &[Item<T>]) -> bool {
    track.iter().any(|item| matches!(item, Item::Loop(_)))
}

/// Visits each event of a track, once however often it plays.
pub fn each<T>(track: &[Item<T>], see: &mut impl FnMut(&T)) {
    for item in track {
        match item {
            Item::At(_, event) => see(event),
            Item::Loop(looped) => each(&looped.body, see),
        }
    }
}
