//! What a workload may ask of a contender.
//!
//! A contender is a type with no values. Its pool is a static that starts on first use, so no
//! workload carries a handle around, and no contender pays for cloning one. Each implementation
//! uses the fastest idiom that an ordinary program would.

mod chili;
mod rayon;
mod skua;
mod smol;
mod tokio;
#[cfg(all(feature = "http", target_os = "linux"))]
mod tokio_workers;
mod unwrapped;

use std::ops::Range;
use std::pin::Pin;
use std::time::{Duration, Instant};

pub use self::chili::Chili;
pub use self::rayon::Rayon;
pub use self::skua::Skua;
pub use self::smol::{AsyncExecutor, AsyncIo};
pub use self::tokio::{Tokio, TokioWithDrivers};
#[cfg(all(feature = "http", target_os = "linux"))]
pub use self::tokio_workers::TokioWorkers;

/// Runs futures.
pub trait Executor: 'static {
    /// Resolves to the output of a spawned future.
    type Task<T: Send + 'static>: Future<Output = T> + Send + Unpin + 'static;

    /// Waits for `future` on a thread outside the pool, which runs no task meanwhile.
    fn block_on<F: Future>(future: F) -> F::Output;

    fn spawn<T: Send + 'static>(future: impl Future<Output = T> + Send + 'static) -> Self::Task<T>;

    /// Spawns a future that nobody awaits.
    fn spawn_detached(future: impl Future<Output = ()> + Send + 'static) {
        drop(Self::spawn(future));
    }

    /// By default a future that wakes itself, which is faster on tokio than tokio's own yield.
    fn yield_now() -> impl Future<Output = ()> + Send {
        futures_lite::future::yield_now()
    }

    /// The yield that the contender recommends to a task that computes for long. tokio's waits for
    /// the worker to run out of other tasks, or to poll its drivers.
    fn yield_between_work() -> impl Future<Output = ()> + Send {
        Self::yield_now()
    }

    /// Runs `future` as a task and waits for it, so that what it spawns is spawned from a worker.
    fn run<T: Send + 'static>(future: impl Future<Output = T> + Send + 'static) -> T {
        Self::block_on(Self::spawn(future))
    }
}

/// Runs futures in a set, which gives their outputs as they finish.
pub trait Sets: Executor {
    /// Spawns each of `futures` into a new set, and adds up their outputs. It is called in a task.
    fn sum_in_set(
        futures: impl Iterator<Item = impl Future<Output = usize> + Send + 'static> + Send,
    ) -> impl Future<Output = usize> + Send;
}

/// Runs futures that wait for the clock.
pub trait Timers: Executor {
    type Sleep: Future<Output: Send> + Send;

    fn sleep(duration: Duration) -> Self::Sleep;

    /// Moves the end of `sleep` to `deadline`.
    fn reset(sleep: Pin<&mut Self::Sleep>, deadline: Instant);

    /// The output of `future`, or `None` if `limit` passes first.
    fn timeout<F: Future + Send>(
        limit: Duration,
        future: F,
    ) -> impl Future<Output = Option<F::Output>> + Send;
}

/// Runs futures that use tokio's sockets.
pub trait Sockets: Executor {
    /// Calls `register` where it can make sockets. By default they go to a runtime that has one
    /// thread, and runs no task.
    fn with_reactor<T>(register: impl FnOnce() -> T) -> T {
        let _reactor = self::tokio::lone_reactor().enter();
        register()
    }
}

/// Runs an HTTP server.
#[cfg(feature = "http")]
pub trait Http: Sockets {
    /// Serves `routes` for ever. It is called in a task.
    fn serve(
        listener: ::tokio::net::TcpListener,
        routes: axum::Router,
    ) -> impl Future<Output = std::io::Result<()>> + Send;
}

/// Runs two closures, perhaps side by side.
pub trait ForkJoin: 'static {
    /// What each join must be handed: a scope for chili, and nothing for the others.
    type Context<'pool>;

    /// Runs `region` wherever this contender's joins are cheapest.
    fn enter<T: Send>(region: impl FnOnce(&mut Self::Context<'_>) -> T + Send) -> T;

    /// Starts `a` on this thread, and offers `b` to the others.
    fn join<A: Send, B: Send>(
        context: &mut Self::Context<'_>,
        a: impl FnOnce(&mut Self::Context<'_>) -> A + Send,
        b: impl FnOnce(&mut Self::Context<'_>) -> B + Send,
    ) -> (A, B);
}

/// Runs many borrowing closures. Unless it says otherwise, a function is called inside
/// [`ForkJoin::enter`].
pub trait Loops: ForkJoin {
    /// Spawns each of `jobs` into one scope, and waits for them.
    fn scope(jobs: impl Iterator<Item = impl FnOnce() + Send> + Send);

    /// Spawns `job` into a scope, and calls `body` in the same scope.
    fn scope_with(job: impl FnOnce() + Send, body: impl FnOnce() + Send);

    /// The contender's parallel loop, with no hint about the size of its chunks.
    fn for_each_mut<T: Send>(items: &mut [T], f: impl Fn(&mut T) + Send + Sync);

    /// A parallel loop over `0..len`, whose items each spawn `job` into one scope around the loop.
    fn spawn_from_loop(len: usize, job: impl Fn(usize) + Send + Sync);

    /// As [`Self::scope`], but called from outside, where `jobs` is also advanced.
    fn scope_in_place(jobs: impl Iterator<Item = impl FnOnce() + Send> + Send) {
        Self::scope(jobs);
    }
}

/// Runs loops over indices, with no hint about the size of their chunks. Every function is called
/// inside [`ForkJoin::enter`].
pub trait IndexedLoops: ForkJoin {
    #[allow(dead_code, reason = "only the target `loops` calls it")]
    fn for_each(range: Range<usize>, f: impl Fn(usize) + Send + Sync);

    fn for_each_indexed<T: Send>(items: &mut [T], f: impl Fn(usize, &mut T) + Send + Sync);

    #[allow(dead_code, reason = "only the target `loops` calls it")]
    fn map<T: Sync, U: Send>(items: &[T], f: impl Fn(&T) -> U + Send + Sync) -> Vec<U>;

    fn reduce<T: Send>(
        range: Range<usize>,
        identity: impl Fn() -> T + Send + Sync,
        map: impl Fn(usize) -> T + Send + Sync,
        combine: impl Fn(T, T) -> T + Send + Sync,
    ) -> T;
}

/// Sorts slices in parallel. Both functions are called inside [`ForkJoin::enter`].
pub trait Sorts: ForkJoin {
    fn sort<T: Ord + Send>(items: &mut [T]);

    fn sort_unstable<T: Ord + Send>(items: &mut [T]);
}

/// Runs rayon's iterators.
#[cfg(feature = "rayon")]
pub trait Iterators: ForkJoin {
    /// `items`, to be consumed on this contender, inside [`ForkJoin::enter`].
    fn adopt<I: ::rayon::iter::IndexedParallelIterator>(
        items: I,
    ) -> impl ::rayon::iter::ParallelIterator<Item = I::Item>;
}

/// Runs closures that outlive the call.
pub trait Jobs: ForkJoin {
    /// Starts `job`, and returns a future of its result.
    fn offload<T: Send + 'static>(
        job: impl FnOnce() -> T + Send + 'static,
    ) -> impl Future<Output = T> + Send;

    /// Starts a job that nobody awaits.
    fn start(job: impl FnOnce() + Send + 'static);

    /// The same, at the highest priority if the contender has priorities.
    fn start_urgent(job: impl FnOnce() + Send + 'static) {
        Self::start(job);
    }
}
