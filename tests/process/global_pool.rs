//! The global pool starts on first use or through `build_global`, once, and never for a timer.

use std::io::ErrorKind;
use std::thread;
use std::time::Duration;

use futures::StreamExt;
use skua::{Handle, par, time};

use support::child::{isolated, with_workers_variable};
use support::*;

#[test]
fn the_free_functions_start_one_global_pool_on_first_use() {
    isolated(|| {
        let all = Count::new();
        thread::scope(|threads| {
            for _ in 0..8 {
                threads.spawn(|| {
                    all.meet(8);
                    assert_eq!(skua::spawn_job(|| 7).wait().unwrap(), 7);
                });
            }
        });
        assert_eq!(Handle::current().metrics().spawned, 8);
        assert_eq!(skua::block_on(skua::spawn(async { 7 })).unwrap(), 7);
        assert_eq!(fibonacci(15), 610);
        assert_eq!(
            workers(1).build_global().unwrap_err().kind(),
            ErrorKind::AlreadyExists
        );
    });
}

#[test]
fn build_global_sets_up_the_pool_of_the_free_functions() {
    isolated(|| {
        workers(3).thread_name("global").build_global().unwrap();
        assert_eq!(Handle::current().metrics().workers, 3);
        assert!(
            skua::spawn_job(thread_name)
                .wait()
                .unwrap()
                .starts_with("global")
        );
    });
}

#[test]
fn of_many_calls_of_build_global_one_wins_and_the_others_leave_no_thread() {
    isolated(|| {
        let (all, census) = (Count::new(), Census::new());
        let build = move || {
            all.meet(6);
            census.watch(workers(2)).build_global()
        };
        let calls = [(); 6].map(|()| thread::spawn(build));
        let errors = calls
            .into_iter()
            .filter_map(|call| call.join().unwrap().err());
        assert_eq!(
            Vec::from_iter(errors.map(|e| e.kind())),
            [ErrorKind::AlreadyExists; 5]
        );
        assert_eq!(census.alive(), 3);
    });
}

#[test]
fn a_build_global_that_fails_leaves_room_for_another() {
    isolated(|| {
        assert_mentions(
            &workers(0).build_global().unwrap_err().to_string(),
            &["workers"],
        );
        workers(1).around_thread(|_| ()).build_global().unwrap_err();
        workers(1).build_global().unwrap();
    });
}

#[test]
fn wait_idle_drains_the_global_pool_from_outside() {
    isolated(|| {
        let task = skua::spawn_job(linger);
        Handle::current().wait_idle();
        assert!(task.is_finished());
    });
}

#[test]
fn the_free_functions_panic_with_the_cause_if_the_global_pool_cannot_start() {
    with_workers_variable("plenty", || {
        let calls: [fn(); 8] = [
            || skua::block_on(async {}),
            || drop(skua::spawn(async {})),
            || drop(skua::spawn_job(|| ())),
            || drop(skua::spawn_blocking(|| ())),
            || _ = skua::join(|| (), || ()),
            || skua::scope(|scope| scope.spawn_job(|| ())),
            || par::for_each(0..100, |_| ()),
            || drop(Handle::current()),
        ];
        for call in calls {
            assert_mentions(&panic_of(call), &["SKUA_WORKERS", "plenty"]);
        }
    });
}

#[test]
fn timers_never_start_the_global_pool() {
    isolated(|| {
        let short = Duration::from_millis(2);
        futures::executor::block_on(async {
            time::sleep(short).await;
            time::timeout(short, time::sleep(HOUR)).await.unwrap_err();
            time::interval(short).take(3).count().await;
        });
        let orphan = pool_of(1).install(|| Alarm::set(time::sleep(HOUR)));
        orphan.rung_by();
        workers(1).build_global().unwrap();
    });
}

#[test]
fn a_pool_of_ones_own_never_starts_the_global_pool() {
    isolated(|| {
        let pool = pool_of(2);
        results(Kind::ALL.map(|kind| kind.spawn(pool.handle(), || fibonacci(10))));
        pool.block_on(async { fibonacci(10) });
        pool.wait_idle();
        drop(pool);
        workers(1).build_global().unwrap();
    });
}
