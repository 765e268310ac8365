//! A `Handle` outlives its pool safely.

use futures::FutureExt;
use futures::task::SpawnExt;
use skua::{Handle, Priority};

use support::forks::Fork;
use support::*;

fn with_stale_handle(test: fn(&Handle)) {
    watched(move || {
        let handle = pool_of(2).handle().clone();
        test(&handle);
        test(&handle.with_priority(Priority::High));
        handle.install(|| test(&Handle::current()));
    });
}

/// tokio 3548
#[test]
fn a_spawn_drops_its_argument_there_and_then_and_resolves_as_cancelled() {
    with_stale_handle(|handle| {
        for kind in Kind::ALL {
            let drops = Count::new();
            let task = kind.spawn(handle, owning(drops.token()));
            assert_eq!((drops.get(), task.is_finished()), (1, true));
            task.abort();
            assert!(task.now_or_never().unwrap().unwrap_err().is_cancelled());
        }
    });
}

#[test]
fn spawning_through_the_futures_trait_reports_the_shutdown() {
    with_stale_handle(|handle| {
        assert!(SpawnExt::spawn(handle, async {}).unwrap_err().is_shutdown());
    });
}

#[test]
fn forks_run_on_the_caller() {
    with_stale_handle(|handle| {
        Fork::each(|fork| {
            let (caller, ran) = (thread_id(), Count::new());
            let part = |_| {
                assert_eq!(thread_id(), caller);
                ran.bump();
            };
            handle.install(|| fork.run(100, part));
            assert_eq!(ran.get(), 100);
        });
    });
}

#[test]
fn a_scope_with_a_future_drops_it_and_panics_naming_the_shutdown() {
    with_stale_handle(|handle| {
        let drops = Count::new();
        let future = holding(drops.token(), async {});
        let text = panic_of(|| handle.install(|| skua::scope(|scope| scope.spawn(future))));
        assert!(names_the_shutdown(&text), "{text}");
        assert_eq!(drops.get(), 1);
    });
}

#[test]
fn block_on_and_its_timers_still_work() {
    with_stale_handle(|handle| {
        let cancelled = handle.block_on(async {
            skua::time::sleep(std::time::Duration::from_millis(1)).await;
            skua::spawn(async {}).await.unwrap_err().is_cancelled()
        });
        assert!(cancelled);
    });
}

#[test]
fn the_pool_is_idle_for_good() {
    watched(|| {
        let pool = pool_of(2);
        let handle = pool.handle().clone();
        park(&handle, ());
        drop(pool);
        handle.spawn_job(|| ());
        handle.wait_idle();
        let metrics = handle.metrics();
        assert_eq!((metrics.alive, metrics.threads), (0, 0));
    });
}
