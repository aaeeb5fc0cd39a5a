//! Scans: the values that some parameters take, point by point.

mod passes;
mod range;

pub use passes::Passes;

use crate::{Diagnostic, Quantity, Remedy, Time};
use num_rational::BigRational;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The values of a sequence's `param`s, by name.
pub type Parameters = BTreeMap<String, Quantity>;

/// The columns of `counts.csv` that come before those of the parameters.
pub const COUNT_COLUMNS: [&str; 4] = ["point", "shot", "name", "count"];

/// A grid of parameter values. Points are numbered from 0, with the last parameter changing
/// fastest. With no parameter it has one point.
///
/// ```
/// # use pulser_model::Scan;
/// let mut scan = Scan::default();
/// scan.add("t_probe", Scan::values("0us:80us:21")?)?;
/// scan.add("power", Scan::values("-8dBm,-5dBm")?)?;
/// assert_eq!(scan.points(), 42);
/// assert_eq!(scan.parameters(3)["t_probe"], "4 us".parse()?);
/// # Ok::<(), pulser_model::Diagnostic>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Scan {
    #[doc(hidden)]
    pub axes: Vec<(String, Arc<[Quantity]>)>,
    #[doc(hidden)]
    pub shuffle: Option<u64>,
    /// The unit that a parameter's values were written in, by its name.
    #[doc(hidden)]
    pub typed_units: BTreeMap<String, String>,
    /// The parameters whose values were written as a range, and not one by one.
    ranges: BTreeSet<String>,
    is_zipped: bool,
}

fn too_many() -> Diagnostic {
    Diagnostic::error(format!("a scan may have at most {} points", Scan::MOST_POINTS))
}

impl Scan {
    /// The most points in a scan.
    const MOST_POINTS: usize = 100_000;

    /// Reads a list such as `1us,2us,5us`, or a range: `0us:80us:21`, `220MHz+-50kHz:41`, `1us:1ms:31:log`, or
    /// `1:10` for each whole number.
    pub fn values(text: &str) -> Result<Vec<Quantity>, Diagnostic> {
        range::read(text, &mut str::parse)
    }

    /// Adds a parameter, which changes faster than the earlier ones, or in a [zipped](Self::zipped) scan with them.
    pub fn add(&mut self, name: &str, values: Vec<Quantity>) -> Result<(), Diagnostic> {
        if self.axes.iter().any(|(earlier, _)| earlier == name) {
            return Err(Diagnostic::error(format!("`{name}` is scanned twice")));
        }
        if values.iter().any(|value| value.items().is_some()) {
            return Err(Diagnostic::error(format!("`{name}` cannot be scanned through lists"))
                .help("scan a whole number, and let that pick from a list of lists"));
        }
        if COUNT_COLUMNS.contains(&name) {
            return Err(Diagnostic::error(format!(
                "`{name}` cannot be scanned, since counts.csv has such a column"
            ))
            .help("rename the parameter"));
        }
        if let Some((first, others)) = self.axes.first()
            && self.is_zipped
            && others.len() != values.len()
        {
            return Err(Diagnostic::error(format!(
                "`{first}` has {} values and `{name}` has {}, so they cannot step together",
                others.len(),
                values.len()
            )));
        }
        match values.len().saturating_mul(if self.is_zipped { 1 } else { self.points() }) {
            0 => return Err(Diagnostic::error(format!("`{name}` has no values"))),
            1..=Self::MOST_POINTS => self.axes.push((name.to_owned(), values.into())),
            _ => return Err(too_many()),
        }
        Ok(())
    }

    /// Adds a parameter whose values are written as [`values`](Self::values) takes them. Plots keep their unit, or
    /// that of the largest if they differ.
    pub fn add_text(&mut self, name: &str, values: &str) -> Result<(), Diagnostic> {
        self.add_resolved(name, values, &mut str::parse)
    }

    /// Does the same where a value may be a word, which `resolve` knows. An empty word is a center that is left out.
    #[doc(hidden)]
    pub fn add_resolved(
        &mut self,
        name: &str,
        values: &str,
        resolve: range::Resolver,
    ) -> Result<(), Diagnostic> {
        self.add(name, range::read(values, resolve)?)?;
        let size = |text: &str| text.parse::<Quantity>().map_or(0.0, |value| value.si().abs());
        let typed = values
            .split([':', ','])
            .map(|text| range::around(text).map_or(text, |(center, _)| center))
            .filter_map(|text| Some((size(text), Quantity::typed_unit(text)?)));
        let largest = typed.max_by(|a, b| a.0.total_cmp(&b.0));
        self.typed_units.extend(largest.map(|(_, unit)| (name.to_owned(), unit.to_owned())));
        self.ranges.extend(values.contains(':').then(|| name.to_owned()));
        Ok(())
    }

    /// An empty scan whose parameters will step together, and make no grid.
    pub fn zipped() -> Self {
        Self { is_zipped: true, ..Self::default() }
    }

    /// Whether the parameters step together.
    pub fn is_zipped(&self) -> bool {
        self.is_zipped
    }

    /// Plays the points in a random order, which is new in each pass, so that a drift does not look like a signal.
    pub fn shuffle(&mut self, seed: u64) {
        self.shuffle = Some(seed);
    }

    /// The ranges of plain numbers that have a fraction at this point, each with its value there, rounded.
    #[doc(hidden)]
    pub fn fractions_at(&self, point: usize) -> impl Iterator<Item = (&str, Quantity)> {
        let all = self.names().zip(self.values_at(point));
        all.filter(|(name, _)| self.ranges.contains(*name)).filter_map(|(name, value)| {
            Some((name, value.rounded(BigRational::round).ok().filter(|own| own != value)?))
        })
    }

    /// Rounds a parameter's values to whole numbers. One that then repeats is dropped, unless the scan is zipped.
    #[doc(hidden)]
    pub fn make_whole(&mut self, name: &str) {
        for (_, values) in self.axes.iter_mut().filter(|(own, _)| own == name) {
            let mut whole =
                Vec::from_iter(values.iter().flat_map(|own| own.rounded(BigRational::round)));
            whole.dedup_by(|a, b| a == b && !self.is_zipped);
            *values = whole.into();
        }
    }

    /// The names of the scanned parameters.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().map(|(name, _)| name.as_str())
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        let lengths = self.axes.iter().map(|(_, values)| values.len());
        if self.is_zipped { lengths.max().unwrap_or(1) } else { lengths.product() }
    }

    /// The value of each parameter at a point, in the order of [`names`](Self::names).
    pub fn values_at(&self, point: usize) -> impl Iterator<Item = &Quantity> {
        let mut stride = self.points();
        self.axes.iter().map(move |(_, values)| {
            stride = (stride / values.len()).max(1);
            &values[point / stride % values.len()]
        })
    }

    /// Warns of each parameter that has several values, all equal.
    pub fn equal_ends(&self) -> impl Iterator<Item = Diagnostic> {
        let flat = self
            .axes
            .iter()
            .filter(|(_, all)| all.len() > 1 && all.iter().all(|own| *own == all[0]));
        flat.map(|(name, all)| {
            Diagnostic::warning(format!(
                "the scan of `{name}` has equal ends, so all its {} values are {}",
                all.len(),
                all[0]
            ))
            .help(format!("give it two different ends; to repeat a point, {}", Remedy::MorePasses))
            .about(name)
        })
    }

    /// The value of each parameter at a point, by name, for use as a sequence's overrides.
    pub fn parameters(&self, point: usize) -> Parameters {
        self.names().map(str::to_owned).zip(self.values_at(point).cloned()).collect()
    }

    /// Warns of the first scanned time that is not on the grid.
    pub fn off_grid(&self, grid: Time) -> Option<Diagnostic> {
        let is_off =
            |value: &&Quantity| Time::try_from(*value).is_ok_and(|time| time.0 % grid.0 != 0);
        let (name, value) = self
            .axes
            .iter()
            .find_map(|(name, values)| Some((name, values.iter().find(is_off)?)))?;
        let warning = Diagnostic::warning(format!(
            "the scan has {name} = {value}, which is not on the {grid} grid"
        ));
        Some(
            warning
                .note("times play rounded, but the results and the fit have them as written")
                .help(format!("scan in multiples of the grid, or {}", Remedy::FinerGrid)),
        )
    }

    /// The points in the order in which they play, or first play if there are several passes.
    pub fn order(&self) -> Vec<usize> {
        self.order_in(0)
    }

    /// The points in the order in which they play in a pass.
    pub fn order_in(&self, pass: u64) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.points()).collect();
        if let Some(seed) = self.shuffle {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            random.set_stream(pass);
            order.shuffle(&mut random);
        }
        order
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_parameter_changes_fastest() {
        let mut scan = Scan::default();
        scan.add("b", Scan::values("1,2").unwrap()).unwrap();
        scan.add("a", Scan::values("5:7:3").unwrap()).unwrap();
        let point = |point| scan.values_at(point).map(|value| value.si() as u8).collect::<Vec<_>>();
        assert_eq!(
            scan.order().into_iter().map(point).collect::<Vec<_>>(),
            [[1, 5], [1, 6], [1, 7], [2, 5], [2, 6], [2, 7]]
        );
    }
}
