//! Reads a decimal number and its unit, exactly.

use super::dimension::{UNITS, Unit, size_of};
use super::{Dimension, Quantity, apply};
use crate::Diagnostic;
use nom::bytes::complete::{take_while, take_while1};
use nom::character::complete::{char, digit1, one_of};
use nom::combinator::{not, opt, recognize};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use num_bigint::BigInt;
use num_rational::BigRational;

/// The most digits in a number, and the largest exponent.
const MOST_DIGITS: usize = 400;
/// The digits that fit a machine word, where arithmetic is many times faster.
const WORD_DIGITS: usize = 18;

fn digits(input: &str) -> IResult<&str, &str> {
    recognize((digit1, take_while(|c: char| c.is_ascii_digit() || c == '_'))).parse(input)
}

fn blank(input: &str) -> IResult<&str, &str> {
    take_while(|c: char| c.is_whitespace() && c != '\n').parse(input)
}

fn word(input: &str) -> IResult<&str, &str> {
    recognize((
        take_while1(char::is_alphabetic),
        take_while(|c: char| c.is_alphanumeric() || c == '_'),
    ))
    .parse(input)
}

/// Reads the unsigned number at the start of the text, if there is one. Also returns the text after it.
pub fn decimal(input: &str) -> Result<Option<(&str, BigRational)>, Diagnostic> {
    if !input.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return Ok(None);
    }
    // The point of `0..4` belongs to the range.
    let fraction = opt(preceded((char('.'), not(char('.'))), opt(digits))).map(Option::flatten);
    let exponent = opt(preceded(one_of("eE"), recognize((opt(one_of("+-−")), digit1))));
    let Ok((rest, (whole, fraction, exponent))) = (opt(digits), fraction, exponent).parse(input)
    else {
        return Ok(None);
    };
    let [whole, fraction] =
        [whole, fraction].map(|part| part.unwrap_or_default().bytes().filter(|byte| *byte != b'_'));
    let (decimals, digits) =
        (fraction.clone().count(), whole.chain(fraction).map(|byte| byte - b'0'));
    let length = digits.clone().count();
    if length == 0 {
        return Ok(None);
    }
    let exponent = exponent.map_or(Some(0), |digits| digits.replace('−', "-").parse::<i32>().ok());
    let Some(exponent) = exponent.filter(|exponent| {
        exponent.unsigned_abs() as usize <= MOST_DIGITS && length <= MOST_DIGITS
    }) else {
        return Err(Diagnostic::error(format!(
            "a number may have at most {MOST_DIGITS} digits, and as large an exponent"
        )));
    };
    let shift = exponent - decimals as i32;
    if length <= WORD_DIGITS && shift.unsigned_abs() as usize <= WORD_DIGITS {
        let (mantissa, power) = (
            digits.fold(0, |all, digit| 10 * all + i128::from(digit)),
            10_i128.pow(shift.unsigned_abs()),
        );
        let (top, bottom) = if shift < 0 { (mantissa, power) } else { (mantissa * power, 1) };
        return Ok(Some((rest, super::fraction(top, bottom))));
    }
    let mantissa = digits.fold(BigInt::ZERO, |all, digit| all * 10 + digit);
    let power = BigInt::from(10).pow(shift.unsigned_abs());
    Ok(Some((rest, apply(&mantissa.into(), if shift < 0 { '/' } else { '*' }, &power.into()))))
}

fn unit(name: &str) -> Option<&'static Unit> {
    // The micro sign and the Greek letter look the same.
    match name.strip_prefix(['µ', 'μ']) {
        Some(rest) => UNITS.iter().find(|unit| unit.0.strip_prefix('u') == Some(rest)),
        None => UNITS.iter().find(|unit| unit.0 == name),
    }
}

/// The plain spelling of the unit with this name, and one of it.
pub(crate) fn one_of_unit(name: &str) -> Option<(&'static str, Quantity)> {
    unit(name).map(|named| (named.0, Quantity::new(size_of(named), named.1)))
}

fn unknown_unit(name: &str) -> Diagnostic {
    let error = Diagnostic::error(format!("`{name}` is not a unit"));
    if name.eq_ignore_ascii_case("mhz") {
        return error.help("write `MHz` for megahertz or `mHz` for millihertz: the case decides");
    } else if ["W", "mW", "uW", "µW", "μW"].contains(&name) {
        return error.help("write powers in dBm: 1 mW is `0 dBm`");
    }
    error.suggest(name, UNITS.iter().map(|unit| unit.0))
}

/// Reads a number in hexadecimal or binary, such as `0x2F` or `0b1010`. Also returns the text after it.
fn bits(input: &str) -> Result<Option<(&str, u32)>, Diagnostic> {
    let radix = match input.get(..2) {
        Some("0x") => 16,
        Some("0b") => 2,
        _ => return Ok(None),
    };
    let (digits, rest) = input[2..].split_at(
        input[2..].find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(input.len() - 2),
    );
    let word = u32::from_str_radix(&digits.replace('_', ""), radix);
    let wrong = |_| {
        Diagnostic::error(format!("`{}{digits:.40}` is not a number of up to 32 bits", &input[..2]))
    };
    Ok(Some((rest, word.map_err(wrong)?)))
}

/// Reads the unsigned number at the start of the text, if there is one, with its unit. Also returns the
/// text after them.
pub fn literal(input: &str) -> Result<Option<(&str, Quantity)>, Diagnostic> {
    if let Some((rest, word)) = bits(input)? {
        return Ok(Some((rest, Quantity::integer(word.into()))));
    }
    let Some((rest, number)) = decimal(input)? else { return Ok(None) };
    let after = preceded(blank, word).parse(rest).ok();
    let Some((rest, name)) = after.filter(|(_, name)| !matches!(*name, "and" | "or")) else {
        return Ok(Some((rest, Quantity::new(number, Dimension::NUMBER))));
    };
    let named = unit(name).ok_or_else(|| unknown_unit(name))?;
    let quantity = Quantity::new(apply(&number, '*', &size_of(named)), named.1);
    // `7 MHz/ms` is one literal, but `1 us/s` divides by whatever `s` names, and `min(` is a function.
    if let Ok((rest, name)) = preceded(delimited(blank, char('/'), blank), word).parse(rest)
        && !rest.starts_with('(')
        && let Some(per) =
            unit(name).filter(|per| per.1 == Dimension::TIME && named.1 != Dimension::TIME)
    {
        return Ok(Some((rest, quantity.combine('/', &Quantity::new(size_of(per), per.1))?)));
    }
    Ok(Some((rest, quantity)))
}
