//! rayon, alone and as the CPU pool beside an async runtime.

use std::ops::Range;
use std::sync::LazyLock;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::oneshot;

use super::unwrapped::Unwrapped;
use super::{ForkJoin, IndexedLoops, Jobs, Loops, Sorts};
use crate::suite::settings;

static POOL: LazyLock<ThreadPool> = LazyLock::new(|| {
    let builder = ThreadPoolBuilder::new().num_threads(settings::workers());
    builder.build().expect("rayon failed to start")
});

pub enum Rayon {}

impl ForkJoin for Rayon {
    type Context<'pool> = ();

    fn enter<T: Send>(region: impl FnOnce(&mut ()) -> T + Send) -> T {
        POOL.install(|| region(&mut ()))
    }

    #[inline(always)]
    fn join<A: Send, B: Send>(
        (): &mut (),
        a: impl FnOnce(&mut ()) -> A + Send,
        b: impl FnOnce(&mut ()) -> B + Send,
    ) -> (A, B) {
        rayon::join(move || a(&mut ()), move || b(&mut ()))
    }
}

impl Loops for Rayon {
    fn scope(jobs: impl Iterator<Item = impl FnOnce() + Send> + Send) {
        rayon::scope(|scope| jobs.for_each(|job| scope.spawn(|_| job())));
    }

    fn scope_with(job: impl FnOnce() + Send, body: impl FnOnce() + Send) {
        rayon::scope(|scope| {
            scope.spawn(|_| job());
            body();
        });
    }

    fn for_each_mut<T: Send>(items: &mut [T], f: impl Fn(&mut T) + Send + Sync) {
        items.par_iter_mut().for_each(f);
    }

    fn spawn_from_loop(len: usize, job: impl Fn(usize) + Send + Sync) {
        let job = &job;
        rayon::scope(|scope| {
            let items = (0..len).into_par_iter();
            items.for_each(|n| scope.spawn(move |_| job(n)));
        });
    }

    fn scope_in_place(jobs: impl Iterator<Item = impl FnOnce() + Send> + Send) {
        POOL.in_place_scope(|scope| jobs.for_each(|job| scope.spawn(|_| job())));
    }
}

impl IndexedLoops for Rayon {
    fn for_each(range: Range<usize>, f: impl Fn(usize) + Send + Sync) {
        range.into_par_iter().for_each(f);
    }

    fn for_each_indexed<T: Send>(items: &mut [T], f: impl Fn(usize, &mut T) + Send + Sync) {
        items
            .par_iter_mut()
            .enumerate()
            .for_each(move |(index, item)| f(index, item));
    }

    fn map<T: Sync, U: Send>(items: &[T], f: impl Fn(&T) -> U + Send + Sync) -> Vec<U> {
        items.par_iter().map(f).collect()
    }

    fn reduce<T: Send>(
        range: Range<usize>,
        identity: impl Fn() -> T + Send + Sync,
        map: impl Fn(usize) -> T + Send + Sync,
        combine: impl Fn(T, T) -> T + Send + Sync,
    ) -> T {
        range.into_par_iter().map(map).reduce(identity, combine)
    }
}

impl Sorts for Rayon {
    fn sort<T: Ord + Send>(items: &mut [T]) {
        items.par_sort();
    }

    fn sort_unstable<T: Ord + Send>(items: &mut [T]) {
        items.par_sort_unstable();
    }
}

#[cfg(feature = "rayon")]
impl super::Iterators for Rayon {
    fn adopt<I: IndexedParallelIterator>(items: I) -> impl ParallelIterator<Item = I::Item> {
        items
    }
}

impl Jobs for Rayon {
    fn offload<T: Send + 'static>(
        job: impl FnOnce() -> T + Send + 'static,
    ) -> impl Future<Output = T> + Send {
        let (sender, receiver) = oneshot::channel();
        POOL.spawn(move || drop(sender.send(job())));
        Unwrapped(receiver)
    }

    fn start(job: impl FnOnce() + Send + 'static) {
        POOL.spawn(job);
    }
}
