//! A measured calibration, against a simulated amplifier that bends by 4 dB.

use crate::support::bench::*;
use crate::support::events::Events;

const UNIT: &str = "sim.gain_bend = '4 dB'\n[dds.a]\nboard = 0\n";

fn powers(folder: &Folder, text: &str) -> Vec<(i64, f64)> {
    std::fs::write(folder.path("a.seq"), text).unwrap();
    let _ = std::fs::remove_dir_all(folder.path("out"));
    folder.pulser("run a.seq --trace --out out --seed 1").ok();
    Events::read(folder).values("a", "amplitude_dbm")
}

#[test]
fn a_table_that_was_measured_corrects_tones_idle_tones_shapes_and_manual_rf() {
    let folder = Folder::with(&[("pulser.toml", UNIT)]);
    let measured = powers(&folder, "for i in 0..54 { tone(a, 1 us, 80 MHz, 17 dBm - i * 1 dB) }");
    assert!((measured[27].1 + 6.0).abs() < DB);
    let rows: String = (0..54)
        .zip(measured)
        .map(|(step, (_, dbm))| format!("{};{dbm}\r\n", 17 - step).replace('.', ","))
        .collect();
    std::fs::write(folder.path("a.csv"), format!("set (dBm);measured (dBm)\r\n{rows}")).unwrap();
    let unit = format!(
        "{UNIT}calibration = 'a.csv'\nidle = {{ frequency = '80 MHz', amplitude = '-12.3 dBm' }}"
    );
    std::fs::write(folder.path("pulser.toml"), unit).unwrap();

    let text = "tone(a, 1 us, 80 MHz, -10.5 dBm); for i in 0..2 { shaped(a, 40 us, 80 MHz, 10 dBm - i * 12 dB, shape = linear) }";
    let powers = powers(&folder, text);
    let at = |us: i64| powers[powers.partition_point(|(when, _)| *when <= us * US + 10 * NS) - 1].1;
    for (us, dbm) in
        [(0, -10.5), (11, 3.98), (21, 10.0), (36, -2.04), (51, -8.02), (61, -2.0), (82, -12.3)]
    {
        assert!((at(us) - dbm).abs() < 0.04, "{} at {us} us", at(us));
    }
    assert_eq!(folder.read_json("out/run.json")["calibrations"]["a"].as_array().unwrap().len(), 54);
    assert!(folder.pulser("set a=80MHz,-7dBm").ok().stdout.contains("-7.00 dBm"));
    assert!(folder.pulser("set a=80MHz,-36.5dBm").stderr.contains("outside the limits"));
}

#[test]
fn the_legacy_target_takes_it_too() {
    let unit = |more| format!("target = 'legacy'\n[dds.a]\nboard = 0\n{more}");
    let folder = Folder::with(&[
        ("plain.toml", &unit("")),
        ("weak.toml", &unit("calibration = 'a.csv'")),
        ("a.csv", "-30,-33\n10,7\n"),
        ("a.seq", "param p = 0 dBm; delay(2 us); tone(a, 10 us, 80 MHz, p)"),
    ]);
    let words = |flags: &str| {
        folder.pulser(&format!("compile a.seq --json {flags}")).ok().json()["dds_words"].clone()
    };
    assert_eq!(words("--unit weak.toml"), words("--unit plain.toml --set p=3dBm"));
}

#[test]
fn further_columns_and_watts_give_the_same_calibration() {
    for table in [
        "set,measured (mW)\n-30,0.01\n0,10\n",
        "set,measured\nuW,W\n1,1e-5\n1000,0.01\n",
        "set,measured\n,µW\n-30,10\n0,10000\n",
        "MW power (dBm),meter (dBm)\n-30,-20\n0,10\n",
        "set,meter,note\n-30,-20,cold\n0,10,\"warm,\nlater\"\n",
        "n,measured_mW,measured error,set frequency (MHz),set\n1,0.01,0.1,80,-30\n2,10,0.1,80,0\n",
        "set (dBm),power (dBm),measured gain\n-30,-20,10\n0,10,10.1\n",
        "set (dBm),power (dBm),output (mA)\n-30,-20,1\n0,10,2\n",
        "Output level (dBm),Power meter (dBm)\n-30,-20\n0,10\n",
        "Power measured,Power set\n-20,-30\n10,0\n",
        "T (K),in (dBm),out (dBm)\n300,-30,-20\n301,0,10\n",
        "set (dBm),measured (mW),measured (dBm)\n-30,0.01,-20\n0,10,10\n",
    ] {
        let unit = format!("{UNIT}calibration = 'a.csv'");
        let folder =
            Folder::with(&[("pulser.toml", &unit), ("a.csv", table), ("a.seq", "delay(1 us)")]);
        folder.pulser("run a.seq --out out").ok();
        let rows = folder.read_json("out/run.json")["calibrations"]["a"].take();
        assert_eq!(rows, serde_json::json!([[-30.0, -20.0], [0.0, 10.0]]), "{table}");
    }
}

#[test]
fn a_wrong_table_is_refused_at_its_row() {
    for (table, words) in [
        ("-30 -31\n-20 -31.5\n0 0\n", ["must rise", "a.csv:2:2"]),
        ("-30 -31\n20 19\n", ["20 dBm cannot be set", "a.csv:2:1"]),
        (
            "set,measured_mV\n-30,0.001\n0,1\n",
            ["`measured_mV` of a.csv is in neither dBm nor watts", "pulser.toml:4"],
        ),
        ("# in mW\n-30,0.001\n-20,0.01\n0,1\n", ["grows as watts do", "`column 2`"]),
        ("set,measured (?W)\n-30,1\n0,1000\n", ["neither dBm nor watts", "`measured (?W)`"]),
        ("set,measured_mW\n-30,0\n0,1\n", ["must be above 0", "a.csv:2:2"]),
        ("0 -30 -31\n1 0 1\n", ["no headings say which two columns", "just one `measured`"]),
        (
            "set,measured at 80,measured at 90\n-30,-31,-32\n0,1,2\n",
            ["no headings say", "3 `measured at 90`"],
        ),
        ("set,got\n(30),(31)\n0,1\n5,6\n", ["neither a heading nor a row", "a.csv:2"]),
        (
            "set,got\n-37 dBm,-33 dBm\n-20,-19\n0,1\n5,6\n",
            ["neither a heading nor a row", "a.csv:2"],
        ),
        ("-37 dBm,-33 dBm\n-20,-19\n0,1\n5,6\n", ["neither a heading nor a row", "a.csv:1"]),
        ("P_out,P_in\n-31,-30\n19,20\n", ["20 dBm cannot be set", "a.csv:3:2"]),
        ("meter,set output\n-31,-30\n19,20\n", ["20 dBm cannot be set", "a.csv:3:2"]),
        ("DDS output,meter\n-30,-31\n20,19\n", ["20 dBm cannot be set", "a.csv:3:1"]),
        ("Report,,\n,,\n,set,got\n0,-30,-31\n1,20,19\n", ["20 dBm cannot be set", "a.csv:5:2"]),
        ("-30 -31\n", ["2 columns and 2 to", "pulser.toml:4:15"]),
    ] {
        let folder = Folder::with(&[
            ("pulser.toml", &format!("{UNIT}calibration = 'a.csv'")),
            ("a.csv", table),
        ]);
        let ran = folder.pulser("show");
        assert!(
            ran.status == Some(2) && words.iter().all(|words| ran.stderr.contains(words)),
            "{}",
            ran.stderr
        );
    }
}

#[test]
fn headings_say_which_column_was_set_and_written_limits_narrow_to_what_was_measured() {
    let unit = "[dds.a]\nboard = 0\namplitude = ['-37 dBm', '5 dBm']\ncalibration = 'a.csv'";
    let folder =
        Folder::with(&[("pulser.toml", unit), ("a.csv", "meter,set_dbm\n-27,-30\n13,10\n")]);
    let unit = pulser_host::Unit::read(&folder.path("pulser.toml")).unwrap();
    assert!((play("tone(a, 1 us, 80 MHz, 0 dBm)", &unit).powers(0)[0].1 + 3.0).abs() < DB);
    assert_eq!(
        [unit.amplitude_limits(0).start().0, unit.amplitude_limits(0).end().0],
        [-27.0, 5.0]
    );
}
