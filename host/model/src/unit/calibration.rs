//! A DDS channel's measured power against the power that was set.

use crate::table::{Table, has_word, milliwatts_in};
use crate::{Diagnostic, Power};
use std::ops::RangeInclusive;
use std::path::Path;

const MOST_ROWS: u64 = 20_000;
const SET: &[&str] = &["set", "setting", "nominal", "requested"];
const MEASURED: &[&str] = &["measured", "meas", "actual", "output", "p_out"];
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
];

/// Pairs of set and measured dBm, which both rise.
#[derive(Clone, Debug)]
pub struct Calibration(pub Vec<[f64; 2]>);

/// Picks the columns of the power that was set and of the one that was measured. A wrong guess would change every
/// amplitude, so among further columns only a heading decides.
fn power_columns(table: &Table) -> Result<[usize; 2], Diagnostic> {
    if table.data_columns().len() == 2 {
        return Ok(table.pair(SET, MEASURED));
    }
    let is_dbm = |column: &usize| table.unit_name(*column) == Some("dBm");
    let is_power =
        |column: &usize| is_dbm(column) || milliwatts_in(&table.names[*column]).is_some();
    let could_be = |column: &usize| {
        (is_power(column) || table.unit(*column).is_none())
            && !has_word(&table.names[*column], NO_POWER)
            && !table.glance(*column, MOST_ROWS).is_empty()
    };
    let candidates = Vec::from_iter(table.data_columns().filter(could_be));
    let only = |mut columns: Vec<usize>| {
        // One power may stand there twice, in dBm and in watts.
        if columns.len() == 2 && columns.iter().all(is_power) {
            columns.retain(is_dbm);
        }
        <[usize; 1]>::try_from(columns).ok().map(|[column]| column)
    };
    let headed = |words, but: Option<usize>| {
        let others = candidates.iter().copied().filter(|own| Some(*own) != but);
        Vec::from_iter(others.filter(|own| has_word(&table.names[*own], words)))
    };
    let set = only(headed(SET, None));
    let measured = only(headed(MEASURED, set));
    let powers = Vec::from_iter(candidates.iter().copied().filter(is_power));
    let two = <[usize; 2]>::try_from(&candidates[..]).or(<[usize; 2]>::try_from(&powers[..]));
    match (set, measured, two) {
        (Some(set), Some(measured), _) => Ok([set, measured]),
        (_, _, Ok([a, b])) if set == Some(b) || measured == Some(a) => Ok([b, a]),
        (_, _, Ok([a, b]))
            if set.is_none_or(|own| own == a) && measured.is_none_or(|own| own == b) =>
        {
            Ok([a, b])
        }
        _ => Err(Diagnostic::error(format!(
            "no headings say which two columns of {} are the calibration",
            table.file
        ))
        .note(table.list_of_columns())
        .help("head just one column `set` and just one `measured`")),
    }
}

/// Reads a column of powers, in dBm unless its heading has a unit of watts.
fn in_dbm(table: &Table, column: usize) -> Result<Vec<f64>, Diagnostic> {
    let (name, values) = (&table.names[column], table.whole(&[column])?.concat());
    let says_dbm = has_word(name, &["dbm"]);
    let Some(size) = milliwatts_in(name).filter(|_| !says_dbm) else {
        if !says_dbm && has_word(name, &["mw", "uw", "v", "mv"]) {
            let error =
                format!("the column `{name}` of {} is in neither dBm nor watts", table.file);
            return Err(
                Diagnostic::error(error).help("end its heading in `dBm`, `W`, `mW`, `uW` or `nW`")
            );
        }
        return Ok(values);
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
        Ok(Self(rows.into_iter().map(pair).collect()))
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
