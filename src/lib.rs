//! One work-stealing pool for futures and CPU closures.
