//! The settings of a new pool, or of the global one.

use std::any::Any;
use std::{fmt, io, mem, thread};

use skua::__rayon_core::{MAX_WORKERS, RawPool};

use crate::current::{Global, choose_global, one_thread_for_each_core, threads_from_environment};
use crate::error::{ErrorKind, ThreadPoolBuildError};
use crate::pool::ThreadPool;
use crate::registry::{Claim, Handlers};
use crate::spawner::{CustomSpawn, DefaultSpawn, ThreadBuilder, ThreadSpawn};

/// The settings of a new [`ThreadPool`], or of the global pool.
///
/// They cover the pool's workers. Like any pool of skua's it also has a monitor thread, and may start
/// spare threads. Those run none of rayon's closures, and are not passed to any handler.
///
/// ```
/// rayon_core::ThreadPoolBuilder::new().num_threads(3).build_global()?;
/// assert_eq!(skua::workers(), 3);
/// # Ok::<(), rayon_core::ThreadPoolBuildError>(())
/// ```
pub struct ThreadPoolBuilder<S = DefaultSpawn> {
    choices: Choices,
    spawner: S,
}

#[derive(Default)]
struct Choices {
    num_threads: usize,
    use_current_thread: bool,
    thread_name: Option<Box<dyn FnMut(usize) -> String>>,
    stack_size: Option<usize>,
    handlers: Handlers,
}

impl Default for ThreadPoolBuilder {
    fn default() -> Self {
        Self {
            choices: Choices::default(),
            spawner: DefaultSpawn,
        }
    }
}

impl ThreadPoolBuilder {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Builds a pool whose threads may borrow, lends it to `with_pool`, and waits for them to end.
    ///
    /// Each thread calls `wrapper`, which must call [`ThreadBuilder::run`].
    ///
    /// # Errors
    /// As [`build`](Self::build).
    pub fn build_scoped<W, F, R>(self, wrapper: W, with_pool: F) -> Result<R, ThreadPoolBuildError>
    where
        W: Fn(ThreadBuilder) + Sync,
        F: FnOnce(&ThreadPool) -> R,
    {
        let wrapper = &wrapper;
        thread::scope(|threads| {
            let spawn = |worker: ThreadBuilder| {
                let thread = worker.usual_thread();
                thread.spawn_scoped(threads, || wrapper(worker)).map(drop)
            };
            let pool = self.spawn_handler(spawn).build();
            pool.map(|pool| with_pool(&pool))
        })
    }
}

impl<S: ThreadSpawn> ThreadPoolBuilder<S> {
    /// Starts a pool.
    ///
    /// # Errors
    /// If a thread cannot be started, or the system has none, or the calling thread is to be
    /// [used](Self::use_current_thread) but is a worker already.
    pub fn build(self) -> Result<ThreadPool, ThreadPoolBuildError> {
        let claim = self.start_apart().map_err(ErrorKind::into_error)?;
        Ok(ThreadPool { claim })
    }

    /// Sets up the global pool, which then runs for the life of the process.
    ///
    /// It becomes skua's global pool too. If that has started already, as it has under
    /// `#[skua::main]`, rayon shares it unless these settings ask for something else: another number of
    /// threads, or any setting of the threads themselves. Then rayon gets a pool of its own.
    ///
    /// # Errors
    /// If this has been called before, or rayon has used its global pool already. Otherwise as
    /// [`build`](Self::build).
    pub fn build_global(self) -> Result<(), ThreadPoolBuildError> {
        choose_global(|| self.start_global()).map_err(ErrorKind::into_error)
    }

    fn start_apart(self) -> Result<Claim, ErrorKind> {
        let pool = RawPool::without_workers(self.workers(), self.stack_size_or_usual());
        self.start_workers(pool.map_err(ErrorKind::IOError)?)
    }

    fn start_global(self) -> Result<Global, ErrorKind> {
        let wanted = self.wanted_workers();
        // skua's tasks need some worker that does not wait to be called.
        if !(self.choices.use_current_thread && self.workers() == 1) {
            let workers = wanted.or(self.choices.use_current_thread.then(|| self.workers()));
            let (pool, is_new) =
                RawPool::global_without_workers(workers, self.stack_size_or_usual())
                    .map_err(ErrorKind::IOError)?;
            if is_new {
                mem::forget(self.start_workers(pool)?);
                return Ok(Global::Shared(wanted));
            }
            if wanted.is_none_or(|count| count == pool.workers()) && !self.sets_up_threads() {
                mem::forget(Claim::first(pool, self.choices.handlers));
                return Ok(Global::Shared(wanted));
            }
        }
        let claim = mem::ManuallyDrop::new(self.start_apart()?);
        Ok(Global::Apart(claim.pool().clone()))
    }

    /// If this fails or unwinds, dropping the claim ends the workers that have started.
    fn start_workers(self, pool: RawPool) -> Result<Claim, ErrorKind> {
        let (mut choices, mut spawner) = (self.choices, self.spawner);
        let claim = Claim::first(pool.clone(), choices.handlers);
        if choices.use_current_thread && !pool.adopt_this_thread() {
            return Err(ErrorKind::CurrentThreadAlreadyInPool);
        }
        for index in usize::from(choices.use_current_thread)..pool.workers() {
            let worker = ThreadBuilder {
                pool: pool.clone(),
                index,
                name: choices.thread_name.as_mut().map(|name| name(index)),
                stack_size: choices.stack_size,
            };
            spawner.spawn(worker).map_err(ErrorKind::IOError)?;
        }
        Ok(claim)
    }

    fn wanted_workers(&self) -> Option<usize> {
        match self.choices.num_threads {
            0 => threads_from_environment(),
            count => Some(count.min(MAX_WORKERS)),
        }
    }

    fn workers(&self) -> usize {
        (self.wanted_workers()).unwrap_or_else(one_thread_for_each_core)
    }

    fn stack_size_or_usual(&self) -> usize {
        self.choices.stack_size.unwrap_or_else(S::usual_stack_size)
    }

    /// Whether there is a setting that cannot be applied to threads which run already.
    fn sets_up_threads(&self) -> bool {
        let choices = &self.choices;
        S::IS_CUSTOM
            || choices.use_current_thread
            || choices.thread_name.is_some()
            || choices.stack_size.is_some()
            || choices.handlers.start.is_some()
            || choices.handlers.exit.is_some()
    }
}

impl<S> ThreadPoolBuilder<S> {
    /// How many workers the pool has, and so how many of its closures can run at once.
    ///
    /// Zero, the default, takes the environment variable `RAYON_NUM_THREADS`. If that is zero or no
    /// number, it is one for each core, or for the global pool whatever skua would choose.
    pub fn num_threads(mut self, num_threads: usize) -> Self {
        self.choices.num_threads = num_threads;
        self
    }

    /// Makes the thread that builds the pool its worker of index 0, for the rest of that thread's life.
    ///
    /// It works only inside the calls that it makes, such as [`join`](crate::join()) and
    /// [`yield_now`](crate::yield_now). A broadcast waits for that. It is not passed to any handler.
    pub fn use_current_thread(mut self) -> Self {
        self.choices.use_current_thread = true;
        self
    }

    /// Names each worker's thread by its index. The default is `skua-` and the index.
    pub fn thread_name<F>(mut self, closure: F) -> Self
    where
        F: FnMut(usize) -> String + 'static,
    {
        self.choices.thread_name = Some(Box::new(closure));
        self
    }

    /// The size of each thread's stack. The default is skua's, or `RUST_MIN_STACK` if that is more.
    pub fn stack_size(mut self, stack_size: usize) -> Self {
        self.choices.stack_size = Some(stack_size);
        self
    }

    /// Starts the workers' threads by `spawn`, which is called once for each while the pool is built.
    /// Its error ends the build.
    pub fn spawn_handler<F>(self, spawn: F) -> ThreadPoolBuilder<CustomSpawn<F>>
    where
        F: FnMut(ThreadBuilder) -> io::Result<()>,
    {
        ThreadPoolBuilder {
            choices: self.choices,
            spawner: CustomSpawn(spawn),
        }
    }

    /// Receives each panic that has no caller to go to: that of a [`spawn`](crate::spawn()), or of a
    /// start or exit handler. Without a handler such a panic aborts the process, as does one in it.
    pub fn panic_handler<H>(mut self, panic_handler: H) -> Self
    where
        H: Fn(Box<dyn Any + Send>) + Send + Sync + 'static,
    {
        self.choices.handlers.panic = Some(Box::new(panic_handler));
        self
    }

    /// Runs on each worker, with its index, before it takes any work.
    pub fn start_handler<H>(mut self, start_handler: H) -> Self
    where
        H: Fn(usize) + Send + Sync + 'static,
    {
        self.choices.handlers.start = Some(Box::new(start_handler));
        self
    }

    /// Runs on each worker, with its index, after its last work.
    pub fn exit_handler<H>(mut self, exit_handler: H) -> Self
    where
        H: Fn(usize) + Send + Sync + 'static,
    {
        self.choices.handlers.exit = Some(Box::new(exit_handler));
        self
    }

    /// In rayon this is a hint on the order in which jobs start. Here it has no effect.
    #[deprecated(note = "use `scope_fifo` and `spawn_fifo` for similar effect")]
    pub fn breadth_first(self) -> Self {
        self
    }
}

impl<S> fmt::Debug for ThreadPoolBuilder<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadPoolBuilder")
            .field("num_threads", &self.choices.num_threads)
            .field("use_current_thread", &self.choices.use_current_thread)
            .field("stack_size", &self.choices.stack_size)
            .finish_non_exhaustive()
    }
}
