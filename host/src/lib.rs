//! Sequences in, photons out: the language, the compiler and the unit driver of pulser.
//!
//! A sequence file, a pulse list or a [`Builder`] makes a [`Timeline`]. [`compile`] turns that into
//! a [`Program`] for a [`Unit`], and a [`Driver`] plays it. An [`Ensemble`] plays one that spans
//! several units.
//!
//! ```
//! use pulser_host::{Builder, Time, Tone, Unit, compile};
//!
//! let unit = Unit::default();
//! let mut shot = Builder::new(&unit);
//! shot.repeat(50, |shot| {
//!     shot.pulse("ttl0", Time::us(2))?;
//!     shot.delay(Time::us(1))
//! })?;
//! shot.parallel(|shot| {
//!     shot.tone("dds0", Time::us(500), Tone::new("110 MHz".parse()?, "-8 dBm".parse()?))?;
//!     shot.count("bright", Time::us(500))
//! })?;
//! let program = compile(&shot.finish(), &unit)?;
//! assert_eq!(program.length(), Time::us(650));
//! # Ok::<(), pulser_host::Diagnostic>(())
//! ```

pub use pulser_analysis::results::{ResultFolder, RunInfo};
pub use pulser_analysis::{results, stats};
pub use pulser_compiler::{
    DdsPulse, Imported, Lead, LeadRecord, LegacyCode, Program, Pulses, Readable, Sequence, Table,
    TtlPulse, compile, import,
};
pub use pulser_driver::*;
pub use pulser_model::text::read as read_text;
pub use pulser_model::{
    AmplitudeRate, Batch, Builder, Cancellation, CollectionMode, Condition, Conventions, Count,
    Diagnostic, Frequency, FrequencyRate, Input, InputPin, Inputs, Moment, Parameters, Passes,
    Pause, Phase, PhaseMode, PinChange, Power, Probe, Quantity, Remedy, Samples, Scan, Secondary,
    Setting, Shape, Shots, Si, SlewRate, StoredValue, StoredValues, SweepOptions, Tag, Target,
    Time, Timeline, Tone, Unit, ValuesFile, Voltage, VoltageChannel, Wait, Wiring, outline,
    parse_within, random,
};
