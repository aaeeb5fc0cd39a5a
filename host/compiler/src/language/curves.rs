//! Runs the statements that can follow a function of time: `sweep`, and `ramp` on the bus.

use super::arguments::BoundArguments;
use super::evaluate::Evaluated;
use super::interpreter::{Done, Interpreter};
use super::syntax::{Expression, Term};
use super::values::Value;
use pulser_model::quantity::Dimension;
use pulser_model::source::Origin;
use pulser_model::timeline::Sweep;
use pulser_model::unit::Kind;
use pulser_model::{Diagnostic, Quantity, SweepOptions, Time};
use std::rc::Rc;

/// An argument that is a value, or else the name of a function of the time since the start.
enum Curve<'e, T> {
    Steady(T),
    Function(Rc<str>, &'e Expression),
}

impl Interpreter<'_> {
    fn curve<'e, T>(&mut self, given: &'e Expression) -> Evaluated<Curve<'e, T>>
    where
        T: for<'q> TryFrom<&'q Quantity, Error = Diagnostic>,
    {
        if let Term::Call(name, arguments) = &given.term
            && self.is_function(&name.text)
            && arguments.iter().any(|own| own.value.word().is_some_and(|word| !self.is_known(word)))
        {
            let error = Diagnostic::error("a curve is given by the name of its function alone")
                .help(format!(
                    "write `{}`, with no parentheses; it is called with each time",
                    name.text
                ));
            return Err(self.point_at(given.span, error));
        }
        match self.value(given)? {
            Value::Name(name, _) if self.is_function(&name) => Ok(Curve::Function(name, given)),
            value => self.as_typed(value, given).map(Curve::Steady),
        }
    }

    fn value_at<T>(&mut self, curve: &Curve<T>, time: Time) -> Evaluated<T>
    where
        T: Copy + for<'q> TryFrom<&'q Quantity, Error = Diagnostic>,
    {
        match curve {
            Curve::Steady(value) => Ok(*value),
            Curve::Function(name, given) => {
                let value = self.apply_named(name, time.into(), given.span)?;
                self.as_typed(value, given)
            }
        }
    }

    fn decibels(&mut self, given: &Expression) -> Evaluated<f64> {
        let ratio = self.quantity(given)?;
        if ratio.dimension() == Dimension::RATIO {
            return Ok(ratio.si());
        }
        let error =
            Diagnostic::error(format!("expected a ratio, but {ratio} is {}", ratio.dimension()));
        Err(self.point_at(given.span, error.help("write it like `0.1 dB`")))
    }

    pub(super) fn sweep(&mut self, origin: Origin, bound: &BoundArguments) -> Done {
        let argument = |index: usize| &bound.needed[index].value;
        let ((_, board), time) =
            (self.channel(Some(Kind::Dds), argument(0))?, self.typed(argument(1))?);
        let (frequency, amplitude) = (self.curve(argument(2))?, self.curve(argument(3))?);
        let mut options = SweepOptions::default();
        options.frequency_tolerance = self.option(bound.options[0])?;
        options.amplitude_tolerance =
            bound.options[1].map(|given| self.decibels(given)).transpose()?;
        options.phase = self.option(bound.options[2])?.unwrap_or_default();
        if time == Time::ZERO {
            return Ok(());
        }
        let channel = self.builder.to_sweep(board)?;
        let curve = |time| Ok((self.value_at(&frequency, time)?, self.value_at(&amplitude, time)?));
        let sweep = Sweep::fit(channel, time, curve, options)?;
        self.builder.add_sweep(origin, board, sweep)
    }

    pub(super) fn bus_ramp(&mut self, origin: Origin, bound: &BoundArguments) -> Done {
        let argument = |index: usize| &bound.needed[index].value;
        let (device, time) = (self.name_of("a device", argument(0))?, self.typed(argument(1))?);
        let step = self.option(bound.options[0])?;
        let ramp = self.builder.bus_ramp(&device, time, step)?;
        let Some(given) = bound.options[1] else {
            let writes = ramp.straight([self.typed(argument(2))?, self.typed(argument(3))?])?;
            return self.builder.add_ramp(origin, ramp, writes);
        };
        let curve = self.curve(given)?;
        let writes = ramp.curved(|time| self.value_at(&curve, time))?;
        if let Some(warning) = ramp.slow_curve().filter(|_| step.is_none()) {
            self.builder.warn("slow", origin, || warning);
        }
        self.builder.add_ramp(origin, ramp, writes)
    }
}
