//! Running one cell on one contender in this process.

use std::time::{Duration, Instant};

use crate::grid;
use crate::shapes::Size;
use crate::suite::harness::solo::{Request, find};
use crate::suite::measure::median;
use crate::suite::usage;

/// Keeps a round of the whole sweep to about a minute.
const DEFAULT_SPAN: Duration = Duration::from_millis(70);

/// A shorter run would say too much about how the workers wake, and too little about the shape.
const MIN_RUN: Duration = Duration::from_millis(5);

/// Prints two bare numbers: the nanoseconds for one round, and the peak resident bytes.
pub fn run(request: Request<'_>) -> Result<(), String> {
    // The other cells are not kept, because they would count towards the peak.
    let cell = grid::cells()
        .find(|cell| cell.name == request.workload)
        .ok_or_else(|| format!("{:?} is no cell, as pipeline/10us/4 is", request.workload))?;
    let (_, run) = find(&cell.shape.contenders, request.contender, |(name, _)| name)?;

    // A round takes from nanoseconds to a second. The runs that find how many are enough also serve
    // as the warm-up.
    let mut size = Size {
        micros: cell.micros,
        width: cell.width,
        rounds: 1,
    };
    let mut costs = Vec::new();
    let start = Instant::now();
    while costs.is_empty() || start.elapsed() < request.span.unwrap_or(DEFAULT_SPAN) {
        let run_start = Instant::now();
        let cost = run(size);
        if run_start.elapsed() < MIN_RUN {
            size.rounds *= 2;
        } else {
            costs.push(cost);
        }
    }
    println!("{:.3} {}", median(costs), usage::status_bytes("VmHWM:"));
    Ok(())
}
