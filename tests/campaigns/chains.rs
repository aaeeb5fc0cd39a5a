//! Chains, and jobs that the command line sends to a server.

use super::*;

const CHAIN_THAT_FAILS: &str = "
[[job]]
name = 'gate.seq'
[[job]]
name = 'pulse.seq'
scan = ['t=0us:4us:5']
shots = 5
store = ['t_pi=pi_time']
[[job]]
name = 'gate.seq'
";

#[test]
fn the_example_finds_the_line_the_pi_time_and_the_line_to_20_hz_and_then_uses_both() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let runs = folder
        .pulser(&format!("chain calibrate.chain.toml --server {} --json", server.url()))
        .ok()
        .json()["runs"]
        .clone();
    let stored = |run: usize, name: &str| runs[run]["new_values"][name]["value"].as_f64().unwrap();
    assert_eq!(runs[0]["stored"]["f_probe"]["value"], 220e6);
    assert!(
        (stored(0, "f_probe") - 220.012e6).abs() < 2.5e3
            && (stored(1, "t_pi") - 22e-6).abs() < 0.5e-6
    );
    assert!((stored(3, "f_probe") - 220.012e6).abs() < 20.0, "{}", stored(3, "f_probe"));
    assert_eq!(
        [&runs[4]["stored"]["f_probe"], &runs[4]["stored"]["t_pi"]],
        [&runs[3]["new_values"]["f_probe"], &runs[1]["new_values"]["t_pi"]]
    );
    // A pi pulse on resonance leaves the background's half a photon, where the guesses leave a quarter of 20.
    assert!(runs[4]["counts"]["bright"]["mean"].as_f64().unwrap() < 1.0);
    let history = server.get("values/f_probe").ok();
    assert_eq!(
        (
            history["history"].as_array().unwrap().len(),
            history["chart"]["points"][0].as_array().unwrap().len()
        ),
        (3, 3)
    );
}

#[test]
fn a_chain_halts_at_the_first_job_that_fails_here_and_on_a_server() {
    let folder = lab_folder();
    std::fs::write(folder.path("bad.chain.toml"), CHAIN_THAT_FAILS).unwrap();
    let server = served(&folder, "");
    for (out, flags) in [("here", String::new()), ("there", format!("--server {}", server.url()))] {
        let ran = folder.pulser(&format!("chain bad.chain.toml --out {out} {flags} --json"));
        assert!(
            ran.status == Some(1) && ran.stderr.contains("in job 2 of the chain's 3, pulse.seq"),
            "{}",
            ran.stderr
        );
        assert_eq!(ran.json()["runs"].as_array().unwrap().len(), 2);
        assert_eq!(folder.pulser(&format!("runs {out} --json")).ok().json()["total"], 2);
    }
    let id = server.enqueue(json!({ "chain": "bad.chain.toml" }));
    assert_eq!(server.job_when(&id, "failed")["error"]["kind"], "fit");
    assert!(!folder.path("values.toml").exists());
}

#[test]
fn a_wrong_chain_is_refused_before_any_of_it_plays() {
    let folder = lab_folder();
    let server = served(&folder, "");
    for (text, cause) in [
        ("[[job]]\nname = 'gate.seq'\nshot = 5", "a.chain.toml:3:1"),
        ("format = 2\nnew = 1", "needs a newer pulser"),
        ("", "1 to 100 jobs"),
        ("every = 'often'\n[[job]]\nname = 'gate.seq'", "cannot repeat every"),
        (
            "[[job]]\nname = 'gate.seq'\n[[job]]\nname = 'gate.seq'\nscan = ['m=1:2']",
            "in job 2 of the chain's 2",
        ),
        (
            "[[job]]\nname = 'gate.seq'\n[[job]]\nname = 'gate.seq'\nscan = ['t=t0+-1us:3']",
            "nothing is stored as `t0`",
        ),
        ("[[job]]\nname = 'none.seq'", "none.seq"),
    ] {
        std::fs::write(folder.path("a.chain.toml"), text).unwrap();
        for flags in [String::new(), format!("--server {}", server.url())] {
            let ran = folder.pulser(&format!("chain a.chain.toml --out out {flags}"));
            assert!(ran.status == Some(2) && ran.stderr.contains(cause), "{}", ran.stderr);
        }
    }
    assert!(!folder.path("out").exists() && !folder.path("results").exists());
}

#[test]
fn a_run_on_a_server_brings_its_files_and_takes_its_result_home() {
    let text = "include \"../lib/gate.seq\"\nparam n = 0\ngate(column(\"times.csv\")[n])\nshaped(dds2, 10 us, 200 MHz, -9 dBm, shape = \"edge.csv\", rise = 4 us)";
    let home = Folder::with(&[
        ("work/a.seq", text),
        ("work/times.csv", "t (us)\n4\n8\n"),
        ("work/edge.csv", "0\n0.5\n1\n"),
        ("lib/gate.seq", "include \"name.seq\"\nblock gate(t) { count(sent, t) }"),
        ("lib/name.seq", "delay(1 us)"),
    ]);
    let folder = lab_folder();
    let server = served(&folder, "");
    let command =
        format!("run work/a.seq --scan n=0:1 --shots 3 --passes 2 --server {}", server.url());
    let ran = home.pulser(&format!("{command} --out copy")).ok();
    assert!(ran.stdout.starts_with("a.seq: 12 shots over 2 points in 2 passes"), "{}", ran.stdout);
    assert_eq!(home.read("copy/counts.csv"), folder.read("results/run-00001/counts.csv"));
    assert_eq!(home.pulser("rerun copy --json").ok().json()["counts"]["sent"]["gates"], 12);

    let wrong = home.pulser(&format!("{command} --set m=1"));
    assert!(
        wrong.status == Some(2) && wrong.stderr.contains("no parameter `m`"),
        "{}",
        wrong.stderr
    );
    assert_eq!(home.pulser(&format!("{command} --device usb")).status, Some(2));
    let url = server.url();
    drop(server);
    let gone = home.pulser(&format!("queue --server {url}"));
    assert!(
        gone.status == Some(1) && gone.stderr.contains("there is no answer"),
        "{}",
        gone.stderr
    );
}

#[cfg(unix)]
#[test]
fn the_command_line_lists_pauses_and_cancels_and_ctrl_c_cancels_its_job() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let pulser =
        |words: &str| folder.pulser(&format!("{words} --server {}", server.url())).ok().stdout;
    assert!(pulser("queue pause").contains("the queue is paused"));
    assert!(
        pulser("run gate.seq --priority -3 --every 10min --detach")
            .starts_with("job 1 is in the queue")
    );
    assert_eq!(
        Vec::from_iter(pulser("queue").lines().nth(1).unwrap().split_whitespace()),
        ["1", "gate.seq", "waiting", "-3", "10", "min"]
    );
    assert!(
        pulser("queue cancel 1").starts_with("the queue is empty")
            && !pulser("queue resume").contains("paused")
    );

    let mut command =
        folder.command(&format!("run gate.seq --shots 1000000 --server {}", server.url()));
    let child = command
        .stdout(std::process::Stdio::piped())
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    server.plays_on(&json!(2));
    interrupt(&child);
    let ran = Ran::of(child.wait_with_output().unwrap());
    assert!(
        ran.status == Some(1)
            && ran.stdout.contains("bright: mean")
            && ran.stderr.contains("stopped after"),
        "{}",
        ran.stderr
    );
    assert_eq!(pulser("queue"), "the queue is empty\n");
}

#[cfg(unix)]
#[test]
fn ctrl_c_in_a_later_job_of_a_chain_ends_that_run_well_and_plays_no_more() {
    let folder = lab_folder();
    let chain = ["1", "1", "'endless'", "1"]
        .map(|shots| format!("[[job]]\nname = 'gate.seq'\nshots = {shots}\n"));
    std::fs::write(folder.path("a.chain.toml"), chain.concat()).unwrap();
    let mut child = folder
        .command("chain a.chain.toml --out out")
        .stdout(std::process::Stdio::null())
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    wait_until(|| {
        std::fs::read_to_string(folder.path("out/run-00003/counts.csv"))
            .is_ok_and(|text| text.lines().count() > 1)
    });
    interrupt(&child);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(
        folder.read_json("out/run-00003/run.json")["complete"] == true
            && !folder.path("out/run-00004").exists()
    );
}
