//! A plan's stored values: those that its scan and overrides name, and those that it is to store.

use super::Plan;
use pulser_host::stats::Axis;
use pulser_host::{Diagnostic, Quantity, StoredValue, Unit};

/// The name and any default of `f0`, `stored(f0)` or `stored("f0", 220 MHz)`.
fn reference(word: &str) -> Result<(&str, Option<Quantity>), Diagnostic> {
    let inside = word.strip_prefix("stored(").and_then(|rest| rest.strip_suffix(')'));
    let (name, default) = match inside.map(|inside| (inside, inside.split_once(','))) {
        Some((_, Some((name, default)))) => (name, Some(default.parse()?)),
        Some((name, None)) => (name, None),
        None => (word, None),
    };
    Ok((name.trim().trim_matches(['"', '\'']), default))
}

impl Plan {
    fn stored_value(&mut self, unit: &Unit, word: &str) -> Result<Quantity, Diagnostic> {
        let (name, default) = reference(word)?;
        // What is no name is more likely a number that was mistyped.
        StoredValue::check_name(name).or_else(|_| word.parse::<Quantity>().map(drop))?;
        self.sequence = self.sequence.clone().frozen();
        let own = self.sequence.stored(unit, name, default)?;
        self.stored.insert(name.to_owned(), own.clone());
        Ok(own.value)
    }

    /// The value that a parameter has with the overrides so far.
    fn own_value(&mut self, unit: &Unit, name: &str) -> Result<Quantity, Diagnostic> {
        self.sequence = self.sequence.clone().frozen();
        let mut parameters = self.sequence.timeline(unit, &self.overrides)?.1;
        parameters.remove(name).ok_or_else(|| {
            Diagnostic::error(format!("the sequence has no parameter `{name:.100}`"))
                .suggest(name, parameters.keys())
        })
    }

    /// Does what [`set`](Self::set) does, where the value may also be `stored(name)`, from this unit's stored values.
    pub fn set_for(mut self, unit: &Unit, name: &str, value: &str) -> Result<Self, Diagnostic> {
        let value = match value.trim() {
            word if word.starts_with("stored(") => self.stored_value(unit, word),
            _ => value.parse(),
        };
        self.overrides.insert(name.to_owned(), value.map_err(|error| error.about(name))?);
        Ok(self)
    }

    /// Does what [`scan`](Self::scan) does, where a value may also be a stored one, as in `f0+-50kHz:41`. With no
    /// center, as in `+-50kHz:41`, the scan lies around the parameter's own value.
    pub fn scan_for(mut self, unit: &Unit, name: &str, values: &str) -> Result<Self, Diagnostic> {
        let mut scan = std::mem::take(&mut self.scan);
        let added = scan.add_resolved(name, values, &mut |word| match word {
            "" => self.own_value(unit, name),
            _ => self.stored_value(unit, word),
        });
        added.map(|()| Self { scan, ..self }).map_err(|error| error.about(name))
    }

    /// Refuses a run that could not store what it is asked to.
    pub(super) fn check_store(&self, unit: &Unit) -> Result<(), Diagnostic> {
        if self.store.is_empty() {
            return Ok(());
        }
        let axes = Axis::all_of(&self.scan);
        let Some(along) = self.analysis.along.as_deref().or(self.scan.names().last()) else {
            return Err(Diagnostic::error(
                "a value is stored from the fit of a scan, and this run has no scan",
            ));
        };
        if !self.scan.is_zipped()
            && self.scan.axes.iter().any(|(name, all)| name != along && all.len() > 1)
        {
            return Err(Diagnostic::error(
                "a grid has a fit for each of its curves, so no one value can be stored",
            )
            .help("scan one parameter"));
        }
        let names = self.analysis.fitted_names(&axes)?;
        for (name, parameter) in &self.store {
            StoredValue::check_name(name)?;
            if let Some(names) = names.as_ref().filter(|names| !names.contains(&&**parameter)) {
                let error = format!("the fit gives no `{parameter:.40}` to store as `{name}`");
                return Err(Diagnostic::error(error).suggest(parameter, names));
            }
        }
        let no_file = || Diagnostic::error("the unit has no file to store values in");
        unit.values().ok_or_else(no_file)?.read().map(drop)
    }
}
