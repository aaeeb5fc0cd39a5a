//! `--trace`: what the simulator's pins and RF outputs do, from the start of the first shot.

mod events;
mod waves;

use events::Events;
use pulser_host::{Time, Unit};
use pulser_sim::{Change, Event, Pins, Ps};
use std::io;
use std::path::Path;
use waves::Waves;

/// How long the pins are followed after the last shot, before the host's checks clutter the bus.
const AFTERMATH: Ps = 2_000_000;

pub struct Trace {
    events: Events,
    waves: Waves,
    /// When the first shot began and the last ended, by the LED pin.
    began: Option<Ps>,
    ended: Option<Ps>,
    /// The points that have not begun.
    points_left: usize,
    failure: Option<io::Error>,
}

impl Trace {
    /// `lead_in` is the first point's.
    pub fn create(
        folder: &Path,
        unit: &Unit,
        boards: &[u8],
        lead_in: Time,
        points: usize,
    ) -> io::Result<Self> {
        let events = Events::create(&folder.join("events.csv"), unit, lead_in)?;
        let waves = Waves::create(&folder.join("trace.vcd"), boards, lead_in)?;
        Ok(Self { events, waves, began: None, ended: None, points_left: points, failure: None })
    }

    pub fn see(&mut self, event: Event) {
        match event.change {
            Change::Pins(Pins::Led, 0) => {
                (self.began, self.ended) = (self.began.or(Some(event.time)), None);
                self.points_left = self.points_left.saturating_sub(1);
            }
            Change::Pins(Pins::Led, _) => self.ended = self.began.map(|_| event.time),
            _ => {}
        }
        if self.failure.is_none() {
            let time = self.began.map(|began| event.time - began);
            let over = self.points_left == 0
                && self.ended.is_some_and(|ended| event.time > ended + AFTERMATH);
            let waves = if over { Ok(()) } else { self.waves.see(time, event) };
            self.failure = waves.and_then(|()| self.events.see(time, event)).err();
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn close(&mut self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.waves.close(
            self.began
                .zip(self.ended.filter(|_| self.points_left == 0))
                .map(|(began, ended)| ended + AFTERMATH - began),
        )?;
        self.events.close()
    }
}
