//! Many endless clients of one script are all served, again and again.

use support::watched;

use crate::ledger::Stop;
use crate::program::{Kind, Program, ScriptId, Source, Step};
use crate::{compare, model, on_pool};

fn crowd(count: usize, source: Source, script: fn(&mut Program) -> ScriptId) -> Program {
    let mut program = Program::new(source);
    let first = script(&mut program);
    program.clients.push((count, first));
    program
}

/// `loop { spawn(async { spawn(async {}); }).await }`
fn awaits_a_child_that_detaches_one(program: &mut Program) -> ScriptId {
    let leaf = program.add(Kind::Future, &[]);
    let child = program.add(Kind::Future, &[Step::Detach(1, leaf)]);
    program.add(Kind::Future, &[Step::Await(1, child), Step::Repeat])
}

#[test]
fn a_thousand_clients_whose_children_detach_a_task_are_all_served() {
    watched(|| {
        let program = crowd(1000, Source::Inside, awaits_a_child_that_detaches_one);
        let pool = compare::keeps_up_with_the_model(&program, 1);
        assert!(pool.laps >= 5, "{pool:?}");
    });
}

#[test]
fn a_thousand_clients_from_outside_are_all_served_by_two_workers() {
    watched(|| {
        let program = crowd(1000, Source::Outside, awaits_a_child_that_detaches_one);
        compare::keeps_up_with_the_model(&program, 2);
    });
}

/// A future goes before the queued jobs, and the job that it spawns takes the LIFO slot. If nothing
/// counts that against the line, it never waits behind the leaves that it has spawned.
#[test]
fn a_line_that_alternates_between_the_kinds_waits_for_its_own_leaves() {
    watched(|| {
        let program = crowd(1, Source::Inside, |program| {
            let leaf = program.add(Kind::Job, &[]);
            let first = program.next_id() + 1;
            let link = program.add(Kind::Future, &[Step::Detach(1, first)]);
            program.add(Kind::Job, &[Step::Detach(1, link), Step::Detach(8, leaf)])
        });
        compare::keeps_up_with_the_model(&program, 1);
    });
}

/// More than a queue holds while it is strictly oldest first. A worker then tries to walk what the
/// oldest task spawns depth first, which never finishes for these clients.
const HUGE: usize = 100_000;

/// The first lap only starts each client. Two more show that they are served again and again.
const LAPS: usize = 3;

/// Checks that one worker serves every client in at most twice the model's turns and queue.
fn a_huge_crowd_is_served(script: fn(&mut Program) -> ScriptId) {
    watched(move || {
        let program = crowd(HUGE, Source::Inside, script);
        let within = |max_turns| Stop::AfterLaps {
            laps: LAPS,
            max_turns,
        };
        let model = model::run(&program, within(usize::MAX));
        let pool = on_pool::run(&program, 1, within(2 * model.turns));
        println!("pool: {pool:?}\nmodel: {model:?}");
        assert_eq!(pool.laps, LAPS, "some client is not served");
        assert!(
            pool.longest_queue <= 2 * model.longest_queue,
            "the queue is over twice the model's"
        );
    });
}

#[test]
fn a_hundred_thousand_loops_that_detach_and_yield_are_all_served() {
    a_huge_crowd_is_served(|program| {
        let leaf = program.add(Kind::Future, &[]);
        let steps = [Step::Detach(1, leaf), Step::Yield, Step::Repeat];
        program.add(Kind::Future, &steps)
    });
}

/// The successor is spawned between two leaves. The later leaf takes the LIFO slot, so the
/// successor is the newest in the queue, and a depth-first walk leaves a leaf behind at each step.
#[test]
fn a_hundred_thousand_lines_of_jobs_that_branch_are_all_served() {
    a_huge_crowd_is_served(|program| {
        let leaf = Step::Detach(1, program.add(Kind::Job, &[]));
        let successor = Step::Detach(1, program.next_id());
        program.add(Kind::Job, &[leaf, successor, leaf])
    });
}

/// The lines keep the LIFO slot filled, so each turn from the run queue comes at the end of a streak.
/// Those turns too must count against the futures that jobs have woken, or no job would run again.
#[test]
fn jobs_go_on_beside_lines_of_futures_that_never_leave_the_lifo_slot_empty() {
    watched(|| {
        let mut program = Program::new(Source::Inside);
        let leaf = program.add(Kind::Future, &[]);
        let steps = [Step::Detach(1, program.next_id()), Step::Detach(8, leaf)];
        let jobs = program.add(Kind::Job, &steps);
        let futures = program.add(Kind::Future, &[Step::Detach(1, program.next_id())]);
        program.clients = vec![(100, jobs), (2000, futures)];
        let pool = compare::keeps_up_with_the_model(&program, 1);
        assert!(pool.longest_shutout <= 16_000, "{pool:?}");
    });
}

/// Neither kind can wait for the other, since each is the other's producer.
#[test]
fn futures_and_jobs_that_flood_each_other_stay_bounded() {
    watched(|| {
        use {Kind::*, Step::Detach};
        let mut program = Program::new(Source::Outside);
        let [job, future] = [Job, Future].map(|kind| program.add(kind, &[]));
        let link = program.add(Future, &[Detach(1, program.next_id() + 1)]);
        let mixed = program.add(Job, &[Detach(3, job), Detach(3, future), Detach(1, link)]);
        let fan = program.add(Future, &[Detach(4, job)]);
        let jobs = program.add(Job, &[Detach(3, fan), Detach(1, program.next_id())]);
        program.clients = vec![(300, mixed), (100, jobs)];
        let pool = compare::keeps_up_with_the_model(&program, 1);
        assert!(pool.longest_queue <= 30_000, "{pool:?}");
    });
}
