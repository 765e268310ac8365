//! rayon's iterators after `on_skua`.

mod cases;
mod chunks;
mod results;
mod stack;
