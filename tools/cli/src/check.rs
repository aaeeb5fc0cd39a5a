//! `pulser check` and `pulser compile`.

use crate::Report;
use crate::input::Job;
use pulser_host::{Program, Table, Time};
use serde_json::{Value, json};

pub fn check(job: &Job) -> Report {
    let program = &job.program;
    let rest =
        Time::ps(program.period().as_ps() - program.length().as_ps() - program.lead_in().as_ps());
    let extras = [(program.lead_in(), "of lead-in"), (rest, "at idle")]
        .into_iter()
        .filter(|(time, _)| *time > Time::ZERO);
    let extras: Vec<String> = extras.map(|(time, what)| format!("{time} {what}")).collect();
    let extras =
        if extras.is_empty() { String::new() } else { format!(", with {}", extras.join(" and ")) };
    let mut rows = vec![
        ("unit", job.unit.name().to_owned()),
        ("length", program.length().to_string()),
        ("shot period", format!("{}{extras}", program.period())),
        (
            "largest rounding",
            format!("{} on the {} grid", program.largest_rounding(), program.grid()),
        ),
        ("memory", format!("{} of {} instructions", program.words().len(), Program::CAPACITY)),
    ];
    let used = |table: &Table| {
        format!("{} of {} entries on `{}`", table.words().len(), Table::CAPACITY, table.name())
    };
    rows.extend(program.tables().iter().map(|table| ("", used(table))));
    let parameters = job.parameters.iter().map(|(name, value)| format!("{name} = {value}"));
    rows.extend(std::iter::once("parameters").chain(std::iter::repeat("")).zip(parameters));
    let rows: String = rows.iter().map(|(name, value)| format!("  {name:<17} {value}\n")).collect();

    let tables = program.tables().iter().map(|table| {
        json!({ "board": table.board(), "name": table.name(), "entries": table.words().len(), "capacity": Table::CAPACITY })
    });
    let json = json!({
        "file": job.name,
        "target": "native",
        "unit_file": job.unit.name(),
        "grid_ns": program.grid().as_ns(),
        "length_ns": program.length().as_ns(),
        "lead_in_ns": program.lead_in().as_ns(),
        "period_ns": program.period().as_ns(),
        "largest_rounding_ns": program.largest_rounding().as_ns(),
        "instructions": program.words().len(),
        "capacity": Program::CAPACITY,
        "tables": Value::from_iter(tables),
        "parameters": Value::from_iter(job.parameters.iter().map(|(name, value)| (name.clone(), value.si()))),
        "warnings": program.warnings(),
    });
    Report { text: format!("{} compiles\n{rows}", job.name), json }
}

pub fn compile(job: &Job) -> Report {
    let (program, mut json) = (&job.program, check(job).json);
    json["words"] = program.words().iter().map(|word| format!("{word:016x}")).collect();
    for (index, table) in program.tables().iter().enumerate() {
        json["tables"][index]["words"] =
            table.words().iter().map(|word| format!("{word:032x}")).collect();
    }
    Report { text: program.to_string(), json }
}
