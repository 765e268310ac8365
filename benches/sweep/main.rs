//! skua beside tokio and rayon in every shape, at every size of step and every width.
//!
//! ```text
//! cargo bench -p skua-benches --bench sweep                            every cell; about a minute a round
//! cargo bench -p skua-benches --bench sweep -- pipeline/10us/4 /1ms/   cells whose names contain either word
//! cargo bench -p skua-benches --bench sweep -- --svg docs/sweep.svg    also draw them, at a path from the root
//! SKUA_WORKERS=64 cargo bench -p skua-benches --bench sweep -- --narrow
//! cargo bench -p skua-benches --bench sweep -- --solo actor/1us/64 skua 5
//! ```
//!
//! A cell is named `SHAPE/WORK/WIDTH`, and [`shapes`] says what each shape makes of the other two.
//! Its figures are the time for one round of the shape, and the peak resident set of the process,
//! which needs Linux. `--narrow` selects the cells that keep only one or two workers busy.
//!
//! The method, `--solo`, `SKUA_WORKERS` and `BENCH_ROUNDS` are those of `versus`.

#[path = "../chart/drawing.rs"]
mod drawing;
#[allow(dead_code, reason = "the rows of `versus` are not run")]
#[path = "../suite/mod.rs"]
mod suite;

mod grid;
mod heat_map;
mod outcome;
mod shapes;
mod solo;

use std::fs;
use std::process::ExitCode;

use grid::Cell;
use heat_map::HeatMap;
use outcome::{Cost, Outcome};
use suite::{harness, markdown, settings};

/// How many cells are listed as the worst in each cost.
const WORST: usize = 10;

fn main() -> ExitCode {
    harness::dispatch(solo::run, compare)
}

fn compare(arguments: &[String]) -> Result<(), String> {
    let options = Options::parse(arguments)?;
    let cells: Vec<Cell> = grid::cells().filter(|cell| options.selects(cell)).collect();
    if cells.is_empty() {
        // A plain `cargo bench FILTER` comes here with a filter meant for another target.
        eprintln!("no cell matches {arguments:?}");
        return Ok(());
    }

    let (workers, rounds) = (settings::workers(), settings::rounds());
    println!("Workers: {workers}. Rounds: {rounds}. Lead is the peer's cost over skua's.\n");
    markdown::header(&Outcome::COLUMNS);
    let (mut outcomes, mut failures) = (Vec::new(), Vec::new());
    for cell in cells {
        match Outcome::measure(cell, rounds) {
            Ok(outcome) => {
                outcome.print();
                outcomes.push(outcome);
            }
            Err(failure) => failures.push(failure),
        }
    }

    for cost in Cost::ALL {
        println!("\nThe worst cells in {}:\n", cost.name());
        markdown::header(&Outcome::COLUMNS);
        outcomes.sort_by(|a, b| a.lead(cost).total_cmp(&b.lead(cost)));
        outcomes.iter().take(WORST).for_each(Outcome::print);
    }
    if let Some(path) = options.svg {
        fs::write(drawing::from_root(path), HeatMap(&outcomes).to_string())
            .map_err(|error| format!("{path}: {error}"))?;
    }
    if failures.is_empty() {
        Ok(())
    } else {
        Err(failures.join("; "))
    }
}

#[derive(Default)]
struct Options<'a> {
    filters: Vec<String>,
    narrow: bool,
    svg: Option<&'a str>,
}

impl<'a> Options<'a> {
    fn parse(arguments: &'a [String]) -> Result<Self, String> {
        let mut options = Self::default();
        let mut arguments = arguments.iter().map(String::as_str);
        while let Some(argument) = arguments.next() {
            match argument {
                "--narrow" => options.narrow = true,
                "--svg" => options.svg = Some(arguments.next().ok_or("--svg needs a path")?),
                flag if flag.starts_with("--") => {
                    return Err(format!("{flag} is not one of --narrow, --svg, --solo"));
                }
                filter => options.filters.push(filter.to_owned()),
            }
        }
        Ok(options)
    }

    fn selects(&self, cell: &Cell) -> bool {
        settings::selects(&self.filters, &cell.name) && (cell.is_narrow() || !self.narrow)
    }
}
