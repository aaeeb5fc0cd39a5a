//! An axis of a chart, which is linear or logarithmic.

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use plotters::coord::types::RangedCoordf64;
use std::ops::Range;

#[derive(Clone)]
pub struct Ruler {
    pub range: Range<f64>,
    pub is_logarithmic: bool,
}

impl Ruler {
    pub fn linear(range: Range<f64>) -> Self {
        Self { range, is_logarithmic: false }
    }

    /// The axis that holds the values, widened at each end by the fraction `margin`.
    pub fn around(
        values: impl Iterator<Item = f64> + Clone,
        margin: f64,
        is_logarithmic: bool,
    ) -> Self {
        let places = values.map(|value| if is_logarithmic { value.log10() } else { value });
        let [low, high] = [f64::min, f64::max].map(|end| {
            places.clone().filter(|value| value.abs() < 1e300).reduce(end).unwrap_or(0.0)
        });
        // An axis cannot be parted finer than an `f64` is.
        let margin = match is_logarithmic {
            _ if high > low => (margin * (high - low)).max(1e-13 * high.abs()),
            true => 0.5,
            false => 0.5 * high.abs().max(1.0),
        };
        let value = |place: f64| {
            if is_logarithmic { 10_f64.powf(place.clamp(-305.0, 305.0)) } else { place }
        };
        let [start, end] = [low - margin, high + margin].map(value);
        Self { range: start..end, is_logarithmic }
    }

    /// The value as a tick shows it, with no rounding left beside 0.
    pub fn label(&self, value: f64) -> String {
        let is_zero =
            !self.is_logarithmic && value.abs() < 1e-9 * (self.range.end - self.range.start);
        crate::words::digits(if is_zero { 0.0 } else { value }, 12)
    }
}

impl Ranged for Ruler {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        let within = |value: f64| value.max(self.range.start).min(self.range.end);
        let place =
            |value: f64| if self.is_logarithmic { within(value).log10() } else { within(value) };
        RangedCoordf64::from(place(self.range.start)..place(self.range.end))
            .map(&place(*value), pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let (Range { start, end }, most) = (self.range.clone(), hint.max_num_points());
        if !self.is_logarithmic || end < 5.0 * start || most == 0 {
            return RangedCoordf64::from(start..end).key_points(hint);
        }
        let decades = start.log10().floor() as i32..=end.log10().ceil() as i32;
        let ticks = |digits: &[f64]| {
            let all = decades
                .clone()
                .flat_map(|power| digits.iter().map(move |digit| digit * 10_f64.powi(power)));
            Vec::from_iter(all.filter(|own| (start..=end).contains(own)))
        };
        let (fine, coarse) = (ticks(&[1.0, 2.0, 5.0]), ticks(&[1.0]));
        if fine.len() <= most {
            fine
        } else {
            coarse.iter().copied().step_by(coarse.len() / (most + 1) + 1).collect()
        }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}
