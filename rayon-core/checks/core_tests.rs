//! The root of a crate that runs the unit tests of the published rayon-core against this package.
//!
//! `.ci/rayon` puts this in the place of that crate's `lib.rs`. The tests name the public items by
//! `crate::`, and use two private helpers, which are written here in terms of the public ones.

#![cfg(test)]
#![allow(dead_code, reason = "a helper serves only tests that are left out")]

use rayon_core::*;

mod test;

mod broadcast {
    mod test;
}

mod join {
    use crate::unwind;
    use rayon_core::{join, join_context};
    mod test;
}

mod scope {
    mod test;
}

mod spawn {
    use rayon_core::{spawn, spawn_fifo};
    mod test;
}

mod thread_pool {
    mod test;
}

mod unwind {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    pub fn halt_unwinding<R>(f: impl FnOnce() -> R) -> std::thread::Result<R> {
        catch_unwind(AssertUnwindSafe(f))
    }
}

mod registry {
    pub fn in_worker<R: Send>(f: impl FnOnce((), ()) -> R + Send) -> R {
        rayon_core::scope(|_| f((), ()))
    }
}
