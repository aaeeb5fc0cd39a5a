//! Follows where a board's ramps are: to give one that is written by its time its rate, and to warn of one that is cut short.
//!
//! A rate has 12 bits, so a long ramp that is sure to arrive would be early by up to 1/2,048 of its time. It is therefore
//! aimed anew when 1/256 of its time is left, and so on, until the error is that of a step.

use super::rf_words::{frequency_of, power_of};
use super::{Context, Ps};
use pulser_model::source::Origin;
use pulser_model::{Diagnostic, Frequency, Time};
use pulser_protocol::entry::{
    FREQUENCY_RATE_SHIFT, GAIN_FRACTION_BITS, LOWEST_GAIN, Rate, Setting,
};
use pulser_protocol::timing::{DDS_CYCLE_PS, RAMP_CYCLES};

const STEP: Ps = (RAMP_CYCLES * DDS_CYCLE_PS) as Ps;
/// A step takes effect a cycle after it falls due, and so not when a ramp ends at that very time.
const FIRST_STEP_DELAY: Ps = DDS_CYCLE_PS as Ps;
const FREQUENCY: usize = 0;
const GAIN: usize = 1;
/// The argument that gives each quantity its ramp.
const ARGUMENTS: [&str; 2] = ["frequency_ramp", "amplitude_ramp"];

/// The frequency and the gain, where they are known, in the units in which a board ramps them.
pub type Positions = [Option<u64>; 2];

/// The times before its end at which a ramp of this length is aimed anew, the earliest first.
pub fn times_to_aim(length: Ps) -> impl Iterator<Item = Ps> {
    std::iter::successors(Some(length), |left| (left / 2048 > 2 * STEP).then_some(left / 256))
        .skip(1)
}

fn targets(setting: Setting) -> [u64; 2] {
    [setting.frequency, u64::from(setting.gain).max(LOWEST_GAIN) << GAIN_FRACTION_BITS]
}

fn rates(setting: &mut Setting) -> [&mut Rate; 2] {
    [&mut setting.frequency_rate, &mut setting.gain_rate]
}

/// The distance that a rate of 1 goes in a step.
fn scale(quantity: usize) -> f64 {
    if quantity == FREQUENCY { (1 << FREQUENCY_RATE_SHIFT).into() } else { 1.0 }
}

/// The step of the rate that goes this distance in this time.
fn needed_step(quantity: usize, distance: u64, time: Ps) -> f64 {
    distance as f64 / scale(quantity) / (Rate::sure_seconds(time) * 1e12 / STEP as f64).round()
}

/// One quantity on its way, or at rest.
#[derive(Clone, Copy, Default, PartialEq)]
struct Motion {
    from: u64,
    to: u64,
    step: u64,
    since: Ps,
    deadline: Option<Ps>,
    /// The statement to warn of if the ramp is cut short.
    origin: Option<Origin>,
}

impl Motion {
    fn at_rest(value: u64) -> Self {
        Self { from: value, to: value, ..Self::default() }
    }

    fn position(&self, time: Ps) -> u64 {
        let moved = self
            .step
            .saturating_mul(((time - self.since - FIRST_STEP_DELAY).max(0) / STEP) as u64)
            .min(self.from.abs_diff(self.to));
        if self.to > self.from { self.from + moved } else { self.from - moved }
    }
}

/// The ramps of one board.
#[derive(Clone, PartialEq)]
pub struct Ramps {
    board: u8,
    /// Whether a ramp that is cut short is followed further. That can unroll a loop with a ramp in it, and so is done
    /// there only if a ramp that is given by its time needs it.
    is_exact: bool,
    motions: [Option<Motion>; 2],
    /// A frequency ramp that stands still while the RF is off, and the time for which it had gone. It may yet go on.
    paused: Option<(Motion, Ps)>,
}

impl Ramps {
    /// The positions that a setting alone tells.
    pub fn positions_in(mut setting: Setting) -> Positions {
        let (targets, rates) = (targets(setting), rates(&mut setting));
        [FREQUENCY, GAIN].map(|quantity| {
            Some(targets[quantity]).filter(|target| *target != 0 && *rates[quantity] == Rate::JUMP)
        })
    }

    pub fn new(board: u8, positions: Positions, is_exact: bool) -> Self {
        Self {
            board,
            is_exact,
            motions: positions.map(|position| position.map(Motion::at_rest)),
            paused: None,
        }
    }

    /// Ends a stretch at this time, and gives the positions of what is at rest.
    pub fn finish(mut self, context: &mut Context, time: Ps) -> Positions {
        if let Some((motion, lasted)) = self.paused.take() {
            self.warn_of_cut(context, FREQUENCY, motion, lasted);
        }
        let going = self.motions.iter().flatten().filter(|own| own.position(time) != own.to);
        for (origin, end) in going.filter_map(|own| own.origin.zip(own.deadline)) {
            context.warn("fork", origin, || {
                Diagnostic::warning("this ramp runs on through a wait or a branch, where the compiler cannot follow it")
                    .note("it may arrive up to 0.05% of its time early, and is not checked for being cut short")
                    .help(format!("put {} more before that, or give the ramp a rate", Time(end - time)))
            });
        }
        self.motions
            .map(|motion| motion.filter(|own| own.position(time) == own.to).map(|own| own.to))
    }

    fn warn_of_cut(&self, context: &mut Context, quantity: usize, motion: Motion, lasted: Ps) {
        let (Some(origin), channel) = (motion.origin, &context.unit.dds[usize::from(self.board)])
        else {
            return;
        };
        let shown = |value: u64| match quantity {
            FREQUENCY => Frequency::hz(frequency_of(value).as_hz().round() as i64).to_string(),
            _ => {
                let dbm = power_of(channel, (value >> GAIN_FRACTION_BITS) as u16).0;
                // Adding 0 turns -0 into 0.
                format!("{:.3} dBm", (dbm * 1e3).round() / 1e3 + 0.0)
            }
        };
        let [reached, target] = [motion.position(motion.since + lasted), motion.to].map(shown);
        if reached == target {
            return;
        }
        context.warn("short", origin, || {
            let warning = Diagnostic::warning(format!(
                "this ramp is cut short at {reached}, on its way to {target}"
            ));
            let steps = motion.from.abs_diff(motion.to).div_ceil(motion.step) as Ps;
            let needs = Time(steps.saturating_mul(STEP).saturating_add(FIRST_STEP_DELAY));
            match motion.deadline {
                Some(deadline) => warning.help(format!(
                    "let it go on for {} more",
                    Time(deadline - motion.since - lasted)
                )),
                None => warning
                    .note(format!(
                        "it has {}, and at the board's nearest rate it needs {needs}",
                        Time(lasted)
                    ))
                    .help(format!(
                        "give it its time, as in `{} = {}`, and it arrives then",
                        ARGUMENTS[quantity],
                        Time(lasted)
                    )),
            }
        });
    }

    /// Gives a setting the rates of the ramps that are to take these times from `now`.
    pub fn set_rates(
        &self,
        setting: &mut Setting,
        times: [Option<Ps>; 2],
        now: Ps,
    ) -> Result<(), Diagnostic> {
        let targets = targets(*setting);
        for (quantity, rate) in rates(setting).into_iter().enumerate() {
            let Some(time) = times[quantity] else { continue };
            let motion = self.motions[quantity].ok_or_else(|| {
                Diagnostic::error(
                    "this ramp is given by its time, but where it starts is not known",
                )
                .note("an earlier ramp had not arrived by a wait, a branch or a fade")
                .help("let that one arrive first, or give this one a rate")
            })?;
            let step =
                needed_step(quantity, motion.position(now).abs_diff(targets[quantity]), time);
            let at =
                |limit: Rate| Time((time as f64 * step / limit.step() / 1e3).ceil() as Ps * 1000);
            *rate = match Rate::at_least(step) {
                _ if step == 0.0 => Rate::JUMP,
                Some(rate) if step >= Rate::SLOWEST.step() => rate,
                Some(_) => {
                    return Err(Diagnostic::error(format!(
                        "a board cannot make this ramp last {}",
                        Time(time)
                    ))
                    .help(format!(
                        "it can take up to {}; `sweep` goes slower, in small steps",
                        at(Rate::SLOWEST)
                    )));
                }
                None => {
                    return Err(Diagnostic::error(format!(
                        "a board cannot make this ramp within {}",
                        Time(time)
                    ))
                    .help(format!(
                        "give it at least {}, or leave the ramp out for a jump",
                        at(Rate::FASTEST) + Time(2 * STEP)
                    )));
                }
            };
        }
        Ok(())
    }

    /// Aims each ramp with a time anew. Returns the `present` setting with their new rates.
    pub fn aim(&mut self, mut present: Setting, now: Ps) -> Setting {
        for (quantity, rate) in rates(&mut present).into_iter().enumerate() {
            let Some(motion) = &mut self.motions[quantity] else { continue };
            let from = motion.position(now);
            let Some(deadline) = motion.deadline.filter(|_| from != motion.to) else { continue };
            *rate = Rate::at_least(needed_step(quantity, from.abs_diff(motion.to), deadline - now))
                .unwrap_or(Rate::FASTEST);
            *motion = Motion {
                from,
                step: (rate.step() * scale(quantity)) as u64,
                since: now,
                ..*motion
            };
        }
        present
    }

    /// Takes the setting that the board has from `now` on. With an `origin`, its ramps get a warning if they are cut short.
    pub fn take(
        &mut self,
        context: &mut Context,
        mut setting: Setting,
        times: [Option<Ps>; 2],
        origin: Option<Origin>,
        now: Ps,
    ) {
        let (targets, is_off, fades) =
            (targets(setting), setting.gain == 0, setting.gain_rate != Rate::JUMP);
        for (quantity, rate) in rates(&mut setting).into_iter().enumerate() {
            let (to, old, step) =
                (targets[quantity], self.motions[quantity], (rate.step() * scale(quantity)) as u64);
            let unfinished = old.filter(|own| own.position(now) != own.to);
            let from =
                old.filter(|_| unfinished.is_none() || self.is_exact).map(|own| own.position(now));
            // RF that goes off keeps its frequency, and in a fade the frequency's ramp runs on.
            if quantity == FREQUENCY && to == 0 && is_off {
                self.paused =
                    unfinished.filter(|_| !fades).map(|own| (own, now - own.since)).or(self.paused);
                self.motions[quantity] =
                    from.filter(|_| unfinished.is_none() || !fades).map(Motion::at_rest);
                continue;
            }
            let paused = self.paused.take_if(|_| quantity == FREQUENCY);
            if let Some((cut, lasted)) = unfinished
                .map(|own| (own, now - own.since))
                .or(paused)
                .filter(|(own, _)| own.to != to || *rate == Rate::JUMP)
            {
                self.warn_of_cut(context, quantity, cut, lasted);
            }
            let deadline = times[quantity].map(|time| now + time);
            let origin = origin.filter(|_| !(is_off && quantity == GAIN));
            self.motions[quantity] = match unfinished {
                _ if *rate == Rate::JUMP => Some(Motion::at_rest(to)),
                Some(own) if self.is_exact && (own.to, own.step, None) == (to, step, deadline) => {
                    Some(own)
                }
                _ => from.map(|from| Motion { from, to, step, since: now, deadline, origin }),
            };
        }
    }

    pub fn shift(&mut self, now: Ps, by: Ps) {
        for motion in self.motions.iter_mut().flatten() {
            *motion = match motion.position(now) == motion.to {
                true => Motion::at_rest(motion.to),
                false => Motion {
                    since: motion.since + by,
                    deadline: motion.deadline.map(|end| end + by),
                    ..*motion
                },
            };
        }
        if let Some((motion, _)) = &mut self.paused {
            *motion = Motion {
                since: 0,
                deadline: motion.deadline.map(|end| end - motion.since),
                ..*motion
            };
        }
    }
}
