//! Reports on a scan that has been averaged already, and its fit.

use super::analysis::{Analysis, Figures};
use super::count_figures::CurveFit;
use super::fits::{add_fit, outcome_text};
use super::terminal;
use crate::picture::{Chart, Series, Style, YRange};
use crate::words::{Scale, digits, plural, printable};
use pulser_host::stats::{Averages, Fit, FitOptions, Model};

fn bars(data: &Averages, fit: Option<&Fit>, [x_scale, y_scale]: &[Scale; 2]) -> String {
    let ys = || data.points.iter().map(|point| point.1);
    let [low, high] = [f64::min, f64::max].map(|end| ys().fold(0.0, end));
    let share = |y: f64| (y - low) / (high - low).max(f64::MIN_POSITIVE);
    let row = |&(x, y, _): &(f64, f64, Option<f64>)| {
        (
            vec![x_scale.show(x), digits(y / y_scale.size, 4)],
            share(y),
            fit.map(|fit| share(fit.at(x))),
        )
    };
    let headings = [printable(&data.axes[0].name), printable(&y_scale.title(&data.axes[1].name))];
    terminal::curve(&headings.each_ref().map(String::as_str), &data.points, row)
}

/// Fits a model to averaged data, or with none the best of those that suit x, and reports on that.
pub fn averages(data: &Averages, model: Option<Model>, options: &FitOptions) -> Analysis {
    let (outcome, [x, y]) = (data.fit(model, options), &data.axes);
    let (fit, title) = (outcome.as_ref().ok(), plural(data.points.len() as u64, "point"));
    let scales = [
        Scale::along(x, data.points.iter().map(|point| point.0)),
        Scale::along(y, data.points.iter().map(|point| point.1)),
    ];
    let text = format!(
        "{title}\n\n{}{}",
        bars(data, fit, &scales),
        outcome_text(&outcome, model.is_none())
    );

    let mut chart = Chart {
        title,
        x: x.clone(),
        y: scales[1].title(&y.name),
        y_range: YRange::Data,
        ..Chart::default()
    };
    fit.iter().for_each(|fit| add_fit(&mut chart, fit, None));
    let point = |&(x, y, error): &(f64, f64, Option<f64>)| {
        [x, y, y - error.unwrap_or(0.0), y + error.unwrap_or(0.0)]
    };
    let points = data.points.iter().map(point).collect();
    chart.series.push(Series { style: Style::Points, colour: 0, name: None, points });
    let ys = chart
        .series
        .iter_mut()
        .flat_map(|series| &mut series.points)
        .flat_map(|point| &mut point[1..]);
    ys.for_each(|y| *y /= scales[1].size);

    let row = |&(x, y, error): &(f64, f64, Option<f64>)| {
        vec![x, y, error.unwrap_or(f64::NAN), fit.map_or(f64::NAN, |fit| fit.at(x))]
    };
    let figures =
        Figures::Averages { axes: data.axes.clone(), fits: [CurveFit::new(&outcome, &[])] };
    Analysis::new(
        figures,
        text,
        chart,
        &[&x.name, &y.name, "error", "fit"],
        data.points.iter().map(row).collect(),
    )
}
