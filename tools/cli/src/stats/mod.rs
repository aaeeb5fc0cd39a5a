//! `pulser stats`.

mod choices;
mod files;
mod store;

pub use choices::Choices;

use crate::Report;
use crate::failure::Failure;
use crate::input::flag;
use files::{Data, File, Layout, Times};
use pulser_engine::report::{self, Analysis};
use pulser_host::stats::{Averages, Columns, Counts, TimeSeries};
use pulser_host::{Diagnostic, Frequency, Quantity, Time};

/// The end of an axis, with the unit that it was typed in.
#[derive(Clone, Copy)]
pub struct End<T>(T, Option<&'static str>);

fn end<T: std::str::FromStr<Err = Diagnostic>>(text: &str) -> Result<End<T>, String> {
    Ok(End(flag(text)?, Quantity::typed_unit(text)))
}

/// Puts the x axis of a report's plot in the unit of its end.
fn up_to<T>(end: Option<&End<T>>, mut analysis: Analysis) -> Analysis {
    analysis.chart.x.typed_unit = end.and_then(|end| end.1).map(str::to_owned);
    analysis
}

#[derive(clap::Subcommand)]
pub enum Statistic {
    /// Mean, variance, populations, threshold, and bright fractions with a fit over a scan
    #[command(after_help = "Example: pulser stats counts rabi --fit rabi --plot flop.svg")]
    Counts {
        #[command(flatten)]
        data: Data,
        #[command(flatten)]
        layout: Layout,
        #[command(flatten)]
        choices: Choices,
        /// In a table, the column of the scanned value
        #[arg(long, value_name = "COLUMN")]
        x: Option<String>,
        #[command(flatten)]
        store: store::Options,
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
        /// The column of the scanned value: its heading, or its number from 1 [default: the first]
        #[arg(long, value_name = "COLUMN")]
        x: Option<String>,
        /// The column of the measured value [default: the only other]
        #[arg(long, value_name = "COLUMN")]
        y: Option<String>,
        /// The column of its standard error [default: the scatter about the fit]
        #[arg(long, value_name = "COLUMN")]
        error: Option<String>,
        #[command(flatten)]
        store: store::Options,
    },
    /// The Allan deviation of a count or a column, which shows how long averaging helps
    #[command(after_help = "Example: pulser stats allan rabi --point 0 --plot allan.svg")]
    Allan {
        #[command(flatten)]
        data: Data,
        /// In a result, the count to take [default: the last in the text]
        #[arg(long, value_name = "COUNT")]
        name: Option<String>,
        /// In a table, the column of the times [default: by the headings]
        #[arg(long, value_name = "COLUMN")]
        x: Option<String>,
        /// The time from one value to the next [default: a shot's period, or from the column of times]
        #[arg(long, value_name = "TIME", value_parser = flag::<Time>)]
        interval: Option<Time>,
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
        #[arg(long, value_name = "TIME", value_parser = end::<Time>, allow_hyphen_values = true)]
        to: Option<End<Time>>,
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
        #[arg(long, value_name = "FREQUENCY", value_parser = end::<Frequency>, default_value = "5MHz")]
        to: End<Frequency>,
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
        #[arg(long, value_name = "TIME", value_parser = end::<Time>, default_value = "1us")]
        max: End<Time>,
        /// The width of a bin [default: one that gives up to 100]
        #[arg(long, value_name = "TIME", value_parser = flag::<Time>)]
        bin: Option<Time>,
    },
}

pub fn run(statistic: &Statistic) -> Result<Report, Failure> {
    match statistic {
        Statistic::Counts { data, layout, choices, x, store } => {
            store.deliver(&data.file, |source| {
                let (mut selection, chosen) = (data.selection(), choices.chosen()?);
                (selection.name, selection.group_column) = (chosen.name.clone(), x.clone());
                selection.binned = layout.is_binned();
                let counts = Counts::read_where(&data.file.path, &selection, &chosen.select)?;
                if chosen.fit.is_some() && counts.axes().is_empty() {
                    return Err(Diagnostic::error(format!("{source} has no scan to fit over"))
                        .help("in a table, name the column of the scanned value with `--x`"));
                }
                chosen.check(counts.axes())?;
                Ok(report::counts(&counts, &chosen).with_source(source, counts.provenance()))
            })
        }
        Statistic::Allan { data, name, x, interval } => data.file.deliver(|source| {
            let mut selection = data.selection();
            (selection.name, selection.group_column) = (name.clone(), x.clone());
            let series = TimeSeries::read(&data.file.path, &selection, *interval)?;
            Ok(report::allan(&series.allan()).with_source(source, &series.provenance))
        }),
        Statistic::Fit { file, curve, x, y, error, store } => store.deliver(file, |source| {
            let mut columns = Columns::default();
            (columns.x, columns.y, columns.error) = (x.clone(), y.clone(), error.clone());
            let (data, options) =
                (Averages::read(&file.path, &columns, &file.selection())?, curve.options()?);
            options.check(curve.fit, data.units())?;
            Ok(report::averages(&data, curve.fit, &options).with_source(source, &data.provenance))
        }),
        Statistic::Histogram { data, from, to, bin, fit_from } => data.deliver(|tags| {
            let histogram = tags.histogram(*from, to.map(|end| end.0), *bin)?;
            Ok(up_to(to.as_ref(), report::histogram(&histogram, *fit_from)))
        }),
        Statistic::Fold { data, period, bins } => {
            data.deliver(|tags| Ok(report::fold(&tags.fold(period, *bins)?)))
        }
        Statistic::Spectrum { data, from, to, resolution } => data.deliver(|tags| {
            Ok(up_to(Some(to), report::spectrum(&tags.spectrum(*from, to.0, *resolution)?)))
        }),
        Statistic::G2 { data, max, bin } => {
            data.deliver(|tags| Ok(up_to(Some(max), report::g2(&tags.g2(max.0, *bin)?))))
        }
    }
}
