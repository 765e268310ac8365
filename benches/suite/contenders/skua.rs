//! skua through its free functions: the global pool, with nothing configured.

use std::time::Duration;

use futures::FutureExt;

use super::unwrapped::Unwrapped;
use super::{Executor, ForkJoin, Jobs, Loops, Sockets, Timers};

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

impl Timers for Skua {
    fn sleep(duration: Duration) -> impl Future<Output = ()> + Send {
        skua::time::sleep(duration)
    }

    fn timeout<F: Future + Send>(
        limit: Duration,
        future: F,
    ) -> impl Future<Output = Option<F::Output>> + Send {
        skua::time::timeout(limit, future).map(Result::ok)
    }
}

impl Sockets for Skua {}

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

    fn for_each_mut<T: Send>(items: &mut [T], f: impl Fn(&mut T) + Send + Sync) {
        skua::par::for_each_mut(items, |_, item| f(item));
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
}
