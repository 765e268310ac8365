//! How far a pool may stray from the model.
//!
//! One worker takes every turn, so no turn passes while it is off its core. There, both the waits
//! and the queue have a bound.
//!
//! With more workers, one may lose its core just after it has taken a task, while the others take
//! any number of turns. So no wait has a bound in turns. Two things still hold. The queue is
//! bounded, since a client that waits spawns nothing. And every task runs in the end, so the run
//! goes on until all that were ready at the count of turns have run, or the watchdog fails it.

use crate::ledger::{Outcome, Stop};
use crate::program::{Program, Source};
use crate::{model, on_pool};

/// A task from a queue can be followed by seven from the LIFO slot. So in one pass over the queue,
/// a client can take eight steps, and leave eight times the tasks, where the model takes one.
const QUEUE_FACTOR: usize = 8;

/// As [`QUEUE_FACTOR`], three times over. A task in the injector waits twice as long, because a worker
/// alternates between two queues. If those ahead of it have flooded the run queue, it then waits there.
const WAIT_FACTOR: usize = 3 * QUEUE_FACTOR;

/// The tasks that each worker may have queued beyond the factor: one batch from the injector.
const QUEUE_ALLOWANCE: usize = 128;

/// The same where one kind can flood the other. The spawning kind is held back only once 1,024
/// tasks and a few fans are queued.
const FLOOD_ALLOWANCE: usize = 2048;

/// Where those tasks lead to more, it may get 512 rounds ahead in each pass through the other queue.
/// What they leave behind may outlast a few such passes.
const ROUNDS_AHEAD: usize = 4 * 512;

/// The turns that a task may wait beyond the factor, for each task of the allowance.
const TURNS_FOR_EACH_ALLOWED: usize = 4;

/// Runs `program` on the model and on a pool, and panics if the pool is beyond its bounds.
pub fn keeps_up_with_the_model(program: &Program, workers: usize) -> Outcome {
    // A feeder waits for all that it has caused, so it floods nothing.
    let can_flood = program.has_both_kinds() && program.source != Source::Feeder;
    let allowance = if can_flood {
        FLOOD_ALLOWANCE + ROUNDS_AHEAD * program.longest_round()
    } else {
        QUEUE_ALLOWANCE
    };
    let wait_bound = |wait: usize| WAIT_FACTOR * wait + TURNS_FOR_EACH_ALLOWED * allowance;

    // The model's longest wait is about the program's size at most, and usually well below it. So
    // this is long enough for a task that starves to pass its bound.
    let turns = wait_bound(program.size()) * 5 / 4;
    let model = model::run(program, Stop::AfterTurns(turns));
    assert!(
        model.longest_queue <= 2 * program.size(),
        "the program is not steady: {model:?}\n{program:?}"
    );

    let max_queue = workers * (QUEUE_FACTOR * model.longest_queue + allowance);
    let stop = match workers {
        1 => Stop::AfterTurns(turns),
        _ => Stop::OnceServed { turns, max_queue },
    };
    let pool = on_pool::run(program, workers, stop);
    let check = |what: &str, found: usize, bound: usize| {
        println!("the longest {what} is {found}, and its bound is {bound}");
        assert!(
            found <= bound,
            "the longest {what} is over its bound, on {workers} workers\n\
             pool: {pool:?}\nmodel: {model:?}\n{program:?}"
        );
    };
    check("queue", pool.longest_queue, max_queue);
    if workers == 1 {
        // Futures go before jobs, and the two share time and not turns. So a wait is counted in
        // the turns of the task's own kind, and neither kind may shut the other out for long. For
        // a program of one kind, the first is the whole wait.
        let max_wait = wait_bound(model.longest_wait);
        check("wait", pool.longest_wait_in_kind, max_wait);
        check("shutout", pool.longest_shutout, max_wait);
    }
    pool
}
