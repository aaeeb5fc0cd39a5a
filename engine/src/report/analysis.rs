//! A statistic's report in each of its forms: numbers, text, chart and table.

use super::count_figures::{CountFigures, CurveFit};
use crate::Error;
use crate::picture::{Chart, PictureFile};
use crate::words::printable;
use pulser_host::stats::{Allan, Axis, Correlation, Fit, Fold, Histogram, Provenance, Spectrum};
use serde::Serialize;
use serde_json::json;
use std::io;
use std::path::Path;

/// A statistic as numbers, as text for a terminal, as a chart and as a table.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The statistic's numbers.
    #[serde(flatten)]
    pub figures: Figures,
    /// The name of the file, folder or sequence that the data are from.
    pub source: String,
    /// Where the data are from, and what the reader must know of them.
    #[serde(flatten)]
    pub provenance: Provenance,
    /// The report as text for a terminal, which ends with a line break.
    #[serde(skip)]
    pub text: String,
    /// The report as a chart.
    #[serde(skip)]
    pub chart: Chart,
    #[serde(skip)]
    headings: Vec<String>,
    /// The table's rows, in which a number that is not known is NaN.
    #[serde(skip)]
    rows: Vec<Vec<f64>>,
}

/// The numbers of each kind of statistic.
#[derive(Serialize)]
#[serde(untagged)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is named for its statistic")]
pub enum Figures {
    Counts(Box<CountFigures>),
    Histogram {
        #[serde(flatten)]
        histogram: Histogram,
        fit: Option<Fit>,
    },
    Averages {
        /// The name and the unit of x, and of y.
        axes: [Axis; 2],
        fits: [CurveFit; 1],
    },
    Allan(Allan),
    Fold(Fold),
    Spectrum(Spectrum),
    G2 {
        #[serde(flatten)]
        correlation: Correlation,
        g2: Vec<Option<f64>>,
    },
}

/// Escapes a CSV heading that starts like a formula, which a spreadsheet would run.
fn escape_formula(heading: &str) -> String {
    format!(
        "{}{}",
        if heading.starts_with(['=', '+', '-', '@']) { "'" } else { "" },
        printable(heading)
    )
}

impl Analysis {
    pub(super) fn new(
        figures: Figures,
        text: String,
        chart: Chart,
        headings: &[&str],
        rows: Vec<Vec<f64>>,
    ) -> Self {
        let headings = headings.iter().map(|heading| (*heading).to_owned()).collect();
        Self {
            figures,
            source: String::new(),
            provenance: Provenance::default(),
            text,
            chart,
            headings,
            rows,
        }
    }

    /// Adds the data's source and caveats to the numbers, the text and the chart.
    #[must_use]
    pub fn with_source(mut self, source: &str, provenance: &Provenance) -> Self {
        let own = std::mem::replace(&mut self.provenance, provenance.clone());
        self.provenance.notes.extend(own.notes);
        let notes = &self.provenance.notes;
        let named = format!("{source}{}", if provenance.simulated { ", simulated" } else { "" });
        let lines: String =
            notes.iter().map(|note| format!("note: {}\n", printable(note))).collect();
        self.text = format!(
            "{}: {}{}{lines}",
            printable(&named),
            self.text,
            if notes.is_empty() { "" } else { "\n" }
        );
        self.chart.title = format!("{named}: {}", self.chart.title);
        self.chart.remarks.extend(notes.iter().cloned());
        Self { source: source.to_owned(), ..self }
    }

    /// The fit of a scan's first curve, or a histogram's lifetime, if there is one.
    pub fn fit(&self) -> Option<&Fit> {
        match &self.figures {
            Figures::Counts(counts) => counts.fits.first()?.fit.as_ref(),
            Figures::Averages { fits: [own], .. } => own.fit.as_ref(),
            Figures::Histogram { fit, .. } => fit.as_ref(),
            _ => None,
        }
    }

    /// The fit of each curve, or why it has none.
    pub fn fits(&self) -> Vec<Result<&Fit, &str>> {
        let curves = match &self.figures {
            Figures::Counts(counts) => &counts.fits[..],
            Figures::Averages { fits, .. } => fits,
            _ => return Vec::from_iter(self.fit().map(Ok)),
        };
        curves.iter().map(|own| own.fit.as_ref().ok_or(own.cause().unwrap_or_default())).collect()
    }

    /// The model and the main result of the first curve's fit, or why there is none, in one line.
    pub fn main_result(&self) -> String {
        match self.fits().first() {
            Some(Ok(fit)) => {
                super::fits::main_result(fit) + if fit.trusted { "" } else { ", not trusted" }
            }
            Some(Err(cause)) => format!("no fit: {cause}"),
            None => "no fit".into(),
        }
    }

    fn write_csv(&self, path: &Path) -> io::Result<()> {
        let mut file = csv::Writer::from_path(path)?;
        file.write_record(self.headings.iter().map(|heading| escape_formula(heading)))?;
        let cell = |number: &f64| match *number {
            number if !number.is_finite() => String::new(),
            number if number.fract() == 0.0 && number.abs() < 1e15 => number.to_string(),
            number => json!(number).to_string(),
        };
        self.rows.iter().try_for_each(|row| file.write_record(row.iter().map(cell)))?;
        file.flush()
    }

    /// Writes the table as CSV, and the chart as a picture.
    pub fn save(&self, csv: Option<&Path>, plot: Option<&PictureFile>) -> Result<(), Error> {
        if let Some(path) = csv {
            self.write_csv(path).map_err(|error| Error::unwritable(path, &error))?;
        }
        plot.map_or(Ok(()), |file| {
            file.save(&self.chart).map_err(|error| Error::unwritable(&file.path, &error))
        })
    }
}
