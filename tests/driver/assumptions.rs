//! What skua assumes of tokio beyond its documentation. These use no pool, so a failure here means
//! that tokio has changed. `src/scheduler/io/tokio/mod.rs` says what is lost then.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::future::{pending, poll_fn};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::pin;
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};

use futures::FutureExt;
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::coop::{has_budget_remaining, poll_proceed, unconstrained};
use tokio::task::{LocalSet, block_in_place, yield_now};

use support::*;

fn current_thread() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

fn one_worker() -> Builder {
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(1);
    builder
}

struct Opener(Gate);

impl Wake for Opener {
    fn wake(self: Arc<Self>) {
        self.0.open();
    }
}

/// A waker, and the gate that it opens.
fn waker() -> (Waker, Gate) {
    let woken = Gate::new();
    (Arc::new(Opener(woken)).into(), woken)
}

#[test]
fn blocking_on_a_yield_polls_for_io_and_runs_tasks() {
    watched(|| {
        let (runtime, ran) = (current_thread(), Gate::new());
        let socket = tokio::net::UdpSocket::bind("127.0.0.1:0");
        let (socket, (waker, woken)) = (runtime.block_on(socket).unwrap(), waker());
        let cx = &mut Context::from_waker(&waker);
        assert!(socket.poll_recv_ready(cx).is_pending());
        let sender = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        sender.send_to(b"!", socket.local_addr().unwrap()).unwrap();
        runtime.spawn(async move { ran.open() });
        until(|| {
            runtime.block_on(yield_now());
            woken.is_open() && ran.is_open()
        });
    });
}

#[test]
fn a_guard_from_a_task_of_a_local_set_refills_the_budget_elsewhere() {
    let proceed = || poll_proceed(&mut Context::from_waker(Waker::noop()));
    let (tasks, (send, guards)) = (LocalSet::new(), mpsc::channel());
    tasks.spawn_local(async move { send.send(proceed()).unwrap() });
    tasks.now_or_never();
    let guard = guards.try_recv().unwrap();
    let spend = async {
        drop(guard);
        (0..1000).position(|_| proceed().map(|guard| guard.made_progress()).is_pending())
    };
    let size = unconstrained(spend).now_or_never().unwrap();
    assert!(size.is_some_and(|size| size > 100), "{size:?}");
    assert!(has_budget_remaining());
}

#[test]
fn a_yield_and_a_spent_budget_defer_their_wakes_only_inside_a_scheduler() {
    fn defers() -> [bool; 2] {
        let ((first, yielded), (second, spent)) = (waker(), waker());
        _ = pin!(yield_now()).poll(&mut Context::from_waker(&first));
        let cx = &mut Context::from_waker(&second);
        let has_limit =
            (0..1000).any(|_| poll_proceed(cx).map(|it| it.made_progress()).is_pending());
        [!yielded.is_open(), has_limit && !spent.is_open()]
    }

    watched(|| {
        let runtime = one_worker().build().unwrap();
        let in_a_task = |probe: fn() -> [bool; 2]| {
            let task = runtime.spawn(async move { probe() });
            runtime.block_on(task).unwrap()
        };
        assert_eq!(in_a_task(defers), [true; 2]);
        assert_eq!(current_thread().block_on(async { defers() }), [true; 2]);
        assert_eq!(in_a_task(|| block_in_place(defers)), [false; 2]);
        assert_eq!(runtime.block_on(async { defers() }), [false; 2]);
        assert_eq!(defers(), [false; 2]);
    });
}

#[test]
fn the_thread_that_drives_runs_the_park_hooks_around_its_wait_and_no_task_between() {
    watched(|| {
        let (parks, unparks) = (Count::new(), Count::new());
        let runtime = Builder::new_current_thread()
            .on_thread_park(move || _ = parks.bump())
            .on_thread_unpark(move || _ = unparks.bump())
            .build()
            .unwrap();
        let (handle, done) = (runtime.handle().clone(), Gate::new());
        let driver = std::thread::spawn(move || runtime.block_on(done.opened()));
        parks.wait_for(1);
        let task = handle.spawn(async move { parks.get() - unparks.get() });
        assert_eq!(futures::executor::block_on(task).unwrap(), 0);
        done.open();
        driver.join().unwrap();
    });
}

#[test]
fn a_worker_in_its_park_hook_sees_a_wake_from_outside_in_the_global_queue() {
    watched(|| {
        let (polled, watching, wake) = (Gate::new(), Gate::new(), Gate::new());
        let watch = move || {
            if polled.is_open() && !watching.is_open() {
                assert_eq!(Handle::current().metrics().global_queue_depth(), 0);
                watching.open();
                until(|| Handle::current().metrics().global_queue_depth() > 0);
            }
        };
        let runtime = one_worker().on_thread_park(watch).build().unwrap();
        let task = runtime.spawn(async move {
            polled.open();
            wake.opened().await;
        });
        watching.wait();
        wake.open();
        runtime.block_on(task).unwrap();
    });
}

#[test]
fn workers_start_at_once_and_a_start_hook_that_unwinds_ends_its_thread() {
    watched(|| {
        let census = Census::new();
        let refuse = move || {
            census.enrol();
            resume_unwind(Box::new(()));
        };
        let mut builder = Builder::new_multi_thread();
        let _runtime = builder.worker_threads(3).on_thread_start(refuse).build();
        until(|| (census.started(), census.alive()) == (3, 0));
    });
}

#[test]
fn a_panic_inside_block_on_does_not_wait_for_another_runtimes_threads() {
    watched(|| {
        let (started, release) = (Gate::new(), Gate::new());
        let unwind = poll_fn(|_| -> Poll<()> {
            let inner = one_worker().build().unwrap();
            inner.spawn_blocking(move || {
                started.open();
                release.wait();
            });
            started.wait();
            resume_unwind(Box::new(()))
        });
        assert!(catch_unwind(AssertUnwindSafe(|| current_thread().block_on(unwind))).is_err());
        release.open();
    });
}

#[test]
fn a_runtime_drops_its_tasks_before_it_waits_for_its_blocking_calls() {
    watched(|| {
        for runtime in [current_thread(), one_worker().build().unwrap()] {
            let (started, dropped) = (Gate::new(), Gate::new());
            runtime.spawn(holding(on_drop(move || dropped.open()), pending::<()>()));
            let call = runtime.spawn_blocking(move || {
                started.open();
                dropped.wait();
            });
            started.wait();
            drop(runtime);
            assert!(call.is_finished());
        }
    });
}

#[test]
fn a_closing_runtime_fires_every_timer_once_its_workers_have_stopped() {
    watched(|| {
        let mut builder = Builder::new_multi_thread();
        let runtime = builder.worker_threads(2).enable_time().build().unwrap();
        let (started, release) = (Gate::new(), Gate::new());
        runtime.spawn(async move {
            started.open();
            release.wait();
        });
        started.wait();
        let mut timer = Box::pin({
            let _entered = runtime.enter();
            tokio::time::sleep(std::time::Duration::MAX)
        });
        let (waker, fired) = waker();
        assert!(
            timer
                .poll_unpin(&mut Context::from_waker(&waker))
                .is_pending()
        );
        let closing = std::thread::spawn(move || drop(runtime));
        linger();
        assert!(!fired.is_open());
        release.open();
        closing.join().unwrap();
        assert!(fired.is_open());
    });
}

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct CountingPerThread;

#[global_allocator]
static ALLOCATOR: CountingPerThread = CountingPerThread;

// SAFETY: every request goes to `System` unchanged.
unsafe impl GlobalAlloc for CountingPerThread {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller meets the same conditions for this call.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `block` came from `System` with this layout, through `alloc` above.
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn entering_a_second_runtime_allocates_nothing() {
    let (first, second) = (current_thread(), current_thread());
    let (_outer, before) = (first.enter(), ALLOCATIONS.get());
    let _inner = second.handle().enter();
    assert!(before > 0 && ALLOCATIONS.get() == before);
}
