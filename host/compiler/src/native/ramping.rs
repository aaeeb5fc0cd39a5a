//! Finds the boards that ramp, since only those need their ramps followed.

use pulser_model::Timeline;
use pulser_model::timeline::{Action, Event, Step};
use pulser_model::tone::Fade;

/// Masks in which bit n stands for board n.
#[derive(Clone, Copy, Default)]
pub struct RampingBoards {
    pub any: u16,
    pub frequency: u16,
    /// The boards with a ramp that is given by its time.
    pub timed: u16,
    /// The boards with a ramp in a `repeat`.
    pub looped: u16,
}

impl RampingBoards {
    pub fn of(timeline: &Timeline) -> Self {
        let mut boards = Self::default();
        if !timeline.fades.all().is_empty()
            || timeline.tones.all().iter().any(|tone| tone.ramps() != [false; 2])
        {
            boards.add_events(timeline, &timeline.events);
            boards.add_steps(timeline, &timeline.later_steps);
        }
        boards
    }

    fn add_steps(&mut self, timeline: &Timeline, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Play { events, .. } => self.add_events(timeline, events),
                Step::If { arms, .. } => arms.iter().for_each(|arm| self.add_steps(timeline, arm)),
                Step::Loop { body, .. } => self.add_steps(timeline, body),
                Step::Wait { .. } => {}
            }
        }
    }

    fn add_events(&mut self, timeline: &Timeline, events: &[Event]) {
        for event in events {
            let (board, [frequency, amplitude], is_timed) = match event.action {
                Action::Tone { board, tone: Some(tone) } | Action::Set { board, tone } => (
                    board,
                    timeline.tones[tone].ramps(),
                    timeline.tones[tone].ramp_times != [None; 2],
                ),
                Action::Off { board, fade: Some(fade) } => {
                    (board, [false, true], matches!(timeline.fades[fade], Fade::Time(_)))
                }
                Action::Repeat(repeat) => {
                    let outside = std::mem::take(&mut self.any);
                    self.add_events(timeline, &timeline.repeats[repeat].body);
                    (self.looped, self.any) = (self.looped | self.any, outside | self.any);
                    continue;
                }
                _ => continue,
            };
            self.any |= u16::from(frequency || amplitude) << board;
            self.frequency |= u16::from(frequency) << board;
            self.timed |= u16::from(is_timed) << board;
        }
    }
}
