//! The driver of one unit.
//!
//! It hands each call to the driver of the unit's gateware, and both give the same results.

mod counts;
mod legacy;
pub(crate) mod native;
pub(crate) mod play;
mod records;
mod schedule;

pub use records::{Health, Monitor, PinLevels, Reading, Readings, Stop};

use crate::{DeviceError, FrontPanel};
use legacy::Legacy;
use native::Native;
use play::Player;
use pulser_compiler::Program;
use pulser_model::cancel;
use pulser_model::unit::{TtlChannel, VoltageCode};
use pulser_model::{Batch, Diagnostic, Shots, Target, Time, Tone, Unit, Voltage};
use std::time::Duration;

enum Gateware<F> {
    Native(Box<Native<F>>),
    Legacy(Box<Legacy<F>>),
}

macro_rules! either {
    ($driver:expr, $gateware:ident => $call:expr) => {
        match $driver {
            Gateware::Native($gateware) => $call,
            Gateware::Legacy($gateware) => $call,
        }
    };
}

/// Drives one unit through its FrontPanel.
///
/// ```no_run
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # use {pulser_compiler::compile, pulser_driver::*, pulser_model::*};
/// let unit = Unit::default();
/// let mut shot = Builder::new(&unit);
/// shot.count("bright", Time::us(500))?;
/// let program = compile(&shot.finish(), &unit)?;
///
/// let mut module = Backend::Usb.open(None)?;
/// let mut driver = Driver::open(module.panel(), &unit)?;
/// driver.run(&program, Shots::Exactly(100.try_into()?), |batch| {
///     batch.counts.iter().for_each(|count| println!("{}", count.photons));
///     None
/// })?;
/// # Ok(())
/// # }
/// ```
///
/// For the simulator, the panel is `UsbFrontPanel::new(pulser_sim::Simulator::new(&lab))`.
pub struct Driver<F> {
    gateware: Gateware<F>,
    unit: Unit,
}

impl<F: FrontPanel> Driver<F> {
    /// Connects, and gives the TTL lines the unit's inversion, idle levels and manual levels.
    ///
    /// On the native target it sets and checks the clock, and leaves other manual levels and the RF as an
    /// earlier host left them. On the legacy target it stops any run, resets the DDS chips and
    /// plays the idle tones, since a program with no RF has no tables there.
    pub fn open(panel: F, unit: &Unit) -> Result<Self, DeviceError> {
        let mut unit = unit.clone();
        let gateware = match unit.target() {
            Target::Legacy => Gateware::Legacy(Box::new(Legacy::open(panel, &unit)?)),
            _ => Gateware::Native(Box::new(Native::open(panel, unit.clock, &mut unit.ttl)?)),
        };
        Ok(Self { gateware, unit })
    }

    /// The FrontPanel through which the driver reaches the unit.
    pub fn panel(&mut self) -> &mut F {
        either!(&mut self.gateware, gateware => gateware.panel())
    }

    pub(crate) fn unit(&self) -> &Unit {
        &self.unit
    }

    pub(crate) fn native(&mut self, feature: &str) -> Result<&mut Native<F>, Diagnostic> {
        match &mut self.gateware {
            Gateware::Native(gateware) => Ok(gateware),
            Gateware::Legacy(_) => Err(pulser_model::unit::limits::legacy_lacks(feature)),
        }
    }

    /// Plays a program, and gives each batch to `receive`, which may ask for a stop.
    pub fn run(
        &mut self,
        program: &Program,
        shots: Shots,
        receive: impl FnMut(&Batch) -> Option<Stop>,
    ) -> Result<(), DeviceError> {
        self.play(program, shots, receive)
    }

    /// After an error: tries to stop the run, and gives what was read and not yet handed out.
    pub fn abandon(&mut self) -> Option<Batch> {
        let salvaged =
            cancel::shielded(|| either!(&mut self.gateware, gateware => gateware.abandon()));
        if salvaged.is_some()
            && let Err(error) = self.write_idle_values()
        {
            tracing::debug!("the bus could not be put at idle: {error}");
        }
        salvaged
    }

    /// Outside a run: gives each device on the strobed bus its idle value, if it has one.
    pub(crate) fn write_idle_values(&mut self) -> Result<(), DeviceError> {
        let Gateware::Native(gateware) = &mut self.gateware else { return Ok(()) };
        cancel::shielded(|| gateware.write_idle_values(&self.unit))
    }

    /// The device's time, from an arbitrary start.
    pub(crate) fn now(&self) -> Duration {
        either!(&self.gateware, gateware => gateware.now())
    }

    /// Uploads what differs from the last program, checks the boards, and starts.
    /// A run that is still going is stopped first.
    pub fn start(&mut self, program: &Program, shots: Shots) -> Result<(), DeviceError> {
        self.start_as(program, shots, true)
    }

    /// Starts a run, with a choice of how results come. With `by_shot`, a shot's counts come when
    /// it has ended. Without it, a count comes as soon as its gate has closed, as the original
    /// pulser's scripts expect; on the legacy target the tags' shot numbers are then only rough,
    /// but shots have no gaps.
    pub(crate) fn start_as(
        &mut self,
        program: &Program,
        shots: Shots,
        by_shot: bool,
    ) -> Result<(), DeviceError> {
        self.check_target(program)?;
        if program.sync_gap > Time::ZERO {
            return Err(
                Diagnostic::error("the sequence spans several units, and this drives one").into()
            );
        }
        let _span = tracing::debug_span!("upload", words = program.word_count()).entered();
        either!(&mut self.gateware, gateware => gateware.start(program, shots, by_shot))
    }

    fn check_target(&self, program: &Program) -> Result<(), Diagnostic> {
        match program.legacy().is_some() == self.unit.is_legacy() {
            true => Ok(()),
            false => Err(Diagnostic::error("the program was compiled for another target")),
        }
    }

    /// Stops any run and uploads a program, so that a start has little left to do.
    pub(crate) fn load(&mut self, program: &Program) -> Result<(), DeviceError> {
        self.check_target(program)?;
        let _span = tracing::debug_span!("upload", words = program.word_count()).entered();
        either!(&mut self.gateware, gateware => gateware.load(program))
    }

    /// Asks the run to stop. Go on polling until it has ended.
    pub fn stop(&mut self, stop: Stop) -> Result<(), DeviceError> {
        either!(&mut self.gateware, gateware => gateware.stop(stop))
    }

    /// Waits for as long as is safe, at most 20 ms, and fetches what has come.
    pub fn poll(&mut self) -> Result<Batch, DeviceError> {
        let pause = self.pause_due().ok_or(DeviceError::NotRunning)?;
        self.panel().pause(pause);
        self.fetch()
    }

    /// How long the next poll can wait, or `None` if there is no run.
    pub(crate) fn pause_due(&self) -> Option<Duration> {
        either!(&self.gateware, gateware => gateware.schedule()).map(|schedule| schedule.next)
    }

    /// Whether the latest poll showed a fault that ends the run.
    pub(crate) fn has_fault(&self) -> bool {
        matches!(&self.gateware, Gateware::Native(gateware) if gateware.has_fault())
    }

    /// Fetches what has come, without the wait that [`poll`](Self::poll) begins with.
    pub(crate) fn fetch(&mut self) -> Result<Batch, DeviceError> {
        either!(&mut self.gateware, gateware => gateware.fetch())
    }

    /// After the last batch: fails if the run stopped on a fault, or if a board did not follow it. The
    /// devices on the strobed bus get their idle values.
    pub fn finish(&mut self) -> Result<(), DeviceError> {
        match cancel::shielded(|| either!(&mut self.gateware, gateware => gateware.finish())) {
            Err(error @ (DeviceError::Busy | DeviceError::NotRunning)) => Err(error),
            checked => checked.and(self.write_idle_values()),
        }
    }

    /// Holds a TTL channel at a level, also during a run, or with `None` gives it back to the
    /// sequence. The channel's inversion still applies.
    pub fn set_ttl(&mut self, channel: &str, level: Option<bool>) -> Result<(), DeviceError> {
        let mut lines = self.unit.ttl.clone();
        lines[usize::from(self.unit.ttl_line(channel)?)].manual = level;
        self.set_lines(lines)
    }

    /// The level that a TTL line is held at, if it is.
    pub fn held_level(&self, line: u8) -> Option<bool> {
        self.unit.ttl.get(usize::from(line))?.manual
    }

    /// Reads the TTL pins and the inputs.
    pub fn pins(&mut self) -> Result<PinLevels, DeviceError> {
        self.native("a way to read its pins")?.pins()
    }

    /// Checks the clock and the DDS boards, and changes no output. Gives `None` on the legacy
    /// gateware, which cannot report them.
    pub fn health(&mut self) -> Result<Option<Health>, DeviceError> {
        self.health_of(&Vec::from_iter(self.unit.boards()))
    }

    pub(crate) fn health_of(&mut self, boards: &[u8]) -> Result<Option<Health>, DeviceError> {
        let Gateware::Native(gateware) = &mut self.gateware else { return Ok(None) };
        gateware.health(boards).map(Some)
    }

    /// The TTL lines that do not follow a sequence.
    pub fn held_lines(&self) -> Vec<u8> {
        self.unit.held_lines()
    }

    /// Gives all TTL lines their inversion, idle level and manual level, at one instant.
    pub(crate) fn set_lines(&mut self, lines: Vec<TtlChannel>) -> Result<(), DeviceError> {
        either!(&mut self.gateware, gateware => gateware.set_lines(&lines))?;
        self.unit.ttl = lines;
        Ok(())
    }

    /// Plays a tone on a DDS channel, or with `None` turns it off, until a run uses the channel.
    /// This works during a run that changes no RF. On the native target frequency, phase and
    /// amplitude change together.
    pub fn set_rf(&mut self, channel: &str, tone: Option<Tone>) -> Result<(), DeviceError> {
        let board = self.unit.dds_board(channel)?;
        let channel = &self.unit.dds[usize::from(board)];
        either!(&mut self.gateware, gateware => gateware.set_rf(board, channel, tone))
    }

    /// Asks a DDS board what it plays, outside a run that changes RF.
    pub fn rf(&mut self, channel: &str) -> Result<Option<Tone>, DeviceError> {
        let board = self.unit.dds_board(channel)?;
        let channel = self.unit.dds[usize::from(board)].clone();
        self.native("a way to read its RF")?.rf(board, &channel)
    }

    /// Sets static voltages, and returns when they have settled. Those with a slew limit move
    /// together, and one that is not known starts as near to its DAC's code at power-up as its
    /// limits allow. During a run nothing can slew, and the sequence's own voltages cannot change.
    pub fn set_voltages(&mut self, voltages: &[(&str, Voltage)]) -> Result<(), DeviceError> {
        let codes = self.voltage_codes(voltages)?;
        if codes.is_empty() { Ok(()) } else { self.native("static voltages")?.set_voltages(&codes) }
    }

    /// The DAC codes of these voltages, which must be within their limits.
    pub(crate) fn voltage_codes(
        &self,
        voltages: &[(&str, Voltage)],
    ) -> Result<Vec<VoltageCode>, DeviceError> {
        let mut codes: Vec<VoltageCode> = vec![];
        for (name, voltage) in voltages {
            let code = self.unit.voltage(name)?.code(*voltage)?;
            if codes.iter().any(|known| known.number == code.number) {
                return Err(Diagnostic::error(format!("`{name}` is given two voltages")).into());
            }
            codes.push(code);
        }
        Ok(codes)
    }

    /// What each of [`Unit::voltages`] was last set to, if it has been since the gateware was loaded.
    pub fn voltages(&mut self) -> Result<Vec<Option<Voltage>>, DeviceError> {
        let Gateware::Native(gateware) = &mut self.gateware else { return Ok(vec![]) };
        let codes = gateware.voltage_codes()?;
        Ok(self
            .unit
            .voltages()
            .iter()
            .map(|channel| Some(channel.volts(codes[usize::from(channel.number)]?)))
            .collect())
    }

    /// Makes each shot wait for a rise of the mains signal, and puts its time 0 this long after
    /// that. A delay below the latency, which is about 1 µs, gives the latency.
    pub fn set_line_trigger(&mut self, delay: Option<Time>) -> Result<(), DeviceError> {
        let limits = Time::ZERO..=Time::us(u16::MAX.into());
        if let Some(delay) = delay.filter(|delay| !limits.contains(delay)) {
            let error = format!("the line delay is 0 s to {}, and not {delay}", limits.end());
            return Err(Diagnostic::error(error).into());
        }
        either!(&mut self.gateware, gateware => gateware.set_line_trigger(delay))
    }

    /// Makes later runs record the main board's pins into [`Batch::pins`].
    pub fn set_analyzer(&mut self, on: bool) -> Result<(), DeviceError> {
        match &mut self.gateware {
            Gateware::Native(gateware) => gateware.analyzes = on,
            Gateware::Legacy(_) if on => {
                return Err(pulser_model::unit::limits::legacy_lacks("an analyzer").into());
            }
            Gateware::Legacy(_) => {}
        }
        Ok(())
    }

    /// Sets the mode of the free-running counter, and drops the readings made before.
    pub fn set_monitor(&mut self, monitor: Monitor) -> Result<(), DeviceError> {
        either!(&mut self.gateware, gateware => gateware.set_monitor(monitor, &self.unit))
    }

    /// Fetches the free-running counter's readings. It does not wait for any.
    pub fn readings(&mut self) -> Result<Readings, DeviceError> {
        either!(&mut self.gateware, gateware => gateware.readings())
    }

    /// Outside a run: puts every board at its idle setting.
    pub(crate) fn rewind_boards(&mut self) -> Result<(), DeviceError> {
        either!(&mut self.gateware, gateware => gateware.rewind_boards())
    }

    /// Outside a run: steps the boards once through the loaded program, of which they have had
    /// `taken` steps.
    pub(crate) fn step_boards(&mut self, program: &Program, taken: u64) -> Result<(), DeviceError> {
        if !program.leads.is_empty() {
            return Err(Diagnostic::error(
                "a sequence with a wait or a branch cannot be stepped by hand",
            )
            .into());
        }
        let left = program.tables.iter().filter(|table| table.steps > taken);
        match left.fold(0, |boards, table| boards | 1 << table.board) {
            0 => Err(Diagnostic::error("the boards' tables have no further word").into()),
            boards => {
                either!(&mut self.gateware, gateware => gateware.step_boards(boards, taken == 0))
            }
        }
    }

    /// Outside a run: forgets what the boards hold, and rewinds them. The legacy gateware also
    /// resets the DDS chips, which the native gateware does whenever a reference returns.
    pub(crate) fn reset_boards(&mut self) -> Result<(), DeviceError> {
        either!(&mut self.gateware, gateware => gateware.reset_boards())
    }
}

impl<F: FrontPanel> Player for Driver<F> {
    fn start(&mut self, program: &Program, shots: Shots) -> Result<(), DeviceError> {
        self.start(program, shots)
    }

    fn pause(&mut self) {
        let pause = self.pause_due().unwrap_or_default();
        self.panel().pause(pause);
    }

    fn fetch(&mut self) -> Result<Batch, DeviceError> {
        self.fetch()
    }

    fn stop(&mut self, stop: Stop) -> Result<(), DeviceError> {
        self.stop(stop)
    }

    fn finish(&mut self) -> Result<(), DeviceError> {
        self.finish()
    }

    fn abandon(&mut self) -> Option<Batch> {
        self.abandon()
    }
}
