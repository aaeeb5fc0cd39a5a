//! The console: one page, and the JSON routes behind it. It is one more front on the server's session.

mod charts;
mod checks;
mod chop;
mod controls;
mod download;
mod guard;
mod history;
mod live;
mod queue;
mod refusal;
mod runs;
mod sequences;
mod state;
mod values;

pub use guard::Guard;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::header::CONTENT_TYPE;
use axum::routing::{get, post};
use pulser_engine::queue::{Front, Queue};
use pulser_engine::{Error, Handle, History};
use pulser_labrad::Pulser;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// The most bytes in a request's body.
const MOST_BYTES: usize = 1 << 20;

macro_rules! page {
    ($($path:literal, $file:literal, $kind:literal;)*) => {
        [$(($path, include_str!(concat!("page/", $file)), concat!($kind, "; charset=utf-8"))),*]
    };
}

/// Each file's path, text and type.
const PAGE: [(&str, &str, &str); 17] = page! {
    "/", "index.html", "text/html";
    "/console.css", "console.css", "text/css";
    "/icon.svg", "icon.svg", "image/svg+xml";
    "/main.js", "main.js", "text/javascript";
    "/common.js", "common.js", "text/javascript";
    "/channels.js", "channels.js", "text/javascript";
    "/chart.js", "chart.js", "text/javascript";
    "/pmt.js", "pmt.js", "text/javascript";
    "/field.js", "field.js", "text/javascript";
    "/editor.js", "editor.js", "text/javascript";
    "/parameters.js", "parameters.js", "text/javascript";
    "/sequence.js", "sequence.js", "text/javascript";
    "/diagram.js", "diagram.js", "text/javascript";
    "/result.js", "result.js", "text/javascript";
    "/queue.js", "queue.js", "text/javascript";
    "/history.js", "history.js", "text/javascript";
    "/values.js", "values.js", "text/javascript";
};

/// How a console is reached, and which folders it uses.
pub struct ConsoleOptions {
    /// The socket that the console listens on.
    pub listener: std::net::TcpListener,
    /// Who may use the console.
    pub guard: Guard,
    /// The only folder that the console reads sequences from.
    pub sequences: Option<PathBuf>,
    /// Where each run leaves a folder.
    pub results: PathBuf,
    /// Where the queue keeps its jobs.
    pub queue: PathBuf,
}

/// A console's port, and who may come in by it.
pub struct Endpoint {
    pub listener: std::net::TcpListener,
    guard: Guard,
}

pub struct Console {
    engine: Handle,
    /// The LabRAD server, through which manual changes go so that its clients are told of them.
    pulser: Arc<Pulser>,
    name: String,
    sequences: Option<PathBuf>,
    history: Arc<History>,
    queue: Arc<Queue>,
    /// The time of the start, which tells this server from an earlier one on the same port.
    started: u64,
    health: Mutex<state::HealthReport>,
    chop: tokio::sync::Mutex<Option<chop::Chop>>,
    runs: Mutex<live::Runs>,
    /// The lock under which one run at a time is made ready.
    starting: tokio::sync::Mutex<()>,
    /// The lock of the one heavy check that goes on, so that pages cannot take all the cores from a run.
    heavy_check: Arc<tokio::sync::Mutex<()>>,
}

type Shared = axum::extract::State<Arc<Console>>;

impl Console {
    pub fn new(
        options: ConsoleOptions,
        engine: Handle,
        pulser: Arc<Pulser>,
        name: String,
    ) -> Result<(Arc<Self>, Endpoint), Error> {
        let ConsoleOptions { listener, guard, sequences, results, queue } = options;
        let history = Arc::new(History::new(&results));
        let (queue, notices) = Queue::open(engine.clone(), &queue, history.clone())?;
        let started = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
        let (health, chop, runs, starting, heavy_check) = Default::default();
        let console = Arc::new(Self {
            engine,
            pulser,
            name,
            sequences,
            history,
            queue,
            started,
            health,
            chop,
            runs,
            starting,
            heavy_check,
        });
        notices.iter().for_each(|notice| console.log(notice));
        console.pulser.share_with(console.queue.clone(), Arc::<Self>::downgrade(&console));
        Ok((console, Endpoint { listener, guard }))
    }

    pub async fn serve(
        self: Arc<Self>,
        Endpoint { listener, guard }: Endpoint,
    ) -> std::io::Result<()> {
        let files = PAGE.into_iter().fold(Router::new(), |router, (path, text, kind)| {
            router.route(path, get(async move || ([(CONTENT_TYPE, kind)], text)))
        });
        let routes = files
            .route("/api/state", get(state::state))
            .route("/api/ttl", post(controls::ttl))
            .route("/api/rf", post(controls::rf))
            .route("/api/voltage", post(controls::voltage))
            .route("/api/pmt", post(controls::pmt))
            .route("/api/sequences", get(sequences::list))
            .route("/api/sequence", get(sequences::read))
            .route("/api/check", post(checks::check))
            .route("/api/run", get(runs::show).post(runs::start))
            .route("/api/stop", post(runs::stop))
            .route("/api/result.zip", get(download::of_last_run))
            .route("/api/runs", get(history::list))
            .route("/api/runs/{id}", get(history::show))
            .route("/api/runs/{id}/result.zip", get(download::of_run))
            .route("/api/runs/{id}/analysis", post(history::analyse))
            .route("/api/runs/{id}/histogram", get(history::histogram))
            .route("/api/runs/{id}/fold", get(history::fold))
            .route("/api/queue", get(queue::list).post(queue::add))
            .route("/api/queue/pause", post(queue::pause))
            .route("/api/queue/resume", post(queue::resume))
            .route("/api/queue/{id}", get(queue::show).delete(queue::remove))
            .route("/api/queue/{id}/cancel", post(queue::cancel))
            .route("/api/values", get(values::list).post(values::set))
            .route("/api/values/{name}", get(values::history))
            .fallback(refusal::no_route)
            .method_not_allowed_fallback(refusal::wrong_method)
            .layer(DefaultBodyLimit::max(MOST_BYTES))
            .layer(axum::middleware::from_fn_with_state(Arc::new(guard), guard::check));
        listener.set_nonblocking(true)?;
        axum::serve(tokio::net::TcpListener::from_std(listener)?, routes.with_state(self)).await
    }
}
