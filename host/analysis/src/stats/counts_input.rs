//! Reads counts from a result folder or a table.

use super::binned::{self, Data, Layout, as_occurrences, is_whole};
use super::folder::{Folder, no_such_count};
use super::tags::SHOT_HEADINGS;
use super::{Axis, CountCondition, Counts, Selection, Selector};
use crate::results::COUNTS;
use pulser_model::Diagnostic;
use pulser_model::Remedy;
use pulser_model::scan::COUNT_COLUMNS;
use pulser_model::table::Table;
use std::collections::BTreeMap;
use std::path::Path;

/// The limit on a count. Just beyond it an `f64` no longer holds every whole number.
const MOST_PHOTONS: f64 = 9e15;

/// Some gates with one number of photons.
struct Gates {
    /// The number of their name, in the order in which the names came.
    name: usize,
    point: u64,
    photons: u64,
    times: u64,
}

/// Gathers the counts of each name that pass a selection.
struct Gatherer<'a> {
    selector: Selector<'a, Gates>,
    numbers: BTreeMap<String, usize>,
    /// The counts that have passed, and the number of all gates, by the name's number.
    counts: Vec<(Counts, u64)>,
    /// The values of each point's parameters.
    values: BTreeMap<u64, Vec<f64>>,
}

impl<'a> Gatherer<'a> {
    fn new(selector: Selector<'a, Gates>) -> Self {
        Self { selector, numbers: BTreeMap::new(), counts: vec![], values: BTreeMap::new() }
    }

    fn number(&mut self, name: &str) -> usize {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            self.numbers.insert(name.to_owned(), self.counts.len());
            self.counts.push(Default::default());
            self.counts.len() - 1
        })
    }

    /// Adds gates at a point with these values. `shot` tells their shot from all others. They are dropped unless
    /// they `may_pass`.
    fn add(
        &mut self,
        (point, values): (u64, &[f64]),
        shot: (u64, u64),
        name: &str,
        (photons, times): (u64, u64),
        may_pass: bool,
    ) {
        let gates = Gates { name: self.number(name), point, photons, times };
        self.values.entry(point).or_insert_with(|| values.to_vec());
        self.counts[gates.name].1 += times;
        self.selector.add(shot, name, photons, (may_pass && times > 0).then_some(gates), |own| {
            self.counts[own.name].0.add_at(
                own.point,
                || self.values[&own.point].clone(),
                (own.photons, own.times),
            );
        });
    }

    /// Refuses conditions on counts that never came.
    fn check(&self, conditions: &[CountCondition]) -> Result<(), Diagnostic> {
        let unknown = conditions
            .iter()
            .find(|own| !self.numbers.is_empty() && !self.numbers.contains_key(own.name()));
        unknown.map_or(Ok(()), |own| Err(no_such_count(own.name(), self.numbers.keys())))
    }

    /// Takes the counts of the name that was asked for, else of the last name in the sequence's
    /// text, else of the last name to appear in the data. Also gives their number before the selection.
    fn pick(
        mut self,
        asked: Option<&str>,
        last_in_text: Option<String>,
    ) -> Result<(Counts, u64), Diagnostic> {
        let last =
            self.numbers.iter().max_by_key(|(_, number)| **number).map(|(name, _)| name.clone());
        let last = last_in_text.inspect(|name| _ = self.number(name)).or(last);
        let Some(name) = asked.map(str::to_owned).or(last).filter(|_| !self.numbers.is_empty())
        else {
            return Ok(Default::default());
        };
        let number =
            self.numbers.remove(&name).ok_or_else(|| no_such_count(&name, self.numbers.keys()))?;
        let (mut counts, all) = self.counts.swap_remove(number);
        if let (None, Some(other)) = (asked, self.numbers.keys().next()) {
            counts.provenance.notes.push(format!(
                "these are the counts of `{name}`, the last of {} names, beside `{other}`; {}",
                self.numbers.len() + 1,
                Remedy::PickCount
            ));
        }
        counts.name = Some(name).filter(|name| !name.is_empty());
        Ok((counts, all))
    }
}

/// Tells apart the shots of a table whose numbers begin anew, as at each point of a scan.
#[derive(Default)]
struct Restarts {
    /// The last row's shot, and the number of times that the shot has changed.
    last: (u64, u64),
    /// For each shot and name: that number when it last came, and how often it had come before.
    seen: BTreeMap<(u64, usize), (u64, u64)>,
}

impl Restarts {
    /// How often this shot has had this name before, with other shots in between.
    fn round(&mut self, shot: u64, name: usize) -> u64 {
        self.last = (shot, self.last.1 + u64::from(shot != self.last.0));
        let (changes, round) = self.seen.entry((shot, name)).or_insert((self.last.1, 0));
        *round += u64::from(std::mem::replace(changes, self.last.1) != self.last.1);
        *round
    }
}

impl Counts {
    /// Reads a result folder, a `.npy` file or a text table.
    pub fn read(path: &Path, selection: &Selection) -> Result<Self, Diagnostic> {
        Self::read_where(path, selection, &[])
    }

    /// Reads only the gates in whose shot these conditions hold. In a table with no column of names, a condition
    /// names another column of the gate's row.
    pub fn read_where(
        path: &Path,
        selection: &Selection,
        conditions: &[CountCondition],
    ) -> Result<Self, Diagnostic> {
        let own_columns = selection.column.is_none() && selection.group_column.is_none();
        let folder = Folder::containing(path)?;
        let is_zipped = folder.as_ref().is_some_and(|folder| folder.is_zipped);
        let ((mut counts, all), axes, mut provenance) = match folder {
            Some(folder) if own_columns => {
                let mut gatherer = Gatherer::new(Selector::new(conditions));
                folder.each_count(selection.point, |row| {
                    gatherer.add(
                        (row.point, row.values),
                        (row.point, row.shot),
                        row.name,
                        (row.photons, 1),
                        true,
                    );
                    Ok(())
                })?;
                gatherer.check(conditions)?;
                (
                    gatherer.pick(selection.name.as_deref(), folder.last_count)?,
                    folder.axes,
                    folder.provenance,
                )
            }
            folder => {
                let file =
                    folder.as_ref().map_or(path.to_owned(), |folder| folder.path.join(COUNTS));
                let (table, layout) = binned::open(&file, selection, Data::Counts)?;
                let (gatherer, mut axes) = from_table(&table, layout, selection, conditions)?;
                let (scanned, mut provenance) =
                    folder.map(|folder| (folder.axes, folder.provenance)).unwrap_or_default();
                // A folder knows the units that its `counts.csv` does not name.
                for axis in &mut axes {
                    *axis =
                        scanned.iter().find(|own| own.name == axis.name).unwrap_or(axis).clone();
                }
                if scanned.len() > axes.len() && !is_zipped {
                    provenance.notes.push(format!(
                        "the values of the other parameters are taken together; {}",
                        Remedy::PickAlong
                    ));
                }
                if selection.column.is_none() && table.names.len() > 1 && layout.heights.is_none() {
                    provenance
                        .notes
                        .push(format!("the counts are from `{}`", table.title(layout.values)));
                }
                provenance.notes.extend(table.notes);
                (gatherer.pick(selection.name.as_deref(), None)?, axes, provenance)
            }
        };
        counts.note_selection(conditions, all);
        provenance.notes.extend(counts.provenance.notes);
        Ok(Self { axes, is_zipped, provenance, ..counts })
    }
}

fn as_photons(value: f64) -> Result<u64, Diagnostic> {
    (is_whole(&value) && value < MOST_PHOTONS).then_some(value as u64).ok_or_else(|| {
        Diagnostic::error(format!("{value} is not a number of photons"))
            .note("a count is a whole number, from 0")
    })
}

fn as_gates(value: f64) -> Result<u64, Diagnostic> {
    as_occurrences(value).ok_or_else(|| {
        let help = "multiply them by the number of shots; or if it is no histogram";
        Diagnostic::error(format!("{value} is not a number of gates"))
            .note("the table looks like a histogram, whose heights must be whole")
            .help(format!("{help}, {}", Remedy::SayRaw))
    })
}

fn from_table<'a>(
    table: &Table,
    Layout { values: count, heights }: Layout,
    selection: &Selection,
    conditions: &'a [CountCondition],
) -> Result<(Gatherer<'a>, Vec<Axis>), Diagnostic> {
    let scanned: Vec<usize> = match &selection.group_column {
        Some(asked) => vec![table.column(asked)?],
        None if table.names.starts_with(&COUNT_COLUMNS.map(str::to_owned)) => {
            (COUNT_COLUMNS.len()..table.names.len()).collect()
        }
        None => vec![],
    };
    let (name, point) = (table.find(&["name"]), table.point_column(selection, count)?);
    let (axes, sizes): (Vec<_>, Vec<_>) =
        scanned.iter().map(|own| Axis::of_column(table.title(*own), table, *own)).unzip();
    let shot = table.find(SHOT_HEADINGS).filter(|_| name.is_some() && !conditions.is_empty());
    let (by_name, by_column) =
        if shot.is_some() { (conditions, &[][..]) } else { (&[][..], conditions) };
    let tested =
        by_column.iter().map(|own| table.column(own.name())).collect::<Result<Vec<_>, _>>()?;
    const COUNT: usize = 0;
    const POINT: usize = 1;
    const SHOT: usize = 2;
    const HEIGHT: usize = 3;
    // A column that the table lacks is stood in for by that of the counts.
    let fixed = [Some(count), point, shot, heights].map(|column| column.unwrap_or(count));
    let columns = [&fixed[..], &scanned, &tested].concat();
    let (mut gatherer, mut numbers) =
        (Gatherer::new(Selector::unordered(by_name)), BTreeMap::<Vec<u64>, u64>::new());
    let mut restarts = Restarts::default();
    table.read(0..table.rows, &columns, |first, cells| {
        for (at, row) in (0..cells[0].len()).zip(first..) {
            let whole = |own: usize, read: fn(f64) -> Result<u64, Diagnostic>| {
                read(cells[own][at]).map_err(|error| table.point_at_cell(error, row, columns[own]))
            };
            let (photons, mut may_pass) = (whole(COUNT, as_photons)?, true);
            let times = heights.map_or(Ok(1), |_| whole(HEIGHT, as_gates))?;
            for (condition, own) in by_column.iter().zip(fixed.len() + scanned.len()..) {
                may_pass &= condition.holds(whole(own, as_photons)?);
            }
            // Adding 0 turns -0 into 0, so that both are one point.
            let in_si = |(values, size): (&Vec<f64>, &f64)| values[at] * size + 0.0;
            let place: Vec<f64> = cells[fixed.len()..].iter().zip(&sizes).map(in_si).collect();
            if let Some(axis) = place.iter().position(|value| !value.is_finite()) {
                return Err(table.point_at_cell(
                    Diagnostic::error("this value is not finite"),
                    row,
                    scanned[axis],
                ));
            }
            let next = numbers.len() as u64;
            let number =
                *numbers.entry(place.iter().map(|value| value.to_bits()).collect()).or_insert(next);
            let has_own_number =
                point.is_some() && selection.group_column.is_none() && !place.is_empty();
            if selection.point.is_none_or(|wanted| wanted as f64 == cells[POINT][at]) {
                let name = name.and_then(|column| table.text(row, column)).unwrap_or_default();
                let shot = cells[SHOT][at].to_bits();
                let shot = match point {
                    None if !by_name.is_empty() => {
                        (restarts.round(shot, gatherer.number(name)), shot)
                    }
                    _ => (cells[POINT][at].to_bits(), shot),
                };
                let number = if has_own_number { cells[POINT][at] as u64 } else { number };
                gatherer.add((number, &place), shot, name, (photons, times), may_pass);
            }
        }
        Ok(())
    })?;
    gatherer.check(by_name).map(|()| (gatherer, axes))
}
