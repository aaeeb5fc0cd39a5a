//! What a run must know of all its points before the first plays. It is gathered point by point, so that no
//! program need be kept.

use pulser_host::station::Claim;
use pulser_host::{Diagnostic, Input, Program, Table, Time, Unit};
use std::collections::BTreeSet;

pub(crate) struct Facts {
    pub claim: Claim,
    /// For each unit that takes part, the boards that any point uses.
    pub boards: Vec<BTreeSet<u8>>,
    pub count_names: BTreeSet<String>,
    pub has_tags: bool,
    /// The inputs that some point may wait for without end.
    pub endless_waits: Vec<Input>,
    /// Whether the grid has moved any edge.
    pub is_rounded: bool,
    /// The warning of the first point at which a wait or a branch has another lead than at point 0.
    pub changing_lead: Option<Diagnostic>,
}

fn changing_lead(first: &Program, point: usize, program: &Program) -> Option<Diagnostic> {
    let mut pairs = first.leads().iter().zip(program.leads());
    let (early, late) =
        pairs.find(|(a, b)| (&a.file, a.line) == (&b.file, b.line) && a.time != b.time)?;
    let warning = Diagnostic::warning(format!(
        "the lead at {}:{} is {} at point 0, but {} at point {point}",
        early.file, early.line, early.time, late.time
    ));
    Some(warning.help(match program.is_deep() == first.is_deep() {
        true => "a delay of 1 us after the statement keeps its lead short at every point",
        false => "only one of the two plays from deep memory; scan them in separate runs",
    }))
}

impl Facts {
    /// The facts of no point yet, on the units that the program of point 0 has.
    pub fn new(first: &Program, unit: &Unit) -> Self {
        Self {
            claim: Claim::of([first], unit),
            boards: first.parts().map(|_| BTreeSet::new()).collect(),
            count_names: BTreeSet::new(),
            has_tags: false,
            endless_waits: vec![],
            is_rounded: false,
            changing_lead: None,
        }
    }

    pub fn add(
        &mut self,
        first: &Program,
        point: usize,
        program: &Program,
        unit: &Unit,
    ) -> Result<(), Diagnostic> {
        if program.parts().count() != self.boards.len() {
            return Err(Diagnostic::error(
                "some points of this scan use a secondary unit, and others do not",
            )
            .help("name it at every point, if only as in `pulse(b.ttl0, 0 s)`"));
        }
        self.claim.add(program, unit);
        for (boards, part) in self.boards.iter_mut().zip(program.parts()) {
            boards.extend(part.tables().iter().map(Table::board));
            self.has_tags |= part.has_tags();
        }
        self.count_names.extend(program.count_names().iter().cloned());
        for input in [Input::Trigger, Input::Line] {
            if program.may_wait_for_ever(input) && !self.endless_waits.contains(&input) {
                self.endless_waits.push(input);
            }
        }
        self.is_rounded |= program.largest_rounding() > Time::ZERO;
        self.changing_lead =
            self.changing_lead.take().or_else(|| changing_lead(first, point, program));
        Ok(())
    }
}
