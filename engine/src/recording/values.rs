//! Stores the parameters of a fit as the lab's values, if that can be trusted.

use crate::report::Analysis;
use crate::words::digits;
use crate::{Error, ErrorKind};
use pulser_host::stats::{Fit, Parameter};
use pulser_host::{Diagnostic, Quantity, StoredValue, StoredValues, ValuesFile};
use std::collections::BTreeMap;
use std::path::Path;

/// A value keeps this many digits, or more where its error needs them.
const LEAST_DIGITS: usize = 9;
/// The digits that an error keeps.
const ERROR_DIGITS: usize = 3;

fn trusted(analysis: Option<&Analysis>) -> Result<&Fit, String> {
    let analysis = analysis.ok_or("the run gave no counts")?;
    match analysis.fits()[..] {
        _ if analysis.provenance.complete == Some(false) => Err("the run is incomplete".into()),
        [Ok(fit)] if fit.trusted => Ok(fit),
        [Ok(fit)] => {
            let doubts = Vec::from_iter(fit.doubts.iter().map(|doubt| &*doubt.text));
            Err(format!("the fit is not trusted: {}", doubts.join("; and ")))
        }
        [Err(cause)] => Err(format!("there is no fit: {cause}")),
        [] => Err("there is no fit".into()),
        _ => Err("there is a fit for each of several curves".into()),
    }
}

fn as_value(fit: &Fit, wanted: &str) -> Result<StoredValue, String> {
    let free = || fit.parameters.iter().filter(|own| !own.fixed);
    let Some(Parameter { estimate, unit, .. }) = free().find(|own| own.name == wanted) else {
        let names = Vec::from_iter(free().map(|own| own.name)).join(", ");
        return Err(format!("the {} gives {names}, and no `{wanted:.40}`", fit.model));
    };
    let (factor, units) = match &**unit {
        "rad" => (1.0_f64.to_degrees(), ["deg"; 2]),
        "1/s" => (1.0, ["Hz"; 2]),
        "dBm" => (1.0, ["dBm", "dB"]),
        unit => (1.0, [unit; 2]),
    };
    let quantity = |value: f64, kept: usize, unit: &str| {
        let parsed = format!("{} {unit}", digits(value * factor, kept)).parse::<Quantity>();
        parsed.map_err(|_| format!("`{wanted}` is in {unit}, which a sequence cannot use"))
    };
    let needed = (estimate.value / estimate.error).abs().log10().ceil() as usize;
    let kept = needed.saturating_add(ERROR_DIGITS).clamp(LEAST_DIGITS, 17);
    let mut own = StoredValue::new(quantity(estimate.value, kept, units[0])?);
    own.error = Some(quantity(estimate.error, ERROR_DIGITS, units[1])?);
    Ok(own)
}

/// A result folder as the file names it: from the file's own folder if it lies there, so that both can be moved.
fn seen_from(file: &ValuesFile, run: &Path) -> String {
    let real =
        |path: &Path| Path::new(".").join(path).canonicalize().unwrap_or_else(|_| path.to_owned());
    let (home, run) = (real(file.path().parent().unwrap_or(file.path())), real(run));
    run.strip_prefix(home).unwrap_or(&run).display().to_string()
}

/// Stores the parameters of an analysis's fit under their `names`: all of them, or none. `run` and `device` say where
/// the data are from.
pub fn store_fit(
    file: &ValuesFile,
    names: &BTreeMap<String, String>,
    analysis: Option<&Analysis>,
    (run, device): (Option<&Path>, Option<&str>),
) -> Result<StoredValues, Error> {
    let value = |(name, parameter): (&String, &String)| {
        let mut own = as_value(trusted(analysis)?, parameter)?;
        (own.run, own.device) = (run.map(|run| seen_from(file, run)), device.map(str::to_owned));
        Ok((name.clone(), own))
    };
    let mut values: StoredValues =
        names.iter().map(value).collect::<Result<_, String>>().map_err(|cause| {
            let names = Vec::from_iter(names.keys().map(|name| format!("`{name}`"))).join(" or ");
            let error = Diagnostic::error(format!("nothing was stored as {names}, since {cause}"));
            Error::of_kind(ErrorKind::Fit, error.note("what was stored before stays"))
        })?;
    match file.store(&mut values) {
        Ok(stored) => stored.and(Ok(values)).map_err(|error| Error::of_kind(ErrorKind::Fit, error)),
        Err(cause) => Err(Error::unwritable(file.path(), &cause)),
    }
}
