//! The free-running counter, which needs no sequence.
//!
//! Windowed, it stores a count every `window` cycles with no blind time. Differential, it stores
//! the count since the last rise of a trigger line at each rise, labelled by another line.

use crate::photons::PhotonCounter;
use crate::words::{Gates, RecordFields, RegisterFields};
use pulser_hdl_common::Timer;
use pulser_hdl_common::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Monitor {
    pub clock: Signal<In, Clock>,
    pub mode: Signal<In, Bits<32>>,
    pub window: Signal<In, Bits<32>>,
    /// Drops the count so far and begins a window.
    pub restart: Signal<In, Bit>,
    pub gates: Signal<In, Gates>,
    pub photons: Signal<In, Bits<2>>,
    pub fifo_full: Signal<In, Bit>,
    pub write: Signal<Out, Bit>,
    pub record: Signal<Out, Bits<32>>,
    pub lost: Signal<Out, Bits<16>>,
    counter: PhotonCounter,
    timer: Timer<32>,
    trigger_was_high: DFF<Bit>,
    window_ends: Signal<Local, Bit>,
    closes: Signal<Local, Bit>,
    closed: DFF<Bit>,
    reading: DFF<Bits<32>>,
    lost_readings: DFF<Bits<16>>,
}

impl Logic for Monitor {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, reading, lost_readings);
        clock!(self, clock, counter, timer, trigger_was_high, closed);
        self.window_ends.next = self.mode.val().get_value_windowed() & self.timer.expired.val();
        self.timer.load.next = self.window_ends.val() | self.restart.val();
        self.timer.cycles.next = self.window.val();
        self.trigger_was_high.d.next = self.gates.val().trigger;
        self.closes.next = self.window_ends.val()
            | (self.mode.val().get_value_differential()
                & self.gates.val().trigger
                & !self.trigger_was_high.q.val());

        self.counter.enable.next =
            self.mode.val().get_value_windowed() | self.mode.val().get_value_differential();
        self.counter.photons.next = self.photons.val();
        self.counter.restart.next = self.closes.val() | self.restart.val();
        self.closed.d.next = self.closes.val() & !self.restart.val();
        if self.closes.val() {
            self.reading.d.next = self.counter.total.val();
            self.reading.d.set_value_label_off(
                self.mode.val().get_value_differential() & !self.gates.val().label,
            );
        }

        if self.restart.val() {
            self.lost_readings.d.next = 0.into();
        } else if self.closed.q.val() & self.fifo_full.val() & !self.lost_readings.q.val().all() {
            self.lost_readings.d.next = self.lost_readings.q.val() + 1;
        }
        self.write.next = self.closed.q.val();
        self.record.next = self.reading.q.val();
        self.lost.next = self.lost_readings.q.val();
    }
}
