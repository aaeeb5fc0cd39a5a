//! Control with no sequence: TTL levels, RF settings and the free-running counter.

use super::{DeviceError, Driver};
use crate::native::{gain_delay, rf_setting};
use crate::{Diagnostic, FrontPanel, Table, Time, Tone};
use pulser_protocol::bus::Frame;
use pulser_protocol::command::{
    Commands, MONITOR_DIFFERENTIAL, MONITOR_LABEL, MONITOR_TRIGGER, MONITOR_WINDOWED, register,
};
use pulser_protocol::entry::{Entry, Setting};
use pulser_protocol::record::{COUNT, LABEL_OFF, SATURATED};
use pulser_protocol::status::{MONITOR_PIPE, link, run};
use pulser_protocol::timing::MAIN_CYCLE_PS;

/// What the free-running counter does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Monitor<'a> {
    /// Nothing.
    Off,
    /// A reading for each window, with no blind time between. A window is a multiple of 10 ns, up
    /// to 40 s.
    Windowed(Time),
    /// A reading at each rise of a TTL channel in the sequence, of the photons since the last rise.
    Differential {
        /// The channel whose rise ends a reading.
        trigger: &'a str,
        /// The channel whose level just after that rise labels the reading.
        label: &'a str,
    },
}

/// One count of the free-running counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// The photons, or `None` if there were more than the counter's 2^30.
    pub photons: Option<u32>,
    /// The label line was high, or the mode is windowed.
    pub on: bool,
}

/// The readings since the last were fetched.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Readings {
    /// Oldest first.
    pub readings: Vec<Reading>,
    /// Readings that found the buffer of 1,024 full since the mode was set. It stops at 65,535.
    pub lost: u64,
}

impl<F: FrontPanel> Driver<F> {
    /// Holds a TTL channel at a level, also during a run, or with `None` gives it back to the
    /// sequence. The channel's inversion still applies.
    pub fn set_ttl(&mut self, channel: &str, level: Option<bool>) -> Result<(), DeviceError> {
        let line = self.unit.ttl_line(channel)?;
        for (bits, set) in self.manual.iter_mut().zip([level.is_some(), level == Some(true)]) {
            *bits = *bits & !(1 << line) | u32::from(set) << line;
        }
        self.apply_ttl()
    }

    /// Plays a tone on a DDS channel, or with `None` turns it off, until a run uses the channel.
    /// Frequency, phase and amplitude change together.
    pub fn set_rf(&mut self, channel: &str, tone: Option<Tone>) -> Result<(), DeviceError> {
        if self.run.is_some() || self.link.refresh()?.run(run::RUNNING) == 1 {
            return Err(DeviceError::Busy);
        }
        let board = self.unit.dds_board(channel)?;
        let channel = &self.unit.dds[usize::from(board)];
        let setting = tone.map_or(Ok(Setting::default()), |tone| rf_setting(channel, &tone))?;
        let (name, entries) = (channel.name.clone(), vec![Entry::Setting(setting)]);
        let table =
            Table { board, name, entries, gain_delay: gain_delay(&channel.latency)?, steps: 0 };
        self.memories.load(&mut self.link, None, &[table])?;
        let mut commands = Commands::default();
        commands.frames([Frame::Idle { boards: 1 << board }]);
        self.link.send(&commands)
    }

    /// Sets the mode of the free-running counter, and drops the readings made before.
    pub fn set_monitor(&mut self, monitor: Monitor) -> Result<(), DeviceError> {
        const CYCLE: i64 = MAIN_CYCLE_PS as i64;
        let (mode, window) = match monitor {
            Monitor::Off => (0, 1),
            Monitor::Windowed(Time(ps))
                if ps > 0 && ps <= Time::ms(40_000).0 && ps % CYCLE == 0 =>
            {
                (MONITOR_WINDOWED.place(1), ps / CYCLE)
            }
            Monitor::Windowed(time) => {
                return Err(Diagnostic::error(format!(
                    "a window is a multiple of 10 ns up to 40 s, and not {time}"
                ))
                .into());
            }
            Monitor::Differential { trigger, label } => {
                let [trigger, label] =
                    [self.unit.ttl_line(trigger)?, self.unit.ttl_line(label)?].map(u64::from);
                (
                    MONITOR_DIFFERENTIAL.place(1)
                        | MONITOR_TRIGGER.place(trigger)
                        | MONITOR_LABEL.place(label),
                    1,
                )
            }
        };
        let mut commands = Commands::default();
        commands.write(register::MONITOR, 0);
        commands.read(register::MONITOR);
        self.link.ask(&commands, 1)?;
        self.readings()?;
        let mut commands = Commands::default();
        commands.write(register::WINDOW, window as u32);
        commands.write(register::MONITOR, mode as u32);
        self.link.send(&commands)
    }

    /// Fetches the free-running counter's readings. It does not wait for any.
    pub fn readings(&mut self) -> Result<Readings, DeviceError> {
        let lost = self.link.refresh()?.run(run::READINGS_LOST);
        let reading = |record: u32| {
            let record = record.into();
            Reading {
                photons: (SATURATED.of(record) == 0).then_some(COUNT.of(record) as u32),
                on: LABEL_OFF.of(record) == 0,
            }
        };
        Ok(Readings {
            readings: self
                .link
                .drain(MONITOR_PIPE, link::READINGS)?
                .into_iter()
                .map(reading)
                .collect(),
            lost,
        })
    }
}
