//! Random sequences play as a model says that was written from the manual alone.
//!
//! `differential/main.py` describes the model, and how to repeat a case that fails.

use crate::support::bench::{Ran, repository};
use std::process::Command;

/// Runs the comparison with these arguments: the number of cases, the first seed, and any flags.
fn differential(arguments: &[&str]) -> Ran {
    let mut python = Command::new("python3");
    python.arg(repository().join("tests/language/differential/main.py"));
    python.arg(env!("CARGO_BIN_EXE_pulser")).args(arguments);
    let ran = Ran::of(python.output().expect("python3 is installed"));
    println!("{}", ran.stdout);
    ran
}

#[test]
#[ignore = "needs python"]
fn random_sequences_play_as_the_manual_says() {
    differential(&["40", "1"]).ok();
}

#[test]
#[ignore = "needs python"]
fn a_thousand_cases_agree() {
    differential(&["1000", "1000", "--go-on"]).ok();
}

#[test]
#[ignore = "needs python"]
fn a_latency_that_is_10_ns_off_is_noticed() {
    let ran = differential(&["40", "1", "--wrong-unit"]);
    assert_eq!(ran.status, Some(1), "{}", ran.stderr);
    assert!(ran.stdout.contains(": expected ("), "no edge differs");
}
