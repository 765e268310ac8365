//! A thread that waits helps with the forks of its own call, and with no others.

use std::cell::Cell;

use skua::Handle;

use support::shapes::{Forks, PRIORITIES, work};
use support::*;

thread_local! {
    /// Stands for a `RefCell` or a lock that the thread holds across its call.
    static IS_WAITER: Cell<bool> = const { Cell::new(false) };
}

/// The calls in which a thread waits for a part that another has taken.
#[derive(Clone, Copy, Debug)]
enum Wait {
    Join,
    Scope,
}

impl Wait {
    const ALL: [Wait; 2] = [Wait::Join, Wait::Scope];

    /// Runs `part` on another thread, and waits for it from the moment that `taken` opens.
    fn on(self, taken: Gate, part: impl FnOnce() + Send) {
        IS_WAITER.set(true);
        match self {
            Wait::Join => _ = skua::join(|| taken.wait(), part),
            Wait::Scope => skua::scope(|scope| {
                scope.spawn_job(part);
                taken.wait();
            }),
        }
        IS_WAITER.set(false);
    }
}

/// How often a part may fork before its waiter has helped. The first time should do.
const MOST_TRIES: usize = 200;

fn a_sleeping_waiter_helps() {
    for wait in Wait::ALL {
        for forks in Forks::ALL {
            let (taken, helped) = (Gate::new(), Count::new());
            wait.on(taken, || {
                taken.open();
                linger();
                for _ in (0..MOST_TRIES).take_while(|_| helped.get() == 0) {
                    forks.run(16, |_| match IS_WAITER.get() {
                        true => _ = helped.bump(),
                        false => work(200),
                    });
                }
            });
            assert!(helped.get() > 0, "it slept in {wait:?} through {forks:?}");
        }
    }
}

#[test]
fn an_outside_caller_wakes_for_the_forks_of_its_stolen_part() {
    for count in [1, 2] {
        with_pool(count, |pool| pool.install(a_sleeping_waiter_helps));
    }
}

#[test]
fn a_worker_wakes_for_the_forks_of_its_stolen_part() {
    with_pool(2, |pool| inside(pool, a_sleeping_waiter_helps));
}

/// The stolen part waits for a job, which it runs itself as no worker is free. The job forks.
fn a_waiter_keeps_out_of_a_job() {
    for (wait, priority) in Wait::ALL.into_iter().cycle().zip(PRIORITIES) {
        for forks in Forks::ALL {
            let (forked, trespasses) = (Gate::new(), Count::new());
            let item = move |_| {
                forked.open();
                match IS_WAITER.get() {
                    true => _ = trespasses.bump(),
                    false => work(500),
                }
            };
            wait.on(forked, || {
                let handle = Handle::current().with_priority(priority);
                let job = handle.spawn_job(move || forks.run(16, item));
                job.wait().unwrap();
            });
            assert_eq!(trespasses.get(), 0, "in {wait:?}, items of {forks:?}");
        }
    }
}

#[test]
fn an_outside_caller_runs_no_fork_of_a_job_that_its_part_waits_for() {
    for count in [1, 2, 64] {
        with_pool(count, move |pool| {
            let _held = hold(pool, count - 1);
            pool.install(a_waiter_keeps_out_of_a_job);
        });
    }
}

#[test]
fn a_worker_runs_no_fork_of_a_job_that_its_part_waits_for() {
    with_pool(2, |pool| inside(pool, a_waiter_keeps_out_of_a_job));
}
