//! `pulser serve` beside a minimal pylabrad server on the same manager.

#[allow(dead_code, reason = "the benchmarks share this file")]
mod measure;

use measure::median;
use pulser_labrad::{Connection, Data, Identity, Log, Order, Remote, Tls};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, ExitCode, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

const SERVERS: [&str; 2] = ["Pulser", "Minimal"];
const MEBIBYTE: usize = 1 << 20;

/// A process that ends with the benchmark.
struct Started(Child);

impl Drop for Started {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn python(role: &str, port: u16) -> Command {
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("../labrad-venv/bin/python");
    assert!(program.exists(), "run tools/test once, which installs pylabrad");
    let mut command = Command::new(program);
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command.args(["-B", "-W", "ignore", "tools/bench/pylabrad_peer.py", role, &port.to_string()]);
    command
}

/// The median round trip, in seconds.
async fn time(
    client: &mut Connection,
    server: &str,
    setting: &str,
    data: Data,
    calls: usize,
) -> f64 {
    let (server, setting) = client.look_up(server, setting).await.expect("the setting is there");
    let mut seconds = vec![];
    for _ in 0..calls {
        let (data, start) = (data.clone(), Instant::now());
        client.call(server, setting, data).await.expect("the call works");
        seconds.push(start.elapsed().as_secs_f64());
    }
    median(seconds)
}

/// The servers take turns, so that each meets the same state of the machine.
async fn side_by_side(
    client: &mut Connection,
    setting: &str,
    data: Data,
    calls: usize,
) -> [f64; 2] {
    let mut seconds = [vec![], vec![]];
    for _ in 0..50 {
        for (server, seconds) in SERVERS.into_iter().zip(&mut seconds) {
            seconds.push(time(client, server, setting, data.clone(), calls).await);
        }
    }
    seconds.map(median)
}

/// How long after the end of a run its wait returns. The runs differ in length, so that
/// a poll could not keep in step with them.
async fn wait_overshoot(client: &mut Connection) -> f64 {
    let mut seconds = vec![];
    for milliseconds in 30..60 {
        time(client, "Pulser", "Load Sequence", format!("delay({milliseconds} ms)").into(), 1)
            .await;
        time(client, "Pulser", "Start Single", ().into(), 1).await;
        seconds.push(
            time(client, "Pulser", "Wait Sequence Done", ().into(), 1).await
                - f64::from(milliseconds) / 1e3,
        );
    }
    median(seconds)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let state = tempfile::tempdir().expect("there is a temporary folder");
    let mut serve = Command::new(env!("CARGO_BIN_EXE_pulser"));
    serve.args(["serve", "--port", "0", "--state"]).arg(state.path()).env_remove("LABRADPASSWORD");
    let (mut served, mut line) =
        (Started(serve.stdout(Stdio::piped()).spawn().expect("the binary starts")), String::new());
    BufReader::new(served.0.stdout.take().expect("it is piped"))
        .read_line(&mut line)
        .expect("it prints");
    let port = line.split(':').nth(1).and_then(|port| port.parse().ok()).expect("it is listening");
    let _minimal =
        Started(python("server", port).stdout(Stdio::null()).spawn().expect("Python starts"));

    let remote = Remote {
        host: "127.0.0.1".into(),
        port,
        password: String::new(),
        tls: Tls::Auto,
        pins: vec![],
        order: Order::Big,
    };
    let log: Log = Arc::new(|_| ());
    let mut client = remote
        .connect(&Identity { name: "bench".into(), description: None }, &log)
        .await
        .expect("it logs in");
    for _ in 0..300 {
        if client.look_up("Minimal", "echo").await.is_err() {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    let latency = side_by_side(&mut client, "Get Collection Mode", ().into(), 100).await;
    let large = side_by_side(&mut client, "echo", vec![0.5; MEBIBYTE / 8].into(), 4).await;
    let output = python("client", port).output().expect("Python starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let [slow_latency, slow_large]: [[f64; 2]; 2] =
        serde_json::from_slice(&output.stdout).expect("it prints JSON");

    println!("| Figure | Client | pulser | A minimal pylabrad server |\n|---|---|---|---|");
    for (client, latency, large) in [
        ("pulser's, in Rust", latency, large),
        ("pylabrad's synchronous", slow_latency, slow_large),
    ] {
        println!("| A call | {client} | {:.0} µs | {:.0} µs |", latency[0] * 1e6, latency[1] * 1e6);
        println!(
            "| 1 MiB there and back | {client} | {:.0} MiB/s | {:.0} MiB/s |",
            1.0 / large[0],
            1.0 / large[1]
        );
    }
    let switch =
        time(&mut client, "Pulser", "Switch Manual", ("ttl0".to_owned(), true).into(), 200).await;
    println!("\nSwitch Manual, with simulated USB and the save to disk: {:.1} ms", switch * 1e3);
    println!(
        "Wait Sequence Done, beyond the run's length: {:.1} ms",
        wait_overshoot(&mut client).await * 1e3
    );
    measure::verdict(
        "a third of the latency and over 100 MiB/s",
        3.0 * latency[0] <= latency[1] && 1.0 / large[0] > 100.0,
    )
}
