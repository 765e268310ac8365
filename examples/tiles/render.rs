//! Draws one square of the Mandelbrot set as a PNG.

use std::f64::consts::TAU;

/// The square of the complex plane that zoom 0 shows, which holds the whole set.
const LEFT: f64 = -2.25;
const TOP: f64 = 1.5;
const SIDE: f64 = 3.0;

/// Any radius from 2 up proves escape. A large one makes the fractional step count smooth.
const ESCAPE_RADIUS: f64 = 256.0;

/// How far red, green and blue start into the colour cycle, in turns: from blue through gold.
const PHASES: [f64; CHANNELS] = [0.30, 0.37, 0.47];

/// Turns of the colour cycle for each unit of the square root of the step count, so that the
/// bands stay wide near the set, where counts climb fast.
const CYCLE_RATE: f64 = 0.1;

const CHANNELS: usize = 3;

/// Square `x`, `y`, counted from the top left, of a grid with `2^zoom` squares to a side.
#[derive(Debug)]
pub struct Tile {
    pub zoom: u32,
    pub x: u64,
    pub y: u64,
    /// The width and the height, in pixels.
    pub size: u32,
    /// The steps after which a point that has not escaped is taken to be in the set.
    pub iterations: u32,
}

impl Tile {
    /// Draws one row of a black [`Image`]. Rows differ much in cost, as points in the set cost most.
    pub fn fill_row(&self, row: usize, bytes: &mut [u8]) {
        let im = TOP - self.offset(self.y, row);
        for (column, pixel) in bytes.chunks_exact_mut(CHANNELS).enumerate() {
            let re = LEFT + self.offset(self.x, column);
            if let Some(steps) = steps_to_escape(re, im, self.iterations) {
                pixel.copy_from_slice(&colour(steps));
            }
        }
    }

    /// The distance from the edge of the plane's square to the middle of a pixel, along one axis.
    fn offset(&self, square: u64, pixel: usize) -> f64 {
        let squares = square as f64 + (pixel as f64 + 0.5) / f64::from(self.size);
        SIDE * squares / (1_u64 << self.zoom) as f64
    }
}

/// A square of RGB pixels, row after row.
#[derive(Debug)]
pub struct Image {
    size: u32,
    pub row_bytes: usize,
    pub pixels: Vec<u8>,
}

impl Image {
    pub fn black(size: u32) -> Self {
        let row_bytes = size as usize * CHANNELS;
        Self {
            size,
            row_bytes,
            pixels: vec![0; size as usize * row_bytes],
        }
    }

    pub fn to_png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, self.size, self.size);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.pixels)?;
        writer.finish()?;
        Ok(png)
    }
}

/// The fractional number of steps of `z = z² + c` until `z` escapes, or `None` within the set.
fn steps_to_escape(c_re: f64, c_im: f64, limit: u32) -> Option<f64> {
    let (mut re, mut im) = (0.0, 0.0);
    for step in 1..=limit {
        (re, im) = (re * re - im * im + c_re, 2.0 * re * im + c_im);
        let square: f64 = re * re + im * im;
        if square > ESCAPE_RADIUS * ESCAPE_RADIUS {
            let overshoot = square.sqrt().log(ESCAPE_RADIUS).log2();
            return Some(f64::from(step) - overshoot);
        }
    }
    None
}

fn colour(steps: f64) -> [u8; CHANNELS] {
    let turns = steps.sqrt() * CYCLE_RATE;
    PHASES.map(|phase| (127.5 * (1.0 + (TAU * (turns + phase)).cos())) as u8)
}
