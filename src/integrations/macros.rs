//! What the attribute macros expand to. It is no part of the public interface.
//!
//! An expansion calls `block_on` on one of these pools, and then drops it.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::pool::{Builder, Pool};

/// The global pool for the first caller, who shuts it down, and a new one for each later caller.
#[track_caller]
pub fn main_pool(workers: Option<usize>) -> Pool {
    static TAKEN: AtomicBool = AtomicBool::new(false);
    // Relaxed: the flag picks one caller, and publishes nothing.
    if TAKEN.swap(true, Relaxed) {
        return own_pool(workers);
    }
    started(builder(workers).own_global())
}

/// A new pool.
#[track_caller]
pub fn own_pool(workers: Option<usize>) -> Pool {
    started(builder(workers).build())
}

fn builder(workers: Option<usize>) -> Builder {
    workers.map_or_else(Pool::builder, |count| Pool::builder().workers(count))
}

#[track_caller]
fn started(pool: io::Result<Pool>) -> Pool {
    match pool {
        Ok(pool) => pool,
        Err(error) => panic!("skua could not start this function's pool: {error}"),
    }
}
