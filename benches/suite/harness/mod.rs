//! Measures rows and prints their table.
//!
//! Every figure comes from a fresh process, so that no contender inherits another's heap or idle
//! threads. The contenders of a row take turns, round after round, so that a slow spell of the
//! machine falls on all of them, and the table shows each one's median.
//!
//! A spell can also outlast a row. So the whole table can be run several times, which puts minutes
//! between the runs of one row, and the table then shows how far each lead moved.

pub mod child;
pub mod solo;
mod table;

use std::process::ExitCode;
use std::time::Instant;

use super::row::Row;
use super::settings;
use child::Series;
use table::Run;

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

    let (workers, rounds, runs) = (settings::workers(), settings::rounds(), settings::runs());
    println!(
        "Workers: {workers}. Rounds: {rounds}. Runs: {runs}. Lead is the best peer's cost over skua's.\n"
    );

    let mut failures = Vec::new();
    let mut histories: Vec<Vec<Run>> = rows.iter().map(|_| Vec::new()).collect();
    for number in 1..=runs {
        let start = Instant::now();
        let is_last = number == runs;
        if is_last {
            table::header(runs);
        }
        for (row, history) in rows.iter().zip(&mut histories) {
            let run = measure(row, rounds.min(row.max_rounds));
            if run.is_empty() {
                continue;
            }
            for series in &run {
                if let Err(failure) = series.medians() {
                    failures.push(format!("{} on {} {failure}", row.name, series.contender));
                }
            }
            history.push(run);
            if is_last {
                table::row(row, history);
            }
        }
        eprintln!("run {number} of {runs} took {:.0?}", start.elapsed());
    }
    if failures.is_empty() {
        Ok(())
    } else {
        Err(failures.join("; "))
    }
}

/// The figures of each selected contender of `row`.
fn measure(row: &Row, rounds: usize) -> Run {
    let selection = settings::contenders();
    let mut series: Run = row
        .entries
        .iter()
        .filter(|entry| settings::selects(&selection, entry.contender))
        .map(|entry| Series::new(entry.contender))
        .collect();
    child::take_turns(row.name, &mut series, rounds);
    series
}
