//! A fork unwinds only after all that it was given is dropped, and rethrows one of the panics.

use std::future::pending;
use std::time::{Duration, Instant};

use skua::par;

use support::forks::Fork;
use support::*;

#[test]
fn a_panic_in_any_part_is_rethrown_after_the_closure_is_dropped() {
    everywhere(|| {
        Fork::each(|fork| {
            for culprit in [0, 50, 99] {
                let drops = Count::new();
                let token = drops.token();
                let part = move |index| {
                    let _held = &token;
                    if index == culprit {
                        throw(index)
                    }
                };
                let payload = payload_of(|| fork.run(100, part));
                assert_eq!((payload.downcast_ref(), drops.get()), (Some(&culprit), 1));
            }
        });
    });
}

/// Runs two parts on two threads. One panics, and the other goes on for a while after that.
fn outlasts_the_panic(fork: Fork, caller_panics: bool) {
    let (caller, both, finished) = (thread_id(), Count::new(), Gate::new());
    let part = |index| {
        both.meet(2);
        // The first part is the caller's. Only a scope may have both of its parts stolen.
        let is_callers = index == 0;
        assert!(matches!(fork, Fork::Scope) || is_callers == (thread_id() == caller));
        if is_callers == caller_panics {
            return boom();
        }
        linger();
        finished.open();
    };
    assert_eq!(panic_of(|| fork.run(2, part)), BOOM);
    assert!(finished.is_open());
}

#[test]
fn a_panic_on_the_caller_waits_for_the_stolen_part() {
    Fork::each(|fork| with_a_thief(move || outlasts_the_panic(fork, true)));
}

#[test]
fn a_panic_in_a_stolen_part_reaches_the_caller() {
    Fork::each(|fork| with_a_thief(move || outlasts_the_panic(fork, false)));
}

#[test]
fn of_two_panics_one_is_rethrown_and_the_other_dropped() {
    Fork::each(|fork| {
        with_a_thief(move || {
            let (both, drops) = (Count::new(), Count::new());
            let part = |_| {
                both.meet(2);
                throw(drops.token())
            };
            let payload = payload_of(|| fork.run(2, part));
            assert!(payload.is::<Token>());
            assert_eq!(drops.get(), 1);
        });
    });
}

#[test]
fn join_drops_the_other_half_whether_it_ran_or_not() {
    everywhere(|| {
        let drops = Count::new();
        assert_eq!(
            panic_of(|| skua::join(boom::<()>, owning(drops.token()))),
            BOOM
        );
        assert_eq!(drops.get(), 1);
        assert_eq!(
            panic_of(|| skua::join(owning(drops.token()), boom::<()>)),
            BOOM
        );
        assert_eq!(drops.get(), 2);
    });
}

#[test]
fn join_drops_the_result_of_the_other_half_once_stolen_or_not() {
    fn check(threads: usize) {
        for culprit in 0..2 {
            let (started, drops) = (Count::new(), Count::new());
            let half = |side| {
                started.meet(threads);
                if side == culprit {
                    boom()
                } else {
                    drops.token()
                }
            };
            assert_eq!(panic_of(|| skua::join(|| half(0), || half(1))), BOOM);
            assert_eq!(drops.get(), started.get() - 1);
        }
    }

    everywhere(|| check(1));
    with_a_thief(|| check(2));
}

#[test]
fn a_panic_deep_among_many_joins_drops_every_result_once() {
    fn tree(depth: u32, made: Count, drops: Count) -> Vec<Token> {
        if depth == 0 {
            let token = drops.token();
            return if made.bump() == 3000 {
                boom()
            } else {
                vec![token]
            };
        }
        let half = || tree(depth - 1, made, drops);
        let (mut left, right) = skua::join(half, half);
        left.extend(right);
        left
    }

    everywhere(|| {
        let (made, drops) = (Count::new(), Count::new());
        assert_eq!(panic_of(|| tree(12, made, drops)), BOOM);
        assert_eq!(drops.get(), made.get());
        assert_eq!(fibonacci(15), 610);
    });
}

const MILLION: usize = 1_000_000;

/// Runs a loop of a million items, of which the thousandth to start panics.
fn stops_soon_and_drops_each_result(run: fn(&(dyn Fn() -> Token + Sync))) {
    everywhere(move || {
        let (started, drops) = (Count::new(), Count::new());
        let item = || {
            let order = started.bump();
            if order == 1000 {
                return boom();
            }
            // Later items take a while, so they cannot all slip by while the OS has the
            // panicking thread set aside.
            let start = Instant::now();
            while order > 1000 && start.elapsed() < Duration::from_micros(10) {}
            drops.token()
        };
        assert_eq!(panic_of(|| run(&item)), BOOM);
        assert!(started.get() < MILLION / 2, "{} items ran", started.get());
        assert_eq!(drops.get(), started.get() - 1);
    });
}

/// rayon 638
#[test]
fn map_stops_soon_after_a_panic_and_drops_each_finished_result_once() {
    stops_soon_and_drops_each_result(|item| drop(par::map(&[(); MILLION], |()| item())));
}

#[test]
fn reduce_stops_soon_after_a_panic_and_drops_each_finished_result_once() {
    stops_soon_and_drops_each_result(|item| {
        par::reduce(0..MILLION, || None, |_| Some(item()), Option::or);
    });
}

#[test]
fn the_other_loops_stop_soon_after_a_panic() {
    stops_soon_and_drops_each_result(|item| par::for_each(0..usize::MAX, |_| drop(item())));
    stops_soon_and_drops_each_result(|item| {
        par::for_each_mut(&mut [(); MILLION], |_, ()| drop(item()));
    });
    stops_soon_and_drops_each_result(|item| {
        par::chunks_mut(&mut [(); MILLION], 1, |_, _| drop(item()));
    });
}

#[test]
fn a_panic_in_combine_drops_each_value_once() {
    everywhere(|| {
        let (made, drops, combined) = (Count::new(), Count::new(), Count::new());
        let make = || (made.bump(), drops.token());
        let combine = |a, _| if combined.bump() == 4000 { boom() } else { a };
        assert_eq!(
            panic_of(|| par::reduce(0..5000, make, |_| make(), combine)),
            BOOM
        );
        assert_eq!(drops.get(), made.get());
    });
}

/// Fills a scope with jobs and with futures that never end, and then lets `fail` bring it down.
fn cancels_and_drops_everything(fail: for<'scope> fn(&'scope skua::Scope<'scope, '_>)) {
    everywhere(move || {
        let (drops, polled) = (Count::new(), Gate::new());
        let message = panic_of(|| {
            skua::scope(|scope| {
                scope.spawn(holding(drops.token(), async move {
                    polled.open();
                    pending().await
                }));
                polled.wait();
                for _ in 0..50 {
                    scope.spawn(holding(drops.token(), pending()));
                    scope.spawn_job(owning(drops.token()));
                }
                fail(scope);
            });
        });
        assert_eq!((&*message, drops.get()), (BOOM, 101));
    });
}

#[test]
fn a_panic_in_the_body_of_a_scope_cancels_its_futures() {
    cancels_and_drops_everything(|_| boom());
}

#[test]
fn a_panic_in_a_scoped_job_cancels_the_futures_of_the_scope() {
    cancels_and_drops_everything(|scope| scope.spawn_job(boom));
}

#[test]
fn a_panic_in_a_scoped_future_cancels_the_others() {
    cancels_and_drops_everything(|scope| scope.spawn(async { boom() }));
}

#[test]
fn a_panic_in_the_destructor_of_a_scoped_future_cancels_the_others() {
    cancels_and_drops_everything(|scope| scope.spawn(holding(Bomb(Count::new()), async {})));
}

#[test]
fn a_future_spawned_into_a_scope_after_its_panic_is_cancelled_too() {
    with_a_thief(|| {
        let (both, drops) = (Count::new(), Count::new());
        let message = panic_of(|| {
            skua::scope(|scope| {
                scope.spawn(holding(drops.token(), pending()));
                scope.spawn_job(move || {
                    both.meet(2);
                    drops.wait_for(1);
                    scope.spawn(holding(drops.token(), pending()));
                });
                both.meet(2);
                boom::<()>();
            });
        });
        assert_eq!((&*message, drops.get()), (BOOM, 2));
    });
}

#[test]
fn a_scope_survives_cancelled_futures_whose_destructors_panic() {
    everywhere(|| {
        let drops = Count::new();
        let message = panic_of(|| {
            skua::scope(|scope| {
                for _ in 0..10 {
                    scope.spawn(holding(Bomb(drops), pending()));
                }
                boom::<()>();
            });
        });
        assert_eq!((&*message, drops.get()), (BOOM, 10));
    });
}

/// rust 157969
#[test]
fn a_payload_that_panics_when_dropped_does_not_end_a_fork_early() {
    Fork::each(|fork| {
        on_pools_of(&[8, 64], move || {
            let (all, drops, finished) = (Count::new(), Count::new(), Gate::new());
            let part = |index| {
                all.meet(3);
                if index < 2 {
                    return throw(Bomb(drops));
                }
                linger();
                finished.open();
            };
            let payload = payload_of(|| fork.run(3, part));
            let finished_first = finished.is_open();
            if payload.is::<Bomb>() {
                payload_of(|| drop(payload));
            }
            assert_eq!((finished_first, drops.get()), (true, 2));
        });
    });
}
