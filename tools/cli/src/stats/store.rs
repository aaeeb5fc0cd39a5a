//! The flags that store a parameter of a statistic's fit.

use super::files::{File, report};
use crate::failure::Failure;
use crate::{Report, values};
use pulser_engine::report::Analysis;
use pulser_engine::{Plan, store_fit};
use pulser_host::Diagnostic;
use pulser_host::results::Listing;

#[derive(clap::Args)]
#[group(id = "store_options")]
pub struct Options {
    /// Keep a parameter of the fit in values.toml if it is trusted, as in t_pi=pi_time; may be repeated
    #[arg(long, value_name = "NAME=PARAMETER")]
    store: Vec<String>,
    #[command(flatten)]
    place: values::Place,
}

impl Options {
    /// Delivers a statistic, and stores what is asked of its fit.
    pub fn deliver(
        &self,
        data: &File,
        analyse: impl FnOnce(&str) -> Result<Analysis, Diagnostic>,
    ) -> Result<Report, Failure> {
        let (file, mut names) = (self.place.file()?, Default::default());
        self.store.iter().try_for_each(|text| Plan::add_store(&mut names, text))?;
        let analysis = data.analysed(analyse)?;
        let mut report = report(&analysis);
        if names.is_empty() {
            return Ok(report);
        }
        let run = data.path.ancestors().take(2).find_map(Listing::read);
        let origin = (Some(&*data.path), run.as_ref().map(|own| &*own.device));
        match store_fit(&file, &names, Some(&analysis), origin) {
            Ok(values) => {
                report.text.extend(values.iter().map(|(name, value)| {
                    format!("stored {name} = {value}, in {}\n", file.path().display())
                }));
                report.json["new_values"] = serde_json::json!(values);
                Ok(report)
            }
            Err(error) => Err(Failure::after(error.diagnostic().clone(), Some(report))),
        }
    }
}
