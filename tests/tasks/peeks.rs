//! A poll that will not be repeated gets a finished task's result, even in an aborted future.

use std::pin::Pin;
use std::ptr;
use std::sync::mpsc;
use std::task::{Context, RawWaker, RawWakerVTable, Waker};

use futures::FutureExt;
use skua::JoinHandle;

use support::*;

/// An optimised build gives each crate such a copy of a no-op waker's vtable.
fn copy_of_noop() -> Waker {
    static VTABLE: RawWakerVTable =
        RawWakerVTable::new(|data| RawWaker::new(data, &VTABLE), drop, drop, drop);
    // SAFETY: its functions do nothing.
    unsafe { Waker::new(ptr::null(), &VTABLE) }
}

fn is_ready(mut task: JoinHandle<()>, waker: &Waker) -> bool {
    let poll = Pin::new(&mut task).poll(&mut Context::from_waker(waker));
    poll.is_ready()
}

#[test]
fn a_finished_handle_is_ready_for_any_noop_waker_in_an_aborted_future() {
    with_pool(2, |pool| {
        let tasks = [(); 3].map(|()| pool.spawn_job(|| ()));
        until(|| tasks.iter().all(JoinHandle::is_finished));
        let (began, aborted) = (Gate::new(), Gate::new());
        let (report, reports) = mpsc::channel();
        let peeker = pool.spawn(async move {
            began.open();
            aborted.wait();
            let [first, second, third] = tasks;
            _ = report.send([
                first.now_or_never().is_some(),
                is_ready(second, Waker::noop()),
                is_ready(third, &copy_of_noop()),
            ]);
        });
        began.wait();
        peeker.abort();
        aborted.open();
        assert_eq!(reports.recv().unwrap(), [true; 3]);
    });
}
