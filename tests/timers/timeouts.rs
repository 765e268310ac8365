//! `timeout_at`, and the error of a timeout.

use std::future::{pending, ready};
use std::io;
use std::time::{Duration, Instant};

use futures::FutureExt;
use skua::time::{timeout, timeout_at};

use support::*;

#[test]
fn timeout_at_gives_up_at_its_deadline_and_not_before() {
    with_pool(1, |pool| {
        let deadline = Instant::now() + Duration::from_millis(2);
        let idle = timeout_at(deadline, pending::<()>());
        assert!(pool.block_on(idle).is_err());
        assert!(Instant::now() >= deadline);
    });
}

#[test]
fn a_ready_future_wins_against_a_deadline_that_has_passed() {
    let past = Instant::now() - Duration::from_secs(1);
    assert_eq!(timeout_at(past, ready(7)).now_or_never(), Some(Ok(7)));
}

#[test]
fn elapsed_becomes_an_io_error_that_timed_out() {
    let outcome = timeout(Duration::ZERO, pending::<()>()).now_or_never();
    let elapsed = outcome.unwrap().unwrap_err();
    let error = io::Error::from(elapsed);
    assert_eq!(error.kind(), io::ErrorKind::TimedOut);
    assert_eq!(error.to_string(), elapsed.to_string());
}
