//! Translates both gatewares to straight-line Rust.

use pulser_hdl_dds::DdsCore;
use pulser_hdl_main::MainCore;
use pulser_translate::Netlist;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("main_core.rs"), Netlist::of(&MainCore::default())?.to_rust())?;
    std::fs::write(out.join("dds_core.rs"), Netlist::of(&DdsCore::default())?.to_rust())?;
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
