//! How often a scan goes through its points.

use crate::Diagnostic;
use serde::{Deserialize, Serialize};
use std::num::NonZeroU32;

/// How often a run goes through all its points. In JSON it is a number, or `"endless"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Passes {
    /// The run goes on until it is stopped.
    Endless,
    /// The run has this many passes.
    #[serde(untagged)]
    Exactly(NonZeroU32),
}

impl Default for Passes {
    fn default() -> Self {
        Self::Exactly(NonZeroU32::MIN)
    }
}

impl Passes {
    /// The number of passes, unless they are endless.
    pub fn count(self) -> Option<u64> {
        if let Self::Exactly(count) = self { Some(count.get().into()) } else { None }
    }
}

impl std::str::FromStr for Passes {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        match text {
            "endless" => Ok(Self::Endless),
            _ => text.parse().map(Self::Exactly).map_err(|_| {
                Diagnostic::error(format!("`{text:.40}` is no number of passes"))
                    .help(format!("use 1 to {}, or `endless`", u32::MAX))
            }),
        }
    }
}
