//! `pulser init`.

use crate::Report;
use crate::failure::Failure;
use serde_json::json;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

macro_rules! examples {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../../../examples/", $name)))),*] };
}

/// Each file's name and text.
const FILES: &[(&str, &str)] = examples!(
    "pulser.toml" "rabi.seq" "ramsey.seq" "cooling.seq" "sideband-cooling.seq" "micromotion.seq"
    "active-reset.seq" "waits.seq" "prawnblaster.seq" "deep.seq" "analyzer.seq" "shaped.seq"
    "own-shape.seq" "own-shape.csv" "tracking.seq" "two-units.seq" "latency.seq" "legacy.toml"
    "bb1.seq" "uhrig.seq" "benchmarking.seq" "sideband-pulses.seq" "evaporation.seq"
    "bec/pulser.toml" "bec/bec.seq"
    "fig3-switching.seq" "fig4-frequency-keying.seq" "fig5-phase-flips.seq" "fig6-amplitude-ramp.seq"
    "fig7-frequency-ramp.seq" "fig8-microhertz.seq"
    "bus/pulser.toml" "bus/ramps.seq" "trap/pulser.toml" "trap/shim.seq"
    "calibrate/pulser.toml" "calibrate/ion.seq" "calibrate/pulse.seq" "calibrate/fringe.seq"
    "calibrate/calibrate.chain.toml"
);

#[derive(clap::Args)]
pub struct Options {
    /// The folder to write to; files that are there stay as they are
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

/// Writes a file unless it is there, and says whether it did.
fn write_new(path: &Path, text: &str) -> io::Result<bool> {
    std::fs::create_dir_all(path.parent().unwrap_or(path))?;
    match std::fs::File::create_new(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        file => file?.write_all(text.as_bytes()).map(|()| true),
    }
}

pub fn run(Options { folder }: &Options) -> Result<Report, Failure> {
    let (mut written, mut kept) = (vec![], vec![]);
    for (name, text) in FILES {
        let path = folder.join(name);
        let is_new = write_new(&path, &text.replace("examples/", ""))
            .map_err(|error| pulser_engine::Error::unwritable(&path, &error))?;
        if is_new { &mut written } else { &mut kept }.push(*name);
    }
    let mut text = format!(
        "wrote {} to {}\n",
        pulser_engine::words::plural(written.len() as u64, "file"),
        folder.display()
    );
    if !kept.is_empty() {
        text += &format!("left as they were: {}\n", kept.join(", "));
    }
    text += "\npulser.toml names the channels of the sequences beside it. In that folder, try:\n\n  \
        pulser run rabi.seq --scan t_probe=0us:80us:21 --shots 100 --out rabi\n  \
        pulser serve --sequences .\n";
    Ok(Report { text, json: json!({ "written": written, "kept": kept }) })
}
