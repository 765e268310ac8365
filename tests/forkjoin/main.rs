//! `join` and `scope`.

mod panics;
mod scope;
mod side_by_side;
