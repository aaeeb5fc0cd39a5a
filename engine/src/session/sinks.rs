//! Where a run's batches go: to its summary, its result folder and its observer.

use super::launch::News;
use super::reservation::Played;
use crate::Summary;
use crate::recording::{Recording, save_analysis};
use crate::report::Analysis;
use crate::words::plural;
use pulser_host::results::Visit;
use pulser_host::{Batch, Cancellation, Diagnostic, Program};
use std::time::{Duration, Instant};

/// The least time between the analyses of two passes.
const ANALYSIS_INTERVAL: Duration = Duration::from_secs(1);

/// What an observer hears of a run, on the thread that follows it.
#[non_exhaustive]
pub enum Event<'a> {
    /// A warning, or news such as that the units are being synchronised. The summary has the warnings too.
    Notice(&'a Diagnostic, &'a Summary<'a>),
    /// The unit has given something new.
    Batch {
        /// The point that is playing.
        point: usize,
        /// What is new.
        batch: &'a Batch,
        /// The run so far, with this batch.
        summary: &'a Summary<'a>,
    },
    /// A pass of a scan has ended, and more will follow. This comes at most once a second.
    Pooled {
        /// The number of passes so far.
        passes: u64,
        /// The analysis of all their shots, which the result folder now has too.
        analysis: &'a Analysis,
    },
}

/// The summary, the files and the observer, each of which gets all that a run gives.
pub(super) struct Sinks<'a, O> {
    pub summary: Summary<'a>,
    pub recording: Option<Recording>,
    observer: O,
    /// When the passes may next be analysed.
    next_analysis: Instant,
}

impl<'a, O: FnMut(Event)> Sinks<'a, O> {
    pub fn new(summary: Summary<'a>, recording: Option<Recording>, observer: O) -> Self {
        Self { summary, recording, observer, next_analysis: Instant::now() }
    }

    pub fn begin_visit(&mut self, visit: Visit, program: &Program) {
        self.recording.iter_mut().for_each(|files| files.begin_visit(visit, program));
        self.summary.begin_visit(visit, program);
    }

    /// Renews the analysis after a pass, unless that would take more than a fifth of the run's time.
    pub fn pool(&mut self, passes: u64, cancel: &Cancellation) {
        let began = Instant::now();
        let analysis =
            (began >= self.next_analysis).then(|| cancel.scope(|| self.summary.analysis(None)));
        if let Some(mut analysis) = analysis.flatten().filter(|_| !cancel.is_requested()) {
            analysis.provenance.complete = Some(false);
            // The last analysis is saved too, and tells of any failure.
            self.recording.iter().for_each(|files| drop(save_analysis(&files.path, &analysis)));
            (self.observer)(Event::Pooled { passes, analysis: &analysis });
            self.next_analysis = Instant::now() + ANALYSIS_INTERVAL.max(4 * began.elapsed());
        }
    }

    pub fn tell(&mut self, notice: Diagnostic) {
        self.summary.warnings.extend(notice.is_warning().then(|| notice.clone()));
        (self.observer)(Event::Notice(&notice, &self.summary));
    }

    pub fn take(&mut self, played: Played) {
        match played {
            Played::News(News::Notice(notice)) => self.tell(notice),
            Played::News(News::Synchronised(result)) => {
                self.recording.iter_mut().for_each(|files| files.keep(&result))
            }
            Played::Batch(batch) => {
                self.summary.add(&batch);
                self.recording.iter_mut().for_each(|files| files.add(&batch));
                (self.observer)(Event::Batch {
                    point: self.summary.visit().point,
                    batch: &batch,
                    summary: &self.summary,
                });
            }
        }
    }

    pub fn cannot_write(&self) -> bool {
        self.recording.as_ref().is_some_and(Recording::has_failed)
    }

    pub fn warn_of_losses(&mut self) {
        if self.summary.trace_is_cut {
            self.tell(Diagnostic::warning(
                "the trace ends early, because the pins changed faster than USB could fetch that; the run and its results are whole",
            ));
        }
        if let lost @ 1.. = self.summary.totals().tags_lost {
            self.tell(Diagnostic::warning(format!(
                "{} lost, because photons came faster than USB could fetch them; the counts are right",
                plural(lost, "time tag")
            )));
        }
    }
}
