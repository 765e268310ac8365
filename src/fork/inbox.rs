//! Scoped jobs that cannot go on their spawner's deque.
//!
//! A job that is spawned from a join half, a future or a foreign thread would sit among forks that
//! belong to another call. It waits here instead, where the scope's waiter can take it, and a
//! *ticket* in the pool's lane lets a worker do so. Whoever comes second finds nothing.

#![deny(unsafe_code)]

use std::collections::VecDeque;
use std::ptr;
use std::sync::{Arc, OnceLock};

use crate::scheduler::{Fork, Scheduler, global};
use crate::sync::Mutex;
use crate::task::{self, Job, Kind, Label};

/// Allocates only once it is used. Tickets may outlive the scope, so they share the queue.
#[derive(Default)]
pub(super) struct Inbox(OnceLock<Arc<Mutex<VecDeque<Fork>>>>);

impl Inbox {
    pub(super) fn push(&self, job: Fork, pool: &Arc<Scheduler>) {
        let queue = Arc::clone(self.0.get_or_init(Arc::default));
        queue.lock().push_back(job);
        let redeem = move || {
            let job = queue.lock().pop_front();
            if let Some(job) = job {
                global::with_forker(|forker| forker.run(job));
            }
        };
        // A ticket that shutdown cancels leaves its job to the waiter.
        let (ticket, _) = task::new(Job::new(redeem), Label::fork(Kind::Job), None, ptr::null());
        pool.spawn_in_lane(ticket);
    }

    pub(super) fn pop(&self) -> Option<Fork> {
        self.0.get()?.lock().pop_front()
    }
}
