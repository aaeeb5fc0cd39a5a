//! The overlapping Allan deviation of a count or a column: how much the means of neighbouring stretches differ.

use super::binned::{COUNT_HEADINGS, TIME_HEADINGS, is_whole};
use super::folder::Folder;
use super::{Axis, Estimate, Provenance, Selection};
use pulser_model::table::Table;
use pulser_model::{Diagnostic, Remedy, Time};
use serde::Serialize;
use std::path::Path;

/// The most values, all of which are held in memory.
const MOST_VALUES: u64 = 20_000_000;
/// A step in time that differs from the mean by more than this share gets a note.
const MOST_UNEVENNESS: f64 = 0.5;

/// Values that were taken one after the other.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TimeSeries {
    /// The name and the SI unit of the values.
    pub axis: Axis,
    /// The values, in that unit.
    pub values: Vec<f64>,
    /// The time from one value to the next in seconds, if it is known.
    pub interval_s: Option<f64>,
    /// Whether the values are numbers of photons.
    pub is_counts: bool,
    /// Where the values are from, and any caveats about them.
    pub provenance: Provenance,
}

/// The Allan deviation at averaging times that double.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Allan {
    /// The name and the SI unit of the values, which the deviations share.
    pub of: Axis,
    /// The number of values.
    pub values: usize,
    /// Their mean, if there are any.
    pub mean: Option<f64>,
    /// The time from one value to the next in seconds, if it is known.
    pub interval_s: Option<f64>,
    /// The deviation at each averaging time.
    pub points: Vec<AllanPoint>,
}

/// The Allan deviation at one averaging time.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct AllanPoint {
    /// The number of values in a mean.
    pub averaged: usize,
    /// The averaging time in seconds, if the interval is known.
    pub tau_s: Option<f64>,
    /// The deviation, with the error that it has for white noise.
    pub deviation: Estimate,
    /// For counts, the deviation that Poisson noise alone gives.
    pub shot_noise: Option<f64>,
}

fn too_many() -> Diagnostic {
    Diagnostic::error(format!("an Allan deviation takes at most {MOST_VALUES} values"))
}

/// Whether each row of a table is of the point and the name that are asked for.
fn picked_rows(table: &Table, data: usize, selection: &Selection) -> Result<Vec<bool>, Diagnostic> {
    let points = table.point_column(selection, data)?.zip(selection.point);
    let points = points
        .map(|(column, wanted)| table.whole(&[column]).map(|own| (own.concat(), wanted as f64)))
        .transpose()?;
    let names = selection
        .name
        .as_deref()
        .map(|wanted| table.column("name").map(|column| (column, wanted)))
        .transpose()?;
    let is_picked = |row: u64| {
        points.as_ref().is_none_or(|(points, wanted)| points[row as usize] == *wanted)
            && names.is_none_or(|(column, wanted)| table.text(row, column) == Some(wanted))
    };
    Ok((0..table.rows).map(is_picked).collect())
}

fn keep(values: &mut Vec<f64>, rows: &[bool]) {
    let mut rows = rows.iter();
    values.retain(|_| rows.next() == Some(&true));
}

impl TimeSeries {
    /// Reads a count of a result folder, or a column of a table. The selection's `group_column` is that of the times.
    /// An `interval` overrides what the data say.
    pub fn read(
        path: &Path,
        selection: &Selection,
        interval: Option<Time>,
    ) -> Result<Self, Diagnostic> {
        if interval.is_some_and(|interval| interval <= Time::ZERO) {
            return Err(Diagnostic::error("the time between two values must be above 0"));
        }
        let mut series = match Folder::containing(path)? {
            Some(folder) if selection.column.is_none() => Self::from_folder(folder, selection)?,
            Some(folder) if path.is_dir() => {
                Self::from_table(&folder.path.join(crate::results::COUNTS), selection)?
            }
            _ => Self::from_table(path, selection)?,
        };
        series.interval_s = interval.map(Time::as_seconds).or(series.interval_s);
        let unknown =
            || format!("the time between two values is not known; {}", Remedy::GiveInterval);
        series.provenance.notes.extend(series.interval_s.is_none().then(unknown));
        Ok(series)
    }

    fn from_folder(folder: Folder, selection: &Selection) -> Result<Self, Diagnostic> {
        let (name, mut provenance) = (folder.pick_count(selection)?, folder.provenance.clone());
        let (mut values, mut is_one_a_shot) = (vec![], true);
        folder.each_count(selection.point, |row| {
            if Some(row.name) == name.as_deref() {
                is_one_a_shot &= row.shot == values.len() as u64;
                values.push(row.photons as f64);
            }
            if values.len() as u64 > MOST_VALUES { Err(too_many()) } else { Ok(()) }
        })?;
        provenance.notes.extend(folder.note_on_points(selection.point));
        let interval_s = folder.shot_period_s(selection.point).filter(|_| is_one_a_shot);
        Ok(Self {
            axis: Axis::new(name.unwrap_or("counts".into()), ""),
            values,
            interval_s,
            is_counts: true,
            provenance,
        })
    }

    fn from_table(path: &Path, selection: &Selection) -> Result<Self, Diagnostic> {
        let mut table = Table::open(path, selection)?;
        if table.rows > MOST_VALUES {
            return Err(too_many());
        }
        let asked =
            selection.group_column.as_deref().map(|asked| table.column(asked)).transpose()?;
        let (times, data) = (asked.or(table.find(TIME_HEADINGS)), table.data_columns());
        let other = times
            .filter(|_| data.len() == 2 && selection.column.is_none())
            .and_then(|own| data.clone().find(|other| *other != own));
        let column =
            other.map_or_else(|| table.main_column(selection, "values", COUNT_HEADINGS), Ok)?;
        table.doubt_unit(column);
        let rows = picked_rows(&table, column, selection)?;
        let (axis, size) = Axis::of_column(table.title_without_unit(column), &table, column);
        let mut values = table.whole(&[column])?.concat();
        values.iter_mut().for_each(|value| *value *= size);
        if let Some(row) = values.iter().position(|value| value.is_nan() || value.abs() > 1e100) {
            return Err(table.point_at_cell(
                Diagnostic::error("this value is not within ±1e100"),
                row as u64,
                column,
            ));
        }
        keep(&mut values, &rows);
        let is_counts = table.find(COUNT_HEADINGS) == Some(column) && values.iter().all(is_whole);
        let mut series = Self { axis, values, is_counts, ..Self::default() };
        series.provenance.notes.clone_from(&table.notes);
        if table.find(&["name"]).is_some() && selection.name.is_none() {
            series.provenance.notes.push("the rows of all names are taken together".into());
        }
        // Dates are no numbers, and leave the interval open.
        if let Some(times) = times
            .filter(|own| *own != column && (asked.is_some() || !table.glance(*own, 2).is_empty()))
        {
            series.take_interval(&table, times, &rows)?;
        }
        Ok(series)
    }

    fn take_interval(
        &mut self,
        table: &Table,
        column: usize,
        rows: &[bool],
    ) -> Result<(), Diagnostic> {
        let (mut times, unit) = (
            table.whole(&[column])?.concat(),
            table.unit(column).filter(|unit| unit.si_unit() == "s"),
        );
        keep(&mut times, rows);
        let (title, notes) = (table.title(column), &mut self.provenance.notes);
        let [first, .., last] = times[..] else { return Ok(()) };
        let mean = (last - first) / (times.len() - 1) as f64;
        if !times.is_sorted() || !mean.is_normal() {
            notes.push(format!(
                "the times in `{title}` do not rise, so the rows are taken in their order"
            ));
            return Ok(());
        } else if times.array_windows().any(|[a, b]| ((b - a) / mean - 1.0).abs() > MOST_UNEVENNESS)
        {
            notes.push(format!(
                "the steps of `{title}` are uneven, and their mean is taken for all"
            ));
        }
        notes.extend(unit.is_none().then(|| format!("`{title}` is taken as seconds")));
        self.interval_s = Some(mean * unit.map_or(1.0, |unit| unit.si()));
        Ok(())
    }

    /// Computes the overlapping Allan deviation for means of 1, 2, 4 and more values, up to a quarter of them all.
    pub fn allan(&self) -> Allan {
        let count = self.values.len();
        let mean = (count > 0).then(|| self.values.iter().sum::<f64>() / count as f64);
        // Sums about the mean keep their digits.
        let sums = self
            .values
            .iter()
            .scan(0.0, |sum, value| Some(*sum + (value - mean?)).inspect(|own| *sum = *own));
        let sums = Vec::from_iter([0.0].into_iter().chain(sums));
        let point = |averaged: usize| {
            let (pairs, size) = (count + 1 - 2 * averaged, averaged as f64);
            let differences =
                (0..pairs).map(|at| sums[at + 2 * averaged] - 2.0 * sums[at + averaged] + sums[at]);
            let value = (differences.map(|own| own * own).sum::<f64>() / (2.0 * pairs as f64))
                .sqrt()
                / size;
            // For white noise, differences that are k values apart are correlated by this much.
            let correlation = |k: f64| (1.0 - 1.5 * k / size).max(0.5 * k / size - 1.0);
            let shared = (1..pairs.min(2 * averaged))
                .map(|k| (1.0 - k as f64 / pairs as f64) * correlation(k as f64).powi(2));
            let freedom = pairs as f64 / (1.0 + 2.0 * shared.sum::<f64>());
            AllanPoint {
                averaged,
                tau_s: self.interval_s.map(|interval| interval * size),
                deviation: Estimate { value, error: value / (2.0 * freedom).sqrt() },
                shot_noise: mean.filter(|_| self.is_counts).map(|mean| (mean / size).sqrt()),
            }
        };
        let sizes = (0..)
            .map(|power| 1 << power)
            .take_while(|averaged| *averaged <= (count / 4).max(usize::from(count > 1)));
        Allan {
            of: self.axis.clone(),
            values: count,
            mean,
            interval_s: self.interval_s,
            points: sizes.map(point).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn for_white_noise_one_error_holds_the_truth_two_times_in_three() {
        let run = |seed| TimeSeries {
            values: (0..1000)
                .map(|k| (0..4).map(|part| pulser_model::random(seed, 4 * k + part)).sum())
                .collect(),
            ..Default::default()
        };
        let runs = Vec::from_iter((0..300).map(|seed| run(seed).allan().points));
        for index in [0, 3, 6] {
            let holds = |own: &&Vec<AllanPoint>| {
                let AllanPoint { averaged, deviation, .. } = own[index];
                (deviation.value - (1.0 / 3.0 / averaged as f64).sqrt()).abs() < deviation.error
            };
            let held = runs.iter().filter(holds).count();
            assert!((180..=228).contains(&held), "{held} of 300 at {index}");
        }
    }
}
