//! How a thread waits for subtasks that others have taken.

use crate::scheduler::{Blocked, Call, LocalDeque, leave_tokio_worker};
use crate::sleep::{Latch, SpinBackoff};

/// Returns once `latch` is set. Meanwhile it runs the subtasks that are nested in `call`, and nothing
/// else. When there have been none for a while it sleeps, and another thread gets its core.
#[cold]
pub(super) fn wait(deque: &LocalDeque<'_>, call: Call, latch: &Latch<'_>) {
    let backoff = SpinBackoff::default();
    while !latch.is_set() {
        if let Some(subtask) = deque.steal(Some(call)) {
            deque.run(subtask);
            backoff.renew();
        } else if !backoff.pause(|| deque.pool().signal()) {
            leave_tokio_worker(|_| deque.sleep(call, latch, Blocked::begin));
        }
    }
}
