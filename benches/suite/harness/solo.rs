//! Running one workload on one contender in this process.

use std::time::{Duration, Instant};
use std::{panic, process};

use crate::suite::measure::median;
use crate::suite::row::{Row, Sampling, Workload};

/// The argument that selects this mode.
pub const FLAG: &str = "--solo";

/// Long enough to start the pool, grow the heap and spread the threads over the cores.
const WARM_UP: Duration = Duration::from_millis(40);

/// For how long runs are started, unless the command line says.
const DEFAULT_SPAN: Duration = Duration::from_millis(140);

/// A process stops before [`DEFAULT_SPAN`] once it has run for this long and has [`ENOUGH_RUNS`].
/// Its median has settled by then, and only more processes can improve the figure.
const ENOUGH_TIME: Duration = Duration::from_millis(40);
const ENOUGH_RUNS: usize = 5;

/// What follows [`FLAG`] on the command line.
pub struct Request<'a> {
    pub workload: &'a str,
    pub contender: &'a str,
    /// For how long to run.
    pub span: Option<Duration>,
}

impl<'a> Request<'a> {
    pub(super) fn parse(arguments: &'a [String]) -> Result<Self, String> {
        let (workload, contender, span) = match arguments {
            [workload, contender] => (workload, contender, None),
            [workload, contender, seconds] => (workload, contender, Some(parse_span(seconds)?)),
            _ => return Err(format!("usage: {FLAG} WORKLOAD CONTENDER [SECONDS]")),
        };
        Ok(Self {
            workload,
            contender,
            span,
        })
    }
}

/// Prints the cost as a bare number in the row's unit.
pub(super) fn run(rows: &[Row], request: Request<'_>) -> Result<(), String> {
    let row = find(rows, request.workload, |row| row.name)?;
    let workload = find(&row.entries, request.contender, |entry| entry.contender)?.workload;

    if row.sampling == Sampling::Repeated {
        repeat(workload, |elapsed, _| elapsed >= WARM_UP);
    }
    let costs = repeat(workload, |elapsed, runs| {
        match (request.span, row.sampling) {
            (Some(span), _) => elapsed >= span,
            (None, Sampling::Once) => true,
            (None, Sampling::Repeated) => {
                elapsed >= DEFAULT_SPAN || (elapsed >= ENOUGH_TIME && runs >= ENOUGH_RUNS)
            }
        }
    });
    println!("{:.3}", median(costs));
    Ok(())
}

/// The costs of one run, and of more until `is_done` with the time and the runs so far.
fn repeat(workload: Workload, is_done: impl Fn(Duration, usize) -> bool) -> Vec<f64> {
    let start = Instant::now();
    let mut costs = vec![workload()];
    while !is_done(start.elapsed(), costs.len()) {
        costs.push(workload());
    }
    costs
}

/// Executors catch panics, which would turn a failed check in a detached task into a hang.
pub(super) fn exit_on_panic() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        report(info);
        process::exit(1);
    }));
}

fn parse_span(seconds: &str) -> Result<Duration, String> {
    seconds
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| format!("{seconds:?} is not a number of seconds"))
}

/// The one of `items` whose `name` is `wanted`, or an error that lists them.
pub fn find<'a, T>(items: &'a [T], wanted: &str, name: fn(&T) -> &str) -> Result<&'a T, String> {
    items
        .iter()
        .find(|item| name(item) == wanted)
        .ok_or_else(|| {
            let names: Vec<&str> = items.iter().map(name).collect();
            format!("{wanted:?} is not one of {}", names.join(", "))
        })
}
