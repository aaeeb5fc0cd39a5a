//! The flags that say how counts are analysed, and how a curve is fitted.

use crate::input::{assignment, flag};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pulser_host::stats::{CountCondition, Extremum, FitOptions, Model, Signal};
use pulser_host::{Diagnostic, Quantity};

#[derive(clap::Args)]
pub struct Choices {
    /// The count to analyse [default: the last in the text]
    #[arg(long, value_name = "COUNT")]
    pub name: Option<String>,
    /// Take only the gates whose shot passes a test, such as 'herald>5'; repeat it for several
    #[arg(long, value_name = "TEST", value_parser = flag::<CountCondition>)]
    select: Vec<CountCondition>,
    /// The number of ions that the counter sees, up to 4 [default: as many as the data show]
    #[arg(long, value_name = "N")]
    ions: Option<usize>,
    /// Bright is above this many photons; for several ions, one for each, as in 12,38 [default: the best, if the data show populations]
    #[arg(long, value_name = "N", value_parser = threshold, value_delimiter = ',', action = clap::ArgAction::Set, allow_negative_numbers = true)]
    threshold: Vec<u64>,
    /// What to plot and fit over a scan: `bright`, `parity`, or the fraction with this number of ions bright
    #[arg(long, value_name = "SIGNAL", value_parser = flag::<Signal>, default_value = "bright")]
    signal: Signal,
    /// The scanned parameter to put along x, and to fit over [default: the last]
    #[arg(long, value_name = "NAME")]
    along: Option<String>,
    #[command(flatten)]
    pub curve: Curve,
}

#[derive(clap::Args)]
pub struct Curve {
    /// The curve to fit over the scan [default: the one that fits best]
    #[arg(long, value_name = "MODEL", value_parser = model())]
    pub fit: Option<Model>,
    /// Fit this many lines
    #[arg(long, value_name = "N", requires = "fit")]
    peaks: Option<usize>,
    /// Hold a parameter of the fit, as in offset=0.5
    #[arg(long, value_name = "NAME=VALUE", requires = "fit")]
    fix: Vec<String>,
    /// Fit a parameter that the model holds, such as dead_time
    #[arg(long, value_name = "NAME", requires = "fit")]
    free: Vec<String>,
    /// What a Ramsey fringe over frequency does on resonance
    #[arg(long, value_name = "KIND", value_parser = ["dip", "peak"], requires = "fit")]
    center: Option<String>,
}

fn threshold(text: &str) -> Result<u64, String> {
    let photons = text.parse::<f64>().ok().filter(|photons| (0.0..1e18).contains(photons));
    photons.map(|photons| photons as u64).ok_or_else(|| "use a number of photons, from 0".into())
}

fn model() -> impl TypedValueParser<Value = Model> {
    let named = |name: String| {
        Model::NAMED
            .iter()
            .find(|(known, _)| *known == name)
            .map_or(Model::Rabi, |(_, model)| *model)
    };
    PossibleValuesParser::new(Model::NAMED.iter().map(|(name, _)| *name)).map(named)
}

impl Curve {
    pub fn options(&self) -> Result<FitOptions, Diagnostic> {
        let mut options = FitOptions::default();
        (options.peaks, options.freed) = (self.peaks, self.free.clone());
        options.center = self
            .center
            .as_ref()
            .map(|kind| if kind == "dip" { Extremum::Dip } else { Extremum::Peak });
        for text in &self.fix {
            let (name, value) = assignment("--fix", text, "offset=0.5")?;
            let value: Quantity = value
                .parse()
                .map_err(|error: Diagnostic| error.note(format!("in `--fix {text}`")))?;
            options.fixed.push((name.to_owned(), value));
        }
        Ok(options)
    }
}

impl Choices {
    pub fn chosen(&self) -> Result<pulser_engine::Choices, Diagnostic> {
        let mut chosen = pulser_engine::Choices::default();
        (chosen.name, chosen.select) = (self.name.clone(), self.select.clone());
        (chosen.ions, chosen.thresholds) = (self.ions, self.threshold.clone());
        (chosen.signal, chosen.along) = (self.signal, self.along.clone());
        (chosen.fit, chosen.fit_options) = (self.curve.fit, self.curve.options()?);
        Ok(chosen)
    }
}
