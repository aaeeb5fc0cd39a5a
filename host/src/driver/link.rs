//! Commands down to the main board, and status and records back up.

use super::DeviceError;
use crate::FrontPanel;
use pulser_protocol::Field;
use pulser_protocol::command::{Commands, FIFO_BITS, seal};
use pulser_protocol::frontpanel;
use pulser_protocol::status::{COMMAND_PIPE, REALIGN, REPLY_PIPE, THIS_DESIGN, WIRES, link};
use std::time::Duration;

/// How often the board is asked before it counts as dead, and the pause between.
const TRIES: usize = 1000;
const PAUSE: Duration = Duration::from_micros(100);

/// One sample of the wire-outs.
#[derive(Clone, Copy)]
pub struct Status([u16; frontpanel::WIRES]);

impl Status {
    pub fn link(&self, field: Field) -> u64 {
        field.load(&self.0[..WIRES])
    }

    pub fn run(&self, field: Field) -> u64 {
        field.load(&self.0[WIRES..])
    }
}

pub struct Link<F> {
    pub panel: F,
    /// The latest status.
    pub status: Status,
    /// The number of the next packet.
    packets: u8,
}

impl<F: FrontPanel> Link<F> {
    /// Clears away what an earlier host may have left half done.
    pub fn open(mut panel: F) -> Result<Self, DeviceError> {
        let mut link = Self { status: Status(panel.wires()?), panel, packets: 0 };
        let found = link.status.link(link::IDENTITY);
        if found != THIS_DESIGN {
            return Err(DeviceError::WrongDesign { found: found as u16 });
        }
        let mut wires = [0; frontpanel::WIRES];
        for level in [1, 0] {
            REALIGN.store(&mut wires, level);
            link.panel.set_wires(&wires)?;
        }
        link.packets =
            link.wait_for(|status| status.link(link::COMMANDS) == 0)?.link(link::PACKETS) as u8;
        link.drain(REPLY_PIPE, link::REPLIES)?;
        Ok(link)
    }

    pub fn refresh(&mut self) -> Result<Status, DeviceError> {
        self.status = Status(self.panel.wires()?);
        Ok(self.status)
    }

    pub fn wait_for(&mut self, done: impl Fn(&Status) -> bool) -> Result<Status, DeviceError> {
        for _ in 0..TRIES {
            if done(&self.refresh()?) {
                return Ok(self.status);
            }
            self.panel.pause(PAUSE);
        }
        Err(DeviceError::Unresponsive)
    }

    /// Sends as many packets at a time as the FIFO has room for, and checks that all were accepted.
    pub fn send(&mut self, commands: &Commands) -> Result<(), DeviceError> {
        let room = |status: &Status| {
            (1_usize << FIFO_BITS).saturating_sub(status.link(link::COMMANDS) as usize)
        };
        let mut packets = commands.packets().iter().peekable();
        while let Some(next) = packets.peek() {
            if room(&self.status) < next.len() {
                self.wait_for(|status| room(status) >= next.len())?;
            }
            let (mut room, mut bytes) = (room(&self.status), vec![]);
            while let Some(packet) = packets.next_if(|packet| packet.len() <= room) {
                bytes.extend(seal(self.packets, packet).into_iter().flat_map(u16::to_le_bytes));
                self.packets = self.packets.wrapping_add(1);
                room -= packet.len();
            }
            self.panel.write_pipe(COMMAND_PIPE, &bytes)?;
            if self.refresh()?.link(link::PACKETS) != u64::from(self.packets) {
                return Err(DeviceError::UploadRefused);
            }
        }
        Ok(())
    }

    /// Sends commands, and waits for their replies.
    pub fn ask(&mut self, commands: &Commands, replies: usize) -> Result<Vec<u32>, DeviceError> {
        self.send(commands)?;
        let arrived = |status: &Status| status.link(link::REPLIES) >= replies as u64;
        if !arrived(&self.status) {
            self.wait_for(arrived)?;
        }
        let records = self.drain(REPLY_PIPE, link::REPLIES)?;
        if records.len() == replies {
            Ok(records)
        } else {
            Err(DeviceError::BadData("more replies than were asked for"))
        }
    }

    /// Reads the records that the latest status shows in a pipe, and notes that they are gone.
    pub fn drain(&mut self, pipe: u8, level: Field) -> Result<Vec<u32>, DeviceError> {
        let mut records = vec![[0; 4]; self.status.link(level) as usize];
        if !records.is_empty() {
            self.panel.read_pipe(pipe, records.as_flattened_mut())?;
            level.store(&mut self.status.0, 0);
        }
        Ok(records.into_iter().map(u32::from_le_bytes).collect())
    }
}
