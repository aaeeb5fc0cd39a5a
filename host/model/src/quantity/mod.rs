//! Numbers with units. Arithmetic is on exact fractions, and a value is rounded only once, when it
//! becomes a [`Time`], a [`Frequency`] or the like.

mod dimension;
mod fraction;
mod functions;
mod list;
mod literal;
mod typed;

pub use dimension::Dimension;
pub use fraction::{apply, fraction};
pub use functions::random;
pub use list::{MOST_ITEMS, Si, check_list_size};
pub(crate) use literal::one_of_unit;
pub use literal::{decimal, literal};
pub use typed::{AmplitudeRate, Frequency, FrequencyRate, Phase, Power, SlewRate, Time, Voltage};

use crate::Diagnostic;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

/// The most bits in a numerator or a denominator. It keeps repeated squaring from filling memory.
const MOST_BITS: u64 = 4096;
/// A fraction that has grown past that is rounded to about this many digits.
const KEPT_DIGITS: i64 = 40;

/// An exact value with a dimension, such as `12.5 kHz`, or a [list](Self::list) of them. It is held in
/// seconds, hertz, dB, dBm, turns and volts.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    value: BigRational,
    dimension: Dimension,
    items: Option<Arc<[Self]>>,
}

/// Rounds a fraction whose terms have grown too long, as those of a long sum of quotients do.
fn bounded(value: BigRational) -> Result<BigRational, Diagnostic> {
    let bits = [value.numer().bits(), value.denom().bits()];
    if bits[0].max(bits[1]) <= MOST_BITS {
        return Ok(value);
    }
    let digits = (bits[0] as i64 - bits[1] as i64) * 30_103 / 100_000;
    if digits.abs() > 1_000 {
        return Err(Diagnostic::error("the result has more than 1,200 digits"));
    }
    let scale = BigRational::from_integer(10.into()).pow((KEPT_DIGITS - digits) as i32);
    Ok((value * &scale).round() / scale)
}

impl Quantity {
    #[doc(hidden)]
    pub fn new(value: BigRational, dimension: Dimension) -> Self {
        Self { value, dimension, items: None }
    }

    #[doc(hidden)]
    pub fn integer(number: i64) -> Self {
        Self::new(BigRational::from_integer(number.into()), Dimension::NUMBER)
    }

    #[doc(hidden)]
    pub fn dimension(&self) -> Dimension {
        self.dimension
    }

    /// The quantity as the nearest `f64` in SI units. An angle is in radians; powers stay in dBm and dB.
    /// A list gives NaN.
    pub fn si(&self) -> f64 {
        self.value.to_f64().filter(|_| self.items.is_none()).unwrap_or(f64::NAN)
            * std::f64::consts::TAU.powi(self.dimension.turns.into())
    }

    /// The unit of [`si`](Self::si), such as `s` or `Hz`. A plain number has none.
    pub fn si_unit(&self) -> String {
        self.dimension.si_unit()
    }

    /// The unit that a value such as `80us` is written in.
    #[doc(hidden)]
    pub fn typed_unit(text: &str) -> Option<&'static str> {
        let name = text.trim_end().rsplit(|c: char| !c.is_alphabetic()).next()?;
        let (name, one) = one_of_unit(name)?;
        (text.parse::<Self>().ok()?.dimension == one.dimension).then_some(name)
    }

    /// One of the unit with this name, such as `us`.
    #[doc(hidden)]
    pub fn one(unit: &str) -> Option<Self> {
        one_of_unit(unit).map(|(_, one)| one)
    }

    /// The quantity's exact value, in seconds, hertz, dB, dBm, turns and volts.
    #[doc(hidden)]
    pub fn exact(&self) -> &BigRational {
        &self.value
    }

    /// Writes the quantity as text, such as `1 s / 3`, that [`from_exact_text`](Self::from_exact_text)
    /// reads back with no rounding.
    #[doc(hidden)]
    pub fn exact_text(&self) -> String {
        if let Some(items) = self.items() {
            return list::list_text(items, Self::exact_text);
        }
        let text = self.to_string();
        if text.parse().as_ref() == Ok(self) {
            return text;
        }
        let numerator = Self::new(self.value.numer().clone().into(), self.dimension);
        format!("{numerator} / {}", self.value.denom())
    }

    /// Reads a number with its unit, and any ` / ` with a whole number after it.
    #[doc(hidden)]
    pub fn from_exact_text(text: &str) -> Result<Self, Diagnostic> {
        list::read(text, 0, Self::from_fraction)
    }

    fn from_fraction(text: &str) -> Result<Self, Diagnostic> {
        let divided = text.rsplit_once(" / ").and_then(|(numerator, denominator)| {
            Some((numerator, denominator.parse::<BigInt>().ok().filter(|it| !it.is_zero())?))
        });
        let Some((numerator, denominator)) = divided else { return Self::from_literal(text) };
        let Self { value, dimension, .. } = Self::from_literal(numerator)?;
        Ok(Self::new(value / denominator, dimension))
    }

    fn from_literal(text: &str) -> Result<Self, Diagnostic> {
        let trimmed = text.trim();
        let unsigned = trimmed.strip_prefix(['-', '−', '+']).unwrap_or(trimmed);
        match literal(unsigned.trim_start())? {
            Some(("", quantity)) if trimmed.starts_with(['-', '−']) => Ok(quantity.negated()),
            Some(("", quantity)) => Ok(quantity),
            _ => {
                let help = if text.contains(',') {
                    "use a decimal point, as in `2.5 us`, and brackets around a list"
                } else {
                    "write it like `2.5 us`"
                };
                Err(Diagnostic::error(format!("`{text}` is not a number with a unit")).help(help))
            }
        }
    }

    /// Returns the value, or fails if the quantity has another dimension than `wanted`.
    fn expect(&self, wanted: Dimension) -> Result<&BigRational, Diagnostic> {
        if self.items.is_some() {
            return Err(Diagnostic::error(format!("expected {wanted}, but this is a list")));
        } else if self.dimension == wanted {
            return Ok(&self.value);
        }
        let error =
            Diagnostic::error(format!("expected {wanted}, but {self} is {}", self.dimension));
        Err(error.help(format!("write {wanted} like `{}`", wanted.example())))
    }

    /// Returns the quantity as a whole number, or fails if it is not one.
    #[doc(hidden)]
    pub fn whole(&self) -> Result<i64, Diagnostic> {
        let value = self.expect(Dimension::NUMBER)?;
        if !value.is_integer() {
            let error = Diagnostic::error(format!("expected a whole number, but this is {self}"));
            return Err(error.help("round it with `round(...)`, `floor(...)` or `ceil(...)`"));
        }
        value.to_i64().ok_or_else(|| Diagnostic::error(format!("{self} is too large")))
    }

    /// Applies a rounding function to a plain number.
    #[doc(hidden)]
    pub fn rounded(&self, round: fn(&BigRational) -> BigRational) -> Result<Self, Diagnostic> {
        Ok(Self::new(round(self.expect(Dimension::NUMBER)?), Dimension::NUMBER))
    }

    /// Whether both are single values of one kind, or lists of one kind.
    #[doc(hidden)]
    pub fn is_like(&self, other: &Self) -> bool {
        self.items.is_some() == other.items.is_some()
            && self.kind().zip(other.kind()).is_none_or(|(own, other)| own == other)
    }

    pub(crate) fn is_bare_zero(&self) -> bool {
        *self == Self::integer(0)
    }

    /// Gives a `0` with no unit that of `other`. That is never dBm, where 0 is a milliwatt and not nothing.
    #[doc(hidden)]
    #[must_use]
    pub fn zero_like(self, other: &Self) -> Self {
        match self.is_bare_zero() && other.items.is_none() && other.dimension != Dimension::POWER {
            true => Self { dimension: other.dimension, ..self },
            false => self,
        }
    }

    #[doc(hidden)]
    pub fn negated(self) -> Self {
        Self { value: -self.value, ..self }
    }

    /// Works out `self operator other`, where the operator is one of `+ - * / %`.
    #[doc(hidden)]
    pub fn combine(&self, operator: char, other: &Self) -> Result<Self, Diagnostic> {
        [self, other].into_iter().try_for_each(|side| side.expect(side.dimension).map(drop))?;
        if matches!(operator, '/' | '%') && other.value.is_zero() {
            return Err(Diagnostic::error("division by zero"));
        }
        let value = bounded(apply(&self.value, operator, &other.value))?;
        let dimension = self.dimension.combine(operator, other.dimension).ok_or_else(|| {
            let error = self.mismatch(format!("cannot work out {self} {operator} {other}"), other);
            match self.dimension {
                Dimension::POWER => error.help("change a power by a ratio, as in `-5 dBm + 3 dB`"),
                _ => error,
            }
        })?;
        Ok(Self::new(value, dimension))
    }

    /// The error of two quantities whose kinds do not go together.
    fn mismatch(&self, message: String, other: &Self) -> Diagnostic {
        Diagnostic::error(message)
            .note(format!("the first is {} and the second is {}", self.dimension, other.dimension))
            .help("give both a unit of the same kind")
    }
}

impl FromStr for Quantity {
    type Err = Diagnostic;

    /// Reads a number with its unit, such as `-8 dBm` or `7 MHz/ms`, or a list such as `[0 deg, 90 deg]`.
    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        list::read(text, 0, Self::from_literal)
    }
}

/// Reads a [`Time`], a [`Frequency`] or the like, and refuses one outside the limits.
pub fn parse_within<T>(text: &str, limits: std::ops::RangeInclusive<T>) -> Result<T, Diagnostic>
where
    T: FromStr<Err = Diagnostic> + PartialOrd + fmt::Display,
{
    match text.parse()? {
        value if limits.contains(&value) => Ok(value),
        value => Err(Diagnostic::error(format!("{value} is out of range")).help(format!(
            "use {} to {}",
            limits.start(),
            limits.end()
        ))),
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(items) = self.items() {
            return f.write_str(&list::list_text(items, Self::to_string));
        }
        let (unit, size) = self.dimension.unit_for(&self.value);
        let value = &self.value / size;
        let number = value.to_f64().unwrap_or(f64::NAN);
        // A short decimal prints exactly, and any other fraction as the nearest `f64`.
        let scaled = &value * BigInt::from(10).pow(20);
        match scaled.to_i128().filter(|_| scaled.is_integer()) {
            Some(digits) => {
                let padded = format!("{:021}", digits.unsigned_abs());
                let (whole, fraction) = padded.split_at(padded.len() - 20);
                let text = format!("{}{whole}.{fraction}", if digits < 0 { "-" } else { "" });
                write!(f, "{}", text.trim_end_matches('0').trim_end_matches('.'))?;
            }
            None if (1e-9..1e15).contains(&number.abs()) => write!(f, "{number}")?,
            None => write!(f, "{number:e}")?,
        }
        if unit.is_empty() { Ok(()) } else { write!(f, " {unit}") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn quantity(text: &str) -> Quantity {
        text.parse().unwrap()
    }

    #[test]
    fn quantities_print_in_the_unit_that_suits_them() {
        for (written, printed) in [
            ("15.22535454300001MHz", "15.22535454300001 MHz"),
            ("1e-6 s", "1 us"),
            ("1500 µs", "1.5 ms"),
            ("5\u{a0}μs", "5 us"),
            ("−8 dBm", "-8 dBm"),
            ("0.25 turns", "90 deg"),
            ("7 GHz / s", "7 MHz/ms"),
            ("0 ms", "0 s"),
            ("1_000", "1000"),
            (".5 mV", "0.5 mV"),
        ] {
            assert_eq!(quantity(written).to_string(), printed);
        }
    }

    #[test]
    fn arithmetic_follows_the_dimensions() {
        let result = |a, operator, b| {
            quantity(a).combine(operator, &quantity(b)).map(|result| result.to_string()).ok()
        };
        assert_eq!(result("220 MHz", '+', "12.5 kHz").unwrap(), "220.0125 MHz");
        assert_eq!(result("1", '/', "25 kHz").unwrap(), "40 us");
        assert_eq!(result("-5 dBm", '-', "3 dB").unwrap(), "-8 dBm");
        assert_eq!(result("-5 dBm", '-', "-8 dBm").unwrap(), "3 dB");
        assert_eq!(result("20 dB", '/', "1 ms").unwrap(), "20 dB/ms");
        assert_eq!(result("1 us", '+', "1 MHz"), None);
        assert_eq!(result("1 dBm", '+', "1 dBm"), None);
        assert_eq!(result("1 us", '/', "0"), None);
    }

    #[test]
    fn a_unit_in_the_wrong_case_is_not_guessed() {
        let error = "5 mhz".parse::<Quantity>().unwrap_err().to_string();
        assert!(error.contains("`MHz`") && error.contains("`mHz`"), "{error}");
    }
}
