//! What a paused pool assumes of tokio beyond its documentation. These use no pool, so a failure here
//! means that tokio has changed. `src/scheduler/io/tokio/mod.rs` says what is lost then.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex, mpsc};
use std::task::Waker;
use std::time::Duration;

use futures::FutureExt;
use support::{Count, Gate, watched};
use tokio::runtime::Builder;
use tokio::time::{Instant, advance, sleep, sleep_until};

use crate::SECOND;

const TICK: Duration = Duration::from_millis(1);

fn paused_runtime() -> Builder {
    let mut builder = Builder::new_current_thread();
    builder.enable_all().start_paused(true);
    builder
}

#[test]
fn the_clock_jumps_only_after_the_park_hook_and_not_if_that_wakes_the_root() {
    watched(|| {
        let root = Arc::new(Mutex::new(Waker::noop().clone()));
        let (its_root, parks) = (Arc::clone(&root), Count::new());
        let (seen, readings) = mpsc::channel();
        let hook = move || {
            parks.bump();
            if parks.get() <= 10 {
                its_root.lock().unwrap().wake_by_ref();
            }
            seen.send(Instant::now()).unwrap();
        };
        let runtime = paused_runtime().on_thread_park(hook).build().unwrap();
        let start = runtime.block_on(async {
            let (start, mut timer) = (Instant::now(), pin!(sleep(TICK)));
            poll_fn(|cx| {
                root.lock().unwrap().clone_from(cx.waker());
                timer.as_mut().poll(cx)
            })
            .await;
            start
        });
        let readings = Vec::from_iter(readings.try_iter());
        assert!(readings.len() > 10 && readings.iter().all(|&it| it == start));
    });
}

#[test]
fn ticks_count_from_the_start_and_a_jump_is_a_whole_number_of_them() {
    watched(|| {
        paused_runtime().build().unwrap().block_on(async {
            let start = Instant::now();
            sleep(TICK / 4).await;
            assert_eq!(start.elapsed(), TICK);
            advance(TICK / 4).await;
            sleep_until(start + 5 * TICK).await;
            assert_eq!(start.elapsed(), 5 * TICK + TICK / 4);
        });
    });
}

#[test]
fn advance_acts_at_its_first_poll_and_leaves_the_timers_to_the_driver() {
    watched(|| {
        let runtime = paused_runtime().build().unwrap();
        let _entered = runtime.enter();
        let (start, mut earlier) = (Instant::now(), Box::pin(sleep(TICK)));
        assert!(earlier.as_mut().now_or_never().is_none());
        _ = advance(SECOND).now_or_never();
        assert_eq!(start.elapsed(), SECOND);
        runtime.block_on(sleep_until(start + SECOND));
        assert!(earlier.is_elapsed());
    });
}

#[test]
fn a_blocking_thread_is_named_by_its_spawner_and_ends_after_its_call() {
    watched(|| {
        let (named, ended) = (Count::new(), Gate::new());
        let spawner = std::thread::current().id();
        let runtime = paused_runtime()
            .thread_keep_alive(Duration::ZERO)
            .thread_name_fn(move || {
                assert_eq!(std::thread::current().id(), spawner);
                named.bump();
                "blocking".into()
            })
            .on_thread_stop(move || ended.open())
            .build()
            .unwrap();
        let call = runtime.spawn_blocking(|| ());
        assert_eq!(named.get(), 1);
        ended.wait();
        assert!(call.is_finished());
    });
}
