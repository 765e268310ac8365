//! Which task runs when: order, fairness, priorities, and futures beside long jobs.

mod fairness;
mod idle_cores;
mod priorities;
mod rescue;
mod stalls;
mod standby;
mod trees;
mod turns;
