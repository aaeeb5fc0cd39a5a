//! Adds up a run's batches as they come.

use super::record::heading;
use super::{CountSummary, RunRecord, counts};
use crate::device::Description;
use crate::{CompiledPlan, Error};
use pulser_host::results::Visit;
use pulser_host::stats::{Counts, Provenance, Selector};
use pulser_host::{Batch, Diagnostic, Program, Time};
use std::collections::BTreeMap;

/// The totals of a run's finished shots.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Totals {
    /// The number of finished shots, over all points.
    pub shots: u64,
    /// The number of time tags in the finished shots.
    pub tags: u64,
    /// The number of photons whose tag was lost.
    pub tags_lost: u64,
}

/// The counts and totals of a run so far, added up from its batches.
pub struct Summary<'a> {
    compiled: &'a CompiledPlan,
    device: &'a Description,
    /// The counts of each name, in the order in which the names first came.
    counts: Vec<(&'a str, Counts)>,
    places: BTreeMap<&'a str, usize>,
    /// If the plan selects among the analysed counts: what decides that, and those that have passed.
    selected: Option<(Selector<'a, u64>, Counts)>,
    visit: Visit,
    /// The names of the counts at the present point.
    names: Vec<&'a str>,
    /// The totals of the points before the present one.
    before: Totals,
    /// The totals so far, including the finished shots of the present point.
    totals: Totals,
    /// The number of tags at the present point, including those of unfinished shots.
    tags: u64,
    /// The number of tags in each unfinished shot of the present point.
    unfinished: BTreeMap<u64, u64>,
    waits: u64,
    timed_out: u64,
    waited_ps: i128,
    pauses: u64,
    pub(crate) trace_is_cut: bool,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl<'a> Summary<'a> {
    pub(crate) fn new(compiled: &'a CompiledPlan, device: &'a Description) -> Self {
        let (plan, name) = (&compiled.plan, compiled.analysed_count());
        let selected = name.filter(|_| !plan.analysis.select.is_empty());
        Self {
            selected: selected
                .map(|name| (Selector::new(&plan.analysis.select), Counts::new(name, &plan.scan))),
            compiled,
            device,
            counts: vec![],
            places: BTreeMap::new(),
            visit: Visit::default(),
            names: vec![],
            before: Totals::default(),
            totals: Totals::default(),
            tags: 0,
            unfinished: BTreeMap::new(),
            waits: 0,
            timed_out: 0,
            waited_ps: 0,
            pauses: 0,
            trace_is_cut: false,
            warnings: vec![],
        }
    }

    /// The totals so far.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    /// The point that is playing, with its pass.
    pub fn visit(&self) -> Visit {
        self.visit
    }

    pub(crate) fn begin_visit(&mut self, visit: Visit, program: &Program) {
        (self.visit, self.before, self.tags) = (visit, self.totals, 0);
        let known = &self.compiled.facts.count_names;
        let names =
            program.count_names().iter().map(|name| known.get(name).map_or("", String::as_str));
        self.names = names.collect();
        self.unfinished.clear();
    }

    pub(crate) fn add(&mut self, batch: &Batch) {
        let (scan, Visit { point, first_shot, .. }) = (&self.compiled.plan.scan, self.visit);
        for count in &batch.counts {
            let name = self.names[count.name];
            let place = *self.places.entry(name).or_insert_with(|| {
                self.counts.push((name, Counts::new(name, scan)));
                self.counts.len() - 1
            });
            self.counts[place].1.add(scan, point, count.photons);
            if let Some((selector, passed)) = &mut self.selected {
                let (shot, gate) = (
                    (point as u64, first_shot + count.shot),
                    (passed.name() == Some(name)).then_some(count.photons),
                );
                selector.add(shot, name, count.photons, gate, |photons| {
                    passed.add(scan, point, photons)
                });
            }
        }
        for wait in &batch.waits {
            (self.waits, self.timed_out) =
                (self.waits + 1, self.timed_out + u64::from(wait.timed_out));
            self.waited_ps += i128::from(wait.waited.as_ps());
        }
        self.pauses += batch.pauses.len() as u64;
        self.trace_is_cut |= batch.analyzer_full;
        for tags in [batch].into_iter().chain(&batch.others).map(|unit| &unit.tags) {
            self.tags += tags.len() as u64;
            let open = &tags[tags.partition_point(|tag| tag.shot < batch.shots)..];
            for shot in open.chunk_by(|a, b| a.shot == b.shot) {
                *self.unfinished.entry(shot[0].shot).or_default() += shot.len() as u64;
            }
        }
        self.unfinished.retain(|shot, _| *shot >= batch.shots && !batch.salvaged);
        let unfinished: u64 = self.unfinished.values().sum();
        let Totals { shots, tags, tags_lost } = self.before;
        self.totals = Totals {
            shots: shots + batch.shots,
            tags: tags + self.tags - unfinished,
            tags_lost: tags_lost + batch.tags_lost,
        };
    }

    /// Analyses a scan's counts, if it has any.
    pub(crate) fn analysis(&self, error: Option<&Error>) -> Option<super::Analysis> {
        let plan = &self.compiled.plan;
        let name =
            self.compiled.analysed_count().filter(|_| plan.is_scan() && !self.counts.is_empty())?;
        let none = Counts::new(name, &plan.scan);
        let own = self.places.get(name).map_or(&none, |place| &self.counts[*place].1);
        let passed = self.selected.as_ref().map(|(_, passed)| {
            let mut passed = passed.clone();
            passed.note_selection(&plan.analysis.select, own.all().gates());
            passed
        });
        let own = passed.as_ref().unwrap_or(own);
        let mut provenance: Provenance = own.provenance().clone();
        (provenance.complete, provenance.records_lost) =
            (Some(error.is_none()), Some(self.totals.tags_lost));
        provenance
            .notes
            .extend(error.map(|error| format!("the run is incomplete: {}", error.message())));
        provenance.simulated = self.device.is_simulated();
        Some(counts(own, &plan.analysis).with_source(&self.compiled.first.name, &provenance))
    }

    /// The record of the run so far. For a scan this fits the counts, which takes some time.
    pub fn record(&self) -> RunRecord {
        RunRecord { complete: false, ..self.final_record(None) }
    }

    pub(crate) fn final_record(&self, error: Option<Error>) -> RunRecord {
        let CompiledPlan { plan, first, facts, .. } = self.compiled;
        let summary = |(name, counts): &(&str, Counts)| {
            Some(((*name).to_owned(), CountSummary::of(&counts.all())?))
        };
        RunRecord {
            file: first.name.clone(),
            device: self.device.name.clone(),
            seed: self.device.seed,
            points: plan.scan.points(),
            shots_done: self.totals.shots,
            length_ns: first.program.length().as_ns(),
            period_ns: first.program.period().as_ns(),
            counts: self.counts.iter().filter_map(summary).collect(),
            tags: self.totals.tags,
            waits: self.waits,
            waits_timed_out: self.timed_out,
            pauses: self.pauses,
            records_lost: self.totals.tags_lost,
            warnings: self.warnings.clone(),
            complete: error.is_none(),
            scan: self.analysis(error.as_ref()),
            out: None,
            trace_complete: plan.trace.map(|_| !self.trace_is_cut),
            error,
            heading: heading(self.compiled.description(), self.totals.shots, self.device),
            stored: self.compiled.description().stored.clone(),
            new_values: Default::default(),
            is_saved: false,
            has_tags: facts.has_tags,
            is_scan: plan.is_scan(),
            mean_wait: self
                .waited_ps
                .checked_div(self.waits.into())
                .map(|mean| Time::ns((mean / 1000) as i64)),
        }
    }
}
