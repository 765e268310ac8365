//! A worker: what it shows to other threads, what it keeps to itself, and its loop.
//!
//! - One thread at a time has a [`seat`]. Only that thread adds to the seat's queues or writes its
//!   [`pulse`]; any thread may take from the queues.
//! - A worker sleeps only after a last look at every queue that it could take from.
//! - Every preference in [`pick`] is bounded, so nothing starves.
//!
//! [`local`] is the worker itself. `pick`, `search`, `inline` and [`run`] are what it does, and the
//! rest are its parts.

mod balance;
pub(super) mod inline;
pub(super) mod lingering;
pub(super) mod local;
pub(super) mod pick;
#[allow(unsafe_code)]
pub(super) mod pulse;
mod queue;
pub(super) mod run;
mod search;
pub(super) mod seat;
#[allow(unsafe_code)]
mod stack;
pub(super) mod turns;
