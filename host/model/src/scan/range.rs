//! Reads the values of one scanned parameter from text.

use super::{Scan, too_many};
use crate::quantity::Dimension;
use crate::{Diagnostic, Quantity};

/// The digits that a value in even ratios keeps.
const RATIO_DIGITS: usize = 12;

/// Gives the value that a word stands for. An empty word is a center that was left out.
pub type Resolver<'a> = &'a mut dyn FnMut(&str) -> Result<Quantity, Diagnostic>;

/// Splits at a sign that stands outside parentheses.
pub fn split(text: &str, sign: char) -> Vec<&str> {
    let mut open = 0_isize;
    let parts = text.split(|c| {
        open += isize::from(c == '(') - isize::from(c == ')');
        c == sign && open <= 0
    });
    parts.collect()
}

/// The center and the half span of `220MHz+-50kHz`.
pub fn around(text: &str) -> Option<(&str, &str)> {
    ["+-", "±", "+/-", "+−"].into_iter().find_map(|sign| text.split_once(sign))
}

fn value(text: &str, resolve: Resolver) -> Result<Quantity, Diagnostic> {
    match text.trim() {
        word if word.starts_with(|c: char| c.is_alphabetic() || c == '_') => resolve(word),
        _ => text.parse(),
    }
}

fn alike(texts: &[&str], resolve: Resolver) -> Result<Vec<Quantity>, Diagnostic> {
    let values = texts.iter().map(|text| value(text, resolve)).collect::<Result<Vec<_>, _>>()?;
    let model = values.iter().find(|own| !own.is_bare_zero()).unwrap_or(&values[0]).clone();
    let values = Vec::from_iter(values.into_iter().map(|own| own.zero_like(&model)));
    let Some(other) = values.iter().find(|value| value.dimension() != values[0].dimension()) else {
        return Ok(values);
    };
    let (first, bare) = (&values[0], Dimension::NUMBER);
    let error = Diagnostic::error(format!(
        "{first} is {}, but {other} is {}",
        first.dimension(),
        other.dimension()
    ));
    Err(if first.dimension() == bare || other.dimension() == bare {
        error.help("give each value its unit and a decimal point, as in `0us,2.5us`")
    } else {
        error
    })
}

fn ends(texts: &[&str], resolve: Resolver) -> Result<[Quantity; 2], Diagnostic> {
    alike(texts, resolve).map(|ends| [ends[0].clone(), ends[1].clone()])
}

fn ends_around(center: &str, half: &str, resolve: Resolver) -> Result<[Quantity; 2], Diagnostic> {
    let center = if center.trim().is_empty() { resolve("")? } else { value(center, resolve)? };
    let half = value(half, resolve)?;
    let (center, half) = (center.clone().zero_like(&half), half.zero_like(&center));
    Ok([center.combine('-', &half)?, center.combine('+', &half)?])
}

fn count(points: &str, [from, to]: &[Quantity; 2]) -> Result<i64, Diagnostic> {
    match points.trim().parse::<u64>() {
        Ok(points) if points > Scan::MOST_POINTS as u64 => Err(too_many()),
        Ok(1) if from == to => Ok(1),
        Ok(points @ 2..) => Ok(points as i64),
        _ => Err(Diagnostic::error(format!("`{points}` is not a number of points"))
            .help("end with a whole number of at least 2, as in `0us:80us:21`")),
    }
}

/// Makes values in equal steps, with both ends included.
fn evenly([from, to]: &[Quantity; 2], points: i64) -> Result<Vec<Quantity>, Diagnostic> {
    let step = to.combine('-', from)?.combine('/', &Quantity::integer((points - 1).max(1)))?;
    (0..points)
        .map(|index| from.combine('+', &step.combine('*', &Quantity::integer(index))?))
        .collect()
}

/// Makes values in equal ratios, with both ends exact.
fn in_ratios([from, to]: &[Quantity; 2], points: i64) -> Result<Vec<Quantity>, Diagnostic> {
    let refused = || Diagnostic::error(format!("there are no even ratios from {from} to {to}"));
    if [Dimension::POWER, Dimension::RATIO].contains(&from.dimension()) {
        return Err(refused().help("leave out `log`: even steps in dB are even ratios of power"));
    }
    let ratio = to.combine('/', from).map_or(0.0, |ratio| ratio.si());
    if !(ratio.is_normal() && ratio > 0.0) {
        return Err(refused().help("give both ends the same sign, and let neither be 0"));
    }
    let inner = (0..points - 1).map(|index| {
        let factor = libm::pow(ratio, index as f64 / (points - 1) as f64);
        from.combine('*', &format!("{factor:.0$e}", RATIO_DIGITS - 1).parse()?)
    });
    inner.chain([Ok(to.clone())]).collect()
}

fn spaced(ends: &[Quantity; 2], rest: &[&str]) -> Result<Vec<Quantity>, Diagnostic> {
    match rest {
        [points] => evenly(ends, count(points, ends)?),
        [points, word] if word.trim() == "log" => in_ratios(ends, count(points, ends)?),
        [] if let [Ok(from), Ok(to)] = ends.each_ref().map(Quantity::whole) => {
            evenly(ends, count(&from.abs_diff(to).saturating_add(1).to_string(), ends)?)
        }
        [] => Err(Diagnostic::error("this range has no number of points")
            .help("write `from:to:points`, like `0us:80us:21`; only whole numbers, as in `1:10`, need none")),
        _ => Err(Diagnostic::error("only `log` may follow the number of points")
            .help("write it like `1us:1ms:31:log`")),
    }
}

/// Reads a range or a list.
pub fn read(text: &str, resolve: Resolver) -> Result<Vec<Quantity>, Diagnostic> {
    match &split(text, ':')[..] {
        _ if text.trim_start().starts_with('[') => {
            Err(Diagnostic::error("a scan's values stand in no brackets").help(
                "write them like `1us,2us,5us`; to scan through lists, scan an index into a list of them",
            ))
        }
        [first, rest @ ..] if let Some((center, half)) = around(first) => {
            spaced(&ends_around(center, half, resolve)?, rest)
        }
        [from, to, rest @ ..] => spaced(&ends(&[from, to], resolve)?, rest),
        _ => alike(&split(text, ','), resolve),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn printed(text: &str) -> String {
        let texts = |all: Vec<Quantity>| Vec::from_iter(all.iter().map(ToString::to_string));
        Scan::values(text).map_or_else(|error| error.one_line(), |all| texts(all).join(", "))
    }

    #[test]
    fn each_form_gives_exact_values_with_both_ends() {
        for (text, values) in [
            ("0us:0.3us:4", "0 s, 100 ns, 200 ns, 300 ns"),
            ("-5dBm:-11dBm:3", "-5 dBm, -8 dBm, -11 dBm"),
            ("3, 1,2", "3, 1, 2"),
            ("220MHz+-50kHz:3", "219.95 MHz, 220 MHz, 220.05 MHz"),
            ("-5 dBm ± 3 dB : 3", "-8 dBm, -5 dBm, -2 dBm"),
            ("0+-1kHz:3", "-1 kHz, 0 Hz, 1 kHz"),
            ("1us:1ms:4:log", "1 us, 10 us, 100 us, 1 ms"),
            ("-8V:-1V:4:log", "-8 V, -4 V, -2 V, -1 V"),
            ("2:-1", "2, 1, 0, -1"),
            ("5+-1", "4, 5, 6"),
            ("0:80 us:3", "0 s, 40 us, 80 us"),
            ("2us,0", "2 us, 0 s"),
        ] {
            assert_eq!(printed(text), values);
        }
    }

    #[test]
    fn a_wrong_range_is_refused_with_its_cause() {
        for (text, cause) in [
            ("0us:1ms:4:log", "let neither be 0"),
            ("-1V:1V:4:log", "the same sign"),
            ("-20dBm:-5dBm:4:log", "leave out `log`"),
            ("1us:2us:3:lin", "only `log`"),
            ("1us:2us", "no number of points"),
            ("220MHz+-50kHz", "no number of points"),
            ("220MHz+-5us:3", "cannot work out"),
            ("0:-10dBm:3", "0 is a plain number"),
            ("-9223372036854775808:9223372036854775807", "at most 100000 points"),
        ] {
            assert!(printed(text).contains(cause), "{text}: {}", printed(text));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn ratios_are_even(from in 1..1000_u32, to in 1..1_000_000_u32, points in 2..50_i32) {
            let values = Scan::values(&format!("{from}ns:{to}ns:{points}:log")).unwrap();
            let ratio = (f64::from(to) / f64::from(from)).powf(1.0 / f64::from(points - 1));
            prop_assert_eq!(values.len(), points as usize);
            for [a, b] in values.array_windows() {
                prop_assert!((b.si() / a.si() / ratio - 1.0).abs() < 1e-10);
            }
        }
    }
}
