//! A thread that waits runs only the work of the call that it waits in.

use std::cell::RefCell;
use std::sync::Mutex;
use std::thread;

use skua::{Handle, par};

use support::forks::Fork;
use support::*;

/// Runs `work` with a thread-local `RefCell` borrowed, so it panics if it ever nests.
fn alone<T>(work: impl FnOnce() -> T) -> T {
    thread_local!(static BUSY: RefCell<()> = const { RefCell::new(()) });
    BUSY.with_borrow_mut(|()| work())
}

fn sum_below(count: usize) -> usize {
    par::reduce(0..count, || 0, |index| index, |a, b| a + b)
}

/// Has a worker, and then a caller from outside, stay in `wait` while all sorts of other work
/// arrive. `wait` gets a closure that another thread must run, and that holds it up.
fn takes_no_other_work(wait: impl Fn(&(dyn Fn() + Sync)) + Copy + Send + Sync + 'static) {
    for from_outside in [false, true] {
        watched(move || {
            let pool = without_standby(2);
            let held = hold(&pool, usize::from(from_outside));
            let (waiting, release) = (Gate::new(), Gate::new());
            let hold_up = move || {
                waiting.open();
                release.wait();
            };
            let waiter = move || alone(|| wait(&hold_up));
            thread::scope(|threads| {
                if from_outside {
                    threads.spawn(|| pool.install(waiter));
                } else {
                    threads.spawn(|| inside(&pool, waiter));
                }
                waiting.wait();
                let others =
                    [Kind::Future, Kind::Job].map(|k| k.spawn(pool.handle(), || alone(|| ())));
                pool.install(|| skua::join(linger, || alone(|| ())));
                release.open();
                drop(held);
                results(others);
            });
        });
    }
}

/// rayon 957
#[test]
fn a_fork_that_waits_for_a_stolen_part_takes_no_other_work() {
    Fork::each(|fork| {
        takes_no_other_work(move |hold_up| {
            let (caller, both) = (thread_id(), Count::new());
            fork.run(2, |_| {
                both.meet(2);
                if thread_id() != caller {
                    hold_up();
                }
            });
        });
    });
}

#[test]
fn a_scope_that_waits_for_a_future_takes_no_other_work() {
    takes_no_other_work(|hold_up| skua::scope(|scope| scope.spawn(async { hold_up() })));
}

/// Calls `wait` with a gate that opens once `hold_up` has returned on another thread.
fn behind_a_gate(hold_up: &(dyn Fn() + Sync), wait: fn(Gate)) {
    let gate = Gate::new();
    thread::scope(|threads| {
        threads.spawn(|| {
            gate.wait_for_futures(1);
            hold_up();
            gate.open();
        });
        wait(gate);
    });
}

#[test]
fn block_on_takes_no_other_work() {
    takes_no_other_work(|hold_up| behind_a_gate(hold_up, |gate| skua::block_on(gate.opened())));
}

#[test]
fn wait_takes_no_other_work() {
    takes_no_other_work(|hold_up| {
        behind_a_gate(hold_up, |gate| skua::spawn(gate.opened()).wait().unwrap());
    });
}

#[test]
fn a_waiter_does_not_run_the_tasks_that_its_own_parts_spawn() {
    everywhere(|| {
        Fork::each(|fork| {
            let tasks = Mutex::new(Vec::new());
            let spawn = |index: usize| {
                let kind = [Kind::Future, Kind::Job][index % 2];
                let task = kind.spawn(&Handle::current(), || alone(|| ()));
                tasks.lock().unwrap().push(task);
            };
            alone(|| fork.run(200, spawn));
            results(tasks.into_inner().unwrap());
        });
    });
}

#[test]
fn an_inner_fork_does_not_run_the_jobs_of_an_outer_scope() {
    everywhere(|| {
        Fork::each(|fork| {
            let ran = Count::new();
            let job = move || _ = alone(|| ran.bump());
            skua::scope(|outer| {
                outer.spawn_job(job);
                alone(|| fork.run(50, |_| outer.spawn_job(job)));
            });
            assert_eq!(ran.get(), 51);
        });
    });
}

/// rayon 592
#[test]
fn each_part_may_hold_one_lock_across_an_inner_loop() {
    everywhere(|| {
        Fork::each(|fork| {
            let total = Mutex::new(0);
            fork.run(40, |_| {
                let mut total = total.lock().unwrap();
                *total += sum_below(500);
            });
            assert_eq!(total.into_inner().unwrap(), 40 * 124_750);
        });
    });
}

#[test]
fn each_task_may_hold_a_refcell_across_a_loop() {
    with_each_size(|pool| {
        let kinds = [Kind::Future, Kind::Job].repeat(100);
        let spawn = |kind: Kind| kind.spawn(pool.handle(), || alone(|| sum_below(500)));
        assert_eq!(results(kinds.into_iter().map(spawn)), [124_750; 200]);
    });
}

/// rayon 854
#[test]
fn ten_thousand_scoped_jobs_that_each_run_a_loop_fit_small_stacks() {
    for count in SIZES {
        watched(move || {
            let pool = workers(count).stack_size(256 << 10).build().unwrap();
            let mut sums = inside(&pool, || {
                let mut sums = vec![0; 10_000];
                skua::scope(|scope| {
                    for sum in &mut sums {
                        scope.spawn_job(|| *sum = alone(|| sum_below(16)));
                    }
                });
                sums
            });
            sums.dedup();
            assert_eq!(sums, [120]);
        });
    }
}

/// rayon 1105
#[test]
fn a_job_that_joins_in_a_second_pool_starts_no_other_job_meanwhile() {
    with_pool(1, |pool| {
        let second = pool_of(2);
        let jobs = (0..200).map(|_| {
            let second = second.handle().clone();
            pool.spawn_job(move || alone(|| second.install(|| fibonacci(10))))
        });
        assert_eq!(results(jobs), [55; 200]);
    });
}
