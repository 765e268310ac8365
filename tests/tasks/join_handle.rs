//! What a `JoinHandle` and its `JoinError` tell about a task.

use std::error::Error;

use futures::FutureExt;
use skua::{JoinError, Pool};

use support::*;

#[test]
fn dropping_a_handle_detaches_the_task_and_its_result_is_dropped_once() {
    with_serial_pool(|pool| {
        let (drops, held) = (Count::new(), hold(pool, 1));
        for kind in Kind::ALL {
            drop(kind.spawn(pool.handle(), move || drops.token()));
        }
        drop(held);
        drops.wait_for(3);
        linger();
        assert_eq!(drops.get(), 3);
    });
}

#[test]
fn is_finished_turns_true_when_the_result_is_ready() {
    with_pool(1, |pool| {
        for kind in Kind::ALL {
            let release = Gate::new();
            let task = kind.spawn(pool.handle(), move || release.wait());
            let early = task.is_finished();
            release.open();
            until(|| task.is_finished());
            assert!(!early);
            task.now_or_never().unwrap().unwrap();
        }
    });
}

#[test]
fn a_handle_wakes_the_last_task_that_polled_it() {
    with_pool(1, |pool| {
        let (release, polled) = (Gate::new(), Gate::new());
        let mut task = pool.spawn(release.opened());
        assert!((&mut task).now_or_never().is_none());
        let heir = pool.spawn(async move { futures::join!(task, async { polled.open() }).0 });
        polled.wait();
        release.open();
        heir.wait().unwrap().unwrap();
    });
}

#[test]
fn a_handle_that_was_polled_can_still_be_waited_for() {
    with_pool(1, |pool| {
        let release = Gate::new();
        let mut task = pool.spawn(release.opened());
        assert!((&mut task).now_or_never().is_none());
        pool.spawn_job(move || {
            linger();
            release.open();
        });
        task.wait().unwrap();
    });
}

#[test]
fn a_handle_can_be_awaited_in_any_executor() {
    with_pool(1, |pool| {
        let slow = || pool.spawn_job(linger);
        futures::executor::block_on(slow()).unwrap();
        pool_of(1).spawn(slow()).wait().unwrap().unwrap();
    });
}

#[test]
fn a_result_outlives_its_pool() {
    watched(|| {
        let pool = pool_of(1);
        let task = pool.spawn_job(|| String::from("kept"));
        pool.wait_idle();
        drop(pool);
        assert_eq!(task.wait().unwrap(), "kept");
    });
}

fn panic_error(pool: &Pool, payload: impl Send + 'static) -> JoinError {
    pool.spawn_job(|| throw::<()>(payload)).wait().unwrap_err()
}

#[test]
fn the_error_of_a_panic_gives_back_the_payload() {
    with_pool(1, |pool| {
        let error = panic_error(pool, 7_u8);
        assert!(error.is_panic() && !error.is_cancelled());
        assert_eq!(error.into_panic().downcast_ref(), Some(&7_u8));
        let payload = panic_error(pool, 8_u8).try_into_panic().unwrap();
        assert_eq!(payload.downcast_ref(), Some(&8_u8));
    });
}

#[test]
fn the_error_of_a_panic_displays_its_message() {
    with_pool(1, |pool| {
        assert_mentions(&panic_error(pool, "a literal").to_string(), &["a literal"]);
        assert_mentions(
            &panic_error(pool, format!("row {}", 7)).to_string(),
            &["row 7"],
        );
        assert_mentions(&panic_error(pool, 7).to_string(), &["panic"]);
    });
}

#[test]
fn the_error_of_a_cancelled_task_has_no_payload() {
    with_pool(1, |pool| {
        let (task, _waker) = park(pool.handle(), ());
        task.abort();
        let error = task.wait().unwrap_err().try_into_panic().unwrap_err();
        assert!(error.is_cancelled() && !error.is_panic());
        assert!(error.source().is_none());
        assert_mentions(&error.to_string(), &["cancel"]);
        payload_of(|| error.into_panic());
    });
}
