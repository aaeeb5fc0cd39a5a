//! Writes counts as text for a terminal.

use super::{curve_name, signal};
use crate::report::fits::outcome_text;
use crate::report::terminal;
use crate::words::{Scale, digits, plural, printable};
use pulser_host::Remedy;
use pulser_host::stats::{Axis, CountStatistics, Curve, PointStatistics};

fn percent(share: f64) -> String {
    if share < 1e-6 { "below 0.0001%".into() } else { format!("{}%", digits(100.0 * share, 2)) }
}

pub fn populations_text(statistics: &CountStatistics) -> String {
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
        return text + &format!("  so there is no bright fraction; {}\n", Remedy::GiveThreshold);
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

pub fn curve_text(axes: &[Axis], curve: &Curve, is_guessed: bool) -> String {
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
    let headings = [
        &*printable(&last.name),
        if is_fraction { "bright" } else { "photons" },
        if is_fraction { "95%" } else { "±" },
    ]
    .map(str::to_owned);
    let mut text =
        if axes.len() > 1 { format!("\n{}\n", curve_name(axes, curve)) } else { "\n".into() };
    text += &terminal::curve(&headings.each_ref().map(String::as_str), &curve.points, row);
    text + &outcome_text(&curve.fit, is_guessed)
}
