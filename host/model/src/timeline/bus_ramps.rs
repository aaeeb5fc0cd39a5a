//! Ramps on the strobed bus: straight ones, and those that follow a curve.

use super::builder::{Builder, Done};
use super::{Action, Scope};
use crate::source::Origin;
use crate::unit::BusDevice;
use crate::{Diagnostic, Time, Voltage, cancel};

/// The most steps of a ramp that follows a curve, which is worked out at each.
const MOST_STEPS: i64 = 1_000_000;
/// A curve of this many steps is worked out within a fraction of a second.
const QUICK_STEPS: i64 = 20_000;

/// The times at which a ramp may write. Only a step that changes the code is written, so a slow ramp leaves the bus free.
#[derive(Clone, Copy)]
pub struct BusRamp<'a> {
    device: (u8, &'a BusDevice),
    time: Time,
    step: Time,
    period: Time,
    /// The number of steps after the first write.
    steps: i64,
}

/// The number of a step, and the code that it writes.
type Write = (i64, i64);

impl BusRamp<'_> {
    fn quick_step(&self) -> Time {
        Time(
            (self.time.0 + QUICK_STEPS * self.period.0 - 1) / QUICK_STEPS / self.period.0
                * self.period.0,
        )
    }

    /// A warning, if a curve has so many steps that each point of a scan would take seconds to compile.
    pub fn slow_curve(&self) -> Option<Diagnostic> {
        (self.steps > 10 * QUICK_STEPS).then(|| {
            Diagnostic::warning(format!(
                "this curve is worked out {} times, which is slow",
                self.steps + 1
            ))
            .help(format!("give it a `step`, such as {}", self.quick_step()))
        })
    }

    /// The writes of a straight ramp.
    pub fn straight(
        &self,
        [from, to]: [Voltage; 2],
    ) -> Result<impl Iterator<Item = Write> + use<>, Diagnostic> {
        let (first, last) = (self.device.1.code(from)?, self.device.1.code(to)?);
        let (steps, codes) = (i128::from(self.steps), i128::from(last - first));
        let nth_write = move |n: i128| match codes.abs() >= steps {
            true => (n, codes.signum() * ((2 * codes.abs() * n + steps) / (2 * steps))),
            false if n == 0 => (0, 0),
            false => (
                ((2 * n - 1) * steps + 2 * codes.abs() - 1) / (2 * codes.abs()),
                codes.signum() * n,
            ),
        };
        Ok((0..=codes.abs().min(steps))
            .map(nth_write)
            .map(move |(step, moved)| (step as i64, first + moved as i64)))
    }

    /// The writes that follow a curve. The last has the curve's value at the ramp's end.
    pub fn curved(
        &self,
        mut curve: impl FnMut(Time) -> Result<Voltage, Diagnostic>,
    ) -> Result<Vec<Write>, Diagnostic> {
        if self.steps > MOST_STEPS {
            let least = Time((self.time.0 / MOST_STEPS / self.period.0 + 1) * self.period.0);
            return Err(Diagnostic::error(format!(
                "a curve may have at most {MOST_STEPS} steps, and this has {}",
                self.steps
            ))
            .help(format!(
                "give it a `step` of at least {least}; with {} it compiles quickly",
                self.quick_step()
            )));
        }
        let mut writes: Vec<Write> = vec![];
        for step in 0..=self.steps {
            cancel::check_now_and_then()?;
            let time = if step == self.steps { self.time } else { Time(step * self.step.0) };
            let code = curve(time).and_then(|voltage| self.device.1.code(voltage));
            let code = code.map_err(|error| error.note(format!("{time} into the ramp")))?;
            writes.extend(writes.last().is_none_or(|last| last.1 != code).then_some((step, code)));
        }
        Ok(writes)
    }
}

impl<'a> Builder<'a> {
    /// Moves an analog device from one voltage to another, with a write in each `step`, or else in
    /// each period of the bus. The last write ends within `time`.
    #[track_caller]
    pub fn ramp(
        &mut self,
        device: &str,
        time: Time,
        ends: [Voltage; 2],
        step: Option<Time>,
    ) -> Done {
        self.with_caller_origin(|builder, origin| {
            let ramp = builder.bus_ramp(device, time, step)?;
            builder.add_ramp(origin, ramp, ramp.straight(ends)?)
        })
    }

    /// Moves an analog device as [`ramp`](Self::ramp) does, but along a curve of the time since the start.
    #[track_caller]
    pub fn ramp_along(
        &mut self,
        device: &str,
        time: Time,
        mut curve: impl FnMut(Time) -> Voltage,
        step: Option<Time>,
    ) -> Done {
        self.with_caller_origin(|builder, origin| {
            let ramp = builder.bus_ramp(device, time, step)?;
            builder.add_ramp(origin, ramp, ramp.curved(|time| Ok(curve(time)))?)
        })
    }

    #[doc(hidden)]
    pub fn bus_ramp(
        &mut self,
        name: &str,
        time: Time,
        step: Option<Time>,
    ) -> Result<BusRamp<'a>, Diagnostic> {
        let (bus, number) = self.device(name)?;
        let (period, step) = (bus.period, step.unwrap_or(bus.period));
        if step < period {
            return Err(Diagnostic::error(format!(
                "a step of {step} is shorter than the bus's period of {period}"
            )));
        } else if time < step + period {
            return Err(Diagnostic::error(format!("a ramp of {time} has no room for two writes"))
                .help(format!("make it at least {} long, or use `write`", step + period)));
        }
        Ok(BusRamp {
            device: (number, &bus.devices[usize::from(number)]),
            time,
            step,
            period,
            steps: (time - period).0 / step.0,
        })
    }

    #[doc(hidden)]
    pub fn add_ramp(
        &mut self,
        origin: Origin,
        ramp: BusRamp,
        writes: impl IntoIterator<Item = Write>,
    ) -> Done {
        self.open(Scope::Sequential)?;
        let (start, first, (device, analog)) =
            (self.frame().cursor, self.body().events.len(), ramp.device);
        let filled = writes.into_iter().try_for_each(|(step, code)| {
            let gap = start + Time(step * ramp.step.0) - self.frame().cursor;
            self.advance(gap)?;
            self.span(origin, ramp.period, Action::Write { device, word: analog.word(code) })
        });
        let (rest, body) = (start + ramp.time - self.frame().cursor, self.body());
        body.ramps.push((first..body.events.len(), start + ramp.time));
        let filled = filled.and_then(|()| self.advance(rest));
        filled.and(self.close(origin))
    }
}
