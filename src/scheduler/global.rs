//! The global pool, and the choice of the pool that the free functions act on.

use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::{io, ptr};

use super::current;
use super::deques::forkers::Part;
use super::deques::local::LocalDeque;
use super::io::{has_budget, without_budget};
use super::settings::Settings;
use super::state::Scheduler;
use crate::os;
use crate::task::Cause;

/// Null, or a leaked box. It is replaced whole after a `fork`, which may have caught any lock in it.
static GLOBALS: AtomicPtr<Globals> = AtomicPtr::new(ptr::null_mut());

#[derive(Default)]
struct Globals {
    forks: usize,
    starting: Mutex<()>,
    pool: OnceLock<Arc<Scheduler>>,
    /// Takes the place of every pool that this process has inherited.
    inherited: OnceLock<Arc<Scheduler>>,
    /// Keeps what this replaced within the reach of leak checkers.
    _older: Option<&'static Globals>,
}

#[inline]
fn globals() -> &'static Globals {
    // SAFETY: the box is never freed. Acquire: pairs with the update in `replace`.
    match unsafe { GLOBALS.load(Acquire).as_ref() } {
        Some(globals) if globals.forks == os::generation() => globals,
        old => replace(old),
    }
}

/// Puts new globals in the place of `old`, unless another thread has.
#[cold]
fn replace(old: Option<&'static Globals>) -> &'static Globals {
    os::watch_forks();
    let new = Box::into_raw(Box::new(Globals {
        forks: os::generation(),
        _older: old,
        ..Globals::default()
    }));
    let old = old.map_or(ptr::null(), ptr::from_ref).cast_mut();
    // AcqRel: pairs with the load in `globals`.
    if GLOBALS.compare_exchange(old, new, AcqRel, Acquire).is_err() {
        // SAFETY: it was never shared.
        drop(unsafe { Box::from_raw(new) });
    }
    globals()
}

/// Starts the global pool.
pub(crate) fn start(settings: Settings) -> io::Result<()> {
    let globals = globals();
    let _starting = globals
        .starting
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    if globals.pool.get().is_some() {
        let message =
            "the global pool is running already; call `build_global` before any other use";
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, message));
    }
    let pool = super::start::start(settings)?;
    globals.pool.get_or_init(|| pool);
    Ok(())
}

/// Returns the global pool, after starting it unless it runs with as many workers as are wanted.
#[cfg_attr(not(feature = "macros"), expect(dead_code))]
pub(crate) fn start_for_main(settings: Settings) -> io::Result<Arc<Scheduler>> {
    let workers = settings.workers;
    match (start(settings), globals().pool.get()) {
        (_, Some(pool)) if workers.is_none_or(|count| count == pool.workers) => {
            Ok(Arc::clone(pool))
        }
        (started, _) => started.map(|()| Arc::clone(get())),
    }
}

/// A closed pool with no threads, which cancels what it is given and names the fork.
#[cold]
pub(crate) fn inherited() -> &'static Arc<Scheduler> {
    globals().inherited.get_or_init(|| {
        let pool = Scheduler::new(Settings::default(), 1, Cause::Forked);
        pool.close();
        pool.timers.close();
        pool
    })
}

/// # Panics
/// If the pool cannot start. The next call tries again.
#[inline]
fn get() -> &'static Arc<Scheduler> {
    globals().pool.get().unwrap_or_else(start_on_first_use)
}

#[cold]
fn start_on_first_use() -> &'static Arc<Scheduler> {
    match (start(Settings::default()), globals().pool.get()) {
        (Err(error), None) => panic!("skua could not start its global pool: {error}"),
        _ => get(),
    }
}

/// Lends the current pool: the innermost that this thread has entered, or else the global one.
#[inline]
pub(crate) fn with_pool<R>(f: impl FnOnce(&Arc<Scheduler>) -> R) -> R {
    current::with_pool(|pool| f(pool.unwrap_or_else(|| get())))
}

/// Lends this thread's forker in the current pool. A thread that has none is a guest meanwhile.
/// Forks cannot yield, so `f` runs outside the budget of a poll.
#[inline]
pub(crate) fn with_deque<R>(f: impl FnOnce(&LocalDeque<'_>) -> R) -> R {
    current::with_deque(|forker| match forker {
        Some(forker) if !has_budget() => f(forker),
        _ => with_outermost_forker(f),
    })
}

#[cold]
fn with_outermost_forker<R>(f: impl FnOnce(&LocalDeque<'_>) -> R) -> R {
    // Erased, so that each call of `join` does not get a copy of what follows.
    let (mut f, mut result) = (Some(f), None);
    begin_forks(&mut |forker| result = f.take().map(|f| f(forker)));
    result.expect("the forks have run")
}

fn begin_forks(f: &mut dyn FnMut(&LocalDeque<'_>)) {
    if has_budget() {
        return without_budget(|| {
            current::with_deque(|forker| match forker {
                Some(forker) => f(forker),
                None => begin_forks(f),
            });
        });
    }
    with_pool(|pool| {
        current::enter_with_deque(pool, |forker| {
            forker.set_part(Part::Guest);
            f(forker);
        });
    });
}
