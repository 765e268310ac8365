//! How a thread waits for forks that others have taken.

#![deny(unsafe_code)]

use crate::scheduler::{Blocked, Call, LocalDeque, leave_tokio_worker};
use crate::sleep::{Latch, SpinBackoff};

/// Returns once `latch` is set. Meanwhile it runs the forks that are nested in `call`, and nothing
/// else. When there are none for a while it sleeps, and another thread gets its core.
#[cold]
pub(super) fn wait(deque: &LocalDeque<'_>, call: Call, latch: &Latch<'_>) {
    let patience = SpinBackoff::default();
    while !latch.is_set() {
        if let Some(fork) = deque.steal(Some(call)) {
            deque.run(fork);
            patience.renew();
        } else if !patience.pause(|| deque.pool().signal()) {
            leave_tokio_worker(|_| deque.sleep(call, latch, Blocked::begin));
        }
    }
}
