//! Draws one lane of the timing diagram: what its channel does, and what it holds in between.

use super::pen::Pen;
use super::time_axis::TimeAxis;
use super::{COLOURS, Drawn, label};
use crate::words::{digits, quantity};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use pulser_host::outline::{Lane, LaneKind, Mark, RfMark, turning_points};
use pulser_host::{Phase, Shape, Time};
use std::ops::Range;

pub const TEXT: f64 = 13.0;
/// The approximate width of a character of size [`TEXT`].
const CHARACTER: f64 = 6.9;
/// The range of power in dBm over which an RF pulse grows from its least height to the full height
/// of its lane.
const POWERS: Range<f64> = -40.0..10.0;

pub fn text_width(text: &str) -> f64 {
    CHARACTER * text.chars().count() as f64 + 8.0
}

pub fn height(lane: &Lane) -> f64 {
    if lane.kind == LaneKind::Rf || !lane.voltages.is_empty() { 58.0 } else { 22.0 }
}

/// The lines of an RF pulse's label, from the top down. A ramp that is cut short shows where it gets to.
pub fn rf_labels(mark: &Mark, rf: &RfMark) -> Vec<String> {
    let ends = [0, 1].map(|end| (mark.time.start, rf.frequency[end], rf.amplitude[end]));
    let course = if mark.course.is_empty() { &ends[..] } else { &mark.course };
    let way = |mut stops: Vec<String>| {
        stops.dedup();
        stops.join(" → ")
    };
    let figures = if course.iter().all(|point| point.1 == course[0].1) { 15 } else { 9 };
    let frequencies = turning_points(course, |point| point.1.as_hz());
    let frequency =
        way(frequencies.map(|point| quantity(point.1.as_hz(), "Hz", figures)).collect());
    let powers = turning_points(course, |point| point.2.0);
    let amplitude =
        way(powers.map(|point| digits((point.2.0 * 100.0).round() / 100.0, 4)).collect()) + " dBm";
    let amplitude =
        if rf.phase == Phase::default() { amplitude } else { format!("{amplitude}, {}", rf.phase) };
    mark.label.iter().map(|text| label(text, 28)).chain([frequency, amplitude]).collect()
}

/// The least and the most of some numbers.
fn extent(numbers: impl Iterator<Item = f64>) -> Range<f64> {
    numbers.fold(f64::MAX..f64::MIN, |all, own| all.start.min(own)..all.end.max(own))
}

pub struct LaneView<'a, B: DrawingBackend> {
    pen: &'a Pen<'a, B>,
    lane: &'a Lane,
    axis: &'a TimeAxis,
    left: f64,
    top: f64,
    /// Whether the frequency ramps anywhere in the lane.
    has_ramps: bool,
}

impl<'a, B: DrawingBackend<ErrorType: 'static>> LaneView<'a, B> {
    pub fn new(
        pen: &'a Pen<'a, B>,
        lane: &'a Lane,
        axis: &'a TimeAxis,
        left: f64,
        top: f64,
    ) -> Self {
        let has_ramps =
            lane.marks.iter().any(|mark| mark.rf.is_some_and(|rf| rf.frequency_ramp > Time::ZERO));
        Self { pen, lane, axis, left, top, has_ramps }
    }

    fn x(&self, time: Time) -> f64 {
        self.left + self.axis.place(time)
    }

    fn floor(&self) -> f64 {
        self.top + height(self.lane)
    }

    /// The place of a value on a scale that spans the lane.
    fn y(&self, value: f64, scale: &Range<f64>) -> f64 {
        self.floor()
            - height(self.lane) * (value - scale.start)
                / (scale.end - scale.start).max(f64::MIN_POSITIVE)
    }

    fn colour(&self) -> RGBColor {
        COLOURS[self.lane.kind as usize]
    }

    /// Writes a text in the middle of a span, if it fits there.
    fn text_within(&self, text: &str, [start, end]: [f64; 2], y: f64) -> Drawn {
        if text_width(text) > end - start + 1.0 {
            return Ok(());
        }
        let middle = (start + end) / 2.0;
        // A curve fades behind the text.
        if self.has_ramps || !self.lane.voltages.is_empty() {
            let ([left, right], [top, bottom]) = (
                [-0.5, 0.5].map(|side| middle + side * (text_width(text) - 4.0)),
                [-0.5, 0.5].map(|side| y + side * TEXT),
            );
            let corners = [(left, top), (right, top), (right, bottom), (left, bottom)];
            self.pen.fill(&corners, WHITE.mix(0.8))?;
        }
        self.pen.text(text, middle, y, TEXT, HPos::Center)
    }

    pub fn draw(&self) -> Drawn {
        let (pen, lane, top, floor) = (self.pen, self.lane, self.top, self.floor());
        let (middle, right) = ((top + floor) / 2.0, self.left + self.axis.width());
        pen.text(&label(&lane.name, 28), self.left - 12.0, middle, TEXT + 2.0, HPos::Right)?;
        if lane.voltages.is_empty() {
            pen.line(&[(self.left, floor), (right, floor)], self.colour().into())?;
        } else {
            self.draw_voltages(right)?;
        }
        // All ramps of a lane share one scale, so a line that falls goes on falling from mark to mark.
        let hertz =
            extent(lane.marks.iter().flat_map(|mark| &mark.course).map(|point| point.1.as_hz()));
        for (index, mark) in lane.marks.iter().enumerate() {
            let start = self.x(mark.time.start);
            let end = match lane.kind {
                LaneKind::Device => {
                    lane.marks.get(index + 1).map_or(right, |next| self.x(next.time.start))
                }
                _ => self.x(mark.time.end),
            };
            if let Some(rf) = &mark.rf {
                self.draw_rf(mark, rf, self.has_ramps.then_some(&hertz))?;
                continue;
            } else if lane.voltages.is_empty() {
                pen.shape(
                    &[(start, floor), (start, top), (end, top), (end, floor)],
                    self.colour(),
                )?;
            }
            let label_end = if lane.voltages.is_empty() { end } else { self.x(mark.time.end) };
            mark.label
                .iter()
                .try_for_each(|text| self.text_within(text, [start, label_end], middle))?;
        }
        for span in &lane.repeats {
            let (start, end) = (self.x(span.start), self.x(span.end));
            pen.fill(
                &[(start, floor), (start, top), (end, top), (end, floor)],
                RGBColor(238, 238, 238).into(),
            )?;
            if end - start > 20.0 {
                pen.text("···", (start + end) / 2.0, middle, TEXT + 4.0, HPos::Center)?;
            }
        }
        Ok(())
    }

    /// Draws an analog device's voltage as steps up to `right`. Before its first write the voltage is not known.
    fn draw_voltages(&self, right: f64) -> Drawn {
        let voltages = &self.lane.voltages;
        let scale = extent(voltages.iter().map(|(_, volts)| *volts).chain([0.0]));
        let (zero, ends) = (
            self.y(0.0, &scale),
            voltages.iter().skip(1).map(|(time, _)| self.x(*time)).chain([right]),
        );
        let step = |((time, volts), end): (&(Time, f64), f64)| {
            [self.x(*time), end].map(|x| (x, self.y(*volts, &scale)))
        };
        let steps: Vec<_> = voltages
            .iter()
            .zip(ends)
            .map(step)
            .filter(|[start, end]| start.0 < end.0)
            .flatten()
            .collect();
        let Some(first) = steps.first() else { return Ok(()) };
        self.pen.line(&[(self.left, zero), (right, zero)], self.colour().mix(0.3))?;
        self.pen.fill(
            &[&[(first.0, zero)], &steps[..], &[(right, zero)]].concat(),
            self.colour().mix(0.2),
        )?;
        self.pen.line(&steps, self.colour().into())
    }

    /// Draws RF whose height follows its power, and with a scale of `hertz` a thin line for its frequency.
    fn draw_rf(&self, mark: &Mark, rf: &RfMark, hertz: Option<&Range<f64>>) -> Drawn {
        let (floor, ends @ [start, end]) =
            (self.floor(), [mark.time.start, mark.time.end].map(|time| self.x(time)));
        let y = |dbm: f64| {
            self.y(
                0.55 + 0.45 * ((dbm - POWERS.start) / (POWERS.end - POWERS.start)).clamp(0.0, 1.0),
                &(0.0..1.0),
            )
        };
        let edge = match &mark.envelope {
            Some(envelope) => self.envelope(&mark.time, envelope, y(rf.amplitude[1].0)),
            None => {
                mark.course.iter().map(|(time, _, power)| (self.x(*time), y(power.0))).collect()
            }
        };
        self.pen.shape(&[&[(start, floor)], &edge[..], &[(end, floor)]].concat(), self.colour())?;
        if let Some(hertz) = hertz {
            let margin = 0.06 * (hertz.end - hertz.start);
            let scale = hertz.start - margin..hertz.end + margin;
            let line: Vec<_> = mark
                .course
                .iter()
                .map(|(time, own, _)| (self.x(*time), self.y(own.as_hz(), &scale)))
                .collect();
            self.pen.line(&line, COLOURS[3].into())?;
        }
        let mut rows = rf_labels(mark, rf).into_iter().rev().zip(0..);
        rows.try_for_each(|(text, row)| {
            self.text_within(&text, ends, floor - 9.0 - 13.0 * f64::from(row))
        })
    }

    /// The outline of a shaped pulse's field, which is 1 at `top`.
    fn envelope(
        &self,
        time: &Range<Time>,
        (shape, rise): &(Shape, Time),
        top: f64,
    ) -> Vec<(f64, f64)> {
        const STEPS: i64 = 32;
        let point = |from: Time, way: i64, step: i64| {
            let time = from + Time::ps(way * rise.as_ps() * step / STEPS);
            (
                self.x(time),
                self.floor() + (top - self.floor()) * shape.field(step as f64 / STEPS as f64),
            )
        };
        let up = (0..=STEPS).map(|step| point(time.start, 1, step));
        up.chain((0..=STEPS).rev().map(|step| point(time.end, -1, step))).collect()
    }
}
