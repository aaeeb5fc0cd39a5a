//! Writes the curves of a scan as text for a terminal.

use super::{MOST_CURVES, curve_name, signal};
use crate::report::fits::{main_result, outcome_text};
use crate::report::terminal;
use crate::words::{Scale, digits, printable};
use pulser_host::stats::{Axis, CountStatistics, Curve, PointStatistics};

/// The most curves whose fits are listed.
const MOST_LISTED: usize = 101;

fn curve_text(
    axes: &[Axis],
    statistics: &CountStatistics,
    curve: &Curve,
    is_guessed: bool,
) -> String {
    let (last, x) = (&axes[axes.len() - 1], |point: &PointStatistics| point.values[axes.len() - 1]);
    let (scale, bounds) =
        (Scale::along(last, curve.points.iter().map(x)), signal::bounds(statistics));
    let highest = || curve.points.iter().map(|point| point.mean).fold(f64::MIN_POSITIVE, f64::max);
    let [least, most] = bounds.unwrap_or_else(|| [0.0, highest()]);
    let share = |y: f64| (y - least) / (most - least);
    let row = |point: &PointStatistics| {
        let [y, low, high] = signal::at(point);
        let to = if least < 0.0 { " to " } else { "-" };
        let spread = bounds
            .map_or_else(|| digits(point.mean_error, 2), |_| format!("{low:.2}{to}{high:.2}"));
        (
            vec![scale.show(x(point)), format!("{y:.3}"), spread],
            share(y),
            curve.fit.as_ref().ok().map(|fit| share(fit.at(x(point)))),
        )
    };
    let headings =
        [&*printable(&last.name), &signal::names(statistics).1, bounds.map_or("±", |_| "95%")];
    let title =
        if curve.at.is_empty() { "\n".into() } else { format!("\n{}\n", curve_name(axes, curve)) };
    title + &terminal::curve(&headings, &curve.points, row) + &outcome_text(&curve.fit, is_guessed)
}

/// The first curves in full.
pub fn curves(axes: &[Axis], statistics: &CountStatistics, is_guessed: bool) -> String {
    statistics
        .curves
        .iter()
        .take(MOST_CURVES)
        .map(|curve| curve_text(axes, statistics, curve, is_guessed))
        .collect()
}

/// A line for the fit of each curve, or one for all if none has a fit for the same reason.
pub fn fits(axes: &[Axis], curves: &[Curve]) -> String {
    if let Some(Err(cause)) = curves.first().map(|curve| &curve.fit)
        && curves.iter().all(|curve| curve.fit.as_ref().err() == Some(cause))
    {
        return format!("\nno fit: {cause}\n");
    }
    let names =
        Vec::from_iter(curves.iter().take(MOST_LISTED).map(|curve| curve_name(axes, curve)));
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let line = |(name, curve): (&String, &Curve)| match &curve.fit {
        Ok(fit) => format!(
            "  {name:<width$}  {}{}\n",
            main_result(fit),
            if fit.trusted { "" } else { ", not trusted" }
        ),
        Err(cause) => format!("  {name:<width$}  no fit: {cause}\n"),
    };
    let rest = if curves.len() > MOST_LISTED { "  (the JSON has the others)\n" } else { "" };
    format!("\n{}{rest}", String::from_iter(names.iter().zip(curves).map(line)))
}
