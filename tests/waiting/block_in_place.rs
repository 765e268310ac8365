//! `block_in_place` runs its closure where it is, and the pool goes on meanwhile.

use std::rc::Rc;

use skua::{block_in_place, par};

use support::*;

fn runs_here() {
    let mut borrowed = Rc::new(thread_id());
    assert!(block_in_place(
        || *Rc::make_mut(&mut borrowed) == thread_id()
    ));
    assert_eq!(block_in_place(|| block_in_place(|| 7)), 7);
    assert_eq!(panic_of(|| block_in_place(boom::<()>)), BOOM);
}

#[test]
fn it_runs_its_closure_on_any_thread() {
    runs_here();
    with_pool(1, |pool| {
        results(Kind::ALL.map(|kind| kind.spawn(pool.handle(), runs_here)));
        pool.block_on(async { runs_here() });
        pool.install(|| par::for_each(0..8, |_| runs_here()));
        let _held = hold(pool, 1);
        pool.spawn(async { runs_here() }).wait().unwrap();
    });
}

#[test]
fn what_the_task_has_just_spawned_runs_meanwhile() {
    for blocker in [Kind::Future, Kind::Job] {
        for helper in [Kind::Future, Kind::Job] {
            with_serial_pool(move |pool| {
                let task = blocker.spawn(pool.handle(), move || {
                    let gate = Gate::new();
                    helper.spawn(&skua::Handle::current(), move || gate.open());
                    block_in_place(|| gate.wait());
                });
                task.wait().unwrap();
            });
        }
    }
}

#[test]
fn more_tasks_than_workers_can_block_at_once() {
    for count in [1, 2] {
        watched(move || {
            let (pool, all) = (without_standby(count), Count::new());
            let blocker = move || block_in_place(|| all.meet(12));
            let kinds = [Kind::Future, Kind::Job].repeat(6);
            results(kinds.iter().map(|kind| kind.spawn(pool.handle(), blocker)));
        });
    }
}

#[test]
fn the_pool_stays_current_and_usable_inside() {
    watched(|| {
        inside(&named("mine"), || {
            block_in_place(|| {
                assert_eq!(fibonacci(12), 144);
                for kind in Kind::ALL {
                    let task = kind.spawn(&skua::Handle::current(), thread_name);
                    assert!(task.wait().unwrap().starts_with("mine"));
                }
                skua::block_on(skua::spawn(async {})).unwrap();
            });
        });
    });
}

#[test]
fn nested_calls_take_one_stand_in() {
    with_serial_pool(|pool| {
        let at_once = inside(pool, || {
            let (started, release) = (Count::new(), Gate::new());
            let _release = on_drop(|| release.open());
            for _ in 0..3 {
                skua::spawn_job(move || (started.bump(), release.wait()));
            }
            let count = || {
                started.wait_for(1);
                linger();
                started.get()
            };
            block_in_place(|| block_in_place(|| block_in_place(count)))
        });
        assert_eq!(at_once, 1);
    });
}

#[test]
fn the_stand_in_leaves_also_after_a_panic() {
    with_serial_pool(|pool| {
        let (worker, covered) = (inside(pool, thread_id), Gate::new());
        let task = pool.spawn_job(move || {
            skua::spawn_job(move || covered.open());
            block_in_place(|| (covered.wait(), boom::<()>()))
        });
        assert!(task.wait().unwrap_err().is_panic());
        // A stand-in that stayed would take some of these.
        let slow = || (linger(), thread_id()).1;
        until(|| results([(); 3].map(|()| pool.spawn_job(slow))) == [worker; 3]);
    });
}

#[test]
fn it_blocks_uncovered_at_the_limit_of_stand_ins() {
    watched(|| {
        let pool = workers(1).standby(0).max_stand_ins(1).build().unwrap();
        let (blocked, release) = (Count::new(), Gate::new());
        let blocker = move || block_in_place(|| (blocked.bump(), release.wait()));
        let tasks = [(); 3].map(|()| pool.spawn_job(blocker));
        blocked.wait_for(2);
        linger();
        let at_once = blocked.get();
        release.open();
        results(tasks);
        assert_eq!(at_once, 2);
    });
}
