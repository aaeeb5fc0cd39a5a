//! `pulser stats`.

mod choices;

pub use choices::Choices;

use crate::Report;
use crate::failure::Failure;
use crate::input::flag;
use pulser_engine::picture::PictureFile;
use pulser_engine::report::{self, Analysis};
use pulser_host::stats::{Averages, Columns, Counts, Selection, Tags};
use pulser_host::{Diagnostic, Frequency, Quantity, Time};
use std::path::{Path, PathBuf};

const RESULT_FILES: [&str; 6] =
    ["run.json", "counts.csv", "points.csv", "tags.npy", "waits.csv", "events.csv"];

#[derive(clap::Subcommand)]
pub enum Statistic {
    /// Mean, variance, populations, threshold, and bright fractions with a fit over a scan
    #[command(after_help = "Example: pulser stats counts rabi --fit rabi --plot flop.svg")]
    Counts {
        #[command(flatten)]
        data: Data,
        #[command(flatten)]
        choices: Choices,
        /// In a table, the column of the scanned value
        #[arg(long, value_name = "COLUMN")]
        x: Option<String>,
    },
    /// A fit to a scan that has been averaged already
    #[command(
        after_help = "Example: pulser stats fit rabi/scan.csv --x t_probe --y mean --fit rabi"
    )]
    Fit {
        #[command(flatten)]
        file: File,
        #[command(flatten)]
        curve: choices::Curve,
        /// The column of the scanned value: its heading, or its number from 1 [default: the first of two]
        #[arg(long, value_name = "COLUMN")]
        x: Option<String>,
        /// The column of the measured value [default: the second of two]
        #[arg(long, value_name = "COLUMN")]
        y: Option<String>,
        /// The column of its standard error [default: the scatter about the fit]
        #[arg(long, value_name = "COLUMN")]
        error: Option<String>,
    },
    /// The histogram of arrival times, with a lifetime fit
    #[command(after_help = "Example: pulser stats histogram motion --bin 10ns --plot decay.svg")]
    Histogram {
        #[command(flatten)]
        data: Times,
        /// The start of the first bin [default: the earliest tag's]
        #[arg(long, value_name = "TIME", value_parser = flag::<Time>, allow_hyphen_values = true)]
        from: Option<Time>,
        /// The end of the last bin [default: the latest tag's]
        #[arg(long, value_name = "TIME", value_parser = flag::<Time>, allow_hyphen_values = true)]
        to: Option<Time>,
        /// The width of a bin [default: one that gives up to 200]
        #[arg(long, value_name = "TIME", value_parser = flag::<Time>)]
        bin: Option<Time>,
        /// Fit the lifetime from here on [default: after the tallest bin]
        #[arg(long, value_name = "TIME", value_parser = flag::<Time>, allow_hyphen_values = true)]
        fit_from: Option<Time>,
    },
    /// Arrival times folded on a period, with the depth and the phase of their modulation
    #[command(after_help = "Example: pulser stats fold motion --period 25MHz --plot fold.svg")]
    Fold {
        #[command(flatten)]
        data: Times,
        /// A period such as 40ns, or a frequency such as 25MHz
        #[arg(long, visible_alias = "frequency", value_name = "VALUE", value_parser = flag::<Quantity>)]
        period: Quantity,
        /// Bins in a period [default: about 32]
        #[arg(long, value_name = "N")]
        bins: Option<usize>,
    },
    /// The power spectrum of the arrival times, averaged over shots
    #[command(after_help = "Example: pulser stats spectrum motion --from 500kHz --to 3MHz")]
    Spectrum {
        #[command(flatten)]
        data: Times,
        /// The lowest frequency [default: four times the resolution]
        #[arg(long, value_name = "FREQUENCY", value_parser = flag::<Frequency>)]
        from: Option<Frequency>,
        /// The highest frequency
        #[arg(long, value_name = "FREQUENCY", value_parser = flag::<Frequency>, default_value = "5MHz")]
        to: Frequency,
        /// Cut shots into segments for this resolution [default: the finest, down to --to / 32768]
        #[arg(long, value_name = "FREQUENCY", value_parser = flag::<Frequency>)]
        resolution: Option<Frequency>,
    },
    /// The second-order correlation of the tags within each shot
    #[command(after_help = "Example: pulser stats g2 motion --max 500ns --bin 10ns --plot g2.svg")]
    G2 {
        #[command(flatten)]
        data: Times,
        /// The longest lag
        #[arg(long, value_name = "TIME", value_parser = flag::<Time>, default_value = "1us")]
        max: Time,
        /// The width of a bin [default: one that gives up to 100]
        #[arg(long, value_name = "TIME", value_parser = flag::<Time>)]
        bin: Option<Time>,
    },
}

#[derive(clap::Args)]
pub struct Data {
    #[command(flatten)]
    file: File,
    /// The column with the data: its heading, or its number from 1 [default: by the headings]
    #[arg(long)]
    column: Option<String>,
    /// Take only this point of a scan, counted from 0
    #[arg(long, value_name = "N")]
    point: Option<u64>,
}

#[derive(clap::Args)]
pub struct File {
    /// A result folder, a .npy file or a text table
    path: PathBuf,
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
pub struct Times {
    #[command(flatten)]
    data: Data,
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
}

impl Data {
    fn selection(&self) -> Selection {
        let mut selection = self.file.selection();
        (selection.column, selection.point) = (self.column.clone(), self.point);
        selection
    }
}

impl File {
    fn selection(&self) -> Selection {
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

    fn deliver(
        &self,
        analyse: impl FnOnce(&str) -> Result<Analysis, Diagnostic>,
    ) -> Result<Report, Failure> {
        let plot = self.plot.as_deref().map(PictureFile::new).transpose()?;
        self.csv.iter().chain(&self.plot).try_for_each(|out| self.spare(out))?;
        let analysis = analyse(&self.path.display().to_string())?;
        analysis.save(self.csv.as_deref(), plot.as_ref())?;
        Ok(Report { json: serde_json::json!(analysis), text: analysis.text }.with_flags())
    }
}

impl Times {
    fn deliver(
        &self,
        analyse: impl FnOnce(&Tags) -> Result<Analysis, Diagnostic>,
    ) -> Result<Report, Failure> {
        let mut selection = self.data.selection();
        (selection.after, selection.before) = (self.after, self.before);
        (selection.time_unit, selection.group_column) =
            (self.time_unit.clone(), self.shot_column.clone());
        self.data.file.deliver(|source| {
            let tags = Tags::open(&self.data.file.path, &selection)?;
            Ok(analyse(&tags)?.with_source(source, tags.provenance()))
        })
    }
}

pub fn run(statistic: &Statistic) -> Result<Report, Failure> {
    match statistic {
        Statistic::Counts { data, choices, x } => data.file.deliver(|source| {
            let mut selection = data.selection();
            (selection.name, selection.group_column) = (choices.name.clone(), x.clone());
            let counts = Counts::read(&data.file.path, &selection)?;
            if choices.curve.fit.is_some() && counts.axes().is_empty() {
                return Err(Diagnostic::error(format!("{source} has no scan to fit over"))
                    .help("in a table, name the column of the scanned value with `--x`"));
            }
            let (chosen, unit) =
                (choices.chosen()?, counts.axes().last().map_or("", |axis| &axis.unit));
            chosen.fit_options.check(chosen.fit, [unit, ""])?;
            Ok(report::counts(&counts, &chosen).with_source(source, counts.provenance()))
        }),
        Statistic::Fit { file, curve, x, y, error } => file.deliver(|source| {
            let mut columns = Columns::default();
            (columns.x, columns.y, columns.error) = (x.clone(), y.clone(), error.clone());
            let (data, options) =
                (Averages::read(&file.path, &columns, &file.selection())?, curve.options()?);
            options.check(curve.fit, data.units())?;
            Ok(report::averages(&data, curve.fit, &options).with_source(source, &data.provenance))
        }),
        Statistic::Histogram { data, from, to, bin, fit_from } => data
            .deliver(|tags| Ok(report::histogram(&tags.histogram(*from, *to, *bin)?, *fit_from))),
        Statistic::Fold { data, period, bins } => {
            data.deliver(|tags| Ok(report::fold(&tags.fold(period, *bins)?)))
        }
        Statistic::Spectrum { data, from, to, resolution } => {
            data.deliver(|tags| Ok(report::spectrum(&tags.spectrum(*from, *to, *resolution)?)))
        }
        Statistic::G2 { data, max, bin } => {
            data.deliver(|tags| Ok(report::g2(&tags.g2(*max, *bin)?)))
        }
    }
}
