//! Pictures, as SVG or PNG.

mod chart;
mod lane;
mod map;
mod pen;
mod ruler;
mod time_axis;
mod timing;

pub use chart::{Chart, Series, Style, YRange};
pub use map::{ColourMap, in_colour};
pub use timing::Timing;

use crate::words::printable;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use pulser_host::Diagnostic;
use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};

const FONT: &str = "sans-serif";
const INK: RGBColor = RGBColor(34, 34, 34);
const FAINT: RGBColor = RGBColor(228, 228, 228);
/// Okabe and Ito's colours, which stay apart for the colour-blind.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
/// A PNG has this many pixels along one unit of the picture.
const PIXELS: u32 = 2;
/// Each pixel of a PNG is the mean of a square of finer pixels, with this many along a side.
const SMOOTHING: u32 = 2;
/// The factor by which an SVG is drawn larger than it is shown, since its coordinates are whole
/// numbers.
const SVG_ZOOM: u32 = 10;
/// A PNG whose area is above this, in square units of the picture, gets only one pixel to a unit.
const LARGE_AREA: u32 = 2_000_000;

type Drawn = Result<(), Box<dyn Error>>;

pub trait Picture {
    fn size(&self) -> (u32, u32);
    /// Draws the picture at `zoom` times its size.
    fn draw<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        zoom: u32,
    ) -> Drawn;
}

fn font(size: f64, zoom: u32) -> TextStyle<'static> {
    (FONT, size * f64::from(zoom)).into_font().color(&INK)
}

fn anchored(size: f64, zoom: u32, side: HPos) -> TextStyle<'static> {
    font(size, zoom).pos(Pos::new(side, VPos::Center))
}

/// Makes text printable, and cuts it to `most` characters and an ellipsis if it is longer.
fn label(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// A file that a picture can go to.
#[derive(Clone)]
pub struct PictureFile {
    /// The file's path.
    pub path: PathBuf,
    is_png: bool,
}

impl PictureFile {
    /// Takes the format from the path's extension, which must be `.svg` or `.png`.
    pub fn new(path: &Path) -> Result<Self, Diagnostic> {
        match path.extension().and_then(|ending| ending.to_str()).map(str::to_lowercase).as_deref()
        {
            Some(ending @ ("svg" | "png")) => {
                Ok(Self { path: path.to_owned(), is_png: ending == "png" })
            }
            _ => Err(Diagnostic::error(format!("cannot tell the format of {}", path.display()))
                .help("end its name with .svg or .png")),
        }
    }

    /// Draws a picture into the file.
    pub fn save(&self, picture: &impl Picture) -> io::Result<()> {
        let bytes =
            if self.is_png { png(picture) } else { svg_text(picture).map(String::into_bytes) };
        std::fs::write(&self.path, bytes.map_err(|error| io::Error::other(error.to_string()))?)
    }
}

fn paint<B: DrawingBackend<ErrorType: 'static>>(
    picture: &impl Picture,
    backend: B,
    zoom: u32,
) -> Drawn {
    // The font is built in, so that a picture is the same on every computer.
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "the built-in font is damaged")?;
    let area = backend.into_drawing_area();
    area.fill(&WHITE)?;
    picture.draw(&area, zoom)?;
    Ok(area.present()?)
}

pub fn svg_text(picture: &impl Picture) -> Result<String, Box<dyn Error>> {
    let mut text = String::new();
    let (width, height) = picture.size();
    paint(
        picture,
        SVGBackend::with_string(&mut text, (width * SVG_ZOOM, height * SVG_ZOOM)),
        SVG_ZOOM,
    )?;
    let size = |zoom: u32| format!(r#"width="{}" height="{}""#, width * zoom, height * zoom);
    Ok(text.replacen(&size(SVG_ZOOM), &size(1), 1))
}

fn png(picture: &impl Picture) -> Result<Vec<u8>, Box<dyn Error>> {
    let (width, height) = picture.size();
    let pixels = if width * height > LARGE_AREA { 1 } else { PIXELS };
    let (width, height, zoom) = (width * pixels, height * pixels, pixels * SMOOTHING);
    let mut fine = vec![0; (3 * width * height * SMOOTHING * SMOOTHING) as usize];
    paint(
        picture,
        BitMapBackend::with_buffer(&mut fine, (width * SMOOTHING, height * SMOOTHING)),
        zoom,
    )?;
    let mean = |index: u32| {
        let (colour, x, y) =
            (index % 3, index / 3 % width * SMOOTHING, index / 3 / width * SMOOTHING);
        let part = |part| {
            u32::from(
                fine[(3 * ((y + part / SMOOTHING) * width * SMOOTHING + x + part % SMOOTHING)
                    + colour) as usize],
            )
        };
        ((0..SMOOTHING * SMOOTHING).map(part).sum::<u32>() / (SMOOTHING * SMOOTHING)) as u8
    };
    let mut bytes = vec![];
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&(0..3 * width * height).map(mean).collect::<Vec<_>>())?;
    writer.finish()?;
    Ok(bytes)
}
