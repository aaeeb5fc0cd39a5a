//! Chooses a device, checks what is asked of it, and opens it: one unit, or several.

mod lab;
mod original;
mod secondaries;
mod simulation;

pub use secondaries::Borrow;
pub(crate) use secondaries::Secondaries;
pub use simulation::{RfOutput, Simulation};

use crate::{CompiledPlan, Error, TraceSource};
use pulser_host::{
    Backend, Bitstream, DeviceError, Diagnostic, FrontPanel, Input, Remedy, Setting, Target, Unit,
    ensure_gateware, ensure_legacy_gateware,
};
use pulser_sim::Lab;
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::str::FromStr;

/// The name of each way to a real module.
pub const BACKENDS: [(&str, Backend); 2] = [("usb", Backend::Usb), ("vendor", Backend::Vendor)];
/// The addresses on the backplane.
pub const ALL_BOARDS: std::ops::Range<u8> = 0..16;

/// The choice of a device. As text it is `sim`, `usb`, `vendor`, or one of the last two with `:ID`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum DeviceChoice {
    /// The simulator.
    #[default]
    Simulator,
    /// A real module.
    Real {
        /// The library through which the module is reached.
        backend: Backend,
        /// The module's serial number or device ID. With `None` it is the unit file's module, or else the only one.
        id: Option<String>,
    },
}

impl FromStr for DeviceChoice {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let (kind, id) =
            text.split_once(':').map_or((text, None), |(kind, id)| (kind, Some(id.to_owned())));
        match BACKENDS.into_iter().find(|(name, _)| *name == kind) {
            Some((_, backend)) if id.as_deref() != Some("") => Ok(Self::Real { backend, id }),
            _ if text == "sim" => Ok(Self::Simulator),
            _ => Err(Diagnostic::error("use sim, usb, usb:ID, vendor or vendor:ID")),
        }
    }
}

/// How to open a device. The default is the simulator with a new seed.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// The device to open.
    pub device: DeviceChoice,
    /// The main board's `.bit` file, in place of the unit file's. It is loaded unless the gateware is running.
    pub bitstream: Option<PathBuf>,
    /// The bitstream is loaded in any case.
    pub reload: bool,
    /// The simulator's seed.
    pub seed: Option<u64>,
    /// Settings of the simulated lab that win over the unit file's.
    pub sim: Vec<Setting>,
    /// Settings of the simulated lab that the unit file's win over.
    pub sim_defaults: Vec<Setting>,
    /// A simulator's time never runs ahead of the wall clock.
    pub real_time: bool,
    /// How to reach a secondary unit that another computer has.
    pub borrow: Option<Borrow>,
}

impl DeviceOptions {
    /// The simulator, with this seed.
    pub fn simulator(seed: u64) -> Self {
        Self { seed: Some(seed), ..Self::default() }
    }

    /// A seed that is short enough to type again.
    pub fn new_seed() -> u64 {
        RandomState::new().hash_one(0) % 1_000_000
    }

    fn is_simulated(&self) -> bool {
        self.device == DeviceChoice::Simulator
    }

    /// Checks the options for a unit, and touches no device. A simulator gets one unit for each list of DDS boards.
    pub fn check(&self, unit: &Unit, boards: &[Vec<u8>]) -> Result<CheckedDevice, Diagnostic> {
        let is_simulated = self.is_simulated();
        if !is_simulated && !self.sim.is_empty() {
            let error = Diagnostic::error(
                "the simulated lab has been set up, but the device is a real one",
            );
            return Err(error.help("leave one of them out"));
        } else if unit.target() == Target::Legacy
            && matches!(self.device, DeviceChoice::Real { backend: Backend::Usb, .. })
        {
            return Err(Diagnostic::error("the legacy target needs Opal Kelly's library")
                .note(
                    "its gateware uses triggers and block pipes, whose USB requests are not known",
                )
                .help(Remedy::UseVendorLibrary.to_string()));
        }
        let file = self.bitstream.as_deref().or(unit.bitstream().filter(|_| !is_simulated));
        if self.reload && file.is_none() {
            return Err(Diagnostic::error("there is no bitstream to load anew")
                .help(Remedy::GiveBitstream.to_string()));
        }
        let (bitstream, mut labs) = (file.map(Bitstream::read).transpose()?, vec![]);
        if is_simulated {
            let shares = lab::settings_by_member(
                unit,
                [&self.sim_defaults, unit.sim(), &self.sim].concat(),
            )?;
            let seed = self.seed.unwrap_or_else(Self::new_seed);
            for (place, ((_, member), boards)) in unit.members().zip(boards).enumerate() {
                // Each unit has photons of its own.
                let seed = seed.wrapping_add((place as u64) << 32);
                labs.push(lab::build(
                    member,
                    place > 0,
                    boards.iter().copied(),
                    seed,
                    &shares[place],
                )?);
            }
            labs.first_mut()
                .ok_or_else(|| Diagnostic::error("a simulator needs a unit"))?
                .real_time = self.real_time;
        }
        Ok(CheckedDevice {
            unit: unit.clone(),
            options: self.clone(),
            labs,
            bitstream,
            is_watched: false,
        })
    }

    /// Checks the options for any run on a unit. A simulator gets all its units and boards, and can be traced.
    pub fn check_for_all(&self, unit: &Unit) -> Result<CheckedDevice, Diagnostic> {
        // A sequence may use any board by its built-in name, and any secondary, except on the legacy target.
        let boards = match unit.target() {
            Target::Legacy => vec![unit.boards().collect()],
            _ => vec![ALL_BOARDS.collect(); unit.members().count()],
        };
        Ok(CheckedDevice { is_watched: true, ..self.check(unit, &boards)? })
    }

    /// Checks the options for one run on a unit. A simulator gets only what that needs, and so is quickest.
    pub fn check_for(
        &self,
        unit: &Unit,
        compiled: &CompiledPlan,
    ) -> Result<CheckedDevice, Diagnostic> {
        // The legacy driver gives each board of the unit its idle tone, in the sequence or not.
        let boards = if unit.target() == Target::Legacy {
            vec![unit.boards().collect()]
        } else {
            compiled.boards()
        };
        let is_watched = compiled.plan.trace == Some(TraceSource::Best);
        let checked = CheckedDevice { is_watched, ..self.check(unit, &boards)? };
        if boards.len() > 1 && !self.is_simulated() {
            secondaries::bitstreams(unit, self)?;
        }
        analyzes(compiled, self.is_simulated()).map(|_| checked)
    }
}

/// Whether a run's trace comes from the analyzer.
pub(crate) fn analyzes(compiled: &CompiledPlan, is_simulated: bool) -> Result<bool, Diagnostic> {
    let analyzes =
        compiled.plan.trace.is_some_and(|source| source == TraceSource::Analyzer || !is_simulated);
    if analyzes && compiled.unit().target() == Target::Legacy {
        let error = Diagnostic::error(
            "the legacy gateware lacks an analyzer, so only its simulator can be traced",
        );
        return Err(error.help("do without the trace, or take it from the simulator's pins"));
    }
    Ok(analyzes)
}

/// A device whose options have all been checked, and which has not been touched.
pub struct CheckedDevice {
    unit: Unit,
    options: DeviceOptions,
    /// Each simulated unit's lab. A real device has none.
    labs: Vec<Lab>,
    bitstream: Option<Bitstream>,
    is_watched: bool,
}

impl CheckedDevice {
    /// Opens the primary unit, and changes none of its outputs.
    pub fn open(self) -> Result<Device, Error> {
        let Self { unit, options, labs, bitstream, is_watched } = self;
        let sim = options
            .sim
            .iter()
            .map(|setting| format!("{}={}", setting.key, setting.value))
            .collect();
        let (panel, name, simulation): (Box<dyn FrontPanel + Send>, _, _) = match &options.device {
            DeviceChoice::Simulator => {
                let simulation = Simulation::new(&unit, &labs, is_watched);
                (simulation.panel(0), "sim".to_owned(), Some(simulation))
            }
            DeviceChoice::Real { backend, id } => {
                let module = backend.open(id.as_deref().or(unit.module()))?;
                let way = BACKENDS
                    .into_iter()
                    .find(|(_, known)| known == backend)
                    .map_or("", |(name, _)| name);
                let name = format!("{way}:{}", module.serial());
                (Box::new(module), name, None)
            }
        };
        let description = Description { name, seed: labs.first().map(|lab| lab.seed), sim };
        let secondaries = Secondaries::new(&unit, &options, simulation.clone()).into();
        Ok(Device {
            unit,
            panel,
            description,
            bitstream,
            reload: options.reload,
            simulation,
            secondaries,
        })
    }
}

/// The name of a device that was opened, with a simulator's seed and settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The device's name, as a [`DeviceChoice`] reads it.
    pub name: String,
    /// A simulator's seed.
    pub seed: Option<u64>,
    /// A simulator's settings beyond the unit file's, each as `key=value`.
    pub sim: Vec<String>,
}

impl Description {
    /// Whether the device is the simulator.
    pub fn is_simulated(&self) -> bool {
        self.seed.is_some()
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.seed {
            Some(seed) => write!(f, "simulated with seed {seed}"),
            None => write!(f, "on {}", self.name),
        }
    }
}

/// An open device. A [`Session`](crate::Session) runs sequences on it.
pub struct Device {
    pub(crate) unit: Unit,
    panel: Box<dyn FrontPanel + Send>,
    description: Description,
    bitstream: Option<Bitstream>,
    reload: bool,
    pub(crate) simulation: Option<Simulation>,
    pub(crate) secondaries: std::sync::Arc<Secondaries>,
}

impl Device {
    /// The description of the device.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The primary unit's FrontPanel.
    pub fn panel(&mut self) -> &mut dyn FrontPanel {
        &mut *self.panel
    }

    /// Gives the primary unit its gateware if it lacks that, and says whether it did.
    pub fn load_gateware(&mut self) -> Result<bool, DeviceError> {
        match self.unit.target() {
            Target::Legacy => {
                ensure_legacy_gateware(&mut *self.panel, self.bitstream.take().as_ref())
            }
            _ => ensure_gateware(
                &mut *self.panel,
                self.bitstream.take().as_ref(),
                std::mem::take(&mut self.reload),
            ),
        }
    }
}

/// Warns of each input that a run may wait for without end, and that a simulator will never give.
pub(crate) fn endless_waits(simulation: &Simulation, compiled: &CompiledPlan) -> Vec<Diagnostic> {
    let inputs = compiled.unit().inputs();
    let awaited = [
        (Input::Trigger, inputs.trigger.pin, "the trigger", Remedy::SimulateTrigger),
        (Input::Line, inputs.line.pin, "the line", Remedy::SimulateMains),
    ];
    let is_endless = |input| compiled.facts.endless_waits.contains(&input);
    let endless = awaited
        .into_iter()
        .filter(|(input, pin, ..)| simulation.never_gives(*pin) && is_endless(*input));
    let warning = |(_, _, name, remedy)| {
        Diagnostic::warning(format!(
            "the run waits for {name}, which the simulator will never give; stop it, and {remedy}"
        ))
    };
    let pause = inputs.pause.filter(|wiring| simulation.pauses_for_ever(wiring.pin));
    let pause = pause.map(|_| {
        Diagnostic::warning(
            "the simulated lab's last pause has no end, so only a stop ends the run",
        )
    });
    endless.map(warning).chain(pause).collect()
}
