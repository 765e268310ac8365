//! Turns the query of a `/tile` request into a tile, or into a complaint that names the parameter.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::render::Tile;

/// The deepest zoom at which an `f64` still tells the pixels of the largest tile apart.
const MAX_ZOOM: u32 = 40;

/// Together these bound one request to a few seconds of one core.
const MAX_SIZE: u32 = 512;
const MAX_ITERATIONS: u32 = 5_000;

/// The usual size of a map tile.
const DEFAULT_SIZE: u32 = 256;

/// Enough for a sharp outline at the first few zooms.
const DEFAULT_ITERATIONS: u32 = 500;

pub fn parse(query: &str) -> Result<Tile, String> {
    let mut parameters = Parameters::split(query)?;
    let zoom = parameters.take("zoom", 0..=MAX_ZOOM, 0)?;
    let last = (1_u64 << zoom) - 1;
    let tile = Tile {
        zoom,
        x: parameters.take("x", 0..=last, 0)?,
        y: parameters.take("y", 0..=last, 0)?,
        size: parameters.take("size", 1..=MAX_SIZE, DEFAULT_SIZE)?,
        iterations: parameters.take("iterations", 1..=MAX_ITERATIONS, DEFAULT_ITERATIONS)?,
    };
    match parameters.0.first_key_value() {
        None => Ok(tile),
        Some((name, _)) => Err(format!(
            "`{name}` is unknown: the parameters are zoom, x, y, size and iterations"
        )),
    }
}

/// The parameters that have not been taken yet, by name.
struct Parameters<'a>(BTreeMap<&'a str, &'a str>);

impl<'a> Parameters<'a> {
    fn split(query: &'a str) -> Result<Self, String> {
        let mut values = BTreeMap::new();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            if values.insert(name, value).is_some() {
                return Err(format!("`{name}` is given more than once"));
            }
        }
        Ok(Self(values))
    }

    fn take<T>(&mut self, name: &str, range: RangeInclusive<T>, default: T) -> Result<T, String>
    where
        T: FromStr + PartialOrd + Display,
    {
        let Some(text) = self.0.remove(name) else {
            return Ok(default);
        };
        match text.parse() {
            Ok(value) if range.contains(&value) => Ok(value),
            _ => Err(format!(
                "`{name}` must be a whole number from {} to {}, not {text:?}",
                range.start(),
                range.end(),
            )),
        }
    }
}
