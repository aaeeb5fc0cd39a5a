//! All that a result folder holds, added up.

use super::folder::Folder;
use super::{Distribution, Selection};
use crate::results::{PAUSES, TAGS, WAITS};
use pulser_model::Diagnostic;
use pulser_model::table::Table;
use std::io::{BufRead, BufReader};
use std::path::Path;

/// The totals of a result folder's files, over all points.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FolderTotals {
    /// The counts of each name, in the order in which the names first came.
    pub counts: Vec<(String, Distribution)>,
    /// The number of time tags, of all units.
    pub tags: u64,
    /// The number of waits.
    pub waits: u64,
    /// The number of waits that ended by their timeout.
    pub waits_timed_out: u64,
    /// The time of all waits together, in ns.
    pub waited_ns: i128,
    /// The number of pauses within shots.
    pub pauses: u64,
}

/// The rows of a file, which an older folder may lack.
fn rows(path: &Path) -> impl Iterator<Item = String> + use<> {
    let lines = std::fs::File::open(path).map(|file| BufReader::new(file).lines());
    lines.into_iter().flatten().map_while(Result::ok).skip(1)
}

impl FolderTotals {
    /// Reads a result folder, whole or cut short.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let (folder, mut totals) = (Folder::open(path)?, Self::default());
        let mut places = std::collections::BTreeMap::<String, usize>::new();
        folder.each_count(None, |row| {
            let place = places.get(row.name).copied().unwrap_or_else(|| {
                places.insert(row.name.to_owned(), totals.counts.len());
                totals.counts.push((row.name.to_owned(), Distribution::default()));
                totals.counts.len() - 1
            });
            totals.counts[place].1.add(row.photons, 1);
            Ok(())
        })?;
        for name in folder.other_tags.iter().map(String::as_str).chain([TAGS]) {
            totals.tags += Table::open(&path.join(name), &Selection::default())?.rows;
        }
        for row in rows(&path.join(WAITS)) {
            if let [_, _, _, waited, timed_out] = Vec::from_iter(row.split(','))[..] {
                totals.waits += 1;
                totals.waits_timed_out += u64::from(timed_out == "1");
                totals.waited_ns += i128::from(waited.parse::<i64>().unwrap_or(0));
            }
        }
        totals.pauses = rows(&path.join(PAUSES)).count() as u64;
        Ok(totals)
    }
}
