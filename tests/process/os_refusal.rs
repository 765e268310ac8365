//! The OS refuses a thread, because the process may not map another stack.
//!
//! Sanitizer builds leave these out: their runtime cannot live with a limit on address space.

use std::pin::pin;
use std::time::Duration;

use futures::FutureExt;
use skua::Pool;
use skua::time::sleep;

use crate::address_space::leave_room;
use crate::failed_starts::{self, Outage};
use crate::linux::thread_count;
use support::child::isolated;
use support::*;

/// So large that half of it is plenty of room for the heap.
const STACK: usize = 1 << 30;

fn with_room_for<T>(room: usize, during: impl FnOnce() -> T) -> T {
    leave_room(Some(room));
    let _restore = on_drop(|| leave_room(None));
    during()
}

struct NoRoomForAStack;

impl Outage for NoRoomForAStack {
    fn begin(&self) {
        leave_room(Some(STACK / 2));
    }

    /// A refusal leaves no trace outside the pool, so this can only allow time for one.
    fn wait_for_a_failure(&self) {
        linger();
    }

    fn end(&self) {
        leave_room(None);
    }
}

fn with_refusing_os(scenario: fn(&Pool, &dyn Outage)) {
    isolated(move || {
        let builder = failed_starts::tight_pool().stack_size(STACK);
        // A thread for the driver may start at any time, and so spoil the measure of what is mapped.
        #[cfg(feature = "tokio")]
        let builder = builder.tokio(false);
        let pool = builder.build().unwrap();
        scenario(&pool, &NoRoomForAStack);
    });
}

/// tokio 8406
#[test]
fn a_blocking_call_runs_or_reports_when_its_thread_is_refused() {
    with_refusing_os(failed_starts::no_blocking_thread_starts);
}

#[test]
fn a_blocking_call_runs_or_reports_when_a_second_thread_is_refused() {
    with_refusing_os(failed_starts::no_second_blocking_thread_starts);
}

#[test]
fn a_future_is_not_orphaned_when_a_standby_is_refused() {
    with_refusing_os(failed_starts::no_standby_starts);
}

#[test]
fn a_job_is_not_orphaned_when_a_stand_in_is_refused() {
    with_refusing_os(failed_starts::no_stand_in_starts);
}

#[test]
fn build_fails_and_leaves_no_thread_whichever_thread_is_refused() {
    isolated(|| {
        let before = thread_count();
        for stacks in 0..3 {
            let build = || workers(2).stack_size(STACK).build();
            let error = with_room_for(stacks * STACK + STACK / 2, build).unwrap_err();
            assert_mentions(&error.to_string(), &["thread", "os error"]);
            until(|| thread_count() == before);
        }
    });
}

#[cfg(feature = "tokio")]
#[test]
fn build_fails_and_leaves_nothing_whichever_worker_of_tokios_is_refused() {
    isolated(|| {
        let before = (thread_count(), crate::linux::descriptor_count());
        for stacks in 2..5 {
            let build = || workers(1).tokio_workers(3).stack_size(STACK).build();
            let error = with_room_for(stacks * STACK + STACK / 2, build).unwrap_err();
            assert_mentions(&error.to_string(), &["tokio_workers", "os error"]);
            until(|| (thread_count(), crate::linux::descriptor_count()) == before);
        }
    });
}

#[test]
fn a_timer_panics_with_the_cause_when_the_thread_for_timers_is_refused() {
    isolated(|| {
        let text = with_room_for(0, || panic_of(|| pin!(sleep(HOUR)).now_or_never()));
        assert_mentions(&text, &["timer", "os error"]);
        futures::executor::block_on(sleep(Duration::from_millis(1)));
    });
}
