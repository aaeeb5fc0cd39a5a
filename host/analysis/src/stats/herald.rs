//! Takes a count only if other counts of its shot pass a test, as after a herald.

use pulser_model::Diagnostic;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;

/// Each comparison, and whether it holds for a count that is less, equal and greater. A sign comes before those that it begins with.
const COMPARISONS: [(&str, [bool; 3]); 7] = [
    (">=", [false, true, true]),
    ("<=", [true, true, false]),
    ("==", [false, true, false]),
    ("!=", [true, false, true]),
    (">", [false, false, true]),
    ("<", [true, false, false]),
    ("=", [false, true, false]),
];

/// A test of a count, such as `herald > 5`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CountCondition {
    name: String,
    comparison: (&'static str, [bool; 3]),
    photons: u64,
}

impl CountCondition {
    /// The most conditions that can apply at once.
    pub const MOST: usize = u32::BITS as usize;

    /// The name of the count that is tested.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether a count of this many photons passes.
    pub fn holds(&self, photons: u64) -> bool {
        let [less, equal, greater] = self.comparison.1;
        match photons.cmp(&self.photons) {
            Ordering::Less => less,
            Ordering::Equal => equal,
            Ordering::Greater => greater,
        }
    }
}

impl std::str::FromStr for CountCondition {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let parsed = COMPARISONS.into_iter().find_map(|comparison| {
            let (name, photons) = text.rsplit_once(comparison.0)?;
            let name = Some(name.trim())
                .filter(|name| !name.is_empty() && !name.ends_with(['<', '>', '=']))?;
            Some(Self { name: name.to_owned(), comparison, photons: photons.trim().parse().ok()? })
        });
        parsed.ok_or_else(|| {
            Diagnostic::error(format!("`{text:.60}` is no test of a count"))
                .help("write it like `herald > 5`, with a whole number, and in quotes for a shell")
        })
    }
}

impl fmt::Display for CountCondition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.name, self.comparison.0, self.photons)
    }
}

/// What is known of one shot. Each mask has a bit for each condition.
struct Shot<T> {
    seen: u32,
    failed: u32,
    /// The gates that still wait for a count, and for which.
    waiting: Vec<(T, u32)>,
}

/// Follows the counts of a run, whose shots may overlap, and hands on the gates that pass.
///
/// A condition looks at the latest count of its name so far in the shot, or with none yet at the next. A gate
/// whose shot has no such count is not taken.
pub struct Selector<'a, T> {
    conditions: &'a [CountCondition],
    /// The shots, by their point and their number.
    shots: BTreeMap<(u64, u64), Shot<T>>,
    /// The shots in the order in which they came, of which at most `most_open` are remembered.
    order: std::collections::VecDeque<(u64, u64)>,
    most_open: usize,
}

impl<'a, T> Selector<'a, T> {
    /// A run's counts are never further out of the order of their shots than this.
    const MOST_OPEN: usize = 200_000;

    /// Makes a selector for counts in the order of a run. It looks at no more than [`CountCondition::MOST`] conditions.
    pub fn new(conditions: &'a [CountCondition]) -> Self {
        let conditions = &conditions[..conditions.len().min(CountCondition::MOST)];
        Self {
            conditions,
            shots: BTreeMap::new(),
            order: Default::default(),
            most_open: Self::MOST_OPEN,
        }
    }

    /// Makes one that forgets no shot, for a table that may have been sorted.
    pub(super) fn unordered(conditions: &'a [CountCondition]) -> Self {
        Self { most_open: usize::MAX, ..Self::new(conditions) }
    }

    /// Takes in a count of a point's shot. If it is itself to be selected from, `gate` stands for it. Each gate
    /// that has now passed goes to `take`.
    pub fn add(
        &mut self,
        shot: (u64, u64),
        name: &str,
        photons: u64,
        gate: Option<T>,
        mut take: impl FnMut(T),
    ) {
        if self.conditions.is_empty() {
            return gate.into_iter().for_each(take);
        }
        let mask = |test: &dyn Fn(&CountCondition) -> bool| {
            self.conditions.iter().rev().fold(0, |mask, own| mask << 1 | u32::from(test(own)))
        };
        let (all, tested) = (mask(&|_| true), mask(&|own| own.name == name));
        let failed = tested & mask(&|own| !own.holds(photons));
        if self.order.len() > self.most_open {
            self.order.pop_front().and_then(|oldest| self.shots.remove(&oldest));
        }
        let state = self.shots.entry(shot).or_insert_with(|| {
            self.order.push_back(shot);
            Shot { seen: 0, failed: 0, waiting: vec![] }
        });
        (state.seen, state.failed) = (state.seen | tested, state.failed & !tested | failed);
        if tested != 0 {
            state.waiting.retain(|(_, open)| open & failed == 0);
            state.waiting.iter_mut().for_each(|(_, open)| *open &= !tested);
            state.waiting.extract_if(.., |(_, open)| *open == 0).for_each(|(gate, _)| take(gate));
        }
        match gate.filter(|_| state.failed == 0) {
            Some(gate) if state.seen == all => take(gate),
            gate => state.waiting.extend(gate.map(|gate| (gate, all & !state.seen))),
        }
    }
}

/// Says how many gates passed.
pub(super) fn note(conditions: &[CountCondition], taken: u64, of: u64) -> String {
    let tests = Vec::from_iter(conditions.iter().map(|own| format!("`{own}`"))).join(" and ");
    format!("{taken} of {of} gates are taken, those with {tests} in their shot")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The counts named `n` that pass, of counts such as `0 h 3` for a shot, a name and its photons.
    fn taken(conditions: &[&str], counts: &str) -> Vec<u64> {
        let conditions = Vec::from_iter(conditions.iter().map(|text| text.parse().unwrap()));
        let (mut selector, mut taken) = (Selector::new(&conditions), vec![]);
        for count in counts.split(',') {
            let [shot, name, photons] = Vec::from_iter(count.split_whitespace())[..] else {
                panic!()
            };
            let photons = photons.parse().unwrap();
            selector.add(
                (0, shot.parse().unwrap()),
                name,
                photons,
                (name == "n").then_some(photons),
                |own| taken.push(own),
            );
        }
        taken
    }

    #[test]
    fn the_latest_herald_decides_or_else_the_next() {
        assert_eq!(taken(&["h>0"], "0 h 0, 0 h 1, 0 n 7, 0 h 0, 0 n 8, 1 n 9, 2 h 0, 2 n 5"), [7]);
        assert_eq!(taken(&["h>0"], "0 n 7, 1 n 8, 1 h 0, 0 h 1, 1 h 1"), [7]);
        assert_eq!(
            taken(
                &["h>=2", "after == 0", "n<9"],
                "0 h 2, 0 n 7, 0 after 0, 1 h 2, 1 n 8, 1 after 1, 2 h 2, 2 n 9, 2 after 0"
            ),
            [7]
        );
    }

    #[test]
    fn a_condition_reads_back_as_it_prints() {
        for text in ["a > 1", "b.far <= 20", "a>b != 0"] {
            assert_eq!(text.parse::<CountCondition>().unwrap().to_string(), text);
        }
        assert!(
            ["a", "> 1", "a > 1.5", "a => 1", "a >> 1"]
                .iter()
                .all(|text| text.parse::<CountCondition>().is_err())
        );
    }
}
