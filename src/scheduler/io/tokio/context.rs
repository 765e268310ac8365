//! Puts a thread in the context of a pool's runtime, where tokio's sockets, timers and spawns find it.
//!
//! A pool's runtime can be out of order while the pool still runs code. A shutdown may have had to
//! close it early, or the global pool may have started with no descriptor for sockets. Callers then
//! get a *replacement*: a small runtime that drives itself, and is built when it is first needed.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use tokio::runtime::{Handle, Id, Runtime};

use super::build;
use super::closing::RuntimeEnd;
use super::fork::{self, ForkWatch};
use crate::scheduler::io::RuntimeSettings;

pub(crate) struct Context {
    id: Id,
    /// How to build a replacement. `None` if the runtime is the user's.
    settings: Option<RuntimeSettings>,
    state: RwLock<RuntimeState>,
    closing: Arc<RuntimeEnd>,
}

enum RuntimeState {
    Working(Handle),
    OutOfOrder(Handle),
    Replaced(Runtime),
    Closed,
}

impl Context {
    pub(super) fn new(
        handle: Handle,
        settings: Option<RuntimeSettings>,
        closing: Arc<RuntimeEnd>,
    ) -> Self {
        Self {
            id: handle.id(),
            settings,
            state: RwLock::new(RuntimeState::Working(handle)),
            closing,
        }
    }

    pub(crate) fn of_this_thread() -> Option<Self> {
        Some(Self::new(Handle::try_current().ok()?, None, Arc::default()))
    }

    /// Runs `f` in this context, unless the thread is in another already, or is ending.
    #[inline]
    pub(crate) fn enter<R>(&self, f: impl FnOnce() -> R) -> R {
        let handle = self.handle_to_enter();
        let _entered = handle.as_ref().map(Handle::enter);
        let _watch = handle.as_ref().map(|handle| ForkWatch::new(handle.id()));
        f()
    }

    fn handle_to_enter(&self) -> Option<Handle> {
        fork::resume_after_fork();
        let is_inside = match Handle::try_current() {
            Ok(current) if current.id() == self.id => true,
            Ok(current) if fork::is_substitute(current.id()) => false,
            Err(error) if error.is_missing_context() => false,
            _ => return None,
        };
        match &*self.read() {
            RuntimeState::Working(handle) => return (!is_inside).then(|| handle.clone()),
            RuntimeState::Replaced(runtime) => return Some(runtime.handle().clone()),
            RuntimeState::Closed => return None,
            RuntimeState::OutOfOrder(_) => {}
        }
        self.replace()
    }

    /// If no replacement can be built, this call makes do and the next one tries again.
    #[cold]
    fn replace(&self) -> Option<Handle> {
        let mut state = self.write();
        if let (RuntimeState::OutOfOrder(_), Some(settings)) = (&*state, &self.settings)
            && let Ok(runtime) = build::multi_thread(settings, 1)
        {
            *state = RuntimeState::Replaced(runtime);
        }
        match &*state {
            RuntimeState::Working(handle) | RuntimeState::OutOfOrder(handle) => {
                Some(handle.clone())
            }
            RuntimeState::Replaced(runtime) => Some(runtime.handle().clone()),
            RuntimeState::Closed => None,
        }
    }

    /// Gives later callers a replacement.
    pub(crate) fn set_out_of_order(&self) {
        let mut state = self.write();
        if let RuntimeState::Working(handle) = &*state {
            *state = RuntimeState::OutOfOrder(handle.clone());
        }
    }

    /// Ends the replacement, and lets go of the runtime's descriptors, which a handle to the pool
    /// would otherwise keep open. The thread must be in no `block_on` of tokio's.
    pub(crate) fn close(&self) {
        let last = std::mem::replace(&mut *self.write(), RuntimeState::Closed);
        // Outside the lock, since the destructors of the replacement's tasks may call `enter`.
        if let RuntimeState::Replaced(runtime) = last {
            self.closing.close(runtime);
        }
    }

    fn read(&self) -> RwLockReadGuard<'_, RuntimeState> {
        self.state.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, RuntimeState> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }
}
