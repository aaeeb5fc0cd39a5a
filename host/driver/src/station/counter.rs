//! The free-running counter, as rates that wait to be fetched.

use super::{Controls, Done, Station};
use crate::{DeviceError, FrontPanel, Monitor};
use pulser_model::timeline::{Action, Event};
use pulser_model::unit::Role;
use pulser_model::{CollectionMode, Diagnostic, Time, Timeline, Unit};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// Past this many readings the oldest are dropped, since nobody is watching.
const MOST_RATES: usize = 65_536;
/// The original drops this many readings after a change, and scripts count on it.
const SETTLING: usize = 3;
/// The time between two fetches, which a run that polls faster is not slowed by.
const INTERVAL: Duration = Duration::from_millis(15);

/// One reading of the free-running counter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rate {
    /// Photons a second: the count over the time that was counted.
    pub hertz: f64,
    /// In differential mode, `Internal866` was high just after the reading. In normal mode this is always true.
    pub on: bool,
    /// The time of a differential reading is not known, and the collection time stands in for it.
    pub is_assumed: bool,
}

/// How long a sequence's differential readings count, where that is known: those labelled off, and those labelled on.
pub(super) type Windows = [Option<Time>; 2];

/// Finds the windows of a shot that repeats with this period. They are known if it has no loop, wait or branch, moves
/// the two lines only by pulses, and has all windows of one label alike.
pub(super) fn windows(timeline: &Timeline, period: Time, unit: &Unit) -> Windows {
    let pulses = |role| {
        let wanted = unit.role_line(role);
        let own = timeline.events.iter().filter(move |event| {
            event.unit_index == 0
                && matches!(event.action, Action::Pulse { line } if line == wanted)
        });
        own.map(|event| {
            event.start.on_grid(timeline.grid)..(event.start + event.length).on_grid(timeline.grid)
        })
    };
    let lines = [Role::Differential, Role::Label].map(|role| unit.role_line(role));
    let is_no_pulse = |event: &Event| matches!(event.action, Action::Level { line, .. } | Action::Clock { line, .. } if lines.contains(&line));
    let mut rises = Vec::from_iter(pulses(Role::Differential).map(|pulse| pulse.start));
    if rises.is_empty()
        || !timeline.repeats.all().is_empty()
        || timeline.events.iter().any(is_no_pulse)
        || !timeline.later_steps.is_empty()
    {
        return Windows::default();
    }
    let mut labels = Vec::from_iter(pulses(Role::Label));
    labels.sort_unstable_by_key(|pulse| pulse.start);
    rises.sort_unstable();
    rises.dedup();
    let is_on = |time: Time| {
        labels[..labels.partition_point(|own| own.start <= time)]
            .last()
            .is_some_and(|own| time < own.end)
    };
    let before =
        [rises[rises.len() - 1].0 - period.0].into_iter().chain(rises.iter().map(|rise| rise.0));
    let readings = Vec::from_iter(
        rises.iter().zip(before).map(|(rise, before)| (is_on(*rise), rise.0 - before)),
    );
    [false, true].map(|label| {
        let mut times = readings.iter().filter(|own| own.0 == label).map(|own| own.1);
        let first = times.next()?;
        times.all(|time| (time - first).abs() <= timeline.grid.0).then_some(Time(first))
    })
}

#[derive(Default)]
pub(super) struct Counter {
    is_on: bool,
    rates: VecDeque<Rate>,
    to_drop: usize,
    lost: u64,
    fetched_at: Option<Instant>,
    /// The windows of the sequence that was started last.
    windows: Windows,
    /// The next differential reading is a run's first, which has counted since some earlier one.
    is_at_start: bool,
}

impl<F: FrontPanel> Station<F> {
    pub(super) fn restart_counter(&mut self, controls: &Controls) -> Done {
        let [trigger, label] = [Role::Differential, Role::Label]
            .map(|role| self.unit.ttl_name(self.unit.role_line(role)));
        self.units.drivers()[0].set_monitor(match controls.mode {
            CollectionMode::Normal => Monitor::Windowed(controls.window()),
            CollectionMode::Differential => Monitor::Differential { trigger, label },
        })?;
        let Counter { to_drop, windows, .. } = self.counter;
        self.counter =
            Counter { is_on: true, to_drop, windows, is_at_start: true, ..Counter::default() };
        Ok(())
    }

    /// Takes the windows of a run that is about to start.
    pub(super) fn expect_windows(&mut self, windows: Windows) -> Done {
        if self.counter.is_on && self.controls.mode == CollectionMode::Differential {
            self.fetch_rates()?;
        }
        (self.counter.windows, self.counter.is_at_start) = (windows, true);
        Ok(())
    }

    pub(super) fn poll_counter(&mut self) -> Done {
        match self.counter.fetched_at {
            _ if !self.counter.is_on => Ok(()),
            Some(then) if then.elapsed() < INTERVAL => Ok(()),
            _ => self.fetch_rates(),
        }
    }

    fn fetch_rates(&mut self) -> Done {
        let (fetched, counter) = (self.driver().readings()?, &mut self.counter);
        let lost = fetched.lost.saturating_sub(std::mem::replace(&mut counter.lost, fetched.lost));
        if lost > 0 {
            self.totals.readings_lost += lost;
            self.notices.push(Diagnostic::warning(
                "PMT readings were lost, because they came faster than USB could fetch them",
            ));
        }
        let dropped = counter.to_drop.min(fetched.readings.len());
        let is_differential = self.controls.mode == CollectionMode::Differential;
        for (number, reading) in fetched.readings.iter().enumerate() {
            let is_first = std::mem::take(&mut counter.is_at_start) && is_differential;
            if number < dropped {
                continue;
            }
            let known = counter.windows[usize::from(reading.on)].filter(|_| is_differential);
            let window = known.unwrap_or(self.controls.window());
            // A pass that waits for the mains makes one of its windows longer.
            let is_assumed =
                is_differential && (known.is_none() || is_first || self.controls.line.enabled);
            let rate = Rate {
                hertz: reading.photons.map_or(f64::INFINITY, f64::from) / window.as_seconds(),
                on: reading.on,
                is_assumed,
            };
            counter.rates.push_back(rate);
            if !is_first {
                self.history.add(rate, window);
            }
        }
        counter.rates.drain(..counter.rates.len().saturating_sub(MOST_RATES));
        (counter.to_drop, counter.fetched_at) = (counter.to_drop - dropped, Some(Instant::now()));
        Ok(())
    }

    fn change_counter(&mut self, controls: Controls) -> Done {
        self.restart_counter(&controls)?;
        (self.controls, self.counter.to_drop) = (controls, SETTLING);
        Ok(())
    }

    /// Sets the counter's mode, and drops the readings so far and the next three.
    pub fn set_mode(&mut self, mode: CollectionMode) -> Done {
        self.change_counter(Controls { mode, ..self.controls.clone() })
    }

    /// Sets a mode's collection time, and drops the readings so far and the next three. The legacy gateware counts whole ms.
    pub fn set_collection_time(&mut self, mode: CollectionMode, seconds: f64) -> Done {
        let (time, range) =
            (Time::ns((seconds * 1e9).round() as i64), &self.unit.conventions().collection_range);
        if !range.contains(&time) {
            let (low, high) = (range.start(), range.end());
            return Err(Diagnostic::error(format!(
                "the collection time of {seconds:?} s is outside {low} to {high}"
            ))
            .into());
        }
        let is_coarse = self.unit.is_legacy() && mode == CollectionMode::Normal;
        let mut controls = self.controls.clone();
        controls.collection_time[mode as usize] =
            time.on_grid(if is_coarse { Time::ms(1) } else { Time::ns(10) });
        self.change_counter(controls)
    }

    /// Takes the readings that wait, oldest first.
    pub fn take_rates(&mut self) -> Result<Vec<Rate>, DeviceError> {
        self.fetch_rates().map(|()| self.counter.rates.drain(..).collect())
    }

    /// Drops the readings so far. In normal mode a new window begins.
    pub fn drop_rates(&mut self) -> Done {
        self.take_rates()?;
        match self.controls.mode {
            CollectionMode::Normal => self.restart_counter(&self.controls.clone()),
            CollectionMode::Differential => Ok(()),
        }
    }
}
