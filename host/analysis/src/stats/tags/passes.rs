//! Passes over all the tags of a file: in any order on several cores, or shot by shot.

use super::Tags;
use crate::stats::binning::{count, place_all, round_all};
use pulser_model::{Diagnostic, Remedy, Time};
use std::ops::Range;

/// The fewest rows that are worth a thread of their own.
const ROWS_PER_THREAD: u64 = 200_000;

/// The number of some tags, and their earliest and latest time.
#[derive(Clone, Copy)]
pub struct Extent {
    pub tags: u64,
    pub first: i64,
    pub last: i64,
}

impl Extent {
    pub const EMPTY: Self = Self { tags: 0, first: i64::MAX, last: i64::MIN };

    pub fn join(self, other: Self) -> Self {
        Self {
            tags: self.tags + other.tags,
            first: self.first.min(other.first),
            last: self.last.max(other.last),
        }
    }

    fn add(&mut self, times: &[i64]) {
        self.tags += times.len() as u64;
        // After the first shot few times lie further out, and signs show that for several in one instruction.
        let (first, last) = (self.first, self.last);
        if first > last
            || times.iter().fold(0, |signs, time| signs | (time - first) | (last - time)) < 0
        {
            (self.first, self.last) = times
                .iter()
                .fold((first, last), |(first, last), time| (first.min(*time), last.max(*time)));
        }
    }

    /// That of times which rise, and of which there is one at least.
    pub fn of_sorted(times: &[i64]) -> Self {
        Self { tags: times.len() as u64, first: times[0], last: times[times.len() - 1] }
    }
}

fn is_within(ranges: &[Range<i64>], time: i64) -> bool {
    ranges
        .get(ranges.partition_point(|range| range.end <= time))
        .is_some_and(|range| range.start <= time)
}

/// The number of rows from the first on whose times do not fall, and whose keys stay the same.
fn length_of_a_shot(times: &[i64], keys: [Option<&[f64]>; 2]) -> usize {
    // A block is looked at whole, since a loop that can stop at any row takes them one by one.
    const BLOCK: usize = 64;
    let goes_on = |rows: Range<usize>| {
        let steps = times[rows.clone()].iter().zip(&times[rows.start - 1..]);
        let is_same = |keys: &&[f64]| {
            keys[rows.clone()].iter().fold(true, |all, key| all & (*key == keys[0]))
        };
        steps.fold(0, |signs, (time, before)| signs | (time - before)) >= 0
            && keys.iter().flatten().all(is_same)
    };
    let block = (1..times.len())
        .step_by(BLOCK)
        .find(|first| !goes_on(*first..times.len().min(first + BLOCK)));
    block
        .and_then(|first| (first..times.len()).find(|row| !goes_on(*row..row + 1)))
        .unwrap_or(times.len())
}

impl Tags {
    fn to_ps(
        &self,
        first_row: u64,
        values: &[f64],
        times: &mut Vec<i64>,
    ) -> Result<(), Diagnostic> {
        if round_all(values, self.ps_per_unit, times) {
            return Ok(());
        }
        let is_sound = |value: &f64| (value * self.ps_per_unit).abs() <= Time::MAX.0 as f64;
        if let Some(at) = values.iter().position(|value| !is_sound(value)) {
            let error =
                Diagnostic::error(format!("{} is not a time within 1,000 hours", values[at]))
                    .help(format!("{}, or count from the start of the shot", Remedy::TimeUnit));
            return Err(self.table.point_at_cell(error, first_row + at as u64, self.time));
        }
        times.clear();
        times.extend(
            values
                .iter()
                .map(|value| value * self.ps_per_unit)
                .map(|ps| ps.round_ties_even() as i64),
        );
        Ok(())
    }

    pub(super) fn read_times(
        &self,
        rows: Range<u64>,
        mut each: impl FnMut(&[i64]),
    ) -> Result<(), Diagnostic> {
        let columns: Vec<usize> =
            [self.time].into_iter().chain(self.only_point.and(self.point)).collect();
        let mut times = vec![];
        self.table.read(rows, &columns, |first, values| {
            self.to_ps(first, &values[0], &mut times)?;
            if let Some(wanted) = self.only_point {
                let mut points = values[1].iter();
                times.retain(|_| points.next() == Some(&(wanted as f64)));
            }
            if let Some(kept) = &self.kept {
                times.retain(|time| is_within(kept, *time));
            }
            each(&times);
            Ok(())
        })
    }

    /// Adds all the times, in any order, to copies of `empty`: one for each core.
    fn fold_in_parallel<T: Clone + Send + Sync>(
        &self,
        empty: T,
        add: impl Fn(&mut T, &[i64]) + Sync,
    ) -> Result<Vec<T>, Diagnostic> {
        let cores = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(8));
        let rows = self.table.rows - self.first_row;
        let parts = (rows / ROWS_PER_THREAD).clamp(1, cores as u64);
        let start = |index: u64| self.first_row + rows * index / parts;
        let part = |index: u64| {
            let mut sum = empty.clone();
            self.read_times(start(index)..start(index + 1), |times| add(&mut sum, times))
                .map(|()| sum)
        };
        std::thread::scope(|scope| {
            let threads: Vec<_> =
                (0..parts).map(|index| scope.spawn(move || part(index))).collect();
            threads
                .into_iter()
                .map(|thread| {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
                .collect()
        })
    }

    /// Counts the times that the function `bin` puts in each of `bins` bins. Their extent is found too, if it is wanted.
    pub(in crate::stats) fn tally(
        &self,
        bins: usize,
        bin: impl Fn(i64) -> usize + Copy + Sync,
        with_extent: bool,
    ) -> Result<(Vec<u64>, Extent), Diagnostic> {
        let empty = (vec![0_u64; bins], Extent::EMPTY, vec![]);
        let parts = self.fold_in_parallel(empty, |(counts, extent, places), times| {
            if with_extent {
                extent.add(times);
            }
            place_all(times, bin, places);
            count(places, counts);
        })?;
        let counts = (0..bins).map(|bin| parts.iter().map(|(counts, ..)| counts[bin]).sum());
        Ok((
            counts.collect(),
            parts.iter().map(|(_, extent, _)| *extent).fold(Extent::EMPTY, Extent::join),
        ))
    }

    /// Finds the number of tags and the earliest and latest time, or `None` if there are no tags.
    pub(in crate::stats) fn extent(&self) -> Result<Option<Extent>, Diagnostic> {
        let parts = self.fold_in_parallel(Extent::EMPTY, |extent, times| extent.add(times))?;
        Ok(parts.into_iter().reduce(Extent::join).filter(|extent| extent.tags > 0))
    }

    /// Hands out the point and the extent of each shot that has tags.
    pub(in crate::stats) fn each_shot(
        &self,
        mut each: impl FnMut(u64, Extent),
    ) -> Result<(), Diagnostic> {
        let mut open: Option<(u64, Extent)> = None;
        self.in_order(|begins, times| {
            if let Some(point) = begins {
                open.replace((point, Extent::EMPTY))
                    .into_iter()
                    .for_each(|(point, shot)| each(point, shot));
            }
            open.iter_mut().for_each(|(_, shot)| *shot = shot.join(Extent::of_sorted(times)));
            Ok(())
        })?;
        open.into_iter().for_each(|(point, shot)| each(point, shot));
        Ok(())
    }

    /// Hands out the times in order, in pieces. One that begins a shot comes with its point. With no column
    /// for the shot, a step back in time begins one.
    pub(in crate::stats) fn in_order(
        &self,
        mut each: impl FnMut(Option<u64>, &[i64]) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let (mut begun, mut within) = (None, vec![]);
        let mut each = |begins: Option<f64>, all: &[i64]| {
            let times = self.kept.as_ref().map_or(all, |kept| {
                within.clear();
                within.extend(all.iter().filter(|time| is_within(kept, **time)));
                &within
            });
            begun = begins.map(|point| point as u64).or(begun);
            if times.is_empty() { Ok(()) } else { each(begun.take(), times) }
        };
        let columns = [self.time, self.shot.unwrap_or(self.time), self.point.unwrap_or(self.time)];
        let (mut times, mut last, mut unsorted) = (vec![], None, vec![]);
        self.table.read(self.first_row..self.table.rows, &columns, |first, values| {
            self.to_ps(first, &values[0], &mut times)?;
            let key = |at: usize| {
                (
                    self.point.map_or(0.0, |_| values[2][at]),
                    self.shot.map_or(0.0, |_| values[1][at]),
                )
            };
            let is_wanted =
                |at: usize| self.only_point.is_none_or(|point| key(at).0 == point as f64);
            if self.table.is_text() && self.shot.is_some() {
                unsorted.extend(
                    (0..times.len())
                        .filter(|at| is_wanted(*at))
                        .map(|at| (key(at).0.to_bits(), key(at).1.to_bits(), times[at])),
                );
                return Ok(());
            }
            let mut start = 0;
            while start < times.len() {
                let (point, shot) = key(start);
                let keys = [
                    self.shot.map(|_| &values[1][start..]),
                    self.point.map(|_| &values[2][start..]),
                ];
                let end = start + length_of_a_shot(&times[start..], keys);
                let earlier = last
                    .replace((point, shot, times[end - 1]))
                    .filter(|(earlier, ..)| *earlier == point);
                let goes_back = earlier.is_some_and(|(_, before, time)| {
                    shot < before || (shot == before && times[start] < time)
                });
                if goes_back && self.shot.is_some() {
                    let error = Diagnostic::error("the tags are not in order")
                        .help("sort them by shot, and then by time");
                    return Err(self.table.point_at_cell(error, first + start as u64, self.time));
                }
                if is_wanted(start) {
                    each(
                        (goes_back || earlier.is_none_or(|(_, before, _)| before != shot))
                            .then_some(point),
                        &times[start..end],
                    )?;
                }
                start = end;
            }
            Ok(())
        })?;
        unsorted.sort_unstable();
        let mut shots = unsorted.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        shots.try_for_each(|shot| {
            each(Some(f64::from_bits(shot[0].0)), &shot.iter().map(|tag| tag.2).collect::<Vec<_>>())
        })
    }
}
