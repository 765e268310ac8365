//! Measures rows and prints their table.
//!
//! Every figure comes from a fresh process, so that no contender inherits another's heap or idle
//! threads. The contenders of a row take turns, round after round, so that a slow spell of the
//! machine falls on all of them, and the table shows each one's median.

mod child;
mod solo;
mod table;

use std::process::ExitCode;

use super::measure::median;
use super::row::Row;
use super::settings;
use child::Failure;
use table::Outcome;

/// Does what the command line asks with `rows`. A loss is not a failure, but a contender
/// that crashes or hangs is.
pub fn main(rows: &[Row]) -> ExitCode {
    let result = match settings::arguments().as_slice() {
        [flag, rest @ ..] if flag == solo::FLAG => solo::run(rows, rest),
        filters if settings::benchmarking() => compare(rows, filters),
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
        for Outcome { contender, cost } in outcomes {
            if let Err(failure) = cost {
                failures.push(format!("{} on {contender} {failure}", row.name));
            }
        }
    }
    if failures.is_empty() {
        Ok(())
    } else {
        Err(failures.join("; "))
    }
}

/// The outcome for each selected contender of `row`. One that fails sits out the later rounds.
fn measure(row: &Row, rounds: usize) -> Vec<Outcome> {
    let selection = settings::contenders();
    let mut series: Vec<(&str, Result<Vec<f64>, Failure>)> = row
        .entries
        .iter()
        .filter(|entry| settings::selects(&selection, entry.contender))
        .map(|entry| (entry.contender, Ok(Vec::new())))
        .collect();

    let contenders = series.len();
    for round in 0..rounds {
        for turn in 0..contenders {
            // Each round has another contender go first.
            let (contender, state) = &mut series[(round + turn) % contenders];
            let Ok(costs) = state else { continue };
            match child::measure(row.name, contender) {
                Ok(cost) => costs.push(cost),
                Err(failure) => *state = Err(failure),
            }
        }
    }

    series
        .into_iter()
        .map(|(contender, costs)| Outcome {
            contender,
            cost: costs.map(median),
        })
        .collect()
}
