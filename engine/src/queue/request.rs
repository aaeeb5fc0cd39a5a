//! A job as it is asked for: one run or a chain of them, with a priority and perhaps a period.

use crate::{Error, ErrorKind, Plan, RunRequest};
use pulser_host::{Cancellation, Diagnostic, Quantity, Remedy, Unit};
use pulser_model::source::Source;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

const PRIORITIES: RangeInclusive<i64> = -100..=100;
/// The shortest and the longest time between two rounds of a job, in seconds.
const PERIODS: RangeInclusive<f64> = 0.1..=366.0 * 86_400.0;
/// The most runs in a chain.
const LONGEST_CHAIN: usize = 100;
/// How long a job's points are checked beforehand. The rest are checked as each run starts.
const CHECK_TIME: Duration = Duration::from_secs(1);
/// The version of a chain's file.
const FORMAT: i64 = 1;

/// What a job is to do.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JobRequest {
    /// What the job is shown as.
    pub title: String,
    /// The runs, which play one after another until one fails.
    pub chain: Vec<RunRequest>,
    /// A job with a higher priority plays first.
    pub priority: i64,
    /// The time from the start of one round to that of the next, in seconds, if the job repeats.
    pub every_s: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ChainFile {
    #[serde(rename = "format")]
    _format: Option<i64>,
    priority: Option<Value>,
    every: Option<Value>,
    #[serde(default)]
    job: Vec<RunRequest>,
}

impl JobRequest {
    /// A job of these runs with the priority 0, which plays once.
    pub fn new(chain: Vec<RunRequest>) -> Result<Self, Diagnostic> {
        let title = |run: &RunRequest| match &run.rerun {
            Some(id) => format!("run {} again", id.to_string().trim_matches('"')),
            None => run.name.clone().unwrap_or_else(|| "untitled.seq".into()),
        };
        match chain.len() {
            1..=LONGEST_CHAIN => {
                let title = format!("{:.200}", Vec::from_iter(chain.iter().map(title)).join(", "));
                Ok(Self { title, chain, priority: 0, every_s: None })
            }
            jobs => Err(Diagnostic::error(format!(
                "a chain has 1 to {LONGEST_CHAIN} jobs, and this has {jobs}"
            ))),
        }
    }

    /// Reads a chain's file: TOML with a `[[job]]` for each run.
    pub fn parse_chain(name: &str, text: &str) -> Result<Self, Diagnostic> {
        let source = Source {
            name: name.to_owned(),
            text: pulser_model::text::with_plain_signs(&text.into()),
        };
        let wrong = |error: toml::de::Error| {
            Diagnostic::error(error.message().trim().replace('\n', "; "))
                .at(error.span().map(|bytes| source.place(bytes, "")))
        };
        // The version comes first, since a newer file may have other keys.
        let table: toml::Table = toml::from_str(&source.text).map_err(wrong)?;
        if table.get("format").is_some_and(|format| format.as_integer() != Some(FORMAT)) {
            return Err(Diagnostic::error(format!(
                "this pulser reads chains of format {FORMAT} only, unlike {name}"
            ))
            .help("a higher format needs a newer pulser"));
        }
        let ChainFile { priority, every, job, .. } = toml::from_str(&source.text).map_err(wrong)?;
        let chain =
            Self::new(job).and_then(|chain| chain.scheduled(priority.as_ref(), every.as_ref()));
        Ok(Self {
            title: name.to_owned(),
            ..chain.map_err(|error| error.note(format!("in {name}")))?
        })
    }

    /// Reads the keys of a run, or `chain`, beside `priority`, `every` and `title`. A chain is a list of runs, or a
    /// name that `read_chain` knows.
    pub fn from_json<E: From<Diagnostic>>(
        mut keys: Map<String, Value>,
        read_chain: impl FnOnce(&str) -> Result<Self, E>,
    ) -> Result<Self, E> {
        let [priority, every, title, chain] = ["priority", "every", "title", "chain"]
            .map(|key| keys.remove(key).filter(|own| !own.is_null()));
        let wrong = |cause| Diagnostic::error(format!("the job is wrong: {cause}"));
        let mut job = match (chain, keys.keys().next()) {
            (None, _) => Self::new(vec![serde_json::from_value(keys.into()).map_err(wrong)?])?,
            (Some(_), Some(key)) => {
                return Err(Diagnostic::error(format!(
                    "`{key:.40}` belongs to a job within the chain, and not beside it"
                ))
                .into());
            }
            (Some(Value::String(name)), _) => read_chain(&name)?,
            (Some(runs), _) => Self::new(serde_json::from_value(runs).map_err(wrong)?)?,
        };
        job.title =
            title.as_ref().and_then(Value::as_str).map_or(job.title, |own| format!("{own:.200}"));
        Ok(job.scheduled(priority.as_ref(), every.as_ref())?)
    }

    /// Takes a priority, and a period such as `"10 min"` or a number of seconds, where they are given.
    pub fn scheduled(
        mut self,
        priority: Option<&Value>,
        every: Option<&Value>,
    ) -> Result<Self, Diagnostic> {
        if let Some(given) = priority {
            let number = given.as_i64().or_else(|| given.as_str()?.trim().parse().ok());
            self.priority = number.filter(|own| PRIORITIES.contains(own)).ok_or_else(|| {
                Diagnostic::error(format!("{:.40} is no priority", given.to_string()))
                    .help(format!(
                        "use a whole number from {} to {}",
                        PRIORITIES.start(),
                        PRIORITIES.end()
                    ))
                    .about("priority")
            })?;
        }
        if let Some(given) = every {
            let time =
                || given.as_str()?.parse::<Quantity>().ok().filter(|own| own.si_unit() == "s");
            let seconds = given.as_f64().or_else(|| time().map(|own| own.si()));
            self.every_s = Some(seconds.filter(|own| PERIODS.contains(own)).ok_or_else(|| {
                Diagnostic::error(format!("a job cannot repeat every {:.40}", given.to_string()))
                    .help("give a time from 0.1 s to a year, such as `10 min`")
                    .about("every")
            })?);
        }
        Ok(self)
    }

    /// Says in which run of a chain something came up.
    pub fn in_step(&self, step: usize, diagnostic: Diagnostic) -> Diagnostic {
        let (steps, name) =
            (self.chain.len(), self.chain[step].name.as_deref().unwrap_or("untitled.seq"));
        let place = format!("in job {} of the chain's {steps}, {name:.100}", step + 1);
        if steps == 1 { diagnostic } else { diagnostic.note(place) }
    }

    pub(super) fn error_in_step(&self, step: usize, error: &Error) -> Error {
        Error::of_kind(error.kind(), self.in_step(step, error.diagnostic().clone()))
    }

    pub(super) fn stores(&self) -> bool {
        self.chain.iter().any(|run| !run.store.is_empty())
    }

    /// Finds what is wrong with the job, as far as that can be known before it plays. `plan` gives each step's plan.
    /// A stored value may be missing if an earlier step stores any, or if `others_store`.
    pub fn check(
        &self,
        unit: &Unit,
        others_store: bool,
        plan: impl Fn(usize) -> Result<Plan, Error>,
    ) -> Result<(), Error> {
        let (deadline, mut may_be_stored) = (Instant::now() + CHECK_TIME, others_store);
        let cancel = Cancellation::when(move || Instant::now() > deadline);
        for (step, run) in self.chain.iter().enumerate() {
            let planned = cancel.scope(|| plan(step));
            match planned
                .and_then(|plan| Plan { cancel: cancel.clone(), ..plan }.compile(unit, drop))
            {
                Err(error) if error.kind() == ErrorKind::Stopped => {}
                Err(error) if error.remedy() == Some(Remedy::StoreValue) && may_be_stored => {}
                Err(error) => return Err(self.error_in_step(step, &error)),
                Ok(_) => {}
            }
            may_be_stored |= !run.store.is_empty();
        }
        Ok(())
    }

    pub(super) fn period(&self) -> Option<Duration> {
        self.every_s.filter(|own| PERIODS.contains(own)).map(Duration::from_secs_f64)
    }
}
