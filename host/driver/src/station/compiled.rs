//! What a station plays, kept as it was given, since its words depend on the manual RF.

use super::counter::{Windows, windows};
use super::{Controls, Rf};
use pulser_compiler::{Program, Pulses, Sequence, compile};
use pulser_model::{Diagnostic, Parameters, Unit};
use std::sync::Arc;

/// A sequence in either form.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SequenceSource {
    /// A list of pulses, as the original's scripts build it.
    Pulses(Arc<Pulses>),
    /// Text in pulser's language, with some parameters overridden.
    Text(Sequence, Parameters),
}

/// A sequence with its program. Making one needs no device, so any thread can.
#[derive(Clone, Debug)]
pub struct CompiledSequence {
    pub(super) source: SequenceSource,
    /// The manual RF that the program returns to.
    pub(super) rf: Vec<Rf>,
    pub(super) program: Program,
    pub(super) windows: Windows,
}

impl CompiledSequence {
    /// Compiles a sequence for a unit with these controls.
    pub fn new(
        source: SequenceSource,
        unit: &Unit,
        controls: &Controls,
    ) -> Result<Self, Diagnostic> {
        let _span = tracing::debug_span!("compile").entered();
        let mut unit = controls.applied_to(unit)?;
        let timeline = match &source {
            SequenceSource::Text(sequence, parameters) => sequence.timeline(&unit, parameters)?.0,
            SequenceSource::Pulses(pulses) => {
                // Scripts pulse held lines as a matter of course, which is worth no warning.
                unit.ttl.iter_mut().for_each(|line| line.manual = None);
                pulses.timeline(&unit)?
            }
        };
        let program = compile(&timeline, &unit)?;
        let windows = windows(&timeline, program.period(), &unit);
        Ok(Self { program, windows, rf: controls.rf.clone(), source })
    }

    /// Pairs a source with the program that it gave for the unit [with these controls](Controls::applied_to).
    pub fn compiled(source: SequenceSource, controls: &Controls, program: Program) -> Self {
        Self { source, rf: controls.rf.clone(), program, windows: Windows::default() }
    }

    /// Compiles the sequence anew if the manual RF has changed since it was compiled.
    pub fn renewed(self, unit: &Unit, controls: &Controls) -> Result<Self, Diagnostic> {
        if self.rf == controls.rf { Ok(self) } else { Self::new(self.source, unit, controls) }
    }

    /// The sequence as it was given.
    pub fn source(&self) -> &SequenceSource {
        &self.source
    }

    /// The program that the sequence compiled to.
    pub fn program(&self) -> &Program {
        &self.program
    }

    pub(super) fn changes_rf(&self) -> bool {
        match &self.source {
            SequenceSource::Pulses(pulses) => pulses.has_rf(),
            SequenceSource::Text(..) => self.program.changes_rf(),
        }
    }
}
