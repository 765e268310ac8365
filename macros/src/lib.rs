//! The attribute macros of skua.
