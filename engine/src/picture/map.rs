//! A value over two parameters, as colours in a picture and as blocks in a terminal.

use super::pen::Pen;
use super::ruler::Ruler;
use super::{Drawn, INK, label};
use crate::words::{Scale, digits, printable};
use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use pulser_host::stats::Axis;
use serde::Serialize;

/// From dark to light, which stays in order in grey and for the colour-blind. They are those of viridis.
const SHADES: [[f64; 3]; 5] = [
    [68.0, 1.0, 84.0],
    [59.0, 82.0, 139.0],
    [33.0, 145.0, 140.0],
    [94.0, 201.0, 98.0],
    [253.0, 231.0, 37.0],
];
/// The levels of a map in text.
const BLOCKS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const MOST_COLUMNS: usize = 64;
const MOST_ROWS: usize = 41;

/// A value at each of some pairs of x and y.
#[derive(Serialize)]
pub struct ColourMap {
    /// The parameter that goes upwards.
    pub y: Axis,
    /// What the colours show.
    pub title: String,
    /// The values of the darkest and the lightest colour.
    pub range: [f64; 2],
    /// The values that x takes, and those that y takes, rising.
    pub values: [Vec<f64>; 2],
    /// Each cell's index among the values of x and of y, and its value.
    pub cells: Vec<(usize, usize, f64)>,
}

fn shade(share: f64) -> RGBColor {
    let place = share.clamp(0.0, 1.0) * (SHADES.len() - 1) as f64;
    let below = (place as usize).min(SHADES.len() - 2);
    let [red, green, blue] = [0, 1, 2].map(|own| {
        (SHADES[below][own]
            + (SHADES[below + 1][own] - SHADES[below][own]) * (place - below as f64))
            .round() as u8
    });
    RGBColor(red, green, blue)
}

/// Turns the blocks of any map in a text into colours, for a terminal that has 256 of them.
pub fn in_colour(text: &str) -> String {
    let mut coloured = String::new();
    for sign in text.chars() {
        match BLOCKS.iter().position(|block| *block == sign) {
            None => coloured.push(sign),
            Some(level) => {
                coloured +=
                    &format!("\x1b[38;5;{}m█\x1b[39m", [53, 54, 60, 30, 36, 77, 149, 226][level])
            }
        }
    }
    coloured
}

impl ColourMap {
    /// Makes a map of points, each an x, a y and a value.
    pub fn new(y: Axis, title: String, range: [f64; 2], points: &[[f64; 3]]) -> Self {
        let values = [0, 1].map(|axis| {
            let mut values = Vec::from_iter(points.iter().map(|point| point[axis]));
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        });
        let index = |axis: usize, value: f64| values[axis].partition_point(|own| *own < value);
        let cells = points.iter().map(|&[x, y, value]| (index(0, x), index(1, y), value)).collect();
        Self { y, title, range, values, cells }
    }

    fn share(&self, value: f64) -> f64 {
        (value - self.range[0]) / (self.range[1] - self.range[0]).max(f64::MIN_POSITIVE)
    }

    /// The edges of the cells along x, which is axis 0, or y. They lie halfway between two values.
    pub(super) fn edges(&self, axis: usize) -> Vec<f64> {
        let values = &self.values[axis];
        let inner = Vec::from_iter(values.array_windows().map(|[a, b]| a.midpoint(*b)));
        let beyond = |value: Option<&f64>, edge: Option<&f64>| Some(2.0 * value? - edge?);
        let (first, last) =
            (beyond(values.first(), inner.first()), beyond(values.last(), inner.last()));
        first.into_iter().chain(inner).chain(last).collect()
    }

    /// The cells, for axes in units of these sizes.
    pub(super) fn rectangles(
        &self,
        sizes: [f64; 2],
    ) -> impl Iterator<Item = Rectangle<(f64, f64)>> {
        let [xs, ys] = [0, 1].map(|axis| self.edges(axis));
        self.cells.iter().filter_map(move |&(x, y, value)| {
            let corner = |further: usize| {
                Some((xs.get(x + further)? / sizes[0], ys.get(y + further)? / sizes[1]))
            };
            Some(Rectangle::new([corner(0)?, corner(1)?], shade(self.share(value)).filled()))
        })
    }

    /// Draws the key to the colours, from `left` on and between two heights.
    pub(super) fn draw_key<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        pen: &Pen<B>,
        left: f64,
        [top, bottom]: [f64; 2],
    ) -> Drawn {
        const STRIPS: u32 = 64;
        let (right, height) = (left + 16.0, |share: f64| bottom + (top - bottom) * share);
        for share in (0..STRIPS).map(|strip| f64::from(strip) / f64::from(STRIPS)) {
            // Each strip reaches to the top, so that no seam shows between two.
            pen.fill(
                &[(left, height(share)), (right, height(share)), (right, top), (left, top)],
                shade(share + 0.5 / f64::from(STRIPS)).into(),
            )?;
        }
        let ruler = Ruler::around(self.range.into_iter(), 0.0, false);
        for value in ruler
            .key_points(6)
            .into_iter()
            .filter(|own| (0.0..=1.0 + 1e-9).contains(&self.share(*own)))
        {
            let y = height(self.share(value));
            pen.line(&[(right, y), (right + 4.0, y)], INK.into())?;
            pen.text(&ruler.label(value), right + 7.0, y, 15.0, HPos::Left)?;
        }
        pen.upright_text(&label(&self.title, 40), right + 66.0, height(0.5), 17.0)
    }

    /// Draws the map in text, with `x` across. Cells that must share a character are averaged.
    pub fn text(&self, x: &Axis) -> String {
        let [xs, ys] = &self.values;
        let [across, down] =
            [xs.len().div_ceil(MOST_COLUMNS), ys.len().div_ceil(MOST_ROWS)].map(|own| own.max(1));
        let (columns, mut sums) =
            (xs.len().div_ceil(across), vec![[(0.0, 0.0); MOST_COLUMNS]; ys.len().div_ceil(down)]);
        for (x, y, value) in &self.cells {
            let (sum, cells) = &mut sums[y / down][x / across];
            (*sum, *cells) = (*sum + self.share(*value), *cells + 1.0);
        }
        let ([x_scale, y_scale], wide) = (
            [(x, xs), (&self.y, ys)].map(|(axis, own)| Scale::along(axis, own.iter().copied())),
            (MOST_COLUMNS / columns.max(1)).min(4),
        );
        let names = Vec::from_iter(ys.iter().step_by(down).map(|y| y_scale.show(*y)));
        let y_name = printable(&self.y.name);
        let left =
            names.iter().chain([&y_name]).map(|name| name.chars().count()).max().unwrap_or(0);
        let mut text = format!("  {y_name:>left$}\n");
        for (name, row) in names.iter().zip(&sums).rev() {
            let block = |&(sum, cells): &(f64, f64)| match cells > 0.0 {
                true => {
                    BLOCKS[((sum / cells * BLOCKS.len() as f64) as usize).min(BLOCKS.len() - 1)]
                }
                false => ' ',
            };
            let blocks = String::from_iter(
                row[..columns].iter().flat_map(|cell| std::iter::repeat_n(block(cell), wide)),
            );
            text += &format!("  {name:>left$}  {}\n", blocks.trim_end());
        }
        let [first, last] =
            [xs.first(), xs.last()].map(|own| own.map_or(String::new(), |own| x_scale.show(*own)));
        let (rest, [low, high]) = (
            (columns * wide).saturating_sub(first.chars().count() + 1),
            self.range.map(|own| digits(own, 3)),
        );
        let (blank, key) = ("", String::from_iter(BLOCKS));
        text + &format!(
            "  {blank:left$}  {first} {last:>rest$}  {}\n  {blank:left$}  {}: {low} {key} {high}\n",
            printable(&x.name),
            self.title
        )
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_blocks_of_a_map_are_coloured() {
        assert_eq!(super::in_colour("0 ▁█ 1"), "0 \x1b[38;5;53m█\x1b[39m\x1b[38;5;226m█\x1b[39m 1");
    }
}
