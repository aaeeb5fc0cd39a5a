//! The curves that can be fitted. Each is an offset, plus an amplitude times a shape for each of its peaks.

use super::model::MOST_PEAKS;
use super::parameters::{Definition, Extent, choose, define};
use super::{Extremum, FitOptions, Model};
use crate::stats::wrapped;
use pulser_model::Diagnostic;
use std::f64::consts::{LN_2, PI, TAU};

/// The share of a thermal state that may be left out of the sum over its levels.
const NEGLECTED: f64 = 1e-5;

/// A model, as it is over one kind of x. [`define`] lists the parameters of each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Flop,
    Thermal,
    TimeFringe,
    GaussianFringe,
    FrequencyFringe,
    PhaseFringe,
    Sine,
    Decay,
    Benchmarking,
    Line,
    Peaks(Model),
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub form: Form,
    pub peaks: usize,
    /// The x that a time or a phase counts from.
    pub origin: f64,
    pub extent: Extent,
    pub parameters: Vec<Definition>,
    pub center: Option<Extremum>,
}

/// The line of a pulse of this area, at a detuning in radians over the pulse's length. It is 1 on resonance.
fn rabi_line(area: f64, detuning: f64) -> f64 {
    let sinc = |angle: f64| angle.sin() / angle;
    (sinc(area.hypot(detuning) / 2.0) / sinc(area / 2.0)).powi(2)
}

/// The detuning at which [`rabi_line`] has fallen to a half.
fn half_width(area: f64) -> f64 {
    let (mut above, mut below) = (0.0, (TAU * TAU - area * area).sqrt());
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(above, below);
        *if rabi_line(area, middle) > 0.5 { &mut above } else { &mut below } = middle;
    }
    above
}

/// The weight of each level of a thermal state, and its Rabi frequency against that of the lowest level that couples.
/// Those follow the Laguerre polynomials of η², of order 0 on the carrier and 1 on a sideband.
fn thermal_levels(nbar: f64, eta: f64, sideband: f64) -> Vec<(f64, f64)> {
    let (ratio, order, x) = (nbar.max(0.0) / (nbar.max(0.0) + 1.0), sideband.abs(), eta * eta);
    let laguerre = (0..).scan((0.0, 1.0), |(before, own), n: u32| {
        let n = f64::from(n);
        let next = ((2.0 * n + 1.0 + order - x) * *own - (n + order) * *before) / (n + 1.0);
        *before = std::mem::replace(own, next);
        Some(*before / (order * n + 1.0).sqrt())
    });
    // The red sideband does nothing to the ground state.
    let rates = (sideband < 0.0).then_some(0.0).into_iter().chain(laguerre);
    let weights = std::iter::successors(Some(1.0), |left| Some(left * ratio));
    // The second level always counts, so that the curve has a slope at `nbar` = 0.
    let counted = weights.enumerate().take_while(|(level, left)| *level < 2 || *left > NEGLECTED);
    counted.map(|(_, left)| left * (1.0 - ratio)).zip(rates).collect()
}

impl Shape {
    /// Makes the shape of a model, for samples with x and y in these SI units.
    pub fn new(
        model: Model,
        options: &FitOptions,
        units: [&str; 2],
        extent: &Extent,
    ) -> Result<Self, Diagnostic> {
        let (low, span, peaks) = (extent.range[0], extent.span(), options.peaks.unwrap_or(1));
        // A late window says nothing of the phase and the amplitude at 0.
        let from_low_if = |is_late: bool| if is_late { low } else { 0.0 };
        let (form, origin) = match (model, units[0]) {
            (Model::Rabi, _) => (Form::Flop, 0.0),
            (Model::Thermal, _) => (Form::Thermal, 0.0),
            (Model::Ramsey, "Hz") => (Form::FrequencyFringe, extent.middle()),
            (Model::Ramsey, "rad") => (Form::PhaseFringe, 0.0),
            (Model::Ramsey, _) => (Form::TimeFringe, from_low_if(low > span)),
            (Model::RamseyGaussian, _) => (Form::GaussianFringe, 0.0),
            (Model::Sine, _) => (Form::Sine, from_low_if(low > span)),
            (Model::Exponential, _) => (Form::Decay, low),
            (Model::Benchmarking, _) => (Form::Benchmarking, 0.0),
            (Model::Line, _) => (Form::Line, from_low_if(low.abs() > 1e3 * span)),
            (Model::Lorentzian | Model::RabiLine | Model::Gaussian, _) => {
                (Form::Peaks(model), extent.middle())
            }
        };
        if !(1..=MOST_PEAKS).contains(&peaks) {
            return Err(Diagnostic::error(format!("a fit can have 1 to {MOST_PEAKS} peaks")));
        } else if peaks > 1 && !model.has_peaks() {
            return Err(Diagnostic::error(format!("the {model} has no peaks"))
                .help("use `lorentzian`, `gaussian` or `rabi_line`"));
        } else if options.center.is_some() && form != Form::FrequencyFringe {
            return Err(Diagnostic::error(
                "only a Ramsey fringe over frequency needs to be told whether its center is a dip or a peak",
            ));
        }
        let mut parameters = define((form, peaks), origin, units, extent);
        choose(&mut parameters, model, options)?;
        Ok(Self { form, peaks, origin, extent: *extent, parameters, center: options.center })
    }

    /// The same shape with fewer peaks, and with nothing held but what they all share.
    pub fn with_peaks(&self, peaks: usize) -> Self {
        let mut parameters = define((self.form, peaks), self.origin, [""; 2], &self.extent);
        let shared = 2 * self.peaks..self.first_amplitude();
        parameters[2 * peaks..][..shared.len()].clone_from_slice(&self.parameters[shared]);
        Self { peaks, parameters, ..self.clone() }
    }

    pub fn first_amplitude(&self) -> usize {
        self.parameters.len() - 1 - self.peaks
    }

    /// The indices of the parameters that are fitted.
    pub fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.parameters.len()).filter(|index| self.parameters[*index].fixed.is_none())
    }

    pub fn is_free(&self, index: usize) -> bool {
        self.parameters[index].fixed.is_none()
    }

    /// The curve for these values of the parameters.
    pub fn curve<'s>(&'s self, p: &'s [f64]) -> impl Fn(f64) -> f64 + 's {
        let (offset, amplitudes) = (p[p.len() - 1], &p[self.first_amplitude()..p.len() - 1]);
        let levels =
            if self.form == Form::Thermal { thermal_levels(p[0], p[2], p[3]) } else { vec![] };
        let pulse = (self.form == Form::Peaks(Model::RabiLine))
            .then(|| (p[2 * self.peaks], half_width(p[2 * self.peaks])));
        // Inlined into the sum over the peaks, the sines and powers of every form would be worked out ahead of it.
        let shape = std::convert::identity(
            #[inline(never)]
            move |peak: usize, x: f64| {
                let t = x - self.origin;
                match self.form {
                    Form::Flop => (PI * (t - p[2]).max(0.0) / p[0]).cos() * (-p[1] * t).exp(),
                    Form::Thermal => {
                        let (angle, left) = (PI * (t - p[5]).max(0.0) / p[1], (-p[4] * t).exp());
                        let level = |(weight, rate): &(f64, f64)| {
                            if *rate == 0.0 {
                                *weight
                            } else {
                                weight * (angle * rate).cos() * left
                            }
                        };
                        levels.iter().map(level).sum()
                    }
                    Form::TimeFringe => (TAU * p[0] * t + p[1]).cos() * (-p[2] * t).exp(),
                    Form::GaussianFringe => {
                        (TAU * p[0] * t + p[1]).cos() * (-(t / p[2]).powi(2)).exp()
                    }
                    Form::FrequencyFringe => (TAU * (x - p[0]) / p[1]).cos(),
                    Form::PhaseFringe => (x - p[0]).cos(),
                    Form::Sine => (TAU * t / p[0] + p[1]).sin(),
                    Form::Decay => (-t / p[0]).exp(),
                    Form::Benchmarking => (1.0 - 2.0 * p[0]).max(0.0).powf(t),
                    Form::Line => t,
                    Form::Peaks(model) => {
                        let half_widths = 2.0 * (x - p[2 * peak]) / p[2 * peak + 1];
                        match (pulse, model) {
                            (Some((area, half)), _) => rabi_line(area, half * half_widths),
                            (_, Model::Gaussian) => (-LN_2 * half_widths.powi(2)).exp(),
                            _ => 1.0 / (1.0 + half_widths.powi(2)),
                        }
                    }
                }
            },
        );
        move |x| (0..).zip(amplitudes).fold(offset, |sum, (peak, own)| sum + own * shape(peak, x))
    }

    /// The length in x of a whole oscillation, if the curve has a frequency to find.
    pub fn period(&self, p: &[f64]) -> Option<f64> {
        match self.form {
            Form::Flop => Some(2.0 * p[0]),
            Form::Thermal => Some(2.0 * p[1]),
            Form::TimeFringe | Form::GaussianFringe => Some(1.0 / p[0]),
            Form::FrequencyFringe => Some(p[1]),
            Form::Sine => Some(p[0]),
            _ => None,
        }
    }

    /// The step between the fringes that could be the center of a fringe over frequency.
    pub fn between_centers(&self, p: &[f64]) -> f64 {
        if self.center.is_none() && self.is_free(self.first_amplitude()) {
            p[1] / 2.0
        } else {
            p[1]
        }
    }

    /// Picks the values to report among those that give the same curve, such as a positive amplitude.
    pub fn normalise(&self, p: &mut [f64]) {
        let amplitude = self.first_amplitude();
        let phase = self.parameters.iter().position(|own| own.name == "phase");
        if let Some(phase) = phase.filter(|phase| self.is_free(*phase)) {
            if p[amplitude] < 0.0 && self.is_free(amplitude) {
                (p[amplitude], p[phase]) = (-p[amplitude], p[phase] + PI);
            }
            p[phase] = wrapped(p[phase]);
        } else if self.form == Form::FrequencyFringe && self.is_free(0) {
            let is_wrong_way =
                self.center.is_some_and(|own| (own == Extremum::Dip) != (p[amplitude] < 0.0));
            if is_wrong_way && self.is_free(amplitude) {
                (p[amplitude], p[0]) = (-p[amplitude], p[0] + p[1] / 2.0);
            }
            // The center is the candidate nearest the middle of the scan.
            let step = self.between_centers(p);
            let steps = ((p[0] - self.origin) / step).round();
            p[0] -= steps * step;
            p[amplitude] *= if step < p[1] && steps % 2.0 != 0.0 { -1.0 } else { 1.0 };
        }
    }

    /// Puts the peaks in the order of their centers.
    pub fn sort_peaks(&self, p: &mut [f64]) {
        let amplitudes = self.first_amplitude();
        let peak = |own: usize| [p[2 * own], p[2 * own + 1], p[amplitudes + own]];
        let mut peaks = Vec::from_iter((0..self.peaks).map(peak));
        peaks.sort_by(|a, b| a[0].total_cmp(&b[0]));
        for (own, peak) in peaks.into_iter().enumerate() {
            [p[2 * own], p[2 * own + 1], p[amplitudes + own]] = peak;
        }
    }
}
