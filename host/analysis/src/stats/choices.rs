//! What a user can choose about the analysis of counts.

use super::{Axis, CountCondition, FitOptions, MOST_IONS, Model};
use crate::results::{AnalysisChoices, Value};
use pulser_model::{Diagnostic, Remedy};
use serde::Deserialize;
use serde_json::json;
use std::fmt;

/// What is plotted and fitted over a scan whose counts have thresholds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// The mean share of the ions that are bright.
    #[default]
    Bright,
    /// The share of the gates with an even number of ions bright, less that with an odd number.
    Parity,
    /// The share of the gates with just this many ions bright.
    Exactly(usize),
}

impl std::str::FromStr for Signal {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        match (text, text.parse()) {
            ("bright", _) => Ok(Self::Bright),
            ("parity", _) => Ok(Self::Parity),
            (_, Ok(number @ 0..=MOST_IONS)) => Ok(Self::Exactly(number)),
            _ => Err(Diagnostic::error(format!("`{text:.40}` is no signal")).help(format!(
                "use `bright`, `parity`, or a number of bright ions from 0 to {MOST_IONS}"
            ))),
        }
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bright => f.write_str("bright"),
            Self::Parity => f.write_str("parity"),
            Self::Exactly(number) => number.fmt(f),
        }
    }
}

/// How counts are analysed. What is `None` or empty is worked out from the data.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Choices {
    /// The count, which by default is the last in the sequence's text.
    pub name: Option<String>,
    /// A gate is taken only if all these hold in its shot.
    pub select: Vec<CountCondition>,
    /// The number of ions that the counter sees.
    pub ions: Option<usize>,
    /// A gate with more photons than k of these has k ions bright. They must rise.
    pub thresholds: Vec<u64>,
    /// What is plotted and fitted.
    pub signal: Signal,
    /// The scanned parameter that curves go along, which by default is the last.
    pub along: Option<String>,
    /// The curve to fit over the scan.
    pub fit: Option<Model>,
    /// What is held and freed in that curve, and its other options.
    pub fit_options: FitOptions,
}

impl Choices {
    /// The number of ions, if it is given, or follows from several thresholds.
    pub(super) fn ions_given(&self) -> Option<usize> {
        self.ions.or(Some(self.thresholds.len()).filter(|ions| *ions > 1))
    }

    /// Refuses choices that contradict each other, or do not suit a scan over these axes.
    pub fn check(&self, axes: &[Axis]) -> Result<(), Diagnostic> {
        let (ions, thresholds) = (self.ions_given(), self.thresholds.len());
        if ions.is_some_and(|ions| !(1..=MOST_IONS).contains(&ions)) {
            return Err(Diagnostic::error(format!(
                "there may be 1 to {MOST_IONS} ions, with a threshold for each"
            )));
        } else if let Some(ions) = ions.filter(|ions| ![0, *ions].contains(&thresholds)) {
            return Err(Diagnostic::error(format!(
                "the number of ions is {ions}, and that of the thresholds {thresholds}"
            ))
            .help("give a threshold for each ion, as in `12,38` for two, or none"));
        } else if !self.thresholds.is_sorted_by(|a, b| a < b) {
            return Err(Diagnostic::error("the thresholds must rise"));
        } else if let Signal::Exactly(bright) = self.signal
            && bright > ions.unwrap_or(1)
        {
            return Err(Diagnostic::error(format!(
                "the signal is that of {bright} bright ions, and there are not so many"
            ))
            .help(Remedy::GiveIons.to_string()));
        } else if self.select.len() > CountCondition::MOST {
            return Err(Diagnostic::error(format!(
                "there may be at most {} conditions",
                CountCondition::MOST
            )));
        }
        self.fit_options.check(self.fit, self.units(axes)?)
    }

    /// The units of a curve's x and y.
    fn units<'a>(&self, axes: &'a [Axis]) -> Result<[&'a str; 2], Diagnostic> {
        let along = match &self.along {
            None => axes.last(),
            Some(name) => Some(axes.iter().find(|axis| axis.name == *name).ok_or_else(|| {
                Diagnostic::error(format!("`{name}` is not scanned"))
                    .suggest(name, axes.iter().map(|axis| &axis.name))
            })?),
        };
        Ok([along.map_or("", |axis| &axis.unit), ""])
    }

    /// The names of the parameters that the chosen model fits over these axes. It is `None` if no model is chosen.
    pub fn fitted_names(&self, axes: &[Axis]) -> Result<Option<Vec<&'static str>>, Diagnostic> {
        let units = self.units(axes)?;
        self.fit.map(|model| self.fit_options.free_names(model, units)).transpose()
    }

    /// The choices in the form that `run.json` has.
    pub fn stored(&self) -> AnalysisChoices {
        let (options, word) =
            (&self.fit_options, |value: serde_json::Value| value.as_str().map(str::to_owned));
        let is_single = self.thresholds.len() == 1;
        AnalysisChoices {
            name: self.name.clone(),
            select: self.select.iter().map(ToString::to_string).collect(),
            ions: self.ions,
            threshold: is_single.then(|| self.thresholds[0]),
            thresholds: if is_single { vec![] } else { self.thresholds.clone() },
            signal: (self.signal != Signal::Bright).then(|| self.signal.to_string()),
            along: self.along.clone(),
            fit: word(json!(self.fit)),
            peaks: options.peaks,
            fixed: Value::of_all(&options.fixed.iter().cloned().collect()),
            freed: options.freed.clone(),
            center: word(json!(options.center)),
        }
    }

    /// Reads choices back from that form.
    pub fn restore(stored: &AnalysisChoices) -> Result<Self, Diagnostic> {
        let unknown = |key| {
            move |cause| Diagnostic::error(format!("the analysis has a wrong `{key}`: {cause}"))
        };
        let fixed = stored.fixed.iter().map(|(name, value)| Ok((name.clone(), value.restore()?)));
        Ok(Self {
            name: stored.name.clone(),
            select: stored.select.iter().map(|text| text.parse()).collect::<Result<_, _>>()?,
            ions: stored.ions,
            thresholds: stored.threshold.iter().chain(&stored.thresholds).copied().collect(),
            signal: stored.signal.as_deref().map_or(Ok(Signal::Bright), str::parse)?,
            along: stored.along.clone(),
            fit: Deserialize::deserialize(json!(stored.fit)).map_err(unknown("fit"))?,
            fit_options: FitOptions {
                peaks: stored.peaks,
                fixed: fixed.collect::<Result<_, Diagnostic>>()?,
                freed: stored.freed.clone(),
                center: Deserialize::deserialize(json!(stored.center))
                    .map_err(unknown("center"))?,
            },
        })
    }
}
