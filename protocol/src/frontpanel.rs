//! Opal Kelly's FrontPanel requests over USB 2.0, as the OpenOK project observed them.
//!
//! That is the only open source, and it was not shown on an XEM6010.

use crate::usb::Setup;

/// The bulk endpoint of pipe-ins.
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
