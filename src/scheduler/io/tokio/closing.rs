//! Tells a thread whether its multi-thread runtime is stuck in closing.
//!
//! Such a runtime ends its I/O only once every worker has stopped, and drives none until then. A worker
//! that blocks is replaced by a new thread, which stops in its place. But tokio starts no thread once
//! it is closing, or beyond its limit on blocking threads, and does not tell whether it has. A worker
//! that then blocks on a timer or a socket would hang the shutdown.
//!
//! tokio does show when its I/O ends, because it then fires every timer. So the thread that closes
//! the runtime first sets one.

use std::cell::OnceCell;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use tokio::runtime::{Runtime, RuntimeFlavor};
use tokio::task::coop::unconstrained;

thread_local! {
    /// That of the runtime which started this thread.
    static OWN: OnceCell<Arc<RuntimeEnd>> = const { OnceCell::new() };
}

/// What the threads of a pool's runtime know of its end.
#[derive(Default)]
pub(super) struct RuntimeEnd {
    /// It publishes nothing, so all accesses are relaxed.
    awaits_workers: AtomicBool,
}

impl RuntimeEnd {
    /// For a thread that the runtime has just started.
    pub(super) fn watch_from_this_thread(self: &Arc<Self>) {
        OWN.with(|own| _ = own.set(Arc::clone(self)));
    }

    /// Drops `runtime`, and so waits for its threads.
    pub(super) fn close(self: &Arc<Self>, runtime: Runtime) {
        if runtime.handle().runtime_flavor() != RuntimeFlavor::MultiThread {
            return drop(runtime);
        }
        let entered = runtime.enter();
        let mut timer = pin!(unconstrained(tokio::time::sleep(Duration::MAX)));
        drop(entered);
        self.awaits_workers.store(true, Relaxed);
        let waker = Waker::from(Arc::clone(self));
        _ = timer.as_mut().poll(&mut Context::from_waker(&waker));
        drop(runtime);
    }
}

impl Wake for RuntimeEnd {
    fn wake(self: Arc<Self>) {
        self.awaits_workers.store(false, Relaxed);
    }
}

/// Whether this thread's runtime has begun to close, and is still waiting for a worker to stop.
pub(crate) fn runtime_awaits_workers() -> bool {
    let awaits = |closing: &Arc<RuntimeEnd>| closing.awaits_workers.load(Relaxed);
    OWN.try_with(|own| own.get().is_some_and(awaits)) == Ok(true)
}
