//! `is_aborted` is true in a task that nobody wants any more and in its subtasks, and nowhere else.

use std::sync::mpsc;
use std::thread;

use skua::{Handle, JoinHandle, JoinSet, Pool, is_aborted, par};

use crate::sets::add;
use support::*;

/// Spawns a task that runs `body` only once it has been aborted.
fn aborted<T: Send + 'static>(
    handle: &Handle,
    kind: Kind,
    body: impl FnOnce() -> T + Send + 'static,
) -> JoinHandle<T> {
    let (started, go) = (Gate::new(), Gate::new());
    let task = kind.spawn(handle, move || {
        started.open();
        go.wait();
        body()
    });
    started.wait();
    task.abort();
    go.open();
    task
}

/// Runs a probe on a thread other than the caller's, in a subtask of some sort.
type Elsewhere = fn(&(dyn Fn() + Sync));

const SUBTASKS: [(&str, Elsewhere); 6] = [
    ("a half", in_a_half),
    ("an item", |probe| {
        let (caller, both) = (thread_id(), Count::new());
        par::for_each(0..2, |_| {
            both.meet(2);
            if thread_id() != caller {
                probe();
            }
        });
    }),
    ("a scoped job", |probe| {
        let done = Gate::new();
        skua::scope(|scope| {
            scope.spawn_job(|| (probe(), done.open()).1);
            done.wait();
        });
    }),
    ("a scoped job from a foreign thread", |probe| {
        let done = Gate::new();
        skua::scope(|scope| {
            let spawn = || scope.spawn_job(|| (probe(), done.open()).1);
            thread::scope(|threads| _ = threads.spawn(spawn));
            done.wait();
        });
    }),
    ("a scoped future", |probe| {
        skua::scope(|scope| {
            scope.spawn(async {
                skua::yield_now().await;
                probe();
            });
        });
    }),
    ("a half in a scoped future", |probe| {
        skua::scope(|scope| scope.spawn(async { in_a_half(probe) }));
    }),
];

fn in_a_half(probe: &(dyn Fn() + Sync)) {
    let done = Gate::new();
    skua::join(|| done.wait(), || (probe(), done.open()));
}

/// The sorts of subtask in which `is_aborted` is not as `expected`.
fn dissenters(expected: bool) -> Vec<&'static str> {
    let dissents = |elsewhere: Elsewhere| {
        let agreed = Count::new();
        let probe = || _ = (is_aborted() == expected).then(|| agreed.bump());
        elsewhere(&probe);
        elsewhere(&|| in_a_half(&probe));
        agreed.get() != 2
    };
    let subtasks = SUBTASKS
        .into_iter()
        .filter(|&(_, subtask)| dissents(subtask));
    subtasks.map(|(name, _)| name).collect()
}

/// The probes hold up to four threads at once.
fn with_room(test: impl FnOnce(&Pool) + Send + 'static) {
    with_pool(8, test);
}

#[test]
fn it_turns_true_in_a_task_that_is_aborted_and_the_task_gives_its_result() {
    with_each_size(|pool| {
        for kind in Kind::ALL {
            let started = Gate::new();
            let task = kind.spawn(pool.handle(), move || {
                let before = is_aborted();
                started.open();
                until(is_aborted);
                before
            });
            started.wait();
            task.abort();
            assert!(!task.wait().unwrap());
        }
    });
}

#[test]
fn it_turns_true_by_every_way_to_abort() {
    with_pool(2, |pool| {
        let steps = Count::new();
        let watch = move || (steps.bump(), until(is_aborted), steps.bump());
        let mut ways = (1..).step_by(2);
        let mut abort_by = |abort: Box<dyn FnOnce()>| {
            let started = ways.next().unwrap();
            steps.wait_for(started);
            abort();
            steps.wait_for(started + 1);
        };
        for kind in Kind::ALL {
            let handle = kind.spawn(pool.handle(), watch).abort_handle();
            abort_by(Box::new(move || handle.abort()));
            let task = kind.spawn(pool.handle(), watch).abort_on_drop();
            abort_by(Box::new(move || drop(task)));
            let mut set = JoinSet::new().on(pool.handle().clone());
            add(&mut set, kind, watch);
            abort_by(Box::new(move || drop(set)));
        }
    });
}

#[test]
fn it_turns_true_at_a_shutdown_in_tasks_and_their_subtasks() {
    for kind in Kind::ALL {
        watched(move || {
            let (pool, started) = (pool_of(2), Count::new());
            let watch = move || (started.bump(), until(is_aborted));
            let task = kind.spawn(pool.handle(), move || skua::join(watch, watch));
            started.wait_for(2);
            drop(pool);
            task.wait().unwrap();
        });
    }
}

#[test]
fn it_is_true_in_the_subtasks_of_an_aborted_task_on_other_threads() {
    with_room(|pool| {
        for kind in Kind::ALL {
            let task = aborted(pool.handle(), kind, || dissenters(true));
            assert_eq!(task.wait().unwrap(), [""; 0], "in a {kind:?}");
            // The same threads have forgotten it.
            assert_eq!(pool.install(|| dissenters(false)), [""; 0]);
            assert_eq!(inside(pool, || dissenters(false)), [""; 0]);
        }
    });
}

#[test]
fn it_turns_true_in_a_subtask_that_is_already_running() {
    with_room(|pool| {
        for (_, elsewhere) in SUBTASKS {
            let started = Gate::new();
            let watch = move || (started.open(), until(is_aborted)).1;
            let task = pool.spawn_job(move || elsewhere(&watch));
            started.wait();
            task.abort();
            task.wait().unwrap();
        }
    });
}

#[test]
fn it_is_true_in_subtasks_on_another_pool_and_in_blocking_calls() {
    with_room(|pool| {
        let task = aborted(pool.handle(), Kind::Job, || {
            assert!(skua::block_on(async { is_aborted() }));
            assert!(skua::block_in_place(is_aborted));
            pool_of(8).install(|| dissenters(true))
        });
        assert_eq!(task.wait().unwrap(), [""; 0]);
    });
}

#[test]
fn nothing_is_skipped_because_of_it() {
    fn work() -> (usize, u32) {
        let ran = Count::new();
        par::for_each(0..1000, |_| _ = is_aborted().then(|| ran.bump()));
        skua::scope(|scope| {
            scope.spawn_job(|| _ = ran.bump());
            scope.spawn(async {
                skua::spawn_job(move || ran.bump()).await.unwrap();
                ran.bump();
            });
        });
        skua::block_on(skua::spawn_job(move || ran.bump())).unwrap();
        (ran.get(), fibonacci(15))
    }
    with_each_size(|pool| {
        for kind in Kind::ALL {
            let task = aborted(pool.handle(), kind, work);
            assert_eq!(task.wait().unwrap(), (1004, 610));
        }
    });
}

#[test]
fn it_is_false_in_what_an_aborted_task_spawns_even_if_that_runs_inline() {
    with_serial_pool(|pool| {
        let task = aborted(pool.handle(), Kind::Job, || {
            let inline = skua::spawn_job(|| (thread_id(), is_aborted())).wait();
            assert_eq!(inline.unwrap(), (thread_id(), false));
            let others = Kind::ALL.map(|kind| kind.spawn(&Handle::current(), is_aborted));
            assert_eq!(results(others), [false; 3]);
            assert!(!thread::spawn(is_aborted).join().unwrap());
            is_aborted()
        });
        assert!(task.wait().unwrap());
    });
}

#[test]
fn the_abort_of_an_inline_job_is_not_that_of_its_waiter() {
    with_serial_pool(|pool| {
        inside(pool, || {
            let (send, own_handle) = mpsc::channel::<skua::AbortHandle>();
            let job = skua::spawn_job(move || {
                own_handle.recv().unwrap().abort();
                (thread_id(), is_aborted())
            });
            send.send(job.abort_handle()).unwrap();
            assert_eq!(job.wait().unwrap(), (thread_id(), true));
            assert!(!is_aborted());
        });
    });
}

#[test]
fn it_is_false_in_the_next_task_after_one_that_was_aborted_and_panicked() {
    with_serial_pool(|pool| {
        for kind in Kind::ALL {
            assert!(aborted(pool.handle(), kind, boom::<()>).wait().is_err());
            assert!(!kind.spawn(pool.handle(), is_aborted).wait().unwrap());
        }
    });
}

#[test]
fn it_is_false_outside_a_task_even_while_the_pool_shuts_down() {
    assert!(!is_aborted());
    watched(|| {
        let pool = pool_of(1);
        let (handle, stopping, stolen) = (pool.handle().clone(), shutdown_gate(&pool), Gate::new());
        let caller = thread::spawn(move || {
            let look = || (stopping.wait(), is_aborted()).1;
            handle.install(|| skua::join(look, || (stolen.open(), look()).1))
        });
        stolen.wait();
        drop(pool);
        assert_eq!(caller.join().unwrap(), (false, false));
    });
}
