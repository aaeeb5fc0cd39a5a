//! Draws counts as charts.

use super::readout::with_interval;
use super::{MOST_CURVES, curve_name, signal};
use crate::picture::{Chart, ColourMap, Series, Style, YRange};
use crate::report::fits::add_fit;
use pulser_host::stats::{Axis, CountStatistics, PointStatistics};

const MOST_BARS: u64 = 200;

/// The map of a scan in which just one parameter varies beside the last.
fn colour_map(axes: &[Axis], statistics: &CountStatistics) -> Option<ColourMap> {
    let (points, last) =
        (|| statistics.curves.iter().flat_map(|curve| &curve.points), axes.len() - 1);
    let first = points().next().filter(|_| statistics.curves.len() > 1)?;
    let varying = Vec::from_iter(
        (0..axes.len()).filter(|axis| points().any(|own| own.values[*axis] != first.values[*axis])),
    );
    let [y, _] = <[usize; 2]>::try_from(varying).ok().filter(|[_, x]| *x == last)?;
    let cells =
        Vec::from_iter(points().map(|own| [own.values[last], own.values[y], signal::at(own)[0]]));
    let range = signal::bounds(statistics).unwrap_or_else(|| {
        [f64::min, f64::max].map(|end| cells.iter().map(|cell| cell[2]).fold(cells[0][2], end))
    });
    Some(ColourMap::new(axes[y].clone(), signal::names(statistics).0, range, &cells))
}

/// Draws a scan's curves. A map goes above them, and takes their place if they are too many.
pub fn scan_chart(axes: &[Axis], statistics: &CountStatistics) -> Chart {
    let (bounds, name) = (signal::bounds(statistics), signal::names(statistics).0);
    let mut chart = Chart {
        x: axes[axes.len() - 1].clone(),
        y: format!("{name}, with {}", bounds.map_or("standard errors", |_| "95% intervals")),
        y_range: bounds.map_or(YRange::DataAndZero, YRange::Fixed),
        map: colour_map(axes, statistics),
        ..Chart::default()
    };
    if chart.map.is_some() && statistics.curves.len() > MOST_CURVES {
        return chart;
    }
    for (colour, curve) in statistics.curves.iter().take(MOST_CURVES).enumerate() {
        let point = |point: &PointStatistics| {
            let [y, low, high] = signal::at(point);
            [point.values[axes.len() - 1], y, low, high]
        };
        let name = (!curve.at.is_empty()).then(|| curve_name(axes, curve));
        if let Ok(fit) = &curve.fit {
            add_fit(&mut chart, fit, name.as_deref().map(|name| (name, colour)));
        }
        chart.series.push(Series {
            style: Style::Points,
            colour,
            name,
            points: curve.points.iter().map(point).collect(),
        });
    }
    chart
}

pub fn distribution_chart(statistics: &CountStatistics) -> Chart {
    let mut chart = Chart { x: Axis::new("photons", ""), y: "gates".into(), ..Chart::default() };
    let Some((least, most)) = statistics.all.range() else { return chart };
    let width = (most - least) / MOST_BARS + 1;
    let middle = |low: u64| low as f64 + (width - 1) as f64 / 2.0;
    let bars =
        || (least..=most).step_by(width as usize).map(|low| (low, low.saturating_add(width - 1)));
    let heights = bars().map(|(low, high)| (middle(low), statistics.all.within(low..=high) as f64));
    chart.series.push(Series::new(Style::Bins(width as f64), 0, heights));
    if let Ok(readout) = &statistics.readout {
        let share = |low: u64, high| {
            readout.up_to(high) - low.checked_sub(1).map_or(0.0, |below| readout.up_to(below))
        };
        let expected = bars()
            .map(|(low, high)| (middle(low), share(low, high) * statistics.all.gates() as f64));
        let changes = if readout.has_changes() { " that change" } else { "" };
        chart.series.push(
            Series::new(Style::Line, 1, expected)
                .named(format!("{} Poisson populations{changes}", readout.means.len())),
        );
    }
    if let Some((shares, bright)) = statistics.shares.as_ref().zip(statistics.bright_fraction()) {
        let rules = statistics.thresholds.iter().map(|threshold| (*threshold as f64 + 0.5, 0.0));
        chart.series.push(Series::new(Style::Rule, 2, rules).named("threshold"));
        let each = shares
            .by_number()
            .enumerate()
            .map(|(number, own)| format!("{number} bright: {:.4}", own.value));
        chart.remarks.extend((shares.ions() > 1).then(|| Vec::from_iter(each).join(", ")));
        chart.remarks.push(with_interval("bright fraction", bright));
    }
    chart
}
