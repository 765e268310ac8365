//! The scheduler's queues. They hold owning pointers, and know nothing of tasks.
//!
//! These are lock-free:
//!
//! | Queue | Used for | Who adds | Who takes | When full |
//! |---|---|---|---|---|
//! | [`Deque`] | subtasks | its owner | the owner the newest, thieves the oldest | grows |
//! | [`Fifo`] | a local run queue | its owner | anyone, oldest first | grows |
//! | [`Ring`] | an injector | anyone | anyone, oldest first | refuses |
//! | [`Stack`] | an injector's overflow | anyone | anyone, all at once | never is |
//! | [`Slot`] | the LIFO slot | its owner | anyone | displaces |
//!
//! Threads that race for an entry may each read it before one of them wins. So an entry is stored
//! as a raw pointer, and only the winner turns it back into a value: see [`Pointer`]. Positions in
//! a queue are 64 bits wide and are compared by wrapping difference, so a stale position is never
//! mistaken for a current one.
//!
//! Two other containers live here. [`LinkedList`] is an intrusive list for use under a lock, and
//! [`LeaseTable`] is how thieves find the queues of threads that come and go.

mod array;
pub(crate) mod deque;
pub(crate) mod fifo;
mod lease_table;
mod linked_list;
mod pointer;
mod prefetch;
mod ring;
mod slot;
mod stack;

#[cfg(test)]
mod models;
#[cfg(test)]
mod tests;

pub(crate) use deque::{Deque, Steal};
pub(crate) use fifo::Fifo;
pub(crate) use lease_table::LeaseTable;
pub(crate) use linked_list::{LinkedList, Links, Node};
pub(crate) use pointer::{Linked, Pointer};
pub(crate) use ring::Ring;
pub(crate) use slot::Slot;
pub(crate) use stack::Stack;
