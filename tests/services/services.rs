//! skua's features, with the crates that services are built on.
