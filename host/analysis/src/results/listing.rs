//! What a list of runs shows of each. It is read from `run.json` with all else skipped, and so is quick.

use super::RUN_JSON;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

#[derive(Deserialize)]
struct Named {
    name: String,
}

#[derive(Deserialize)]
struct Shown {
    text: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Keys {
    complete: bool,
    error: Option<String>,
    started: Option<String>,
    ended: Option<String>,
    shots_done: u64,
    points: Option<u64>,
    sequence_file: Option<String>,
    device: String,
    scan: Vec<Named>,
    overrides: Option<BTreeMap<String, Shown>>,
}

/// A run, as a list shows it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listing {
    /// The sequence's name.
    pub sequence: String,
    /// When the run began, in RFC 3339 and UTC. For a folder too old to say, it is when the run ended.
    pub started: String,
    /// When the run ended, if it did and the folder says.
    pub ended: Option<String>,
    /// Whether the run ended as it was asked to.
    pub complete: bool,
    /// Why the run is incomplete, or its folder cannot be read.
    pub error: Option<String>,
    /// The finished shots, over all points.
    pub shots_done: u64,
    /// The number of points.
    pub points: u64,
    /// The scanned parameters.
    pub scan: Vec<String>,
    /// The parameters that were set from outside the sequence, as people read them.
    pub overrides: BTreeMap<String, String>,
    /// The device, which is `sim` or names a module.
    pub device: String,
}

impl Listing {
    /// Reads a result folder. It gives `None` for anything else, and a damaged one is listed with that as its error.
    pub fn read(folder: &Path) -> Option<Self> {
        let file = folder.join(RUN_JSON);
        let bytes = std::fs::read(&file).ok()?;
        let keys = serde_json::from_slice(&bytes).or_else(|cause| {
            let text = pulser_model::text::read(&file).map_err(|_| cause)?;
            serde_json::from_str(&text)
        });
        let keys = keys.unwrap_or_else(|cause| Keys {
            error: Some(format!("{RUN_JSON} is damaged: {cause}")),
            ..Keys::default()
        });
        let modified = || {
            let time = file.metadata().and_then(|about| about.modified()).ok();
            let time = time.filter(|own| *own > std::time::UNIX_EPOCH)?;
            Some(humantime::format_rfc3339_micros(time).to_string())
        };
        let overrides = keys.overrides.into_iter().flatten();
        Some(Self {
            sequence: keys.sequence_file.unwrap_or_default(),
            started: keys.started.or_else(modified).unwrap_or_default(),
            ended: keys.ended,
            complete: keys.complete,
            error: keys.error,
            shots_done: keys.shots_done,
            points: keys.points.unwrap_or(1),
            scan: keys.scan.into_iter().map(|axis| axis.name).collect(),
            overrides: overrides.map(|(name, value)| (name, value.text)).collect(),
            device: keys.device,
        })
    }
}
