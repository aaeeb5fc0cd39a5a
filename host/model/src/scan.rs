//! Scans: the values that some parameters take, point by point.

use crate::Remedy;
use crate::quantity::Dimension;
use crate::{Diagnostic, Quantity, Time};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;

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
    pub axes: Vec<(String, Vec<Quantity>)>,
    #[doc(hidden)]
    pub shuffle: Option<u64>,
    /// The unit that a parameter's values were written in, by its name.
    #[doc(hidden)]
    pub typed_units: BTreeMap<String, String>,
}

fn too_many() -> Diagnostic {
    Diagnostic::error(format!("a scan may have at most {} points", Scan::MOST_POINTS))
}

/// Makes `points` values in equal steps, with both ends included.
fn evenly(from: &Quantity, to: &Quantity, points: &str) -> Result<Vec<Quantity>, Diagnostic> {
    let points = match points.trim().parse::<u64>() {
        Ok(points) if points > Scan::MOST_POINTS as u64 => return Err(too_many()),
        Ok(1) if from == to => return Ok(vec![from.clone()]),
        Ok(points @ 2..) => points as i64,
        _ => {
            return Err(Diagnostic::error(format!("`{points}` is not a number of points"))
                .help("end with a whole number of at least 2, as in `0us:80us:21`"));
        }
    };
    let step = to.combine('-', from)?.combine('/', &Quantity::integer(points - 1))?;
    (0..points)
        .map(|index| from.combine('+', &step.combine('*', &Quantity::integer(index))?))
        .collect()
}

fn parse_same_dimension(texts: &[&str]) -> Result<Vec<Quantity>, Diagnostic> {
    let values = texts.iter().map(|text| text.parse()).collect::<Result<Vec<Quantity>, _>>()?;
    match values.iter().find(|value| value.dimension() != values[0].dimension()) {
        None => Ok(values),
        Some(other) => {
            let (first, bare) = (&values[0], Dimension::NUMBER);
            let error = Diagnostic::error(format!(
                "{first} is {}, but {other} is {}",
                first.dimension(),
                other.dimension()
            ));
            Err(if first.dimension() == bare || other.dimension() == bare {
                error.help("give each value its unit and a decimal point, as in `0us,2.5us`")
            } else {
                error
            })
        }
    }
}

impl Scan {
    /// The most points in a scan.
    const MOST_POINTS: usize = 100_000;

    /// Reads `from:to:points`, such as `0us:80us:21`, or a list, such as `1us,2us,5us`.
    pub fn values(text: &str) -> Result<Vec<Quantity>, Diagnostic> {
        match text.split(':').collect::<Vec<_>>()[..] {
            _ if text.trim_start().starts_with('[') => Err(Diagnostic::error("a scan's values stand in no brackets")
                .help("write them like `1us,2us,5us`; to scan through lists, scan an index into a list of them")),
            [list] => parse_same_dimension(&list.split(',').collect::<Vec<_>>()),
            [from, to, points] => parse_same_dimension(&[from, to])
                .and_then(|ends| evenly(&ends[0], &ends[1], points)),
            _ => Err(Diagnostic::error(format!("`{text}` is neither `from:to:points` nor a list"))
                .help("write it like `0us:80us:21` or `1us,2us,5us`")),
        }
    }

    /// Adds a parameter, which changes faster than the earlier ones.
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
        match self.points().saturating_mul(values.len()) {
            0 => return Err(Diagnostic::error(format!("`{name}` has no values"))),
            1..=Self::MOST_POINTS => self.axes.push((name.to_owned(), values)),
            _ => return Err(too_many()),
        }
        Ok(())
    }

    /// Adds a parameter whose values are written as [`values`](Self::values) takes them. Plots keep their unit, or
    /// that of the largest if they differ.
    pub fn add_text(&mut self, name: &str, values: &str) -> Result<(), Diagnostic> {
        self.add(name, Self::values(values)?)?;
        let size = |text: &str| text.parse::<Quantity>().map_or(0.0, |value| value.si().abs());
        let typed = values
            .split([':', ','])
            .filter_map(|text| Some((size(text), Quantity::typed_unit(text)?)));
        let largest = typed.max_by(|a, b| a.0.total_cmp(&b.0));
        self.typed_units.extend(largest.map(|(_, unit)| (name.to_owned(), unit.to_owned())));
        Ok(())
    }

    /// Plays the points in a random order, so that a drift does not look like a signal.
    pub fn shuffle(&mut self, seed: u64) {
        self.shuffle = Some(seed);
    }

    /// The names of the scanned parameters.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().map(|(name, _)| name.as_str())
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.axes.iter().map(|(_, values)| values.len()).product()
    }

    /// The value of each parameter at a point, in the order of [`names`](Self::names).
    pub fn values_at(&self, point: usize) -> impl Iterator<Item = &Quantity> {
        let mut stride = self.points();
        self.axes.iter().map(move |(_, values)| {
            stride /= values.len();
            &values[point / stride % values.len()]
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

    /// The points in the order in which they play.
    pub fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.points()).collect();
        if let Some(seed) = self.shuffle {
            order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        }
        order
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn printed(text: &str) -> String {
        Scan::values(text).unwrap().iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn a_range_has_exact_steps_and_both_ends() {
        assert_eq!(printed("0us:0.3us:4"), "0 s, 100 ns, 200 ns, 300 ns");
        assert_eq!(printed("-5dBm:-11dBm:3"), "-5 dBm, -8 dBm, -11 dBm");
        assert_eq!(printed("3, 1,2"), "3, 1, 2");
    }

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
