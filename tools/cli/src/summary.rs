//! What a run found: the totals, and a histogram of each count.

use crate::Report;
use crate::device::Description;
use crate::input::Job;
use pulser_host::Batch;
use serde_json::{Value, json};
use std::collections::BTreeMap;

const MOST_ROWS: u64 = 20;
const LONGEST_BAR: u64 = 50;
/// Counts beyond these get a line each, and no histogram.
const MOST_HISTOGRAMS: usize = 4;

/// How often each number of photons came up.
#[derive(Clone, Default)]
struct Histogram(BTreeMap<u64, u64>);

impl Histogram {
    fn samples(&self) -> u64 {
        self.0.values().sum()
    }

    fn mean(&self) -> f64 {
        self.0.iter().map(|(photons, times)| *photons as f64 * *times as f64).sum::<f64>()
            / self.samples() as f64
    }

    fn range(&self) -> Option<(u64, u64)> {
        Some((*self.0.first_key_value()?.0, *self.0.last_key_value()?.0))
    }

    fn draw(&self, (least, most): (u64, u64)) -> String {
        let width = (most - least) / MOST_ROWS + 1;
        let row = |low: u64| {
            let label =
                if width == 1 { low.to_string() } else { format!("{low}-{}", low + width - 1) };
            (label, self.0.range(low..low + width).map(|(_, times)| times).sum::<u64>())
        };
        let rows: Vec<_> = (least..=most).step_by(width as usize).map(row).collect();
        let tallest = rows.iter().map(|(_, times)| *times).max().unwrap_or(1);
        let labels = rows.iter().map(|(label, _)| label.len()).fold("photons".len(), usize::max);
        let numbers = tallest.to_string().len().max("times".len());
        let bars = rows.iter().map(|(label, times)| {
            let bar = "#".repeat((times * LONGEST_BAR.min(tallest)).div_ceil(tallest) as usize);
            format!("  {label:>labels$}  {times:>numbers$}  {bar}").trim_end().to_owned() + "\n"
        });
        format!("  {:>labels$}  {:>numbers$}\n{}", "photons", "times", bars.collect::<String>())
    }
}

pub struct Summary {
    histograms: Vec<Histogram>,
    pub shots: u64,
    tags: u64,
    /// The shot of the latest tag, and the tags in it.
    latest_tags: (u64, u64),
    pub tags_lost: u64,
    salvaged: bool,
}

pub fn plural(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl Summary {
    pub fn new(job: &Job) -> Self {
        let histograms = vec![Histogram::default(); job.program.count_names().len()];
        Self { histograms, shots: 0, tags: 0, latest_tags: (0, 0), tags_lost: 0, salvaged: false }
    }

    pub fn add(&mut self, batch: &Batch) {
        for count in &batch.counts {
            *self.histograms[count.name].0.entry(count.photons).or_default() += 1;
        }
        for tag in &batch.tags {
            self.latest_tags =
                (tag.shot, if tag.shot == self.latest_tags.0 { self.latest_tags.1 + 1 } else { 1 });
        }
        self.tags += batch.tags.len() as u64;
        (self.shots, self.tags_lost, self.salvaged) =
            (batch.shots, batch.tags_lost, batch.salvaged);
    }

    pub fn report(&self, job: &Job, device: &Description) -> Report {
        let program = &job.program;
        let tags = self.tags
            - if self.salvaged || self.latest_tags.0 < self.shots { 0 } else { self.latest_tags.1 };
        let mut text = format!(
            "{}: {} of {}, {device}\n",
            job.name,
            plural(self.shots, "shot"),
            program.length()
        );
        if program.has_tags() {
            text += &format!("{}, {} lost\n", plural(tags, "time tag"), self.tags_lost);
        }
        let mut counts = serde_json::Map::new();
        for (name, histogram) in program.count_names().iter().zip(&self.histograms) {
            let Some((least, most)) = histogram.range() else { continue };
            let (samples, mean) = (histogram.samples(), histogram.mean());
            text += &format!("\n{name}: mean {mean:.2} photons in {}\n", plural(samples, "gate"));
            if counts.len() < MOST_HISTOGRAMS {
                text += &histogram.draw((least, most));
            }
            let pairs = Value::from_iter(
                histogram.0.iter().map(|(photons, times)| json!([photons, times])),
            );
            counts.insert(name.clone(), json!({ "gates": samples, "mean": mean, "min": least, "max": most, "histogram": pairs }));
        }
        let json = json!({
                   "file": job.name,
                   "device": device.name,
        "seed": device.seed,
                   "shots_done": self.shots,
                   "length_ns": program.length().as_ns(),
                   "period_ns": program.period().as_ns(),
                   "counts": counts,
                   "tags": tags,
                   "records_lost": self.tags_lost,
                   "warnings": program.warnings(),
               });
        Report { text, json }
    }
}
