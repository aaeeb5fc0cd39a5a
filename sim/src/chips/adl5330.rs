//! The ADL5330 amplifier (data sheet: "Gain Control Function"), with the rest of the RF path.
//!
//! The power is linear in dB from -37 dBm at 0 V to +17 dBm at 1.2 V: the ends of the original
//! authors' calibration. A real board bends away from this line at low gain. The gain follows its
//! pin as a first-order lag, whereas a real amplifier is slower still over a wide swing.

use crate::Ps;

const DBM_AT_ZERO: f64 = -37.0;
const DB_PER_VOLT: f64 = 45.0;

pub struct Adl5330 {
    time_constant: f64,
    since: Ps,
    from: f64,
    target: f64,
}

impl Adl5330 {
    pub fn new(time_constant: Ps) -> Self {
        Self {
            time_constant: time_constant.max(1) as f64,
            since: 0,
            from: DBM_AT_ZERO,
            target: DBM_AT_ZERO,
        }
    }

    /// A step on the gain pin.
    pub fn set(&mut self, time: Ps, volts: f64) {
        (self.from, self.since) = (self.power(time), time);
        self.target = DBM_AT_ZERO + DB_PER_VOLT * volts;
    }

    /// The power that a full-scale input gives at this time, in dBm.
    pub fn power(&self, time: Ps) -> f64 {
        self.target
            + (self.from - self.target) * (-((time - self.since) as f64) / self.time_constant).exp()
    }

    /// The power that it is heading for.
    pub fn target(&self) -> f64 {
        self.target
    }

    /// The time to cover half of what is left.
    pub fn half_time(&self) -> Ps {
        (self.time_constant * std::f64::consts::LN_2) as Ps
    }
}
