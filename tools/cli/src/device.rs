//! The options that choose a device, and the device that they open.

use crate::input::assignment;
use crate::lab;
use pulser_host::{
    Backend, Bitstream, DeviceError, Diagnostic, FrontPanel, Module, Setting, Unit, UsbFrontPanel,
    ensure_gateware,
};
use pulser_sim::{Lab, Simulator};
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;

/// What each backend is called after `--device`.
pub const BACKENDS: [(&str, Backend); 2] = [("usb", Backend::Usb), ("vendor", Backend::Vendor)];

#[derive(clap::Args)]
#[group(id = "device_options")]
pub struct Options {
    /// sim, usb[:ID] or vendor[:ID], where ID is a serial number or a device ID
    #[arg(long, default_value = "sim", value_parser = choice)]
    device: Choice,
    /// The main board's .bit file, loaded unless the gateware is running [default: the unit file's]
    #[arg(long, value_name = "FILE")]
    bitstream: Option<PathBuf>,
    /// Load the bitstream even if the gateware is running; the outputs go low meanwhile
    #[arg(long)]
    reload: bool,
    /// Seed the simulated photons and clock phases, and --shuffle [default: a new seed]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Change the simulated lab, as in background=5kHz
    #[arg(long, value_name = "KEY=VALUE")]
    pub sim: Vec<String>,
}

#[derive(Clone)]
enum Choice {
    Simulator,
    Real { name: &'static str, backend: Backend, id: Option<String> },
}

fn choice(text: &str) -> Result<Choice, String> {
    let (kind, id) =
        text.split_once(':').map_or((text, None), |(kind, id)| (kind, Some(id.to_owned())));
    match BACKENDS.into_iter().find(|(name, _)| *name == kind) {
        Some((name, backend)) if id.as_deref() != Some("") => {
            Ok(Choice::Real { name, backend, id })
        }
        _ if text == "sim" => Ok(Choice::Simulator),
        _ => Err("use sim, usb, usb:ID, vendor or vendor:ID".into()),
    }
}

/// A device whose options have all been checked, and which has not been touched.
pub struct Plan {
    choice: Choice,
    lab: Lab,
    bitstream: Option<Bitstream>,
    reload: bool,
}

impl Options {
    /// The one that was given, else a new one.
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(|| RandomState::new().hash_one(0) % 1_000_000)
    }

    /// A simulator gets these DDS boards.
    pub fn plan(
        &self,
        unit: &Unit,
        boards: impl Iterator<Item = u8>,
        seed: u64,
    ) -> Result<Plan, Diagnostic> {
        let simulated = matches!(self.device, Choice::Simulator);
        if !simulated && !self.sim.is_empty() {
            return Err(Diagnostic::error(
                "`--sim` sets up the simulator, but the device is a real one",
            )
            .help("leave one of them out"));
        }
        let mut settings = if simulated { unit.sim().to_vec() } else { vec![] };
        for text in &self.sim {
            let (key, value) = assignment("--sim", text, "background=5kHz")?;
            settings.push(Setting::new(key, value));
        }

        let file = self.bitstream.as_deref().or(unit.bitstream().filter(|_| !simulated));
        if self.reload && file.is_none() {
            return Err(Diagnostic::error("`--reload` has no bitstream to load")
                .help("give one with `--bitstream FILE`"));
        }
        let bitstream = file.map(Bitstream::read).transpose()?;
        Ok(Plan {
            choice: self.device.clone(),
            lab: lab::build(unit, boards, seed, &settings)?,
            bitstream,
            reload: self.reload,
        })
    }
}

impl Plan {
    pub fn is_simulated(&self) -> bool {
        matches!(self.choice, Choice::Simulator)
    }

    pub fn open(self) -> Result<Device, DeviceError> {
        let (connection, description) = match self.choice {
            Choice::Simulator => {
                let panel = Box::new(UsbFrontPanel::new(Simulator::new(&self.lab)));
                (
                    Connection::Simulated(panel),
                    Description { name: "sim".into(), seed: Some(self.lab.seed) },
                )
            }
            Choice::Real { name, backend, id } => {
                let module = backend.open(id.as_deref())?;
                let name = format!("{name}:{}", module.serial());
                (Connection::Real(module), Description { name, seed: None })
            }
        };
        Ok(Device { connection, description, bitstream: self.bitstream, reload: self.reload })
    }
}

enum Connection {
    Simulated(Box<UsbFrontPanel<Simulator>>),
    Real(Module),
}

#[derive(Clone)]
pub struct Description {
    /// As `--device` takes it.
    pub name: String,
    /// Of a simulator.
    pub seed: Option<u64>,
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.seed {
            Some(seed) => write!(f, "simulated with seed {seed}"),
            None => write!(f, "on {}", self.name),
        }
    }
}

pub struct Device {
    connection: Connection,
    description: Description,
    bitstream: Option<Bitstream>,
    reload: bool,
}

impl Device {
    pub fn description(&self) -> Description {
        self.description.clone()
    }

    pub fn panel(&mut self) -> &mut dyn FrontPanel {
        match &mut self.connection {
            Connection::Simulated(panel) => &mut **panel,
            Connection::Real(module) => module.panel(),
        }
    }

    pub fn simulator(&mut self) -> Option<&mut Simulator> {
        match &mut self.connection {
            Connection::Simulated(panel) => Some(panel.port()),
            Connection::Real(_) => None,
        }
    }

    /// Says whether the bitstream had to be loaded.
    pub fn load_gateware(&mut self) -> Result<bool, DeviceError> {
        let (bitstream, reload) = (self.bitstream.take(), self.reload);
        ensure_gateware(self.panel(), bitstream.as_ref(), reload)
    }
}
