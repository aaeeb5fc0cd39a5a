//! Ramps that are given by their time, sweeps, and curves on the bus, all as the outputs show them.

use crate::support::bench::*;
use proptest::prelude::*;
use pulser_host::{Builder, Frequency, Power, SweepOptions, Time, Tone, Unit, Voltage, compile};
use pulser_sim::{Change, Pins};

/// A board writes its chip every 256 ns, and its ramps have steps of 64 ns.
const ON_ARRIVAL: i64 = 400 * NS;

/// The time at which a quantity last changes before `end`, and its value then.
fn last_change(changes: &[(i64, f64)], end: i64) -> (i64, f64) {
    *changes.iter().rfind(|(time, value)| *time <= end + ON_ARRIVAL && *value != OFF).unwrap()
}

#[test]
fn a_ramp_that_is_given_by_its_time_arrives_then() {
    for (time, statement) in [5 * US, 70 * US, 3 * MS, 11 * MS].into_iter().zip([
        "set(0,",
        "tone(0, #,",
        "tone(0, #,",
        "set(0,",
    ]) {
        let text = format!(
            "set(0, 30 MHz, -20 dBm); delay(1 us); {statement} 1 MHz, 3 dBm, frequency_ramp = #, amplitude_ramp = #); delay(# + 2 us)"
        );
        let (text, end) = (text.replace('#', &format!("{time} ps")), US + time);
        assert!(program(&text, &Unit::default()).warnings().is_empty());
        let seen = play(&text, &Unit::default());
        let (frequency, power) =
            (last_change(&seen.frequencies(0), 2 * end), last_change(&seen.powers(0), 2 * end));
        assert!(
            (frequency.0 - end).abs() <= ON_ARRIVAL && (frequency.1 - 1e6).abs() < HERTZ,
            "{time}: {frequency:?}"
        );
        // The gain moves in whole codes, and these 23 dB are 7,000 of them.
        assert!(
            (power.0 - end).abs() <= ON_ARRIVAL + time / 7000 && (power.1 - 3.0).abs() < DB,
            "{time}: {power:?}"
        );
        let line = |at: i64| 30e6 - 29e6 * ((at - US) as f64 / time as f64).clamp(0.0, 1.0);
        let is_on_it = |(at, hertz): &(i64, f64)| {
            (line(at + ON_ARRIVAL) - 15e3..=line(at - ON_ARRIVAL) + 1.0).contains(hertz)
        };
        assert!(seen.frequencies(0).iter().all(is_on_it), "{time}");
    }
}

#[test]
fn it_starts_from_wherever_the_board_is() {
    let cut = "set(0, 10 MHz, 0 dBm); delay(1 us); set(0, 90 MHz, 0 dBm, frequency_ramp = 1 MHz/us); delay(20 us)";
    let seen = play(
        &format!("{cut}; tone(0, 20 us, 20 MHz, 0 dBm, frequency_ramp = 20 us)"),
        &Unit::default(),
    );
    let (time, hertz) = last_change(&seen.frequencies(0), 41 * US);
    assert!((time - 41 * US).abs() <= ON_ARRIVAL && (hertz - 20e6).abs() < HERTZ, "{time} {hertz}");

    let fade = play(
        "set(0, 10 MHz, 0 dBm); delay(1 us); off(dds0, amplitude_ramp = 50 us); delay(60 us)",
        &Unit::default(),
    );
    assert!((last_change(&fade.powers(0), 60 * US).0 - 51 * US).abs() <= ON_ARRIVAL);

    let to_and_fro = "set(0, 10 MHz, 0 dBm); delay(1 us)
        repeat 100000 { tone(0, 1 ms, 20 MHz, 0 dBm, frequency_ramp = 1 ms); tone(0, 1 ms, 10 MHz, 0 dBm, frequency_ramp = 1 ms) }";
    assert!(program(to_and_fro, &Unit::default()).tables()[0].words().len() < 20);
}

#[test]
fn a_ramp_that_cannot_take_its_time_is_refused() {
    let from = |rest: &str| format!("set(0, 10 MHz, 0 dBm); delay(1 us); {rest}; delay(1 s)");
    for (rest, words) in [
        ("set(0, 700 MHz, 0 dBm, frequency_ramp = 1 us)", "give it at least"),
        ("set(0, 10.0001 MHz, 0 dBm, frequency_ramp = 1 s)", "`sweep` goes slower"),
        ("set(0, 20 MHz, 0 dBm, frequency_ramp = 0 s)", "cannot take 0 s"),
        ("set(0, 20 MHz, 0 dBm, frequency_ramp = 1 MHz)", "or by the time"),
        (
            "set(0, 20 MHz, 0 dBm, frequency_ramp = 1 ms); wait(line); set(0, 30 MHz, 0 dBm, frequency_ramp = 1 ms)",
            "where it starts is not known",
        ),
    ] {
        refused(&from(rest), &Unit::default(), &[words]);
    }
    let legacy = unit("target = 'legacy'");
    refused(&from("set(0, 20 MHz, 0 dBm, frequency_ramp = 1 ms)"), &legacy, &["given by its time"]);
    refused("sweep(0, 1 ms, 20 MHz, 0 dBm)", &legacy, &["`sweep`"]);
}

const CURVES: &str = "fn f(t) = 1 MHz + 29 MHz * exp(-t / 2 ms); fn a(t) = -10 dBm + 8 dB * sin(1 turns * t / 6 ms)\n";

fn curves(time: Time) -> (f64, f64) {
    let ms = time.as_seconds() * 1e3;
    (1e6 + 29e6 * (-ms / 2.0).exp(), -10.0 + 8.0 * (std::f64::consts::TAU * ms / 6.0).sin())
}

#[test]
fn a_sweep_stays_within_its_tolerance_with_few_ramps() {
    for (options, hertz, db) in [
        ("", 2.8e3, 0.05),
        (", frequency_tolerance = 100 kHz, amplitude_tolerance = 0.5 dB", 100e3, 0.5),
    ] {
        let text = format!("{CURVES}sweep(0, 6 ms, f, a{options})");
        let (compiled, seen) = (program(&text, &Unit::default()), play(&text, &Unit::default()));
        assert_eq!(compiled.warnings(), []);
        for (changes, quantity, tolerance) in
            [(seen.frequencies(0), 0, hertz), (seen.powers(0), 1, db + DB)]
        {
            let exact =
                |time: i64| <[f64; 2]>::from(curves(Time::ps(time.clamp(0, 6 * MS))))[quantity];
            // Each value holds until the next change.
            for &[(from, value), (to, _)] in changes.array_windows().filter(|[own, _]| own.1 != OFF)
            {
                let error = (value - exact(from)).abs().max((value - exact(to)).abs());
                let least = (exact(from + 1_232 * NS) - exact(from)).abs();
                assert!(error <= tolerance.max(least), "{options}: {value} at {from}");
            }
            assert!(
                changes.len() > 1000
                    && (last_change(&changes, 6 * MS).1 - exact(6 * MS)).abs() < 0.01
            );
        }
    }
    // Chords that each use up a tolerance e cover this curve in 2 (1 - e^-1.5) sqrt(29 MHz / 8 e) pieces.
    let entries =
        |text: &str| program(text, &Unit::default()).tables()[0].words().len() as f64 - 4.0;
    let least = 2.0 * (1.0 - (-1.5_f64).exp()) * (29e6_f64 / 8.0 / 10e3).sqrt();
    let used = entries(
        "fn f(t) = 1 MHz + 29 MHz * exp(-t / 4 s); sweep(0, 12 s, f, 0 dBm, frequency_tolerance = 10 kHz)",
    );
    assert!(used < 1.15 * least, "{used} and {least}");
    assert_eq!(
        entries(
            "fn f(t) = 1 MHz + t * 1 MHz/s; sweep(0, 1 s, f, 0 dBm, frequency_tolerance = 1 kHz)"
        ),
        1.0
    );
}

#[test]
fn a_sweep_that_cannot_be_followed_says_so() {
    for (text, words) in [
        (
            "fn g(t) = 9 MHz + 8 MHz * sin(t / 1 s); sweep(0, 100 s, g, 0 dBm, frequency_tolerance = 15 Hz)",
            "`frequency_tolerance`",
        ),
        ("sweep(0, 1 ms, f, a, amplitude_tolerance = 0.001 dB)", "two steps of its gain"),
        ("sweep(0, 1 ms, f, a, amplitude_tolerance = 1 dBm)", "expected a ratio"),
        ("sweep(0, 200 ns, f, a)", "at least 720 ns"),
        ("sweep(0, 1 ms, a, f)", "expected a frequency"),
        ("fn g(t) = 0 dBm + t * 20 dB/ms; sweep(0, 1 ms, f, g)", "us into the sweep"),
        ("fn g(t, u) = 1 MHz; sweep(0, 1 ms, g, a)", "no function of the time alone"),
    ] {
        refused(&format!("{CURVES}{text}"), &Unit::default(), &[words]);
    }
    let jump = program(
        "fn f(t) = 10 MHz + 5 MHz * floor(t / 600 us); sweep(0, 1 ms, f, 0 dBm)",
        &Unit::default(),
    );
    assert!(jump.warnings().len() == 1 && jump.warnings()[0].message().contains("jumps"));
    let quick =
        "fn f(t) = 10 MHz + t * 1 MHz/us; sweep(0, 20 us, f, 0 dBm, frequency_tolerance = 200 kHz)";
    let warning = program(quick, &Unit::default()).warnings()[0].to_string();
    assert!(warning.contains("cannot follow") && warning.contains("= 1.3 MHz`"), "{warning}");
    assert_eq!(program(&quick.replace("200 kHz", "1.3 MHz"), &Unit::default()).warnings(), []);
}

fn bus() -> Unit {
    let text = std::fs::read_to_string(repository().join("examples/bus/pulser.toml")).unwrap();
    unit(&format!("{text}analog.third = {{ address = 6 }}"))
}

/// What the device at this address latches, at the start of each write in µs.
fn latched(seen: &Seen, address: u64) -> Vec<(f64, f64)> {
    let write = |(time, _, change): &(i64, Option<u8>, Change)| match *change {
        Change::Pins(Pins::Ttl, levels)
            if levels >> 31 & 1 == 1 && levels >> 24 & 127 == address =>
        {
            Some(((time - 240 * NS) as f64 / 1e6, f64::from((levels >> 8) as i16) / 3276.8))
        }
        _ => None,
    };
    seen.events.iter().filter_map(write).collect()
}

#[test]
fn a_ramp_on_the_bus_follows_its_curve() {
    let seen =
        play("fn v(t) = 8 V * (t / 50 us) ^ 2; ramp(coil, 50 us, curve = v, step = 10 us)", &bus());
    let expected = [(0.0, 0.0), (10.0, 0.32), (20.0, 1.28), (30.0, 2.88), (40.0, 8.0)];
    let writes = latched(&seen, 4);
    assert!(
        writes.len() == 5
            && writes.iter().zip(expected).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() < 2e-4),
        "{writes:?}"
    );
    refused(
        "fn v(t) = t * 1 V/us; ramp(coil, 50 us, curve = v)",
        &bus(),
        &["outside the limits", "9 us into the ramp"],
    );
    refused("fn v(t) = 1 V; ramp(coil, 5 s, curve = v)", &bus(), &["a `step` of at least 6 us"]);
    refused(
        "parallel { ramp(coil, 9 us, 0 V, 1 V); ramp(coil, 9 us, 1 V, 2 V) }",
        &bus(),
        &["both written"],
    );
    refused("fn v(t) = 1 V; ramp(coil, 9 us, curve = v(t))", &bus(), &["write `v`, with no"]);
    refused("fn v(t) = 1 V; ramp(coil, 9 us, v)", &bus(), &["`ramp(device, time, curve = f)`"]);
    let slow = program("fn v(t) = 1 V; ramp(coil, 300 ms, curve = v)", &bus());
    assert!(slow.warnings()[0].to_string().contains("a `step`, such as 15 us"));
}

#[test]
fn a_write_during_a_ramp_of_its_own_device_gets_a_warning_and_other_ramps_still_take_turns() {
    let text = "parallel { ramp(piezo, 50 us, 0 V, 5 V); ramp(third, 50 us, 0 V, 1 V) }
        parallel { ramp(coil, 1 ms, 0 V, 5 V, step = 100 us); sequential { delay(50 us); write(coil, 1 V) } }";
    let warnings = program(text, &bus()).warnings().to_vec();
    assert!(warnings.len() == 1 && warnings[0].message().contains("drive one device at once"));
}

#[test]
fn a_curve_that_comes_back_is_labelled_with_its_peak() {
    let text = "fn v(t) = 4 V * sin(180 deg * t / 100 us); ramp(coil, 100 us, curve = v)
        fn f(t) = 80 MHz + 1 MHz * min(t, 1 ms - t) / 500 us; sweep(0, 1 ms, f, 0 dBm)";
    let unit = std::fs::read_to_string(repository().join("examples/bus/pulser.toml")).unwrap();
    let folder = Folder::with(&[("a.seq", text), ("pulser.toml", &unit)]);
    folder.pulser("plot a.seq --out a.svg").ok();
    let picture = folder.read("a.svg");
    assert!(picture.contains("0 V → 4 V → 0 V") && picture.contains("MHz → 80 MHz"), "{picture}");
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(40))]
    #[test]
    fn ramps_of_several_devices_take_turns_and_each_ends_on_its_target(
        ramps in prop::collection::vec((0..4_i64, 12..40_i64, 1..5_i64), 2..=3),
        plain in 0..30_i64,
    ) {
        let ramp = |((start, length, step), name)| format!("at {start} us {{ ramp({name}, {length} us, 1 V, 5 V, step = {step} us) }}\n");
        let text: String = ramps.iter().copied().zip(["coil", "piezo", "third"]).map(ramp).collect();
        let seen = play(&format!("{text}at {plain} us {{ write(shutters, 0) }}"), &bus());
        prop_assert_eq!(latched(&seen, 1), [(plain as f64, 0.0)]);
        for (&(start, length, step), address) in ramps.iter().zip(4..) {
            let (writes, last_due) = (latched(&seen, address), ((length - 1) / step * step) as f64);
            let line = |time: f64| 1.0 + 4.0 * ((time - start as f64) / last_due).clamp(0.0, 1.0);
            let (end, volts) = writes[writes.len() - 1];
            prop_assert!((volts - 5.0).abs() < 2e-4 && end < (start + length) as f64, "{writes:?}");
            prop_assert!(writes[0].0 >= start as f64 && writes.is_sorted(), "{writes:?}");
            prop_assert!(writes.iter().all(|(time, volts)| (line(time - step as f64 - 3.0) - 1e-3..=line(time + 3.0) + 1e-3).contains(volts)), "{writes:?}");
            prop_assert!(writes.array_windows().all(|[a, b]| b.0 - a.0 <= step as f64 + 7.0), "{writes:?}");
        }
    }
}

#[test]
fn the_builder_has_all_of_it() {
    let unit = bus();
    let mut shot = Builder::new(&unit);
    let rising = |time: Time| (Frequency::from_hz(1e6 + time.as_ns() * 10.0), Power(-5.0));
    shot.sweep("dds0", Time::ms(1), rising, SweepOptions::default()).unwrap();
    let tone = Tone::new(Frequency::hz(5_000_000), Power(0.0));
    shot.set("dds0", tone.frequency_ramp_time(Time::us(5)).amplitude_ramp_time(Time::us(7)))
        .unwrap();
    shot.ramp_along("coil", Time::us(9), |time| Voltage(time.as_ns() / 2e3), None).unwrap();
    shot.fade_out("dds0", Time::us(3)).unwrap();
    shot.delay(Time::us(5)).unwrap();
    let written = "fn f(t) = 1 MHz + t * 10 MHz/ms; fn v(t) = t * 0.5 V/us; sweep(0, 1 ms, f, -5 dBm)
        set(0, 5 MHz, 0 dBm, frequency_ramp = 5 us, amplitude_ramp = 7 us); ramp(coil, 9 us, curve = v)
        off(dds0, amplitude_ramp = 3 us); delay(5 us)";
    assert_eq!(
        compile(&shot.finish(), &unit).unwrap().to_string(),
        program(written, &unit).to_string()
    );
}

#[test]
fn the_outline_has_held_voltages_and_the_course_of_each_ramp() {
    let unit = bus();
    let text = "ramp(coil, 1 ms, 0 V, 8 V, step = 500 us); fn f(t) = 30 MHz * exp(-t / 1 ms)
        sweep(0, 1 ms, f, 0 dBm); set(0, 200 MHz, 0 dBm); delay(1 us); tone(0, 100 us, 220 MHz, 0 dBm, frequency_ramp = 20 MHz/ms)";
    let (timeline, _) =
        pulser_host::Sequence::new("a.seq", text).timeline(&unit, &Default::default()).unwrap();
    let [rf, coil] = &timeline.outline(&unit).lanes[..] else { panic!("there are two lanes") };
    assert!(
        coil.voltages.len() == 2
            && coil.voltages[1].0 == Time::us(500)
            && (coil.voltages[1].1 - 8.0).abs() < 2e-4
    );
    let [swept, _, cut] = &rf.marks[..] else { panic!("{} marks", rf.marks.len()) };
    assert!(swept.course.len() > 20 && swept.course.is_sorted_by(|a, b| a.1 >= b.1));
    assert_eq!(cut.course.last().unwrap().1.as_hz().round(), 202e6);
}
