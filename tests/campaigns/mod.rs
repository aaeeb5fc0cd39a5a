//! A lab's day: scans in passes, stored values, chains, the queue and the history.

mod chains;
mod history;
mod queue;
mod scans;
mod scripts;
mod values;

use crate::support::bench::*;
use crate::support::server::Served;
use serde_json::{Value, json};

/// A shot of about a millisecond whose count follows `n`.
const GATE: &str = "param n = 1\nparam t = 1 ms\ncount(bright, n * t)\n";

/// A folder with the files of the calibration example, and `gate.seq`.
fn lab_folder() -> Folder {
    let folder = Folder::with(&[("gate.seq", GATE)]);
    for entry in std::fs::read_dir(repository().join("examples/calibrate")).unwrap().flatten() {
        if !entry.file_name().to_str().unwrap().starts_with("values") {
            std::fs::copy(entry.path(), folder.path("").join(entry.file_name())).unwrap();
        }
    }
    folder
}

fn served(folder: &Folder, flags: &str) -> Served {
    Served::new(folder, &format!("--sequences . --state state --results results --seed 1 {flags}"))
}

/// The cells of a CSV file's rows.
fn rows(folder: &Folder, file: &str) -> Vec<Vec<String>> {
    let cells = |line: &str| line.split(',').map(str::to_owned).collect();
    folder.read(file).lines().skip(1).map(cells).collect()
}

fn run_file(id: &Value, file: &str) -> String {
    format!("results/run-{:05}/{file}", id.as_u64().unwrap())
}

/// A scan that goes on until it is ended, with a point every few milliseconds.
fn endless_scan() -> Value {
    json!({ "name": "gate.seq", "scan": ["n=1:3"], "shots": 2, "passes": "endless" })
}

impl Served {
    fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.http_port)
    }

    /// Queues a job, and gives its id.
    fn enqueue(&self, job: Value) -> Value {
        self.post("queue", job).ok()["id"].clone()
    }

    fn job(&self, id: &Value) -> Value {
        self.get(&format!("queue/{id}")).ok()
    }

    #[track_caller]
    fn job_when(&self, id: &Value, state: &str) -> Value {
        wait_until(|| self.job(id)["state"] == state);
        self.job(id)
    }

    fn shots_done(&self, id: &Value) -> u64 {
        self.get(&format!("runs/{id}")).json()["shots_done"].as_u64().unwrap_or(0)
    }

    /// Waits until a run has finished more shots than it has now.
    #[track_caller]
    fn plays_on(&self, id: &Value) {
        let before = self.shots_done(id);
        wait_until(|| self.shots_done(id) > before);
    }
}
