//! One unit as a lab has wired and calibrated it.

mod bus;
mod calibration;
mod channels;
mod clock;
mod file;
mod inputs;
pub mod limits;
mod line_latency;
mod names;
mod original;
mod secondaries;
mod setting;
mod stored;
mod voltages;

pub use bus::{Bus, Device as BusDevice};
pub use channels::{DdsChannel, Latency, TtlChannel};
pub use clock::{Clock, REFERENCES};
pub use inputs::{Input, InputPin, Inputs, Wiring};
pub use names::{Kind, check_name};
pub use original::{CollectionMode, Conventions};
pub use original::{LegacyTiming, Role};
pub use secondaries::Secondary;
pub use setting::Setting;
pub use stored::StoredUnit;
pub use voltages::VoltageChannel;
pub use voltages::{OUTPUTS, VoltageCode};

use crate::source::Source;
use crate::{Diagnostic, Frequency, Power, Time, Tone, ValuesFile};
use pulser_protocol::timing::MAIN_CYCLE_PS;
use pulser_protocol::{BOARDS, TTL_LINES, legacy};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The gateware that a unit runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// The gateware of pulser itself.
    Native,
    /// The original gateware of Pruttivarasin and Katori.
    Legacy,
}

impl std::fmt::Display for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if *self == Self::Native { "native" } else { "legacy" })
    }
}

/// The description of one unit: its channel names, inversion, idle states, limits, latencies and grid.
///
/// The default is the built-in unit: `ttl0` to `ttl31` and `dds0` to `dds15`, 0 to 800 MHz, -37 to
/// +17 dBm, on a 40 ns grid.
#[derive(Clone, Debug)]
pub struct Unit {
    target: Target,
    #[doc(hidden)]
    pub grid: Time,
    #[doc(hidden)]
    pub compensate: bool,
    #[doc(hidden)]
    pub ttl: Vec<TtlChannel>,
    #[doc(hidden)]
    pub dds: Vec<DdsChannel>,
    /// Whether the file says that the unit has no DDS boards, with an empty `[dds]` table.
    #[doc(hidden)]
    pub no_boards: bool,
    pub(crate) source: Option<Source>,
    #[doc(hidden)]
    pub legacy: LegacyTiming,
    #[doc(hidden)]
    pub bus: Option<bus::Bus>,
    /// Whether the unit's gateware was built with the DDR2.
    #[doc(hidden)]
    pub deep_memory: bool,
    #[doc(hidden)]
    pub clock: Clock,
    own_name: Option<String>,
    secondaries: Arc<[Secondary]>,
    /// The time from an event at the primary until all units go on.
    #[doc(hidden)]
    pub sync_lead: Time,
    inputs: Inputs,
    voltages: Vec<VoltageChannel>,
    conventions: Conventions,
    module: Option<String>,
    sim: Vec<Setting>,
    bitstream: Option<PathBuf>,
    /// The boards that the file has a table for.
    named_boards: Vec<u8>,
    values: Option<ValuesFile>,
}

impl Default for Unit {
    fn default() -> Self {
        Self {
            target: Target::Native,
            legacy: LegacyTiming::default(),
            bus: None,
            deep_memory: true,
            clock: Clock::default(),
            own_name: None,
            secondaries: Arc::new([]),
            sync_lead: secondaries::DEFAULT_SYNC_LEAD,
            inputs: Inputs::default(),
            voltages: (0..OUTPUTS as u8).map(VoltageChannel::plain).collect(),
            conventions: Conventions::default(),
            module: None,
            grid: Time::ns(40),
            compensate: true,
            ttl: (0..TTL_LINES).map(TtlChannel::built_in).collect(),
            dds: (0..BOARDS).map(DdsChannel::built_in).collect(),
            source: None,
            sim: vec![],
            bitstream: None,
            named_boards: vec![],
            values: None,
            no_boards: false,
        }
    }
}

impl Unit {
    /// Reads a unit file.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Ok(file::read(path, false)?.with_values(ValuesFile::beside(path)))
    }

    /// Gives the unit its file of stored values. A unit that was [read](Self::read) has the one beside its file.
    #[must_use]
    pub fn with_values(self, file: ValuesFile) -> Self {
        Self { values: Some(file), ..self }
    }

    /// The file of the lab's stored values, if the unit has one.
    pub fn values(&self) -> Option<&ValuesFile> {
        self.values.as_ref()
    }

    /// Reads the text of a unit file. Errors call it `name`, and its files are in the working folder.
    pub fn parse(name: &str, text: &str) -> Result<Self, Diagnostic> {
        file::parse(Source { name: name.to_owned(), text: text.into() }, Path::new(""), false, None)
    }

    /// The name of the unit's file, or `built-in`.
    pub fn name(&self) -> &str {
        self.source.as_ref().map_or("built-in", |source| &source.name)
    }

    /// The gateware that the unit runs.
    pub fn target(&self) -> Target {
        self.target
    }

    #[doc(hidden)]
    pub fn is_legacy(&self) -> bool {
        self.target == Target::Legacy
    }

    /// The serial number or device ID of the unit's module, if the file gives one.
    pub fn module(&self) -> Option<&str> {
        self.module.as_deref()
    }

    /// The meaning of the unit's input pins.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// The grid that times are rounded to.
    pub fn grid(&self) -> Time {
        self.grid
    }

    /// Sets the grid: a multiple of 10 ns, up to 1 ms. The legacy target has 40 ns only.
    pub fn set_grid(&mut self, grid: Time) -> Result<(), Diagnostic> {
        if grid <= Time::ZERO || grid > Time::ms(1) || grid.0 % MAIN_CYCLE_PS as i64 != 0 {
            let error = Diagnostic::error(format!("the grid cannot be {grid}"));
            return Err(error.help("use a multiple of 10 ns up to 1 ms, such as 10 ns or 40 ns"));
        }
        if self.is_legacy() && grid.0 != legacy::TICK_PS as i64 {
            return Err(crate::unit::limits::legacy_lacks(&format!("a grid of {grid}"))
                .note("its grid is 40 ns"));
        }
        self.grid = grid;
        Ok(())
    }

    #[doc(hidden)]
    pub fn on_grid(&self, grid: Time) -> Self {
        Self { grid, ..self.clone() }
    }

    /// Copies the unit, with the grid and the inputs of its primary in place of its own.
    #[doc(hidden)]
    pub fn following(&self, primary: &Self) -> Self {
        Self { grid: primary.grid, inputs: primary.inputs, ..self.clone() }
    }

    /// The frequency that the unit needs on its clock input, unless it runs on the module's own generator.
    pub fn reference(&self) -> Option<Frequency> {
        self.clock.reference
    }

    /// The text of the unit's file, which is empty for the built-in unit.
    pub fn text(&self) -> &str {
        self.source.as_ref().map_or("", |source| &source.text)
    }

    /// The name of a TTL line.
    pub fn ttl_name(&self, line: u8) -> &str {
        &self.ttl[usize::from(line)].name
    }

    /// The name of the DDS board with this address.
    pub fn dds_name(&self, board: u8) -> &str {
        &self.dds[usize::from(board)].name
    }

    /// The powers of a DDS board at its lowest and its highest gain.
    pub fn gain_range(&self, board: u8) -> &RangeInclusive<Power> {
        &self.dds[usize::from(board)].gain_range
    }

    /// The frequencies that a DDS channel may play.
    pub fn frequency_limits(&self, board: u8) -> &RangeInclusive<Frequency> {
        &self.dds[usize::from(board)].frequency
    }

    /// The powers that a DDS channel may play.
    pub fn amplitude_limits(&self, board: u8) -> &RangeInclusive<Power> {
        &self.dds[usize::from(board)].amplitude
    }

    /// Refuses a tone outside a DDS channel's limits.
    pub fn check_tone(&self, board: u8, tone: &Tone) -> Result<(), Diagnostic> {
        crate::unit::limits::check_limits(&self.dds[usize::from(board)], tone)
    }

    /// The TTL lines that the file names.
    pub fn named_lines(&self) -> impl Iterator<Item = u8> {
        (0..).zip(&self.ttl).filter(|(_, line)| line.is_named).map(|(number, _)| number)
    }

    /// The TTL lines that have a manual level.
    pub fn held_lines(&self) -> Vec<u8> {
        (0..)
            .zip(&self.ttl)
            .filter(|(_, channel)| channel.manual.is_some())
            .map(|(line, _)| line)
            .collect()
    }

    /// The main board's bitstream, if the file names one.
    pub fn bitstream(&self) -> Option<&Path> {
        self.bitstream.as_deref()
    }

    /// The DDS boards that the file names.
    pub fn named_boards(&self) -> impl Iterator<Item = u8> {
        self.named_boards.iter().copied()
    }

    /// The DDS boards that the unit has: those that the file names, or with no `[dds]` table all.
    pub fn boards(&self) -> impl Iterator<Item = u8> {
        let all = self.named_boards.is_empty() && !self.no_boards;
        (0..BOARDS as u8).filter(move |board| all || self.named_boards.contains(board))
    }

    /// The file's `[sim]` table, which describes the simulated lab.
    pub fn sim(&self) -> &[Setting] {
        &self.sim
    }

    #[doc(hidden)]
    pub fn ttl_mask(&self, chosen: impl Fn(&TtlChannel) -> bool) -> u32 {
        TtlChannel::mask(&self.ttl, chosen)
    }
}
