//! rayon's iterators on the current pool.
