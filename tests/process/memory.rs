//! An idle pool gives back the memory of a burst, and a dropped one gives back all.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use skua::Pool;

use support::child::isolated;
use support::*;

/// The size of a burst, unless a test needs more.
const BURST: usize = 200_000;

/// What an idle pool may keep in its caches. Eight bytes for each task of a burst are more.
const ALLOWANCE: usize = 1 << 20;

static IN_USE: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        IN_USE.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller meets the same conditions for this call.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `block` came from `System` with this layout, through `alloc` above.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs `burst`, which calls its second argument at its height, and waits for the memory.
fn memory_returns(burst: fn(&Pool, &(dyn Fn() + Sync))) {
    isolated(move || {
        let pool = without_standby(2);
        let limit = IN_USE.load(Relaxed) + ALLOWANCE;
        burst(&pool, &|| {
            assert!(IN_USE.load(Relaxed) > limit, "the burst is too small")
        });
        pool.wait_idle();
        until(|| IN_USE.load(Relaxed) < limit);
    });
}

/// crossbeam-deque 6
#[test]
fn memory_returns_after_millions_of_jobs() {
    memory_returns(|pool, at_height| {
        let _held = hold(pool, 2);
        for _ in 0..2_000_000 {
            pool.spawn_job(|| ());
        }
        at_height();
    });
}

#[test]
fn memory_returns_after_jobs_spawned_on_a_worker() {
    memory_returns(|pool, at_height| {
        let jobs = inside(pool, || {
            Vec::from_iter((0..BURST).map(|_| skua::spawn_job(|| ())))
        });
        at_height();
        results(jobs);
    });
}

#[test]
fn memory_returns_after_futures_that_waited() {
    memory_returns(|pool, at_height| {
        let gate = Gate::new();
        for _ in 0..BURST {
            pool.spawn(gate.opened());
        }
        gate.wait_for_futures(BURST);
        at_height();
        gate.open();
    });
}

#[test]
fn memory_returns_after_timers_that_were_cancelled() {
    memory_returns(|pool, at_height| {
        let sleeper = |_| pool.spawn(skua::time::sleep(HOUR)).abort_on_drop();
        let _sleepers = Vec::from_iter((0..BURST).map(sleeper));
        pool.spawn(skua::yield_now()).wait().unwrap();
        at_height();
    });
}

fn fill_a_scope(at_height: impl Fn()) {
    skua::scope(|scope| {
        for index in 0..BURST {
            scope.spawn_job(move || _ = std::hint::black_box(index));
        }
        at_height();
    });
}

#[test]
fn memory_returns_after_the_scoped_jobs_of_an_outside_caller() {
    memory_returns(|pool, at_height| {
        let _held = hold(pool, 2);
        pool.install(|| fill_a_scope(at_height));
    });
}

#[test]
fn memory_returns_after_the_scoped_jobs_of_a_worker() {
    memory_returns(|pool, at_height| {
        let (_held, steps) = (hold(pool, 1), Count::new());
        let job = pool.spawn_job(move || fill_a_scope(|| steps.meet(2)));
        steps.wait_for(1);
        at_height();
        steps.bump();
        job.wait().unwrap();
    });
}

#[test]
fn memory_returns_while_a_light_load_goes_on() {
    memory_returns(|pool, at_height| {
        let mut jobs = Vec::from_iter((0..BURST).map(|_| pool.spawn_job(|| ())));
        pool.wait_idle();
        at_height();
        let (height, list) = (IN_USE.load(Relaxed), size_of_val(jobs.as_slice()));
        fastrand::Rng::with_seed(1).shuffle(&mut jobs);
        drop(jobs);
        // No sleep is long enough for the pool to count as idle.
        while IN_USE.load(Relaxed) > (height - list) / 8 {
            pool.spawn(skua::time::sleep(Duration::from_millis(5)))
                .wait()
                .unwrap();
        }
    });
}

#[test]
fn pools_and_callers_that_come_and_go_leave_nothing_behind() {
    fn use_briefly(pool: &Pool) {
        let call = || {
            results(Kind::ALL.map(|kind| kind.spawn(pool.handle(), || fibonacci(5))));
            pool.install(|| fibonacci(5));
        };
        std::thread::scope(|threads| threads.spawn(call).join().unwrap());
    }

    isolated(|| {
        let lasting = pool_of(1);
        let limit = IN_USE.load(Relaxed) + ALLOWANCE / 4;
        for _ in 0..300 {
            let pool = pool_of(2);
            park(pool.handle(), [0_u8; 1000]);
            use_briefly(&pool);
            use_briefly(&lasting);
        }
        until(|| IN_USE.load(Relaxed) < limit);
    });
}

#[test]
fn memory_returns_when_handles_are_dropped_in_any_order_after_the_pool_has_gone() {
    isolated(|| {
        // The last few cells stay with this thread, and each may keep its page.
        let limit = IN_USE.load(Relaxed) + 6 * ALLOWANCE;
        let pool = pool_of(2);
        let mut jobs = Vec::from_iter((0..2 * BURST).map(|_| pool.spawn_job(|| ())));
        pool.wait_idle();
        drop(pool);
        assert!(IN_USE.load(Relaxed) > limit, "the burst is too small");
        fastrand::Rng::with_seed(1).shuffle(&mut jobs);
        drop(jobs);
        assert!(IN_USE.load(Relaxed) < limit);
    });
}
