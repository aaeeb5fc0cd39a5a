//! Opal Kelly's FrontPanel requests over USB 2.0, as the OpenOK project observed them.
//!
//! That is the only open source, and it was not shown on an XEM6010.

use crate::usb::Setup;

/// Opal Kelly's USB vendor ID.
pub const VENDOR_ID: u16 = 0x151F;
/// The product ID of the XEM6010-LX45.
pub const XEM6010_LX45: u16 = 0x002D;

/// Sent once after opening. The meaning of its one byte is unknown.
pub const OPEN_PROBE: Setup = Setup { request: 0xB9, value: 0, index: 0 };
/// Reads the name that a lab gave the module. The same request outwards would write the EEPROM.
pub const READ_DEVICE_ID: Setup = Setup { request: 0xB0, value: 0x1FD0, index: 0 };
/// Bytes in that name, which ends early at a zero.
pub const DEVICE_ID_BYTES: usize = 32;
/// Outwards it begins to configure the FPGA; inwards it gives one byte of status.
pub const CONFIGURE: Setup = Setup { request: 0xB2, value: 0, index: 0 };
/// That status when the FPGA is configured.
pub const CONFIGURED: u8 = 0x01;
/// Asks whether the FPGA's design has a FrontPanel host interface.
pub const HOST_INTERFACE: Setup = Setup { request: 0xB3, value: 0, index: 0 };
/// The answer if it has.
pub const HOST_INTERFACE_PRESENT: [u8; 2] = [0xD7, 0xA5];
/// The word with which a Spartan-6 bitstream begins in earnest.
pub const SYNC_WORD: [u8; 4] = [0xAA, 0x99, 0x55, 0x66];

/// The bulk endpoint of pipe-ins and bitstreams.
pub const BULK_OUT: u8 = 0x02;
/// The bulk endpoint of pipe-outs.
pub const BULK_IN: u8 = 0x86;
/// Wire-ins, and also wire-outs. They always move together.
pub const WIRES: usize = 32;

/// Sends all wire-ins.
pub const UPDATE_WIRE_INS: Setup = Setup { request: 0xB5, value: 0x0000, index: 0 };
/// Fetches all wire-outs.
pub const UPDATE_WIRE_OUTS: Setup = Setup { request: 0xB5, value: 0x0020, index: 0 };
/// The request that announces a bulk transfer.
pub const PIPE_REQUEST: u8 = 0xB7;
/// In that request's data: a write follows.
pub const PIPE_WRITE: u8 = 0x04;
/// In that request's data: a read of less than two packets follows.
pub const PIPE_READ_TAIL: u8 = 0x05;
/// In that request's data: a read of whole pairs of packets follows.
pub const PIPE_READ_BODY: u8 = 0x06;
/// A body moves as the largest multiple of this many bytes, then the rest.
pub const BULK_CHUNK: usize = 16_384;
