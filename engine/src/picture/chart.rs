//! A chart of data and fits.

use super::lane::text_width;
use super::pen::Pen;
use super::{COLOURS, Drawn, FAINT, INK, Picture, font, label};
use crate::words::{Scale, digits};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use std::ops::Range;

/// The size of a chart without its head and its residuals.
const SIZE: (u32, u32) = (820, 444);
const RESIDUALS_HEIGHT: u32 = 130;
/// The distance of the plots from the left edge.
const LEFT: u32 = 84;
const LINE_HEIGHT: u32 = 19;
/// A line with more points than this is thinned to the extremes of each stretch, so that no peak is
/// lost.
const MOST_VERTICES: usize = 1500;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Dots with error bars.
    Points,
    /// A thick line, for a smooth curve.
    Line,
    /// A thin line, for noisy data.
    Jagged,
    /// A histogram whose bins have this width, each centred on its x.
    Bins(f64),
    /// A vertical line at each x.
    Rule,
}

pub struct Series {
    pub style: Style,
    /// The series' colour, as an index into the palette.
    pub colour: usize,
    pub name: Option<String>,
    /// Each point's x and y, and the lower and upper end of y's error bar.
    pub points: Vec<[f64; 4]>,
}

impl Series {
    pub fn new(style: Style, colour: usize, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            style,
            colour,
            name: None,
            points: points.into_iter().map(|(x, y)| [x, y, y, y]).collect(),
        }
    }

    /// A smooth curve over a range of x.
    pub fn curve(colour: usize, [from, to]: [f64; 2], at: impl Fn(f64) -> f64) -> Self {
        Self::new(
            Style::Line,
            colour,
            (0..=600).map(|step| from + (to - from) * f64::from(step) / 600.0).map(|x| (x, at(x))),
        )
    }

    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    fn vertices(&self) -> Vec<(f64, f64)> {
        let stretch = self.points.len() / MOST_VERTICES + 1;
        let ends = |part: &[[f64; 4]]| {
            let (first, last) = (part[0], part[part.len() - 1]);
            let [low, high] = [f64::min, f64::max]
                .map(|end| part.iter().map(|point| point[1]).fold(first[1], end));
            let half = if let Style::Bins(width) = self.style { width / 2.0 } else { 0.0 };
            [(first[0] - half, low), (last[0] + half, high)]
        };
        let mut vertices: Vec<_> = self.points.chunks(stretch).flat_map(ends).collect();
        vertices.dedup();
        vertices
    }
}

/// What the y axis covers.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum YRange {
    #[default]
    DataAndZero,
    Data,
    ZeroToOne,
}

#[derive(Default)]
pub struct Chart {
    pub title: String,
    /// The lines under the title, with results and caveats about the data.
    pub remarks: Vec<String>,
    /// The name of x, and its SI unit.
    pub x: (String, String),
    pub y: String,
    pub y_range: YRange,
    pub series: Vec<Series>,
    /// What is left of the data after each fit, in standard deviations.
    pub residuals: Vec<Series>,
}

/// The range that holds the values, widened at each end by the fraction `margin`.
fn padded_range(values: impl Iterator<Item = f64> + Clone, margin: f64) -> Range<f64> {
    let [low, high] = [f64::min, f64::max]
        .map(|end| values.clone().filter(|value| value.abs() < 1e300).reduce(end).unwrap_or(0.0));
    // An axis cannot be parted finer than an `f64` is.
    let margin = if high > low {
        (margin * (high - low)).max(1e-13 * high.abs())
    } else {
        0.5 * high.abs().max(1.0)
    };
    low - margin..high + margin
}

/// One of a chart's two plots, which share their x axis.
struct Panel<'a> {
    series: &'a [Series],
    y: &'a str,
    y_range: Range<f64>,
    y_labels: usize,
    /// Only the lowest plot has the numbers and the title of x.
    is_lowest: bool,
}

impl Chart {
    /// The place of each entry of the legend, as its row and its distance from the left.
    fn legend(&self) -> Vec<(&Series, String, (u32, f64))> {
        let (mut row, mut left) = (0, 0.0);
        let named = self.series.iter().filter_map(|own| Some((own, label(own.name.as_ref()?, 40))));
        let place = |(series, name): (_, String)| {
            let width = 40.0 + 1.1 * text_width(&name);
            if left + width > f64::from(SIZE.0 - LEFT) {
                (row, left) = (row + 1, 0.0);
            }
            left += width;
            (series, name, (row, left - width))
        };
        named.map(place).collect()
    }

    /// The height of the title, the remarks and the legend.
    fn head_height(&self) -> u32 {
        let rows = self.legend().last().map_or(0, |(.., (row, _))| row + 1);
        36 + LINE_HEIGHT * (self.remarks.len() as u32 + rows)
    }

    fn draw_head<B: DrawingBackend<ErrorType: 'static>>(&self, pen: &Pen<B>) -> Drawn {
        let (left, y) = (f64::from(LEFT), |line: u32| f64::from(27 + line * LINE_HEIGHT));
        pen.text(&label(&self.title, 80), left, 24.0, 19.0, HPos::Left)?;
        for (line, remark) in (1..).zip(&self.remarks) {
            pen.text(&label(remark, 110), left, y(line), 14.0, HPos::Left)?;
        }
        for (series, name, (row, offset)) in self.legend() {
            let (x, y) = (left + offset, y(1 + self.remarks.len() as u32 + row));
            let corners = [(x, y - 1.5), (x + 16.0, y - 1.5), (x + 16.0, y + 1.5), (x, y + 1.5)];
            pen.fill(&corners, COLOURS[series.colour % COLOURS.len()].into())?;
            pen.text(&name, x + 22.0, y, 14.0, HPos::Left)?;
        }
        Ok(())
    }

    fn draw_panel<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        zoom: u32,
        Panel { series, y, y_range, y_labels, is_lowest }: Panel,
    ) -> Drawn {
        let xs = Vec::from_iter(self.series.iter().flat_map(Series::vertices).map(|(x, _)| x));
        let scale = Scale::of(xs.iter().fold(0.0, |largest, x| x.abs().max(largest)), &self.x.1);
        let x_range = padded_range(xs.iter().map(|x| x / scale.size), 0.02);
        let mut chart = ChartBuilder::on(area)
            .margin_top(8 * zoom)
            .margin_right(36 * zoom)
            .margin_left(8 * zoom)
            .margin_bottom(8 * zoom)
            .x_label_area_size(if is_lowest { 48 * zoom } else { 0 })
            .y_label_area_size((LEFT - 8) * zoom)
            .build_cartesian_2d(x_range.clone(), y_range.clone())?;
        let tick = |span: f64| {
            move |value: &f64| digits(if value.abs() < 1e-9 * span { 0.0 } else { *value }, 12)
        };
        let long_ticks = x_range.end.abs() > 1e4 * (x_range.end - x_range.start);
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(FAINT.stroke_width(zoom))
            .axis_style(INK.stroke_width(zoom))
            .set_all_tick_mark_size(4 * zoom)
            .x_labels(if long_ticks { 6 } else { 10 })
            .y_labels(y_labels)
            .x_label_formatter(&tick(x_range.end - x_range.start))
            .y_label_formatter(&tick(y_range.end - y_range.start))
            .label_style(font(15.0, zoom))
            .axis_desc_style(font(17.0, zoom))
            .x_desc(label(&scale.title(&self.x.0), 60))
            .y_desc(label(y, 50))
            .draw()?;

        for (series, vertices) in series.iter().map(|own| (own, own.vertices())) {
            let colour = COLOURS[series.colour % COLOURS.len()];
            let (thin, thick) = (colour.stroke_width(zoom), colour.stroke_width(2 * zoom));
            let line: Vec<_> = vertices.into_iter().map(|(x, y)| (x / scale.size, y)).collect();
            let points = series
                .points
                .iter()
                .step_by(series.points.len() / MOST_VERTICES + 1)
                .map(|[x, y, low, high]| [x / scale.size, *y, *low, *high]);
            match series.style {
                Style::Points => {
                    chart.draw_series(
                        points
                            .clone()
                            .map(|[x, _, low, high]| PathElement::new([(x, low), (x, high)], thin)),
                    )?;
                    let radius = if series.points.len() > 60 { 2 } else { 3 };
                    chart
                        .draw_series(points.map(|[x, y, ..]| {
                            Circle::new((x, y), radius * zoom, colour.filled())
                        }))?
                }
                Style::Line => chart.draw_series([PathElement::new(line, thick)])?,
                // In one piece, a wide line grows spikes at sharp corners.
                Style::Jagged => {
                    chart.draw_series(line.windows(2).map(|pair| PathElement::new(pair, thin)))?
                }
                Style::Bins(_) => {
                    let floor =
                        [line.last(), line.first()].into_iter().flatten().map(|(x, _)| (*x, 0.0));
                    chart.draw_series([Polygon::new(
                        line.iter().copied().chain(floor).collect::<Vec<_>>(),
                        colour.mix(0.25),
                    )])?;
                    chart.draw_series(line.windows(2).map(|pair| PathElement::new(pair, thin)))?
                }
                Style::Rule => chart.draw_series(points.map(|[x, ..]| {
                    PathElement::new([(x, y_range.start), (x, y_range.end)], thin)
                }))?,
            };
        }
        Ok(())
    }
}

impl Picture for Chart {
    fn size(&self) -> (u32, u32) {
        let below = if self.residuals.is_empty() { 0 } else { RESIDUALS_HEIGHT };
        (SIZE.0, SIZE.1 + self.head_height() + below)
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        zoom: u32,
    ) -> Drawn {
        self.draw_head(&Pen(area, zoom))?;
        let data = self.series.iter().filter(|series| series.style != Style::Rule);
        let ys = data.flat_map(|series| &series.points).flat_map(|point| [point[2], point[3]]);
        let y_range = match self.y_range {
            YRange::DataAndZero => padded_range(ys.chain([0.0]), 0.04),
            YRange::Data => padded_range(ys, 0.04),
            YRange::ZeroToOne => 0.0..1.0,
        };
        let is_lowest = self.residuals.is_empty();
        let main = Panel { series: &self.series, y: &self.y, y_range, y_labels: 8, is_lowest };
        let plots = area.margin(self.head_height() * zoom, 0, 0, 0);
        if is_lowest {
            return self.draw_panel(&plots, zoom, main);
        }
        let (above, below) = plots.split_vertically((SIZE.1 - 48) * zoom);
        self.draw_panel(&above, zoom, main)?;
        let all = self.residuals.iter().flat_map(|series| &series.points);
        let most =
            1.1 * all.map(|point| point[1].abs()).filter(|own| own.is_finite()).fold(3.0, f64::max);
        let residuals = Panel {
            series: &self.residuals,
            y: "residual (σ)",
            y_range: -most..most,
            y_labels: 5,
            is_lowest: true,
        };
        self.draw_panel(&below, zoom, residuals)
    }
}
