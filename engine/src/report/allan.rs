//! Reports on an Allan deviation.

use super::analysis::{Analysis, Figures};
use super::terminal;
use crate::picture::{Chart, Series, Style, YRange};
use crate::words::{Scale, digits, plural, printable, quantity, with_error};
use pulser_host::stats::{Allan, AllanPoint, Axis, Estimate};

fn bars(Allan { of, points, .. }: &Allan) -> String {
    let deviations = || {
        points
            .iter()
            .flat_map(|point| [point.deviation.value, point.shot_noise.unwrap_or(0.0)])
            .filter(|own| *own > 0.0)
    };
    let [least, most] = [f64::min, f64::max].map(|end| deviations().reduce(end).unwrap_or(1.0));
    // The bars are logarithmic, and the shortest is not empty.
    let share = |value: f64| (2.0 * value / least).ln() / (2.0 * most / least).ln();
    let row = |point: &AllanPoint| {
        let tau = point.tau_s.map_or(String::new(), |tau| quantity(tau, "s", 4));
        (
            vec![point.averaged.to_string(), tau, with_error(point.deviation, &of.unit)],
            share(point.deviation.value),
            point.shot_noise.map(share),
        )
    };
    let tau = if points[0].tau_s.is_some() { "tau" } else { "" };
    terminal::bars(&["values", tau, "Allan deviation"], &Vec::from_iter(points.iter().map(row)))
}

/// Reports on an Allan deviation.
pub fn allan(allan: &Allan) -> Analysis {
    let Allan { of, values, mean, interval_s, points, .. } = allan;
    let title = format!("{} of `{}`", plural(*values as u64, "value"), printable(&of.name));
    let scale =
        Scale::of(points.iter().map(|point| point.deviation.value).fold(0.0, f64::max), &of.unit);
    let mut chart = Chart {
        title: title.replace('`', ""),
        x: interval_s
            .map_or(Axis::new("values averaged", ""), |_| Axis::new("averaging time", "s")),
        y: scale.title("Allan deviation"),
        y_range: YRange::Data,
        is_logarithmic: true,
        ..Chart::default()
    };
    let (mut text, x) =
        (format!("{title}\n"), |point: &AllanPoint| point.tau_s.unwrap_or(point.averaged as f64));
    if let Some(lowest) =
        points.iter().min_by(|a, b| a.deviation.value.total_cmp(&b.deviation.value))
    {
        let after = lowest
            .tau_s
            .map_or(plural(lowest.averaged as u64, "value"), |tau| quantity(tau, "s", 4));
        let relative = mean
            .filter(|mean| *mean != 0.0)
            .map(|mean| digits(lowest.deviation.value / mean.abs(), 2));
        let of_mean = relative.map_or(String::new(), |share| format!(", or {share} of the mean"));
        let remark =
            format!("lowest after {after}: {}{of_mean}", with_error(lowest.deviation, &of.unit));
        let key = lowest.shot_noise.map_or("", |_| "  o is the shot noise\n");
        text += &format!(
            "  mean {}\n\n{}{key}\n  {remark}\n",
            quantity(mean.unwrap_or(0.0), &of.unit, 9),
            bars(allan)
        );
        chart.remarks.push(remark);
    }
    let noise =
        Vec::from_iter(points.iter().filter_map(|point| Some((x(point), point.shot_noise?))));
    chart.series.extend(
        (!noise.is_empty()).then(|| Series::new(Style::Line, 1, noise).named("shot noise")),
    );
    let dot = |point: &AllanPoint| {
        let Estimate { value, error } = point.deviation;
        [x(point), value / scale.size, (value - error) / scale.size, (value + error) / scale.size]
    };
    chart.series.push(Series {
        points: points.iter().map(dot).collect(),
        ..Series::new(Style::Points, 0, [])
    });
    let row = |point: &AllanPoint| {
        let [tau, noise] = [point.tau_s, point.shot_noise].map(|own| own.unwrap_or(f64::NAN));
        vec![point.averaged as f64, tau, point.deviation.value, point.deviation.error, noise]
    };
    let headings = ["averaged", "tau_s", "deviation", "error", "shot_noise"];
    let mut analysis = Analysis::new(
        Figures::Allan(allan.clone()),
        text,
        chart,
        &headings,
        points.iter().map(row).collect(),
    );
    analysis
        .provenance
        .notes
        .extend(points.is_empty().then(|| "there are no two values to compare".into()));
    analysis
}
