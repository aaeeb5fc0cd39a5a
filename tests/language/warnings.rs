//! What plays, but is unlikely to be what was meant, gets a warning that shows the form that was.

use super::{edges, warnings};
use crate::support::bench::*;
use pulser_host::Unit;

/// Checks that a sequence gets one warning, with all these words.
#[track_caller]
fn warned(text: &str, words: &[&str]) {
    let all: Vec<String> =
        program(text, &Unit::default()).warnings().iter().map(ToString::to_string).collect();
    assert!(all.len() == 1 && words.iter().all(|words| all[0].contains(words)), "{text}: {all:#?}");
}

#[track_caller]
fn silent(text: &str) {
    assert_eq!(warnings(text), [""; 0], "{text}");
}

#[test]
fn a_parallel_with_one_branch() {
    warned(
        "parallel { for i in 0..3 { pulse(i, 100 us) } }",
        &["one after the other", "`parallel for i in"],
    );
    warned(
        "block two { pulse(0, 1 us); pulse(1, 1 us) }; parallel { two() }",
        &["inside the block"],
    );
    silent("parallel { for i in 0..3 { pulse(i, 1 us) }; count(c, 3 us) }");
}

#[test]
fn a_let_that_was_meant_to_change_a_value() {
    let doubling = "let t = 1 us; for i in 0..2 { let t = t * 2; pulse(ttl0, t); delay(1 us) }";
    assert_eq!(edges(doubling), [0, 2000, 3000, 5000]);
    warned(doubling, &["each pass starts from the same `t`", "`var t = ...`"]);
    warned("let t = 1 us; repeat 2 { delay(t); let t = t * 2 }", &["each pass starts"]);
    warned("let t = 1 us; if t > 0 s { let t = 2 us }; delay(t)", &["has no effect", "`t = ...`"]);
    warned(
        "var t = 1 us; for i in 0..2 { var t = t * 2; delay(t) }",
        &["this `var` ends with its pass"],
    );
    warned("var t = 1 us; if t > 0 s { var t = 2 us }; delay(t)", &["this `var` has no effect"]);
    silent("let t = 1 us; for i in 0..2 { let t = i * 1 us; let t = t * 2; delay(t) }");
    silent("block b(t) { let t = t * 2; delay(t) }; for i in 0..2 { b(1 us) }");
}

#[test]
fn a_power_that_is_scaled() {
    for power in ["2 * -6 dBm", "p / 2", "-p"] {
        warned(
            &format!("let p = -6 dBm; tone(dds0, 1 us, 80 MHz, {power})"),
            &["and not the power", "`+ 3 dB`"],
        );
    }
    silent("for i in 0..3 { tone(dds0, 1 us, 80 MHz, i * -1 dBm + 2 * 3 dB) }");
}

#[test]
fn an_off_that_comes_before_its_on() {
    let expose = |t: &str| {
        format!(
        "block expose(line, t0, t) {{ at t0 - 3 ms {{ on(line) }}; at t0 + t - 5 ms {{ off(line) }} }}
        expose(ttl1, 10 ms, {t}); delay(20 ms)"
    )
    };
    warned(
        &expose("1 ms"),
        &["`ttl1` is turned off 1 ms before it is turned on, and so stays on", "`latency`"],
    );
    silent(&expose("3 ms"));
    warned(
        "delay(9 us); set(0, 80 MHz, 0 dBm); at now - 2 us { off(dds0) }; delay(1 us)",
        &["`dds0` is turned off"],
    );
    silent("at 0 us { on(0) }; at 10 us { on(0) }; at 5 us { off(ttl0) }; at 15 us { off(ttl0) }");
    silent("at 10 us { off(ttl0) }; on(0)");
}

#[test]
fn a_name_of_both_a_count_and_a_value() {
    warned("let n = 1; count(n, 1 us); if n > 3 { pulse(0, 1 us) }", &["this tests the count"]);
    for test in ["n == 0", "3 < n"] {
        warned(
            &format!("let n = 1; count(n, 1 us); if {test} {{ pulse(0, 1 us) }}"),
            &["this tests the value"],
        );
    }
}

#[test]
fn a_warning_that_repeats_is_shown_once_with_a_count() {
    warned("for i in 0..300 { tone(0, 1 us, 80 MHz, 2 * -6 dBm) }", &["comes up 300 times"]);
    warned(
        &"on(0); delay(1 us); off(ttl0); delay(10 ns); pulse(0, 990 ns); delay(1 us)\n".repeat(40),
        &["comes up 40 times"],
    );
    let unlike = String::from_iter((2..10).map(|n| format!("let p{n} = {n} * -2 dBm\n")));
    let all = program(&unlike, &Unit::default()).warnings().to_vec();
    assert!(all.len() == 5 && all[4].to_string().contains("3 more of this kind"));
    let folder = Folder::with(&[("a.seq", "param n = 2; tone(0, 1 us, 80 MHz, n * -2 dBm)")]);
    let said = folder.pulser("run a.seq --scan n=2:9:8").ok().stderr;
    assert!(said.matches("warning").count() == 1 && said.contains("7 more points"), "{said}");
}

#[test]
fn a_ramp_that_is_cut_short() {
    let from = |rest: &str| format!("set(dds0, 200 MHz, -5 dBm); delay(1 us); {rest}");
    let slow = "220 MHz, -5 dBm, frequency_ramp = 20 MHz/ms)";
    warned(
        &from(&format!("tone(dds0, 100 us, {slow}")),
        &["cut short at 201.99", "on its way to 220 MHz", "`frequency_ramp = 100 us`"],
    );
    warned(
        &from(&format!("set(dds0, {slow}; delay(100 us); tone(dds0, 1 us, 100 MHz, 0 dBm)")),
        &["cut short"],
    );
    warned(&from(&format!("set(dds0, {slow}; delay(100 us)")), &["cut short"]);
    warned(
        &from("tone(dds0, 1 us, 200 MHz, 5 dBm, amplitude_ramp = 1 dB/us)"),
        &["on its way to 5", "`amplitude_ramp = 1 us`"],
    );
    warned(
        &from("tone(dds0, 1 us, 210 MHz, -5 dBm, frequency_ramp = 3 us)"),
        &["go on for 2 us more"],
    );
    warned(
        &from(&format!("for i in 0..3 {{ tone(dds0, 100 us, {slow}; delay(1 us) }}")),
        &["cut short at 205.9"],
    );
    warned(
        &from(&format!("set(dds0, {slow}; delay(100 us); set(dds0, 220 MHz, -3 dBm); delay(1 ms)")),
        &["cut short at 201.99"],
    );
    warned(
        &from(
            "set(dds0, 220 MHz, -5 dBm, frequency_ramp = 2 ms); delay(500 us); wait(line); delay(9 ms)",
        ),
        &["runs on through a wait", "1.5 ms more"],
    );
    let just_short = "set(dds0, 30 MHz, 0 dBm); delay(1 us); tone(dds0, 3 ms, 1 MHz, 0 dBm, frequency_ramp = 29 MHz / 3 ms)";
    warned(just_short, &["cut short at 1.002", "`frequency_ramp = 3 ms`"]);
    silent(&just_short.replace("29 MHz / 3 ms", "3 ms"));
    silent(&from(&format!("tone(dds0, 1.1 ms, {slow}")));
    silent(&from(&format!("repeat 20 {{ tone(dds0, 100 us, {slow}; delay(1 us) }}")));
}

#[test]
fn equal_pulses_that_rounding_makes_differ() {
    for statement in
        ["tone(dds0, #, 220 MHz, -5 dBm, phase = i * 90 deg)", "pulse(0, #)", "count(c, #)"]
    {
        let shot =
            |length| format!("for i in 0..4 {{ {}; delay(1 us) }}", statement.replace('#', length));
        warned(
            &shot("1.02 us"),
            &["of 1.02 us differ", "`round(t / 40 ns) * 40 ns`", "a grid of 10 ns"],
        );
        silent(&shot("1.04 us"));
        silent(&format!("grid 10 ns; {}", shot("1.02 us")));
    }
}

#[test]
fn a_clock_beside_the_grid_keeps_every_edge_or_the_error_names_the_rounding() {
    for text in [
        "delay(20 ns); clock(ttl0, 40 ns, 2); repeat 2 { clock(ttl0, 40 ns, 2) }; delay(100 ns)",
        "delay(20 ns); clock(ttl0, 40 ns, 2); pulse(ttl0, 80 ns)",
        "delay(20 ns); pulse(ttl0, 40 ns); clock(ttl0, 40 ns, 3); delay(100 ns)",
        "clock(ttl0, 20 ns, 5); repeat 2 { clock(ttl0, 40 ns, 2) }; delay(200 ns)",
    ] {
        refused(text, &Unit::default(), &["the 40 ns grid would", "a grid of 10 ns"]);
        silent(&format!("grid 10 ns; {text}"));
    }
    let edges = edges("count(d, 2 us); if d > 99 { } else { clock(ttl0, 20 ns, 1) }");
    assert_eq!(edges, [2200, 2210]);
}

#[test]
fn identical_pulses_in_a_list_are_one() {
    let list = |more: [&str; 2]| {
        format!(
            r#"{{"ttl": [[0, 0, 1e-6], [0, 2e-6, 1e-6]{}], "dds": [[0, 1e-5, 6e-6, 170, -30], [0, 1.6e-5, 2e-5, 170, -10]{}]}}"#,
            more[0], more[1]
        )
    };
    for unit in [Unit::default(), unit("target = 'legacy'")] {
        let twice = program(&list([", [0, 0, 1e-6]", ", [0, 1e-5, 6e-6, 170.0, -30.0]"]), &unit);
        assert_eq!(twice.to_string(), program(&list(["", ""]), &unit).to_string());
        refused(&list(["", ", [0, 1e-5, 6e-6, 171, -30]"]), &unit, &["overlap"]);
    }
}

#[test]
fn a_shot_that_would_be_stored_for_each_of_many_states_is_refused_before_it_is() {
    let branches = String::from_iter((0..8).map(|n| format!("if c > {n} {{ on({n}) }}\n")));
    let text = format!(
        "count(c, 1 us)\n{branches}for i in 0..200000 {{ pulse(ttl20, 1 us); delay(1 us) }}"
    );
    refused(
        &text,
        &Unit::default(),
        &["memory is full", "needs more than 16775168 instructions", "for each state"],
    );
}
