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
    let (scale, unit) = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")]
        .into_iter()
        .find(|&(scale, _)| nanos >= scale)
        .unwrap_or((1.0, "ns"));
    format!("{} {unit}", figure(nanos / scale))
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
