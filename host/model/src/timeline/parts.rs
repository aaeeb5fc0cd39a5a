//! A timeline that spans several units, and each unit's part of it.

use super::builder::{Builder, Done};
use super::{Action, Event, Repeat, Step, Store, Timeline};
use crate::unit::Kind;
use crate::{Diagnostic, Time};

impl Builder<'_> {
    /// Records the times of photons at the PMT input of one of several units.
    #[track_caller]
    pub fn tag_on(&mut self, unit: &str, time: Time) -> Done {
        self.with_caller_origin(|builder, origin| {
            builder.select_unit(Some(unit))?;
            builder.span(origin, time, Action::Tag)
        })
    }

    /// Directs the statements that follow to the unit of this name, or with no name to the primary.
    #[doc(hidden)]
    pub fn select_unit(&mut self, name: Option<&str>) -> Done {
        (self.unit_index, self.unit) =
            name.map_or(Ok((0, self.primary)), |name| self.primary.find_member(name))?;
        self.spans_units |= self.unit_index > 0;
        Ok(())
    }

    /// Directs the statements that follow to the unit that a name such as `b.ttl0` belongs to. Returns
    /// the name within that unit.
    pub(crate) fn select<'n>(&mut self, name: &'n str) -> Result<&'n str, Diagnostic> {
        let rest;
        (self.unit_index, self.unit, rest) = self.primary.locate(name)?;
        self.spans_units |= self.unit_index > 0;
        Ok(rest)
    }

    /// Directs the statements that follow to the unit that has this channel. Returns the channel's number.
    #[doc(hidden)]
    pub fn channel(&mut self, kind: Kind, name: &str) -> Result<u8, Diagnostic> {
        let name = self.select(name)?;
        self.unit.channel(kind, name)
    }

    #[doc(hidden)]
    pub fn any_channel(&mut self, name: &str) -> Result<(Kind, u8), Diagnostic> {
        let name = self.select(name)?;
        self.unit.any_channel(name)
    }
}

/// The events of one unit, and the loops that have any. `repeats` has the loops with that unit's events alone.
fn events_of(unit_index: u8, events: &[Event], repeats: &Store<Repeat>) -> Vec<Event> {
    let is_own = |event: &Event| match event.action {
        Action::Repeat(repeat) => !repeats[repeat].body.is_empty(),
        _ => event.unit_index == unit_index,
    };
    events.iter().copied().filter(is_own).collect()
}

impl Timeline {
    /// Makes the timeline of one unit's events, with all the waits. Only the primary's waits time out,
    /// and the other units' waits end with them.
    #[doc(hidden)]
    pub fn part(&self, unit_index: u8) -> Result<Self, Diagnostic> {
        let mut repeats = Store::default();
        for repeat in self.repeats.all() {
            repeats.add(Repeat { body: events_of(unit_index, &repeat.body, &repeats), ..*repeat });
        }
        Ok(Self {
            events: events_of(unit_index, &self.events, &repeats),
            later_steps: self.steps_of(unit_index, &self.later_steps, &repeats)?,
            tones: self.tones.clone(),
            fades: self.fades.clone(),
            repeats,
            tested: vec![],
            spans_units: false,
            count_names: self.count_names.clone(),
            last_count: self.last_count,
            shapes: self.shapes.clone(),
            columns: vec![],
            stored: Default::default(),
            voltages: self.voltages.iter().filter(|(own, _)| *own == unit_index).copied().collect(),
            sources: self.sources.clone(),
            warnings: if unit_index == 0 { self.warnings.clone() } else { vec![] },
            ..*self
        })
    }

    fn steps_of(
        &self,
        unit_index: u8,
        steps: &[Step],
        repeats: &Store<Repeat>,
    ) -> Result<Vec<Step>, Diagnostic> {
        let refuse = |statement: &str, origin| {
            let error = Diagnostic::error(format!("`{statement}` cannot be kept in step across units"))
                .note("a count is known to one unit only, and the line between them carries no verdict")
                .help("keep this sequence to the first unit, or sort the shots by their counts afterwards");
            Err(self.point_at(error, origin, ""))
        };
        let own = |step: &Step| match *step {
            Step::Play { ref events, length } => {
                Ok(Step::Play { events: events_of(unit_index, events, repeats), length })
            }
            Step::Wait { origin, input, timeout } => {
                Ok(Step::Wait { origin, input, timeout: timeout.filter(|_| unit_index == 0) })
            }
            Step::If { origin, .. } => refuse("if", origin),
            Step::Loop { origin, until: Some(_), .. } => refuse("repeat until", origin),
            Step::Loop { origin, passes, until: None, ref body } => Ok(Step::Loop {
                origin,
                passes,
                until: None,
                body: self.steps_of(unit_index, body, repeats)?,
            }),
        };
        steps.iter().map(own).collect()
    }
}
