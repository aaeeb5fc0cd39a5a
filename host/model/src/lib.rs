//! The types that all of pulser's host shares: quantities, errors, the unit file, the timeline and a
//! run's records.
//!
//! Programs should use `pulser-host`, which re-exports the stable part of this crate.

pub mod cancel;
pub mod diagnostic;
pub mod quantity;
mod records;
mod remedy;
pub mod scan;
pub mod source;
pub mod table;
pub mod text;
pub mod timeline;
pub mod tone;
pub mod unit;
mod values;

pub use cancel::Cancellation;
pub use diagnostic::Diagnostic;
pub use quantity::{
    AmplitudeRate, Frequency, FrequencyRate, Phase, Power, Quantity, Si, SlewRate, Time, Voltage,
    parse_within, random,
};
pub use records::{Batch, Count, Pause, PinChange, Probe, Shots, Tag, Wait};
pub use remedy::Remedy;
pub use scan::{Parameters, Passes, Scan};
pub use timeline::{Builder, Condition, Moment, Samples, Shape, SweepOptions, Timeline, outline};
pub use tone::{PhaseMode, Tone};
pub use unit::{
    CollectionMode, Conventions, Input, InputPin, Inputs, Secondary, Setting, Target, Unit,
    VoltageChannel, Wiring,
};
pub use values::{StoredValue, StoredValues, ValuesFile};
