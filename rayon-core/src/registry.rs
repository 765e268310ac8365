//! What rayon adds to a pool of skua's: its handlers, and a life that lasts until its last job ends.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use skua::__rayon_core::RawPool;

pub(crate) type PanicHandler = Box<dyn Fn(Box<dyn Any + Send>) + Send + Sync>;
pub(crate) type ThreadHandler = Box<dyn Fn(usize) + Send + Sync>;

#[derive(Default)]
pub(crate) struct Handlers {
    pub(crate) panic: Option<PanicHandler>,
    pub(crate) start: Option<ThreadHandler>,
    pub(crate) exit: Option<ThreadHandler>,
}

/// It is attached to each pool that a builder has set up. Other pools of skua's have none.
struct Registry {
    handlers: Handlers,
    /// How many [`Claim`]s there are.
    claims: AtomicUsize,
}

/// Keeps a pool running. A `ThreadPool` holds one, and so does each spawned job until it ends. The
/// last one shuts the pool down. On a pool that skua owns it does nothing.
pub(crate) struct Claim {
    pool: RawPool,
    /// False if the pool had no registry yet. `build_global` may attach one while a job runs.
    is_counted: bool,
}

impl Claim {
    /// Gives a pool its handlers, and returns the first claim on it.
    pub(crate) fn first(pool: RawPool, handlers: Handlers) -> Self {
        let claims = AtomicUsize::new(1);
        pool.attach(Registry { handlers, claims });
        let is_counted = true;
        Self { pool, is_counted }
    }

    pub(crate) fn on(pool: &RawPool) -> Self {
        let registry = pool.attached::<Registry>();
        if let Some(registry) = registry {
            // Relaxed: as in `Arc::clone`, it publishes nothing.
            registry.claims.fetch_add(1, Relaxed);
        }
        Self {
            pool: pool.clone(),
            is_counted: registry.is_some(),
        }
    }

    pub(crate) fn pool(&self) -> &RawPool {
        &self.pool
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // AcqRel: pairs with the other drops, so that all their work comes before the shutdown.
        let is_last = |registry: &Registry| registry.claims.fetch_sub(1, AcqRel) == 1;
        if self.is_counted && self.pool.attached().is_some_and(is_last) {
            self.pool.close();
        }
    }
}

pub(crate) fn handlers_of(pool: &RawPool) -> Option<&Handlers> {
    Some(&pool.attached::<Registry>()?.handlers)
}

/// Runs code that nobody waits for. Its panic goes to the pool's handler. If there is none, or that
/// panics too, the process aborts.
pub(crate) fn run_unattended(pool: &RawPool, f: impl FnOnce()) {
    let Err(payload) = catch_unwind(AssertUnwindSafe(f)) else {
        return;
    };
    let Some(handler) = handlers_of(pool).and_then(|it| it.panic.as_ref()) else {
        abort("a job that nobody waits for panicked, and its pool has no `panic_handler`");
    };
    if let Err(_payload) = catch_unwind(AssertUnwindSafe(|| handler(payload))) {
        abort("the pool's `panic_handler` panicked");
    }
}

fn abort(reason: &str) -> ! {
    eprintln!("rayon-core on skua: {reason}; aborting");
    process::abort()
}
