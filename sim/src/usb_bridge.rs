//! The module's USB controller and the vendor's okHost: FrontPanel requests in, endpoint signals out.
//!
//! Time passes only inside transfers and pauses. A pipe moves a packet's words on consecutive
//! FrontPanel clocks, with the gaps between packets that give the USB rate.

use crate::gateware::main::Core;
use crate::unit::Unit;
use crate::{Cycle, Event, Lab, PS_PER_SECOND, Ps};
use pulser_protocol::frontpanel::{
    BULK_IN, BULK_OUT, PIPE_READ_BODY, PIPE_READ_TAIL, PIPE_REQUEST, PIPE_WRITE, UPDATE_WIRE_INS,
    UPDATE_WIRE_OUTS, WIRES,
};
use pulser_protocol::status::{COMMAND_PIPE, COUNT_PIPE, MONITOR_PIPE, REPLY_PIPE, TAG_PIPE};
use pulser_protocol::usb::{Setup, UsbError, UsbPort};
use std::time::Duration;

/// A high-speed bulk packet.
const PACKET_BYTES: usize = 512;

/// The bulk transfer that the last pipe request announced.
#[derive(Clone, Copy)]
enum Announced {
    Nothing,
    Write { pipe: u8 },
    Read { pipe: u8, bytes: usize },
}

/// A simulated unit, just powered up.
pub struct Simulator {
    unit: Unit,
    latency: Ps,
    packet_time: Ps,
    announced: Announced,
}

impl Simulator {
    /// Builds the unit that `lab` describes.
    pub fn new(lab: &Lab) -> Self {
        let packet_time = (PACKET_BYTES as f64 / lab.usb_rate * PS_PER_SECOND) as Ps;
        Self {
            unit: Unit::new(lab),
            latency: lab.usb_latency,
            packet_time,
            announced: Announced::Nothing,
        }
    }

    /// Gives `observer` the present level of every pin, and then each event.
    pub fn observe(&mut self, observer: impl FnMut(Event) + Send + 'static) {
        self.unit.log.observer = Some(Box::new(observer));
        self.unit.report_pins();
    }

    /// The simulated time since power-up.
    pub fn now(&self) -> Ps {
        self.unit.now
    }

    /// The first breaches of port timing or start-up order that the chip models saw.
    pub fn breaches(&self) -> &[String] {
        &self.unit.log.breaches
    }

    /// The edges that a board's core was given (`None` is the main board), if the lab records them.
    pub fn cycles(&self, board: Option<u8>) -> &[Cycle] {
        let recording = match board {
            None => self.unit.main.fpga.recording.as_deref(),
            Some(address) => {
                let board = self.unit.boards.iter().find(|board| board.address == address);
                board.and_then(|board| board.fpga.recording.as_deref())
            }
        };
        recording.unwrap_or_default()
    }

    fn wait(&mut self, time: Ps) {
        self.unit.run_until(self.unit.now + time);
    }

    /// Sets endpoint signals for the next FrontPanel clock edge, and goes through it.
    fn edge(&mut self, set: impl FnOnce(&mut Core)) {
        let fpga = &mut self.unit.main.fpga;
        let edge = fpga.edge_from(Core::HOST_CLOCK, self.unit.now + 1);
        set(&mut fpga.core);
        fpga.wake(Core::HOST_CLOCK, edge);
        self.unit.run_until(edge);
    }

    /// Ends a packet of `bytes` that began at `start`.
    fn end_packet(&mut self, start: Ps, bytes: usize) {
        self.edge(|core| {
            core.host_command_write = 0;
            [REPLY_PIPE, COUNT_PIPE, TAG_PIPE, MONITOR_PIPE]
                .into_iter()
                .for_each(|pipe| set_read(core, pipe, 0));
        });
        let end = start + self.packet_time * bytes as Ps / PACKET_BYTES as Ps;
        self.wait(end.saturating_sub(self.unit.now));
    }
}

fn set_read(core: &mut Core, pipe: u8, level: u64) {
    match pipe {
        REPLY_PIPE => core.host_reply_read = level,
        COUNT_PIPE => core.host_count_read = level,
        TAG_PIPE => core.host_tag_read = level,
        MONITOR_PIPE => core.host_monitor_read = level,
        _ => {}
    }
}

fn read_data(core: &Core, pipe: u8) -> u16 {
    let word = match pipe {
        REPLY_PIPE => core.host_reply_data(),
        COUNT_PIPE => core.host_count_data(),
        TAG_PIPE => core.host_tag_data(),
        MONITOR_PIPE => core.host_monitor_data(),
        _ => 0,
    };
    word as u16
}

impl UsbPort for Simulator {
    fn control_out(&mut self, setup: Setup, data: &[u8]) -> Result<usize, UsbError> {
        self.wait(self.latency);
        match (setup.request, data) {
            (_, [low, high, ..]) if setup == UPDATE_WIRE_INS && data.len() == 2 * WIRES => {
                self.edge(|core| core.host_wire_in = u16::from_le_bytes([*low, *high]).into());
            }
            (PIPE_REQUEST, &[pipe, PIPE_WRITE]) => self.announced = Announced::Write { pipe },
            (PIPE_REQUEST, &[pipe, PIPE_READ_TAIL | PIPE_READ_BODY, a, b, c, d]) => {
                self.announced =
                    Announced::Read { pipe, bytes: u32::from_le_bytes([a, b, c, d]) as usize };
            }
            _ => return Err(UsbError::Stall),
        }
        Ok(data.len())
    }

    fn control_in(&mut self, setup: Setup, data: &mut [u8]) -> Result<usize, UsbError> {
        self.wait(self.latency);
        if setup != UPDATE_WIRE_OUTS || data.len() != 2 * WIRES {
            return Err(UsbError::Stall);
        }
        let core = &self.unit.main.fpga.core;
        let status = [core.host_link_status(), core.host_run_status(), 0, 0];
        data.copy_from_slice(status.map(u128::to_le_bytes).as_flattened());
        Ok(data.len())
    }

    fn bulk_out(&mut self, endpoint: u8, data: &[u8]) -> Result<usize, UsbError> {
        self.wait(self.latency);
        let (BULK_OUT, Announced::Write { pipe }) = (endpoint, self.announced) else {
            return Err(UsbError::Timeout);
        };
        for packet in data.chunks(PACKET_BYTES) {
            let start = self.unit.now;
            for word in packet.as_chunks().0 {
                self.edge(|core| {
                    core.host_command_write = (pipe == COMMAND_PIPE).into();
                    core.host_command_data = u16::from_le_bytes(*word).into();
                });
            }
            self.end_packet(start, packet.len());
        }
        Ok(data.len())
    }

    fn bulk_in(&mut self, endpoint: u8, data: &mut [u8]) -> Result<usize, UsbError> {
        self.wait(self.latency);
        let (BULK_IN, Announced::Read { pipe, bytes: bytes @ 1.. }) = (endpoint, self.announced)
        else {
            return Err(UsbError::Timeout);
        };
        let moved = bytes.min(data.len());
        self.announced = Announced::Read { pipe, bytes: bytes - moved };
        for packet in data[..moved].chunks_mut(PACKET_BYTES) {
            let start = self.unit.now;
            for word in packet.as_chunks_mut().0 {
                self.edge(|core| set_read(core, pipe, 1));
                *word = read_data(&self.unit.main.fpga.core, pipe).to_le_bytes();
            }
            self.end_packet(start, packet.len());
        }
        Ok(moved)
    }

    fn packet_size(&self) -> usize {
        PACKET_BYTES
    }

    fn pause(&mut self, time: Duration) {
        self.wait(time.as_nanos() as Ps * 1000);
    }
}
