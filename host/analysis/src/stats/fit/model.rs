//! The models, and the choices that a user can make about a fit.

use pulser_model::{Diagnostic, Quantity};
use serde::{Deserialize, Serialize};

/// The most lines that are fitted at once.
pub const MOST_PEAKS: usize = 8;

/// What to fit over a scan. Each is offset + amplitude × the shape that is given here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Model {
    /// A Rabi flop: cos(π (t - dead_time) / pi_time) exp(-decay_rate t).
    Rabi,
    /// A Ramsey fringe. Over time it is cos(2π detuning t + phase) exp(-decay_rate t), over
    /// frequency cos(2π (f - center) / period), and over a phase cos(x - phase).
    Ramsey,
    /// A Lorentzian line: 1 / (1 + (2 (x - center) / fwhm)²).
    Lorentzian,
    /// An exponential decay: exp(-(x - x₀) / lifetime), from the first point x₀.
    Exponential,
    /// The line of a square pulse, with its side lobes, which is 1 at its center.
    RabiLine,
    /// A Gaussian line: 2^-(2 (x - center) / fwhm)².
    Gaussian,
    /// A Ramsey fringe over time with a Gaussian decay: cos(2π detuning t + phase) exp(-(t / t2)²).
    RamseyGaussian,
    /// A Rabi flop of an ion whose motion is thermal, with `nbar` quanta on average.
    Thermal,
    /// A straight line, with `slope` in place of the amplitude.
    Line,
    /// A sine: sin(2π x / period + phase).
    Sine,
    /// The decay of randomised benchmarking on one qubit: (1 - 2 error_per_step)^x.
    Benchmarking,
}

impl Model {
    /// Each model, after the name that it has in a command and in JSON.
    pub const NAMED: &[(&str, Self)] = &[
        ("rabi", Self::Rabi),
        ("thermal", Self::Thermal),
        ("ramsey", Self::Ramsey),
        ("ramsey_gaussian", Self::RamseyGaussian),
        ("rabi_line", Self::RabiLine),
        ("lorentzian", Self::Lorentzian),
        ("gaussian", Self::Gaussian),
        ("exponential", Self::Exponential),
        ("benchmarking", Self::Benchmarking),
        ("line", Self::Line),
        ("sine", Self::Sine),
    ];

    /// The models that are tried over a scan in this SI unit, when none is named.
    pub(super) fn for_unit(unit: &str) -> &'static [Self] {
        match unit {
            "s" => &[Self::Rabi, Self::Ramsey, Self::Exponential],
            "Hz" => &[Self::Lorentzian, Self::RabiLine, Self::Gaussian, Self::Ramsey],
            "rad" => &[Self::Ramsey],
            _ => &[],
        }
    }

    pub(super) fn has_peaks(self) -> bool {
        matches!(self, Self::Lorentzian | Self::RabiLine | Self::Gaussian)
    }
}

impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Rabi => "Rabi flop",
            Self::Ramsey => "Ramsey fringe",
            Self::Lorentzian => "Lorentzian line",
            Self::Exponential => "exponential decay",
            Self::RabiLine => "Rabi line",
            Self::Gaussian => "Gaussian line",
            Self::RamseyGaussian => "Ramsey fringe with a Gaussian decay",
            Self::Thermal => "thermal Rabi flop",
            Self::Line => "straight line",
            Self::Sine => "sine",
            Self::Benchmarking => "benchmarking decay",
        })
    }
}

/// What the signal does on resonance, which tells the center of a Ramsey fringe from the fringes beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Extremum {
    /// The signal is lowest on resonance.
    Dip,
    /// The signal is highest on resonance.
    Peak,
}

/// How a named model is fitted. The default changes nothing about it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FitOptions {
    /// The number of lines, if there are several.
    pub peaks: Option<usize>,
    /// The parameters that are held, with their values.
    pub fixed: Vec<(String, Quantity)>,
    /// The parameters that are fitted, though the model holds them as a rule.
    pub freed: Vec<String>,
    /// The kind of fringe that is the center of a Ramsey fringe over frequency.
    pub center: Option<Extremum>,
}

impl FitOptions {
    /// Refuses what does not suit the model, over x and y in these SI units.
    pub fn check(&self, model: Option<Model>, units: [&str; 2]) -> Result<(), Diagnostic> {
        match model {
            Some(model) => super::Shape::new(model, self, units, &Default::default()).map(drop),
            None if *self == Self::default() => Ok(()),
            None => Err(Diagnostic::error("the options of a fit need a model")
                .help(pulser_model::Remedy::PickModel.to_string())),
        }
    }

    /// The names of a model's parameters that these options leave free.
    pub(in crate::stats) fn free_names(
        &self,
        model: Model,
        units: [&str; 2],
    ) -> Result<Vec<&'static str>, Diagnostic> {
        let shape = super::Shape::new(model, self, units, &Default::default())?;
        Ok(shape.parameters.iter().filter(|own| own.fixed.is_none()).map(|own| own.name).collect())
    }
}
