//! Keeps each DDS board at its manual setting, also one that was missing or unclocked for a while.

use super::{Done, Rf, Station};
use crate::{BoardProblem, DeviceError, FrontPanel, Health};
use pulser_model::Diagnostic;
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// How often a board that lacks its setting is asked whether it is back.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// The boards that may not play their manual setting.
#[derive(Default)]
pub(super) struct Unset {
    boards: BTreeSet<u8>,
    tried_at: Option<Instant>,
    /// The station has applied its settings, and was not only attached.
    is_kept: bool,
}

impl<F: FrontPanel> Station<F> {
    /// Whether anyone counts on a board, since it is named or turned on.
    fn is_needed(&self, board: u8) -> bool {
        self.controls.rf[usize::from(board)].is_on(&self.unit, board)
            || self.unit.named_boards().any(|named| named == board)
    }

    /// The unit's boards, and any other that is turned on.
    fn boards(&self) -> Vec<u8> {
        let is_known = |board: &u8| self.unit.boards().any(|known| known == *board);
        let all = 0..self.controls.rf.len() as u8;
        all.filter(|board| is_known(board) || self.is_needed(*board)).collect()
    }

    fn apply_rf(&mut self, board: u8, rf: Rf) -> Done {
        let tone = rf.tone(&self.unit, board)?;
        self.units.drivers()[0].set_rf(self.unit.dds_name(board), tone)?;
        self.unset.boards.remove(&board);
        Ok(())
    }

    /// Sets each board's manual RF, and gives the boards' errors. A board that nobody named or turned on may be missing.
    pub(super) fn apply_all_rf(&mut self) -> Result<Vec<DeviceError>, DeviceError> {
        let mut errors = vec![];
        for board in self.boards() {
            match self.apply_rf(board, self.controls.rf[usize::from(board)]) {
                Err(DeviceError::Board { problem: BoardProblem::Missing, .. })
                    if !self.is_needed(board) => {}
                Err(error @ DeviceError::Board { .. }) => {
                    self.unset.boards.insert(board);
                    errors.push(error);
                }
                outcome => outcome?,
            }
        }
        (self.unset.is_kept, self.unset.tried_at) = (true, Some(Instant::now()));
        Ok(errors)
    }

    /// Changes a DDS channel, unless a sequence has it, and gives its new state. A board that does not answer can
    /// still be switched off, and gets that setting once it is back.
    pub fn set_rf(&mut self, board: u8, change: impl FnOnce(&mut Rf)) -> Result<Rf, DeviceError> {
        if self.controls.locked {
            return Err(DeviceError::Locked);
        } else if self.runs.reserved.as_ref().is_some_and(|claim| claim.rf) {
            return Err(DeviceError::Busy);
        }
        let mut controls = self.controls.clone();
        let rf = &mut controls.rf[usize::from(board)];
        let was_on = rf.is_on(&self.unit, board);
        change(rf);
        let rf = rf.tone(&self.unit, board).and(Ok(*rf))?;
        self.poll(Duration::ZERO)?;
        self.undo_steps()?;
        match self.apply_rf(board, rf) {
            Err(DeviceError::Board { .. })
                if !rf.output || (was_on && !rf.is_on(&self.unit, board)) =>
            {
                self.unset.boards.insert(board);
            }
            outcome => outcome?,
        }
        self.adopt(controls);
        Ok(rf)
    }

    /// Asks the clock and the boards how they are, by way of [`Driver::health`](crate::Driver::health). A board that
    /// is back after a fault gets its manual setting.
    pub fn health(&mut self) -> Result<Option<Health>, DeviceError> {
        let boards =
            BTreeSet::from_iter(self.boards().into_iter().chain(self.unset.boards.clone()));
        let health = self.driver().health_of(&Vec::from_iter(boards))?;
        for (board, problem) in health.iter().flat_map(|health| &health.boards) {
            if problem.is_some() && self.unset.is_kept && self.is_needed(*board) {
                self.unset.boards.insert(*board);
            } else if problem.is_none() && self.unset.boards.contains(board) && self.is_at_rest() {
                self.apply_rf(*board, self.controls.rf[usize::from(*board)])?;
                let name = self.unit.dds_name(*board);
                let news = format!("`{name}` is back, and has its manual setting");
                self.notices.push(Diagnostic::info(news));
            }
        }
        Ok(health)
    }

    fn is_at_rest(&self) -> bool {
        !(self.is_playing() || self.is_reserved() || self.is_stepped())
    }

    pub(super) fn retry_boards(&mut self) -> Done {
        let is_due = self.unset.tried_at.is_none_or(|then| then.elapsed() >= RETRY_INTERVAL);
        if self.unset.boards.is_empty() || !is_due || !self.is_at_rest() {
            return Ok(());
        }
        self.unset.tried_at = Some(Instant::now());
        match self.health() {
            Err(DeviceError::Board { .. }) => Ok(()),
            outcome => outcome.map(drop),
        }
    }
}
