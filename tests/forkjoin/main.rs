//! `join`, `scope` and `run`.

mod panics;
mod run;
mod scope;
mod side_by_side;
