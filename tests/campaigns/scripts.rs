//! LabRAD scripts beside the queue.

use super::*;
use crate::support::server::{Client, Photons, text};
use pulser_labrad::Data;

/// A point as the original's scripts play one: a frequency by hand, a sequence, its counts, and a stop.
async fn play_point(script: &mut Client) -> Vec<f64> {
    script.pulser("Frequency", Data::from((text("probe"), 220.0)).with_unit("MHz")).await;
    script.pulser("New Sequence", ()).await;
    script
        .pulser("Add TTL Pulse", Data::from((text("ReadoutCount"), 1e-5, 1e-3)).with_unit("s"))
        .await;
    script.pulser("Program Sequence", ()).await;
    script.pulser("Start Number", 5_u32).await;
    assert_eq!(script.pulser("Wait Sequence Done", 60.0).await.get(), Ok(true));
    let counts = script.pulser("Get Readout Counts", ()).await.get().unwrap();
    script.pulser("Stop Sequence", ()).await;
    counts
}

#[tokio::test]
async fn a_script_takes_its_turn_between_points_and_its_own_stop_pauses_nothing() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let mut script = server.client().await;
    let job = server.enqueue(
        json!({ "name": "pulse.seq", "scan": ["t=0us:8us:3"], "shots": 2, "passes": "endless" }),
    );
    for _ in 0..2 {
        server.plays_on(&job);
        assert_eq!(play_point(&mut script).await.len(), 5);
    }
    server.plays_on(&job);
    let (counts, _): Photons =
        script.pulser("Run Sequence", (text("count(c, 1 us)"), 4_u32)).await.get().unwrap();
    assert_eq!(counts[0].1.0, [0, 1, 2, 3]);
    server.plays_on(&job);

    let warnings = server.get(&format!("runs/{job}")).ok()["result"]["warnings"].to_string();
    assert!(warnings.contains("the manual RF was changed before point"), "{warnings}");

    // The stop of one who has no sequence is meant for the queue.
    let waiting = server.enqueue(json!({ "name": "gate.seq" }));
    let mut panic_button = server.client().await;
    panic_button.pulser("Output", (text("probe"), false)).await;
    panic_button.pulser("Stop Sequence", ()).await;
    assert_eq!(
        (&server.job(&waiting)["state"], &server.job(&waiting)["paused"]),
        (&json!("waiting"), &json!(true))
    );
}

#[tokio::test]
async fn a_job_with_a_priority_waits_for_a_scripts_stop_and_the_script_then_for_it() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let mut script = server.client().await;
    script.pulser("Load Sequence", text("delay(1 ms)")).await;
    script.pulser("Start Infinite", ()).await;
    let job = json!({ "name": "gate.seq", "scan": ["n=1:5"], "shots": 10, "priority": 1 });
    let id = json!(script.pulser("Queue Job", job.to_string()).await.get::<u32>().unwrap());
    let queue: Value =
        serde_json::from_str(&script.pulser("Get Queue", ()).await.get::<String>().unwrap())
            .unwrap();
    assert_eq!(
        (&queue["waits_for_script"], &queue["jobs"][0]["state"]),
        (&json!(true), &json!("waiting"))
    );
    script.pulser("Stop Sequence", ()).await;
    assert_eq!(play_point(&mut script).await.len(), 5);
    assert_eq!(server.job(&id)["state"], "done");
}

#[tokio::test]
async fn a_scripts_runs_are_recorded_when_asked_and_play_again_alike() {
    let folder = lab_folder();
    let server = served(&folder, "--sim background=1MHz");
    let mut script = server.client().await;
    play_point(&mut script).await;
    assert!(script.ask("Pulser", "Get Result Folder", ()).await.is_err());
    script.pulser("Record Runs", true).await;
    let counts = play_point(&mut script).await;
    assert_eq!(script.pulser("Get Result Folder", ()).await.get(), Ok(text("results/run-00001")));
    wait_until(|| server.get("runs").ok()["runs"][0]["complete"] == true);
    let recorded = Vec::from_iter(
        rows(&folder, "results/run-00001/counts.csv")
            .iter()
            .map(|row| row[3].parse::<f64>().unwrap()),
    );
    assert_eq!(recorded, counts);
    let again = folder.pulser("rerun results/run-00001 --json").ok().json();
    assert_eq!(
        (
            &again["length_ns"],
            &again["counts"].as_object().unwrap().values().next().unwrap()["gates"]
        ),
        (&json!(1_010_000.0), &json!(5))
    );
    drop(server);

    let server = served(&folder, "--record-scripts");
    server.client().await.pulser("Run Sequence", (text("count(c, 1 us)"), 4_u32)).await;
    assert_eq!(server.get("runs/2").ok()["result"]["counts"]["c"]["gates"], 4);
}

#[tokio::test]
async fn a_script_sets_and_reads_the_stored_values_that_its_sequences_use() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let mut script = server.client().await;
    script.pulser("Stored Value", Data::from((text("t"), 12.0)).with_unit("us")).await;
    let read = script.pulser("Stored Value", text("t")).await;
    assert_eq!((read.tag_text(), read.get()), ("v[s]".into(), Ok(12e-6)));
    let (length, _): (f64, Vec<String>) =
        script.pulser("Check Sequence", text("delay(stored(\"t\"))")).await.get().unwrap();
    assert_eq!(length, 12e-6);
    assert!(
        script
            .ask("Pulser", "Stored Value", text("u"))
            .await
            .unwrap_err()
            .message
            .contains("nothing is stored")
    );
}

#[tokio::test]
async fn a_script_sets_what_a_job_has_not_locked_with_no_turn() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let job = server.enqueue(json!({ "name": "gate.seq", "shots": 1_000_000 }));
    server.plays_on(&job);
    let mut script = server.client().await;
    script.pulser("Frequency", Data::from((text("probe"), 200.0)).with_unit("MHz")).await;
    script.pulser("Voltage", Data::from((text("dc0"), 1.0)).with_unit("V")).await;
    assert_eq!(server.job(&job)["state"], "running");
}
