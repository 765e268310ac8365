//! The order that a pool is held against: one thread, and one queue, oldest first.

use std::collections::VecDeque;

use crate::ledger::{Ledger, Outcome, Pause, Stop};
use crate::program::{Kind, Program, Source, Step};

/// Runs `program` oldest first. A feeder answers at once, which is the most load that it can give.
pub fn run(program: &Program, stop: Stop) -> Outcome {
    run_with_lifo_slot(program, stop, 0)
}

/// As [`run`], but the last task that a turn spawns or wakes goes first, up to `max_streak` times
/// in a row. A turn that yields ends the streak.
pub fn run_with_lifo_slot(program: &Program, stop: Stop, max_streak: usize) -> Outcome {
    let mut ledger = Ledger::new(program, stop);
    let (mut queue, mut spawns) = (VecDeque::new(), Vec::new());
    let (mut streak, mut fills_slot) = (0, false);
    while !ledger.is_stopped() {
        let in_slot = if fills_slot && streak < max_streak {
            streak += 1;
            queue.pop_back()
        } else {
            streak = 0;
            None
        };
        if ledger.has_idle_clients() {
            ledger.start_idle_clients(&mut spawns);
            queue.extend(spawns.drain(..).map(|spawn| spawn.task));
        }
        let task = in_slot.or_else(|| queue.pop_front());
        let task = task.expect("the program ran out of tasks");
        let pause = ledger.turn(task, &mut spawns);
        fills_slot = !spawns.is_empty();
        for spawn in &spawns {
            queue.push_back(spawn.task);
        }
        spawns.clear();
        match pause {
            Pause::Yield => {
                queue.push_back(task);
                fills_slot = false;
            }
            Pause::End(Some(parent)) => {
                queue.push_back(parent);
                fills_slot = true;
            }
            Pause::End(None) | Pause::Await(_) => {}
        }
    }
    ledger.outcome()
}

#[test]
fn the_model_counts_a_small_program_as_it_is_counted_by_hand() {
    let mut program = Program::new(Source::Inside);
    let leaf = program.add(Kind::Job, &[]);
    let client = program.add(Kind::Future, &[Step::Await(3, leaf), Step::Repeat]);
    program.clients.push((10, client));
    // Each lap is 10 polls and then 30 jobs. The last job waits for the 29 before it. So does the
    // first client, whose first job wakes it.
    let outcome = run(&program, Stop::AfterTurns(400));
    assert_eq!((outcome.laps, outcome.rounds), (10, 100));
    assert_eq!((outcome.longest_queue, outcome.longest_wait), (30, 29));
    assert_eq!(outcome.longest_shutout, 29);
}

#[test]
fn a_task_that_still_waits_at_the_end_is_counted() {
    let mut program = Program::new(Source::Inside);
    let client = program.add(Kind::Future, &[Step::Yield, Step::Repeat]);
    program.clients.push((100, client));
    let outcome = run(&program, Stop::AfterTurns(5));
    assert_eq!((outcome.longest_wait, outcome.laps), (5, 0));
}
