//! A stack of names, in which the innermost of a spelling is found quickly however many there are.

use foldhash::HashMap;
use std::rc::Rc;

/// The first names are searched one by one, which is faster than hashing for the few that most sequences have.
const SEARCHED: usize = 16;

pub struct NameStack<T> {
    entries: Vec<(Rc<str>, T)>,
    /// The positions of the later names, innermost last.
    positions: HashMap<Rc<str>, Vec<usize>>,
}

impl<T> Default for NameStack<T> {
    fn default() -> Self {
        Self { entries: vec![], positions: HashMap::default() }
    }
}

impl<T> NameStack<T> {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn push(&mut self, name: &Rc<str>, value: T) {
        if self.entries.len() >= SEARCHED {
            self.positions.entry(name.clone()).or_default().push(self.entries.len());
        }
        self.entries.push((name.clone(), value));
    }

    /// Takes the innermost name off, unless no more than `kept` are left.
    pub fn pop_above(&mut self, kept: usize) -> Option<(Rc<str>, T)> {
        let is_above = self.entries.len() > kept;
        let (name, value) = self.entries.pop_if(|_| is_above)?;
        if self.entries.len() >= SEARCHED {
            self.positions.get_mut(&name).and_then(Vec::pop);
        }
        Some((name, value))
    }

    /// The position of the innermost name with this spelling.
    pub fn find(&self, name: &str) -> Option<usize> {
        let later = (self.entries.len() > SEARCHED).then(|| self.positions.get(name)?.last());
        let searched = &self.entries[..self.entries.len().min(SEARCHED)];
        later.flatten().copied().or_else(|| searched.iter().rposition(|(own, _)| &**own == name))
    }

    pub fn value_mut(&mut self, position: usize) -> &mut T {
        &mut self.entries[position].1
    }

    /// The names from this position on.
    pub fn names_from(&self, position: usize) -> impl Iterator<Item = &Rc<str>> {
        self.entries[position..].iter().map(|(name, _)| name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn a_name_is_found_where_a_search_from_the_top_finds_it(
            steps in prop::collection::vec(prop::option::weighted(0.7, "[a-h]"), 0..120)
        ) {
            let (mut stack, mut plain) = (NameStack::default(), vec![]);
            for step in steps {
                match step {
                    Some(name) => {
                        stack.push(&name.as_str().into(), ());
                        plain.push(name);
                    }
                    None => prop_assert_eq!(stack.pop_above(0).map(|(name, ())| name.to_string()), plain.pop()),
                }
                for name in ["a", "b", "z"] {
                    prop_assert_eq!(stack.find(name), plain.iter().rposition(|own| own == name));
                }
            }
        }
    }
}
