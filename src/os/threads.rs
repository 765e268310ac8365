//! Whether the target has threads.

/// False where std can neither start a thread nor read a clock, as on `wasm32-unknown-unknown`.
///
/// No pool can start there. Subtasks then run on their caller, so that a library which only uses
/// `join`, `scope` and the loops keeps that target.
pub(crate) const HAS_THREADS: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// The cause that errors and panics give on such a target.
pub(crate) const NO_THREADS: &str =
    "this target has no threads, so skua can only run `join`, a scope's jobs and `par`";

/// For a call that cannot work without another thread.
///
/// # Panics
/// If the target has none.
#[inline(always)]
pub(crate) fn require_threads() {
    if !HAS_THREADS {
        panic!("{NO_THREADS}");
    }
}
