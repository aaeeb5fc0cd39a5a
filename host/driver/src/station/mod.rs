//! A unit in daily use: manual settings that last, a programmed sequence, and photons that wait to
//! be fetched. It is what the original's server kept, on top of the [`Driver`].
//!
//! A station has no thread and does not wait. Its owner calls [`Station::poll`] whenever
//! [`Station::poll_interval`] has passed, and makes the other calls in between. A call that is refused
//! changes nothing. Every run of the engine goes through that one poll.

mod activity;
mod boards;
mod compiled;
mod controls;
mod counter;
mod listener;
mod panel;
mod queue;
mod runs;
mod slews;
mod store;
mod units;

pub use activity::{Activity, Claim, History};
pub use compiled::{CompiledSequence, SequenceSource};
pub use controls::{Controls, LineTrigger, Rf, Switch};
pub use counter::Rate;
pub use listener::{Ending, Listener};
pub use queue::MOST_WAITING;
pub use runs::{End, Outcome, Passes, Progress};
// Released programs know the two by these names.
pub use compiled::{CompiledSequence as Prepared, SequenceSource as Recipe};

use crate::driver::play::Player;
use crate::{DeviceError, Driver, Ensemble, FrontPanel};
use panel::Panel;
use pulser_model::{Diagnostic, Unit, Voltage};
use queue::Queue;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// The time between two polls of a unit with no run.
const IDLE_INTERVAL: Duration = Duration::from_millis(20);

type Done = Result<(), DeviceError>;

/// The settings that a station starts with.
pub struct Saved {
    path: Option<PathBuf>,
    controls: Controls,
    notices: Vec<Diagnostic>,
}

impl Saved {
    /// Reads the settings in the file at `path`, if it is there, over the unit file's. Changes go to that file.
    pub fn read(path: &Path, unit: &Unit) -> Result<Self, Diagnostic> {
        let (controls, notices) = store::restore(path, unit)?;
        Ok(Self { path: Some(path.to_owned()), controls, notices })
    }

    /// Takes settings whose changes go to no file.
    pub fn unsaved(controls: Controls) -> Self {
        Self { path: None, controls, notices: vec![] }
    }
}

/// The warning of a TTL channel that no setting holds, but an earlier program did.
fn left_held(channel: &str) -> Diagnostic {
    Diagnostic::warning(format!(
        "`{channel}` was left held by an earlier program, and will not follow the sequence; switch it to auto there, or {}",
        pulser_model::Remedy::Reload
    ))
}

/// A unit in daily use, with its manual settings, its programmed sequence and its waiting photons.
pub struct Station<F> {
    units: Ensemble<Panel<F>>,
    unit: Arc<Unit>,
    controls: Controls,
    store: Option<PathBuf>,
    runs: runs::Runs,
    slews: Vec<slews::ActiveSlew>,
    unset: boards::Unset,
    counter: counter::Counter,
    counts: Queue,
    tags: Queue,
    history: History,
    /// The part of the station's activity that adds up over time, or tells of the last run.
    totals: Activity,
    notices: Vec<Diagnostic>,
}

impl<F: FrontPanel> Station<F> {
    /// Connects, ends any run that was left going, and applies the settings. A board that fails is
    /// a notice, so that the others can be used.
    pub fn open(panel: F, unit: Arc<Unit>, saved: Saved) -> Result<Self, DeviceError> {
        let mut station = Self::open_slewing(panel, unit, saved)?;
        station.finish_slews().map(|()| station)
    }

    /// Does what [`open`](Self::open) does, but leaves the voltages to slew in the background.
    pub fn open_slewing(panel: F, unit: Arc<Unit>, saved: Saved) -> Result<Self, DeviceError> {
        let applied = saved.controls.applied_to(&unit)?;
        let mut station = Self::connect(panel, unit, &applied, saved)?;
        station.take_back_slewing().map(|()| station)
    }

    /// Connects as [`Driver::open`] does, and applies no settings. The RF, the voltages and the held lines stay as
    /// an earlier program left them, and the free-running counter is off until a mode is set.
    pub fn attach(panel: F, unit: Arc<Unit>) -> Result<Self, DeviceError> {
        let saved = Saved::unsaved(Controls::of(&unit));
        let mut station = Self::connect(panel, unit.clone(), &unit, saved)?;
        for line in station.driver().held_lines() {
            let level = station.driver().held_level(line) == Some(true);
            let switch = &mut station.controls.switches[usize::from(line)];
            let was_held = std::mem::replace(&mut switch.manual, true);
            switch.level = level;
            station
                .totals
                .left_held
                .extend((!was_held).then(|| left_held(station.unit.ttl_name(line))));
        }
        Ok(station)
    }

    fn connect(
        panel: F,
        unit: Arc<Unit>,
        applied: &Unit,
        saved: Saved,
    ) -> Result<Self, DeviceError> {
        let Saved { path, controls, notices } = saved;
        Ok(Self {
            units: Ensemble::open(vec![Panel::Primary(panel)], applied)?,
            unit,
            controls,
            store: path,
            runs: Default::default(),
            slews: vec![],
            unset: Default::default(),
            counter: Default::default(),
            counts: Queue::default(),
            tags: Queue::default(),
            history: History::default(),
            totals: Activity::default(),
            notices,
        })
    }

    /// The primary unit's driver.
    fn driver(&mut self) -> &mut Driver<Panel<F>> {
        &mut self.units.drivers()[0]
    }

    /// The unit that the station was opened for.
    pub fn unit(&self) -> &Arc<Unit> {
        &self.unit
    }

    /// Readies the unit for another driver on its [`panel`](Self::panel). It fails during a run.
    pub fn hand_over(&mut self) -> Done {
        self.poll(Duration::ZERO)?;
        self.rewind_boards()
    }

    /// The FrontPanel. After any use of it, [`take_back`](Self::take_back) must come before all other calls.
    pub fn panel(&mut self) -> &mut F {
        match self.driver().panel() {
            Panel::Primary(panel) => panel,
            Panel::Secondary(_) => unreachable!("the primary comes first"),
        }
    }

    /// Ends any run that another driver left going, and applies the settings.
    pub fn take_back(&mut self) -> Done {
        self.take_back_slewing()?;
        self.finish_slews()
    }

    /// Does what [`take_back`](Self::take_back) does, but leaves the voltages to slew in the background.
    pub fn take_back_slewing(&mut self) -> Done {
        self.units.abandon();
        let (lines, delay) =
            (self.controls.lines(&self.unit), self.controls.line.delay(&self.unit)?);
        self.driver().set_lines(lines)?;
        self.driver().set_line_trigger(delay)?;
        for error in self.apply_all_rf()? {
            self.notices.push(Diagnostic::warning(error.to_string()));
        }
        self.restore_voltages()?;
        self.restart_counter(&self.controls.clone())
    }

    /// Slews to the saved voltages. One that the unit still knows may be newer, so it stays.
    fn restore_voltages(&mut self) -> Done {
        let (unit, mut unknown) = (self.unit.clone(), vec![]);
        for (channel, known) in unit.voltages().iter().zip(self.driver().voltages()?) {
            match known {
                Some(Voltage(volts)) => {
                    _ = self.controls.voltages.insert(channel.name.clone(), volts)
                }
                None => {
                    let saved = self.controls.voltages.get(&channel.name);
                    unknown.extend(saved.map(|volts| (&*channel.name, Voltage(*volts))));
                }
            }
        }
        let codes = self.driver().voltage_codes(&unknown)?;
        self.begin_slew(&codes, unknown.iter().map(|(_, volts)| volts.0))
    }

    /// The settings in force.
    pub fn controls(&self) -> &Controls {
        &self.controls
    }

    /// The warnings, errors and news that have come up since the last call, for a log.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.notices)
    }

    /// Gives what [`take_diagnostics`](Self::take_diagnostics) would, as text.
    pub fn take_notices(&mut self) -> Vec<String> {
        self.take_diagnostics().iter().map(Diagnostic::to_string).collect()
    }

    /// How long the unit may now be left alone.
    pub fn poll_interval(&self) -> Duration {
        let of_the_run = self.units.pause_due().unwrap_or(IDLE_INTERVAL);
        self.slew_interval().map_or(of_the_run, |of_a_slew| of_a_slew.min(of_the_run))
    }

    /// Follows the run, moves the voltages and fetches photons, `waited` after the last poll. It fails only if the
    /// module is gone.
    pub fn poll(&mut self, waited: Duration) -> Done {
        let waited = waited.min(self.poll_interval());
        self.driver().panel().passed(waited);
        let polled = self
            .follow_run()
            .and_then(|()| self.step_slews())
            .and_then(|()| self.poll_counter())
            .and_then(|()| self.retry_boards());
        let Err(error) = polled else { return Ok(()) };
        self.fail_run(&error);
        // A secondary that is gone fails its run, and leaves the primary to be used.
        let is_secondarys = matches!(&error, DeviceError::Unit { name, .. } if Some(&**name) != self.unit.own_name());
        if error.is_unplugged() && !is_secondarys { Err(error) } else { Ok(()) }
    }

    /// This is the former name of [`poll_interval`](Self::poll_interval).
    pub fn rest(&self) -> Duration {
        self.poll_interval()
    }

    /// This is the former name of [`poll`](Self::poll).
    pub fn tend(&mut self, waited: Duration) -> Done {
        self.poll(waited)
    }

    /// Takes up settings that the unit has been given. A full disk must not keep a shutter open,
    /// so a failure to save them is only a notice.
    fn adopt(&mut self, controls: Controls) {
        self.controls = controls;
        if let Some(path) = &self.store
            && let Err(error) = store::save(path, &self.unit, &self.controls)
        {
            let warning = format!("cannot save the manual settings to {}: {error}", path.display());
            self.notices.push(Diagnostic::warning(warning));
        }
    }

    /// Changes a TTL line, also during a run, and gives its new state.
    pub fn set_switch(
        &mut self,
        line: u8,
        change: impl FnOnce(&mut Switch),
    ) -> Result<Switch, DeviceError> {
        let mut controls = self.controls.clone();
        change(&mut controls.switches[usize::from(line)]);
        let lines = controls.lines(&self.unit);
        self.driver().set_lines(lines)?;
        self.totals.left_held.retain(|warning| *warning != left_held(self.unit.ttl_name(line)));
        self.adopt(controls);
        Ok(self.controls.switches[usize::from(line)])
    }

    /// Reads each static voltage, which is `None` unless it has been set since the gateware was loaded.
    pub fn voltages(&mut self) -> Result<Vec<Option<Voltage>>, DeviceError> {
        self.driver().voltages()
    }

    /// Changes the line trigger, also during a run, and gives its new state.
    pub fn set_line_trigger(
        &mut self,
        change: impl FnOnce(&mut LineTrigger),
    ) -> Result<LineTrigger, DeviceError> {
        let mut controls = self.controls.clone();
        change(&mut controls.line);
        let delay = controls.line.delay(&self.unit)?;
        self.driver().set_line_trigger(delay)?;
        self.adopt(controls);
        Ok(self.controls.line)
    }

    /// Lets the RF be set by hand again. A run that changes RF still refuses that.
    pub fn clear_lock(&mut self) {
        self.controls.locked = false;
    }

    /// Sets every board up anew, with its manual setting. It fails during a run.
    pub fn reinitialize_boards(&mut self) -> Done {
        self.rewind_boards()?;
        self.driver().reset_boards()?;
        self.apply_all_rf()?.into_iter().next().map_or(Ok(()), Err)
    }

    /// Takes the gated counts that wait. If any were lost, or their run failed, it fails once first and says so.
    pub fn take_counts(&mut self) -> Result<Vec<f64>, DeviceError> {
        self.poll(Duration::ZERO)?;
        self.counts.take("counts")
    }

    /// Takes the tags that wait, each in seconds from its pass's time 0. It tells of losses as [`Self::take_counts`] does.
    pub fn take_tags(&mut self) -> Result<Vec<f64>, DeviceError> {
        self.poll(Duration::ZERO)?;
        self.tags.take("time tags")
    }

    /// Drops the gated counts so far.
    pub fn drop_counts(&mut self) -> Done {
        self.poll(Duration::ZERO).map(|()| self.counts = Queue::default())
    }

    /// Drops the tags so far.
    pub fn drop_tags(&mut self) -> Done {
        self.poll(Duration::ZERO).map(|()| self.tags = Queue::default())
    }
}
