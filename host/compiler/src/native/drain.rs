//! Lets a stage give back its input's memory as it goes, so that ten million changes are held about
//! once and not once for each stage.
//!
//! A long list is turned round, since only the end of an allocation can be given back.

/// A list of up to this many items is not worth freeing bit by bit.
pub const SHORT_LIST: usize = 1 << 21;
/// The number of items that are taken off a long list at once.
const PART: usize = 1 << 16;
/// A long list is shrunk once it has room for this many more items. Some allocators copy it for that.
const MOST_SPARE: usize = 1 << 19;

/// An iterator that frees its list's memory as it goes.
pub struct Drain<T> {
    first: std::vec::IntoIter<T>,
    /// The other items, from the last to the first.
    later: Vec<T>,
}

/// Splits a list into the items to begin with, and the others in reverse.
fn split<T>(mut items: Vec<T>) -> (Vec<T>, Vec<T>) {
    if items.len() <= SHORT_LIST {
        return (items, vec![]);
    }
    items.reverse();
    (take_part(&mut items), items)
}

fn take_part<T>(reversed: &mut Vec<T>) -> Vec<T> {
    let part = reversed.drain(reversed.len().saturating_sub(PART)..).rev().collect();
    if reversed.capacity() - reversed.len() >= MOST_SPARE {
        reversed.shrink_to_fit();
    }
    part
}

pub fn drain<T>(items: Vec<T>) -> Drain<T> {
    let (first, later) = split(items);
    Drain { first: first.into_iter(), later }
}

/// A list in parts, for a loop that is too hot to move each item out.
pub fn parts<T>(items: Vec<T>) -> impl Iterator<Item = Vec<T>> {
    let (first, mut later) = split(items);
    std::iter::successors(Some(first), move |_| (!later.is_empty()).then(|| take_part(&mut later)))
}

impl<T> Drain<T> {
    /// The items that are still to come, in their order.
    pub fn ahead(&self) -> impl Iterator<Item = &T> {
        self.first.as_slice().iter().chain(self.later.iter().rev())
    }

    pub fn next_if(&mut self, wanted: impl FnOnce(&T) -> bool) -> Option<T> {
        let is_wanted = self.ahead().next().is_some_and(wanted);
        if is_wanted { self.next() } else { None }
    }

    #[cold]
    fn next_part(&mut self) -> Option<T> {
        self.first = take_part(&mut self.later).into_iter();
        self.first.next()
    }
}

impl<T> Iterator for Drain<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.first.next().or_else(|| self.next_part())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_comes_out_in_its_order() {
        let numbers = 0..(SHORT_LIST + PART / 2) as u32;
        let mut drained = drain(Vec::from_iter(numbers.clone()));
        assert!(drained.ahead().copied().eq(numbers.clone()));
        assert!(drained.by_ref().eq(numbers.clone()) && drained.later.capacity() < MOST_SPARE);
        assert!(parts(Vec::from_iter(numbers.clone())).flatten().eq(numbers));
    }
}
