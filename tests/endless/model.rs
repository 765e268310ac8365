//! The order that a pool is held against: one thread, and one queue, oldest first.

use std::collections::VecDeque;

use crate::ledger::{Ledger, Outcome, Pause, Stop};
use crate::program::{Kind, Program, Source, Step};

/// Runs `program` oldest first. A feeder answers at once, which is the most load that it can give.
pub fn run(program: &Program, stop: Stop) -> Outcome {
    let mut ledger = Ledger::new(program, stop);
    let (mut queue, mut spawns) = (VecDeque::new(), Vec::new());
    while !ledger.is_stopped() {
        if ledger.has_idle_clients() {
            ledger.start_idle_clients(&mut spawns);
            queue.extend(spawns.drain(..).map(|spawn| spawn.task));
        }
        let task = queue.pop_front().expect("the program ran out of tasks");
        let pause = ledger.turn(task, &mut spawns);
        queue.extend(spawns.drain(..).map(|spawn| spawn.task));
        match pause {
            Pause::Yield => queue.push_back(task),
            Pause::End(Some(parent)) => queue.push_back(parent),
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
