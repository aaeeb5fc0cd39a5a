//! Quantities of a known kind, as the timeline holds them. Each parses from text like `10 us`.

use super::{Dimension, Quantity};
use crate::Diagnostic;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use std::fmt;
use std::str::FromStr;

const PICO: i64 = 1_000_000_000_000;

/// Works out `value * scale`, to the nearest whole number.
fn scaled(value: &BigRational, scale: i64) -> BigInt {
    // Most are small, and whole once scaled.
    if let Some((top, bottom)) = value.numer().to_i64().zip(value.denom().to_i64())
        && scale % bottom == 0
    {
        return (i128::from(top) * i128::from(scale / bottom)).into();
    }
    BigRational::new_raw(value.numer() * scale, value.denom().clone()).round().to_integer()
}

fn exact(count: i128, per_unit: i64, dimension: Dimension) -> Quantity {
    Quantity::new(BigRational::new(count.into(), per_unit.into()), dimension)
}

/// Makes a quantity of an `f64`, rounded to six digits for a message.
fn roughly(value: f64, dimension: Dimension) -> Quantity {
    let digits =
        super::decimal(&format!("{:.5e}", value.abs())).ok().flatten().map(|(_, digits)| digits);
    let size = Quantity::new(digits.unwrap_or_default(), dimension);
    if value < 0.0 { size.negated() } else { size }
}

/// A time or a length of time, in whole picoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(#[doc(hidden)] pub i64);

impl Time {
    /// A time of zero.
    pub const ZERO: Self = Self(0);
    /// The longest shot: 1,000 hours.
    pub const MAX: Self = Self(1000 * 3600 * PICO);
    /// One cycle of the main board.
    #[doc(hidden)]
    pub const CYCLE: Self = Self(pulser_protocol::timing::MAIN_CYCLE_PS as i64);

    /// Makes a time of `count` picoseconds.
    pub const fn ps(count: i64) -> Self {
        Self(count)
    }

    /// Makes a time of `count` nanoseconds.
    pub const fn ns(count: i64) -> Self {
        Self(count.saturating_mul(1_000))
    }

    /// Makes a time of `count` microseconds.
    pub const fn us(count: i64) -> Self {
        Self(count.saturating_mul(1_000_000))
    }

    /// Makes a time of `count` milliseconds.
    pub const fn ms(count: i64) -> Self {
        Self(count.saturating_mul(1_000_000_000))
    }

    /// Makes a time of the nearest picosecond to a number of seconds, as for a length that was computed.
    pub fn from_seconds(seconds: f64) -> Self {
        // A length that is no number is made one that every statement refuses.
        Self(if seconds.is_nan() { i64::MAX } else { (seconds * 1e12).round() as i64 })
    }

    /// Returns the time in picoseconds.
    pub const fn as_ps(self) -> i64 {
        self.0
    }

    /// Returns the time in nanoseconds.
    pub fn as_ns(self) -> f64 {
        self.0 as f64 / 1e3
    }

    /// Returns the time in seconds.
    pub fn as_seconds(self) -> f64 {
        self.0 as f64 / 1e12
    }

    /// Rounds the time to the nearest multiple of `grid`. A tie goes to the even multiple.
    #[inline]
    #[doc(hidden)]
    pub fn on_grid(self, grid: Self) -> Self {
        // Most times are on the grid, and a product of floats shows that many times faster than dividing integers.
        if ((self.0 as f64 * (1.0 / grid.0 as f64) + 0.5) as i64).wrapping_mul(grid.0) == self.0 {
            return self;
        }
        let (ticks, rest) = (self.0.div_euclid(grid.0), self.0.rem_euclid(grid.0));
        let up = 2 * rest > grid.0 || (2 * rest == grid.0 && ticks % 2 != 0);
        Self((ticks + i64::from(up)) * grid.0)
    }

    /// Rounds a time that is not negative up to a multiple of `grid`.
    #[doc(hidden)]
    pub fn up_to_grid(self, grid: Self) -> Self {
        Self((self.0 + grid.0 - 1) / grid.0 * grid.0)
    }
}

impl std::ops::Add for Time {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl std::ops::Sub for Time {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl From<Time> for Quantity {
    fn from(time: Time) -> Self {
        Self::new(super::fraction(time.0.into(), PICO.into()), Dimension::TIME)
    }
}

impl TryFrom<&Quantity> for Time {
    type Error = Diagnostic;
    fn try_from(quantity: &Quantity) -> Result<Self, Diagnostic> {
        let seconds = quantity.expect(Dimension::TIME)?;
        let ps =
            scaled(seconds, PICO).to_i64().filter(|ps| ps.unsigned_abs() <= Self::MAX.0 as u64);
        ps.map(Self).ok_or_else(|| {
            Diagnostic::error(format!("{quantity} is more than a shot's limit of 1,000 hours"))
        })
    }
}

/// A frequency, in whole picohertz.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Frequency(#[doc(hidden)] pub i128);

impl Frequency {
    /// Makes a frequency of `count` hertz. Parse text for finer values.
    pub const fn hz(count: i64) -> Self {
        Self(count as i128 * PICO as i128)
    }

    /// Makes a frequency from a number of hertz that was computed.
    pub fn from_hz(hertz: f64) -> Self {
        // A frequency that is no number is made one that every channel refuses.
        Self(if hertz.is_nan() { -1 } else { (hertz * 1e12).round() as i128 })
    }

    /// Returns the frequency in hertz.
    pub fn as_hz(self) -> f64 {
        self.0 as f64 / 1e12
    }

    /// Returns the frequency as the nearest `f64` in megahertz, which is how the original's scripts hold one.
    pub fn as_megahertz(self) -> f64 {
        format!("{}e-18", self.0).parse().unwrap_or(f64::NAN)
    }

    /// Makes a frequency from the shortest decimal that gives this `f64` of megahertz.
    #[doc(hidden)]
    pub fn from_megahertz(megahertz: f64) -> Result<Self, Diagnostic> {
        format!("{megahertz:e} MHz").parse()
    }
}

impl TryFrom<&Quantity> for Frequency {
    type Error = Diagnostic;
    fn try_from(quantity: &Quantity) -> Result<Self, Diagnostic> {
        let picohertz = scaled(quantity.expect(Dimension::FREQUENCY)?, PICO).to_i128();
        picohertz
            .map(Self)
            .ok_or_else(|| Diagnostic::error(format!("{quantity} is too large a frequency")))
    }
}

/// A phase offset in 2^-32 turns. It wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Phase(#[doc(hidden)] pub u32);

impl Phase {
    /// Returns the phase in degrees, from 0 to 360.
    pub fn as_degrees(self) -> f64 {
        f64::from(self.0) * 360.0 / 2_f64.powi(32)
    }

    /// Makes a phase from an angle in degrees, of any size and sign.
    pub fn degrees(degrees: f64) -> Self {
        Self(((degrees / 360.0).rem_euclid(1.0) * 2_f64.powi(32)).round() as u64 as u32)
    }
}

impl TryFrom<&Quantity> for Phase {
    type Error = Diagnostic;
    fn try_from(quantity: &Quantity) -> Result<Self, Diagnostic> {
        let turns = quantity.expect(Dimension::ANGLE)?;
        Ok(Self(scaled(&(turns - turns.floor()), 1 << 32).to_u64().unwrap_or(0) as u32))
    }
}

macro_rules! measured {
    ($(#[$doc:meta])* $name:ident, $dimension:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        impl TryFrom<&Quantity> for $name {
            type Error = Diagnostic;
            fn try_from(quantity: &Quantity) -> Result<Self, Diagnostic> {
                quantity.expect($dimension).map(|_| Self(quantity.si()))
            }
        }
    };
}

measured!(
    /// An RF power in dBm.
    Power,
    Dimension::POWER
);
measured!(
    /// A voltage in volts.
    Voltage,
    Dimension::VOLTAGE
);
measured!(
    /// How fast a frequency ramps, in hertz a second.
    FrequencyRate,
    Dimension::FREQUENCY_RATE
);
measured!(
    /// How fast an amplitude ramps, in dB a second.
    AmplitudeRate,
    Dimension::AMPLITUDE_RATE
);
measured!(
    /// How fast a voltage moves, in volts a second.
    SlewRate,
    Dimension::SLEW_RATE
);

macro_rules! as_text {
    ($($name:ident: |$value:ident| $shown:expr;)*) => {$(
        impl FromStr for $name {
            type Err = Diagnostic;
            fn from_str(text: &str) -> Result<Self, Diagnostic> {
                Self::try_from(&text.parse()?)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let $value = self.0;
                $shown.fmt(f)
            }
        }
    )*};
}

as_text! {
    Time: |ps| exact(ps.into(), PICO, Dimension::TIME);
    Frequency: |picohertz| exact(picohertz, PICO, Dimension::FREQUENCY);
    Phase: |turns| roughly(f64::from(turns) / 2_f64.powi(32), Dimension::ANGLE);
    Power: |dbm| format!("{dbm} dBm");
    Voltage: |volts| format!("{volts} V");
    FrequencyRate: |rate| roughly(rate, Dimension::FREQUENCY_RATE);
    AmplitudeRate: |rate| roughly(rate, Dimension::AMPLITUDE_RATE);
    SlewRate: |rate| roughly(rate, Dimension::SLEW_RATE);
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn ties_round_to_the_even_tick() {
        let rounded =
            [20_000, 60_000, 100_000, 100_001, 19_999].map(|ps| Time(ps).on_grid(Time::ns(40)).0);
        assert_eq!(rounded, [0, 80_000, 80_000, 120_000, 0]);
    }

    #[test]
    fn a_frequency_keeps_its_last_digit() {
        assert_eq!("15.22535454300001 MHz".parse(), Ok(Frequency(15_225_354_543_000_010_000)));
    }

    #[test]
    fn phase_wraps() {
        for text in ["-90 deg", "630 deg", "0.75 turns", "4.71238898038 rad"] {
            assert_eq!(text.parse(), Ok(Phase(0xC000_0000)), "{text}");
        }
        assert_eq!(Phase::degrees(-90.0), Phase(0xC000_0000));
        assert_eq!("-1e-20 deg".parse(), Ok(Phase(0)));
    }

    proptest! {
        #[test]
        fn times_and_frequencies_survive_printing(ps in -Time::MAX.0..Time::MAX.0, picohertz in 0..1_i128 << 69) {
            prop_assert_eq!(Time(ps).to_string().parse(), Ok(Time(ps)));
            prop_assert_eq!(Frequency(picohertz).to_string().parse(), Ok(Frequency(picohertz)));
        }
    }
}
