//! Places in time that count from the cursor, which is what `now` gives.
//!
//! A wait, a branch and a loop's pass each start a time of their own. A moment knows which it belongs to, so one that
//! is kept across a wait is refused, and never played at the wrong time.

use super::builder::{Builder, Done};
use super::scopes::Scope;
use crate::{Diagnostic, Time};
use std::ops::{Add, Sub};

/// Tells apart the parts of a shot that each have their own time 0. The default is the part that begins the shot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Epoch(u32);

/// A place in a shot, from [`Builder::now`]. Adding or subtracting a [`Time`] gives another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    #[doc(hidden)]
    pub time: Time,
    #[doc(hidden)]
    pub epoch: Epoch,
}

impl Moment {
    /// The time since the start of the shot, or else since the latest wait or branch, or the start of the loop's pass.
    pub fn time(self) -> Time {
        self.time
    }
}

impl Add<Time> for Moment {
    type Output = Self;

    fn add(self, later: Time) -> Self {
        Self { time: self.time + later, ..self }
    }
}

impl Sub<Time> for Moment {
    type Output = Self;

    fn sub(self, earlier: Time) -> Self {
        Self { time: self.time - earlier, ..self }
    }
}

impl Builder<'_> {
    /// The place of the cursor.
    pub fn now(&self) -> Moment {
        let (frame, body) =
            (&self.frames[self.frames.len() - 1], &self.bodies[self.bodies.len() - 1]);
        Moment { time: frame.cursor, epoch: body.epoch }
    }

    /// Starts `body` at a moment, which may lie as far back as the latest wait or branch, or the start of the loop's
    /// body. The cursor stays where it is.
    ///
    /// ```
    /// # use pulser_model::{Builder, Time, Unit};
    /// # let unit = Unit::default();
    /// # let mut shot = Builder::new(&unit);
    /// shot.repeat(10, |shot| {
    ///     shot.delay(Time::ms(5))?;
    ///     shot.at_moment(shot.now() - Time::ms(3), |shot| shot.pulse("ttl0", Time::us(10)))
    /// })?;
    /// # Ok::<(), pulser_model::Diagnostic>(())
    /// ```
    #[track_caller]
    pub fn at_moment(&mut self, moment: Moment, body: impl FnOnce(&mut Self) -> Done) -> Done {
        self.scoped(Scope::AtMoment(moment), body)
    }

    pub(super) fn new_epoch(&mut self) -> Epoch {
        self.epochs += 1;
        Epoch(self.epochs)
    }

    /// Refuses a time that counts from another place than the cursor does.
    #[doc(hidden)]
    pub fn check_epoch(&self, epoch: Epoch) -> Done {
        if epoch == self.now().epoch {
            return Ok(());
        }
        Err(Diagnostic::error("this time comes from a `now` that no longer holds here")
            .note("a wait, a branch or the edge of a `repeat` lies between, and time counts anew from each")
            .help("take `now` again after that, or use the difference of two"))
    }

    /// The time at which an `at` starts, unless its moment cannot be reached from the cursor.
    pub(super) fn time_of(&mut self, Moment { time, epoch }: Moment) -> Result<Time, Diagnostic> {
        self.check_epoch(epoch)?;
        let body = self.body();
        if time > Time::MAX {
            return Err(super::too_long());
        } else if time >= Time::ZERO {
            return Ok(time);
        }
        let limit = match body.steps.is_empty() {
            _ if epoch == Epoch::default() => "the start of the shot",
            true => "the start of its loop or arm",
            false => "the wait or branch that it follows",
        };
        let early = Time::ZERO - time;
        Err(Diagnostic::error(format!("this `at` would begin {early} before {limit}"))
            .help(format!("put a delay of at least {early} between the two")))
    }
}
