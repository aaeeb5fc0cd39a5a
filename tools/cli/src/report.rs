//! What a command prints on standard output.

use crate::remedies;
use serde_json::Value;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

/// What a command has to say, for people and for programs.
#[derive(Default)]
pub struct Report {
    pub text: String,
    pub json: Value,
}

impl Report {
    /// The reports of a chain's runs as one.
    pub fn of_runs(reports: Vec<Self>) -> Self {
        let (texts, runs): (Vec<_>, Vec<_>) =
            reports.into_iter().map(|own| (own.text, own.json)).unzip();
        Self { text: texts.join("\n"), json: serde_json::json!({ "runs": runs }) }
    }

    /// Prints the report, unless one has been printed: a server's comes long before it ends.
    pub fn print(&self, json: bool) -> std::io::Result<()> {
        static PRINTED: AtomicBool = AtomicBool::new(false);
        if PRINTED.swap(true, Ordering::Relaxed) {
            return Ok(());
        }
        let is_plain = std::env::var_os("NO_COLOR").is_some_and(|set| !set.is_empty())
            || std::env::var_os("TERM").is_some_and(|kind| kind == "dumb");
        let text = match json {
            true => format!("{:#}\n", self.json),
            false if std::io::stdout().is_terminal() && !is_plain => {
                pulser_engine::picture::in_colour(&self.text)
            }
            false => self.text.clone(),
        };
        std::io::stdout().write_all(text.as_bytes())
    }

    /// Names the flag for each remedy that the libraries have put in neutral words.
    pub fn with_flags(mut self) -> Self {
        let mut values = vec![&mut self.json];
        while let Some(value) = values.pop() {
            match value {
                Value::String(text) => *text = remedies::in_text(text),
                Value::Array(items) => {
                    values.extend(items.iter_mut().filter(|item| !item.is_number()))
                }
                Value::Object(fields) => values.extend(fields.values_mut()),
                _ => {}
            }
        }
        Self { text: remedies::in_text(&self.text), ..self }
    }
}
