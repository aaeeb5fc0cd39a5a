//! The one driver of a unit. The command line and any server are thin fronts on it.

pub(crate) mod boards;
mod counts;
pub(crate) mod link;
mod manual;
mod run;
mod tags;
mod upload;

pub use manual::{Monitor, Reading, Readings};
pub use run::{Batch, Count, Shots, Stop, Tag};

use crate::{DeviceError, FrontPanel, Unit};
use link::Link;
use pulser_protocol::command::{Commands, control, register};

/// Drives one unit through its FrontPanel.
pub struct Driver<F> {
    link: Link<F>,
    unit: Unit,
    /// The TTL lines under manual control, and their levels.
    manual: [u32; 2],
    memories: upload::Memories,
    run: Option<run::Run>,
}

impl<F: FrontPanel> Driver<F> {
    /// Connects, checks the clock, and gives the TTL lines the unit's inversion, idle levels and manual levels. Other
    /// manual levels, and the RF, stay as an earlier host left them.
    pub fn open(panel: F, unit: &Unit) -> Result<Self, DeviceError> {
        let mut link = Link::attach(panel)?;
        link.check_clock()?;
        link.reset()?;
        let mut commands = Commands::default();
        commands.read(register::MANUAL);
        commands.read(register::MANUAL_LEVELS);
        let left = link.ask(&commands, 2)?;
        let forced = unit.ttl_mask(|channel| channel.manual.is_some());
        let manual = [
            left[0] | forced,
            left[1] & !forced | unit.ttl_mask(|channel| channel.manual == Some(true)),
        ];
        let mut driver = Self {
            link,
            unit: unit.clone(),
            manual,
            memories: upload::Memories::default(),
            run: None,
        };
        driver.apply_ttl()?;
        Ok(driver)
    }

    /// The FrontPanel.
    pub fn panel(&mut self) -> &mut F {
        &mut self.link.panel
    }

    fn apply_ttl(&mut self) -> Result<(), DeviceError> {
        let mut commands = Commands::default();
        commands.write(register::INVERT, self.unit.ttl_mask(|channel| channel.invert));
        commands.write(register::IDLE, self.unit.ttl_mask(|channel| channel.idle));
        commands.write(register::MANUAL, self.manual[0]);
        commands.write(register::MANUAL_LEVELS, self.manual[1]);
        commands.strobe(control::APPLY);
        self.link.send(&commands)
    }
}
