//! Reports on counts: for `pulser stats counts`, and for the end of a scan.

mod charts;
mod text;

use super::analysis::Analysis;
use super::terminal;
use crate::Report;
use crate::picture::Chart;
use crate::words::{Scale, plural, printable};
use charts::{distribution_chart, scan_chart};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pulser_host::stats::{Axis, CountStatistics, Counts, Curve, Model, PointStatistics};
use serde_json::{Value, json};
use text::{curve_text, populations_text};

const MODELS: [(&str, Model); 4] = [
    ("rabi", Model::Rabi),
    ("ramsey", Model::Ramsey),
    ("lorentzian", Model::Lorentzian),
    ("exponential", Model::Exponential),
];
/// In the terminal and the picture. The files have all.
const MOST_CURVES: usize = 6;

#[derive(clap::Args)]
pub struct Choices {
    /// The count to analyse [default: the last in a shot]
    #[arg(long, value_name = "COUNT")]
    pub name: Option<String>,
    /// Bright is above this many photons [default: the best, if the data show two populations]
    #[arg(long, value_name = "N", value_parser = threshold, allow_negative_numbers = true)]
    pub threshold: Option<u64>,
    /// The curve to fit over the scan [default: the one that fits best]
    #[arg(long, value_name = "MODEL", value_parser = model())]
    pub fit: Option<Model>,
}

fn threshold(text: &str) -> Result<u64, String> {
    let photons = text.parse::<f64>().ok().filter(|photons| (0.0..1e18).contains(photons));
    photons.map(|photons| photons as u64).ok_or_else(|| "use a number of photons, from 0".into())
}

fn model() -> impl TypedValueParser<Value = Model> {
    let named = |name: String| {
        MODELS.into_iter().find(|(known, _)| *known == name).map_or(Model::Rabi, |(_, model)| model)
    };
    PossibleValuesParser::new(MODELS.map(|(name, _)| name)).map(named)
}

/// The bright fraction with its interval, or with no threshold the mean with its error.
fn signal(point: &PointStatistics) -> [f64; 3] {
    let PointStatistics { mean, mean_error, .. } = *point;
    point.bright_fraction.map_or([mean, mean - mean_error, mean + mean_error], |fraction| {
        [fraction.value, fraction.low, fraction.high]
    })
}

/// The values that a curve has on the other axes.
fn curve_name(axes: &[Axis], curve: &Curve) -> String {
    let outer = axes.iter().zip(&curve.points[0].values).take(axes.len() - 1);
    outer
        .map(|(axis, value)| {
            format!("{} = {}", printable(&axis.name), Scale::of(*value, &axis.unit).show(*value))
        })
        .collect::<Vec<_>>()
        .join(", ")
}

fn to_json(counts: &Counts, statistics: &CountStatistics) -> Value {
    let (all, threshold) = (&statistics.all, statistics.threshold);
    let (bright, errors) = (
        threshold.and_then(|threshold| all.above(threshold)),
        statistics.populations.ok().zip(threshold).map(|(fit, threshold)| fit.errors(threshold)),
    );
    let point = |point: &PointStatistics| {
        let mut json = json!(point);
        json["bright_fraction"] = json!(point.bright_fraction.map(|fraction| fraction.value));
        json["interval"] =
            json!(point.bright_fraction.map(|fraction| [fraction.low, fraction.high]));
        json
    };
    let curves = statistics.curves.iter().filter(|_| !counts.axes().is_empty());
    let fits = curves.clone().map(|curve| {
        let mut json = curve
            .fit
            .as_ref()
            .map_or_else(|cause| json!({ "model": null, "cause": cause }), |fit| json!(fit));
        json["at"] = json!(curve.points[0].values[..counts.axes().len() - 1]);
        json
    });
    json!({
        "name": counts.name(),
        "gates": all.gates(),
        "mean": all.mean(),
        "variance": all.variance(),
        "mandel_q": all.mandel_q(),
        "two_populations": statistics.populations.is_ok(),
        "populations": statistics.populations.ok(),
        "threshold": threshold,
        "dark_error": errors.map(|(dark, _)| dark),
        "bright_error": errors.map(|(_, bright)| bright),
        "bright_fraction": bright.map(|fraction| fraction.value),
        "interval": bright.map(|fraction| [fraction.low, fraction.high]),
        "histogram": all.iter().collect::<Vec<_>>(),
        "axes": counts.axes(),
        "points": Value::from_iter(curves.flat_map(|curve| &curve.points).map(point)),
        "fits": Value::from_iter(fits),
    })
}

pub fn analyse(counts: &Counts, choices: &Choices) -> Analysis {
    let (statistics, axes) = (counts.statistics(choices.threshold, choices.fit), counts.axes());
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
    Analysis {
        report: Report { text, json: to_json(counts, &statistics) },
        chart: Chart { title: title.replace('`', ""), ..chart },
        headings: headings.into_iter().map(str::to_owned).collect(),
        rows,
        notes: notes.into_iter().flatten().collect(),
    }
}
