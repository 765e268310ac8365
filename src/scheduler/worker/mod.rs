//! A worker: what it shows to other threads, what it keeps to itself, and its loop.
//!
//! - One thread at a time has a [`seat`]. Only that thread adds to the seat's queues or writes its
//!   [`pulse`]; any thread may take from the queues.
//! - A worker sleeps only after a last look at every queue that it could take from.
//! - Every preference in [`pick`] is bounded, so nothing starves.
//!
//! `seat`, `pulse` and `turns` are parts of the pool's state. The rest act on it.

pub(super) mod inline;
pub(super) mod local;
pub(super) mod pick;
#[allow(unsafe_code)]
pub(super) mod pulse;
pub(super) mod run;
pub(super) mod seat;
pub(super) mod turns;
