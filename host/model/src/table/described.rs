//! Tables whose columns are named apart from the data: those of LabRAD's Data Vault, and of qudi.

use super::heading::unit_named;
use super::{Table, text};
use crate::Diagnostic;
use std::collections::BTreeMap;
use std::path::Path;

/// A larger `.ini` is not looked at.
const MOST_INI_BYTES: u64 = 16 << 20;

/// The keys of each section of an `.ini`, all in lower case.
fn sections(text: &str) -> BTreeMap<String, BTreeMap<String, &str>> {
    let (mut all, mut section) = (BTreeMap::<_, BTreeMap<_, _>>::new(), String::new());
    // An indented line goes on with the value above it.
    for line in text.lines().filter(|line| !line.starts_with(char::is_whitespace)) {
        if let Some(name) = line.trim_end().strip_prefix('[').and_then(|own| own.strip_suffix(']'))
        {
            section = name.to_lowercase();
        } else if let Some((key, value)) = line.split_once(['=', ':']) {
            all.entry(section.clone()).or_default().insert(key.trim().to_lowercase(), value.trim());
        }
    }
    all
}

/// The label and the unit of each column, from the `.ini` that the Data Vault keeps beside a `.csv`.
pub struct DataVault(Vec<(String, String)>);

impl DataVault {
    pub fn beside(path: &Path) -> Option<Self> {
        let ini = path.with_extension("ini");
        let is_there = ini.metadata().is_ok_and(|own| own.is_file() && own.len() <= MOST_INI_BYTES);
        let text = (is_there && ini != path).then(|| crate::text::read(&ini).ok())??;
        let sections = &sections(&text);
        let of_kind = |kind| (1..).map_while(move |own| sections.get(&format!("{kind} {own}")));
        let column = |keys: &BTreeMap<String, &str>| {
            // Of a dependent variable, the category is what was measured and the label is the legend.
            let mut parts = Vec::from_iter(
                ["category", "label"].iter().filter_map(|key| keys.get(*key).copied()),
            );
            parts.retain(|part| !part.is_empty());
            parts.dedup();
            (parts.join(", "), keys.get("units").copied().unwrap_or_default().to_owned())
        };
        let columns = of_kind("independent").chain(of_kind("dependent")).map(column);
        Some(Self(columns.collect())).filter(|own| own.0.len() > 1)
    }

    /// Reads the table that this describes. One that has been given headings of its own keeps them.
    pub fn open(self, file: &str, text: String, commas: text::Commas) -> Result<Table, Diagnostic> {
        let mut table =
            text::open(file, text, text::Commas { has_several_columns: true, ..commas })?;
        let (named, found) = (self.0.len(), table.names.len());
        if table.names.iter().any(|name| !name.is_empty()) {
            return Ok(table);
        } else if named != found {
            table.notes.push(format!("the .ini names {named} columns and the table has {found}, so its labels and units are not used"));
            return Ok(table);
        }
        table.units = self.0.iter().map(|(_, unit)| unit_named(unit)).collect();
        let name = |(label, unit): (String, String)| {
            if unit.is_empty() { label } else { format!("{label} ({unit})") }
        };
        table.names = self.0.into_iter().map(name).collect();
        Ok(table)
    }
}

/// The names in a line of qudi's header such as `column_headers='Frequency (Hz);;Signal (c/s)'`.
pub fn qudi_names(line: &str) -> Option<Vec<String>> {
    let quoted = line.trim().strip_prefix("column_headers")?.trim_start().strip_prefix('=')?.trim();
    let names = quoted.strip_prefix(['\'', '"'])?.strip_suffix(['\'', '"'])?.replace("\\t", ";;");
    Some(
        names
            .trim_end_matches(';')
            .split(";;")
            .map(|name| name.trim().replace("\\'", "'"))
            .collect(),
    )
}
