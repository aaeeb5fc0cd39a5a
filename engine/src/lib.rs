//! The one way to run anything on a pulser unit, or on its simulator.
//!
//! ```
//! use pulser_engine::{DeviceOptions, Plan, Session};
//! use pulser_host::{Sequence, Unit};
//!
//! let unit = Unit::read("../examples/pulser.toml".as_ref())?;
//! let session = Session::open(unit, &DeviceOptions::simulator(1))?;
//! let plan = Plan::new(Sequence::read("../examples/rabi.seq".as_ref())?)
//!     .scan("t_probe", "0us:80us:21")?
//!     .shots(50);
//! let record = session.run(plan, |_event| ())?.into_result()?;
//!
//! let fit = record.scan.as_ref().and_then(|scan| scan.fit()).ok_or("nothing fits")?;
//! let pi_time = &fit.parameters[0];
//! assert!(pi_time.name == "pi_time" && (pi_time.estimate.value - 20e-6).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Session`] owns a device, and keeps it on a thread of its own. In goes a [`Plan`]; out come [`Event`]s for
//! an observer, and a [`RunRecord`]. Compiling, fitting and the disk use the caller's thread, so the unit is never
//! kept waiting. Any thread may have a [`Handle`], and [`Handle::stop`] ends all that was asked for before it.
//!
//! The engine prints nothing. An [`Error`] has a kind, a place and a remedy, which a front puts in its own words.

pub mod device;
mod error;
mod history;
pub mod picture;
mod plan;
pub mod queue;
mod recording;
pub mod report;
pub mod session;
mod state;
pub mod words;

pub use device::{DeviceChoice, DeviceOptions};
pub use error::{Error, ErrorKind};
pub use history::{History, ListedRun, RunId};
pub use plan::{
    Choices, CompiledPlan, CompiledShot, Destination, Plan, Rerun, RunRequest, TraceSource,
    parse_shots,
};
pub use recording::store_fit;
pub use report::{RunRecord, Summary};
pub use session::{Event, Handle, Session};
pub use state::StateFolder;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The stack of any thread that compiles, since the compiler's recursion is sized for a main thread.
pub const STACK_BYTES: usize = 8 << 20;

/// Locks a mutex, also a poisoned one: no holder of a lock here leaves its data half changed.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
