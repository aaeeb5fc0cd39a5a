//! The history: every run can be listed, opened, analysed anew, downloaded and run again.

use super::*;

#[test]
fn a_run_opens_after_a_restart_as_it_was_shown_before() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let scan = json!({ "name": "pulse.seq", "parameters": { "f": "220.012 MHz" }, "scan": ["t=0:96us:25"], "shots": 20, "store": ["t_pi=pi_time"] });
    let waits = json!({ "text": "parallel { count(a, 5 us); tag(1 ms) }\nwait(trigger, timeout = 3 us)\ncount(b, 1 us)", "shots": 30 });
    let ids = [scan, waits].map(|job| server.enqueue(job));
    server.job_when(&ids[1], "done");
    let before = ids.each_ref().map(|id| server.get(&format!("runs/{id}")).ok());
    assert_eq!(server.get("run").ok(), before[1]);
    drop(server);

    let server = served(&folder, "");
    for (id, before) in ids.iter().zip(before) {
        let after = server.get(&format!("runs/{id}")).ok();
        for key in ["id", "sequence", "complete", "shots", "shots_done", "settings"] {
            assert_eq!(after[key], before[key], "{key}");
        }
        for key in [
            "counts",
            "tags",
            "waits",
            "waits_timed_out",
            "mean_wait_s",
            "stored",
            "new_values",
            "chart",
        ] {
            assert_eq!(after["result"][key], before["result"][key], "{key}");
        }
    }
    let found = server.get("runs?find=PULSE%20220.012").ok();
    assert_eq!((&found["total"], &found["runs"][0]["scan"]), (&json!(1), &json!(["t"])));
    assert_eq!(server.get("runs?offset=1&limit=5").ok()["runs"], found["runs"]);
    assert_eq!(folder.pulser("runs results --json").ok().json()["runs"][0]["id"], ids[1]);

    // It is run again with the pi time that it had, which it has since replaced.
    std::fs::remove_file(folder.path("ion.seq")).unwrap();
    let again = server.enqueue(json!({ "rerun": ids[0] }));
    server.job_when(&again, "done");
    let result = &server.get(&format!("runs/{again}")).ok()["result"];
    assert_eq!(
        (&result["shots_done"], &result["stored"]["t_pi"]["text"], &result["new_values"]),
        (&json!(500), &json!("20 us"), &Value::Null)
    );
    server.post("queue", json!({ "rerun": ids[0], "shots": 1 })).is_refused(400, "as it was");
}

#[test]
fn the_folders_of_the_first_release_are_listed_opened_downloaded_and_run_again() {
    let folder = Folder::with(&[
        ("results/notes/run.json", "{"),
        ("results/loose.txt", ""),
        ("secret/run.json", "{}"),
    ]);
    let stored = repository().join("tests/release/stored");
    for name in ["pulser.toml", "probe.csv"] {
        std::fs::copy(stored.join("lab").join(name), folder.path(name)).unwrap();
    }
    for (from, to) in [
        ("scan", "run-00007"),
        ("waits", "waits"),
        ("incomplete", "run-00009"),
        ("two-units", "two units"),
    ] {
        std::fs::create_dir(folder.path("results").join(to)).unwrap();
        for file in std::fs::read_dir(stored.join(from)).unwrap().flatten() {
            std::fs::copy(file.path(), folder.path("results").join(to).join(file.file_name()))
                .unwrap();
        }
    }
    let server = served(&folder, "");
    let runs = server.get("runs").ok()["runs"].as_array().unwrap().clone();
    assert_eq!(runs.len(), 5);
    for run in &runs {
        let id = run["id"].to_string().trim_matches('"').replace(' ', "%20");
        if id == "notes" {
            assert!(run["error"].as_str().unwrap().contains("damaged"));
            server.get("runs/notes").is_refused(400, "damaged");
            continue;
        }
        let opened = server.get(&format!("runs/{id}")).ok();
        assert_eq!(
            [&opened["shots_done"], &opened["complete"]],
            [&run["shots_done"], &run["complete"]]
        );
        let zipped = server.get(&format!("runs/{id}/result.zip")).body;
        assert!(zip::ZipArchive::new(std::io::Cursor::new(zipped)).unwrap().len() >= 3);
    }
    let again = server.enqueue(json!({ "rerun": 7 }));
    server.job_when(&again, "done");
    assert_eq!((&again, server.shots_done(&again)), (&json!(10), server.shots_done(&json!(7))));
    for id in ["8", "..%2Fsecret", "%2E%2E"] {
        server.get(&format!("runs/{id}")).is_refused(404, "there is no run");
    }
}

#[test]
fn a_run_is_analysed_anew_and_its_latest_tags_are_folded_while_it_goes() {
    let folder = lab_folder();
    let server = served(
        &folder,
        "--sim ion.drive=25MHz --sim ion.drive_sync=ttl6 --sim ion.micromotion=0.4",
    );
    let text = "pulse(ttl6, 1 us)\nparallel { tone(cooling, 5 ms, 110 MHz, -8 dBm); count(bright, 5 ms); tag(5 ms) }";
    let id = server.post("run", json!({ "text": text, "shots": "endless" })).ok()["id"].clone();
    wait_until(|| server.shots_done(&id) > 60);
    let fold = server.get(&format!("runs/{id}/fold?period=25MHz&latest=5000")).ok();
    assert!((4500..=5000).contains(&fold["tags"].as_u64().unwrap()), "{}", fold["tags"]);
    assert!((fold["depth"]["value"].as_f64().unwrap() - 0.4).abs() < 0.1, "{}", fold["depth"]);
    assert!(server.get(&format!("runs/{id}/histogram")).ok()["tags"].as_u64() > Some(10_000));
    server.get(&format!("runs/{id}/result.zip")).is_refused(409, "still going");
    server.post("stop", json!({})).ok();
    assert!(
        folder
            .pulser("stats fold results/run-00001 --period 25MHz --latest 1000")
            .ok()
            .stdout
            .contains("these are the latest")
    );
    let analyse =
        |analysis| server.post(&format!("runs/{id}/analysis"), json!({ "analysis": analysis }));
    assert_eq!(
        [1, 1000].map(|own| analyse(json!({ "threshold": own })).ok()["bright_fraction"].clone()),
        [1.0, 0.0]
    );
    analyse(json!({ "name": "dark" })).is_refused(400, "no count named `dark`");
}
