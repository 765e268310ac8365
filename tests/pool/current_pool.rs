//! Which pool the free functions act on.

use skua::Handle;

use support::*;

/// Checks that every way to reach the current pool reaches the one with this name.
#[track_caller]
fn assert_current(name: &str) {
    let tasks = [
        skua::spawn(async { thread_name() }),
        skua::spawn_job(thread_name),
        skua::spawn_blocking(thread_name),
        Handle::current().spawn_job(thread_name),
    ];
    let mut threads = results(tasks);
    skua::scope(|scope| scope.spawn(async { threads.push(thread_name()) }));
    for thread in threads {
        assert!(thread.starts_with(name), "{thread} is not of {name}");
    }
}

#[test]
fn the_innermost_entered_pool_is_current() {
    watched(|| {
        let (outer, inner) = (named("outer"), named("inner"));
        outer.install(|| {
            assert_current("outer");
            inner.install(|| assert_current("inner"));
            assert_current("outer");
            inner.block_on(async {
                assert_current("inner");
                outer.handle().block_on(async { assert_current("outer") });
                assert_current("inner");
            });
            assert_current("outer");
        });
    });
}

#[test]
fn a_thread_of_a_pool_has_that_pool_current_unless_it_enters_another() {
    watched(|| {
        let (home, away) = (named("home"), named("away"));
        results(Kind::ALL.map(|kind| {
            let away = away.handle().clone();
            kind.spawn(home.handle(), move || {
                assert_current("home");
                away.install(|| assert_current("away"));
                assert_current("home");
            })
        }));
    });
}

#[test]
fn a_standby_has_its_pool_current() {
    watched(|| {
        let pool = named("home");
        let _held = hold(&pool, 1);
        let task = pool.spawn(async { skua::spawn_blocking(thread_name).await.unwrap() });
        assert!(task.wait().unwrap().starts_with("home"));
    });
}

#[test]
fn a_stolen_half_has_the_pool_of_its_join_current() {
    watched(|| {
        let pool = workers(2).thread_name("home").build().unwrap();
        let both = Count::new();
        let half = || {
            both.meet(2);
            assert_current("home");
        };
        pool.install(|| skua::join(half, half));
    });
}

#[test]
fn install_runs_its_closure_on_the_caller() {
    with_pool(1, |pool| {
        let local = std::rc::Rc::new(thread_id());
        assert!(pool.install(|| *local == thread_id()));
    });
}

#[test]
fn a_panic_leaves_the_entered_pool() {
    watched(|| {
        let (outer, inner) = (named("outer"), named("inner"));
        outer.install(|| {
            assert_eq!(panic_of(|| inner.install(boom::<()>)), BOOM);
            assert_current("outer");
            assert_eq!(panic_of(|| inner.block_on(async { boom::<()>() })), BOOM);
            assert_current("outer");
        });
    });
}
