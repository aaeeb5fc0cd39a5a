//! A DDS channel's measured power against the power that was set.

use crate::table::{PowerUnit, Table, has_word, power_unit_in};
use crate::{Diagnostic, Power};
use std::ops::RangeInclusive;
use std::path::Path;

const MOST_ROWS: u64 = 20_000;
const SET: &[&str] = &["set", "setting", "nominal", "requested"];
const MEASURED: &[&str] = &["measured", "meas", "actual", "meter"];
/// Words that head a column of something else.
const NO_POWER: &[&str] = &[
    "error",
    "err",
    "std",
    "sigma",
    "uncertainty",
    "frequency",
    "freq",
    "temperature",
    "temp",
    "index",
    "gain",
    "current",
];

/// Pairs of set and measured dBm, which both rise.
#[derive(Clone, Debug)]
pub struct Calibration(pub Vec<[f64; 2]>);

/// Picks the columns of the power that was set and of the one that was measured. A wrong guess would change every
/// amplitude, so among further columns only a heading decides.
fn power_columns(table: &Table) -> Result<[usize; 2], Diagnostic> {
    let (says, unit) = (
        |own: usize, words| has_word(&table.names[own], words),
        |own: usize| power_unit_in(&table.names[own]),
    );
    let could_be = |own: &usize| {
        unit(*own).map_or(table.unit(*own).is_none(), |unit| unit != PowerUnit::Other)
            && !says(*own, NO_POWER)
            && !table.glance(*own, MOST_ROWS).is_empty()
    };
    let only = |mut columns: Vec<usize>| {
        // One power may stand there twice, in dBm and in watts.
        if columns.len() == 2 && columns.iter().all(|own| unit(*own).is_some()) {
            columns.retain(|own| unit(*own) == Some(PowerUnit::Dbm));
        }
        <[usize; 1]>::try_from(columns).ok().map(|[column]| column)
    };
    let all = Vec::from_iter(table.data_columns());
    let candidates = Vec::from_iter(all.iter().copied().filter(could_be));
    let with_units = Vec::from_iter(candidates.iter().copied().filter(|own| unit(*own).is_some()));
    let headed = |words| {
        only(
            candidates
                .iter()
                .copied()
                .filter(|own| says(*own, words) && says(*own, SET) == (words == SET))
                .collect(),
        )
    };
    let named = Vec::from_iter([SET, MEASURED].into_iter().filter_map(headed));
    let is_one_twice = with_units.iter().all(|own| says(*own, MEASURED))
        || with_units.iter().all(|own| says(*own, SET));
    let choices = [&all, &candidates, if is_one_twice { &named } else { &with_units }, &named];
    let mut two = choices
        .into_iter()
        .find_map(|own| <[usize; 2]>::try_from(&own[..]).ok())
        .ok_or_else(|| {
            Diagnostic::error(format!(
                "no headings say which two columns of {} are the calibration",
                table.file
            ))
            .note(table.list_of_columns())
            .help("head just one column `set` and just one `measured`")
        })?;
    // An output is what was measured, unless it was set or the other column is a meter's.
    let output = table.find(&["output", "p_out"]);
    two.sort_by_key(|own| {
        4 * i32::from(says(*own, MEASURED)) - 3 * i32::from(says(*own, SET))
            + i32::from(output == Some(*own))
    });
    Ok(two)
}

/// Reads a column of powers, in dBm unless its heading has a unit of watts.
fn in_dbm(table: &Table, column: usize) -> Result<Vec<f64>, Diagnostic> {
    let (name, values) = (&table.names[column], table.whole(&[column])?.concat());
    let size = match power_unit_in(name) {
        None | Some(PowerUnit::Dbm) => return Ok(values),
        Some(PowerUnit::Watts(size)) => size,
        Some(PowerUnit::Other) => {
            let error =
                format!("the column `{name}` of {} is in neither dBm nor watts alone", table.file);
            return Err(Diagnostic::error(error)
                .help("give its heading just one of `dBm`, `W`, `mW`, `uW` and `nW`"));
        }
    };
    match values.iter().position(|value| *value <= 0.0) {
        Some(row) => Err(table.point_at_cell(
            Diagnostic::error("a power in watts must be above 0"),
            row as u64,
            column,
        )),
        // Rounded, so that 1,000 uW are 0 dBm exactly.
        None => {
            Ok(values.iter().map(|value| (1e10 * (value * size).log10()).round() / 1e9).collect())
        }
    }
}

/// Whether the lowest measured powers hardly rise as dBm, and rise with what was set if taken for watts.
fn grows_like_watts(rows: &[[f64; 2]]) -> bool {
    let ([set, low], [next, high]) = (rows[0], rows[1]);
    low > 0.0 && high - low < 0.1 * (next - set) && 10.0 * (high / low).log10() > 0.5 * (next - set)
}

impl Calibration {
    /// Rebuilds a calibration from the rows that a result folder has kept.
    pub fn stored(rows: Option<&Vec<[f64; 2]>>) -> Result<Self, Diagnostic> {
        let rises = |rows: &&Vec<[f64; 2]>| {
            rows.len() > 1 && rows.is_sorted_by(|a, b| a[0] < b[0] && a[1] < b[1])
        };
        let error = || Diagnostic::error("the result does not hold this calibration");
        rows.filter(rises).cloned().map(Self).ok_or_else(error)
    }

    /// Reads a calibration from a table, whose rows may come in any order. `settable` is the channel's
    /// gain range.
    pub fn read(path: &Path, settable: &RangeInclusive<Power>) -> Result<Self, Diagnostic> {
        let table = Table::open_small(path, false)?;
        if table.data_columns().len() < 2 || !(2..=MOST_ROWS).contains(&table.rows) {
            let error = Diagnostic::error(format!(
                "a calibration needs 2 columns and 2 to {MOST_ROWS} rows, and {} has {} and {}",
                table.file,
                table.names.len(),
                table.rows
            ));
            return Err(error.help(
                "give the dBm that were set with no calibration, then the dBm that were measured",
            ));
        }
        let [nominal, measured] = power_columns(&table)?;
        let cells = [in_dbm(&table, nominal)?, in_dbm(&table, measured)?];
        let pair = |row: usize| [cells[0][row], cells[1][row]];
        let mut rows: Vec<usize> = (0..cells[0].len()).collect();
        rows.sort_by(|a, b| pair(*a)[0].total_cmp(&pair(*b)[0]));
        let refuse =
            |error, row: usize, column| Err(table.point_at_cell(error, row as u64, column));
        for (index, &row) in rows.iter().enumerate() {
            let ([set, got], below) =
                (pair(row), index.checked_sub(1).map(|index| pair(rows[index])));
            if !settable.contains(&Power(set)) {
                let error = format!(
                    "{} cannot be set: the gain range is {} to {}",
                    Power(set),
                    settable.start(),
                    settable.end()
                );
                return refuse(Diagnostic::error(error), row, nominal);
            } else if !(-200.0..=100.0).contains(&got) {
                return refuse(
                    Diagnostic::error(format!("{got} is no power in dBm")),
                    row,
                    measured,
                );
            } else if below.is_some_and(|below| below[0] == set || below[1] >= got) {
                let error = Diagnostic::error(
                    "the measured power must rise with the power that was set",
                )
                .help("average rows that repeat, and leave out those where the amplifier is flat");
                return refuse(error, row, measured);
            }
        }
        let rows = Vec::from_iter(rows.into_iter().map(pair));
        if power_unit_in(&table.names[measured]).is_none() && grows_like_watts(&rows) {
            let error = format!(
                "`{}` of {} grows as watts do, and not as dBm",
                table.title(measured),
                table.file
            );
            return Err(
                Diagnostic::error(error).help("end its heading in its unit, such as `mW` or `dBm`")
            );
        }
        Ok(Self(rows))
    }

    /// The range of powers that the calibration has measured.
    pub fn range(&self) -> RangeInclusive<Power> {
        Power(self.0[0][1])..=Power(self.0[self.0.len() - 1][1])
    }

    /// The setting that gives this power at the output.
    pub fn setting(&self, power: Power) -> Power {
        self.map(power, 1)
    }

    /// The power at the output that this setting gives.
    pub fn output(&self, setting: Power) -> Power {
        self.map(setting, 0)
    }

    /// Maps a value in column `from` to the other column: linearly between two rows, and dB for dB
    /// beyond the ends.
    fn map(&self, Power(value): Power, from: usize) -> Power {
        let above = self.0.partition_point(|row| row[from] < value);
        let [low, high] =
            [above.saturating_sub(1), above.min(self.0.len() - 1)].map(|row| self.0[row]);
        let slope = if low == high {
            1.0
        } else {
            (high[1 - from] - low[1 - from]) / (high[from] - low[from])
        };
        Power(low[1 - from] + (value - low[from]) * slope)
    }
}
