//! Lock-free queues of owning pointers. They know nothing of tasks.
//!
//! | Queue | Who adds | Who takes | When full |
//! |---|---|---|---|
//! | [`Deque`] | its owner | the owner the newest, thieves the oldest | grows |
//! | [`Fifo`] | its owner | anyone, oldest first; the owner also the newest of many | grows |
//! | [`Ring`] | anyone | anyone, oldest first | refuses |
//! | [`Stack`] | anyone | anyone, all at once | never is |
//! | [`Slot`] | its owner | anyone | displaces |
//!
//! An entry is stored as an atomic raw pointer, and becomes a value again only in the thread
//! that has won it. Positions are 64 bits wide, only grow, and are compared by wrapping
//! difference.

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
