//! The queue of a server: its order, its pause, and what outlasts the server.

use super::*;

fn short(priority: i32) -> Value {
    json!({ "name": "gate.seq", "shots": 3, "priority": priority })
}

fn ids(list: &Value) -> Vec<Value> {
    list.as_array().unwrap().iter().map(|own| own["id"].clone()).collect()
}

#[test]
fn jobs_play_by_priority_and_then_in_their_order_and_one_can_be_cancelled() {
    let folder = lab_folder();
    let server = served(&folder, "");
    server.post("queue/pause", json!({})).ok();
    let [a, low, b, gone, high] = [0, -1, 0, 3, 5].map(|priority| server.enqueue(short(priority)));
    server.http(&format!("DELETE /api/queue/{gone}"), "Host: localhost\r\n", "").ok();
    let expected = [high, a, b, low];
    assert_eq!(ids(&server.get("queue").ok()["jobs"]), expected);
    assert_eq!(server.get("runs").ok()["total"], 0);
    server.post("queue/resume", json!({})).ok();
    server.job_when(&expected[3], "done");
    assert!(ids(&server.get("runs").ok()["runs"]).iter().rev().eq(&expected));
    assert_eq!(server.get("queue").ok()["jobs"], json!([]));
    assert!(!folder.path(&run_file(&gone, "")).exists());
    server.post(&format!("queue/{gone}/cancel"), json!({})).is_refused(404, "has no job");
}

#[test]
fn a_higher_priority_takes_over_between_two_points_and_the_other_goes_on() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let long = server.enqueue(endless_scan());
    server.plays_on(&long);
    let (equal, high) = (server.enqueue(short(0)), server.enqueue(short(1)));
    server.job_when(&high, "done");
    server.plays_on(&long);
    assert_eq!(server.job(&equal)["state"], "waiting");
    server.post(&format!("queue/{long}/cancel"), json!({})).ok();
    server.job_when(&equal, "done");

    let (visits, between) = (
        rows(&folder, &run_file(&long, "points.csv")),
        &rows(&folder, &run_file(&high, "points.csv"))[0],
    );
    let after = visits.iter().position(|visit| visit[4] > between[4]).unwrap();
    assert!(visits[after - 1][5] < between[4] && between[5] < visits[after][4]);
    for (number, visit) in visits[..visits.len() - 1].iter().enumerate() {
        assert_eq!(
            visit[..4],
            [number % 3, number / 3, number / 3 * 2, 2].map(|own| own.to_string())
        );
    }
}

#[test]
fn an_endless_point_gives_way_after_a_shot_and_numbers_its_shots_on() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let endless = server.enqueue(json!({ "name": "gate.seq", "shots": "endless" }));
    server.plays_on(&endless);
    let high = server.enqueue(json!({ "name": "gate.seq", "shots": "endless", "priority": 1 }));
    server.job_when(&endless, "suspended");
    server.plays_on(&high);
    server.post(&format!("queue/{high}/cancel"), json!({})).ok();
    server.plays_on(&endless);
    server.post("stop", json!({})).ok();
    let shots = Vec::from_iter(
        rows(&folder, &run_file(&endless, "counts.csv"))
            .into_iter()
            .map(|row| row[1].parse::<u64>().unwrap()),
    );
    assert_eq!(shots, Vec::from_iter(0..server.shots_done(&endless)));
    assert_eq!(rows(&folder, &run_file(&endless, "points.csv")).len(), 2);
}

#[test]
fn a_job_repeats_and_reads_the_stored_values_as_each_round_starts() {
    let folder = lab_folder();
    let server = served(&folder, "");
    server.post("queue/pause", json!({})).ok();
    let id = server.enqueue(json!({ "text": "delay(stored(\"t\", 1 us))", "every": "100 ms" }));
    for (value, length) in [("2 us", 2000.0), ("3 us", 3000.0)] {
        server.post("values", json!({ "name": "t", "value": value })).ok();
        server.post("queue/resume", json!({})).ok();
        wait_until(|| server.get("run").json()["result"]["length_ns"] == length);
    }
    assert_eq!(folder.read_json(&run_file(&id, "run.json"))["length_ns"], 2000.0);

    // A round that fails is shown, and is not the last.
    std::fs::write(folder.path("values.toml"), "t = '1 MHz'").unwrap();
    wait_until(|| {
        server.job(&id)["error"]["message"].as_str().is_some_and(|own| own.contains("is 1 MHz"))
    });
    std::fs::remove_file(folder.path("values.toml")).unwrap();
    wait_until(|| server.job(&id)["error"].is_null());
    server.post(&format!("queue/{id}/cancel"), json!({})).ok();
    assert_eq!(server.get("queue").ok()["jobs"], json!([]));
}

#[test]
fn stop_ends_the_job_that_plays_and_pauses_the_others() {
    let folder = lab_folder();
    let server = served(&folder, "");
    server.post("stop", json!({})).ok();
    let below = server.enqueue(endless_scan());
    server.plays_on(&below);
    let above = server.enqueue(json!({ "name": "gate.seq", "shots": 1_000_000, "priority": 1 }));
    server.plays_on(&above);
    let waiting = server.enqueue(short(1));
    server.post("stop", json!({})).ok();
    assert_eq!(
        [&above, &below, &waiting].map(|id| server.job(id)["state"].clone()),
        ["stopped", "suspended", "waiting"]
    );
    assert_eq!(server.get("queue").ok()["pause_cause"], "there was a stop");

    // A run by hand still plays, and no job follows it.
    let (before, direct) = (
        server.shots_done(&below),
        server.post("run", json!({ "name": "gate.seq", "shots": 100 })).ok(),
    );
    server
        .state_when(|state| state["run"]["id"] == direct["id"] && state["run"]["complete"] == true);
    assert_eq!(
        (server.shots_done(&below), &server.job(&waiting)["state"]),
        (before, &json!("waiting"))
    );
    server.post("queue/resume", json!({})).ok();
    server.job_when(&waiting, "done");
    server.plays_on(&below);
}

#[test]
fn after_a_kill_the_queue_is_there_and_paused_with_all_that_was_finished() {
    let folder = lab_folder();
    let server = served(&folder, "");
    let chain = server.enqueue(
        json!({ "chain": [{ "name": "gate.seq" }, endless_scan(), { "name": "gate.seq" }] }),
    );
    let later = server.enqueue(json!({ "text": "delay(1 us)", "every": "1 h", "priority": -1 }));
    wait_until(|| server.job(&chain)["runs"][1].is_number());
    let second = server.job(&chain)["runs"][1].clone();
    server.plays_on(&second);
    let seen = server.shots_done(&second);
    drop(server);

    let server = served(&folder, "");
    let queue = server.get("queue").ok();
    assert_eq!(
        (ids(&queue["jobs"]), &queue["paused"]),
        (vec![chain.clone(), later.clone()], &json!(true))
    );
    assert_eq!(
        (&queue["jobs"][0]["step"], &queue["jobs"][1]["every_s"]),
        (&json!(1), &json!(3600.0))
    );
    assert!(server.log().contains("has 2 jobs from before, and is paused"), "{}", server.log());
    assert!(
        server.shots_done(&second) >= seen
            && rows(&folder, &run_file(&second, "counts.csv")).len() as u64 >= seen
    );
    assert_eq!(server.get("runs").ok()["total"], 2);

    server.post("queue/resume", json!({})).ok();
    wait_until(|| server.job(&chain)["runs"][0].is_number());
    assert_eq!(
        server.get("run").ok()["passes"],
        "endless",
        "the first job of the chain is not played again"
    );
    #[cfg(unix)]
    {
        assert_eq!(server.interrupt(), Some(0));
        let jobs = &served(&folder, "").get("queue").ok()["jobs"];
        assert_eq!((ids(jobs), &jobs[0]["step"]), (vec![chain, later], &json!(1)));
    }
}

#[test]
fn kills_at_any_moment_lose_no_job_that_was_taken() {
    let folder = lab_folder();
    let mut taken = vec![];
    for round in 0..5 {
        let server = served(&folder, "");
        server.post("queue/resume", json!({})).ok();
        taken.extend((0..3).map(|own| {
            (
                3 * round + own,
                server.enqueue(json!({ "name": "gate.seq", "shots": 3 * round + own + 1 })),
            )
        }));
        std::thread::sleep(std::time::Duration::from_millis(7 * round));
    }
    let server = served(&folder, "");
    server.post("queue/resume", json!({})).ok();
    wait_until(|| server.get("queue").ok()["jobs"] == json!([]));
    let runs = server.get("runs").ok()["runs"].clone();
    for (number, id) in taken {
        let is_its = |run: &Value| run["complete"] == true && run["shots_done"] == number + 1;
        assert!(runs.as_array().unwrap().iter().any(is_its), "job {id}: {runs}");
    }
}

#[test]
fn a_wrong_job_or_one_too_many_is_refused_and_a_damaged_file_is_left_alone() {
    let folder = lab_folder();
    let server = served(&folder, "");
    for (job, cause) in [
        (json!({ "name": "none.seq" }), "has no file `none.seq`"),
        (json!({ "text": "delay(1 MHz)" }), "untitled.seq:1:7"),
        (json!({ "name": "gate.seq", "scan": ["t=1us:-1us:3"] }), "at point 2"),
        (json!({ "name": "gate.seq", "prority": 1 }), "unknown field `prority`"),
        (json!({ "name": "gate.seq", "priority": 101 }), "from -100 to 100"),
        (json!({ "name": "gate.seq", "every": 0 }), "from 0.1 s"),
        (json!({ "chain": "../a.chain.toml" }), "within the folder"),
        (json!({ "chain": [{}], "shots": 1 }), "within the chain"),
    ] {
        server.post("queue", job).is_refused(400, cause);
    }
    server.post("queue/pause", json!({})).ok();
    server.enqueue(short(0));
    drop(server);
    let path = |id: u32| folder.path(&format!("state/queue-sim-pulser/job-{id:05}.json"));
    let saved = std::fs::read_to_string(path(1)).unwrap();
    (2..=1000).for_each(|id| {
        std::fs::write(path(id), saved.replace("\"id\": 1,", &format!("\"id\": {id},"))).unwrap()
    });
    std::fs::write(path(2000), saved.replace("\"format\": 1", "\"format\": 2")).unwrap();
    let server = served(&folder, "");
    server.post("queue", short(0)).is_refused(409, "full, with 1000 jobs");
    assert!(
        server.log().contains("job-02000.json is left out of the queue") && path(2000).exists()
    );
}

#[test]
fn a_stop_while_a_job_is_checked_keeps_it_from_playing() {
    let folder = lab_folder();
    let server = served(&folder, "");
    // The check of so many points takes its whole second, in which stops come all the time.
    let id = std::thread::scope(|scope| {
        let adding = scope
            .spawn(|| server.enqueue(json!({ "name": "pulse.seq", "scan": ["f=+-1MHz:100000"] })));
        while !adding.is_finished() && server.get("queue").ok()["jobs"] == json!([]) {
            server.post("stop", json!({})).ok();
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
        adding.join().unwrap()
    });
    assert_eq!(server.job(&id)["paused"], true);
}

#[test]
fn stored_values_that_cannot_be_read_pause_the_queue_and_cost_no_job() {
    let folder = lab_folder();
    let server = served(&folder, "");
    server.post("queue/pause", json!({})).ok();
    let jobs = [(); 2].map(|()| server.enqueue(json!({ "name": "pulse.seq" })));
    std::fs::write(folder.path("values.toml"), "<<<<<<< HEAD").unwrap();
    server.post("queue/resume", json!({})).ok();
    wait_until(|| server.get("queue").ok()["pause_cause"] == "values.toml cannot be read");
    assert_eq!(ids(&server.get("queue").ok()["jobs"]), jobs);
    std::fs::remove_file(folder.path("values.toml")).unwrap();
    server.post("queue/resume", json!({})).ok();
    assert_eq!(
        jobs.map(|id| server.job_when(&id, "done")["error"].clone()),
        [Value::Null, Value::Null]
    );
}
