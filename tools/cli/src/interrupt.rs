//! Ctrl-C, SIGTERM and SIGHUP, as a cancellation.

use crate::failure::Failure;
use pulser_host::Cancellation;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on a signal requests this cancellation, and a second Ctrl-C ends the process at once.
pub fn catch() -> Result<Cancellation, Failure> {
    // A second set of handlers would take the first Ctrl-C for the second.
    static REGISTERED: LazyLock<io::Result<()>> = LazyLock::new(register);
    REGISTERED
        .as_ref()
        .map_err(|error| Failure::run(format!("cannot catch Ctrl-C: {error}"), None))?;
    Ok(Cancellation::when(has_come))
}

/// Whether a signal has been caught.
pub fn has_come() -> bool {
    FLAG.load(Ordering::Relaxed)
}

fn register() -> io::Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, 1, FLAG.clone())?;
        signal_hook::flag::register(signal, FLAG.clone())?;
    }
    #[cfg(unix)]
    if !is_ignored(libc::SIGHUP) {
        signal_hook::flag::register(libc::SIGHUP, FLAG.clone())?;
    }
    Ok(())
}

/// Whether whoever started this process has it ignore a signal, as `nohup` does.
#[cfg(unix)]
#[allow(unsafe_code, reason = "only the C library can say")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills that in.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut present) == 0
            && present.sa_sigaction == libc::SIG_IGN
    }
}
