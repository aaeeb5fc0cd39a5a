//! Lists, functions, variables, defaults, and tests that are decided while compiling.

use super::{edges, same, warnings, wrong};
use crate::support::bench::*;
use pulser_host::{Parameters, Sequence, Unit};
use serde_json::json;

/// The value of an expression, as text.
fn value(expression: &str) -> String {
    let sequence = Sequence::new("a.seq", &format!("param x = {expression}"));
    sequence.timeline(&Unit::default(), &Parameters::new()).unwrap().1["x"].to_string()
}

#[test]
fn operators_and_functions_give_the_values_worked_out_by_hand() {
    for (expression, expected) in [
        ("-2 ^ 2 + 2 ^ 3 ^ 2 * 2 ^ -1", "252"),
        ("[7 % 3, -7 % 3, 7 % -3, 7.5 % 2]", "[1, 2, -2, 1.5]"),
        ("450 deg % 1 turns", "90 deg"),
        ("sqrt((3 us) ^ 2 + (4 us) ^ 2)", "5 us"),
        ("1 MHz + 29 MHz * exp(-4 s / 4 s)", "11.668503793971818 MHz"),
        ("-5 dBm + 20 dB * log10(10) - 1 dB * ln(1)", "15 dBm"),
        ("[sin(pi / 6), cos(60 deg), tan(pi / 4), abs(-2)]", "[0.5, 0.5, 1, 2]"),
        ("[asin(1), acos(-1), atan2(y = 1 V, x = 0 V)]", "[90 deg, 180 deg, 90 deg]"),
        ("[min(2 us, 1 ms, 3 us), max([1 us, 1 min]), 1 ms / min(2, 4)]", "[2 us, 60 s, 500 us]"),
        ("len([[1, 2], []]) + [[1, 2], [30]][1][0]", "32"),
        ("sqrt([1, 4]) * [2, 3] * 1 us + 1 us", "[3 us, 7 us]"),
        ("floor(1000 * random(1234567, 1))", "173"),
    ] {
        assert_eq!(value(expression), expected, "{expression}");
    }
}

#[test]
fn a_long_sum_of_irrational_terms_stays_right() {
    let text = "var sum = 0; for k in 1..301 { sum = sum + 1 / sqrt(k) }; param x = sum";
    let (_, values) =
        Sequence::new("a.seq", text).timeline(&Unit::default(), &Parameters::new()).unwrap();
    let expected: f64 = (1..301).map(|k| 1.0 / f64::from(k).sqrt()).sum();
    assert!((values["x"].si() - expected).abs() < 1e-12);
}

#[test]
fn lists_functions_variables_and_defaults_mean_what_is_written_out() {
    same(
        "let phases = [0 deg, 90 deg,\n 180 deg]; var gap = 1 us
        for p in phases { flip(p); delay(gap); gap = twice(gap) }
        flip(); flip(t = 3 us)
        block flip(angle = 0 deg, t = 1 us + angle / 90 deg * 1 us) { tone(0, t, 80 MHz, 0 dBm, phase = angle) }
        fn twice(x, by = 2) = by * x",
        "tone(0, 1 us, 80 MHz, 0 dBm); delay(1 us); tone(0, 2 us, 80 MHz, 0 dBm, phase = 90 deg); delay(2 us)
        tone(0, 3 us, 80 MHz, 0 dBm, phase = 180 deg); delay(4 us); tone(0, 4 us, 80 MHz, 0 dBm)",
    );
    same(
        "fn half(t) = t / 2; block flash(line, f) { pulse(line, f(2 us)) }
        for line in [ttl3, \"ttl4\", 5] { flash(line, half) }; flash(6, abs)",
        "pulse(3, 1 us); pulse(4, 1 us); pulse(5, 1 us); pulse(6, 2 us)",
    );
}

#[test]
fn a_test_of_what_is_known_leaves_no_branch() {
    for (test, holds) in [
        ("n % 2 == 0 and not n > 9", true),
        ("n != 4 or n < 4", false),
        ("n <= 4 and n >= 4 and 1 ms > 2 us", true),
        ("not (n > 1 and n > 2) or is_odd(n)", false),
        ("n > 9 and 1 / 0 > 0", false),
        ("mode == \"fast\" and ttl0 != ttl1", true),
    ] {
        let text = format!(
            "let n = 4; let mode = \"fast\"; fn is_odd(k) = k % 2 == 1
            if {test} {{ pulse(0, 1 us) }} else if n == 4 {{ pulse(0, 2 us) }} else {{ no_such_block() }}"
        );
        assert_eq!(edges(&text), [0, if holds { 1000 } else { 2000 }], "{test}");
    }
    same(
        "parallel { if 1 < 2 { delay(1 us); pulse(0, 1 us) }; pulse(1, 1 us) }",
        "pulse(1, 1 us); pulse(0, 1 us)",
    );
}

#[test]
fn what_is_known_drops_out_of_a_test_of_a_count() {
    let shot = |test: &str| format!("let n = 1; count(c, 1 us); if {test} {{ pulse(0, 1 us) }}");
    for (written, meant) in [
        ("n == 1 and c > 5", "c > 5"),
        ("(not c > 5) or n == 0", "c <= 5"),
        ("5 <= c", "c >= 5"),
        ("c == 0", "c < 1"),
        ("c != 0", "c > 0"),
        ("c > 5 and n == 0", "n > 1"),
    ] {
        same(&shot(written), &shot(meant));
    }
}

#[test]
fn no_new_word_is_reserved() {
    let own = "let now = 1 us; let sqrt = 2; let not = 3; let and = 4; let until = 2
        block var(fn) { delay(fn) }; block fn(or) { pulse(0, or) }; block sweep(len) { delay(len) }
        var(now * sqrt); fn(now * (not - 2)); sweep(and * now); repeat until { delay(now) }";
    same(own, "delay(2 us); pulse(0, 1 us); delay(4 us); repeat 2 { delay(1 us) }");
    assert_eq!(warnings(own), [""; 0]);
    let counted =
        "block detect(name) { count(name, 1 us) }; detect(X); if X > 3 { pulse(0, 1 us) }";
    for name in ["now", "min", "not"] {
        same(&counted.replace('X', name), &counted.replace('X', "c"));
    }
    assert_eq!(value("sqrt(4); fn sqrt(x) = x"), "4");
    let lab = unit("ttl.now.line = 0");
    assert_eq!(play("let line = now; pulse(line, 1 us)", &lab).edge_times(0), [0, US]);
}

#[test]
fn each_mistake_gets_words_that_fit_it() {
    let counts = |rest: &str| format!("count(a, 1 us); count(b, 1 us); {rest}");
    wrong(&counts("if a > b { }"), &["the counts `a` and `b` cannot be compared"]);
    wrong(&counts("if a - b > 1 { }"), &["`a` is a count"]);
    wrong(&counts("delay(b * 1 us)"), &["`b` is a count"]);
    wrong(&counts("if a > 1 and b > 1 { }"), &["only one test of a count"]);
    wrong(&counts("if a == 3 { }"), &["exactly 3"]);
    wrong(&counts("var n = 0; if a > 1 { n = 1 }"), &["cannot change inside", "defined here"]);
    for (text, words) in [
        ("let phases = [1]; if phase > 1 { }", "did you mean `phases`?"),
        ("repeat until 1 > 0, at most 2 { }", "tests a count"),
        ("var t = 1 us; repeat 2 { t = 2 * t }", "loop with `for`"),
        ("let t = 1; t = 2", "declare it with `var`"),
        ("param t = 1; t = 2", "it is no `var`"),
        ("t = 2", "`var t = ...`"),
        ("var t = 1; t += 2", "write `t = t + ...`"),
        ("let a = [1, 2][2]", "use 0 to 1"),
        ("let a = [1, 2][-1]", "no value at index -1"),
        ("let a = [1]; let b = a(0)", "index a list like `a[0]`"),
        ("let a = [1, 2] + [1]", "have 2 and 1 values"),
        ("let a = [tll0]", "`tll0` is not defined"),
        ("delay([1 us])", "this is a list of 1"),
        ("pulse([0, 1], 1 us)", "`parallel for`"),
        ("for i in 4 { }", "a range like `0..4`"),
        ("if 1 { }", "expected a test"),
        ("if 1 = 1 { }", "compare with `==`"),
        ("if 1 < 2 && 2 < 3 { }", "as words"),
        ("if 1 < 2 < 3 { }", "cannot be chained"),
        ("if 1 us > 0 { }", "cannot compare 1 us with 0"),
        ("let a = 2 ** 3", "`2 ^ 3`"),
        ("let a = sqrt(4 us)", "has no unit"),
        ("let a = sqrt(-4)", "has no root"),
        ("let a = exp(1 s)", "expected a plain number"),
        ("let a = exp(1000)", "beyond the range"),
        ("let a = sin(1 s)", "expected an angle"),
        ("let a = ln(0)", "no logarithm"),
        ("let a = log(2)", "`ln` or `log10`"),
        ("let a = acos(2)", "use -1 to 1"),
        ("let a = tan(90 deg)", "infinite"),
        ("let a = 1 % 0", "division by zero"),
        ("let a = min([])", "empty"),
        ("let a = random(1, -1)", "counted from 0"),
        ("let a = random(1)", "lacks its `k`"),
        ("fn f(x) = g(x); fn g(x) = f(x); let a = f(1)", "f calls g calls f"),
        ("fn f(x) = 1 / x\nlet a = f(0)", "in this call"),
        ("fn f(x) = x; f(1)", "plays nothing"),
        ("fn f(x) { x }", "`fn half(t) = t / 2`"),
        ("fn f(x) = i; for i in 0..1 { let a = f(1) }", "`i` is not defined"),
    ] {
        wrong(text, &[words]);
    }
}

#[test]
fn lists_and_functions_have_limits() {
    let chain = |body: &str, count: u32| {
        let link = |n| format!("fn f{}(x) = {}\n", n + 1, body.replace('#', &format!("f{n}(x)")));
        format!(
            "fn f0(x) = nothing\n{}let a = f{count}(1)",
            String::from_iter((0..count).map(link))
        )
    };
    wrong(&chain("# + #", 40), &["more than 50 million"]);
    let deep = Folder::with(&[("a.seq", &chain("-(1 + #)", 5000))]).pulser("check a.seq");
    assert!(deep.stderr.contains("nest more than 600 deep"), "{}", deep.stderr);
    wrong("var a = [1]; for i in 0..99 { a = [a] }", &["at most 8 deep"]);
    wrong(
        "var a = [1]; for i in 0..7 { a = [a, a, a, a, a, a, a, a, a] }",
        &["at most 1000000 values"],
    );
    wrong("let a = 10 ^ 1e15", &["1,200 digits"]);
}

const LISTED: &str =
    "param times = [1 us, 2 us]; param n = 1; for t in times { pulse(ttl0, n * t); delay(1 us) }";

#[test]
fn a_list_is_set_from_outside_recorded_and_run_again() {
    let folder = Folder::with(&[("a.seq", LISTED)]);
    let report = folder.pulser("check a.seq --json --set times=[3us,4us,0.005ms]").ok().json();
    assert!(
        report["length_ns"] == 15_000.0
            && report["parameters"]["times"] == json!([3e-6, 4e-6, 5e-6])
    );
    folder.pulser("run a.seq --set times=[4us] --scan n=1,2 --out first").ok();
    folder.pulser("rerun first --out again").ok();
    let run = folder.read_json("again/run.json");
    assert!(
        run["overrides"]["times"] == json!({ "text": "[4 us]", "si": [4e-6] })
            && run["length_ns"] == 5000.0
    );
    for (flags, words) in [
        ("--set times=1us", "set it like `times=[10us,10us]`"),
        ("--set times=1us,2us", "brackets around a list"),
        ("--set times=[1MHz]", "a list, each a frequency"),
        ("--set n=[1]", "`n` is a plain number"),
        ("--scan times=[1us],[2us]", "to scan through lists, scan an index"),
    ] {
        let ran = folder.pulser(&format!("run a.seq {flags}"));
        assert!(ran.status == Some(2) && ran.stderr.contains(words), "{}", ran.stderr);
    }
}

#[test]
fn a_column_of_a_file_is_a_list_that_the_result_keeps() {
    for (file, call) in [
        ("1.2\n2.4\n", "column(\"t.csv\") * 1 us"),
        ("1,2\r\n2,4\r\n", "column(\"t.csv\") * 1 us"),
        ("\u{feff}step;Time (µs)\r\n0;1,2\r\n1;2,4\r\n", "column(\"t.csv\", \"time\")"),
        ("k,t (us)\n-,-\n0,1.2\n1,2.4\n", "column(\"t.csv\", \"t\")"),
        ("K,PHASE (DEG)\n0,108\n1,216\n", "column(\"t.csv\", \"phase\") / 90 deg * 1 us"),
        ("Pulses of Monday\nname,t_ns\nfirst,1200\nsecond,2.4e3\n", "column(\"t.csv\", 2)"),
    ] {
        let folder =
            Folder::with(&[("a.seq", &LISTED.replace("[1 us, 2 us]", call)), ("t.csv", file)]);
        folder.pulser("run a.seq --out first").ok();
        std::fs::remove_file(folder.path("t.csv")).unwrap();
        folder.pulser("rerun first --out again").ok();
        assert_eq!(
            folder.read_json("again/run.json")["parameters"]["times"]["text"],
            "[1.2 us, 2.4 us]",
            "{file}"
        );
    }
    for (file, call, words) in [
        ("a,b\n1,2\n", "column(\"t.csv\")", "t.csv has 2 columns"),
        ("a,b\n1,2\n", "column(\"t.csv\", \"c\")", "no column `c`"),
        ("a,b\n1,2\n3,x\n4,5\n", "column(\"t.csv\", \"b\")", "t.csv:3"),
        ("", "column(\"t.csv\")", "t.csv holds no numbers"),
        ("10us\n20\n30\n", "column(\"t.csv\")", "no heading and no plain number"),
        ("f (MHz),f (kHz)\n1,2\n", "column(\"t.csv\", \"f\")", "could be `f (MHz)` or `f (kHz)`"),
        ("", "column(\"other.csv\")", "other.csv"),
    ] {
        let ran = Folder::with(&[("a.seq", &format!("let a = {call}")), ("t.csv", file)])
            .pulser("check a.seq");
        assert!(ran.stderr.contains(words) && ran.stderr.contains("a.seq:1:"), "{}", ran.stderr);
    }
}

#[test]
fn a_comma_that_could_part_two_columns_gets_a_warning() {
    let folder =
        Folder::with(&[("a.seq", "let a = column(\"t.csv\")"), ("t.csv", "0,100\n1,200\n")]);
    assert!(folder.pulser("check a.seq").ok().stderr.contains("taken for decimal marks"));
}

#[test]
fn lists_of_long_fractions_are_refused_before_they_fill_memory() {
    let tenfold = |[inner, own]: &[&str; 2]| format!("let {own} = [{}]\n", [*inner; 10].join(", "));
    let lists = String::from_iter(["x", "a", "b", "c", "d", "e"].array_windows().map(tenfold));
    let text =
        format!("let x = 7^1400 / 3^2400\n{lists}let f = [abs(e), abs(e), abs(e), abs(e), abs(e)]");
    wrong(&text, &["more than 50 million"]);
}

#[test]
fn slips_with_lists_and_names_are_told_as_such() {
    wrong("param mode = \"a\"", &["cannot be the name `a`"]);
    wrong("let a = [0, 90] deg", &["`[0, 90] * 1 deg`"]);
    wrong("fn f(t) = 1 MHz; tone(0, 1 ms, f, 0 dBm)", &["only `sweep`"]);
    let ran = Folder::with(&[("a.seq", "param k = 1")]).pulser("run a.seq --scan k=[1,2]");
    assert!(ran.stderr.contains("in no brackets"), "{}", ran.stderr);
}
