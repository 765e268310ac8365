//! Measuring several implementations of one thing, side by side.

use std::array;

use crate::suite::measure::median;
use crate::suite::{markdown, settings};

/// Measures one implementation, and returns a time for each of `ROWS` operations.
pub type Column<const ROWS: usize> = fn() -> [f64; ROWS];

/// The median of each figure of each column. The columns take turns, round after round.
fn medians<const ROWS: usize>(columns: &[(&str, Column<ROWS>)]) -> [Vec<f64>; ROWS] {
    let rounds: Vec<Vec<[f64; ROWS]>> = (0..settings::rounds())
        .map(|_| columns.iter().map(|(_, measure)| measure()).collect())
        .collect();
    array::from_fn(|row| {
        let typical =
            |column: usize| median(rounds.iter().map(|round| round[column][row]).collect());
        (0..columns.len()).map(typical).collect()
    })
}

/// Measures and prints a table. `cell` is given a cost and the first cost of its row.
pub fn table<const ROWS: usize>(
    title: &str,
    rows: [&str; ROWS],
    columns: &[(&str, Column<ROWS>)],
    cell: fn(f64, f64) -> String,
) {
    let mut header = vec![title];
    header.extend(columns.iter().map(|&(name, _)| name));
    markdown::header(&header);
    for (name, costs) in rows.into_iter().zip(medians(columns)) {
        let mut cells = vec![name.to_owned()];
        cells.extend(costs.iter().map(|&cost| cell(cost, costs[0])));
        markdown::row(&cells);
    }
}

/// A cell with the time alone.
pub fn time(cost: f64, _first: f64) -> String {
    markdown::time(cost)
}

/// A cell with the time, and its gain over the first column.
pub fn time_and_gain(cost: f64, first: f64) -> String {
    format!(
        "{} ({}×)",
        markdown::time(cost),
        markdown::figure(first / cost)
    )
}
