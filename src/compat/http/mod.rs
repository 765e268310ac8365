//! An HTTP server on the current pool.
