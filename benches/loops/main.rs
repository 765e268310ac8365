//! skua's parallel loops beside rayon's, at every length, cost of an item and size of a result.
//!
//! ```text
//! cargo bench -p skua-benches --bench loops                           every cell; about a minute
//! cargo bench -p skua-benches --bench loops -- reduce/nested /16KiB   cells whose names contain either word
//! cargo bench -p skua-benches --bench loops -- --solo map/flat/256/1ns/8B skua 5
//! ```
//!
//! A cell is named `LOOP/NESTING/LENGTH/ITEM/RESULT`, and its figure is the time for one call of
//! the outermost loop. `--solo`, `SKUA_WORKERS` and `BENCH_ROUNDS` are those of `versus`.
//!
//! There are too many cells to warm up a fresh process for each figure. So both pools live in this
//! process, and take turns of a few milliseconds.

#[allow(dead_code, reason = "the rows of `versus` are not run")]
#[path = "../suite/mod.rs"]
mod suite;

mod grid;
mod kinds;

use std::process::ExitCode;
use std::time::Duration;

use grid::Cell;
use suite::harness::solo::{Request, find};
use suite::measure::median;
use suite::{harness, markdown, settings};

/// For how long a contender is timed in each round.
const SPAN: Duration = Duration::from_millis(8);

/// The summary lists every cell with a lead under this. Among so many cells some lose by chance, so
/// such a cell first gets more rounds.
const LOW_LEAD: f64 = 0.9;

/// How many more, for each that it has had. Even, so that an odd total stays odd.
const EXTRA_ROUNDS: usize = 2;

const COLUMNS: [&str; 4] = ["Cell", "skua", "rayon", "Lead"];

fn main() -> ExitCode {
    harness::dispatch(solo, compare)
}

/// Prints the cost as a bare number of nanoseconds.
fn solo(request: Request<'_>) -> Result<(), String> {
    let cell = grid::cells()
        .into_iter()
        .find(|cell| cell.name == request.workload)
        .ok_or_else(|| {
            format!(
                "{:?} is no cell, as map/flat/256/1ns/8B is",
                request.workload
            )
        })?;
    let (_, run) = find(&cell.contenders, request.contender, |(name, _)| name)?;
    println!("{:.3}", run(cell.shape, request.span.unwrap_or(SPAN)));
    Ok(())
}

fn compare(filters: &[String]) -> Result<(), String> {
    let mut cells = grid::cells();
    cells.retain(|cell| settings::selects(filters, &cell.name));
    if cells.is_empty() {
        // A plain `cargo bench FILTER` comes here with a filter meant for another target.
        eprintln!("no cell's name contains any of {filters:?}");
        return Ok(());
    }

    let (workers, rounds) = (settings::workers(), settings::rounds());
    println!("Workers: {workers}. Rounds: {rounds}. Lead is rayon's cost over skua's.\n");
    markdown::header(&COLUMNS);
    let outcomes = cells.iter().map(|cell| Outcome::measure(cell, rounds));
    summarise(outcomes.inspect(Outcome::print).collect());
    Ok(())
}

fn summarise(mut outcomes: Vec<Outcome<'_>>) {
    let cells = outcomes.len();
    let middle = markdown::figure(median(outcomes.iter().map(Outcome::lead).collect()));
    outcomes.retain(|outcome| outcome.lead() < LOW_LEAD);
    outcomes.sort_by(|a, b| a.lead().total_cmp(&b.lead()));

    let low = outcomes.len();
    println!("\nCells: {cells}. Median lead: {middle}. Cells under {LOW_LEAD}: {low}.");
    if low > 0 {
        println!();
        markdown::header(&COLUMNS);
        outcomes.iter().for_each(Outcome::print);
    }
}

/// What has been measured of one cell.
struct Outcome<'a> {
    cell: &'a Cell,
    /// The cost in each round, in the order of the cell's contenders.
    costs: [Vec<f64>; 2],
}

impl<'a> Outcome<'a> {
    fn measure(cell: &'a Cell, rounds: usize) -> Self {
        let mut outcome = Self {
            cell,
            costs: Default::default(),
        };
        outcome.take_turns(rounds);
        if outcome.lead() < LOW_LEAD {
            outcome.take_turns(rounds * EXTRA_ROUNDS);
        }
        outcome
    }

    fn take_turns(&mut self, rounds: usize) {
        for _ in 0..rounds {
            for (costs, (_, run)) in self.costs.iter_mut().zip(self.cell.contenders) {
                costs.push(run(self.cell.shape, SPAN));
            }
        }
    }

    fn medians(&self) -> [f64; 2] {
        self.costs.clone().map(median)
    }

    fn lead(&self) -> f64 {
        let [skua, rayon] = self.medians();
        rayon / skua
    }

    fn print(&self) {
        let [skua, rayon] = self.medians().map(markdown::time);
        markdown::row(&[
            self.cell.name.clone(),
            skua,
            rayon,
            markdown::figure(self.lead()),
        ]);
    }
}
