//! The program of each point as a run comes to it. A small scan keeps those of its check. A large one compiles each
//! again, beside the run and just ahead of it, so that its memory does not grow with its points.

use super::CompiledPlan;
use crate::{Error, ErrorKind, STACK_BYTES};
use pulser_host::results::Visit;
use pulser_host::{Cancellation, Diagnostic, Program, Shots};
use std::sync::{Arc, mpsc};
use std::time::Duration;

/// The most programs that are kept.
const MOST_KEPT: usize = 1_000;
/// The most words and table entries in them together.
const MOST_KEPT_WORDS: usize = 4_000_000;
/// The compiled points that wait for the run.
const AHEAD: usize = 2;
/// How often a run that waits for a point looks whether it has been stopped.
const RECHECK_INTERVAL: Duration = Duration::from_millis(1);

/// The programs of the points so far, unless they have become too many.
pub(super) struct Kept(Option<(Vec<Program>, usize)>);

impl Kept {
    pub fn new(points: usize) -> Self {
        Self((points <= MOST_KEPT).then(Default::default))
    }

    pub fn add(&mut self, program: Program) {
        let Some((programs, words)) = &mut self.0 else { return };
        let tables = program.parts().flat_map(Program::tables).map(|table| table.words().len());
        *words += program.parts().map(Program::word_count).chain(tables).sum::<usize>();
        programs.push(program);
        self.0.take_if(|(programs, words)| *words > MOST_KEPT_WORDS && programs.len() > 1);
    }
}

/// The points of a run in their order, each with its program.
pub(crate) type Points<'a> = &'a mut dyn Iterator<Item = Result<(Visit, Program), Error>>;

impl CompiledPlan {
    fn visits(&self) -> impl Iterator<Item = Visit> {
        let plan = &self.plan;
        let shots = if let Shots::Exactly(each) = plan.shots { each.get().into() } else { 0 };
        (0..plan.passes.count().unwrap_or(u64::MAX)).flat_map(move |pass| {
            let visit = move |point| Visit { point, pass, first_shot: pass * shots };
            plan.scan.order_in(pass).into_iter().map(visit)
        })
    }

    /// Lets `play` take the points. `is_cancelled` ends its wait for one that is being compiled.
    pub(crate) fn with_points(
        &self,
        is_cancelled: &dyn Fn() -> bool,
        play: impl FnOnce(Points) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if let Kept(Some((programs, _))) = &self.kept {
            return play(
                &mut self.visits().map(|visit| Ok((visit, programs[visit.point].clone()))),
            );
        }
        std::thread::scope(|scope| {
            let ((sender, receiver), playing) = (mpsc::sync_channel(AHEAD), Arc::new(()));
            let is_playing = Arc::downgrade(&playing);
            let over = Cancellation::when(move || is_playing.strong_count() == 0);
            let compile = move || {
                let point = |visit: Visit| {
                    Ok((visit, self.plan.shot_at(visit.point, self.unit())?.program))
                };
                over.scope(|| self.visits().all(|visit| sender.send(point(visit)).is_ok()))
            };
            let thread =
                std::thread::Builder::new().name("compiler".into()).stack_size(STACK_BYTES);
            thread.spawn_scoped(scope, compile).map_err(|cause| {
                Error::new(ErrorKind::Device, format!("cannot start a thread: {cause}"))
            })?;
            let mut points = std::iter::from_fn(move || {
                loop {
                    match receiver.recv_timeout(RECHECK_INTERVAL) {
                        Ok(point) => return Some(point),
                        Err(mpsc::RecvTimeoutError::Disconnected) => return None,
                        Err(_) if is_cancelled() => return Some(Err(Diagnostic::stopped().into())),
                        Err(_) => {}
                    }
                }
            });
            play(&mut points)
        })
    }
}
