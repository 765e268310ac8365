//! skua through its free functions: the global pool, with nothing configured.

use std::ops::Range;
use std::pin::Pin;
use std::time::{Duration, Instant};

use futures::FutureExt;
use skua::{Handle, Priority};

use super::unwrapped::Unwrapped;
use super::{Executor, ForkJoin, IndexedLoops, Jobs, Loops, Sets, Sockets, Sorts, Timers};

pub enum Skua {}

impl Executor for Skua {
    type Task<T: Send + 'static> = Unwrapped<skua::JoinHandle<T>>;

    fn block_on<F: Future>(future: F) -> F::Output {
        skua::block_on(future)
    }

    fn spawn<T: Send + 'static>(future: impl Future<Output = T> + Send + 'static) -> Self::Task<T> {
        Unwrapped(skua::spawn(future))
    }

    fn yield_now() -> impl Future<Output = ()> + Send {
        skua::yield_now()
    }
}

impl Sets for Skua {
    async fn sum_in_set(
        futures: impl Iterator<Item = impl Future<Output = usize> + Send + 'static> + Send,
    ) -> usize {
        let mut set = skua::JoinSet::new();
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

impl Timers for Skua {
    type Sleep = skua::time::Sleep;

    fn sleep(duration: Duration) -> Self::Sleep {
        skua::time::sleep(duration)
    }

    fn reset(sleep: Pin<&mut Self::Sleep>, deadline: Instant) {
        sleep.reset(deadline);
    }

    fn timeout<F: Future + Send>(
        limit: Duration,
        future: F,
    ) -> impl Future<Output = Option<F::Output>> + Send {
        skua::time::timeout(limit, future).map(Result::ok)
    }
}

impl Sockets for Skua {
    /// With the feature, which implies `tokio`, the pool drives the sockets itself.
    #[cfg(feature = "http")]
    fn with_reactor<T>(register: impl FnOnce() -> T) -> T {
        skua::block_on(async { register() })
    }
}

#[cfg(feature = "http")]
impl super::Http for Skua {
    async fn serve(listener: tokio::net::TcpListener, routes: axum::Router) -> std::io::Result<()> {
        skua::http::serve(listener, routes, std::future::pending()).await
    }
}

impl ForkJoin for Skua {
    type Context<'pool> = ();

    fn enter<T: Send>(region: impl FnOnce(&mut ()) -> T + Send) -> T {
        region(&mut ())
    }

    #[inline(always)]
    fn join<A: Send, B: Send>(
        (): &mut (),
        a: impl FnOnce(&mut ()) -> A + Send,
        b: impl FnOnce(&mut ()) -> B + Send,
    ) -> (A, B) {
        skua::join(move || a(&mut ()), move || b(&mut ()))
    }
}

impl Loops for Skua {
    fn scope(jobs: impl Iterator<Item = impl FnOnce() + Send> + Send) {
        skua::scope(|scope| jobs.for_each(|job| scope.spawn_job(job)));
    }

    fn scope_with(job: impl FnOnce() + Send, body: impl FnOnce() + Send) {
        skua::scope(|scope| {
            scope.spawn_job(job);
            body();
        });
    }

    fn for_each_mut<T: Send>(items: &mut [T], f: impl Fn(&mut T) + Send + Sync) {
        skua::par::for_each_mut(items, |_, item| f(item));
    }

    fn spawn_from_loop(len: usize, job: impl Fn(usize) + Send + Sync) {
        let job = &job;
        skua::scope(|scope| skua::par::for_each(0..len, |n| scope.spawn_job(move || job(n))));
    }
}

impl IndexedLoops for Skua {
    fn for_each(range: Range<usize>, f: impl Fn(usize) + Send + Sync) {
        skua::par::for_each(range, f);
    }

    fn for_each_indexed<T: Send>(items: &mut [T], f: impl Fn(usize, &mut T) + Send + Sync) {
        skua::par::for_each_mut(items, f);
    }

    fn map<T: Sync, U: Send>(items: &[T], f: impl Fn(&T) -> U + Send + Sync) -> Vec<U> {
        skua::par::map(items, f)
    }

    fn reduce<T: Send>(
        range: Range<usize>,
        identity: impl Fn() -> T + Send + Sync,
        map: impl Fn(usize) -> T + Send + Sync,
        combine: impl Fn(T, T) -> T + Send + Sync,
    ) -> T {
        skua::par::reduce(range, identity, map, combine)
    }
}

impl Sorts for Skua {
    fn sort<T: Ord + Send>(items: &mut [T]) {
        skua::par::sort(items);
    }

    fn sort_unstable<T: Ord + Send>(items: &mut [T]) {
        skua::par::sort_unstable(items);
    }
}

#[cfg(feature = "rayon")]
impl super::Iterators for Skua {
    fn adopt<I: rayon::iter::IndexedParallelIterator>(
        items: I,
    ) -> impl rayon::iter::ParallelIterator<Item = I::Item> {
        skua::par::OnSkua::on_skua(items)
    }
}

impl Jobs for Skua {
    fn offload<T: Send + 'static>(
        job: impl FnOnce() -> T + Send + 'static,
    ) -> impl Future<Output = T> + Send {
        Unwrapped(skua::spawn_job(job))
    }

    fn start(job: impl FnOnce() + Send + 'static) {
        drop(skua::spawn_job(job));
    }

    fn start_urgent(job: impl FnOnce() + Send + 'static) {
        let urgent = Handle::current().with_priority(Priority::High);
        drop(urgent.spawn_job(job));
    }
}
