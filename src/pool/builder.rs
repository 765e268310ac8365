//! The settings of a new pool.

use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use super::owner::Pool;
use crate::os;
use crate::scheduler::{Settings, Stall, StallHook, Thread, global};
use crate::task::JoinError;

/// The settings of a new [`Pool`], from [`Pool::builder`]. They are checked when it is built.
///
/// A pool starts its workers and one monitor thread. Spare threads start on demand: a *stand-in*
/// replaces a blocked worker, a *standby* polls futures while every worker is long-running, and a
/// blocking thread runs a blocking call. They end after five idle seconds. On Linux that kills a
/// child process which was tied to one of them by `PR_SET_PDEATHSIG`.
///
/// On Linux each thread begins on the cores that the caller of [`build`](Self::build) had then, even
/// if a pinned thread starts it. Under a system call filter that takes
/// [`low_latency(true)`](Self::low_latency).
///
/// Where address space is limited (by `ulimit -v` on Linux, and on any 32-bit system) spare threads
/// leave the program at least half of it. One that would take more is not started, and its work waits
/// for another.
///
/// ```
/// let pool = skua::Pool::builder()
///     .workers(4)
///     .standby(1)
///     .max_blocking(16)
///     .max_stand_ins(64)
///     .thread_name("render")
///     .stack_size(8 << 20)
///     .build()?;
/// let name = pool.spawn_job(|| std::thread::current().name().map(String::from));
/// assert!(name.wait().unwrap().unwrap().starts_with("render-"));
/// # std::io::Result::Ok(())
/// ```
#[derive(Clone, Default)]
#[must_use = "a builder does nothing until `build` or `build_global` is called"]
pub struct Builder {
    settings: Settings,
}

impl Pool {
    /// The default settings, to change and then build. See [`Builder`] for an example.
    pub fn builder() -> Builder {
        Builder::default()
    }
}

impl Builder {
    /// How many threads run tasks and subtasks, from 1 to 4096.
    ///
    /// The default is the environment variable `SKUA_WORKERS` unless that is unset or blank, and
    /// otherwise [`available_parallelism`](std::thread::available_parallelism).
    ///
    /// A thread from outside computes too while it is in a `join`, `scope` or loop, so more threads
    /// than this may be busy. One worker is serial only with `standby(0)` and no task that blocks,
    /// and even then jobs may start out of order.
    pub fn workers(mut self, n: usize) -> Self {
        self.settings.workers = Some(n);
        self
    }

    /// The most threads that poll futures while every worker is busy with a long job or a long
    /// poll, from 0 to 4096. The default is the number of workers.
    ///
    /// A job or poll counts as long after a millisecond or two. One standby is called at first, and
    /// another whenever all of them are in long polls too, or cannot keep up. At the limit futures
    /// wait, so polls that block until another future has run can then deadlock.
    pub fn standby(mut self, n: usize) -> Self {
        self.settings.standby = Some(n);
        self
    }

    /// The most threads for [`spawn_blocking`](crate::spawn_blocking): at least 1, and 512 by
    /// default. At the limit calls queue, so calls that wait for later ones can then deadlock.
    ///
    /// With the feature `tokio`, the threads for tokio's `spawn_blocking`, which its files use, have
    /// a limit of the same size. That is lowered if address space is limited when the pool is built.
    pub fn max_blocking(mut self, n: usize) -> Self {
        self.settings.max_blocking = n;
        self
    }

    /// The most threads that replace workers which are blocked in [`block_on`](crate::block_on),
    /// [`wait`](crate::JoinHandle::wait) or a wait for subtasks: at least 1, and 512 by default.
    ///
    /// At the limit a worker blocks with no thread in its place. If every worker is then waiting for a
    /// job that has not started, the pool deadlocks.
    pub fn max_stand_ins(mut self, n: usize) -> Self {
        self.settings.max_stand_ins = n;
        self
    }

    /// What the threads' names start with; `skua` by default. A hyphen follows, and then the
    /// worker's number, or `monitor`, `standby`, `stand-in`, `blocking` or `tokio`.
    ///
    /// Linux keeps 15 bytes of a name. There a prefix of more than 10 is cut to make room for the
    /// ending, so that `top` tells the threads apart. [`std::thread::Thread::name`] has it whole.
    pub fn thread_name(mut self, prefix: impl Into<String>) -> Self {
        self.settings.threads.name = prefix.into();
        self
    }

    /// The size of each thread's stack, at least 64 KiB. The default is 8 MiB, or 2 MiB on
    /// 32-bit systems.
    ///
    /// A caller from outside runs subtasks on its own stack, in [`install`](crate::Handle::install)
    /// too. To recurse on the pool's stacks alone, use `spawn_job(..).wait()`.
    ///
    /// Under a limit on address space, smaller stacks allow more spare threads.
    pub fn stack_size(mut self, bytes: usize) -> Self {
        self.settings.threads.stack_size = bytes;
        self
    }

    /// Wraps the whole life of every thread that the pool starts, spare ones included.
    ///
    /// This is how another runtime's sockets, a tracing subscriber or CPU pinning get in. `wrap`
    /// must call [`Thread::run`], and must not call skua before that. If it panics or returns
    /// first, the thread counts as one that could not start. Callers from outside are not wrapped,
    /// and never poll a spawned or scoped future.
    ///
    /// ```
    /// thread_local!(static WORKER: std::cell::Cell<Option<usize>> = const { std::cell::Cell::new(None) });
    ///
    /// let pool = skua::Pool::builder()
    ///     .workers(1)
    ///     .around_thread(|thread| {
    ///         WORKER.set(thread.worker_index());
    ///         thread.run();
    ///     })
    ///     .build()?;
    /// assert_eq!(pool.spawn_job(|| WORKER.get()).wait().unwrap(), Some(0));
    /// # std::io::Result::Ok(())
    /// ```
    pub fn around_thread(mut self, wrap: impl Fn(Thread<'_>) + Send + Sync + 'static) -> Self {
        self.settings.threads.wrap = Some(Arc::new(wrap));
        self
    }

    /// Calls `report` once for each poll of a spawned or scoped future that is still running after
    /// `after`. Jobs are meant to be long, and are never reported.
    ///
    /// The monitor samples about every millisecond, so it can miss a poll that ends within a few
    /// milliseconds of the limit. `report` runs on that thread, and timers wait for it: keep it
    /// short, and do not block in it. A panic in it is swallowed.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let (report, reports) = std::sync::mpsc::channel();
    /// let pool = skua::Pool::builder()
    ///     .on_stall(Duration::from_millis(5), move |stall| _ = report.send(stall.spawned_at))
    ///     .build()?;
    /// let (task, line) = (pool.spawn(async move { reports.recv() }), line!());
    /// let spawned_at = task.wait().unwrap().unwrap();
    /// assert_eq!(spawned_at.unwrap().line(), line);
    /// # std::io::Result::Ok(())
    /// ```
    pub fn on_stall(
        mut self,
        after: Duration,
        report: impl Fn(&Stall) + Send + Sync + 'static,
    ) -> Self {
        let report = Arc::new(move |stall: &Stall| os::with_usual_slack(|| report(stall)));
        self.settings.on_stall = Some(StallHook { after, report });
        self
    }

    /// Calls `report` with each panic of a spawned task that no handle took: the task was detached,
    /// or its handle or [`JoinSet`](crate::JoinSet) was dropped without reading it.
    ///
    /// `report` runs on the thread that ends the task or drops the handle, whichever comes last.
    /// A panic in it is swallowed. std's panic hook has printed the message by then, as it does
    /// for any panic.
    ///
    /// ```
    /// let (report, reports) = std::sync::mpsc::channel();
    /// let pool = skua::Pool::builder()
    ///     .on_panic(move |error| _ = report.send(error.to_string()))
    ///     .build()?;
    /// drop(pool.spawn_job(|| panic!("out of cheese")));
    /// assert_eq!(reports.recv().unwrap(), "task panicked: out of cheese");
    /// # std::io::Result::Ok(())
    /// ```
    pub fn on_panic(mut self, report: impl Fn(JoinError) + Send + Sync + 'static) -> Self {
        self.settings.on_panic = Some(Arc::new(report));
        self
    }

    /// Whether tokio's sockets, timers, files, signals and child processes work on the pool's
    /// threads and inside its `block_on` and `install`. It is on by default, for the global pool
    /// too.
    ///
    /// The pool's own threads drive them, also while every worker and standby is busy, and each
    /// poll gets tokio's budget. Tasks from `tokio::spawn` run on those threads one at a time, with
    /// the pool current, and end with it. While one of them runs, all of the pool's I/O waits. So
    /// if it blocks in [`block_on`](crate::block_on) or [`wait`](crate::JoinHandle::wait) for two
    /// seconds, while it awaits no timer of skua's and no other thread of the pool is at work, that
    /// call panics.
    ///
    /// A thread that is in a tokio context already keeps it. If that is so for the pool's threads,
    /// by [`around_thread`](Self::around_thread), the pool uses that runtime and starts none.
    ///
    /// # Shutdown
    /// While a shutdown waits for closures and destructors, tokio's I/O goes on. But they may be
    /// waiting for one of tokio's tasks to be dropped, which tokio does only as it stops its I/O. So
    /// if it has any task left after a second, its runtime is shut down, and the sockets and timers
    /// that are open fail. New ones still work inside `block_on` and `install`.
    ///
    /// # After `fork`
    /// A child that was forked inside `block_on`, `install` or a task can make new timers and
    /// sockets, in a new `block_on` or by going on in the future that `block_on` was given. Those
    /// that it has inherited do not work. Nor do tokio's signals: tokio has one pipe for them, which
    /// the child shares with its parent, so either may miss them. The child must not drop an
    /// `EnterGuard` that it made for the pool's runtime before the fork, or tokio panics.
    ///
    /// # With no descriptor to spare
    /// [`build`](Self::build) fails. The global pool still starts on first use, but tokio's sockets
    /// then panic in its tasks. They work inside `block_on` and `install` once descriptors are free.
    ///
    /// ```
    /// let pool = skua::Pool::builder().tokio(true).build()?;
    /// pool.block_on(async { tokio::net::TcpListener::bind("127.0.0.1:0").await })?;
    /// # std::io::Result::Ok(())
    /// ```
    #[cfg(feature = "tokio")]
    pub fn tokio(mut self, on: bool) -> Self {
        self.settings.tokio.is_on = on;
        self
    }

    /// How many workers tokio gets for itself, from 0 to 4096. With 0, the default, the pool's own
    /// threads drive tokio, as [`tokio`](Self::tokio) says, and its tasks run one at a time.
    ///
    /// Above 0 the pool owns a multi-thread runtime. Tasks from `tokio::spawn` then run side by side,
    /// and may call tokio's `block_in_place`. Choose this for a program whose libraries do much of
    /// their work in such tasks. The cost is a hop between threads each time that I/O wakes a task of
    /// skua's.
    ///
    /// The runtime's threads have the pool current, take its [`stack_size`](Self::stack_size) and
    /// [`max_blocking`](Self::max_blocking), and end with it. They run no task of skua's, and neither
    /// [`around_thread`](Self::around_thread) nor [`on_stall`](Self::on_stall) covers them. A worker
    /// that has to wait in skua, as in [`block_on`](crate::block_on), is replaced meanwhile, as in
    /// tokio's `block_in_place`. As on any such runtime, a waker that panics on a worker aborts a
    /// debug build.
    ///
    /// ```
    /// let pool = skua::Pool::builder().tokio_workers(2).build()?;
    /// let task = pool.install(|| tokio::spawn(async { skua::spawn_job(|| 6 * 7).await }));
    /// assert_eq!(pool.block_on(task)??, 42);
    /// # std::io::Result::Ok(())
    /// ```
    #[cfg(feature = "tokio")]
    pub fn tokio_workers(mut self, n: usize) -> Self {
        self.settings.tokio.workers = n;
        self
    }

    /// Whether to ask Linux to run the monitor and the standbys promptly while every core is busy:
    /// with a short time slice, and for the monitor with no more than the usual timer slack.
    ///
    /// With `tokio_workers`, tokio's workers get that slice too while every worker is long-running.
    ///
    /// That takes `sched_getattr`, `sched_setattr` and `prctl`, for which a system call filter may
    /// kill the process. So by default each of those threads asks only if `/proc` shows that it is
    /// under no filter, and most containers have one. `true` always asks, and `false` never does.
    /// `true` also allows `sched_setaffinity` under a filter, to unpin a new thread.
    ///
    /// The default is the environment variable `SKUA_LOW_LATENCY`, `0` or `1`, unless that is unset
    /// or blank. The thread for timers that have no pool follows only the variable.
    ///
    /// Threads and child processes inherit neither setting. A thread with a negative nice value, or
    /// a slice or policy of your choosing, keeps its slice, so that it can pass those on.
    ///
    /// ```
    /// let pool = skua::Pool::builder().low_latency(false).build()?;
    /// pool.block_on(skua::time::sleep(std::time::Duration::from_millis(1)));
    /// # std::io::Result::Ok(())
    /// ```
    pub fn low_latency(mut self, on: bool) -> Self {
        self.settings.threads.low_latency = Some(on);
        self
    }

    /// Whether the pool has a paused clock, for tests. The default is `false`.
    ///
    /// Such a clock stands still while any of the pool's futures, jobs, subtasks or blocking calls is
    /// ready or running, and while a thread is inside its `install`, or is polling in its `block_on`.
    /// Otherwise it jumps to the next timer. So a day of sleeps takes next to no time, and a time
    /// limit never elapses because a job was slow. It does not wait for sockets or for other threads.
    ///
    /// skua's timers and [`time::now`](crate::time::now) read it, and so do tokio's with the feature
    /// `tokio`. [`Instant::now`](std::time::Instant::now) does not. [`time::advance`](crate::time::advance)
    /// moves it by hand. With `tokio_workers` above 0 too, [`build`](Self::build) is an error.
    ///
    /// ```
    /// use std::time::Duration;
    /// use skua::time::{now, sleep};
    ///
    /// let pool = skua::Pool::builder().start_paused(true).build()?;
    /// pool.block_on(async {
    ///     let (start, day) = (now(), Duration::from_secs(24 * 3600));
    ///     sleep(day).await;
    ///     assert_eq!(now() - start, day);
    /// });
    /// # std::io::Result::Ok(())
    /// ```
    #[cfg(feature = "test-util")]
    pub fn start_paused(mut self, on: bool) -> Self {
        self.settings.start_paused = on;
        self
    }

    /// Starts the pool, and returns once its threads run.
    ///
    /// # Errors
    /// If a setting, `SKUA_WORKERS` or `SKUA_LOW_LATENCY` is out of range, the name has a NUL, the
    /// system refuses a thread or a descriptor, or `around_thread` panics or returns without calling
    /// `run`. The error names the cause, and no thread is left behind.
    ///
    /// ```
    /// let error = skua::Pool::builder().workers(0).build().unwrap_err();
    /// assert_eq!(error.to_string(), "`workers` must be in 1..=4096, but is 0");
    /// ```
    pub fn build(self) -> io::Result<Pool> {
        Pool::start(self.settings)
    }

    /// Starts the global pool with these settings. It runs for the life of the process: when a plain
    /// `main` returns it is not shut down, so its tasks are neither finished nor dropped.
    ///
    /// # Errors
    /// [`AlreadyExists`](io::ErrorKind::AlreadyExists) once the global pool runs, and otherwise as
    /// [`build`](Self::build).
    ///
    /// ```
    /// skua::Pool::builder().workers(3).build_global()?;
    /// assert_eq!(skua::Handle::current().metrics().workers, 3);
    /// # std::io::Result::Ok(())
    /// ```
    pub fn build_global(self) -> io::Result<()> {
        global::start(self.settings)
    }

    /// The global pool, started with these settings unless it runs, as a pool that ends when it is
    /// dropped. `check` is as for [`global::start_for_main`].
    #[cfg(feature = "macros")]
    pub(crate) fn own_global(
        self,
        check: impl FnOnce(usize, &Settings) -> io::Result<()>,
    ) -> io::Result<Pool> {
        global::start_for_main(self.settings, check).map(Pool::owning)
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let settings = &self.settings;
        f.debug_struct("Builder")
            .field("workers", &settings.workers)
            .field("standby", &settings.standby)
            .field("max_blocking", &settings.max_blocking)
            .field("max_stand_ins", &settings.max_stand_ins)
            .field("thread_name", &settings.threads.name)
            .field("stack_size", &settings.threads.stack_size)
            .field("low_latency", &settings.threads.low_latency)
            .finish_non_exhaustive()
    }
}
