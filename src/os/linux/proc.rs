//! Reads `/proc`, which takes only the calls that any program makes to read a file.

use std::fs::File;
use std::io::{BufRead, BufReader};

/// Enough for a `status` file in one read.
const BUFFER: usize = 2048;

/// The number that follows `key` at the start of a line.
pub(super) fn number(path: &str, key: &str) -> Option<usize> {
    let file = BufReader::with_capacity(BUFFER, File::open(path).ok()?);
    // As bytes, since the thread's name is there too, and may be cut inside a character.
    let mut lines = file.split(b'\n').map_while(Result::ok);
    let line = lines.find(|line| line.starts_with(key.as_bytes()))?;
    let rest = str::from_utf8(&line[key.len()..]).ok()?;
    rest.split_whitespace().next()?.parse().ok()
}
