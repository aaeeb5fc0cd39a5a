//! `pulser serve`.

use crate::failure::Failure;
use crate::input::{UNIT_FILE, read_unit, set_tick};
use crate::login::{PASSWORD_VARIABLE, PORT};
use crate::{Report, device, interrupt, login};
use pulser_engine::session::SessionOptions;
use pulser_engine::{Session, StateFolder};
use pulser_host::Diagnostic;
use pulser_host::station::Saved;
use pulser_labrad::{Access, Log, Pulser, Remote};
use pulser_server::{ConsoleOptions, Guard, Hub, Listening, Network, ServedUnit};
use serde_json::json;
use std::net::{IpAddr, Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock, Weak};

const HTTP_PORT: u16 = 7680;

#[derive(clap::Args)]
pub struct Options {
    /// The unit file [default: ./pulser.toml, else the built-in unit]
    #[arg(long, value_name = "FILE")]
    unit: Option<PathBuf>,
    /// The grid that times are rounded to, such as 10ns [default: the unit's]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    tick: Option<String>,
    /// The port of the built-in manager; 0 takes a free one
    #[arg(long, default_value_t = PORT, conflicts_with = "manager")]
    port: u16,
    /// The address of that manager and of the console; any but loopback needs a password
    #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST.into())]
    listen: IpAddr,
    /// The port of the console; 0 takes a free one [default: 7680, or if that is taken a free one]
    #[arg(long, value_name = "PORT")]
    http_port: Option<u16>,
    /// Serve no console
    #[arg(long, conflicts_with_all = ["http_port"])]
    no_console: bool,
    /// The folder that runs leave their results in [default: results in the state folder]
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
    /// Record every run of a LabRAD script there too, unless the script says otherwise
    #[arg(long)]
    record_scripts: bool,
    /// Bring only the manager and the registry, with no unit
    #[arg(long, conflicts_with_all = ["manager", "unit", "tick", "name", "sequences", "http_port", "results", "record_scripts", "device_options"])]
    manager_only: bool,
    /// The server's name
    #[arg(long, default_value = "Pulser")]
    name: String,
    /// The only folder that the console lists and that clients' sequence text may include files from [default: none]
    #[arg(long, value_name = "DIR")]
    sequences: Option<PathBuf>,
    #[command(flatten)]
    device: device::Options,
    #[command(flatten)]
    login: login::Options,
}

impl Options {
    /// Takes the console's port, and says who may use it.
    fn console(&self) -> Result<Option<(TcpListener, Guard)>, Failure> {
        if self.no_console {
            return Ok(None);
        }
        let bind = |port| TcpListener::bind((self.listen, port));
        let bound = match self.http_port {
            Some(port) => bind(port),
            None if self.port == 0 => bind(0),
            None => bind(HTTP_PORT).or_else(|_| bind(0)),
        };
        let refused = |error| {
            Failure::run(
                format!(
                    "cannot take the console's port of {}: {error}; choose another `--http-port`",
                    self.listen
                ),
                None,
            )
        };
        let guard = if self.listen.is_loopback() {
            Guard::Loopback
        } else {
            Guard::Password(self.login.password()?)
        };
        Ok(Some((bound.map_err(refused)?, guard)))
    }

    /// Chooses the manager. Our own takes its port here, so a second server fails before it touches a unit.
    fn hub(&self, state: &StateFolder) -> Result<Hub, Failure> {
        let (password, tls) = (self.login.password()?, self.login.tls());
        if password.is_empty() && !self.listen.is_loopback() {
            return Err(Diagnostic::error(format!(
                "on {}, other computers could drive the unit, so it needs a password",
                self.listen
            ))
            .help(format!("give one with `--password-file FILE`, or in {PASSWORD_VARIABLE}"))
            .into());
        } else if self.login.manager.is_some() {
            return Ok(Hub::Theirs(self.login.remote(state)?));
        }
        let listener = TcpListener::bind((self.listen, self.port)).map_err(|error| {
            let help = if error.kind() == std::io::ErrorKind::AddrInUse {
                "; if a manager has it, join that with `--manager`, or else choose another `--port`"
            } else {
                ""
            };
            Failure::run(
                format!("cannot take port {} of {}: {error}{help}", self.port, self.listen),
                None,
            )
        })?;
        Ok(Hub::Ours {
            listener,
            access: Access { password, tls, certificates: state.certificates() },
            registry: state.registry(),
        })
    }

    /// The manager through which secondary units on other computers are reached, which is the server's own.
    fn manager(&self, hub: &Hub, state: &StateFolder) -> Result<Remote, Failure> {
        let mut remote = self.login.remote(state)?;
        if let Hub::Ours { listener, .. } = hub
            && let Ok(address) = listener.local_addr()
        {
            remote.host = if address.ip().is_unspecified() {
                "localhost".into()
            } else {
                address.ip().to_string()
            };
            remote.port = address.port();
        }
        Ok(remote)
    }

    /// Serves until it is interrupted. The report is printed as soon as clients can connect.
    fn serve(&self, network: Network, json: bool) -> Result<(), Failure> {
        let name = network.unit.as_ref().map(|unit| unit.name.clone());
        let what = network.unit.as_ref().map_or(
            "a LabRAD manager alone".into(),
            |ServedUnit { name, engine, .. }| {
                format!("`{name}`, {} unit, {}", engine.unit().target(), engine.device())
            },
        );
        let how = if self.login.manager.is_some() { "through the manager at" } else { "on" };
        let served = network.run(|Listening { host, port, console }| {
            let also = console.map_or(String::new(), |address| format!("; the console is at http://{address}/"));
            let report = Report {
                text: format!("listening {how} {host}:{port}: {what}{also}\n"),
                json: json!({ "listening": true, "host": host, "port": port, "server": name, "http_port": console.map(|address| address.port()) }),
            };
            // A supervisor may have closed the pipe, which is no reason to stop.
            let _ = report.print(json);
        });
        served.map_err(|error| Failure::run(error.message, None))
    }
}

pub fn run(options: &Options, json: bool) -> Result<(), Failure> {
    let log: Log = Arc::new(|line| crate::tell(line));
    let until = interrupt::catch()?;
    if options.manager_only {
        return options.serve(
            Network { hub: options.hub(&options.login.state()?)?, unit: None, until, log },
            json,
        );
    }
    let mut unit = read_unit(options.unit.as_deref(), UNIT_FILE.as_ref())?;
    set_tick(&mut unit, options.tick.as_deref())?;
    if let Some(folder) = options.sequences.as_ref().filter(|folder| !folder.is_dir()) {
        return Err(
            Diagnostic::error(format!("`--sequences {}` is no folder", folder.display())).into()
        );
    }
    let mut device = options.device.read(&unit)?;
    device.real_time = true;
    device.check_for_all(&unit)?;
    let state = options.login.state()?;
    let (hub, console) = (options.hub(&state)?, options.console()?);
    device.borrow = Some(login::borrow_through(options.manager(&hub, &state)?));
    let device = device.check_for_all(&unit)?.open()?;

    // Once there is a LabRAD server, its clients hear what the operator does.
    let server = Arc::new(OnceLock::<Weak<Pulser>>::new());
    let (mut session, teller) = (SessionOptions::default(), server.clone());
    session.log = Some(Arc::new(move |notice| match teller.get().and_then(Weak::upgrade) {
        Some(pulser) => pulser.log(&notice.to_string()),
        None => crate::tell(notice),
    }));
    session.manual = Some(Saved::read(&state.manual_settings(device.description(), &unit), &unit)?);
    let results = options.results.clone().unwrap_or_else(|| state.results());
    let console = console.map(|(listener, guard)| ConsoleOptions {
        listener,
        guard,
        sequences: options.sequences.clone(),
        results: results.clone(),
        queue: state.queue(device.description(), &unit),
    });
    session.state = Some(state);
    let session = Session::start(device, session)?;
    session.connected().map_err(|error| Failure::after(error.diagnostic().clone(), None))?;
    let pulser = Pulser::on(session.handle(), options.sequences.clone(), log.clone());
    pulser.record_in(results, options.record_scripts);
    server.get_or_init(|| Arc::downgrade(&pulser));

    let unit =
        Some(ServedUnit { engine: session.handle(), pulser, name: options.name.clone(), console });
    let served = options.serve(Network { hub, unit, until, log }, json);
    session.close();
    session.join().map_err(|error| Failure::after(error.diagnostic().clone(), None)).and(served)
}
