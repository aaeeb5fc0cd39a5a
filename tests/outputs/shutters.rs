//! A line with a latency: its pin moves early, so that the light changes at the written time.

use crate::support::bench::*;
use proptest::prelude::*;
use pulser_host::Unit;

fn slow(on: i64, off: i64) -> Unit {
    unit(&format!("ttl.shutter = {{ line = 0, latency = {{ on = '{on} us', off = '{off} us' }} }}"))
}

/// The shutter's edges at the pin, in µs.
fn pins(text: &str, unit: &Unit) -> Vec<i64> {
    play(text, unit).edge_times(0).iter().map(|time| time / US).collect()
}

#[test]
fn each_edge_moves_by_its_own_latency_and_the_lead_in_grows() {
    let (unit, text) = (
        slow(3000, 5000),
        "parallel { pulse(shutter, 10 ms); pulse(1, 10 ms); tone(0, 10 ms, 80 MHz, 0 dBm) }",
    );
    let seen = play(text, &unit);
    assert_eq!((seen.edge_times(0), seen.edge_times(1)), (vec![-3 * MS, 5 * MS], vec![0, 10 * MS]));
    matches(&seen.powers(0), &[(0, 0.0), (10 * MS, OFF)], DB).unwrap();
    let lead_in = |text| program(text, &unit).lead_in().as_ps();
    assert_eq!(
        [
            text,
            "delay(2 ms); pulse(shutter, 9 ms)",
            "repeat 2 { delay(4 ms); pulse(shutter, 9 ms) }"
        ]
        .map(lead_in),
        [3 * MS, MS, 0]
    );
}

#[test]
fn only_what_changes_the_light_moves_the_pin() {
    let unit = slow(30, 50);
    assert_eq!(
        pins(
            "pulse(shutter, 10 us); on(shutter); delay(10 us); pulse(shutter, 80 us); off(shutter); delay(5 us)",
            &unit
        ),
        [-30, 50]
    );
    assert_eq!(
        pins("on(shutter); delay(100 us)", &unit),
        [-30, 50],
        "the return to idle is a change too"
    );
    let cable = unit_with("latency = '2 us'");
    assert_eq!(pins("clock(shutter, 2 us, 2); pulse(shutter, 1 us)", &cable), [-2, -1, 0, 1, 2, 3]);
}

#[test]
fn a_line_that_idles_high_goes_back_to_that_ahead_of_the_end() {
    let unit = unit_with("idle = 'high', latency = { on = '1 us', off = '4 us' }");
    assert_eq!(pins("off(shutter); delay(10 us)", &unit), [-4, 9]);
}

fn unit_with(keys: &str) -> Unit {
    unit(&format!("ttl.shutter = {{ line = 0, {keys} }}"))
}

#[test]
fn it_works_after_a_wait_and_in_a_loop_that_stays_a_loop() {
    let (unit, waiting) =
        (slow(30, 50), "wait(trigger, timeout = 0 s); pulse(1, 40 us); pulse(shutter, 60 us)");
    let seen = play(waiting, &unit);
    let resumed = seen.edge_times(1)[0];
    assert_eq!(seen.edge_times(0), [resumed + 10 * US, resumed + 50 * US]);
    let looped = "repeat 1000000 { pulse(shutter, 25 us); pulse(1, 1 us); delay(2 us) }";
    assert!(program(looped, &unit).word_count() < 30);
}

#[test]
fn what_a_shutter_cannot_do_is_refused_with_the_least_time() {
    let shutter = slow(3000, 5000);
    refused(
        "pulse(shutter, 2 ms)",
        &shutter,
        &["too slow to be on for only 2 ms", "at least 2.00004 ms"],
    );
    refused("on(shutter); delay(1 ms)", &shutter, &["on for only 1 ms", "the shot ends"]);
    refused(
        "repeat 2 { pulse(shutter, 1 ms); delay(1 ms) }",
        &slow(5000, 3000),
        &["off for only 1 ms", "at least 2.00004 ms"],
    );
    refused(
        "wait(line); delay(1 ms); pulse(shutter, 9 ms)",
        &shutter,
        &["before a wait", "at least 3 ms", "2 ms later"],
    );
    refused(
        "count(c, 9 ms); if c > 1 { pulse(shutter, 9 ms) }",
        &shutter,
        &["or a branch", "at least 3 ms"],
    );
    refused("on(shutter); wait(line); delay(1 ms)", &shutter, &["the shot ends", "at least 5 ms"]);
    let off_grid = unit_with("latency = '130 ns'");
    refused(
        "wait(line); delay(120 ns); pulse(shutter, 1 us)",
        &off_grid,
        &["160 ns", "40 ns later"],
    );
    refused("clock(shutter, 20 ms, 2)", &shutter, &["cannot carry a clock"]);
    for (file, words) in [
        ("ttl.a = { line = 0, latency = { on = '3 ms' } }", "both `on` and `off`"),
        ("ttl.a = { line = 0, latency = '-1 ms' }", "0 s to 10 s"),
        ("ttl.a = { line = 0, latency = 3 }", "a time"),
        ("target = 'legacy'\nttl.a = { line = 0, latency = '1 ms' }", "latency of a TTL line"),
    ] {
        let error = Unit::parse("pulser.toml", file).unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("pulser.toml:"), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(40))]
    #[test]
    fn pulses_in_loops_are_early_by_their_latencies_or_are_refused(
        (on, off) in (0..12_i64, 0..12_i64),
        pulses in prop::collection::vec((1..9_i64, 1..9_i64), 1..3),
        passes in 1..6_i64,
    ) {
        let body: String = pulses.iter().map(|(gap, length)| format!("delay({gap} us); parallel {{ pulse(shutter, {length} us); pulse(1, 1 us) }}\n")).collect();
        let (text, mut now, mut expected) = (format!("repeat {passes} {{ {body} }}"), 0, vec![]);
        for (gap, length) in pulses.iter().cycle().take(pulses.len() * passes as usize) {
            expected.extend([now + gap - on, now + gap + length - off]);
            now += gap + length;
        }
        match expected.is_sorted_by(|a, b| a < b) {
            true => prop_assert_eq!(pins(&text, &slow(on, off)), expected),
            false => refused(&text, &slow(on, off), &["too slow"]),
        }
    }
}
