//! What can go wrong once the device is involved.

use pulser_protocol::usb::UsbError;

/// Why the device or a run failed. Each message says what to try.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum DeviceError {
    #[error("USB failed while {what}: {cause}; check the cable and the module's power")]
    Usb { what: &'static str, cause: UsbError },
    #[error("USB moved {moved} of {wanted} bytes while {what}; check the cable")]
    ShortTransfer { what: &'static str, moved: usize, wanted: usize },
    #[error(
        "the main board runs design {found:#06x}, and not this version of pulser's; load the matching bitstream"
    )]
    WrongDesign { found: u16 },
    #[error("the main board refused a damaged upload; check the USB cable")]
    UploadRefused,
    #[error("the main board does not answer commands; check that its 100 MHz clock runs")]
    Unresponsive,
    #[error("the main board sent {0}; check the USB cable")]
    BadData(&'static str),
    #[error("the run stopped at the idle levels because {0}")]
    Stopped(&'static str),
    #[error("the count `{name}` went past 2^30 photons; use a shorter gate")]
    Saturated { name: String },
    #[error("DDS board {board} (`{name}`) {problem}")]
    Board { board: u8, name: String, problem: BoardProblem },
    #[error("a run is going; stop it first")]
    Busy,
    #[error("no run has been started")]
    NotRunning,
    #[error("{}", .0.message())]
    Refused(#[from] crate::Diagnostic),
}

/// What is wrong with a DDS board.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum BoardProblem {
    #[error(
        "is missing: it does not answer; check that it is fitted and powered, and its address jumpers"
    )]
    Missing,
    #[error(
        "gives garbled answers; check the backplane's return lines, and that no two boards share an address"
    )]
    Garbled,
    #[error("runs design {found:#06x}, and not this version of pulser's; flash the matching image")]
    WrongDesign { found: u16 },
    #[error("has no reference clock; check its 2 GHz cable and source")]
    NoReference,
    #[error("lost its reference clock during the run; check its 2 GHz cable and source")]
    ReferenceLost,
    #[error("cannot read back its AD9915; check the board's supplies")]
    BadChip,
    #[error(
        "has the wrong table checksum after the upload; check that it is seated in the backplane"
    )]
    BadChecksum,
    #[error(
        "received a corrupt backplane frame, so its RF was wrong; check that it is seated in the backplane"
    )]
    CorruptFrame,
    #[error(
        "missed a step, so its RF was wrong: it took {taken} of {sent}; check that it is seated in the backplane"
    )]
    MissedStep { taken: u64, sent: u64 },
}
