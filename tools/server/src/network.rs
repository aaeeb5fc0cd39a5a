//! Brings up a manager or joins one, and serves until told to stop.

use crate::console::{Console, ConsoleOptions};
use pulser_engine::{Handle, STACK_BYTES};
use pulser_host::Cancellation;
use pulser_labrad::{Access, Ended, Error, Log, Manager, Pulser, Registry, Remote, Server};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

const REJOIN_PAUSE: Duration = Duration::from_millis(500);
/// How often the server looks whether it should end.
const RECHECK_INTERVAL: Duration = Duration::from_millis(10);
/// The time that replies on their way get to leave, once the server ends.
const LAST_REPLIES: Duration = Duration::from_millis(50);
/// The most compilations, runs and disk accesses at one time.
const HELPERS: usize = 32;

/// The manager that clients meet at.
pub enum Hub {
    /// The server brings its own manager.
    Ours {
        /// The manager's port.
        listener: std::net::TcpListener,
        /// Who may log in.
        access: Access,
        /// The registry's folder.
        registry: PathBuf,
    },
    /// The server joins this manager.
    Theirs(Remote),
}

/// A unit, and how it is offered.
pub struct ServedUnit {
    /// The way to the unit.
    pub engine: Handle,
    /// The unit's LabRAD server.
    pub pulser: Arc<Pulser>,
    /// The name of the LabRAD server.
    pub name: String,
    /// The unit's console, if it has one.
    pub console: Option<ConsoleOptions>,
}

/// Where clients can connect.
pub struct Listening {
    /// The manager's host.
    pub host: String,
    /// The manager's port.
    pub port: u16,
    /// The console's address.
    pub console: Option<SocketAddr>,
}

/// All that a server offers.
pub struct Network {
    /// The LabRAD manager.
    pub hub: Hub,
    /// The unit. With `None` there are only the manager and the registry.
    pub unit: Option<ServedUnit>,
    /// The cancellation that ends the serving, and with it any run.
    pub until: Cancellation,
    /// The log, which takes lines for the operator.
    pub log: Log,
}

impl Network {
    /// Serves on this thread until it is cancelled, a client asks it to end, or the unit is gone. Then it closes the
    /// unit. `ready` is called once clients can connect.
    pub fn run(self, ready: impl Fn(Listening)) -> Result<(), Error> {
        let Self { hub, mut unit, until, log } = self;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .thread_stack_size(STACK_BYTES)
            .max_blocking_threads(HELPERS)
            .build()
            .map_err(|error| Error::new(format!("cannot start the network: {error}")))?;
        let page = unit.as_mut().and_then(|ServedUnit { engine, pulser, name, console }| {
            Some(Console::new(console.take()?, engine.clone(), pulser.clone(), name.clone()))
        });
        let page = page.transpose()?;
        let console = page.as_ref().map(|(console, _)| console.clone());
        let queue = console.clone().map(Console::serve_queue).transpose()?;
        let address = page.as_ref().and_then(|(_, endpoint)| endpoint.listener.local_addr().ok());
        let server = unit.as_ref().map(|unit| Server::new(unit.pulser.clone(), &unit.name));
        let ready = |host, port| ready(Listening { host, port, console: address });
        let serving = async {
            match (hub, &server) {
                (Hub::Ours { listener, access, registry }, _) => {
                    own(listener, access, registry, server.as_ref(), &log, ready).await
                }
                (Hub::Theirs(remote), Some(server)) => join(&remote, server, &log, ready).await,
                (Hub::Theirs(_), None) => Ok(()),
            }
        };
        let close_unit = || {
            console.iter().for_each(|console| console.close_queue());
            unit.iter().for_each(|unit| unit.engine.close());
        };
        let stopping = async {
            let is_gone =
                || unit.as_ref().is_some_and(|unit| unit.engine.watch().has_changed().is_err());
            while !until.is_requested() && !is_gone() {
                tokio::time::sleep(RECHECK_INTERVAL).await;
            }
            close_unit();
            tokio::time::sleep(LAST_REPLIES).await;
        };
        let browsing = async {
            match page {
                Some((console, endpoint)) => Ok(console.serve(endpoint).await?),
                None => std::future::pending().await,
            }
        };
        let served = runtime.block_on(async {
            let served = tokio::select! {
                served = serving => served,
                served = browsing => served,
                () = stopping => Ok(()),
            };
            close_unit();
            if let Some(console) = &console {
                console.files_closed().await;
            }
            served
        });
        runtime.shutdown_background();
        drop(queue.map(std::thread::JoinHandle::join));
        unit.iter().for_each(|unit| unit.pulser.wait_for_folders());
        served
    }
}

async fn own(
    listener: std::net::TcpListener,
    access: Access,
    folder: PathBuf,
    server: Option<&Server<Pulser>>,
    log: &Log,
    ready: impl Fn(String, u16),
) -> Result<(), Error> {
    let manager = Manager::new(access, log.clone());
    let registry = Registry::open(&folder)
        .map_err(|error| Error::new(format!("cannot make {}: {error}", folder.display())))?;
    let registry = Server::new(Arc::new(registry), "Registry");
    let registry = registry.announce(manager.connect(&registry.identity()).await?).await?;
    let pulser = match server {
        Some(server) => Some(server.announce(manager.connect(&server.identity()).await?).await?),
        None => None,
    };
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    tokio::spawn(manager.listen(tokio::net::TcpListener::from_std(listener)?));
    ready(address.ip().to_string(), address.port());
    let pulser = async {
        match pulser {
            Some(serving) => serving.await,
            None => std::future::pending().await,
        }
    };
    let ended = tokio::select! {
        ended = registry => ended,
        ended = pulser => ended,
    };
    match ended {
        Ended::Asked => Ok(()),
        Ended::Lost(error) => {
            Err(Error::new(format!("the built-in manager dropped its own server: {error}")))
        }
    }
}

/// Waits for a manager that is not there. One that refuses the first login is a mistake to report;
/// later the unit may be in use, so it goes on trying.
async fn join(
    remote: &Remote,
    server: &Server<Pulser>,
    log: &Log,
    ready: impl Fn(String, u16),
) -> Result<(), Error> {
    let (manager, identity) =
        (format!("the manager at {}:{}", remote.host, remote.port), server.identity());
    let (mut has_joined, mut last_error) = (false, None);
    loop {
        match async { server.announce(remote.connect(&identity, log).await?).await }.await {
            Ok(serving) => {
                match std::mem::replace(&mut has_joined, true) {
                    false => ready(remote.host.clone(), remote.port),
                    true => log(&format!("joined {manager} again")),
                }
                let Ended::Lost(error) = serving.await else { return Ok(()) };
                log(&format!("warning: lost {manager}: {error}; the unit goes on as it is"));
                last_error = None;
            }
            Err(error) if !has_joined && !error.is_connection_failure() => {
                return Err(Error::new(format!("cannot join {manager}: {error}")));
            }
            Err(error) if last_error.as_ref() != Some(&error) => {
                log(&format!(
                    "warning: cannot join {manager}: {}; trying on",
                    last_error.insert(error)
                ));
            }
            Err(_) => {}
        }
        tokio::time::sleep(REJOIN_PAUSE).await;
    }
}
