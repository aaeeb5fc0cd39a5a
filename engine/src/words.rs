//! Numbers as people read them.

use pulser_host::Quantity;
use pulser_host::stats::{Axis, Estimate};
use std::f64::consts::PI;

const PREFIXES: [(f64, &str); 8] = [
    (1e9, "G"),
    (1e6, "M"),
    (1e3, "k"),
    (1.0, ""),
    (1e-3, "m"),
    (1e-6, "u"),
    (1e-9, "n"),
    (1e-12, "p"),
];

pub fn plural(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The unit to show some values in.
#[derive(Clone)]
pub struct Scale {
    /// The size of the display unit, in SI units.
    pub size: f64,
    pub name: String,
}

impl Scale {
    /// Chooses the display unit for values up to `largest` in the SI unit `unit`.
    pub fn of(largest: f64, unit: &str) -> Self {
        let prefixed = |value: f64| {
            PREFIXES
                .into_iter()
                .find(|(size, _)| value.abs() >= size * 0.9999 || (value == 0.0 && *size == 1.0))
                .unwrap_or(PREFIXES[7])
        };
        let (size, name) = match unit {
            "s" if largest.abs() >= 1.0 => (1.0, unit.into()),
            "s" | "Hz" | "V" => (prefixed(largest).0, format!("{}{unit}", prefixed(largest).1)),
            "1/s" if largest.abs() >= 1e6 => (1e6, "/us".into()),
            "1/s" if largest.abs() >= 1e3 => (1e3, "/ms".into()),
            "1/s" => (1.0, "/s".into()),
            "rad" => (PI / 180.0, "deg".into()),
            _ => (1.0, unit.into()),
        };
        Self { size, name }
    }

    /// The unit that an axis was typed in, or else the one that suits these of its values.
    pub fn along(axis: &Axis, values: impl IntoIterator<Item = f64>) -> Self {
        let typed = axis.typed_unit.as_ref().and_then(|name| Some((name, Quantity::one(name)?)));
        match typed.filter(|(_, one)| one.si_unit() == axis.unit) {
            Some((name, one)) => Self { size: one.si(), name: name.clone() },
            None => Self::of(
                values.into_iter().fold(0.0, |largest, own| own.abs().max(largest)),
                &axis.unit,
            ),
        }
    }

    /// Formats an SI value in the display unit, to at most 12 digits, which hides the rounding of
    /// an `f64`.
    pub fn show(&self, value: f64) -> String {
        format!("{} {}", digits(value / self.size, 12), self.name).trim_end().to_owned()
    }

    /// The title of an axis that shows `what` in the display unit.
    pub fn title(&self, what: &str) -> String {
        // A column's heading may name the unit already.
        let last = what
            .trim_end_matches([')', ']'])
            .rsplit([' ', '(', '[', '_', '/'])
            .next()
            .filter(|last| *last != what);
        let is_named = last.is_some_and(|last| last.replace(['µ', 'μ'], "u") == self.name);
        if self.name.is_empty() || is_named {
            what.to_owned()
        } else {
            format!("{what} ({})", self.name)
        }
    }
}

/// Formats a value to this many significant digits, without trailing zeros.
pub fn digits(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// Formats a value in an SI unit, with the prefix that suits it.
pub fn quantity(value: f64, unit: &str, significant: usize) -> String {
    let scale = Scale::of(value, unit);
    format!("{} {}", digits(value / scale.size, significant), scale.name).trim_end().to_owned()
}

/// Formats an estimate as `value ± error`, with two digits of the error, and the value to the same
/// place.
pub fn with_error(Estimate { value, error }: Estimate, unit: &str) -> String {
    let Scale { size, name } = Scale::of(value.abs().max(error), unit);
    let (value, error) = (value / size, error / size);
    let decimals =
        if error > 0.0 { (1.0 - error.log10().floor()).clamp(0.0, 15.0) as usize } else { 3 };
    format!("{value:.decimals$} ± {error:.decimals$} {name}").trim_end().to_owned()
}

/// Lays out rows of text in left-aligned columns, under their headings.
pub fn columns(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let headings = Vec::from_iter(headings.iter().map(|own| (*own).to_owned()));
    let rows = Vec::from_iter([headings].into_iter().chain(rows));
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths = Vec::from_iter((0..rows[0].len()).map(width));
    let line = |row: &Vec<String>| {
        let cells =
            row.iter().zip(&widths).map(|(cell, width)| format!("{:<width$}  ", printable(cell)));
        String::from_iter(cells).trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Replaces each character that could steer a terminal or spoil XML.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}', "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_keeps_two_digits_and_the_value_its_place() {
        let shown = |value, error, unit| with_error(Estimate { value, error }, unit);
        assert_eq!(shown(20.0312e-6, 0.0523e-6, "s"), "20.031 ± 0.052 us");
        assert_eq!(shown(220_012_345.6, 123.0, "Hz"), "220.01235 ± 0.00012 MHz");
        assert_eq!(shown(-PI / 2.0, 0.2, "rad"), "-90 ± 11 deg");
        assert_eq!(shown(-12.0, 3400.0, "1/s"), "-0.0 ± 3.4 /ms");
    }
}
