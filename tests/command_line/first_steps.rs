//! What a new user types: `pulser init`, and each command in the help and the manual.

use crate::support::bench::*;
use crate::support::server::{Served, at_home};
use std::path::Path;

fn files_in(folder: &Path) -> Vec<std::path::PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

#[test]
fn init_writes_every_example_and_overwrites_nothing() {
    let folder = Folder::with(&[("ramsey.seq", "delay(1 us)")]);
    assert_eq!(folder.pulser("init --json").ok().json()["kept"], serde_json::json!(["ramsey.seq"]));
    assert_eq!(folder.read("ramsey.seq"), "delay(1 us)");
    let examples = repository().join("examples");
    let is_written = |path: &Path| {
        path.extension().unwrap() != "rs"
            && !path.file_name().unwrap().to_str().unwrap().starts_with("values")
    };
    for path in files_in(&examples).iter().filter(|path| is_written(path)) {
        let name = path.strip_prefix(&examples).unwrap().to_str().unwrap();
        assert!(!folder.read(name).contains("examples/"), "{name}");
    }
    let advice = folder.pulser("init").ok().stdout;
    let first = advice.lines().find_map(|line| line.trim().strip_prefix("pulser run")).unwrap();
    assert!(folder.pulser(&format!("run {first}")).ok().stdout.contains("pi_time"));
    assert_eq!(folder.pulser("init ramsey.seq").status, Some(1));
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = Folder::with(&[]).pulser(&format!("completions {shell}")).ok().stdout;
        assert!(script.contains("selftest") && script.contains("http-port"), "{shell}");
    }
}

/// The example of each command and subcommand.
fn help_examples(folder: &Folder, command: &str) -> Vec<String> {
    let help = folder.pulser(&format!("{command} --help")).ok().stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names =
        listed.map_while(|line| line.split_whitespace().next()).filter(|name| *name != "help");
    let own = help.lines().find_map(|line| line.strip_prefix("Example: ")).map(str::to_owned);
    assert!(own.is_some() || command.is_empty(), "`{command}` has no example");
    own.into_iter()
        .chain(names.flat_map(|name| help_examples(folder, &format!("{command} {name}"))))
        .collect()
}

fn manual_commands() -> Vec<String> {
    let pages =
        files_in(&repository().join("docs")).into_iter().chain([repository().join("README.md")]);
    let texts = pages.filter_map(|page| std::fs::read_to_string(page).ok());
    let commands = |text: String| {
        let blocks = text.split("```").filter_map(|block| block.strip_prefix("sh\n"));
        Vec::from_iter(
            blocks
                .flat_map(str::lines)
                .filter(|line| line.starts_with("pulser "))
                .map(str::to_owned),
        )
    };
    texts.flat_map(commands).collect()
}

#[test]
fn each_command_in_the_help_and_the_manual_runs_on_the_simulator() {
    let configuration = include_str!("../language/import/camel_case.py.txt");
    let folder = Folder::with(&[("hardwareConfiguration.py", configuration), ("my-unit.toml", "")]);
    folder.pulser("init").ok();
    folder.pulser("run micromotion.seq --shots 3 --out motion").ok();
    let (help, manual) = (help_examples(&folder, ""), manual_commands());
    assert!(help.len() > 20 && manual.len() > 15);
    for line in help.iter().chain(&manual) {
        let words = line.strip_prefix("pulser ").unwrap().split(['>', '#']).next().unwrap();
        let words = words
            .replace(" --device usb", "")
            .replace("--shots endless", "")
            .replace("watch", "watch --count 1");
        let words = words.split("--bitstream").next().unwrap();
        if ["--serial", "--device", "devices"].iter().any(|hardware| words.contains(hardware)) {
            // This still refuses a flag that is unknown.
            folder.pulser(&format!("{words} --help")).ok();
        } else if let Some(flags) = words.strip_prefix("serve") {
            Served::new(&folder, flags);
        } else if words.starts_with("queue") || words.contains("--server") {
            // Each gets a server of its own, with a job 12 that repeats.
            let words = words.replace(" --server http://127.0.0.1:7680", "");
            let home = Folder::with(&[("results/run-00011/empty", "")]);
            let unit = folder.path(if words.contains("calibrate/") {
                "calibrate/pulser.toml"
            } else {
                "pulser.toml"
            });
            let server =
                Served::new(&home, &format!("--results results --unit {}", unit.display()));
            server.post("queue", serde_json::json!({ "text": "delay(1 us)", "every": "1 h" })).ok();
            folder.pulser(&format!("{words} --server 127.0.0.1:{}", server.http_port)).ok();
        } else {
            if words.contains("--out rabi") && words.starts_with("run") {
                let _ = std::fs::remove_dir_all(folder.path("rabi"));
            }
            let ran = Ran::of(at_home(folder.command(words), &folder).output().unwrap());
            assert_eq!(ran.status, Some(0), "{line}: {}", ran.stderr);
        }
    }
}
