//! What the heading of a column says: its words, and its unit.

use crate::Quantity;
use crate::quantity::one_of_unit;

/// The words that make a rate of what follows their slash, as in `counts/s`.
const COUNTED: [&str; 8] = ["1", "c", "kc", "cts", "count", "counts", "kcounts", "photons"];

/// The words of a heading, such as `time` and `ns` of `Time (ns)`.
pub fn words(heading: &str) -> impl DoubleEndedIterator<Item = &str> {
    heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// The part of a heading before one of its [`words`].
fn before<'a>(heading: &'a str, word: &str) -> &'a str {
    &heading[..word.as_ptr().addr() - heading.as_ptr().addr()]
}

/// Whether a heading is or has one of these words, in any case.
pub fn has_word(heading: &str, wanted: &[&str]) -> bool {
    let is_wanted = |word: &str| wanted.iter().any(|wanted| word.eq_ignore_ascii_case(wanted));
    is_wanted(heading) || words(heading).any(is_wanted)
}

/// The last unit that a heading names, as in `time_ns`, `t/ms` or `delay (us)`: the text before it, and its name.
/// What is divided by in `counts/s`, `rate (x/s)` or `counts in 200 us` is no unit.
pub fn unit_in(heading: &str) -> Option<(&str, &'static str)> {
    words(heading).rev().filter(|word| word.starts_with(char::is_alphabetic)).find_map(|word| {
        let before = before(heading, word);
        let is_rate = before.trim_end().strip_suffix('/').is_some_and(|divided| {
            let is_in_brackets = divided.rfind(['(', '[']) > divided.rfind([')', ']']).max(Some(0));
            let last = words(divided).next_back().unwrap_or_default();
            (is_in_brackets && !has_word(last, &["t", "time"])) || has_word(last, &COUNTED)
        });
        let last =
            before.strip_suffix(' ').and_then(|own| words(own).next_back()).unwrap_or_default();
        let is_a_span = last.eq_ignore_ascii_case("per")
            || (last.ends_with(|c: char| c.is_ascii_digit()) && has_word(before, &COUNTED[1..]));
        Some((before, unit_named(word).filter(|_| !is_rate && !is_a_span)?))
    })
}

/// The name that the language has for a unit, however it is spelt.
pub fn unit_named(unit: &str) -> Option<&'static str> {
    let unit = match unit.to_lowercase().trim_end_matches('s') {
        "sec" | "second" => "s",
        "msec" | "millisecond" => "ms",
        "usec" | "microsecond" => "us",
        "nsec" | "nanosecond" => "ns",
        "psec" | "picosecond" => "ps",
        // These are told apart in any case, unlike `MHz` and `mHz`.
        "deg" | "degree" => "deg",
        "rad" | "radian" => "rad",
        "hz" => "Hz",
        "khz" => "kHz",
        "ghz" => "GHz",
        "mhz" if unit.starts_with('M') => "MHz",
        "dbm" => "dBm",
        _ => unit,
    };
    let is_time = |(_, one): &(_, Quantity)| one.si_unit() == "s";
    Some(one_of_unit(unit).or_else(|| one_of_unit(&unit.to_lowercase()).filter(is_time))?.0)
}

/// A unit that a heading gives, with a factor, as in `t (10 ns)` or `t [x1e-6 s]`.
pub fn scaled_unit_in(heading: &str) -> Option<Quantity> {
    let (_, inside) = heading.trim_end().strip_suffix([')', ']'])?.rsplit_once(['(', '['])?;
    let unit: Quantity = inside.trim_start_matches(['x', '×', '*']).parse().ok()?;
    Some(unit).filter(|unit| !unit.si_unit().is_empty() && unit.si() > 0.0)
}

/// Whether a heading ends in a unit beyond doubt, as `offset (kHz)` does, and `P(S)`, `min` or `counts in us` do not.
pub fn ends_in_a_unit(heading: &str) -> bool {
    let (Some((before, unit)), Some(last)) = (unit_in(heading), words(heading).next_back()) else {
        return false;
    };
    let is_spelt =
        last.replace(['µ', 'μ'], "u") == unit || (last.len() > 2 && unit_named(last).is_some());
    let is_bracketed = before.ends_with(['(', '[']);
    is_spelt
        && !before.is_empty()
        && (is_bracketed || !(["h", "min"].contains(&unit) || has_word(before, &COUNTED)))
}

/// What a heading says that a power is measured in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PowerUnit {
    Dbm,
    /// A unit of watts, with its size in mW.
    Watts(f64),
    /// Volts, another decibel, or several units at once.
    Other,
}

/// The unit of power that a word is, or ends in as `powermW` does. `before` is the heading up to it, and `after` the rest.
fn power_unit_named(before: &str, word: &str, after: &str) -> Option<PowerUnit> {
    const PREFIXES: [(&str, &str, f64); 5] = [
        ("m", "milli", 1.0),
        ("u", "micro", 1e-3),
        ("µ", "micro", 1e-3),
        ("μ", "micro", 1e-3),
        ("n", "nano", 1e-6),
    ];
    const OTHERS: [&str; 18] = [
        "v", "mv", "volt", "volts", "vpp", "mvpp", "vrms", "mvrms", "dbw", "dbv", "dbmv", "dbuv",
        "dbµv", "dbμv", "kw", "pw", "pct", "percent",
    ];
    let lower = word.to_lowercase();
    let spelt = lower.trim_end_matches('s').strip_suffix("watt");
    let is_prefix = |(short, long, _): &&(&str, &str, f64)| {
        word.ends_with(&format!("{short}W"))
            || word == format!("{short}w")
            || spelt.is_some_and(|own| own == *short || own == *long)
    };
    // In `m W`, or in a `?W` that has lost its µ, the W is only the end of a unit.
    let follows_a_word = before.ends_with(' ')
        && words(before).next_back().is_some_and(|last| last.chars().count() > 1);
    let stands_alone =
        before.is_empty() || before.ends_with(['(', '[', '_', '/']) || follows_a_word;
    Some(match PREFIXES.iter().find(is_prefix) {
        Some((.., size)) => PowerUnit::Watts(*size),
        None if lower.ends_with("dbm") => PowerUnit::Dbm,
        // This is `with`.
        None if lower == "w" && after.starts_with('/') => return None,
        None if (lower == "w" || spelt == Some("")) && stands_alone => PowerUnit::Watts(1e3),
        None if ["w", "mw", "uw", "nw"].contains(&&*lower)
            || spelt.is_some()
            || OTHERS.contains(&&*lower) =>
        {
            PowerUnit::Other
        }
        None => return None,
    })
}

/// The unit of power that a heading names, if it names one.
pub fn power_unit_in(heading: &str) -> Option<PowerUnit> {
    let named = |word: &str| {
        let before = before(heading, word);
        power_unit_named(before, word, &heading[before.len() + word.len()..])
    };
    // Beside another unit, `MW` is a microwave, and so is a first `mw`.
    let is_microwave =
        |word: &&str| *word == "MW" || (*word == "mw" && before(heading, word).is_empty());
    let mut units = words(heading)
        .filter(|word| !is_microwave(word))
        .filter_map(named)
        .chain(heading.contains('%').then_some(PowerUnit::Other));
    match units.next() {
        Some(first) => Some(if units.all(|unit| unit == first) { first } else { PowerUnit::Other }),
        None => words(heading).find_map(named),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_rate_is_not_in_seconds() {
        let unit = |heading| super::unit_in(heading).map(|(_, unit)| unit);
        for rate in ["Signal (c/s)", "counts/s", "PMT (KiloCounts/sec)", "ramp [V / ms] raw"] {
            assert_ne!(unit(rate).map(|unit| unit.ends_with('s')), Some(true), "{rate}");
        }
        assert_eq!(["t/ms", "delay (t/µs)", "Tau(s)"].map(unit), ["ms", "us", "s"].map(Some));
    }

    #[test]
    fn a_measured_value_has_a_unit_only_beyond_doubt() {
        let doubtful = [
            "counts per ms",
            "counts in 200 us",
            "signal (photons/100 us)",
            "P_H",
            "min",
            "P(S)",
            "S state population",
            "rate_min",
        ];
        assert_eq!(doubtful.into_iter().find(|heading| super::ends_in_a_unit(heading)), None);
        assert!(
            ["offset (kHz)", "t_us", "age [h]", "delay/µs", "counts (kHz)", "PHASE (DEG)"]
                .into_iter()
                .all(super::ends_in_a_unit)
        );
        assert_eq!(super::scaled_unit_in("t (x10 us)"), "10 us".parse().ok());
    }

    #[test]
    fn a_power_that_is_not_in_dbm_is_never_taken_for_it() {
        use super::PowerUnit::{Dbm, Other, Watts};
        for (headings, unit) in [
            (&["p (milliwatts)", "p mWatt", "powermW", "p_mw"][..], Some(Watts(1.0))),
            (&["p (microwatt)", "p [µW]"], Some(Watts(1e-3))),
            (&["p (W)", "power in watts"], Some(Watts(1e3))),
            (&["setdBm", "MW power (dBm)", "mw_dbm"], Some(Dbm)),
            (
                &[
                    "p (Vpp)",
                    "p (%)",
                    "p (dBW)",
                    "p_dbm mW",
                    "p (?W)",
                    "P (M W)",
                    "P (MW)",
                    "p (kilowatt)",
                ],
                Some(Other),
            ),
            (&["measured w/ amplifier", "power"], None),
        ] {
            headings
                .iter()
                .for_each(|heading| assert_eq!(super::power_unit_in(heading), unit, "{heading}"));
        }
    }
}
