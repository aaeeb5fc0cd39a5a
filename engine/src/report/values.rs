//! Shows stored values: as a table, and one value's history as a chart.

use crate::picture::{Chart, Series, Style, YRange};
use crate::words::{Scale, columns, digits, plural, printable};
use pulser_host::stats::Axis;
use pulser_host::{Quantity, StoredValue};
use std::time::SystemTime;

/// The units of time that a history can be plotted in, with their seconds.
const SPANS: [(&str, f64); 4] =
    [("days", 86_400.0), ("hours", 3_600.0), ("minutes", 60.0), ("seconds", 1.0)];

/// Lays out values with their errors, times and runs, each after its name.
pub fn values_table<'a>(values: impl IntoIterator<Item = (&'a str, &'a StoredValue)>) -> String {
    let row = |(name, own): (&str, &StoredValue)| {
        let [time, run] = [&own.time, &own.run].map(|cell| cell.clone().unwrap_or_default());
        vec![name.to_owned(), format!("{:.100}", own.to_string()), time, run]
    };
    columns(&["name", "value", "stored", "run"], values.into_iter().map(row))
}

/// Plots a value against the time at which it was stored. Where it moves little, the plot shows its distance from
/// the first.
pub fn history_chart(name: &str, history: &[StoredValue]) -> Chart {
    let unit = history.last().map_or(String::new(), |own| own.value.si_unit());
    let point = |own: &StoredValue| {
        let time = humantime::parse_rfc3339_weak(own.time.as_ref()?).ok()?;
        let seconds = time.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_secs_f64();
        let error = own.error.as_ref().map_or(0.0, Quantity::si);
        (own.value.si_unit() == unit && own.value.si().is_finite())
            .then(|| (seconds, own.value.si(), error, own.time.clone()))
    };
    let points = Vec::from_iter(history.iter().filter_map(point));
    let mut chart = Chart {
        title: format!("{}: {}", printable(name), plural(points.len() as u64, "stored value")),
        y: printable(name),
        y_range: YRange::Data,
        ..Chart::default()
    };
    if let left_out @ 1.. = history.len() - points.len() {
        chart
            .remarks
            .push(format!("{left_out} with no time in UTC, or of another kind, are left out"));
    }
    chart.remarks.extend(
        history
            .iter()
            .any(StoredValue::is_simulated)
            .then(|| "simulated values are among them".into()),
    );
    chart
        .remarks
        .extend(history.last().map(|own| format!("the latest is {:.100}", own.to_string())));
    let Some((start, first, _, began)) = points.first().cloned() else { return chart };
    let most =
        |size: &dyn Fn(&(f64, f64, f64, _)) -> f64| points.iter().map(size).fold(0.0, f64::max);
    let (span, swing) =
        (most(&|own| (own.0 - start).abs()), most(&|own| (own.1 - first).abs() + own.2));
    let (time_unit, seconds) =
        SPANS.into_iter().find(|(_, size)| span >= 2.0 * size).unwrap_or(SPANS[3]);
    chart.x = Axis::new(format!("{time_unit} since {}", printable(&began.unwrap_or_default())), "");
    let origin = if swing < 1e-3 * first.abs() { first } else { 0.0 };
    let scale = Scale::of(most(&|own| (own.1 - origin).abs() + own.2), &unit);
    if origin != 0.0 {
        let whole = Scale::of(origin, &unit);
        chart.y += &format!(" less {} {}", digits(origin / whole.size, 15), whole.name);
    }
    chart.y = scale.title(chart.y.trim_end());
    let dot = |&(time, value, error, _): &(f64, f64, f64, _)| {
        let [y, low, high] =
            [value, value - error, value + error].map(|own| (own - origin) / scale.size);
        [(time - start) / seconds, y, low, high]
    };
    chart.series.push(Series {
        points: points.iter().map(dot).collect(),
        ..Series::new(Style::Points, 0, [])
    });
    chart
}
