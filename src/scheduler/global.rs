//! The global pool, and the choice of the pool that the free functions act on.

use std::io;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::current;
use super::forks::forker::Forker;
use super::settings::Settings;
use super::state::Scheduler;

static GLOBAL: OnceLock<Arc<Scheduler>> = OnceLock::new();

/// Starts the global pool, which then runs for the life of the process.
pub(crate) fn start(settings: Settings) -> io::Result<()> {
    static STARTING: Mutex<()> = Mutex::new(());
    let _starting = STARTING.lock().unwrap_or_else(PoisonError::into_inner);
    if GLOBAL.get().is_some() {
        let message =
            "the global pool is running already; call `build_global` before any other use";
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, message));
    }
    let pool = super::start::start(settings)?;
    GLOBAL.get_or_init(|| pool);
    Ok(())
}

/// Returns the global pool, after starting it unless it runs with as many workers as are wanted.
#[cfg(feature = "macros")]
pub(crate) fn start_for_main(settings: Settings) -> io::Result<Arc<Scheduler>> {
    let workers = settings.workers;
    match (start(settings), GLOBAL.get()) {
        (_, Some(pool)) if workers.is_none_or(|count| count == pool.workers) => {
            Ok(Arc::clone(pool))
        }
        (started, _) => started.map(|()| Arc::clone(get())),
    }
}

/// # Panics
/// If the pool cannot start. The next call tries again.
#[inline]
fn get() -> &'static Arc<Scheduler> {
    GLOBAL.get().unwrap_or_else(start_on_first_use)
}

#[cold]
fn start_on_first_use() -> &'static Arc<Scheduler> {
    match (start(Settings::default()), GLOBAL.get()) {
        (Err(error), None) => panic!("skua could not start its global pool: {error}"),
        _ => GLOBAL.wait(),
    }
}

/// Lends the current pool: the innermost that this thread has entered, or else the global one.
#[inline]
pub(crate) fn with_pool<R>(f: impl FnOnce(&Arc<Scheduler>) -> R) -> R {
    current::with_pool(|pool| f(pool.unwrap_or_else(|| get())))
}

/// Lends this thread's forker in the current pool. A thread that has none is a guest meanwhile.
#[inline]
pub(crate) fn with_forker<R>(f: impl FnOnce(&Forker<'_>) -> R) -> R {
    current::with_forker(|forker| match forker {
        Some(forker) => f(forker),
        None => as_guest(f),
    })
}

#[cold]
fn as_guest<R>(f: impl FnOnce(&Forker<'_>) -> R) -> R {
    // Erased, so that each call of `join` does not get a copy of what follows.
    let (mut f, mut result) = (Some(f), None);
    visit(&mut |forker| result = f.take().map(|f| f(forker)));
    result.expect("the guest has run")
}

fn visit(f: &mut dyn FnMut(&Forker<'_>)) {
    with_pool(|pool| {
        current::enter_as_forker(pool, |forker| {
            forker.set_computing_guest(true);
            f(forker);
        });
    });
}
