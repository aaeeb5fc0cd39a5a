//! The console: its routes over plain HTTP, and its page in a browser.

mod guards;
mod routes;

use crate::support::bench::*;
use crate::support::server::{Served, python};
use serde_json::Value;

/// The examples' unit and Rabi flop, with three voltages of which one slews, and a line whose name is markup.
fn lab_folder() -> Folder {
    let example = |name| std::fs::read_to_string(repository().join("examples").join(name)).unwrap();
    let more = "[voltage.shim]\nchannel = 0\n[voltage.cap]\nchannel = 1\n[voltage.slow]\nchannel = 2\nslew = '0.05 V/s'\n[ttl]\n'<img src=x onerror=alert(1)>' = { line = 7 }";
    Folder::with(&[
        ("pulser.toml", &example("pulser.toml").replace("[ttl]", more)),
        ("rabi.seq", &example("rabi.seq")),
        ("cooling.seq", &example("cooling.seq")),
    ])
}

/// Plays the scenarios of a script, and sees that each has passed.
fn in_a_browser(script: &str, folder: &Folder) {
    let mut command = python(folder, "console");
    command.args([script, env!("CARGO_BIN_EXE_pulser")]).arg(folder.path(""));
    let ran = Ran::of(command.output().unwrap()).ok();
    let text = std::fs::read_to_string(repository().join("tests/console").join(script)).unwrap();
    assert_eq!(ran.stdout.matches("passed test_").count(), text.matches("\ndef test_").count());
}

#[test]
#[ignore = "needs Chromium and pylabrad"]
fn a_person_works_with_the_page_in_a_browser() {
    in_a_browser("page.py", &lab_folder());
}

#[test]
#[ignore = "needs Chromium and pylabrad"]
fn the_controls_show_what_is_so_and_do_only_what_is_asked() {
    let folder = lab_folder();
    let long = "shutter_of_the_second_raman_beam";
    let more = format!(
        "[dds.weak]\nboard = 3\namplitude = ['-30 dBm', '0 dBm']\n[ttl]\n{long}_left.line = 8\n{long}_right.line = 9"
    );
    std::fs::write(folder.path("pulser.toml"), folder.read("pulser.toml").replace("[ttl]", &more))
        .unwrap();
    std::fs::write(folder.path("bare.toml"), "").unwrap();
    in_a_browser("controls.py", &folder);
}

#[test]
#[ignore = "needs Chromium and pylabrad"]
fn a_person_does_a_days_work_on_the_page() {
    let folder = lab_folder();
    let first_count = "parallel { tone(cooling, 1 ms, 110 MHz, -8 dBm); count(first, 1 ms) }";
    let tones = String::from_iter((0..16).map(|board| {
        format!(
            "tone(dds{board}, 2 us, {} MHz, -9 dBm)\n",
            if board == 2 { 200 } else { 100 + board }
        )
    }));
    for (name, text) in [
        ("micromotion.seq", include_str!("../../examples/micromotion.seq")),
        (
            "two-counts.seq",
            &folder
                .read("rabi.seq")
                .replace("cool(1 ms)", &format!("prepare(); {first_count}"))
                .replace("# Rabi flop", "# Two counts"),
        ),
        ("sixteen.seq", &tones),
        ("short.chain.toml", "[[job]]\nname = 'sixteen.seq'\n[[job]]\nname = 'sixteen.seq'"),
    ] {
        std::fs::write(folder.path(name), text).unwrap();
    }
    in_a_browser("day.py", &folder);
}
