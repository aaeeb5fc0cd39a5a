//! `gates.csv`: when each unit's tagger was open, in a shot of each point.

use super::rows_file::RowsFile;
use pulser_compiler::Program;
use pulser_model::timeline::{GateTiming, TagGate};
use pulser_model::{Diagnostic, Time};
use std::collections::BTreeMap;
use std::io;
use std::path::Path;

pub const GATES: &str = "gates.csv";
pub const COLUMNS: [&str; 7] =
    ["point", "unit", "timing", "from_ns", "length_ns", "passes", "period_ns"];

type Row = (u64, usize, GateTiming, i64, i64, u64, i64);

pub fn add(file: &mut RowsFile, point: u32, program: &Program) -> io::Result<()> {
    let ns = |time: Time| time.0 / Time::ns(1).0;
    let rows = program.parts().enumerate().flat_map(|(unit, part)| {
        part.tag_gates.iter().map(move |&TagGate { timing, from, length, passes, period }| -> Row {
            (point.into(), unit, timing, ns(from), ns(length), passes, ns(period))
        })
    });
    file.add(rows).map(|()| file.commit())
}

/// Reads the gates of each point for the unit with this index. A folder with no such file has none.
pub fn read(folder: &Path, unit: usize) -> Result<BTreeMap<u64, Vec<TagGate>>, Diagnostic> {
    let (path, mut points) = (folder.join(GATES), BTreeMap::<_, Vec<_>>::new());
    if !path.exists() {
        return Ok(points);
    }
    let damaged = |cause: &dyn std::fmt::Display| {
        Diagnostic::error(format!("{} is not as pulser wrote it: {cause}", path.display()))
            .help("move it out of the folder, and the gates are taken from the tags")
    };
    let text = pulser_model::text::read(&path)?;
    // A kill may have cut the last row.
    let whole = &text[..text.rfind('\n').unwrap_or(0)];
    for (line, row) in (2..).zip(csv::Reader::from_reader(whole.as_bytes()).deserialize::<Row>()) {
        let (point, own, timing, from, length, passes, period) =
            row.map_err(|cause| damaged(&cause))?;
        let times = [from, length, period]
            .map(|ns| ns.checked_mul(Time::ns(1).0).filter(|ps| (0..=Time::MAX.0).contains(ps)));
        let [Some(from), Some(length @ 1..), Some(period)] = times else {
            return Err(damaged(&format_args!("a time on line {line} is out of range")));
        };
        let gate = TagGate {
            timing,
            from: Time(from),
            length: Time(length),
            passes,
            period: Time(period),
        };
        if own == unit {
            points.entry(point).or_default().push(gate);
        }
    }
    Ok(points)
}
