//! The routes, as a script in another language would call them.

use super::*;
use serde_json::json;
use std::io::Read;

fn ended(served: &Served) -> Value {
    served.state_when(|state| state["run"]["going"] == false);
    served.get("run").ok()
}

#[test]
fn a_scan_leaves_a_result_folder_that_downloads_whole_and_that_stats_reads() {
    let folder = lab_folder();
    let served = Served::new(&folder, "--sequences . --results out --seed 1");
    let parameters = json!({ "detuning": "1 Hz" });
    let run = json!({ "name": "rabi.seq", "parameters": parameters, "scan": ["t_probe=0us,20us"], "shots": 30 });
    assert_eq!(served.post("run", run).ok()["shots"], 60);
    let run = ended(&served);
    assert!(run["complete"] == true && run["result"]["counts"]["bright"]["gates"] == 60, "{run}");
    let [bright, dark] =
        [0, 1].map(|n| run["result"]["chart"]["points"][0][n][1].as_f64().unwrap());
    assert!(bright > 0.9 && dark < 0.1);

    let about = folder.read_json("out/run-00001/run.json");
    assert!(about["parameters"]["detuning"]["si"] == 1.0 && about["manual"].is_object());
    folder.pulser("stats counts out/run-00001").ok();
    let mut zip =
        zip::ZipArchive::new(std::io::Cursor::new(served.get("result.zip").body)).unwrap();
    for entry in std::fs::read_dir(folder.path("out/run-00001")).unwrap().flatten() {
        let (name, mut bytes) = (format!("run-00001/{}", entry.file_name().display()), vec![]);
        zip.by_name(&name).unwrap().read_to_end(&mut bytes).unwrap();
        assert_eq!(bytes, std::fs::read(entry.path()).unwrap(), "{name}");
    }
    assert!(zip.len() >= 4);
}

#[test]
fn a_scan_is_analysed_as_the_request_says() {
    let folder = lab_folder();
    let served = Served::new(&folder, "--sequences . --results out --seed 1");
    let run = |analysis: Value| {
        let scan = ["t_probe=0ms:0.06ms:7", "detuning=0kHz,1kHz"];
        served.post(
            "run",
            json!({ "name": "rabi.seq", "scan": scan, "shots": 20, "analysis": analysis }),
        )
    };
    for (wrong, words) in [
        (json!({ "fitt": "rabi" }), "no key `fitt`"),
        (json!({ "fit": "rabbi" }), "rabbi"),
        (json!({ "ions": 9 }), "1 to 4"),
    ] {
        assert!(String::from_utf8_lossy(&run(wrong).body).contains(words), "{words}");
    }
    run(json!({ "fit": "rabi", "fixed": { "decay_rate": "0 Hz", "offset": 0.5 }, "along": "t_probe", "threshold": 5, "select": ["bright < 99"] })).ok();
    let result = ended(&served)["result"].take();
    assert_eq!(result["scan"]["fits"][1]["parameters"]["offset"]["fixed"], true);
    assert_eq!(
        (&result["chart"]["x_scale"], &result["chart"]["range"]),
        (&json!(["ms", 1e-3]), &json!([0.0, 6e-5]))
    );
    assert_eq!(result["chart"]["map"]["cells"].as_array().unwrap().len(), 14);
}

#[tokio::test]
async fn a_run_locks_what_it_owns_and_either_front_stops_it() {
    let folder = lab_folder();
    let served = Served::new(&folder, "--results out");
    let mut client = served.client().await;
    let text = "param t = 1 ms; voltage(shim, 1 V); tone(probe, t, 220 MHz, -5 dBm); count(n, t)";
    let run = json!({ "text": text, "scan": ["t=1ms:2ms:100"], "shots": 100_000 });
    for by_labrad in [false, true] {
        served.post("run", run.clone()).ok();
        let state = served.state_when(|state| state["run"]["shots_done"].as_u64() > Some(0));
        assert!(state["rf"][2]["locked"] == true && state["voltages"][0]["locked"] == true);
        assert!(state["voltages"][1]["locked"] == false && state["running"] == true);
        served.post("rf", json!({ "name": "probe", "output": false })).is_refused(409, "");
        served.post("run", run.clone()).is_refused(409, "");
        served.get("result.zip").is_refused(409, "still going");
        served.post("ttl", json!({ "name": "repump", "mode": "on" })).ok();
        if by_labrad {
            client.pulser("Stop Sequence", ()).await;
        } else {
            served.post("stop", json!({})).ok();
        }
        let run = ended(&served);
        assert!(run["error"].as_str().unwrap().starts_with("stopped after"), "{run}");
        let about = folder.read_json(&format!("{}/run.json", run["folder"].as_str().unwrap()));
        assert!(about["complete"] == false && about["shots_done"] == run["shots_done"]);
        served.post("rf", json!({ "name": "probe", "output": false })).ok();
    }
}

#[tokio::test]
async fn nothing_gets_in_between_the_points_of_a_scan() {
    let folder = lab_folder();
    let served = Served::new(&folder, "--results out");
    let mut client = served.client().await;
    let text = "param v = 0 V; voltage(shim, v); tone(probe, 1 us, 220 MHz, -5 dBm)";
    served.post("run", json!({ "text": text, "scan": ["v=0V:1V:5000"] })).ok();
    for _ in 0..30 {
        served
            .post("rf", json!({ "name": "probe", "output": false }))
            .is_refused(409, "a run is going");
        served
            .post("voltage", json!({ "name": "shim", "volts": 2 }))
            .is_refused(409, "a run is going");
        served.post("pmt", json!({ "mode": "differential", "chop": "repump" })).is_refused(409, "");
        let refusal = client.ask("Pulser", "Reinitialize DDS", ()).await.unwrap_err();
        assert!(refusal.message.contains("a run is going"), "{}", refusal.message);
    }
    served.post("voltage", json!({ "name": "cap", "volts": 2 })).ok();
    client.pulser("Stop Sequence", ()).await;
    assert!(ended(&served)["error"].as_str().unwrap().starts_with("stopped after"));
    assert_eq!(served.get("state").ok()["running"], false);
}

#[cfg(unix)]
#[test]
fn ctrl_c_of_the_server_keeps_the_shots_of_the_consoles_run() {
    let folder = Folder::with(&[]);
    let served = Served::new(&folder, "--results out");
    served.post("run", json!({ "text": "count(n, 1 ms)", "shots": 1_000_000 })).ok();
    served.state_when(|state| state["run"]["shots_done"].as_u64() > Some(10));
    assert_eq!(served.interrupt(), Some(0));
    let about = folder.read_json("out/run-00001/run.json");
    let rows = folder.read("out/run-00001/counts.csv").lines().count() - 1;
    assert!(rows > 10 && about["shots_done"] == rows && about["complete"] == false, "{about}");
}

#[tokio::test]
async fn the_differential_mode_chops_a_line_follows_labrad_and_gives_way_to_a_run() {
    let folder = lab_folder();
    let served = Served::new(&folder, "--results out --sim background=200kHz");
    let chop = |line| {
        served.post("pmt", json!({ "mode": "differential", "window_s": 0.01, "chop": line }))
    };
    let check = |window: f64| {
        let readings = |state: &Value| {
            let all = state["pmt"]["readings"].as_array().unwrap().clone();
            Vec::from_iter(all.into_iter().filter(|reading| reading["window_s"] == window))
        };
        let state = served.state_when(|state| readings(state).len() > 20);
        assert!(state["pmt"]["chop"] == "repump" && state["rf"][0]["locked"] == false);
        for pair in readings(&state).windows(2).rev().take(6) {
            assert!((pair[0]["hertz"].as_f64().unwrap() / 200e3 - 1.0).abs() < 0.15, "{pair:?}");
            assert_ne!(pair[0]["on"], pair[1]["on"]);
        }
    };
    served.post("ttl", json!({ "name": "866DP", "mode": "on" })).ok();
    chop("866DP").is_refused(400, "is held");
    chop("repump").ok();
    check(0.01);
    let mut client = served.client().await;
    client.pulser("Set Collection Time", (0.02, "Differential".to_owned())).await;
    check(0.02);
    client.pulser("Set Mode", "Normal".to_owned()).await;
    served.state_when(|state| state["running"] == false && state["pmt"]["chop"].is_null());
    chop("repump").ok();
    served.post("run", json!({ "text": "count(n, 1 ms)" })).ok();
    assert_eq!(ended(&served)["complete"], true);
    assert_eq!(served.get("state").ok()["pmt"]["chop"], Value::Null);
}

#[test]
fn health_shows_a_board_without_its_reference_and_lost_tags() {
    let folder = lab_folder();
    let served = Served::new(&folder, "--sim no_reference=pump --sim generator=20ns --results out");
    let state = served.state_when(|state| state["health"]["clock"]["locked"] == true);
    let references = state["health"]["boards"].as_array().unwrap().iter();
    assert!(references.map(|board| &board["reference"]).eq(&[true, false, true].map(Value::from)));
    served.post("run", json!({ "text": "tag(2 ms)" })).ok();
    let lost = ended(&served)["result"]["records_lost"].take();
    assert!(lost.as_u64() > Some(0));
    served.state_when(|state| state["health"]["tags_lost"] == lost);
}

#[test]
fn the_manual_lists_each_route() {
    let (manual, source) = (
        include_str!("../../docs/console.md"),
        include_str!("../../tools/server/src/console/mod.rs"),
    );
    let routes = source.split(".route(\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    assert!(
        routes.clone().count() > 9
            && routes.into_iter().all(
                |route| manual.contains(&route.replace("{id}", "ID").replace("{name}", "NAME"))
            )
    );
}
