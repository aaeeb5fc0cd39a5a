//! A run as plain data: what a route takes, a chain lists and the queue keeps.

use super::{Choices, Plan, TraceSource, parse_shots};
use pulser_host::results::AnalysisChoices;
use pulser_host::{Diagnostic, Scan, Sequence, Unit};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;

/// A run as it is asked for. Its stored values are read only when it becomes a [`Plan`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RunRequest {
    /// The sequence's file.
    pub name: Option<String>,
    /// The sequence's text, in the place of that file's.
    pub text: Option<String>,
    /// The text of each file that the sequence reads, by its path from the sequence's folder.
    pub files: BTreeMap<String, String>,
    /// An earlier run to play again, in the place of all else.
    pub rerun: Option<Value>,
    /// The value of each `param` that is set: text such as `20 us`, a number, or a list.
    pub parameters: BTreeMap<String, Value>,
    /// The scans, each like `t_probe=0us:80us:21`.
    pub scan: Vec<String>,
    /// Whether the scans step together.
    pub zip: bool,
    /// `true` for a random order, or the seed of one.
    pub shuffle: Option<Value>,
    /// The shots at each point in each pass, or `endless`.
    pub shots: Option<Value>,
    /// The passes through all points, or `endless`.
    pub passes: Option<Value>,
    /// Whether the outputs are traced.
    pub trace: bool,
    /// How a scan is analysed, with the keys that `run.json` has.
    pub analysis: Option<Map<String, Value>>,
    /// The values to store, each like `t_pi=pi_time`.
    pub store: Vec<String>,
}

/// A value as the language writes it.
fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => {
            format!("[{}]", Vec::from_iter(items.iter().map(text_of)).join(", "))
        }
        other => other.to_string(),
    }
}

fn sides<'a>(text: &'a str, what: &str, example: &str) -> Result<(&'a str, &'a str), Diagnostic> {
    let sides = text.split_once('=').map(|(name, value)| (name.trim(), value.trim()));
    sides.ok_or_else(|| {
        Diagnostic::error(format!("{what} has no `=`")).help(format!("write it like `{example}`"))
    })
}

impl RunRequest {
    /// Reads how counts are to be analysed. It is strict, since a key that is mistyped would go unnoticed.
    pub fn choices(mut asked: Map<String, Value>) -> Result<Choices, Diagnostic> {
        let known = json!(AnalysisChoices::default());
        if let Some(key) = asked.keys().find(|key| known.get(key).is_none()) {
            let keys = known.as_object().into_iter().flat_map(|own| own.keys());
            return Err(Diagnostic::error(format!("the analysis has no key `{key:.40}`"))
                .suggest(key, keys));
        }
        // A value may be given as plain text, and a number of bright ions as a number.
        let fixed = asked.get_mut("fixed").and_then(Value::as_object_mut).into_iter().flatten();
        fixed
            .filter(|(_, own)| !own.is_object())
            .for_each(|(_, own)| *own = json!({ "text": text_of(own) }));
        if let Some(signal) = asked.get_mut("signal").filter(|own| own.is_number()) {
            *signal = signal.to_string().into();
        }
        let stored = serde_json::from_value(asked.into())
            .map_err(|cause| Diagnostic::error(format!("the analysis is wrong: {cause}")))?;
        Choices::restore(&stored)
    }

    /// The plan of one shot of the request's sequence, with its parameters.
    pub fn shot(&self, sequence: Sequence, unit: &Unit) -> Result<Plan, Diagnostic> {
        self.parameters.iter().try_fold(Plan::new(sequence.frozen()), |plan, (name, value)| {
            let set = plan.set_for(unit, name, &text_of(value));
            set.map_err(|error| error.note(format!("in the parameter `{name:.100}`")))
        })
    }

    /// The plan of the whole run, with the stored values of this moment. It records nowhere.
    pub fn plan(&self, sequence: Sequence, unit: &Unit) -> Result<Plan, Diagnostic> {
        let [shots, passes] =
            [&self.shots, &self.passes].map(|own| own.as_ref().map_or("1".into(), text_of));
        let shots = parse_shots(&shots).map_err(|help| {
            Diagnostic::error(format!("`{shots:.40}` is no number of shots"))
                .help(help)
                .about("shots")
        })?;
        let mut plan = self.shot(sequence, unit)?;
        plan.scan = if self.zip { Scan::zipped() } else { Scan::default() };
        for text in &self.scan {
            let scanned = sides(text, "a scan", "t_probe=0us:80us:21")
                .and_then(|(name, values)| plan.scan_for(unit, name, values));
            plan = scanned.map_err(|error| error.note(format!("in the scan `{text:.100}`")))?;
        }
        match &self.shuffle {
            None | Some(Value::Bool(false)) => {}
            Some(Value::Bool(true)) => plan
                .scan
                .shuffle(std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0) >> 32),
            Some(seed) => plan.scan.shuffle(seed.as_u64().ok_or_else(|| {
                Diagnostic::error("`shuffle` is true, false, or the seed of the order")
            })?),
        }
        for text in &self.store {
            Plan::add_store(&mut plan.store, text).map_err(|error| error.about("store"))?;
        }
        (plan.shots, plan.trace) = (shots, self.trace.then_some(TraceSource::Best));
        plan.passes = passes.parse().map_err(|error: Diagnostic| error.about("passes"))?;
        plan.analysis = Self::choices(self.analysis.clone().unwrap_or_default())
            .map_err(|error| error.about("analysis"))?;
        Ok(plan)
    }
}

impl Plan {
    /// Adds text such as `t_pi=pi_time` to the fitted parameters that are to be [stored](#structfield.store).
    pub fn add_store(names: &mut BTreeMap<String, String>, text: &str) -> Result<(), Diagnostic> {
        let (name, parameter) =
            sides(text, &format!("the value to store, `{text:.100}`,"), "t_pi=pi_time")?;
        match names.insert(name.to_owned(), parameter.to_owned()) {
            Some(_) => Err(Diagnostic::error(format!("`{name:.100}` is stored twice"))),
            None => Ok(()),
        }
    }
}
