//! The tasks of one connection's HTTP/2 streams, which must not outlive the connection.
//!
//! hyper ends a stream's task when its connection has gone, but only once the handler returns
//! `Pending`. A handler that loops on skua's finished handles does that only if it is aborted.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hyper::rt::Executor;

use crate::pool::spawn;
use crate::task::AbortHandle;

/// Aborts every task of its [`StreamSpawner`] when it is dropped.
pub(super) struct StreamTasks(StreamSpawner);

impl StreamTasks {
    pub(super) fn new() -> Self {
        Self(StreamSpawner(Arc::new(Mutex::new(Some(Vec::new())))))
    }

    pub(super) fn spawner(&self) -> StreamSpawner {
        self.0.clone()
    }
}

impl Drop for StreamTasks {
    fn drop(&mut self) {
        let tasks = self.0.lock().take();
        tasks.iter().flatten().for_each(AbortHandle::abort);
    }
}

/// hyper's executor for one connection. The list is `None` once the connection has ended.
#[derive(Clone)]
pub(super) struct StreamSpawner(Arc<Mutex<Option<Vec<AbortHandle>>>>);

impl StreamSpawner {
    fn lock(&self) -> MutexGuard<'_, Option<Vec<AbortHandle>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<F: Future<Output = ()> + Send + 'static> Executor<F> for StreamSpawner {
    fn execute(&self, future: F) {
        let task = spawn(future).abort_handle();
        let mut tasks = self.lock();
        let Some(tasks) = &mut *tasks else {
            return task.abort();
        };
        // Finished tasks are swept out only when the list is full, and it is then left at least
        // half empty. So a stream pays for two looks on average, and takes no lock as it ends.
        if tasks.len() == tasks.capacity() {
            tasks.retain(|task| !task.is_finished());
            tasks.reserve(tasks.len());
        }
        tasks.push(task);
    }
}
