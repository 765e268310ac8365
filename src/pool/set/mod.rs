//! A set of tasks whose results come as they finish.
//!
//! Polling every handle to find a finished task would take linear time. So the set keeps the
//! handles in a slab, and registers an [`EndWaker`] with each task. When the task ends, that waker
//! pushes the task's index onto the set's [`Board`], where the set picks it up.

mod board;

use std::fmt;
use std::future::poll_fn;
use std::panic::{Location, resume_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use futures::Stream;

use self::board::{Board, EndWaker};
use super::handle::Handle;
use super::large::box_if_large;
use super::tasks::{self, New};
use crate::scheduler::{Scheduler, global};
use crate::task::{AbortHandle, JoinError, JoinHandle, Priority};

/// A slab with no more room than this is not worth shrinking.
const KEPT_CAPACITY: usize = 1024;

/// Spawned tasks, whose results come in the order in which they finish. Dropping the set aborts
/// them all.
///
/// It is also a [`Stream`] of the results, which ends whenever the set is empty. Each task costs
/// constant time, however many there are.
///
/// ```
/// skua::block_on(async {
///     let mut squares = skua::JoinSet::new();
///     for n in 1..=3 {
///         squares.spawn_job(move || n * n);
///     }
///     let mut sum = 0;
///     while let Some(square) = squares.join_next().await {
///         sum += square.unwrap();
///     }
///     assert_eq!(sum, 14);
/// });
/// ```
pub struct JoinSet<T> {
    handles: Vec<Option<JoinHandle<T>>>,
    vacant: Vec<usize>,
    /// The indices of finished tasks that have been fetched from the board, the earliest last.
    finished: Vec<usize>,
    board: Arc<Board>,
    spawned: u64,
    limit: Option<usize>,
    on: Option<Handle>,
}

impl<T> JoinSet<T> {
    /// An empty set, which spawns on the pool that is current at each spawn. See [`JoinSet`] for an
    /// example.
    pub fn new() -> Self {
        Self {
            handles: Vec::new(),
            vacant: Vec::new(),
            finished: Vec::new(),
            board: Arc::default(),
            spawned: 0,
            limit: None,
            on: None,
        }
    }

    /// Makes the set spawn on the pool of `handle`, and at its priority.
    ///
    /// ```
    /// let pool = skua::Pool::new()?;
    /// let mut set = skua::JoinSet::new().on(pool.with_priority(skua::Priority::Low));
    /// set.spawn(async {});
    /// assert_eq!(pool.metrics().spawned, 1);
    /// # std::io::Result::Ok(())
    /// ```
    #[must_use = "dropping the set aborts its tasks"]
    pub fn on(mut self, handle: Handle) -> Self {
        self.on = Some(handle);
        self
    }

    /// Lets no more than `n` of the set's tasks be started and unfinished. The rest start in order
    /// as those end, whether or not the set is being polled, and count as spawned meanwhile.
    ///
    /// # Panics
    /// If `n` is zero.
    ///
    /// ```
    /// let mut listings = skua::JoinSet::new().limit(2);
    /// for _ in 0..10 {
    ///     listings.spawn_blocking(|| std::fs::read_dir(".").is_ok());
    /// }
    /// assert_eq!(skua::block_on(listings.join_all()), [true; 10]);
    /// ```
    #[must_use = "dropping the set aborts its tasks"]
    #[track_caller]
    pub fn limit(mut self, n: usize) -> Self {
        assert!(
            n > 0,
            "the limit of a `JoinSet` is zero; pass a limit of at least 1"
        );
        self.outlive_fork();
        self.limit = Some(n);
        self.board.set_limit(n, self.spawned);
        self
    }

    /// How many tasks the set has whose results have not been taken.
    ///
    /// ```
    /// let mut set = skua::JoinSet::new();
    /// set.spawn(async {});
    /// assert_eq!((set.len(), set.is_empty()), (1, false));
    /// ```
    pub fn len(&self) -> usize {
        self.handles.len() - self.vacant.len()
    }

    /// Whether [`len`](Self::len) is zero.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Waits for a task to finish, and takes its result. Returns `None` if the set is empty.
    ///
    /// If the future is dropped first, no result is lost. See [`JoinSet`] for an example.
    pub async fn join_next(&mut self) -> Option<Result<T, JoinError>> {
        poll_fn(|cx| self.poll_join_next(cx)).await
    }

    /// Takes the result of a task that has finished, if there is one.
    ///
    /// ```
    /// let pool = skua::Pool::new()?;
    /// let mut set = skua::JoinSet::new().on(pool.handle().clone());
    /// set.spawn_job(|| 7);
    /// let seven = std::iter::repeat_with(|| set.try_join_next()).flatten().next();
    /// assert_eq!(seven.unwrap().unwrap(), 7);
    /// # std::io::Result::Ok(())
    /// ```
    pub fn try_join_next(&mut self) -> Option<Result<T, JoinError>> {
        let index = self.next_finished(None)?;
        self.remove(index).try_take()
    }

    /// Waits for every task, and returns their outputs in the order in which they finished. See
    /// [`limit`](Self::limit) for an example.
    ///
    /// # Panics
    /// With a task's own panic, or if a task was cancelled. The others are then aborted.
    pub async fn join_all(mut self) -> Vec<T> {
        let mut outputs = Vec::with_capacity(self.len());
        while let Some(result) = self.join_next().await {
            match result.map_err(JoinError::try_into_panic) {
                Ok(output) => outputs.push(output),
                Err(Ok(payload)) => resume_unwind(payload),
                Err(Err(error)) => panic!("{error}; use `join_next` to handle that"),
            }
        }
        outputs
    }

    /// [Aborts](JoinHandle::abort) every task. They stay in the set until their results are taken.
    ///
    /// A task that the [`limit`](Self::limit) holds back is dropped inside this call if its pool's
    /// shutdown has begun, as it would be inside a spawn. The same goes for dropping the set.
    ///
    /// ```
    /// let mut set = skua::JoinSet::new();
    /// set.spawn(std::future::pending::<()>());
    /// set.abort_all();
    /// assert!(skua::block_on(set.join_next()).unwrap().unwrap_err().is_cancelled());
    /// ```
    pub fn abort_all(&mut self) {
        self.outlive_fork();
        self.handles.iter().flatten().for_each(JoinHandle::abort);
        if self.limit.is_some() {
            self.board.let_all_through();
        }
    }

    /// Aborts every task, and waits until all have ended. Their results are dropped, and their
    /// panics go to [`on_panic`](crate::Builder::on_panic).
    ///
    /// ```
    /// let mut set = skua::JoinSet::new();
    /// set.spawn(std::future::pending::<()>());
    /// skua::block_on(set.shutdown());
    /// assert!(set.is_empty());
    /// ```
    pub async fn shutdown(&mut self) {
        self.abort_all();
        while poll_fn(|cx| self.poll_finished(cx)).await.is_some() {}
    }

    fn poll_join_next(&mut self, cx: &Context<'_>) -> Poll<Option<Result<T, JoinError>>> {
        self.poll_finished(cx).map(|handle| handle?.try_take())
    }

    fn poll_finished(&mut self, cx: &Context<'_>) -> Poll<Option<JoinHandle<T>>> {
        if self.is_empty() {
            return Poll::Ready(None);
        }
        let Some(index) = self.next_finished(Some(cx.waker())) else {
            return Poll::Pending;
        };
        ready!(
            self.handles[index]
                .as_ref()
                .map_or(Poll::Ready(()), |it| it.poll_proceed(cx))
        );
        Poll::Ready(Some(self.remove(index)))
    }

    /// The index of the task that finished first. If there is none, `waker` is woken by the next.
    fn next_finished(&mut self, waker: Option<&Waker>) -> Option<usize> {
        self.outlive_fork();
        if self.finished.is_empty() {
            self.board.fetch(&mut self.finished, waker);
            self.finished.reverse();
        }
        self.finished.last().copied()
    }

    /// Starts afresh in the child of a `fork`. There every inherited task counts as ended, and the
    /// old board must not be touched.
    #[inline]
    fn outlive_fork(&mut self) {
        if self.board.is_inherited() {
            let is_taken = |&index: &usize| self.handles[index].is_some();
            self.finished = (0..self.handles.len()).filter(is_taken).collect();
            (self.board, self.spawned) = (Arc::default(), 0);
            self.limit.inspect(|&most| self.board.set_limit(most, 0));
        }
    }

    /// Takes out the handle at the index that `next_finished` gave.
    fn remove(&mut self, index: usize) -> JoinHandle<T> {
        self.finished.pop();
        self.vacant.push(index);
        let handle = self.handles[index].take().expect("a task finishes once");
        if self.is_empty() {
            self.handles.clear();
            self.vacant.clear();
            if self.handles.capacity() > KEPT_CAPACITY {
                (self.handles, self.vacant, self.finished) = Default::default();
                self.board.shrink();
            }
        }
        handle
    }
}

impl<T: Send + 'static> JoinSet<T> {
    /// As [`spawn`](crate::spawn), into the set. See [`on`](Self::on) for an example.
    #[track_caller]
    pub fn spawn<F>(&mut self, future: F) -> AbortHandle
    where
        F: Future<Output = T> + Send + 'static,
    {
        let origin = Location::caller();
        box_if_large!(future: F => self.add(|_, priority| tasks::future(priority, Some(origin), future)))
    }

    /// As [`spawn_job`](crate::spawn_job), into the set. See [`JoinSet`] for an example.
    #[track_caller]
    pub fn spawn_job(&mut self, job: impl FnOnce() -> T + Send + 'static) -> AbortHandle {
        let origin = Location::caller();
        self.add(|pool, priority| tasks::job(pool, priority, origin, job))
    }

    /// As [`spawn_blocking`](crate::spawn_blocking), into the set. See [`limit`](Self::limit) for
    /// an example.
    #[track_caller]
    pub fn spawn_blocking(&mut self, call: impl FnOnce() -> T + Send + 'static) -> AbortHandle {
        let origin = Location::caller();
        self.add(|_, _| tasks::blocking(origin, call))
    }

    fn add(&mut self, make: impl FnOnce(&Scheduler, Priority) -> New<T>) -> AbortHandle {
        self.outlive_fork();
        let index = self.vacant.last().copied().unwrap_or(self.handles.len());
        let start = |pool: &Arc<Scheduler>, priority: Priority| {
            let New { task, mut handle } = make(pool, priority);
            handle.announce_end_to(EndWaker::waker(&self.board, index));
            let abort = handle.abort_handle();
            if self.limit.is_some() {
                (handle, self.board.defer(pool, task, abort))
            } else {
                task.start(pool);
                (handle, abort)
            }
        };
        let (handle, abort) = match &self.on {
            Some(on) => start(on.pool(), on.priority),
            None => global::with_pool(|pool| start(pool, Priority::Normal)),
        };
        self.spawned += 1;
        match self.vacant.pop() {
            Some(index) => self.handles[index] = Some(handle),
            None => self.handles.push(Some(handle)),
        }
        abort
    }
}

impl<T> Default for JoinSet<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Stream for JoinSet<T> {
    type Item = Result<T, JoinError>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.get_mut().poll_join_next(cx)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len(), Some(self.len()))
    }
}

impl<T> Drop for JoinSet<T> {
    fn drop(&mut self) {
        self.abort_all();
    }
}

impl<T> fmt::Debug for JoinSet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinSet")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
