//! Arrival times that a table has sorted into bins already.

use crate::stats::binned::{as_occurrences, bin_width};
use pulser_model::table::Table;
use pulser_model::{Diagnostic, Remedy, Time};
use std::ops::Range;

/// Bins of equal width, each from its row's time on. Times are in ps, and need not be whole.
pub struct Bins {
    pub from: f64,
    pub width: f64,
    pub heights: Vec<f64>,
}

impl Bins {
    pub fn read(
        table: &Table,
        [times, heights]: [usize; 2],
        ps_per_unit: f64,
    ) -> Result<Self, Diagnostic> {
        let columns = table.whole(&[times, heights])?;
        let is_sound = |(time, height): (&f64, &f64)| {
            (time * ps_per_unit).abs() <= Time::MAX.0 as f64 && height.abs() < 1e100
        };
        if let Some(row) = columns[0].iter().zip(&columns[1]).position(|row| !is_sound(row)) {
            let error = Diagnostic::error(
                "this bin is not within 1,000 hours, or its height not within ±1e100",
            );
            return Err(table.point_at_cell(
                error.help(Remedy::TimeUnit.to_string()),
                row as u64,
                times,
            ));
        }
        let width = bin_width(&columns[0]).ok_or_else(|| {
            Diagnostic::error(format!("the times of {} do not rise in equal bins", table.file))
                .help(Remedy::FitAverages.to_string())
        })?;
        let (first, mut all) = (columns[0][0], vec![]);
        for (time, height) in columns[0].iter().zip(&columns[1]) {
            all.resize(((time - first) / width).round() as usize, 0.0);
            all.push(*height);
        }
        // Rounded, so that half a nanosecond is exactly 500 ps.
        let in_ps = |time: f64| format!("{:.11e}", time * ps_per_unit).parse().unwrap_or(0.0);
        Ok(Self { from: first * ps_per_unit, width: in_ps(width), heights: all })
    }

    /// The bins that begin within a range of times.
    pub fn within(&self, times: Range<i64>) -> Self {
        let before = |time: i64| {
            (((time as f64 - self.from) / self.width - 1e-6).ceil().max(0.0) as usize)
                .min(self.heights.len())
        };
        let (first, end) = (before(times.start), before(times.end).max(before(times.start)));
        Self {
            from: self.from + first as f64 * self.width,
            width: self.width,
            heights: self.heights[first..end].to_vec(),
        }
    }

    /// The heights as numbers of tags, if they are whole.
    pub fn counts(&self) -> Option<Vec<u64>> {
        self.heights.iter().copied().map(as_occurrences).collect()
    }

    /// The time that stands for a bin. As with a tagger's step, that is its end.
    pub fn time(&self, bin: usize) -> i64 {
        (self.from + (bin + 1) as f64 * self.width).round() as i64
    }

    /// From the first bin's [`time`](Self::time) to one bin after the last one's.
    pub fn span(&self) -> Range<i64> {
        self.time(0)..self.time(self.heights.len())
    }
}
