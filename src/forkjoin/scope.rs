//! `scope`: any number of jobs and futures that borrow.

#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::panic::{Location, RefUnwindSafe};

use super::scope_state::{AfterPanic, ScopeState, unwrap_or_unwind};
use super::{scoped_future, scoped_job};
use crate::scheduler::global;
use crate::trace::SubtaskSpan;

/// Spawns jobs and futures that borrow. See [`scope`].
///
/// The lifetimes are those of [`std::thread::Scope`]: `'scope` is the scope's own, and `'env` is
/// that of what it borrows. Any thread that can reach the scope may spawn into it.
pub struct Scope<'scope, 'env: 'scope> {
    state: ScopeState<'scope>,
    scope: PhantomData<&'scope mut &'scope ()>,
    env: PhantomData<&'env mut &'env ()>,
}

impl RefUnwindSafe for Scope<'_, '_> {}

/// Runs `body`, and waits for every job and future that is spawned in its scope.
///
/// `body` runs on the calling thread, which may be any thread. While it then waits, it runs only
/// this scope's jobs and the subtasks nested in them. It never polls a future: workers do, and a
/// stand-in does if the caller is a worker.
///
/// # Panics
/// If the body or a child panics, jobs that have not started may be skipped, and the futures are
/// cancelled. `scope` passes one of the panics on, after every child has been dropped.
///
/// It also panics if the pool shuts down and so cancels one of the futures (jobs still run, on the
/// caller), or if it needs the global pool and that cannot start.
///
/// ```
/// let (mut counted, mut fetched) = (0, String::new());
/// let text = "a skua steals what others catch";
/// skua::scope(|s| {
///     s.spawn_job(|| counted = text.split(' ').count());
///     s.spawn(async {
///         skua::yield_now().await;
///         fetched.push_str(text);
///     });
/// });
/// assert_eq!((counted, fetched.as_str()), (6, text));
/// ```
///
/// A child cannot borrow what ends before the scope does:
///
/// ```compile_fail,E0373
/// skua::scope(|s| {
///     let local = 1;
///     s.spawn_job(|| assert_eq!(local, 1));
/// });
/// ```
///
/// The scope cannot get out:
///
/// ```compile_fail,E0521
/// let mut escaped = None;
/// skua::scope(|s| escaped = Some(s));
/// ```
#[track_caller]
pub fn scope<'env, F, T>(body: F) -> T
where
    F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T,
{
    unwrap_or_unwind(global::with_deque(|deque| {
        let scope = Scope {
            state: ScopeState::new(deque, AfterPanic::Skip),
            scope: PhantomData,
            env: PhantomData,
        };
        // SAFETY: the scope is new, and was made from this deque.
        let result = unsafe { scoped_job::run_scope(deque, &scope.state, || body(&scope)) };
        scope.state.conclude(result)
    }))
}

impl<'scope> Scope<'scope, '_> {
    /// Spawns a closure, which a worker or the scope's own thread will run.
    ///
    /// ```
    /// let mut squares = [0; 4];
    /// skua::scope(|s| {
    ///     for (n, square) in squares.iter_mut().enumerate() {
    ///         s.spawn_job(move || *square = n * n);
    ///     }
    /// });
    /// assert_eq!(squares, [0, 1, 4, 9]);
    /// ```
    ///
    /// It must be `Send`:
    ///
    /// ```compile_fail,E0277
    /// let shared = std::rc::Rc::new(1);
    /// skua::scope(|s| s.spawn_job(move || drop(shared)));
    /// ```
    #[inline]
    pub fn spawn_job(&'scope self, job: impl FnOnce() + Send + 'scope) {
        let span = SubtaskSpan::current();
        let job = move || span.in_scope(job);
        // SAFETY: only the body and the children can hold `&'scope self`, and `'scope` lasts
        // until `scope` has seen every child end.
        unsafe { scoped_job::spawn(&self.state, job) };
    }

    /// Spawns a future, which the pool's threads will poll.
    ///
    /// ```
    /// let (sender, receiver) = futures::channel::oneshot::channel();
    /// let mut received = 0;
    /// skua::scope(|s| {
    ///     s.spawn(async { received = receiver.await.unwrap() });
    ///     s.spawn_job(|| sender.send(7).unwrap());
    /// });
    /// assert_eq!(received, 7);
    /// ```
    ///
    /// It cannot borrow what ends before the scope does:
    ///
    /// ```compile_fail,E0373
    /// skua::scope(|s| {
    ///     let local = 1;
    ///     s.spawn(async { assert_eq!(local, 1) });
    /// });
    /// ```
    #[track_caller]
    pub fn spawn(&'scope self, future: impl Future<Output = ()> + Send + 'scope) {
        // An unoptimised build would copy a huge future in each frame below, and this type has no
        // name to ask its size by.
        #[cfg(debug_assertions)]
        let future = Box::pin(future);
        // SAFETY: as in `spawn_job`.
        unsafe { scoped_future::spawn(&self.state, future, Some(Location::caller())) };
    }
}

impl fmt::Debug for Scope<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").finish_non_exhaustive()
    }
}
