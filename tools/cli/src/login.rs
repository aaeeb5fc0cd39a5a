//! The options for reaching a LabRAD manager, and for the folder that outlasts a command.

use pulser_engine::StateFolder;
use pulser_engine::device::Borrow;
use pulser_host::Diagnostic;
use pulser_labrad::{Borrowed, Log, Order, Remote, Tls};
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub const PORT: u16 = 7682;
/// The environment variable with the password, which pylabrad reads too.
pub const PASSWORD_VARIABLE: &str = "LABRADPASSWORD";

#[derive(Clone, Copy, clap::ValueEnum)]
enum When {
    /// With other computers
    Auto,
    /// Also on this computer
    Always,
    /// Not at all
    Never,
}

#[derive(clap::Args)]
#[group(id = "login_options")]
pub struct Options {
    /// The lab's LabRAD manager: a server joins it and brings none, and a run finds units on other computers through it
    #[arg(long, value_name = "HOST[:PORT]", value_parser = host_and_port)]
    pub manager: Option<(String, u16)>,
    /// A file whose first line is the LabRAD password [default: $LABRADPASSWORD, else none]
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// When LabRAD connections must start TLS
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    tls: When,
    /// The folder of the synchronisation, and of a server's registry, queue, manual settings and certificates [default: ~/.local/state/pulser]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
}

fn host_and_port(text: &str) -> Result<(String, u16), String> {
    let is_bare = text.parse::<IpAddr>().is_ok() || text.ends_with(']');
    let (host, port) = match text.rsplit_once(':').filter(|_| !is_bare) {
        Some((host, port)) => (host, port.parse().map_err(|_| format!("`{port}` is no port"))?),
        None => (text, PORT),
    };
    match host.trim_matches(['[', ']']) {
        "" => Err("write it like labserver:7682".into()),
        host => Ok((host.to_owned(), port)),
    }
}

/// The first line of this file, or with none the password in the environment.
pub fn password(file: Option<&Path>) -> Result<String, Diagnostic> {
    match file {
        Some(path) => {
            Ok(pulser_host::read_text(path)?.lines().next().unwrap_or_default().to_owned())
        }
        None => Ok(std::env::var(PASSWORD_VARIABLE).unwrap_or_default()),
    }
}

/// The way to secondary units on other computers, through this manager.
pub fn borrow_through(manager: Remote) -> Borrow {
    let log: Log = Arc::new(|line: &str| crate::tell(line));
    Arc::new(move |server, unit| Ok(Box::new(Borrowed::open(&manager, server, unit, &log)?)))
}

impl Options {
    pub fn state(&self) -> Result<StateFolder, Diagnostic> {
        StateFolder::open(self.state.as_deref())
    }

    pub fn password(&self) -> Result<String, Diagnostic> {
        password(self.password_file.as_deref())
    }

    pub fn tls(&self) -> Tls {
        [Tls::Auto, Tls::Always, Tls::Never][self.tls as usize]
    }

    /// The manager that was named, else the one where pylabrad would look.
    pub fn remote(&self, state: &StateFolder) -> Result<Remote, Diagnostic> {
        let (host, port) = self.manager.clone().unwrap_or_else(|| {
            let port = std::env::var("LABRADPORT").ok().and_then(|port| port.parse().ok());
            (
                std::env::var("LABRADHOST").unwrap_or_else(|_| "localhost".into()),
                port.unwrap_or(PORT),
            )
        });
        Ok(Remote {
            host,
            port,
            password: self.password()?,
            tls: self.tls(),
            pins: state.pins(),
            order: Order::Big,
        })
    }
}
