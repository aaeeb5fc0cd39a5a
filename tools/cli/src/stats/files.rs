//! The flags that say which data a statistic takes, and where its table and its plot go.

use crate::Report;
use crate::failure::Failure;
use crate::input::flag;
use pulser_engine::picture::PictureFile;
use pulser_engine::report::Analysis;
use pulser_host::stats::{Selection, Tags};
use pulser_host::{Diagnostic, Time};
use std::ops::Range;
use std::path::{Path, PathBuf};

const RESULT_FILES: [&str; 7] =
    ["run.json", "counts.csv", "points.csv", "tags.npy", "gates.csv", "waits.csv", "events.csv"];

#[derive(clap::Args)]
pub struct Data {
    #[command(flatten)]
    pub file: File,
    /// The column with the data: its heading, or its number from 1 [default: by the headings]
    #[arg(long)]
    column: Option<String>,
    /// Take only this point of a scan, counted from 0
    #[arg(long, value_name = "N")]
    point: Option<u64>,
}

#[derive(clap::Args)]
pub struct File {
    /// A .npy file or a text table; for all but `fit`, also a result folder
    pub path: PathBuf,
    /// The decimal mark of a text table [default: as the table shows]
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// Write the numbers to this CSV file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw them in this .svg or .png file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Layout {
    /// The table is a histogram: values, and how often each came [default: by its shape]
    #[arg(long, conflicts_with = "raw")]
    binned: bool,
    /// The table is no histogram: each row is one gate or one tag
    #[arg(long)]
    raw: bool,
}

#[derive(clap::Args)]
pub struct Times {
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    layout: Layout,
    /// The unit of the times, such as ns or 10ns [default: the heading's, else s]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// The column that gives the shot [default: by the headings, else a step back in time begins one]
    #[arg(long, value_name = "COLUMN")]
    shot_column: Option<String>,
    /// Take only the tags from this time of the shot on
    #[arg(long, value_name = "TIME", value_parser = flag::<Time>, allow_hyphen_values = true)]
    after: Option<Time>,
    /// Take only the tags before this time of the shot
    #[arg(long, value_name = "TIME", value_parser = flag::<Time>, allow_hyphen_values = true)]
    before: Option<Time>,
    /// Take only the latest shots, with up to this many tags
    #[arg(long, value_name = "N")]
    latest: Option<u64>,
    /// A time of the shot in which the tagger was open, as in 0ms:25ms; repeat it for each [default: a result's own]
    #[arg(long, value_name = "FROM:TO", value_parser = gate, allow_hyphen_values = true)]
    gate: Vec<Range<Time>>,
}

impl Data {
    pub fn selection(&self) -> Selection {
        let mut selection = self.file.selection();
        (selection.column, selection.point) = (self.column.clone(), self.point);
        selection
    }
}

impl File {
    pub fn selection(&self) -> Selection {
        let mut selection = Selection::default();
        selection.decimal_comma = self.decimal.as_ref().map(|mark| mark == "comma");
        selection
    }

    /// Refuses to write over the input, or over any result.
    fn spare(&self, out: &Path) -> Result<(), Diagnostic> {
        let Ok(real) = out.canonicalize() else { return Ok(()) };
        let is_result = RESULT_FILES.iter().any(|name| real.ends_with(name))
            && real.with_file_name(RESULT_FILES[0]).exists();
        if is_result || self.path.canonicalize().is_ok_and(|input| input == real) {
            return Err(Diagnostic::error(format!(
                "{} holds data, and is not overwritten",
                out.display()
            ))
            .help("give another name"));
        }
        Ok(())
    }

    /// Makes an analysis, and saves its table and its plot.
    pub fn analysed(
        &self,
        analyse: impl FnOnce(&str) -> Result<Analysis, Diagnostic>,
    ) -> Result<Analysis, Failure> {
        let plot = self.plot.as_deref().map(PictureFile::new).transpose()?;
        self.csv.iter().chain(&self.plot).try_for_each(|out| self.spare(out))?;
        let analysis = analyse(&self.path.display().to_string())?;
        analysis.save(self.csv.as_deref(), plot.as_ref())?;
        Ok(analysis)
    }

    pub fn deliver(
        &self,
        analyse: impl FnOnce(&str) -> Result<Analysis, Diagnostic>,
    ) -> Result<Report, Failure> {
        self.analysed(analyse).map(|analysis| report(&analysis))
    }
}

pub fn report(analysis: &Analysis) -> Report {
    Report { json: serde_json::json!(analysis), text: analysis.text.clone() }.with_flags()
}

impl Times {
    pub fn deliver(
        &self,
        analyse: impl FnOnce(&Tags) -> Result<Analysis, Diagnostic>,
    ) -> Result<Report, Failure> {
        let mut selection = self.data.selection();
        (selection.after, selection.before, selection.latest) =
            (self.after, self.before, self.latest);
        (selection.binned, selection.gates) = (self.layout.is_binned(), self.gate.clone());
        (selection.time_unit, selection.group_column) =
            (self.time_unit.clone(), self.shot_column.clone());
        self.data.file.deliver(|source| {
            let tags = Tags::open(&self.data.file.path, &selection)?;
            Ok(analyse(&tags)?.with_source(source, tags.provenance()))
        })
    }
}

fn gate(text: &str) -> Result<Range<Time>, String> {
    let (from, to) = text.split_once(':').ok_or("write it like 0ms:25ms")?;
    Ok(flag(from)?..flag(to)?)
}

impl Layout {
    /// Whether the user has said that the table is a histogram, or that it is none.
    pub fn is_binned(&self) -> Option<bool> {
        (self.binned || self.raw).then_some(self.binned)
    }
}
