//! async-executor's `StaticExecutor`, which keeps no list of its tasks, and async-io's timers.

use std::pin::Pin;
use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

use async_executor::{StaticExecutor, Task};
use async_io::Timer;
use futures::FutureExt;
use futures_lite::future;

use super::{Executor, Sockets, Timers};
use crate::suite::settings;

/// Idle workers park, which is the cheapest way to sleep and be woken.
pub type AsyncExecutor = Smol<false>;

/// Idle workers wait in async-io's reactor, so a timer wakes one of them directly.
pub type AsyncIo = Smol<true>;

pub enum Smol<const REACTOR: bool> {}

impl<const REACTOR: bool> Smol<REACTOR> {
    fn executor() -> &'static StaticExecutor {
        static PARKING: LazyLock<&StaticExecutor> = LazyLock::new(AsyncExecutor::start);
        static REACTING: LazyLock<&StaticExecutor> = LazyLock::new(AsyncIo::start);
        if REACTOR { *REACTING } else { *PARKING }
    }

    fn start() -> &'static StaticExecutor {
        let executor = async_executor::Executor::new().leak();
        for _ in 0..settings::workers() {
            let work = || executor.run(future::pending::<()>());
            thread::spawn(move || {
                if REACTOR {
                    async_io::block_on(work())
                } else {
                    future::block_on(work())
                }
            });
        }
        executor
    }
}

impl<const REACTOR: bool> Executor for Smol<REACTOR> {
    type Task<T: Send + 'static> = Task<T>;

    fn block_on<F: Future>(future: F) -> F::Output {
        future::block_on(future)
    }

    fn spawn<T: Send + 'static>(future: impl Future<Output = T> + Send + 'static) -> Task<T> {
        Self::executor().spawn(future)
    }

    fn spawn_detached(future: impl Future<Output = ()> + Send + 'static) {
        Self::spawn(future).detach();
    }
}

impl Timers for AsyncIo {
    type Sleep = Timer;

    fn sleep(duration: Duration) -> Self::Sleep {
        Timer::after(duration)
    }

    fn reset(sleep: Pin<&mut Self::Sleep>, deadline: Instant) {
        sleep.get_mut().set_at(deadline);
    }

    fn timeout<F: Future + Send>(
        limit: Duration,
        future: F,
    ) -> impl Future<Output = Option<F::Output>> + Send {
        future::or(future.map(Some), Timer::after(limit).map(|_| None))
    }
}

impl Sockets for AsyncExecutor {}
