//! `pulser gateware`.

use crate::Report;
use crate::failure::Failure;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    /// The folder that gets `main/` and `dds/`
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub fn write(Options { out }: &Options) -> Result<Report, Failure> {
    pulser_gateware::write(out).map_err(|error| {
        Failure::run(format!("cannot write to {}: {error}", out.display()), None)
    })?;
    let files: Vec<String> = pulser_gateware::files()
        .iter()
        .map(|file| out.join(file.path).display().to_string())
        .collect();
    let [main, dds] = ["main", "dds"].map(|board| out.join(board).join("build.sh"));
    let text = format!(
        "{}\n\nWith ISE 14.7:  {} FOLDER_OF_OPAL_KELLY_HDL\nWith Quartus:   {}\n",
        files.join("\n"),
        main.display(),
        dds.display()
    );
    Ok(Report { text, json: json!({ "files": files }) })
}
