//! A worker: the thread that runs tasks and steals subtasks.
//!
//! | File | Question |
//! |---|---|
//! | [`run`] | What is its loop? |
//! | [`local`] | Where does a task go that it spawns or wakes? |
//! | [`pick`] | What does it run next? |
//! | [`idle`] | What does it do when there is nothing to run? |
//! | [`inline`] | What does it do in `JoinHandle::wait`? |
//! | [`confined`] | What becomes of `Handle::run`'s work at shutdown? |
//!
//! [`priorities`], [`balance`], [`alternation`], [`backpressure`], [`descent`] and [`predictor`] each
//! hold one scheduling rule, as plain bookkeeping that knows nothing of queues or threads.

mod alternation;
mod backpressure;
mod balance;
mod confined;
mod current;
mod descent;
mod idle;
mod inline;
mod local;
mod pick;
mod predictor;
mod priorities;
mod run;
mod run_queue;
mod stack;

pub(super) use current::{set_current, with_current};
pub(crate) use inline::{may_wait_uncovered, try_run_inline};
pub(super) use local::Worker;
pub(super) use priorities::PriorityShares;
pub(super) use run::work_until_dismissed;
