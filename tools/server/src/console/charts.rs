//! An analysis's chart, as the page draws it.

use super::refusal::own_words;
use pulser_engine::picture::{Chart, Style, YRange};
use pulser_engine::report::Analysis;
use pulser_engine::words::Scale;
use pulser_host::Remedy;
use pulser_host::results::Description;
use serde_json::{Value, json};

/// The least and the most value of each scanned parameter, so that a plot keeps its axis while it fills.
#[derive(Default)]
pub struct Ranges(Vec<(String, [f64; 2])>);

fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)])
}

impl Ranges {
    pub fn of(run: &Description) -> Self {
        Self(
            run.scan
                .iter()
                .map(|axis| (axis.name.clone(), extent(axis.si.iter().copied())))
                .collect(),
        )
    }
}

pub fn chart(chart: &Chart, Ranges(ranges): &Ranges) -> Value {
    let range = ranges.iter().find(|(name, _)| *name == chart.x.name).map(|(_, range)| *range);
    let of_style = |style| chart.series.iter().filter(move |series| series.style == style);
    let points = |style| Value::from_iter(of_style(style).map(|series| json!(series.points)));
    let scale = |axis, values: &[f64]| {
        let Scale { name, size } = Scale::along(axis, values.iter().copied());
        json!([name, size])
    };
    let xs = Vec::from_iter(chart.series.iter().flat_map(|own| &own.points).map(|point| point[0]));
    let bins = chart.series.iter().find_map(|own| match own.style {
        Style::Bins(width) => {
            Some((width, Vec::from_iter(own.points.iter().map(|bin| [bin[0], bin[1]]))))
        }
        _ => None,
    });
    json!({
        "x": chart.x.name, "unit": chart.x.unit, "y": chart.y, "range": range,
        "x_scale": scale(&chart.x, range.as_ref().map_or(&xs, |range| range)), "map": chart.map,
        "y_scale": chart.map.as_ref().map(|map| scale(&map.y, &map.values[1])),
        "bounds": if let YRange::Fixed(bounds) = chart.y_range { Some(bounds) } else { None },
        "from_zero": chart.y_range != YRange::Data,
        "remarks": Value::from_iter(chart.remarks.iter().map(|remark| Remedy::reword(remark, own_words))),
        "points": points(Style::Points), "fits": points(Style::Line),
        "fit_colours": Value::from_iter(of_style(Style::Line).map(|series| series.colour)),
        "legend": Value::from_iter(of_style(Style::Points).map(|series| series.name.clone())),
        "bar_width": bins.as_ref().map(|(width, _)| width), "bars": bins.as_ref().map(|(_, bars)| bars),
        "rules": Value::from_iter(of_style(Style::Rule).flat_map(|own| &own.points).map(|point| point[0])),
    })
}

/// The chart of an analysis, whose remarks say why a curve has no fit.
pub fn of_analysis(analysis: &Analysis, ranges: &Ranges) -> Value {
    let (mut json, fits) = (chart(&analysis.chart, ranges), analysis.fits());
    let failures = Vec::from_iter(fits.iter().filter_map(|fit| fit.err()));
    if let Some((cause, remarks)) = failures.first().zip(json["remarks"].as_array_mut()) {
        let which = match fits.len() {
            1 => String::new(),
            curves => format!(" for {} of {curves} curves", failures.len()),
        };
        remarks.push(Remedy::reword(&format!("no fit{which}: {cause}"), own_words).into());
    }
    json
}
