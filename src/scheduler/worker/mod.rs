//! A worker: what it shows to other threads, what it keeps to itself, and its loop.
//!
//! - One thread at a time has a [`seat`]. Only that thread adds to the seat's queues or writes its
//!   [`heartbeat`]; any thread may take from the queues.
//! - A worker sleeps only after a last look at every queue that it could take from.
//! - Every preference in [`pick`] is bounded, so nothing starves.
//!
//! [`local`] is the worker itself. `pick`, `search`, `inline` and [`run`] are what it does, and the
//! rest are its parts.

mod balance;
#[allow(unsafe_code)]
pub(super) mod heartbeat;
pub(super) mod inline;
pub(super) mod local;
pub(super) mod pick;
pub(super) mod predictor;
mod queue;
pub(super) mod remote;
pub(super) mod run;
mod search;
#[allow(unsafe_code)]
mod stack;
pub(super) mod turns;
