//! Measures rows and prints their table.
//!
//! Every figure comes from a fresh process, so that no contender inherits another's heap or idle
//! threads. The contenders of a row take turns, round after round, so that a slow spell of the
//! machine falls on all of them, and the table shows each one's median.

pub mod child;
pub mod solo;
mod table;

use std::process::ExitCode;

use super::row::Row;
use super::settings;
use child::Series;

/// Does what the command line asks with `rows`. A loss is not a failure, but a contender
/// that crashes or hangs is.
pub fn main(rows: &[Row]) -> ExitCode {
    dispatch(
        |request| solo::run(rows, request),
        |filters| compare(rows, filters),
    )
}

/// Calls `solo` if the command line asks for one contender, and else `compare` with the arguments.
pub fn dispatch(
    solo: impl FnOnce(solo::Request<'_>) -> Result<(), String>,
    compare: impl FnOnce(&[String]) -> Result<(), String>,
) -> ExitCode {
    let result = match settings::arguments().as_slice() {
        [flag, rest @ ..] if flag == solo::FLAG => {
            solo::exit_on_panic();
            solo::Request::parse(rest).and_then(solo)
        }
        arguments if settings::benchmarking() => compare(arguments),
        _ => Ok(()),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn compare(rows: &[Row], filters: &[String]) -> Result<(), String> {
    let rows: Vec<&Row> = rows
        .iter()
        .filter(|row| settings::selects(filters, row.name))
        .collect();
    if rows.is_empty() {
        // A plain `cargo bench FILTER` comes here with a filter meant for another target.
        eprintln!("no workload's name contains any of {filters:?}");
        return Ok(());
    }

    let (workers, rounds) = (settings::workers(), settings::rounds());
    println!("Workers: {workers}. Rounds: {rounds}. Lead is the best peer's cost over skua's.\n");
    table::header();

    let mut failures = Vec::new();
    for row in rows {
        let outcomes = measure(row, rounds.min(row.max_rounds));
        if !outcomes.is_empty() {
            table::row(row, &outcomes);
        }
        for series in outcomes {
            if let Err(failure) = series.medians() {
                failures.push(format!("{} on {} {failure}", row.name, series.contender));
            }
        }
    }
    if failures.is_empty() {
        Ok(())
    } else {
        Err(failures.join("; "))
    }
}

/// The figures of each selected contender of `row`.
fn measure(row: &Row, rounds: usize) -> Vec<Series<1>> {
    let selection = settings::contenders();
    let mut series: Vec<Series<1>> = row
        .entries
        .iter()
        .filter(|entry| settings::selects(&selection, entry.contender))
        .map(|entry| Series::new(entry.contender))
        .collect();
    child::take_turns(row.name, &mut series, rounds);
    series
}
