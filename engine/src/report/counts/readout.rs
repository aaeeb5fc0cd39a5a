//! Says what the populations of counts are, and how well thresholds tell them apart.

use crate::report::terminal;
use crate::words::{digits, plural};
use pulser_host::Remedy;
use pulser_host::stats::{Choices, CountStatistics, Fraction, Readout, Shares, Signal};

/// Fractions get a note if a population is misread more often than this.
const MUCH_MISREAD: f64 = 0.05;

fn percent(share: f64) -> String {
    if share < 1e-6 { "below 0.0001%".into() } else { format!("{}%", digits(100.0 * share, 2)) }
}

fn at_most(share: f64) -> String {
    format!("up to {}%", digits(100.0 * share.max(1e-6), 2))
}

pub fn with_interval(name: &str, Fraction { value, low, high, .. }: Fraction) -> String {
    format!("{name} {value:.4}, with a 95% interval of {low:.4} to {high:.4}")
}

fn populations(statistics: &CountStatistics, choices: &Choices) -> String {
    match (&statistics.populations, &statistics.readout) {
        (Ok(two), _) => format!(
            "two populations: dark with {} photons, bright with {}",
            digits(two.dark_mean, 3),
            digits(two.bright_mean, 4)
        ),
        (_, Ok(Readout { means, .. })) => {
            let each = Vec::from_iter(means.iter().map(|mean| digits(*mean, 3))).join(", ");
            format!(
                "{} populations, as of {}: with {each} photons",
                means.len(),
                plural(means.len() as u64 - 1, "ion")
            )
        }
        (Err(cause), _) if choices.ions.unwrap_or(1) == 1 && choices.thresholds.len() < 2 => {
            format!("the data do not show two populations: {cause}")
        }
        (_, Err(cause)) => format!("the data do not show the populations of the ions: {cause}"),
    }
}

fn of_one_ion(statistics: &CountStatistics) -> String {
    let mut text = format!("  bright is above {}", plural(statistics.thresholds[0], "photon"));
    if let Some(errors) = statistics.errors() {
        let has_changes = statistics.readout.as_ref().is_ok_and(Readout::has_changes);
        let [dark, bright] =
            [0, 1].map(|own| if has_changes { at_most(errors[own]) } else { percent(errors[own]) });
        text += &format!("; dark reads as bright {dark}, bright as dark {bright}");
    }
    text + "\n"
}

fn of_several_ions(statistics: &CountStatistics, shares: &Shares) -> String {
    let (errors, thresholds) = (statistics.errors(), &statistics.thresholds);
    let row = |(bright, Fraction { value, low, high, .. }): (usize, Fraction)| {
        let from = bright.checked_sub(1).map_or(0, |below| thresholds[below] + 1);
        let cells = [
            bright.to_string(),
            thresholds
                .get(bright)
                .map_or(format!("{from} and more"), |to| format!("{from} to {to}")),
            format!("{:.0}", value * statistics.all.gates() as f64),
            format!("{value:.4}"),
            format!("{low:.3}-{high:.3}"),
            errors.as_ref().map_or("unknown".into(), |errors| percent(errors[bright])),
        ];
        (cells.into(), 0.0, None)
    };
    let rows = Vec::from_iter(shares.by_number().enumerate().map(row));
    let table =
        terminal::bars(&["bright", "photons", "gates", "fraction", "95%", "misread"], &rows);
    format!("\n{table}\n  {}\n", with_interval("parity", shares.signal(Signal::Parity, 1.0)))
}

/// Says how far the errors can be believed.
fn caveats(statistics: &CountStatistics) -> String {
    let Some((readout, limits)) = statistics.readout.as_ref().ok().zip(statistics.error_limits())
    else {
        return String::new();
    };
    let limits = Vec::from_iter(limits.into_iter().map(percent)).join(", ");
    let changes = match readout.has_changes() {
        true => format!(
            "  the state changes in the gate: {} of dark ions decay, or {} of bright ones are pumped dark\n",
            at_most(readout.decay),
            at_most(readout.pumping)
        ),
        false => String::new(),
    };
    changes
        + &match readout.is_poor() {
            true => "  the errors are rough, and may be too low: the populations are not Poissonian, as when the light drifts\n".into(),
            false => format!("  with as much decay or pumping as these counts allow (95%), the errors are {limits}\n"),
        }
}

pub fn text(statistics: &CountStatistics, choices: &Choices) -> String {
    let all = &statistics.all;
    let [mean, variance, q] = [all.mean(), all.variance(), all.mandel_q()]
        .map(|own| own.map_or("unknown".into(), |own| digits(own, 4)));
    let text = format!(
        "  mean {mean}, variance {variance}, Mandel Q {q}\n  {}\n",
        populations(statistics, choices)
    );
    let Some((shares, bright)) = statistics.shares.as_ref().zip(statistics.bright_fraction())
    else {
        return text + &format!("  so there is no bright fraction; {}\n", Remedy::GiveThreshold);
    };
    let (caveats, bright) = (caveats(statistics), with_interval("bright fraction", bright));
    match shares.ions() {
        1 => format!("{text}{}{caveats}  {bright}\n", of_one_ion(statistics)),
        _ => format!("{text}{caveats}{}  {bright}\n", of_several_ions(statistics, shares)),
    }
}

/// What a reader of the figures alone must know too.
pub fn notes(statistics: &CountStatistics, choices: &Choices) -> impl Iterator<Item = String> {
    let readout = statistics.readout.as_ref().ok();
    let ions = readout.map_or(1, Readout::ions);
    let misread = statistics.errors().into_iter().flatten().fold(0.0, f64::max);
    let notes = [
        readout.filter(|own| own.is_poor()).map(|own| match own.is_useless() {
            true => "there are no errors: no model of the readout fits, as when the light drifts or ions differ in brightness".into(),
            false => "the populations are not Poissonian, so the true errors are likely higher".into(),
        }),
        readout.is_some_and(|own| own.has_changes() && !own.is_useless()).then(|| "counts between the populations show decay or pumping in the gate; each error is the largest that either gives".into()),
        statistics.populations.ok().filter(|two| two.outliers > 0).map(|two| {
            format!("the populations leave out {} far above both, counted as bright", plural(two.outliers, "gate"))
        }),
        (ions > 1 && choices.ions.is_none() && choices.thresholds.len() < 2).then(|| match choices.thresholds.len() {
            0 => format!("the populations are taken as those of {ions} ions, though a step in the light looks the same; if that is wrong, {}", Remedy::GiveIons),
            _ => format!("the populations are those of {ions} ions, so one threshold has no errors"),
        }),
        readout.is_some_and(|own| own.ambiguous && choices.thresholds.is_empty()).then(|| {
            "some populations are empty, so the peaks could be other numbers of bright ions; if the means are wrong, give the thresholds".into()
        }),
        (ions > 1 && misread > MUCH_MISREAD).then(|| format!("up to {} of a population is misread, which the fractions do not allow for", percent(misread))),
    ];
    notes.into_iter().flatten()
}
