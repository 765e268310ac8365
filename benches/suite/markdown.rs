//! Printing tables and figures. Rows are printed as they are measured, so columns are not padded.

use std::borrow::Borrow;

/// Prints the first two lines of a table.
pub fn header(columns: &[impl Borrow<str>]) {
    row(columns);
    println!("|{}", "---|".repeat(columns.len()));
}

/// Prints one line of a table.
pub fn row(cells: &[impl Borrow<str>]) {
    println!("| {} |", cells.join(" | "));
}

/// A time, in the largest unit that leaves a digit before the point.
pub fn time(nanos: f64) -> String {
    scaled(nanos, ["ns", "µs", "ms", "s"])
}

/// An amount of memory, likewise.
pub fn bytes(bytes: f64) -> String {
    scaled(bytes, ["B", "kB", "MB", "GB"])
}

fn scaled(value: f64, [one, thousand, million, billion]: [&str; 4]) -> String {
    let (scale, unit) = [(1e9, billion), (1e6, million), (1e3, thousand)]
        .into_iter()
        .find(|&(scale, _)| value >= scale)
        .unwrap_or((1.0, one));
    format!("{} {unit}", figure(value / scale))
}

/// A number with three significant digits from 1 up, and two decimals below.
pub fn figure(value: f64) -> String {
    let decimals = match value {
        100.0.. => 0,
        10.0.. => 1,
        _ => 2,
    };
    format!("{value:.decimals$}")
}
