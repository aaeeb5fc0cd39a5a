//! Reports on counts: their populations, and their curves over a scan.

mod charts;
mod readout;
mod signal;
mod text;

use super::analysis::{Analysis, Figures};
use super::count_figures::CountFigures;
use super::terminal;
use crate::picture::Chart;
use crate::words::{Scale, plural, printable};
use charts::{distribution_chart, scan_chart};
use pulser_host::stats::{Axis, Choices, CountStatistics, Counts, Curve, PointStatistics, Signal};

/// The most curves that are drawn one by one. The CSV and the JSON have all.
const MOST_CURVES: usize = 6;

/// Names a curve by its values on all axes but the last.
fn curve_name(axes: &[Axis], curve: &Curve) -> String {
    let outer = axes.iter().zip(&curve.at);
    let named = outer.map(|(axis, value)| {
        format!("{} = {}", printable(&axis.name), Scale::along(axis, [*value]).show(*value))
    });
    Vec::from_iter(named).join(", ")
}

/// The headings and the rows of a scan's table.
fn scan_table(axes: &[Axis], statistics: &CountStatistics) -> (Vec<String>, Vec<Vec<f64>>) {
    let (ions, usual) = (
        statistics.thresholds.len(),
        ["gates", "mean", "mean_error", "bright_fraction", "low", "high", "fit"],
    );
    let is_wide = ions > 1 || (ions == 1 && statistics.signal != Signal::Bright);
    let names = ["point"]
        .into_iter()
        .chain(axes.iter().map(|axis| &*axis.name))
        .chain(usual)
        .map(str::to_owned);
    let further = (0..=ions)
        .map(|bright| format!("fraction_{bright}"))
        .chain(["parity".into()])
        .filter(|_| is_wide);
    let row = |curve: &Curve, point: &PointStatistics| {
        let bright =
            point.bright_fraction.map_or([f64::NAN; 3], |own| [own.value, own.low, own.high]);
        let fitted =
            curve.fit.as_ref().map_or(f64::NAN, |fit| fit.at(point.values[axes.len() - 1]));
        let mut row = [
            &[point.point as f64],
            &point.values[..],
            &[point.gates as f64, point.mean, point.mean_error],
            &bright,
            &[fitted],
        ]
        .concat();
        if let Some(shares) = point.shares.as_ref().filter(|_| is_wide) {
            row.extend(
                shares.by_number().chain([shares.signal(Signal::Parity, 1.0)]).map(|own| own.value),
            );
        }
        row
    };
    let rows = statistics
        .curves
        .iter()
        .flat_map(|curve| curve.points.iter().map(|point| row(curve, point)));
    (names.chain(further).collect(), rows.collect())
}

/// Reports on counts, which must have been picked and selected already.
pub fn analyse(counts: &Counts, choices: &Choices) -> Analysis {
    let turned = choices.along.as_ref().map(|name| counts.clone().along(name));
    let counts = turned.as_ref().unwrap_or(counts);
    let (statistics, axes) = (counts.statistics_with(choices), counts.axes());
    let (gates, curves) = (statistics.all.gates(), &statistics.curves);
    let title = counts.name().map_or(plural(gates, "count"), |name| {
        format!("{} of `{}`", plural(gates, "count"), printable(name))
    });
    let mut text = format!(
        "{title}\n{}",
        if gates > 0 { readout::text(&statistics, choices) } else { String::new() }
    );
    let mut notes = Vec::from_iter(
        (gates == 0)
            .then(|| "there are no counts".into())
            .into_iter()
            .chain(readout::notes(&statistics, choices)),
    );
    let (chart, (headings, rows)) = if axes.is_empty() {
        text += &format!("\n{}", terminal::distribution(&statistics.all));
        let rows = statistics.all.iter().map(|(photons, times)| vec![photons as f64, times as f64]);
        (distribution_chart(&statistics), (vec!["photons".into(), "times".into()], rows.collect()))
    } else {
        let (chart, are_many) = (scan_chart(axes, &statistics), curves.len() > MOST_CURVES);
        text.extend(chart.map.iter().map(|map| format!("\n{}", map.text(&chart.x))));
        if are_many && chart.map.is_some() {
            text += &text::fits(axes, curves);
        } else {
            text += &text::curves(axes, &statistics, choices.fit.is_none());
            notes.extend(are_many.then(|| {
                format!(
                    "{MOST_CURVES} of {} curves are shown; the CSV and the JSON have all",
                    curves.len()
                )
            }));
        }
        (chart, scan_table(axes, &statistics))
    };
    let (figures, chart) = (
        Figures::Counts(CountFigures::new(counts, &statistics).into()),
        Chart { title: title.replace('`', ""), ..chart },
    );
    let mut analysis = Analysis::new(
        figures,
        text,
        chart,
        &Vec::from_iter(headings.iter().map(String::as_str)),
        rows,
    );
    analysis.provenance.notes.extend(notes);
    analysis
}
