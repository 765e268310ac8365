//! tokio's multi-threaded runtime.

use std::pin::Pin;
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{future, thread};

use futures::FutureExt;
use tokio::runtime::{Builder, Handle, Runtime};

use super::unwrapped::Unwrapped;
use super::{Executor, Sets, Sockets, Timers};
use crate::suite::settings;

/// With no I/O or time driver, which spares its workers a poll of both whenever they park.
pub type Tokio = MultiThread<false>;

/// As `#[tokio::main]` builds it.
pub type TokioWithDrivers = MultiThread<true>;

pub enum MultiThread<const DRIVERS: bool> {}

impl<const DRIVERS: bool> MultiThread<DRIVERS> {
    fn runtime() -> &'static Runtime {
        static BARE: LazyLock<Runtime> = LazyLock::new(|| build(&mut Builder::new_multi_thread()));
        static FULL: LazyLock<Runtime> =
            LazyLock::new(|| build(Builder::new_multi_thread().enable_all()));
        if DRIVERS { &FULL } else { &BARE }
    }
}

fn build(builder: &mut Builder) -> Runtime {
    builder
        .worker_threads(settings::workers())
        .build()
        .expect("tokio failed to start")
}

/// A runtime whose one thread only waits for sockets, on behalf of another executor.
pub fn lone_reactor() -> &'static Handle {
    static REACTOR: LazyLock<Handle> = LazyLock::new(|| {
        let runtime = build(Builder::new_current_thread().enable_io());
        let handle = runtime.handle().clone();
        thread::spawn(move || runtime.block_on(future::pending::<()>()));
        handle
    });
    &REACTOR
}

impl<const DRIVERS: bool> Executor for MultiThread<DRIVERS> {
    type Task<T: Send + 'static> = Unwrapped<tokio::task::JoinHandle<T>>;

    fn block_on<F: Future>(future: F) -> F::Output {
        Self::runtime().block_on(future)
    }

    fn spawn<T: Send + 'static>(future: impl Future<Output = T> + Send + 'static) -> Self::Task<T> {
        // On a worker this takes the same local path as `tokio::spawn`.
        Unwrapped(Self::runtime().spawn(future))
    }

    fn yield_between_work() -> impl Future<Output = ()> + Send {
        tokio::task::yield_now()
    }
}

impl Sets for Tokio {
    async fn sum_in_set(
        futures: impl Iterator<Item = impl Future<Output = usize> + Send + 'static> + Send,
    ) -> usize {
        let mut set = tokio::task::JoinSet::new();
        for future in futures {
            set.spawn(future);
        }
        let mut sum = 0;
        while let Some(output) = set.join_next().await {
            sum += output.expect("the task failed");
        }
        sum
    }
}

impl Timers for TokioWithDrivers {
    type Sleep = tokio::time::Sleep;

    fn sleep(duration: Duration) -> Self::Sleep {
        tokio::time::sleep(duration)
    }

    fn reset(sleep: Pin<&mut Self::Sleep>, deadline: Instant) {
        sleep.reset(deadline.into());
    }

    fn timeout<F: Future + Send>(
        limit: Duration,
        future: F,
    ) -> impl Future<Output = Option<F::Output>> + Send {
        tokio::time::timeout(limit, future).map(Result::ok)
    }
}

impl Sockets for TokioWithDrivers {
    fn with_reactor<T>(register: impl FnOnce() -> T) -> T {
        let _reactor = Self::runtime().enter();
        register()
    }
}

#[cfg(feature = "http")]
impl super::Http for TokioWithDrivers {
    async fn serve(listener: tokio::net::TcpListener, routes: axum::Router) -> std::io::Result<()> {
        axum::serve(listener, routes).await
    }
}
