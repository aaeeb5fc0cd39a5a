//! Bar charts in plain text.

use crate::words::digits;
use pulser_host::stats::Distribution;

const MOST_ROWS: u64 = 20;
const MOST_POINTS: usize = 101;
const LONGEST_BAR: usize = 50;

/// Draws cells in right-aligned columns under their headings. Each row has a bar with a length from
/// 0 to 1, and may have an `o` at a second position on that scale.
pub fn bars(headings: &[&str], rows: &[(Vec<String>, f64, Option<f64>)]) -> String {
    let width = |column: usize| {
        rows.iter()
            .map(|(cells, ..)| cells[column].chars().count())
            .fold(headings[column].chars().count(), usize::max)
    };
    let widths: Vec<usize> = (0..headings.len()).map(width).collect();
    let line = |cells: &mut dyn Iterator<Item = &str>, bar: &str| {
        let cells: String =
            cells.zip(&widths).map(|(cell, width)| format!("  {cell:>width$}")).collect();
        format!("{cells}  {bar}").trim_end().to_owned() + "\n"
    };
    let length = |part: f64| {
        (part.clamp(0.0, 1.0) * LONGEST_BAR as f64).round().max(f64::from(part > 0.0)) as usize
    };
    let body = rows.iter().map(|(cells, part, mark)| {
        let character = |at: usize| {
            if mark.is_some_and(|mark| length(mark).max(1) == at) {
                'o'
            } else if at <= length(*part) {
                '#'
            } else {
                ' '
            }
        };
        line(
            &mut cells.iter().map(String::as_str),
            &(1..=LONGEST_BAR).map(character).collect::<String>(),
        )
    });
    line(&mut headings.iter().copied(), "") + &body.collect::<String>()
}

/// Draws the [`bars`] of a curve, which is thinned if it has many points.
pub fn curve<T>(
    headings: &[&str],
    points: &[T],
    row: impl Fn(&T) -> (Vec<String>, f64, Option<f64>),
) -> String {
    let every = points.len().div_ceil(MOST_POINTS).max(1);
    let text = bars(headings, &Vec::from_iter(points.iter().step_by(every).map(row)));
    if every > 1 { text + &format!("  (one point in {every} is shown)\n") } else { text }
}

/// Draws a row for each label, with its height and a bar.
pub fn tallies(headings: [&str; 2], rows: Vec<(String, f64)>) -> String {
    let are_whole = rows.iter().all(|(_, height)| height.fract() == 0.0);
    let least_top = if are_whole { LONGEST_BAR as f64 } else { f64::MIN_POSITIVE };
    let tallest = rows.iter().map(|(_, height)| *height).fold(least_top, f64::max);
    let row = |(label, height): (String, f64)| {
        (
            vec![label, if are_whole { height.to_string() } else { digits(height, 4) }],
            height / tallest,
            None,
        )
    };
    bars(&headings, &rows.into_iter().map(row).collect::<Vec<_>>())
}

/// How many of `bins` bins must share a row, so that the chart has at most [`MOST_ROWS`] rows.
pub fn bins_in_a_row(bins: usize) -> usize {
    bins.div_ceil(MOST_ROWS as usize).max(1)
}

pub fn distribution(counts: &Distribution) -> String {
    let Some((least, most)) = counts.range() else { return String::new() };
    let width = (most - least) / MOST_ROWS + 1;
    let row = |low: u64| {
        let high = low.saturating_add(width - 1);
        (
            if width == 1 { low.to_string() } else { format!("{low}-{high}") },
            counts.within(low..=high) as f64,
        )
    };
    tallies(["photons", "times"], (least..=most).step_by(width as usize).map(row).collect())
}
