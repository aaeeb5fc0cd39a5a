//! A device in use: the thread that has it, and the handles through which others reach that.
//!
//! ```text
//! any thread:   Handle --jobs--> Worker --> Station --> USB        :the unit's thread
//!                  ^                |
//!                  +-- view, answers and batches
//! ```
//!
//! The worker does nothing that takes long and cannot be cancelled. A job that must wait, as for a slew, is put
//! aside and tried again after each poll.

mod handle;
mod launch;
mod recorded;
mod relay;
mod reservation;
mod run;
mod sinks;
mod turns;
mod worker;

pub use handle::{Answer, Handle, Log};
pub use recorded::RecordedStart;
pub use reservation::Reservation;
pub use run::Run;
pub use sinks::Event;
pub(crate) use turns::Turns;
pub use worker::{Borrower, Station, View, Worker};

use crate::device::Device;
use crate::{DeviceOptions, Error, ErrorKind, STACK_BYTES, StateFolder};
use pulser_host::Unit;
use pulser_host::station::{Controls, Saved};
use std::sync::Arc;
use std::thread::JoinHandle;

/// How a session treats its device. The default leaves the outputs as it finds them, and stores nothing.
#[derive(Default)]
#[non_exhaustive]
pub struct SessionOptions {
    /// The manual settings to apply. With them the free-running counter is on, and results record them.
    pub manual: Option<Saved>,
    /// Where the synchronisation of several units is kept. With `None` it is measured for each run.
    pub state: Option<StateFolder>,
    /// The log, which takes what comes up on the unit's thread and must not wait.
    pub log: Option<Log>,
}

/// Owns a device, on a thread of its own. All that it can do, it does as a [`Handle`].
///
/// Dropping it stops any run, and closes the device.
pub struct Session {
    handle: Handle,
    thread: Option<JoinHandle<Result<(), Error>>>,
}

impl Session {
    /// Opens a device for any run on a unit, and loads its gateware if it lacks that. The outputs stay as they are.
    pub fn open(unit: Unit, options: &DeviceOptions) -> Result<Self, Error> {
        let session =
            Self::start(options.check_for_all(&unit)?.open()?, SessionOptions::default())?;
        session.connected().map(|()| session)
    }

    /// Starts the device's thread, and returns before that has connected. If it cannot, each call fails with the cause.
    pub fn start(mut device: Device, options: SessionOptions) -> Result<Self, Error> {
        let SessionOptions { manual, state, log } = options;
        let unit = Arc::new(device.unit.clone());
        let has_own_time =
            device.simulation.as_ref().is_some_and(|simulation| simulation.has_own_time());
        let context = handle::Context {
            device: device.description().clone(),
            simulation: device.simulation.clone(),
            secondaries: Some(device.secondaries.clone()),
            state,
            has_manual_settings: manual.is_some(),
        };
        let (handle, mailbox) =
            Handle::new(unit.clone(), View::before_connecting(Controls::of(&unit)), context);
        let log = log.unwrap_or_else(|| Arc::new(|_| ()));
        let work = move || {
            let connected = device.load_gateware().and_then(|_| match manual {
                Some(saved) => Station::open_slewing(device.panel(), unit, saved),
                None => Station::attach(device.panel(), unit),
            });
            match connected {
                Ok(station) => Worker::with_mailbox(station, mailbox, has_own_time)
                    .run(&log)
                    .map_err(Error::from),
                Err(error) => Err(mailbox.fail(&error)),
            }
        };
        let thread =
            std::thread::Builder::new().name("unit".into()).stack_size(STACK_BYTES).spawn(work);
        let thread = thread.map_err(|cause| {
            Error::new(ErrorKind::Device, format!("cannot start a thread: {cause}"))
        })?;
        Ok(Self { handle, thread: Some(thread) })
    }

    /// A handle that other threads can keep.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Waits until a handle has [closed](Handle::close) it, or the device is gone.
    pub fn join(mut self) -> Result<(), Error> {
        let ended = self.thread.take().map_or(Ok(Ok(())), JoinHandle::join);
        ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl std::ops::Deref for Session {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        &self.handle
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.handle.close();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
