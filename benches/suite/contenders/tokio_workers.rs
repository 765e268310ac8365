//! skua as `#[skua::main(flavor = "multi_thread")]` sets it up. Futures are tasks of tokio's, on
//! workers that the pool owns, and jobs are skua's.

use std::pin::Pin;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use skua::Pool;
use tokio::runtime::Handle;

use super::unwrapped::Unwrapped;
use super::{Executor, ForkJoin, Http, Jobs, Skua, Sockets, Timers, TokioWithDrivers};
use crate::suite::settings;

static POOL: LazyLock<Pool> = LazyLock::new(|| {
    let builder = Pool::builder().tokio_workers(settings::workers());
    builder.build().expect("skua failed to start")
});

static RUNTIME: LazyLock<Handle> = LazyLock::new(|| POOL.install(Handle::current));

pub enum TokioWorkers {}

impl Executor for TokioWorkers {
    type Task<T: Send + 'static> = Unwrapped<tokio::task::JoinHandle<T>>;

    fn block_on<F: Future>(future: F) -> F::Output {
        POOL.block_on(future)
    }

    fn spawn<T: Send + 'static>(future: impl Future<Output = T> + Send + 'static) -> Self::Task<T> {
        Unwrapped(RUNTIME.spawn(future))
    }

    fn yield_between_work() -> impl Future<Output = ()> + Send {
        tokio::task::yield_now()
    }
}

/// tokio's timers, which use the runtime of the task that makes them.
impl Timers for TokioWorkers {
    type Sleep = tokio::time::Sleep;

    fn sleep(duration: Duration) -> Self::Sleep {
        TokioWithDrivers::sleep(duration)
    }

    fn reset(sleep: Pin<&mut Self::Sleep>, deadline: Instant) {
        TokioWithDrivers::reset(sleep, deadline);
    }

    fn timeout<F: Future + Send>(
        limit: Duration,
        future: F,
    ) -> impl Future<Output = Option<F::Output>> + Send {
        TokioWithDrivers::timeout(limit, future)
    }
}

impl Sockets for TokioWorkers {
    fn with_reactor<T>(register: impl FnOnce() -> T) -> T {
        POOL.install(register)
    }
}

impl Http for TokioWorkers {
    async fn serve(listener: tokio::net::TcpListener, routes: axum::Router) -> std::io::Result<()> {
        axum::serve(listener, routes).await
    }
}

impl ForkJoin for TokioWorkers {
    type Context<'pool> = ();

    fn enter<T: Send>(region: impl FnOnce(&mut ()) -> T + Send) -> T {
        POOL.install(|| region(&mut ()))
    }

    fn join<A: Send, B: Send>(
        context: &mut (),
        a: impl FnOnce(&mut ()) -> A + Send,
        b: impl FnOnce(&mut ()) -> B + Send,
    ) -> (A, B) {
        Skua::join(context, a, b)
    }
}

impl Jobs for TokioWorkers {
    fn offload<T: Send + 'static>(
        job: impl FnOnce() -> T + Send + 'static,
    ) -> impl Future<Output = T> + Send {
        Unwrapped(POOL.spawn_job(job))
    }

    fn start(job: impl FnOnce() + Send + 'static) {
        drop(POOL.spawn_job(job));
    }
}
