//! Commands down to the main board, and status and records back up, each with a check.
//!
//! What can be repeated safely is tried three times: wires, packets, and a read that took nothing
//! from its pipe. Anything else is an error, and never wrong data.

use crate::{DeviceError, FrontPanel};
use pulser_protocol::Field;
use pulser_protocol::command::{Commands, FIFO_BITS, checksum, continue_checksum, seal};
use pulser_protocol::frontpanel;
use pulser_protocol::status::{
    COMMAND_PIPE, HOST_CLOCK_HZ, MEASURE, MEASURE_CYCLES, REALIGN, REPLY_PIPE, STATUS_WIRES,
    THIS_DESIGN, WIRES, check, link, salt,
};
use pulser_protocol::timing::MAIN_CYCLE_PS;
use std::time::Duration;

const ATTEMPTS: usize = 3;
/// How often the board is asked before it counts as dead, and the pause between.
const POLLS: usize = 1000;
const PAUSE: Duration = Duration::from_micros(100);
const MEASUREMENT: Duration = Duration::from_nanos(MEASURE_CYCLES * 1_100_000_000 / HOST_CLOCK_HZ);
/// USB allows its clock 500 parts in a million, and the generator's wrong settings are far off.
const CLOCK_TOLERANCE: f64 = 2e-3;

/// One sample of the wire-outs.
#[derive(Clone, Copy)]
pub struct Status(pub [u16; frontpanel::WIRES]);

impl Status {
    pub fn link(&self, field: Field) -> u64 {
        field.load(&self.0[..WIRES])
    }

    pub fn run(&self, field: Field) -> u64 {
        field.load(&self.0[WIRES..])
    }

    pub fn check(&self, field: Field) -> u64 {
        field.load(&self.0[2 * WIRES..])
    }

    fn is_whole(&self) -> bool {
        self.0[..STATUS_WIRES].iter().fold(0, |parity, wire| parity ^ wire) == u16::MAX
    }
}

pub fn retry<T>(mut attempt: impl FnMut() -> Result<T, DeviceError>) -> Result<T, DeviceError> {
    for _ in 1..ATTEMPTS {
        match attempt() {
            Err(error) if !error.is_unplugged() => tracing::debug!("trying again after: {error}"),
            outcome => return outcome,
        }
    }
    attempt()
}

/// The status, if the FPGA runs this version's gateware.
pub fn check_design(panel: &mut (impl FrontPanel + ?Sized)) -> Result<Status, DeviceError> {
    retry(|| match Status(panel.wires()?) {
        status if status.link(link::IDENTITY) != THIS_DESIGN => {
            Err(DeviceError::WrongDesign { found: status.0[0] })
        }
        status if !status.is_whole() => Err(DeviceError::BadData("a damaged status")),
        status => Ok(status),
    })
}

pub struct Link<F> {
    pub panel: F,
    /// The latest status.
    pub status: Status,
    /// The number of the next packet.
    packets: u8,
    /// The checksum of all that was read since the pipes realigned.
    read_sum: u32,
}

impl<F: FrontPanel> Link<F> {
    /// Checks the design, and changes nothing. The pipes must realign before they are used.
    pub fn attach(mut panel: F) -> Result<Self, DeviceError> {
        Ok(Self { status: check_design(&mut panel)?, panel, packets: 0, read_sum: 0 })
    }

    /// Clears away what an earlier host, or an error, left half done.
    pub fn reset(&mut self) -> Result<(), DeviceError> {
        self.realign()?;
        self.packets =
            self.wait_for(|status| status.link(link::COMMANDS) == 0)?.link(link::PACKETS) as u8;
        self.drain(REPLY_PIPE, link::REPLIES).map(drop)
    }

    fn realign(&mut self) -> Result<(), DeviceError> {
        self.set_wire(REALIGN.place(1))?;
        self.read_sum = checksum([]);
        self.set_wire(0)
    }

    fn set_wire(&mut self, value: u64) -> Result<(), DeviceError> {
        let mut wires = [0; frontpanel::WIRES];
        wires[0] = value as u16;
        retry(|| {
            self.panel.set_wires(&wires)?;
            if self.refresh()?.check(check::ECHO) == value {
                Ok(())
            } else {
                Err(DeviceError::BadData("back another value than was set"))
            }
        })
    }

    /// The timing clock's frequency against the USB clock, if it is 100 MHz.
    pub fn check_clock(&mut self) -> Result<f64, DeviceError> {
        // A measurement that is still going would be stretched by this one.
        self.panel.pause(MEASUREMENT);
        let earlier = self.refresh()?.check(check::MEASUREMENTS);
        self.set_wire(MEASURE.place(1))?;
        self.panel.pause(MEASUREMENT);
        let status = self.wait_for(|status| status.check(check::MEASUREMENTS) != earlier)?;
        self.set_wire(0)?;
        let hertz =
            (status.check(check::CLOCK_CYCLES) * HOST_CLOCK_HZ) as f64 / MEASURE_CYCLES as f64;
        match (hertz * MAIN_CYCLE_PS as f64 / 1e12 - 1.0).abs() < CLOCK_TOLERANCE {
            true => Ok(hertz),
            false => Err(DeviceError::WrongClock { megahertz: hertz / 1e6 }),
        }
    }

    pub fn refresh(&mut self) -> Result<Status, DeviceError> {
        self.status = check_design(&mut self.panel)?;
        Ok(self.status)
    }

    pub fn wait_for(&mut self, done: impl Fn(&Status) -> bool) -> Result<Status, DeviceError> {
        for _ in 0..POLLS {
            if done(&self.refresh()?) {
                return Ok(self.status);
            }
            self.panel.pause(PAUSE);
        }
        Err(DeviceError::Unresponsive)
    }

    /// Sends as many packets at a time as the FIFO has room for.
    pub fn send(&mut self, commands: &Commands) -> Result<(), DeviceError> {
        let room = |status: &Status| {
            (1_usize << FIFO_BITS).saturating_sub(status.link(link::COMMANDS) as usize)
        };
        let mut left = commands.packets();
        while let Some(next) = left.first() {
            retry(|| {
                if room(&self.status) < next.len() {
                    self.wait_for(|status| room(status) >= next.len())?;
                }
                let (room, mut words) = (room(&self.status), 0);
                let fitting = left.iter().take_while(|packet| {
                    words += packet.len();
                    words <= room
                });
                let mut batch = &left[..fitting.count()];
                let before = batch.len();
                let written = self.write(&mut batch);
                left = &left[before - batch.len()..];
                written
            })?;
        }
        Ok(())
    }

    /// Writes packets in one transfer, and takes those that were accepted off the list.
    pub fn write(&mut self, packets: &mut &[Vec<u16>]) -> Result<(), DeviceError> {
        let sealed = (0..).zip(*packets).flat_map(|(index, packet): (usize, _)| {
            seal(self.packets.wrapping_add(index as u8), packet)
        });
        let written = self
            .panel
            .write_pipe(COMMAND_PIPE, &sealed.flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        let accepted = (self.refresh()?.link(link::PACKETS) as u8).wrapping_sub(self.packets);
        self.packets = self.packets.wrapping_add(accepted);
        *packets = packets
            .get(accepted.into()..)
            .ok_or(DeviceError::BadData("word of packets that this process did not send"))?;
        if packets.is_empty() {
            return Ok(());
        }
        self.realign()?;
        written.and(Err(DeviceError::UploadRefused))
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

    /// Reads all the records that the latest status shows in a pipe.
    pub fn drain(&mut self, pipe: u8, level: Field) -> Result<Vec<u32>, DeviceError> {
        let (records, outcome) = self.read(pipe, self.status.link(level) as usize);
        outcome.map(|()| records)
    }

    /// Reads records that a pipe is known to hold. If the module goes away before they can be
    /// checked, they come with that error.
    pub fn read(&mut self, pipe: u8, count: usize) -> (Vec<u32>, Result<(), DeviceError>) {
        let mut records = vec![[0; 4]; count];
        let mut attempts = 1..ATTEMPTS;
        let outcome = loop {
            if count == 0 {
                break Ok(());
            }
            let read = self.panel.read_pipe(pipe, records.as_flattened_mut());
            let words = records
                .as_flattened()
                .as_chunks()
                .0
                .iter()
                .map(|word| u16::from_le_bytes(*word) ^ salt(pipe) as u16);
            let sum = continue_checksum(self.read_sum, words);
            let theirs = self.refresh().map(|status| status.check(check::READ_SUM) as u32);
            match (read, theirs) {
                (Ok(()), Ok(theirs)) if theirs == sum => {
                    self.read_sum = sum;
                    break Ok(());
                }
                (Ok(()), Err(error)) => break Err(error),
                (_, Ok(theirs)) if theirs == self.read_sum && attempts.next().is_some() => {}
                (read, _) => {
                    return (
                        vec![],
                        read.and(Err(DeviceError::BadData("data that arrived damaged"))),
                    );
                }
            }
        };
        (records.into_iter().map(u32::from_le_bytes).collect(), outcome)
    }
}
