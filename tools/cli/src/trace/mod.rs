//! `--trace`: what the simulator's pins and RF outputs do, from the start of the first shot.

mod events;
mod waves;

use events::Events;
use pulser_host::{Program, Unit};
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
    failure: Option<io::Error>,
}

impl Trace {
    pub fn create(folder: &Path, unit: &Unit, program: &Program) -> io::Result<Self> {
        let boards: Vec<u8> = program.tables().iter().map(|table| table.board()).collect();
        let events = Events::create(&folder.join("events.csv"), unit, program.lead_in())?;
        let waves = Waves::create(&folder.join("trace.vcd"), &boards, program.lead_in())?;
        Ok(Self { events, waves, began: None, ended: None, failure: None })
    }

    pub fn see(&mut self, event: Event) {
        match event.change {
            Change::Pins(Pins::Led, 0) => self.began = self.began.or(Some(event.time)),
            Change::Pins(Pins::Led, _) => self.ended = self.began.map(|_| event.time),
            _ => {}
        }
        if self.failure.is_none() {
            let time = self.began.map(|began| event.time - began);
            let over = self.ended.is_some_and(|ended| event.time > ended + AFTERMATH);
            let waves = if over { Ok(()) } else { self.waves.see(time, event) };
            self.failure = waves.and_then(|()| self.events.see(time, event)).err();
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn close(&mut self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.waves
            .close(self.began.zip(self.ended).map(|(began, ended)| ended + AFTERMATH - began))?;
        self.events.close()
    }
}
