//! Which pool the free functions act on, and what a thread can ask about itself.

use std::sync::OnceLock;
use std::{env, io, mem, thread};

use skua::__rayon_core::{self as raw, MAX_WORKERS, RawPool};

use crate::error::ErrorKind;
use crate::registry::{Claim, Handlers};
use crate::spawner::{DefaultSpawn, ThreadBuilder, ThreadSpawn};

/// rayon's global pool. It is chosen once, by `build_global` or by the first call that needs it.
pub(crate) enum Global {
    /// It is skua's. That may end and start again, as it does after a `fork`, with so many workers.
    Shared(Option<usize>),
    /// skua's had started already, and did not fit.
    Apart(RawPool),
}

static GLOBAL: OnceLock<Global> = OnceLock::new();

/// Calls `choose` unless the choice has been made. If that fails, the next call may try again.
pub(crate) fn choose_global(
    choose: impl FnOnce() -> Result<Global, ErrorKind>,
) -> Result<(), ErrorKind> {
    raw::one_at_a_time(|| {
        if GLOBAL.get().is_some() {
            return Err(ErrorKind::GlobalPoolAlreadyInitialized);
        }
        _ = GLOBAL.set(choose()?);
        Ok(())
    })
}

/// The choice of a program that has not called `build_global`.
fn default_global() -> io::Result<Global> {
    let wanted = threads_from_environment();
    let running = RawPool::global(wanted)?.workers();
    let Some(workers) = wanted.filter(|&wanted| wanted != running) else {
        return Ok(Global::Shared(wanted));
    };
    let pool = RawPool::without_workers(workers, DefaultSpawn::usual_stack_size())?;
    let claim = Claim::first(pool.clone(), Handlers::default());
    for index in 0..workers {
        DefaultSpawn.spawn(ThreadBuilder {
            pool: pool.clone(),
            index,
            name: None,
            stack_size: None,
        })?;
    }
    mem::forget(claim);
    Ok(Global::Apart(pool))
}

fn global_pool() -> io::Result<RawPool> {
    loop {
        match GLOBAL.get() {
            Some(Global::Shared(workers)) => return RawPool::global(*workers),
            Some(Global::Apart(pool)) => return Ok(pool.clone()),
            None => {
                let chosen = choose_global(|| default_global().map_err(ErrorKind::IOError));
                if let Err(ErrorKind::IOError(error)) = chosen {
                    return Err(error);
                }
            }
        }
    }
}

/// The number of threads that the environment asks for. Zero leaves it to the default, and a value
/// that is no number counts as unset.
pub(crate) fn threads_from_environment() -> Option<usize> {
    let names = ["RAYON_NUM_THREADS", "RAYON_RS_NUM_CPUS"];
    let count = |name| env::var(name).ok()?.parse::<usize>().ok();
    let count = names.into_iter().find_map(count)?;
    (count > 0).then_some(count.min(MAX_WORKERS))
}

pub(crate) fn one_thread_for_each_core() -> usize {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    cores.min(MAX_WORKERS)
}

/// The pool that this thread is in, unless that is skua's global pool. A thread of that one uses
/// rayon's global pool, which may be another. Work that is confined to a pool stays there, though.
fn entered_pool() -> Option<RawPool> {
    RawPool::entered().filter(|pool| raw::is_confined() || !pool.is_global())
}

/// The [current pool](crate#the-current-pool).
///
/// # Panics
/// If it needs the global pool, and that cannot start.
pub(crate) fn current_pool() -> RawPool {
    entered_pool().unwrap_or_else(|| {
        global_pool().unwrap_or_else(|error| panic!("the global pool could not start: {error}"))
    })
}

/// As `current_pool`, but only if this thread could be one of its workers. It starts nothing.
fn own_pool() -> Option<RawPool> {
    let is_shared = matches!(GLOBAL.get(), Some(Global::Shared(_)));
    entered_pool().or_else(|| RawPool::entered().filter(|_| is_shared))
}

/// The most threads that a pool can have. A builder that asks for more gets so many.
pub fn max_num_threads() -> usize {
    MAX_WORKERS
}

/// How many workers the [current pool](crate#the-current-pool) has.
///
/// # Panics
/// If it needs the global pool, and that cannot start.
#[inline]
pub fn current_num_threads() -> usize {
    raw::index_and_workers().map_or_else(|| current_pool().workers(), |(_, workers)| workers)
}

/// The calling thread's index among the workers of the [current pool](crate#the-current-pool), or
/// `None` if it is not one of them.
///
/// A worker keeps its index for life, and no two workers of one pool have the same. Inside any
/// closure that a pool runs for this crate, it is not `None`.
#[inline]
pub fn current_thread_index() -> Option<usize> {
    match raw::index_and_workers() {
        Some((index, _)) => Some(index),
        None => own_pool()?.index(),
    }
}

/// On a worker, whether it has work on offer that no other thread has taken yet. That can change at
/// any moment. On other threads it is `None`.
#[inline]
pub fn current_thread_has_pending_tasks() -> Option<bool> {
    current_thread_index().map(|_| raw::has_subtasks())
}

/// What came of [`yield_now`] or [`yield_local`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Yield {
    /// The thread ran a piece of work.
    Executed,
    /// It found none.
    Idle,
}

impl Yield {
    pub(crate) fn on(pool: &RawPool, may_steal: bool) -> Option<Self> {
        match pool.run_one(may_steal)? {
            true => Some(Self::Executed),
            false => Some(Self::Idle),
        }
    }
}

/// On a worker, runs one piece of the pool's other work, from this thread or any other. On other
/// threads it returns `None`.
///
/// That work need not belong to the caller's own call, so hold no lock that it might take. It is
/// never one of skua's futures or jobs.
pub fn yield_now() -> Option<Yield> {
    Yield::on(&own_pool()?, true)
}

/// As [`yield_now`], but it takes no half or scoped job from another thread.
pub fn yield_local() -> Option<Yield> {
    Yield::on(&own_pool()?, false)
}
