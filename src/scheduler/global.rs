//! The global pool, and the choice of the pool that the free functions act on.

use std::io;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::current;
use super::deques::LocalDeque;
use super::io::{has_budget, without_budget};
use super::settings::Settings;
use super::shared::{Role, Scheduler};
use crate::os::{self, PerProcess};
use crate::task::Cause;

static GLOBALS: PerProcess<Globals> = PerProcess::new(Globals::default);

#[derive(Default)]
struct Globals {
    /// What `build_global` was given, if it has been called. It is locked while a pool starts.
    chosen: Mutex<Option<Settings>>,
    first: Link,
    /// Takes the place of every pool that this process has inherited through a `fork`.
    inherited: OnceLock<Arc<Scheduler>>,
}

/// A global pool, once it has started, and the one that follows it.
///
/// `#[skua::main]` shuts the global pool down, but the program may go on and need another. Other
/// threads may still have borrowed the old one, so it stays where it is.
#[derive(Default)]
struct Link(OnceLock<(Arc<Scheduler>, Box<Link>)>);

/// The global pool if it is running, or else the place for the next one.
#[inline]
fn running() -> Result<&'static Arc<Scheduler>, &'static Link> {
    let mut link = &GLOBALS.get().first;
    while let Some((pool, next)) = link.0.get() {
        if !pool.is_closing() {
            return Ok(pool);
        }
        link = next;
    }
    Err(link)
}

/// The global pool, without starting it.
#[cfg(feature = "test-util")]
pub(crate) fn if_running<'a>() -> Option<&'a Arc<Scheduler>> {
    running().ok()
}

/// Starts the global pool with the settings that `choose` returns, unless it is running. `choose`
/// gets those of the last `build_global`. Returns the pool, and whether it is new.
fn start_unless_running(
    choose: impl FnOnce(Settings) -> Settings,
    remember: bool,
) -> io::Result<(&'static Arc<Scheduler>, bool)> {
    let mut chosen = GLOBALS
        .get()
        .chosen
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    let link = match running() {
        Ok(pool) => return Ok((pool, false)),
        Err(link) => link,
    };
    let settings = choose(chosen.clone().unwrap_or_default());
    let pool = super::start::start(settings.clone())?;
    if remember {
        *chosen = Some(settings);
    }
    Ok((&link.0.get_or_init(|| (pool, Box::default())).0, true))
}

fn already_running() -> io::Error {
    let message = "the global pool is running already; call `build_global` before any other use";
    io::Error::new(io::ErrorKind::AlreadyExists, message)
}

/// Starts the global pool.
pub(crate) fn start(settings: Settings) -> io::Result<()> {
    let (_, is_new) = start_unless_running(|_| settings, true)?;
    is_new.then_some(()).ok_or_else(already_running)
}

/// Returns the global pool, for the one `#[skua::main]` that will shut it down. Unless it is running,
/// it starts with `settings`. If it is, `check` must accept its workers and its settings.
#[cfg_attr(not(feature = "macros"), expect(dead_code))]
pub(crate) fn start_for_main(
    settings: Settings,
    check: impl FnOnce(usize, &Settings) -> io::Result<()>,
) -> io::Result<Arc<Scheduler>> {
    let (pool, is_new) = start_unless_running(|_| settings, false)?;
    if !is_new {
        // `build_global` or a first use has started it, and both go by what was chosen.
        let chosen = GLOBALS.get().chosen.lock();
        let chosen = chosen.unwrap_or_else(PoisonError::into_inner).clone();
        check(pool.workers, &chosen.unwrap_or_default())?;
    }
    Ok(Arc::clone(pool))
}

/// Returns the global pool, and whether it is new. If it has to start it, `adjust` first changes the
/// settings that it would have had.
pub(crate) fn start_adjusted(
    adjust: impl FnOnce(Settings) -> Settings,
) -> io::Result<(&'static Arc<Scheduler>, bool)> {
    running().map_or_else(
        |_| start_unless_running(adjust, false),
        |it| Ok((it, false)),
    )
}

/// Whether `pool` is the global pool, and running.
pub(crate) fn is_global(pool: &Arc<Scheduler>) -> bool {
    running().is_ok_and(|global| Arc::ptr_eq(global, pool))
}

/// A closed pool with no threads, which cancels what it is given and names the `fork` as the cause.
#[cold]
pub(crate) fn inherited() -> &'static Arc<Scheduler> {
    GLOBALS.get().inherited.get_or_init(|| {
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
    running().unwrap_or_else(|_| start_on_first_use())
}

#[cold]
fn start_on_first_use() -> &'static Arc<Scheduler> {
    match start_unless_running(Settings::for_first_use, false) {
        Ok((pool, _)) => pool,
        Err(error) => panic!("skua could not start its global pool: {error}"),
    }
}

/// Lends the current pool: the innermost that this thread has entered, or else the global one.
#[inline]
pub(crate) fn with_pool<R>(f: impl FnOnce(&Arc<Scheduler>) -> R) -> R {
    os::require_threads();
    current::with_pool(|pool| f(pool.unwrap_or_else(|| get())))
}

/// Lends this thread's deque in the current pool. A thread that has none is a guest meanwhile.
///
/// Subtasks cannot yield, so `f` runs outside tokio's budget for the poll that it may be in.
#[inline]
pub(crate) fn with_deque<R>(f: impl FnOnce(&LocalDeque<'_>) -> R) -> R {
    current::with_deque(|deque| match deque {
        Some(deque) if !has_budget() => f(deque),
        _ => with_outermost_deque(f),
    })
}

#[cold]
fn with_outermost_deque<R>(f: impl FnOnce(&LocalDeque<'_>) -> R) -> R {
    // The closure's type is erased, so that each use of `join` does not get a copy of what follows.
    let (mut f, mut result) = (Some(f), None);
    enter_outermost(&mut |deque| result = f.take().map(|f| f(deque)));
    result.expect("the closure has run")
}

fn enter_outermost(f: &mut dyn FnMut(&LocalDeque<'_>)) {
    if has_budget() {
        return without_budget(|| {
            current::with_deque(|deque| match deque {
                Some(deque) => f(deque),
                None => enter_outermost(f),
            });
        });
    }
    let mut enter = |pool: &Arc<Scheduler>| {
        current::enter_with_deque(pool, |deque| {
            deque.set_role(Role::Guest);
            f(deque);
        });
    };
    match os::HAS_THREADS {
        true => with_pool(enter),
        false => enter(without_threads()),
    }
}

/// The pool of a target that has no threads. A guest takes back whatever nobody steals, so it needs
/// no worker. A task would never run here, and so [`with_pool`] does not lend this pool.
fn without_threads() -> &'static Arc<Scheduler> {
    static POOL: OnceLock<Arc<Scheduler>> = OnceLock::new();
    POOL.get_or_init(|| Scheduler::new(Settings::default(), 1, Cause::Shutdown))
}
