//! What a statistic comes to, in each form that it can take.

use crate::Report;
use crate::failure::Failure;
use crate::picture::{Chart, PictureFile};
use crate::words::{printable, with_error};
use pulser_host::stats::{Fit, Provenance};
use serde_json::json;
use std::io;
use std::path::Path;

pub struct Analysis {
    pub report: Report,
    pub chart: Chart,
    pub headings: Vec<String>,
    /// For the CSV file. A number that is not known is NaN.
    pub rows: Vec<Vec<f64>>,
    /// What the reader must know of the data.
    pub notes: Vec<String>,
}

/// A spreadsheet would run a heading that starts like a formula.
fn inert(heading: &str) -> String {
    format!(
        "{}{}",
        if heading.starts_with(['=', '+', '-', '@']) { "'" } else { "" },
        printable(heading)
    )
}

pub fn fit_text(fit: &Fit) -> String {
    let rows = fit.parameters.iter().map(|parameter| {
        format!("  {:<11} {}\n", parameter.name, with_error(parameter.estimate, &parameter.unit))
    });
    let verdict = if fit.is_poor() { ", so the model does not describe the data" } else { "" };
    format!(
        "{}  {:<11} {:.1} for {} degrees of freedom{verdict}\n",
        rows.collect::<String>(),
        "chi-squared",
        fit.chi2,
        fit.degrees_of_freedom
    )
}

pub fn fit_remark(fit: &Fit) -> String {
    let main = &fit.parameters[0];
    let verdict = if fit.is_poor() { " (a poor fit)" } else { "" };
    format!("{}: {} = {}{verdict}", fit.model, main.name, with_error(main.estimate, &main.unit))
}

impl Analysis {
    /// Says in every form where the data are from, and what is amiss with them.
    pub fn of(mut self, source: &str, provenance: &Provenance) -> Self {
        self.notes.splice(0..0, provenance.notes.iter().cloned());
        let named = format!("{source}{}", if provenance.simulated { ", simulated" } else { "" });
        let notes: String =
            self.notes.iter().map(|note| format!("note: {}\n", printable(note))).collect();
        self.report.text = format!(
            "{}: {}{}{notes}",
            printable(&named),
            self.report.text,
            if notes.is_empty() { "" } else { "\n" }
        );
        let about = [
            ("source", json!(source)),
            ("simulated", json!(provenance.simulated)),
            ("complete", json!(provenance.complete)),
            ("records_lost", json!(provenance.records_lost)),
            ("notes", json!(self.notes)),
        ];
        about.into_iter().for_each(|(key, value)| self.report.json[key] = value);
        self.chart.title = format!("{named}: {}", self.chart.title);
        self.chart.remarks.extend(self.notes.iter().cloned());
        self
    }

    fn write_csv(&self, path: &Path) -> io::Result<()> {
        let mut file = csv::Writer::from_path(path)?;
        file.write_record(self.headings.iter().map(|heading| inert(heading)))?;
        let cell = |number: &f64| match *number {
            number if !number.is_finite() => String::new(),
            number if number.fract() == 0.0 && number.abs() < 1e15 => number.to_string(),
            number => json!(number).to_string(),
        };
        self.rows.iter().try_for_each(|row| file.write_record(row.iter().map(cell)))?;
        file.flush()
    }

    pub fn save(&self, csv: Option<&Path>, plot: Option<&PictureFile>) -> Result<(), Failure> {
        if let Some(path) = csv {
            self.write_csv(path).map_err(|error| Failure::unwritable(path, &error))?;
        }
        plot.map_or(Ok(()), |file| {
            file.save(&self.chart).map_err(|error| Failure::unwritable(&file.path, &error))
        })
    }
}
