//! `pulser values`.

use crate::Report;
use crate::failure::Failure;
use crate::input::{UNIT_FILE, assignment};
use pulser_engine::Error;
use pulser_engine::picture::PictureFile;
use pulser_engine::report::{history_chart, values_table};
use pulser_host::{Diagnostic, StoredValue, StoredValues, ValuesFile};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Options {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    place: Place,
}

/// Where the values are.
#[derive(clap::Args)]
pub struct Place {
    /// The unit file that values.toml lies beside [default: ./pulser.toml]
    #[arg(long, value_name = "FILE", global = true)]
    unit: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Store values by hand
    #[command(after_help = "Example: pulser values set t_pi=20us f_probe=220MHz")]
    Set {
        /// Each value, as in t_pi=20us
        #[arg(value_name = "NAME=VALUE", required = true)]
        values: Vec<String>,
    },
    /// List all that has been stored under a name, and plot it
    #[command(after_help = "Example: pulser values history t_pi --plot t_pi.svg")]
    History {
        /// The value's name
        name: String,
        /// Draw it against time in this .svg or .png file
        #[arg(long, value_name = "FILE")]
        plot: Option<PathBuf>,
    },
}

impl Place {
    pub fn file(&self) -> Result<ValuesFile, Diagnostic> {
        match &self.unit {
            Some(path) if !path.is_file() => {
                Err(Diagnostic::error(format!("`--unit {}` is no file", path.display())))
            }
            path => Ok(ValuesFile::beside(path.as_deref().unwrap_or(UNIT_FILE.as_ref()))),
        }
    }
}

fn listed(file: &ValuesFile, values: &StoredValues) -> Report {
    let path = file.path().display().to_string();
    let text = match values.is_empty() {
        true => format!(
            "there are no values in {path}; store one with `pulser run --store`, or `pulser values set`\n"
        ),
        false => values_table(values.iter().map(|(name, value)| (&**name, value))),
    };
    Report { text, json: json!({ "file": path, "values": values }) }
}

fn set(file: &ValuesFile, texts: &[String]) -> Result<Report, Failure> {
    let mut values = StoredValues::new();
    for text in texts {
        let (name, value) = assignment("values set", text, "t_pi=20us")?;
        let value =
            value.parse().map_err(|error: Diagnostic| error.note(format!("in `{text}`")))?;
        if values.insert(name.to_owned(), StoredValue::new(value)).is_some() {
            return Err(Diagnostic::error(format!("`{name}` is given twice")).into());
        }
    }
    file.store(&mut values).map_err(|cause| Error::unwritable(file.path(), &cause))??;
    Ok(listed(file, &values))
}

pub fn run(Options { action, place }: &Options) -> Result<Report, Failure> {
    let file = place.file()?;
    match action {
        None => Ok(listed(&file, &file.read()?)),
        Some(Action::Set { values }) => set(&file, values),
        Some(Action::History { name, plot }) => {
            let (plot, history) =
                (plot.as_deref().map(PictureFile::new).transpose()?, file.history(name)?);
            if let Some(plot) = plot {
                plot.save(&history_chart(name, &history))
                    .map_err(|cause| Error::unwritable(&plot.path, &cause))?;
            }
            let text = values_table(history.iter().map(|value| (&**name, value)));
            Ok(Report { text, json: json!({ "name": name, "history": history }) })
        }
    }
}
