//! Reports on counts: their populations, and their curve over a scan.

mod charts;
mod text;

use super::analysis::{Analysis, Figures};
use super::count_figures::CountFigures;
use super::terminal;
use crate::Choices;
use crate::picture::Chart;
use crate::words::{Scale, plural, printable};
use charts::{distribution_chart, scan_chart};
use pulser_host::stats::{Axis, Counts, Curve, PointStatistics};
use text::{curve_text, populations_text};

/// The most curves in the terminal and the picture. The CSV and the JSON have all.
const MOST_CURVES: usize = 6;

/// The bright fraction with its interval, or with no threshold the mean with its error.
fn signal(point: &PointStatistics) -> [f64; 3] {
    let PointStatistics { mean, mean_error, .. } = *point;
    point.bright_fraction.map_or([mean, mean - mean_error, mean + mean_error], |fraction| {
        [fraction.value, fraction.low, fraction.high]
    })
}

/// Names a curve by its values on all axes but the last.
fn curve_name(axes: &[Axis], curve: &Curve) -> String {
    let outer = axes.iter().zip(&curve.points[0].values).take(axes.len() - 1);
    outer
        .map(|(axis, value)| {
            format!("{} = {}", printable(&axis.name), Scale::of(*value, &axis.unit).show(*value))
        })
        .collect::<Vec<_>>()
        .join(", ")
}

/// Reports on counts.
pub fn analyse(counts: &Counts, choices: &Choices) -> Analysis {
    let statistics = counts.statistics_with(choices.threshold, choices.fit, &choices.fit_options);
    let axes = counts.axes();
    let (gates, curves) = (statistics.all.gates(), &statistics.curves);
    let title = counts.name().map_or(plural(gates, "count"), |name| {
        format!("{} of `{}`", plural(gates, "count"), printable(name))
    });
    let notes = [
        (gates == 0).then(|| "there are no counts".into()),
        statistics.populations.is_ok_and(|fit| fit.is_poor()).then(|| {
            "the populations are not Poissonian, so the true errors are likely higher".into()
        }),
        statistics.populations.ok().filter(|fit| fit.outliers > 0).map(|fit| {
            format!(
                "the populations leave out {} far above both, counted as bright",
                plural(fit.outliers, "gate")
            )
        }),
        (curves.len() > MOST_CURVES).then(|| {
            format!(
                "{MOST_CURVES} of {} curves are shown; the CSV and the JSON have all",
                curves.len()
            )
        }),
    ];
    let mut text = format!(
        "{title}\n{}",
        if gates > 0 { populations_text(&statistics) } else { String::new() }
    );
    let (chart, headings, rows): (_, Vec<&str>, _) =
        if axes.is_empty() {
            text += &format!("\n{}", terminal::distribution(&statistics.all));
            (
                distribution_chart(&statistics),
                vec!["photons", "times"],
                statistics
                    .all
                    .iter()
                    .map(|(photons, times)| vec![photons as f64, times as f64])
                    .collect(),
            )
        } else {
            text.extend(
                curves
                    .iter()
                    .take(MOST_CURVES)
                    .map(|curve| curve_text(axes, curve, choices.fit.is_none())),
            );
            let row = |curve: &Curve, point: &PointStatistics| {
                let bright = point.bright_fraction.map_or([f64::NAN; 3], |_| signal(point));
                let fitted =
                    curve.fit.as_ref().map_or(f64::NAN, |fit| fit.at(point.values[axes.len() - 1]));
                [
                    &[point.point as f64],
                    &point.values[..],
                    &[point.gates as f64, point.mean, point.mean_error],
                    &bright,
                    &[fitted],
                ]
                .concat()
            };
            let headings = ["point"]
                .into_iter()
                .chain(axes.iter().map(|axis| &*axis.name))
                .chain(["gates", "mean", "mean_error", "bright_fraction", "low", "high", "fit"]);
            (
                scan_chart(axes, &statistics),
                headings.collect(),
                curves
                    .iter()
                    .flat_map(|curve| curve.points.iter().map(|point| row(curve, point)))
                    .collect(),
            )
        };
    let figures = Figures::Counts(CountFigures::new(counts, &statistics));
    let mut analysis = Analysis::new(
        figures,
        text,
        Chart { title: title.replace('`', ""), ..chart },
        &headings,
        rows,
    );
    analysis.provenance.notes.extend(notes.into_iter().flatten());
    analysis
}
