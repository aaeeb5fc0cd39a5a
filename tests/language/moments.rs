//! `now`, `at` from there, and `parallel for`.

use super::{edges, same, wrong};
use crate::support::bench::*;
use pulser_host::{Builder, Input, Time, Unit, compile};

#[test]
fn now_is_the_cursor_and_at_counts_from_it() {
    assert_eq!(
        edges("delay(5 us); at now - 3 us { pulse(0, 1 us) }; pulse(0, 1 us)"),
        [2000, 3000, 5000, 6000]
    );
    assert_eq!(
        edges(
            "delay(1 us); let start = now; repeat 3 { delay(1 us) }; at start { pulse(0, now - start + 1 us) }; pulse(1, now - start)"
        ),
        [1000, 2000]
    );
    same(
        "delay(1 us); let start = now; repeat 3 { delay(1 us) }; delay(now - start)",
        "delay(7 us)",
    );
    same(
        "delay(2 us); parallel { delay(9 us); at max(now - 1 us, 0 s) { pulse(0, 1 us) } }",
        "delay(1 us); pulse(0, 1 us); delay(9 us)",
    );
}

#[test]
fn at_works_in_each_pass_of_a_loop_and_after_a_wait() {
    assert_eq!(
        edges(
            "delay(1 us); repeat 2 { delay(4 us); at now - 4 us { pulse(0, 1 us) }; at now - 2 us { pulse(0, 2 us) }; delay(1 us) }"
        ),
        [1000, 2000, 3000, 5000, 6000, 7000, 8000, 10_000]
    );
    let after = |rest: &str| format!("pulse(1, 1 us); wait(trigger, timeout = 1 us); {rest}");
    same(&after("delay(5 us); at now - 5 us { pulse(0, 7 us) }"), &after("pulse(0, 7 us)"));
    let arm = |rest: &str| format!("count(c, 1 us); if c > 1 {{ {rest} }}");
    same(
        &arm("delay(3 us); at now - 1 us { pulse(0, 1 us) }"),
        &arm("delay(2 us); pulse(0, 1 us)"),
    );
}

#[test]
fn a_moment_out_of_reach_is_refused_with_the_time_that_lacks() {
    wrong(
        "delay(1 ms); at now - 3 ms { on(0) }",
        &["2 ms before the start of the shot", "at least 2 ms"],
    );
    wrong(
        "delay(9 ms); wait(line); delay(1 ms); at now - 3 ms { on(0) }",
        &["2 ms before the wait"],
    );
    wrong(
        "delay(9 ms); repeat 2 { delay(1 ms); at now - 3 ms { on(0) } }",
        &["2 ms before the start of its loop"],
    );
    wrong(
        "repeat 2 { at now { pulse(0, 3 us) }; delay(1 us) }",
        &["lasts until 3 us", "`delay` of 2 us"],
    );
    wrong(
        "at 1 ms { pulse(0, 1 us) }; repeat 2 { delay(2 ms); wait(line) }",
        &["an `at` lasts until"],
    );
    for between in ["wait(line); #", "repeat 2 { delay(1 us); # }", "repeat 2 { wait(line) }; #"] {
        let shot = |rest| format!("delay(1 us); let before = now; {}", between.replace('#', rest));
        wrong(&shot("at before + 0 s { }"), &["no longer holds here"]);
        wrong(&shot("delay(20 us - before)"), &["no longer holds here"]);
        wrong(&shot("delay(now - before)"), &["two parts of the shot"]);
    }
    wrong("wait(line); at 1 us { }", &["cannot follow a wait", "`at now - 1 ms`"]);
}

#[test]
fn each_pass_of_a_parallel_for_is_a_branch() {
    same(
        "parallel for i in 0..3 { delay(i * 1 us); pulse(i, 2 us) }; parallel for line in [ttl4, ttl5] { pulse(line, 1 us) }",
        "at 1 us { pulse(1, 2 us) }; pulse(0, 2 us); pulse(2, 2 us); parallel { pulse(4, 1 us); pulse(5, 1 us) }",
    );
}

#[test]
fn the_builder_has_moments_too() {
    let unit = Unit::default();
    let mut shot = Builder::new(&unit);
    let start = shot.now();
    shot.wait(Input::Line, None).unwrap();
    shot.delay(Time::from_seconds(4e-6)).unwrap();
    shot.at_moment(shot.now() - Time::us(3), |shot| shot.pulse("ttl0", Time::us(1))).unwrap();
    assert!(shot.at_moment(start, |_| Ok(())).unwrap_err().to_string().contains("moments.rs"));
    let written = program("wait(line); delay(1 us); pulse(0, 1 us); delay(2 us)", &unit);
    assert_eq!(compile(&shot.finish(), &unit).unwrap().to_string(), written.to_string());
}
