//! The files that users write: what they mean, and how wrong ones are refused.

mod as_saved;
mod computed_examples;
mod differential;
mod errors;
pub mod fuzz;
mod import;
mod meaning;
mod memory;
mod moments;
mod scripts;
mod unit_file;
mod values;
mod warnings;

use crate::support::bench::*;
use pulser_host::Unit;

/// The edges of `ttl0` in ns.
fn edges(text: &str) -> Vec<i64> {
    play(text, &Unit::default()).edge_times(0).iter().map(|time| time / NS).collect()
}

fn warnings(text: &str) -> Vec<String> {
    program(text, &Unit::default())
        .warnings()
        .iter()
        .map(|warning| warning.message().to_owned())
        .collect()
}

#[track_caller]
fn same(a: &str, b: &str) {
    assert_eq!(program(a, &Unit::default()).to_string(), program(b, &Unit::default()).to_string());
}

/// Checks that a sequence for the built-in unit is refused with all these words.
#[track_caller]
fn wrong(text: &str, words: &[&str]) {
    refused(text, &Unit::default(), words);
}
