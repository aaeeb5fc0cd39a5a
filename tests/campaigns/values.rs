//! Stored values: in a sequence, from a fit, in their file and in their history.

use super::*;

const FLOP: &str = "run pulse.seq --set f=220.012MHz --seed 1 --fit rabi --store t_pi=pi_time";

fn value(folder: &Folder, name: &str) -> Value {
    folder.pulser("values --json").ok().json()["values"][name].clone()
}

fn history(folder: &Folder, name: &str) -> Vec<Value> {
    folder.pulser(&format!("values history {name} --json")).ok().json()["history"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn a_sequence_takes_the_stored_value_or_its_default_and_the_result_keeps_it() {
    let folder = Folder::with(&[
        ("a.seq", "param t = stored(\"t\", 20 us)\ncount(c, t)"),
        ("own.seq", "fn stored(x) = 2 * x\ndelay(stored(1 us))"),
    ]);
    let length = |command: &str| {
        folder.pulser(&format!("{command} --json")).ok().json()["length_ns"].clone()
    };
    assert_eq!(length("run a.seq --out first"), 20_000.0);
    folder.pulser("values set t=30us").ok();
    assert_eq!(length("run a.seq --out second"), 30_000.0);
    let used = &folder.read_json("second/run.json")["stored"]["t"];
    assert_eq!(
        (&used["text"], &used["default"], &used["time"]),
        (&json!("30 us"), &json!(false), &value(&folder, "t")["time"])
    );
    folder.pulser("values set t=40us half=5us").ok();
    assert_eq!(
        [
            "rerun first",
            "rerun second",
            "check a.seq",
            "check a.seq --set t=stored(half)",
            "check own.seq"
        ]
        .map(length),
        [20e3, 30e3, 40e3, 5e3, 2e3]
    );
}

#[test]
fn a_missing_or_mismatched_value_is_an_error_at_its_place() {
    let folder = Folder::with(&[
        ("none.seq", "delay(stored(\"u\"))"),
        ("kind.seq", "\ndelay(stored(\"f\", 1 us))"),
        ("plain.seq", "delay(1 us)"),
        ("values.toml", "f = '1 MHz'"),
    ]);
    for (file, words) in [
        ("none.seq", ["none.seq:1:14", "pulser values set"]),
        ("kind.seq", ["kind.seq:2:14", "is 1 MHz, and its default 1 us"]),
    ] {
        let ran = folder.pulser(&format!("check {file}"));
        assert!(
            ran.status == Some(2) && words.iter().all(|own| ran.stderr.contains(own)),
            "{}",
            ran.stderr
        );
    }
    for (text, words) in [
        ("f = 1 MHz", "values.toml:1:"),
        ("\n[f]\nvalue = '1 Mhz'", "values.toml:3:9"),
        ("[f]\nerror = 1", "has no value"),
        ("format = 2", "needs a newer pulser"),
    ] {
        std::fs::write(folder.path("values.toml"), text).unwrap();
        for command in ["check kind.seq", "values", "values set g=1"] {
            let ran = folder.pulser(command);
            assert!(
                ran.status == Some(2) && ran.stderr.contains(words),
                "{command}: {}",
                ran.stderr
            );
        }
        assert_eq!(folder.read("values.toml"), text);
        folder.pulser("check plain.seq").ok();
    }
}

#[test]
fn a_trusted_fit_is_stored_with_its_error_time_and_run() {
    let folder = lab_folder();
    let record = folder
        .pulser(&format!("{FLOP} --scan t=0us:96us:25 --shots 30 --out flop --json"))
        .ok()
        .json();
    let (stored, fitted) =
        (value(&folder, "t_pi"), &record["scan"]["fits"][0]["parameters"]["pi_time"]);
    let ratio = |key: &str| stored[key].as_f64().unwrap() / fitted[key].as_f64().unwrap();
    assert!(
        (ratio("value") - 1.0).abs() < 1e-8 && (ratio("error") - 1.0).abs() < 0.005,
        "{stored}"
    );
    assert_eq!(
        (&stored["run"], &stored["device"], &record["new_values"]["t_pi"]),
        (&json!("flop"), &json!("sim"), &stored)
    );
    assert!(stored["time"].as_str() > folder.read_json("flop/run.json")["started"].as_str());

    folder.pulser("stats counts flop --fit sine --store t_2pi=period").ok();
    assert!((value(&folder, "t_2pi")["value"].as_f64().unwrap() - 44e-6).abs() < 1e-6);
    let cut_short =
        folder.read("flop/run.json").replace("\"complete\": true", "\"complete\": false");
    std::fs::write(folder.path("flop/run.json"), cut_short).unwrap();
    assert!(
        folder
            .pulser("stats counts flop --store t_pi=pi_time")
            .stderr
            .contains("since the run is incomplete")
    );
    folder.pulser("rerun flop").ok();
    assert_eq!(history(&folder, "t_pi"), [stored], "a rerun stores nothing");
}

#[test]
fn a_missing_or_poor_fit_keeps_the_old_value_and_is_status_1() {
    let folder = lab_folder();
    folder.pulser("values set t_pi=21us").ok();
    let before = folder.read("values.toml");
    for (flags, cause) in [
        ("--scan t=0us:16us:9 --shots 30", "the fit is not trusted"),
        ("--scan t=0us:96us:9 --shots 20 --sim ion.resonance=230MHz", "there is no fit"),
    ] {
        let ran = folder.pulser(&format!("{FLOP} {flags} --json"));
        assert!(ran.status == Some(1) && ran.stderr.contains(cause), "{}", ran.stderr);
        assert_eq!(
            (&ran.json()["complete"], folder.read("values.toml")),
            (&json!(true), before.clone())
        );
    }
}

#[test]
fn what_could_never_be_stored_is_refused_before_the_run() {
    let folder = lab_folder();
    for (flags, cause) in [
        ("--store a=pi_time", "has no scan"),
        ("--scan t=0us:9us:4 --fit rabi --store a=pitime", "did you mean `pi_time`"),
        ("--scan t=0us:9us:4 --fit rabi --store a=dead_time", "gives no `dead_time`"),
        ("--scan f=+-1kHz:2 --scan t=0us:9us:4 --store a=pi_time", "a grid has a fit for each"),
        ("--scan t=0us:9us:4 --store 2a=pi_time", "no name for a stored value"),
        ("--scan t=0us:9us:4 --store a=pi_time --store a=offset", "stored twice"),
        ("--scan t=0us:9us:4 --store a", "has no `=`"),
    ] {
        let ran = folder.pulser(&format!("run pulse.seq {flags}"));
        assert!(ran.status == Some(2) && ran.stderr.contains(cause), "{}", ran.stderr);
    }
}

#[test]
fn a_measured_value_gives_way_to_no_simulated_one_and_none_to_another_kind() {
    let folder = lab_folder();
    let text = "t_pi = { value = '21 us', device = 'usb:1234' }\n";
    std::fs::write(folder.path("values.toml"), text).unwrap();
    let ran = folder.pulser(&format!("{FLOP} --scan t=0us:96us:25 --shots 30"));
    assert!(
        ran.status == Some(1) && ran.stderr.contains("which a real unit has measured"),
        "{}",
        ran.stderr
    );
    assert!(
        folder.pulser("values set other=1 t_pi=21").stderr.contains("give the new value its unit")
    );
    assert_eq!(folder.read("values.toml"), text);
}

#[test]
fn a_write_keeps_what_people_wrote_and_the_history_their_edits() {
    let text = "# Trap 2, µs\r\nshort = \"1 us\" # by eye\r\nlist = [\"0 deg\", \"90 deg\"]\r\n\r\n[t]\r\nvalue = \"5 µs\" # keep\r\nnote = \"mine\"\r\n";
    let folder = Folder::with(&[]);
    let utf16 =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    std::fs::write(folder.path("values.toml"), utf16).unwrap();
    assert_eq!(value(&folder, "list")["text"], "[0 deg, 90 deg]");
    folder.pulser("values set t=6us short=2us").ok();
    let written = folder.read("values.toml");
    for kept in [
        "# Trap 2, µs\n",
        "} # by eye\n",
        "value = \"6 us\" # keep\n",
        "note = \"mine\"",
        "format = 1",
    ] {
        assert!(written.contains(kept), "{written}");
    }
    std::fs::write(folder.path("values.toml"), written.replace("6 us", "7 us")).unwrap();
    assert_eq!(value(&folder, "t")["time"], Value::Null, "the time was that of the value before");
    folder.pulser("values set t=8us").ok();
    let all = history(&folder, "t");
    assert_eq!(
        Vec::from_iter(all.iter().map(|own| own["text"].as_str().unwrap())),
        ["5 us", "6 us", "7 us", "8 us"]
    );
    assert_eq!(
        Vec::from_iter(all.iter().map(|own| own["time"].is_string())),
        [false, true, false, true]
    );
    folder.pulser("values history t --plot t.svg").ok();
    assert!(
        folder.read("t.svg").contains("t: 2 stored values")
            && folder.read("t.svg").contains("seconds since")
    );
    assert_eq!(folder.pulser("values history u").status, Some(2));
}

#[test]
fn processes_that_write_at_once_or_are_killed_lose_nothing() {
    let folder = Folder::with(&[]);
    let start = |number: u64| {
        let mut command =
            folder.command(&format!("values set own{number}={number} shared={number}"));
        command.stdout(std::process::Stdio::null()).spawn().unwrap()
    };
    let mut stored = vec![];
    for round in 0..6 {
        let mut children =
            Vec::from_iter((0..8).map(|own| (8 * round + own, start(8 * round + own))));
        for (number, child) in children.iter_mut().step_by(2) {
            std::thread::sleep(std::time::Duration::from_micros(*number * 100));
            child.kill().unwrap();
        }
        stored.extend(
            children
                .iter_mut()
                .filter_map(|(number, child)| child.wait().unwrap().success().then_some(*number)),
        );
    }
    assert!(stored.len() >= 24);
    let (values, shared) = (folder.pulser("values --json").ok().json(), history(&folder, "shared"));
    for number in stored {
        assert_eq!(values["values"][format!("own{number}")]["value"], number as f64);
        assert!(shared.iter().any(|own| own["value"] == number as f64));
    }
}

#[test]
fn a_history_that_a_spreadsheet_has_saved_or_a_kill_has_cut_goes_on() {
    let folder = Folder::with(&[]);
    folder.pulser("values set t=1us").ok();
    let saved = folder.read("values-history.csv");
    let utf16 = format!("\u{feff}{}", saved.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [
        saved.replace(',', ";").replace('\n', "\r\n").into_bytes(),
        utf16,
        b"time, value, note, name\n, 1 us, mine, t\n".to_vec(),
        format!("{saved}t,7").into_bytes(),
    ] {
        std::fs::write(folder.path("values-history.csv"), bytes).unwrap();
        std::fs::remove_file(folder.path("values.toml")).unwrap();
        folder.pulser("values set t=2us").ok();
        folder.pulser("values set t=3us").ok();
        assert_eq!(
            Vec::from_iter(history(&folder, "t").iter().map(|own| own["value"].clone())),
            [1e-6, 2e-6, 3e-6]
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_real_unit_warns_of_a_simulated_value() {
    let computer = crate::support::computer::Computer::new("usb", "SERIAL0");
    std::fs::write(computer.folder.path("values.toml"), "t = { value = '1 us', device = 'sim' }")
        .unwrap();
    std::fs::write(computer.folder.path("a.seq"), "delay(stored(\"t\"))").unwrap();
    let warns = |flags: &str| {
        computer
            .pulser(&format!("run a.seq {flags}"))
            .ok()
            .stderr
            .contains("`t` = 1 us is from a simulator")
    };
    assert_eq!(["--device REAL --bitstream pulser.bit", ""].map(warns), [true, false]);
}
