//! What a pool tells the backend when it starts a runtime.

use std::sync::Arc;

/// What has happened to a thread that tokio started. That thread reports it.
#[derive(Clone, Copy)]
pub(crate) enum ThreadEvent {
    /// One of the workers that the runtime begins with has started.
    WorkerStarted,
    /// A thread has started on demand, for a blocking call or to replace a blocked worker.
    SpareStarted,
    Ending,
}

#[derive(Clone)]
pub(crate) struct RuntimeSettings {
    /// With zero the runtime has no workers, and the pool's threads must drive it.
    pub(crate) workers: usize,
    /// Whether a runtime that has only timers will do, if the process has no descriptor to spare.
    pub(crate) sockets_are_optional: bool,
    pub(crate) max_blocking: usize,
    pub(crate) thread_name: String,
    pub(crate) stack_size: usize,
    pub(crate) on_thread: Arc<dyn Fn(ThreadEvent) + Send + Sync>,
    /// Runs on the thread that drives, with true just before it blocks and with false just after.
    pub(crate) on_block: fn(bool),
    /// Runs on a worker of tokio's that has nothing to do, before it sleeps.
    pub(crate) on_worker_idle: fn(),
    /// Those of the pool's clock, if that is paused.
    #[cfg(feature = "test-util")]
    pub(crate) holds: Option<Arc<crate::sleep::Holds>>,
}
