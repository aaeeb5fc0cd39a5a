//! Draws lines, areas and text in a picture's own units.

use super::{Drawn, anchored};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// A drawing area and its zoom, for drawing in the picture's own units.
pub struct Pen<'a, B: DrawingBackend>(pub &'a DrawingArea<B, Shift>, pub u32);

impl<B: DrawingBackend<ErrorType: 'static>> Pen<'_, B> {
    fn pixels(&self, points: &[(f64, f64)]) -> Vec<(i32, i32)> {
        let pixel = |place: f64| (place * f64::from(self.1)).round() as i32;
        let mut pixels: Vec<_> = points.iter().map(|(x, y)| (pixel(*x), pixel(*y))).collect();
        pixels.dedup();
        pixels
    }

    pub fn line(&self, points: &[(f64, f64)], colour: RGBAColor) -> Drawn {
        let pixels = self.pixels(points);
        // In one piece, a bitmap's wide line grows spikes at sharp corners.
        pixels.windows(2).try_for_each(|pair| {
            Ok(self.0.draw(&PathElement::new(pair, colour.stroke_width(self.1)))?)
        })
    }

    pub fn fill(&self, points: &[(f64, f64)], colour: RGBAColor) -> Drawn {
        Ok(self.0.draw(&Polygon::new(self.pixels(points), colour))?)
    }

    pub fn shape(&self, points: &[(f64, f64)], colour: RGBColor) -> Drawn {
        self.fill(points, colour.mix(0.2)).and(self.line(points, colour.into()))
    }

    /// Writes text that runs upwards, with its middle at this place.
    pub fn upright_text(&self, text: &str, x: f64, y: f64, size: f64) -> Drawn {
        let style = anchored(size, self.1, HPos::Center).transform(FontTransform::Rotate270);
        Ok(self.0.draw_text(text, &style, self.pixels(&[(x, y)])[0])?)
    }

    pub fn text(&self, text: &str, x: f64, y: f64, size: f64, side: HPos) -> Drawn {
        Ok(self.0.draw_text(text, &anchored(size, self.1, side), self.pixels(&[(x, y)])[0])?)
    }
}
