//! How the workers of a built pool get their threads.

use std::{env, fmt, io, thread};

use skua::__rayon_core::{RawPool, default_stack_size};

use crate::registry::{ThreadHandler, handlers_of, run_unattended};

/// A worker that needs a thread. A [`spawn_handler`](crate::ThreadPoolBuilder::spawn_handler) gets one
/// for each index, and must see to it that some new thread calls [`run`](Self::run).
#[derive(Debug)]
pub struct ThreadBuilder {
    pub(crate) pool: RawPool,
    pub(crate) index: usize,
    pub(crate) name: Option<String>,
    pub(crate) stack_size: Option<usize>,
}

impl ThreadBuilder {
    /// The worker's index, which is below the pool's number of threads.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The name that [`thread_name`](crate::ThreadPoolBuilder::thread_name) gave it, if any.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The pool's [`stack_size`](crate::ThreadPoolBuilder::stack_size), if one was set.
    pub fn stack_size(&self) -> Option<usize> {
        self.stack_size
    }

    /// A thread such as skua would give it, unless the builder's settings say otherwise.
    pub(crate) fn usual_thread(&self) -> thread::Builder {
        let name = self.name.clone();
        thread::Builder::new()
            .name(name.unwrap_or_else(|| format!("skua-{}", self.index)))
            .stack_size(
                self.stack_size
                    .unwrap_or_else(DefaultSpawn::usual_stack_size),
            )
    }

    /// Makes the calling thread this worker, and returns when the pool has shut down.
    ///
    /// # Panics
    /// If the thread is a worker already.
    pub fn run(self) {
        let Self { pool, index, .. } = &self;
        let call = |handler: Option<&ThreadHandler>| {
            if let Some(handler) = handler {
                run_unattended(pool, || handler(*index));
            }
        };
        let handlers = handlers_of(pool);
        pool.work(
            *index,
            || call(handlers.and_then(|it| it.start.as_ref())),
            || call(handlers.and_then(|it| it.exit.as_ref())),
        );
    }
}

/// The last type parameter of a builder. Like its two implementations, it has no public name.
pub trait ThreadSpawn {
    /// Whether the user starts the threads.
    const IS_CUSTOM: bool;

    /// Gets a thread to run this worker.
    fn spawn(&mut self, worker: ThreadBuilder) -> io::Result<()>;

    /// The size of each stack, if the builder sets none.
    fn usual_stack_size() -> usize {
        let by_std = env::var("RUST_MIN_STACK").ok();
        let by_std = by_std.and_then(|it| it.parse().ok()).unwrap_or(2 << 20);
        match Self::IS_CUSTOM {
            true => by_std,
            false => by_std.max(default_stack_size()),
        }
    }
}

/// Starts each worker on a new thread.
#[derive(Debug, Default)]
pub struct DefaultSpawn;

impl ThreadSpawn for DefaultSpawn {
    const IS_CUSTOM: bool = false;

    fn spawn(&mut self, worker: ThreadBuilder) -> io::Result<()> {
        worker.usual_thread().spawn(|| worker.run()).map(drop)
    }
}

/// Leaves it to the user's closure.
pub struct CustomSpawn<F>(pub(crate) F);

impl<F: FnMut(ThreadBuilder) -> io::Result<()>> ThreadSpawn for CustomSpawn<F> {
    const IS_CUSTOM: bool = true;

    fn spawn(&mut self, worker: ThreadBuilder) -> io::Result<()> {
        (self.0)(worker)
    }
}

impl<F> fmt::Debug for CustomSpawn<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CustomSpawn").finish_non_exhaustive()
    }
}
