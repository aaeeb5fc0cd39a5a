//! LabRAD for pulser: the protocol, a manager with a registry, and the server named `Pulser`.
//!
//! Our own servers log in to our own manager as any other would, over a pipe in memory. So there
//! is one path for all requests, whichever manager it is.
//!
//! This crate is internal to pulser. What users rely on is the server's settings.

mod borrowed;
mod connection;
mod manager;
mod outbox;
mod pulser;
mod registry;
mod service;
mod stream;
mod tls;
mod wire;

pub use borrowed::Borrowed;
pub use connection::{Connection, Identity, Remote};
pub use manager::{Access, Manager};
pub use pulser::{LOCKED, Pulser, RfChange, Worker};
pub use pulser_engine::session::{Station as Unit, View};
pub use registry::Registry;
pub use service::{Ended, Server};
pub use tls::Tls;
pub use wire::{Context, Data, Error, Flat, Order, Record};
#[doc(hidden)]
pub use wire::{Packet, Reader};

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A callback that takes log lines for the operator.
pub type Log = Arc<dyn Fn(&str) + Send + Sync>;

/// Locks a mutex, even a poisoned one. No holder of a lock in this crate leaves its data half
/// changed.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes a file that is whole at every moment, and on the disk when this returns. Only its owner
/// can read it.
fn write_atomically(path: &std::path::Path, bytes: &[u8]) -> std::io::Result<()> {
    use std::io::Write;
    use std::sync::atomic::{AtomicU64, Ordering};
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
    let draft = path.with_file_name(format!("draft-{}-{number}", std::process::id()));
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let written =
        options.write(true).create(true).truncate(true).open(&draft).and_then(|mut file| {
            file.write_all(bytes)?;
            file.sync_data()
        });
    written
        .and_then(|()| std::fs::rename(&draft, path))
        .inspect_err(|_| drop(std::fs::remove_file(&draft)))
}

/// Runs work that takes time or touches the disk, while other requests go on.
async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Error::new(error.to_string()))?
}
