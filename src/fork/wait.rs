//! How a thread waits for forks that others have taken.

#![deny(unsafe_code)]

use crate::scheduler::{Away, Call, Fork, Forker};
use crate::sleep::{Latch, Patience};

/// Returns once `latch` is set. Meanwhile it runs forks from `own`, and forks nested in `call`,
/// and nothing else. When there are none for a while it sleeps, and another thread gets its core.
#[cold]
pub(super) fn wait(
    forker: &Forker<'_>,
    call: Call,
    latch: &Latch<'_>,
    own: &dyn Fn() -> Option<Fork>,
) {
    let mut patience = Patience::full();
    while !latch.is_set() {
        if let Some(fork) = own().or_else(|| forker.steal(Some(call))) {
            forker.run(fork);
            patience = Patience::full();
        } else if !patience.pause() {
            forker.pool().signal();
            latch.sleep(Away::begin);
        }
    }
}
