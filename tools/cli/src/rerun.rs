//! `pulser rerun`.

use crate::failure::Failure;
use crate::run::{Output, Request};
use crate::{Report, device, login};
use pulser_engine::{DeviceChoice, Rerun};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    mut_arg("device", |flag| flag.help("sim, usb[:ID] or vendor[:ID] [default: the one that played the run]")),
    mut_arg("seed", |flag| flag.help("Seed the simulated photons and clock phases [default: the run's seed]"))
)]
pub struct Options {
    /// The result folder of the earlier run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    device: device::Options,
    #[command(flatten)]
    login: login::Options,
}

pub fn run(options: &Options, json: bool) -> Result<Report, Failure> {
    let Rerun { plan, unit, controls, description, warnings, .. } = Rerun::read(&options.folder)?;
    warnings.iter().for_each(|warning| crate::tell(format_args!("{warning}\n")));
    let mut flags = options.device.clone();
    if flags.device.is_none() {
        let unknown = |_| {
            let error =
                format!("the run was played on `{:.80}`, which is no device", description.device);
            pulser_host::Diagnostic::error(error).help("name one with `--device`")
        };
        flags.device = Some(description.device.parse().map_err(unknown)?);
    }
    if flags.device == Some(DeviceChoice::Simulator) {
        flags.sim.splice(..0, description.sim);
        flags.seed = flags.seed.or(description.seed);
    }
    let device = flags.read(&unit)?;
    Request {
        plan: options.output.added_to(plan),
        unit,
        controls,
        device,
        login: &options.login,
        json,
    }
    .play()
}
