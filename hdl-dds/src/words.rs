//! The words that the DDS gateware slices and passes between its blocks.

use pulser_hdl_common::prelude::*;
use pulser_protocol::{ad9915, board, entry};

/// What one of the two writers wants on the AD9915's port. The default is at rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub struct ChipPort {
    pub address: Bits<8>,
    pub data: Bits<16>,
    pub write: Bit,
    pub update: Bit,
}

/// What the SYNC_CLK domain tells the oscillator domain.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub struct Report {
    pub checksum: Bits<32>,
    pub steps: Bits<32>,
    pub bad_parity: Bit,
    pub bad_step: Bit,
    /// The probe for SYNC_CLK, sent back.
    pub echo: Bit,
}

/// What start-up knows of the chip and its clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub struct Health {
    pub ready: Bit,
    pub no_reference: Bit,
    pub reference_lost: Bit,
    pub bad_chip: Bit,
}

fields!(pub EntryFields for 128 {
    kind: entry::KIND,
    phase: entry::PHASE,
    gain: entry::GAIN,
    gain_rate: entry::GAIN_RATE,
    frequency_rate: entry::FREQUENCY_RATE,
    frequency: entry::FREQUENCY,
    control_code: entry::CONTROL,
    level: entry::LEVEL,
    first: entry::FIRST,
    again: entry::AGAIN,
});

fields!(pub RateFields for 16 { mantissa: entry::MANTISSA, exponent: entry::EXPONENT });

fields!(pub TuningFields for 64 {
    a_low: ad9915::A_LOW,
    a_high: ad9915::A_HIGH,
    ftw_low: ad9915::FTW_LOW,
    ftw_high: ad9915::FTW_HIGH,
});

fields!(pub PinFields for 32 { port_address: ad9915::ADDRESS, port_data: ad9915::DATA } flags {
    wide: ad9915::WIDE,
    read_n: ad9915::READ_N,
    write_n: ad9915::WRITE_N,
});

fields!(pub StatusFields for 128 {
    identity: board::IDENTITY,
    checksum: board::CHECKSUM,
    steps: board::STEPS,
    pattern: board::PATTERN,
} flags {
    bad_parity: board::BAD_PARITY,
    bad_step: board::BAD_STEP,
    ready: board::READY,
    no_reference: board::NO_REFERENCE,
    reference_lost: board::REFERENCE_LOST,
    bad_chip: board::BAD_CHIP,
});
