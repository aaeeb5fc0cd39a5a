//! Reports on counts: for `pulser stats counts`, and for the end of a scan.

use super::analysis::{Analysis, fit_remark, fit_text};
use super::terminal;
use crate::Report;
use crate::picture::{Chart, Series, Style};
use crate::words::{Scale, digits, plural, printable};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pulser_host::stats::{Axis, CountStatistics, Counts, Curve, Model, PointStatistics};
use serde_json::{Value, json};

const MODELS: [(&str, Model); 4] = [
    ("rabi", Model::Rabi),
    ("ramsey", Model::Ramsey),
    ("lorentzian", Model::Lorentzian),
    ("exponential", Model::Exponential),
];
/// In the terminal and the picture. The files have all.
const MOST_CURVES: usize = 6;
const MOST_ROWS: usize = 101;
const MOST_BARS: u64 = 200;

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

fn percent(share: f64) -> String {
    if share < 1e-6 { "below 0.0001%".into() } else { format!("{}%", digits(100.0 * share, 2)) }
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

fn populations_text(statistics: &CountStatistics) -> String {
    let (all, shown) = (&statistics.all, |value: Option<f64>| {
        value.map_or("unknown".into(), |value| digits(value, 4))
    });
    let mut text = format!(
        "  mean {}, variance {}, Mandel Q {}\n",
        shown(all.mean()),
        shown(all.variance()),
        shown(all.mandel_q())
    );
    text += &match statistics.populations {
        Ok(fit) => format!(
            "  two populations: dark with {} photons, bright with {}\n",
            digits(fit.dark_mean, 3),
            digits(fit.bright_mean, 4)
        ),
        Err(cause) => format!("  the data do not show two populations: {cause}\n"),
    };
    let Some((threshold, bright)) =
        statistics.threshold.and_then(|threshold| Some((threshold, all.above(threshold)?)))
    else {
        return text + "  so there is no bright fraction; `--threshold` gives one\n";
    };
    text += &format!("  bright is above {}", plural(threshold, "photon"));
    if let Ok((dark, bright)) = statistics.populations.map(|fit| fit.errors(threshold)) {
        text += &format!(
            "; dark reads as bright {}, bright as dark {}",
            percent(dark),
            percent(bright)
        );
    }
    if statistics.populations.is_ok_and(|fit| fit.is_poor()) {
        text += "\n  those errors are too low: the populations are not Poissonian, as when a state decays in the gate";
    }
    text + &format!(
        "\n  bright fraction {:.4}, with a 95% interval of {:.4} to {:.4}\n",
        bright.value, bright.low, bright.high
    )
}

fn curve_text(axes: &[Axis], curve: &Curve, is_guessed: bool) -> String {
    let (last, x) = (&axes[axes.len() - 1], |point: &PointStatistics| point.values[axes.len() - 1]);
    let scale =
        Scale::of(curve.points.iter().map(|point| x(point).abs()).fold(0.0, f64::max), &last.unit);
    let is_fraction = curve.points[0].bright_fraction.is_some();
    let full = if is_fraction {
        1.0
    } else {
        curve.points.iter().map(|point| point.mean).fold(f64::MIN_POSITIVE, f64::max)
    };
    let row = |point: &PointStatistics| {
        let [y, low, high] = signal(point);
        let spread =
            if is_fraction { format!("{low:.2}-{high:.2}") } else { digits(point.mean_error, 2) };
        (
            vec![scale.show(x(point)), format!("{y:.3}"), spread],
            y / full,
            curve.fit.as_ref().ok().map(|fit| fit.at(x(point)) / full),
        )
    };
    let every = curve.points.len().div_ceil(MOST_ROWS);
    let headings = [
        &*printable(&last.name),
        if is_fraction { "bright" } else { "photons" },
        if is_fraction { "95%" } else { "±" },
    ]
    .map(str::to_owned);
    let mut text =
        if axes.len() > 1 { format!("\n{}\n", curve_name(axes, curve)) } else { "\n".into() };
    text += &terminal::bars(
        &headings.each_ref().map(String::as_str),
        &curve.points.iter().step_by(every).map(row).collect::<Vec<_>>(),
    );
    if every > 1 {
        text += &format!("  (one point in {every} is shown)\n");
    }
    text + &match &curve.fit {
        Ok(fit) => format!(
            "\n{}, shown as o{}\n{}",
            fit.model,
            if is_guessed { " (the model that fits best; `--fit` names one)" } else { "" },
            fit_text(fit)
        ),
        Err(cause) => format!("\nno fit: {cause}\n"),
    }
}

fn scan_chart(axes: &[Axis], statistics: &CountStatistics) -> Chart {
    let (last, mut chart) = (&axes[axes.len() - 1], Chart::default());
    chart.x = (last.name.clone(), last.unit.clone());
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
            chart.series.push(Series::curve(
                if name.is_some() { colour } else { 1 },
                fit.range,
                |x| fit.at(x),
            ));
            chart.remarks.push(
                name.as_ref().map_or(String::new(), |name| format!("{name}: ")) + &fit_remark(fit),
            );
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

fn distribution_chart(statistics: &CountStatistics) -> Chart {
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
