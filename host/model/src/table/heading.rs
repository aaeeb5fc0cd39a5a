//! What the heading of a column says: its words, and its unit.

use crate::Quantity;
use crate::quantity::one_of_unit;

/// The words that make a rate of what follows their slash, as in `counts/s`.
const COUNTED: [&str; 8] = ["1", "c", "kc", "cts", "count", "counts", "kcounts", "photons"];

/// The words of a heading, such as `time` and `ns` of `Time (ns)`.
pub fn words(heading: &str) -> impl DoubleEndedIterator<Item = &str> {
    heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// Whether a heading is or has one of these words, in any case.
pub fn has_word(heading: &str, wanted: &[&str]) -> bool {
    let is_wanted = |word: &str| wanted.iter().any(|wanted| word.eq_ignore_ascii_case(wanted));
    is_wanted(heading) || words(heading).any(is_wanted)
}

/// The last unit that a heading names, as in `time_ns`, `t/ms` or `delay (us)`: the text before it, and its name.
/// What is divided by in `counts/s` or `rate (x/s)` is no unit.
pub fn unit_in(heading: &str) -> Option<(&str, &'static str)> {
    words(heading).rev().filter(|word| word.starts_with(char::is_alphabetic)).find_map(|word| {
        let before = &heading[..word.as_ptr().addr() - heading.as_ptr().addr()];
        let is_rate = before.trim_end().strip_suffix('/').is_some_and(|divided| {
            let is_in_brackets = divided.rfind(['(', '[']) > divided.rfind([')', ']']).max(Some(0));
            let last = words(divided).next_back().unwrap_or_default();
            (is_in_brackets && !has_word(last, &["t", "time"])) || has_word(last, &COUNTED)
        });
        Some((before, unit_named(word).filter(|_| !is_rate)?))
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
        "dbm" => "dBm",
        _ => unit,
    };
    let is_time = |(_, one): &(_, Quantity)| one.si_unit() == "s";
    Some(one_of_unit(unit).or_else(|| one_of_unit(&unit.to_lowercase()).filter(is_time))?.0)
}

/// The size in mW of the last unit of watts that a heading names.
pub fn milliwatts_in(heading: &str) -> Option<f64> {
    words(heading).rev().find_map(|word| match word {
        "W" | "w" | "watt" | "watts" | "Watt" | "Watts" => Some(1e3),
        "mW" | "mw" => Some(1.0),
        "uW" | "uw" | "µW" | "µw" | "μW" | "μw" => Some(1e-3),
        "nW" | "nw" => Some(1e-6),
        _ => None,
    })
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
}
