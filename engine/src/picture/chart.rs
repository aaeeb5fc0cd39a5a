//! A chart of data and fits.

use super::lane::text_width;
use super::map::ColourMap;
use super::pen::Pen;
use super::ruler::Ruler;
use super::{COLOURS, Drawn, FAINT, INK, Picture, font, label};
use crate::words::Scale;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use pulser_host::stats::Axis;

const WIDTH: u32 = 820;
const PLOT_HEIGHT: u32 = 396;
const MAP_HEIGHT_ABOVE_CURVES: u32 = 200;
/// The room for the numbers and the title of x.
const X_HEIGHT: u32 = 48;
/// The room for the key of a map.
const KEY_WIDTH: u32 = 116;
const MARGIN: u32 = 8;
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
    Fixed([f64; 2]),
}

#[derive(Default)]
pub struct Chart {
    pub title: String,
    /// The lines under the title, with results and caveats about the data.
    pub remarks: Vec<String>,
    pub x: Axis,
    pub y: String,
    pub y_range: YRange,
    /// Whether both axes are logarithmic.
    pub is_logarithmic: bool,
    /// A map, which is drawn above any series.
    pub map: Option<ColourMap>,
    pub series: Vec<Series>,
    /// What is left of the data after each fit, in standard deviations.
    pub residuals: Vec<Series>,
}

/// One of a chart's plots, which share their x axis.
struct Panel<'a> {
    series: &'a [Series],
    /// A map, with the size of the unit of its y.
    map: Option<(&'a ColourMap, f64)>,
    y: String,
    ruler: Ruler,
    /// The height, without the numbers and the title of x that the lowest plot has.
    height: u32,
}

impl Chart {
    /// The place of each entry of the legend, as its row and its distance from the left.
    fn legend(&self) -> Vec<(&Series, String, (u32, f64))> {
        let (mut row, mut left) = (0, 0.0);
        let named = self.series.iter().filter_map(|own| Some((own, label(own.name.as_ref()?, 40))));
        let place = |(series, name): (_, String)| {
            let width = 40.0 + 1.1 * text_width(&name);
            if left + width > f64::from(WIDTH - LEFT) {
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

    /// The unit of x, and its axis in that unit.
    fn x_axis(&self) -> (Scale, Ruler) {
        let of_series = || self.series.iter().flat_map(Series::vertices).map(|(x, _)| x).collect();
        let xs: Vec<f64> = self.map.as_ref().map_or_else(of_series, |map| map.edges(0));
        let scale = Scale::along(&self.x, xs.iter().copied());
        let margin = self.map.as_ref().map_or(0.02, |_| 0.0);
        (
            scale.clone(),
            Ruler::around(xs.iter().map(|x| x / scale.size), margin, self.is_logarithmic),
        )
    }

    fn panels(&self) -> Vec<Panel<'_>> {
        let mut panels = vec![];
        if let Some(map) = &self.map {
            let scale = Scale::along(&map.y, map.values[1].iter().copied());
            let ruler = Ruler::around(map.edges(1).into_iter().map(|y| y / scale.size), 0.0, false);
            let height = if self.series.is_empty() { PLOT_HEIGHT } else { MAP_HEIGHT_ABOVE_CURVES };
            panels.push(Panel {
                series: &[],
                map: Some((map, scale.size)),
                y: scale.title(&map.y.name),
                ruler,
                height,
            });
        }
        if self.map.is_none() || !self.series.is_empty() {
            let data = self.series.iter().filter(|series| series.style != Style::Rule);
            let ys = data.flat_map(|series| &series.points).flat_map(|point| [point[2], point[3]]);
            let ruler = match self.y_range {
                YRange::DataAndZero => Ruler::around(ys.chain([0.0]), 0.04, false),
                YRange::Data => Ruler::around(ys, 0.04, self.is_logarithmic),
                YRange::Fixed([low, high]) => Ruler::linear(low..high),
            };
            panels.push(Panel {
                series: &self.series,
                map: None,
                y: self.y.clone(),
                ruler,
                height: PLOT_HEIGHT,
            });
        }
        if !self.residuals.is_empty() {
            let all = self.residuals.iter().flat_map(|series| &series.points);
            let most = 1.1
                * all.map(|point| point[1].abs()).filter(|own| own.is_finite()).fold(3.0, f64::max);
            let ruler = Ruler::linear(-most..most);
            panels.push(Panel {
                series: &self.residuals,
                map: None,
                y: "residual (σ)".into(),
                ruler,
                height: RESIDUALS_HEIGHT,
            });
        }
        panels
    }

    fn draw_panel<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        zoom: u32,
        Panel { series, map, y, ruler, height }: &Panel,
        is_lowest: bool,
    ) -> Drawn {
        let ((scale, x_ruler), y_range) = (self.x_axis(), &ruler.range);
        let right = self.map.as_ref().map_or(36, |_| KEY_WIDTH);
        let mut chart = ChartBuilder::on(area)
            .margin_top(MARGIN * zoom)
            .margin_right(right * zoom)
            .margin_left(MARGIN * zoom)
            .margin_bottom(MARGIN * zoom)
            .x_label_area_size(if is_lowest { X_HEIGHT * zoom } else { 0 })
            .y_label_area_size((LEFT - MARGIN) * zoom)
            .build_cartesian_2d(x_ruler.clone(), ruler.clone())?;
        let long_ticks = x_ruler.range.end.abs() > 1e4 * (x_ruler.range.end - x_ruler.range.start);
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(FAINT.stroke_width(zoom))
            .axis_style(INK.stroke_width(zoom))
            .set_all_tick_mark_size(4 * zoom)
            .x_labels(if long_ticks { 6 } else { 10 })
            .y_labels(if *height < PLOT_HEIGHT { 5 } else { 8 })
            .x_label_formatter(&|x| x_ruler.label(*x))
            .y_label_formatter(&|y| ruler.label(*y))
            .label_style(font(15.0, zoom))
            .axis_desc_style(font(17.0, zoom))
            .x_desc(label(&scale.title(&self.x.name), 60))
            .y_desc(label(y, 50))
            .draw()?;

        if let Some((map, y_size)) = map {
            chart.draw_series(map.rectangles([scale.size, *y_size]))?;
            map.draw_key(
                &Pen(area, zoom),
                f64::from(WIDTH - KEY_WIDTH + 14),
                [MARGIN, height - MARGIN].map(f64::from),
            )?;
        }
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
        (
            WIDTH,
            self.head_height()
                + self.panels().iter().map(|panel| panel.height).sum::<u32>()
                + X_HEIGHT,
        )
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        zoom: u32,
    ) -> Drawn {
        self.draw_head(&Pen(area, zoom))?;
        let (mut rest, panels) = (area.margin(self.head_height() * zoom, 0, 0, 0), self.panels());
        for (number, panel) in (1..).zip(&panels) {
            let is_lowest = number == panels.len();
            let (own, below) = rest.split_vertically(panel.height * zoom);
            self.draw_panel(if is_lowest { &rest } else { &own }, zoom, panel, is_lowest)?;
            rest = below;
        }
        Ok(())
    }
}
