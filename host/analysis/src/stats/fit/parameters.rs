//! The parameters of each curve: their names, units, sizes and bounds, and which are held.

use super::model::MOST_PEAKS;
use super::shape::Form;
use super::{FitOptions, Model};
use pulser_model::Diagnostic;
use std::f64::consts::PI;

/// The Lamb-Dicke parameter that a thermal fit has to assume if none is given.
const USUAL_ETA: f64 = 0.1;
const MOST_QUANTA: f64 = 100.0;

macro_rules! numbered {
    ($name:literal) => {
        numbered!($name, 1 2 3 4 5 6 7 8)
    };
    ($name:literal, $($number:literal)*) => {
        [$name, $(concat!($name, "_", $number)),*]
    };
}

/// The names of a line's parameters: first that of a single line, then that of each among several.
const PEAK_NAMES: [[&str; MOST_PEAKS + 1]; 3] =
    [numbered!("center"), numbered!("fwhm"), numbered!("amplitude")];

/// Where some samples lie.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The lowest and the highest x.
    pub range: [f64; 2],
    /// The median step between two values of x.
    pub gap: f64,
    /// The largest size of y.
    pub height: f64,
    /// Whether y is a share of some gates.
    pub is_fraction: bool,
}

impl Default for Extent {
    fn default() -> Self {
        Self { range: [0.0, 1.0], gap: 0.1, height: 1.0, is_fraction: true }
    }
}

impl Extent {
    pub fn span(&self) -> f64 {
        self.range[1] - self.range[0]
    }

    pub fn middle(&self) -> f64 {
        self.range[0].midpoint(self.range[1])
    }

    /// The furthest that x gets from `origin`.
    pub fn reach(&self, origin: f64) -> f64 {
        (self.range[0] - origin).abs().max((self.range[1] - origin).abs())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// What the model is fitted for. The fit is trusted only if the error of this holds out to three times its size.
    Main,
    /// The same for a time, a period or a width, which is not known unless it is clear of 0.
    Size,
    Other,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: &'static str,
    pub unit: String,
    pub role: Role,
    /// The minimiser works on (value - origin) / scale, which is of about size 1.
    pub origin: f64,
    pub scale: f64,
    pub bounds: [f64; 2],
    pub fixed: Option<f64>,
    /// Whether the user has fixed or freed it.
    pub is_chosen: bool,
}

impl Definition {
    fn new(name: &'static str, unit: &str, scale: f64) -> Self {
        Self {
            name,
            unit: unit.to_owned(),
            role: Role::Other,
            origin: 0.0,
            scale,
            bounds: [f64::NEG_INFINITY, f64::INFINITY],
            fixed: None,
            is_chosen: false,
        }
    }

    fn main(self) -> Self {
        Self { role: Role::Main, ..self }
    }

    fn within(self, low: f64, high: f64) -> Self {
        Self { bounds: [low, high], ..self }
    }

    fn usually(self, value: f64) -> Self {
        Self { fixed: Some(value), ..self }
    }

    /// Takes the value that the user holds it at.
    fn fix(&mut self, value: &pulser_model::Quantity) -> Result<(), Diagnostic> {
        let (name, unit, number) = (self.name, value.si_unit(), value.si());
        let is_rate = [&*unit, &*self.unit].iter().all(|own| ["Hz", "1/s"].contains(own));
        if unit != self.unit
            && !is_rate
            && !(unit.is_empty() && (number == 0.0 || self.unit == "rad"))
        {
            return Err(Diagnostic::error(match &*self.unit {
                "" => format!("`{name}` is a plain number here, and cannot be {value}"),
                unit => format!("`{name}` is in {unit}, and cannot be {value}"),
            }));
        }
        let is_possible = match (self.role, name) {
            (Role::Size, _) | (_, "t2") => number > 0.0,
            (_, "sideband") => [-1.0, 0.0, 1.0].contains(&number),
            _ => (self.bounds[0]..=self.bounds[1]).contains(&number),
        };
        if !is_possible {
            return Err(Diagnostic::error(format!("`{name}` cannot be {value}")));
        }
        (self.fixed, self.is_chosen) = (Some(number), true);
        Ok(())
    }
}

fn quotient(top: &str, bottom: &str) -> String {
    match (top, bottom) {
        _ if top == bottom => String::new(),
        (_, "") => top.to_owned(),
        ("", "Hz") => "s".to_owned(),
        ("", _) => format!("1/{bottom}"),
        _ => format!("{top}/{bottom}"),
    }
}

/// The parameters of a curve: those of its shape, then an amplitude for each peak, and last the offset.
pub fn define(
    (form, peaks): (Form, usize),
    origin: f64,
    [x, y]: [&str; 2],
    extent: &Extent,
) -> Vec<Definition> {
    let (span, reach, gap) = (extent.span(), extent.reach(origin), extent.gap);
    let new = Definition::new;
    let size = |name, unit: &str, scale: f64, least: f64| Definition {
        role: Role::Size,
        ..new(name, unit, scale).within(least, 1e3 * scale)
    };
    let length = |name| size(name, x, span, 1e-3 * gap);
    let center = |name| Definition { origin: extent.middle(), ..new(name, x, span).main() };
    let (phase, decay) =
        (new("phase", "rad", 1.0), new("decay_rate", &quotient("", x), 1.0 / reach));
    let detuning = || {
        let unit = if x == "s" { "Hz".to_owned() } else { quotient("", x) };
        size("detuning", &unit, 1.0 / gap, 1e-3 / reach)
    };
    let dead_time = new("dead_time", x, span).usually(0.0);
    let peak_names = |kind: usize| &PEAK_NAMES[kind][if peaks == 1 { 0..1 } else { 1..peaks + 1 }];
    let mut all = match form {
        Form::Flop => vec![length("pi_time"), decay, dead_time],
        Form::Thermal => vec![
            new("nbar", "", 1.0).main().within(0.0, MOST_QUANTA),
            length("pi_time"),
            new("eta", "", 0.1).within(1e-3, 1.0).usually(USUAL_ETA),
            new("sideband", "", 1.0).usually(0.0),
            decay.usually(0.0),
            dead_time,
        ],
        Form::TimeFringe => vec![detuning(), phase, decay],
        Form::GaussianFringe => vec![detuning(), phase, size("t2", x, reach, 1e-3 * gap)],
        Form::FrequencyFringe => vec![center("center"), length("period")],
        Form::PhaseFringe => vec![phase.main()],
        Form::Sine => vec![length("period"), phase],
        Form::Decay => vec![length("lifetime")],
        Form::Benchmarking => vec![new("error_per_step", "", 1.0 / reach).main().within(0.0, 0.5)],
        Form::Line => vec![],
        Form::Peaks(model) => {
            let lines = peak_names(0).iter().zip(peak_names(1));
            let area = new("area", "rad", 1.0).within(0.01 * PI, 1.9 * PI).usually(PI);
            let lines = lines.flat_map(|(place, width)| [center(place), length(width)]);
            lines.chain((model == Model::RabiLine).then_some(area)).collect()
        }
    };
    match form {
        Form::Line => all.push(new("slope", &quotient(y, x), extent.height / span).main()),
        _ => all.extend(peak_names(2).iter().map(|name| new(name, y, extent.height))),
    }
    let offset = new("offset", y, extent.height);
    // A qubit that has forgotten its state is bright half of the time.
    all.push(if form == Form::Benchmarking && extent.is_fraction {
        offset.usually(0.5)
    } else {
        offset
    });
    all
}

/// Holds and frees what the user asks for.
pub fn choose(
    all: &mut [Definition],
    model: Model,
    options: &FitOptions,
) -> Result<(), Diagnostic> {
    let names = Vec::from_iter(all.iter().map(|own| own.name));
    let fixed = options.fixed.iter().map(|(name, value)| (name, Some(value)));
    for (name, value) in fixed.chain(options.freed.iter().map(|name| (name, None))) {
        let Some(own) = all.iter_mut().find(|own| own.name == name) else {
            let error = Diagnostic::error(format!("the {model} has no parameter `{name}`"));
            return Err(error.suggest(name, names));
        };
        match value {
            _ if own.is_chosen => {
                return Err(Diagnostic::error(format!("`{name}` is fixed or freed twice")));
            }
            Some(value) => own.fix(value)?,
            None if own.name == "sideband" => {
                return Err(Diagnostic::error("`sideband` cannot be fitted")
                    .help("fix it at 1 for the blue one, or at -1 for the red"));
            }
            None => (own.fixed, own.is_chosen) = (None, true),
        }
    }
    match all.iter().any(|own| own.fixed.is_none()) {
        true => Ok(()),
        false => Err(Diagnostic::error("every parameter is fixed, so there is nothing to fit")),
    }
}
