//! Shows a fit, as text and in a chart.

use crate::picture::{Chart, Series, Style};
use crate::words::{Scale, digits, quantity, with_error};
use pulser_host::Remedy;
use pulser_host::stats::{Fit, Parameter};

/// The most candidates for a center that are spelt out.
const MOST_CANDIDATES: usize = 6;

/// A parameter's value. Of a center that could be one of several, none is singled out.
fn value_text(fit: &Fit, parameter: &Parameter) -> String {
    let Parameter { estimate, unit, .. } = parameter;
    if parameter.fixed {
        return format!("{}, fixed", quantity(estimate.value, unit, 12));
    } else if parameter.name != "center" || fit.candidates.is_empty() {
        return with_error(*estimate, unit);
    } else if fit.candidates.len() > MOST_CANDIDATES {
        return format!("any of {} fringes", fit.candidates.len());
    }
    let largest = fit.candidates.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
    let scale = Scale::of(largest, unit);
    let figures = (largest / estimate.error).log10().ceil().clamp(2.0, 15.0) as usize;
    let each = fit.candidates.iter().map(|own| digits(own / scale.size, figures));
    format!("{} {}", Vec::from_iter(each).join(" or "), scale.name)
}

pub fn fit_text(fit: &Fit) -> String {
    let values = fit.parameters.iter().map(|own| (own.name, value_text(fit, own)));
    let chi2 = format!("{:.1} for {} degrees of freedom", fit.chi2, fit.degrees_of_freedom);
    let doubts = fit.doubts.iter().map(|doubt| ("not trusted", doubt.text.clone()));
    let rows = Vec::from_iter(values.chain([("chi-squared", chi2)]).chain(doubts));
    let width = rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    rows.iter().map(|(name, text)| format!("  {name:<width$} {text}\n")).collect()
}

/// The text that follows the bars of a curve: its fit, or why there is none.
pub fn outcome_text(fit: &Result<Fit, String>, is_guessed: bool) -> String {
    match fit {
        Ok(fit) if is_guessed => format!(
            "\n{}, shown as o (the model that fits best; or {})\n{}",
            fit.model,
            Remedy::PickModel,
            fit_text(fit)
        ),
        Ok(fit) => format!("\n{}, shown as o\n{}", fit.model, fit_text(fit)),
        Err(cause) => format!("\nno fit: {cause}\n"),
    }
}

/// A fit's model and its main parameter, in one line.
pub fn main_result(fit: &Fit) -> String {
    let main = fit.parameters.iter().find(|own| !own.fixed).unwrap_or(&fit.parameters[0]);
    let centers = fit
        .parameters
        .iter()
        .filter(|own| own.name.starts_with("center_") && own.name != main.name);
    let results = std::iter::once(main)
        .chain(centers)
        .map(|own| format!("{} = {}", own.name, value_text(fit, own)));
    format!("{}: {}", fit.model, Vec::from_iter(results).join(", "))
}

/// Adds a fit's curve, its residuals and its main result to a chart. One of several has the name and the colour of its data.
pub fn add_fit(chart: &mut Chart, fit: &Fit, among_several: Option<(&str, usize)>) {
    let [of_curve, of_data] = among_several.map_or([1, 0], |(_, colour)| [colour; 2]);
    chart.series.push(Series::curve(of_curve, fit.range, |x| fit.at(x)));
    chart.residuals.push(Series::new(Style::Points, of_data, fit.residuals.iter().copied()));
    let name = among_several.map_or(String::new(), |(name, _)| format!("{name}: "));
    chart.remarks.push(format!("{name}{}", main_result(fit)));
    // A doubt goes on to its way out, for which a picture has no room.
    let causes = fit.doubts.iter().filter_map(|doubt| doubt.text.split(';').next());
    chart.remarks.extend(causes.map(|cause| format!("{name}not trusted: {cause}")));
}
