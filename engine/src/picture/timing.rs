//! The timing diagram: a lane for each channel and gate, and a bracket for each loop, wait and arm.

use super::lane::{LaneView, TEXT, height, rf_labels, text_width};
use super::pen::Pen;
use super::time_axis::TimeAxis;
use super::{Drawn, FAINT, INK, Picture, label};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use pulser_host::Remedy;
use pulser_host::outline::{Lane, LaneKind, Mark, Outline};
use pulser_host::{Diagnostic, Time};
use std::ops::Range;

const MOST_EDGES: usize = 20_000;
const MOST_LANES: usize = 100;
const WIDTHS: Range<f64> = 720.0..4000.0;
const TITLE_HEIGHT: f64 = 46.0;
const BRACKET_HEIGHT: f64 = 26.0;
const LANE_GAP: f64 = 12.0;
const AXIS_HEIGHT: f64 = 84.0;
const MARGIN: f64 = 40.0;

type Bracket = (Range<Time>, String);

pub struct Timing {
    title: String,
    lanes: Vec<Lane>,
    /// Each bracket with its row, counted from the top.
    brackets: Vec<(Bracket, usize)>,
    has_loops: bool,
    /// The start of the first wait or branch, after which the time in the shot is not known.
    known_until: Time,
    axis: TimeAxis,
    left: f64,
}

impl Timing {
    /// Lays out the diagram of the part of a shot that lies in `window`.
    pub fn new(title: &str, outline: Outline, window: Range<Time>) -> Result<Self, Diagnostic> {
        let Outline { mut lanes, mut loops, decisions, .. } = outline;
        let known_until = decisions.first().map_or(Time::MAX, |first| first.time.start);
        let shows = |span: &Range<Time>| span.start < window.end && span.end > window.start;
        loops.retain(|looped| shows(&looped.time));
        let decisions = decisions.into_iter().map(|decision| (decision.time, decision.label));
        let passes = loops
            .iter()
            .map(|looped| (looped.time.clone(), format!("{} × {}", looped.passes, looped.period)));
        let mut brackets: Vec<Bracket> =
            decisions.filter(|(time, _)| shows(time)).chain(passes).collect();
        for lane in &mut lanes {
            // A device goes on holding what it was last given.
            let held = lane
                .marks
                .partition_point(|mark| mark.time.start <= window.start)
                .saturating_sub(1);
            let (is_held, mut index) = (lane.kind == LaneKind::Device, 0..);
            lane.marks.retain(|mark| {
                (index.next() == Some(held) && is_held && mark.time.start < window.end)
                    || shows(&mark.time)
            });
            lane.repeats.retain(shows);
        }
        lanes.retain(|lane| {
            lane.kind != LaneKind::Gate || !lane.marks.is_empty() || !lane.repeats.is_empty()
        });
        let marks = || lanes.iter().flat_map(|lane| &lane.marks);
        let of_mark = |Mark { time, rf, .. }: &Mark| {
            let ramps = rf.map_or([Time::ZERO; 2], |rf| [rf.frequency_ramp, rf.amplitude_ramp]);
            [time.start, time.end]
                .into_iter()
                .chain(ramps.map(|ramp| (time.start + ramp).min(time.end)))
        };
        let of_loops = loops.iter().map(|looped| looped.time.start + looped.period);
        let mut times: Vec<Time> = marks()
            .flat_map(of_mark)
            .chain(of_loops)
            .chain(brackets.iter().flat_map(|(time, _)| [time.start, time.end]))
            .filter(|time| window.contains(time))
            .chain([window.start, window.end])
            .collect();
        times.sort_unstable();
        times.dedup();
        if times.len() > MOST_EDGES || lanes.len() > MOST_LANES {
            return Err(Diagnostic::error(format!(
                "that is {} edges in {} lanes, and a diagram holds {MOST_EDGES} in {MOST_LANES}",
                times.len(),
                lanes.len()
            ))
            .help(Remedy::DrawPart.to_string()));
        }
        let rf_widths = marks().filter_map(|mark| {
            Some((
                mark.time.clone(),
                rf_labels(mark, &mark.rf?)
                    .iter()
                    .map(|text| text_width(text) * if mark.envelope.is_some() { 2.5 } else { 1.0 })
                    .reduce(f64::max)?,
            ))
        });
        let labels = marks().filter_map(|mark| Some((&mark.time, mark.label.as_ref()?)));
        let labels = labels.chain(brackets.iter().map(|(time, label)| (time, label)));
        let min_widths: Vec<_> = rf_widths
            .chain(labels.map(|(time, label)| (time.clone(), text_width(label))))
            .collect();

        brackets.sort_by_key(|(time, _)| time.start);
        let mut row_ends: Vec<Time> = vec![];
        let mut in_a_row = |bracket: Bracket| {
            let row =
                row_ends.iter().position(|end| *end <= bracket.0.start).unwrap_or(row_ends.len());
            row_ends.resize(row_ends.len().max(row + 1), Time::ZERO);
            row_ends[row] = bracket.0.end;
            (bracket, row)
        };
        let brackets =
            brackets.into_iter().map(&mut in_a_row).filter(|(_, row)| *row < MOST_LANES).collect();
        let left =
            lanes.iter().map(|lane| 1.15 * text_width(&label(&lane.name, 28))).fold(60.0, f64::max)
                + 24.0;
        Ok(Self {
            title: label(title, 80),
            lanes,
            brackets,
            has_loops: !loops.is_empty(),
            known_until,
            axis: TimeAxis::new(times, &min_widths, WIDTHS),
            left,
        })
    }

    fn x(&self, time: Time) -> f64 {
        self.left + self.axis.place(time)
    }

    fn lanes_top(&self) -> f64 {
        TITLE_HEIGHT
            + BRACKET_HEIGHT
                * self.brackets.iter().map(|(_, row)| row + 1).max().unwrap_or(0) as f64
    }

    fn lanes_bottom(&self) -> f64 {
        self.lanes_top()
            + self.lanes.iter().map(|lane| height(lane) + LANE_GAP).sum::<f64>()
            + LANE_GAP
    }

    fn draw_axis<B: DrawingBackend<ErrorType: 'static>>(&self, pen: &Pen<B>) -> Drawn {
        let (bottom, right) = (self.lanes_bottom(), self.left + self.axis.width());
        pen.line(&[(self.left, bottom), (right, bottom)], INK.into())?;
        pen.text("lasts", self.left - 12.0, bottom - 8.0, TEXT - 2.0, HPos::Right)?;
        for pair in self.axis.edges.windows(2) {
            let text = Time::ps(pair[1].0.as_ps() - pair[0].0.as_ps()).to_string();
            if 0.8 * text_width(&text) <= pair[1].1 - pair[0].1 {
                pen.text(
                    &text,
                    self.left + (pair[0].1 + pair[1].1) / 2.0,
                    bottom - 8.0,
                    TEXT - 2.0,
                    HPos::Center,
                )?;
            }
        }
        // Times stand in two rows, and one that fits in neither is left out. The end comes first.
        let (mut free, mut ruled) = ([f64::INFINITY; 2], f64::INFINITY);
        for (time, place) in self.axis.edges.iter().rev() {
            let (x, text) = (self.left + place, time.to_string());
            if ruled - x >= 4.0 {
                pen.line(&[(x, self.lanes_top()), (x, bottom)], FAINT.into())?;
                ruled = x;
            }
            let row = free.iter().position(|free| x + text_width(&text) / 2.0 <= *free);
            if let Some(row) = row.filter(|_| *time <= self.known_until) {
                free[row] = x - text_width(&text) / 2.0;
                let y = bottom + 16.0 + 18.0 * row as f64;
                pen.line(&[(x, bottom), (x, y - 9.0)], INK.mix(0.5))?;
                pen.text(&text, x, y, TEXT, HPos::Center)?;
            }
        }
        let loops =
            if self.has_loops { "; a loop shows its first pass, and the rest shaded" } else { "" };
        let arms = if self.known_until < Time::MAX {
            "; arms are drawn in turn, and waits and leads as 200 ns"
        } else {
            ""
        };
        pen.text(
            &format!("time, not to scale{loops}{arms}"),
            (self.left + right) / 2.0,
            bottom + 62.0,
            TEXT,
            HPos::Center,
        )
    }
}

impl Picture for Timing {
    fn size(&self) -> (u32, u32) {
        (
            (self.left + self.axis.width() + MARGIN) as u32,
            (self.lanes_bottom() + AXIS_HEIGHT) as u32,
        )
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        zoom: u32,
    ) -> Drawn {
        let pen = &Pen(area, zoom);
        pen.text(&self.title, self.left, 22.0, 19.0, HPos::Left)?;
        self.draw_axis(pen)?;
        for ((time, label), row) in &self.brackets {
            let (start, end, y) = (
                self.x(time.start) + 1.0,
                self.x(time.end) - 1.0,
                TITLE_HEIGHT + BRACKET_HEIGHT * *row as f64 + 15.0,
            );
            pen.line(&[(start, y + 6.0), (start, y), (end, y), (end, y + 6.0)], INK.into())?;
            if text_width(label) <= end - start + 3.0 {
                pen.text(label, (start + end) / 2.0, y - 8.0, TEXT, HPos::Center)?;
            }
        }
        let mut top = self.lanes_top() + 4.0;
        for lane in &self.lanes {
            LaneView::new(pen, lane, &self.axis, self.left, top).draw()?;
            top += height(lane) + LANE_GAP;
        }
        Ok(())
    }
}
