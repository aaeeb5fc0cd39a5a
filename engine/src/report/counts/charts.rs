//! Draws counts as charts.

use super::{MOST_CURVES, curve_name, signal};
use crate::picture::{Chart, Series, Style, YRange};
use crate::report::fits::add_fit;
use pulser_host::stats::{Axis, CountStatistics, PointStatistics};

const MOST_BARS: u64 = 200;

pub fn scan_chart(axes: &[Axis], statistics: &CountStatistics) -> Chart {
    let (last, mut chart) = (&axes[axes.len() - 1], Chart::default());
    chart.x = (last.name.clone(), last.unit.clone());
    chart.y_range = statistics.threshold.map_or(YRange::DataAndZero, |_| YRange::ZeroToOne);
    chart.y = if statistics.threshold.is_some() {
        "bright fraction, with 95% intervals"
    } else {
        "mean photons, with standard errors"
    }
    .into();
    for (colour, curve) in statistics.curves.iter().take(MOST_CURVES).enumerate() {
        let point = |point: &PointStatistics| {
            let [y, low, high] = signal(point);
            [point.values[axes.len() - 1], y, low, high]
        };
        let name = (axes.len() > 1).then(|| curve_name(axes, curve));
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
    let mut chart =
        Chart { x: ("photons".into(), String::new()), y: "gates".into(), ..Chart::default() };
    let Some((least, most)) = statistics.all.range() else { return chart };
    let width = (most - least) / MOST_BARS + 1;
    let middle = |low: u64| low as f64 + (width - 1) as f64 / 2.0;
    let lows = || (least..=most).step_by(width as usize);
    chart.series.push(Series::new(
        Style::Bins(width as f64),
        0,
        lows().map(|low| {
            (middle(low), statistics.all.within(low..=low.saturating_add(width - 1)) as f64)
        }),
    ));
    if let Ok(fit) = statistics.populations {
        let expected = |low| {
            fit.shares(middle(low) as u64).iter().sum::<f64>()
                * (statistics.all.gates() * width) as f64
        };
        chart.series.push(
            Series::new(Style::Line, 1, lows().map(|low| (middle(low), expected(low))))
                .named("two Poisson populations"),
        );
    }
    if let Some((threshold, bright)) = statistics
        .threshold
        .and_then(|threshold| Some((threshold, statistics.all.above(threshold)?)))
    {
        chart
            .series
            .push(Series::new(Style::Rule, 2, [(threshold as f64 + 0.5, 0.0)]).named("threshold"));
        chart.remarks.push(format!(
            "bright fraction {:.4}, with a 95% interval of {:.4} to {:.4}",
            bright.value, bright.low, bright.high
        ));
    }
    chart
}
