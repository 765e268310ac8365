//! The attribute macros of skua. Use them as `skua::main` and `skua::test`, with its feature
//! `macros`.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod arguments;
mod expand;
#[cfg(test)]
mod tests;

use proc_macro::TokenStream;

use self::expand::{Entry, expand};

/// Runs an `async fn main` on the global pool. It needs the feature `macros`.
///
/// ```
/// #[skua::main]
/// async fn main() -> Result<(), skua::JoinError> {
///     assert_eq!(skua::spawn_job(|| 6 * 7).await?, 42);
///     Ok(())
/// }
/// ```
///
/// The body runs on the calling thread, as in `block_on`, so it need not be `Send`. When it
/// returns or panics, its locals are dropped and then the pool shuts down as a dropped `Pool` does:
/// futures and unstarted closures are cancelled, and running closures are waited for.
///
/// Any `async fn` may have the attribute, and becomes a plain function with the same arguments.
/// The first such call in a process gets the global pool, and each later one has a pool of its own.
/// A free call such as `skua::spawn` that comes after the shutdown starts a new global pool.
///
/// # Arguments
/// They are tokio's, and `workers`. Each value is a literal.
///
/// | Argument | Meaning | Feature |
/// |---|---|---|
/// | `workers = N`, or `worker_threads = N` | the pool's workers, from 1 to 4096. The default is `SKUA_WORKERS`, or else one for each core | |
/// | `flavor = "multi_thread"` | tokio gets as many workers of its own as the pool has: see `Builder::tokio_workers` | `tokio` |
/// | `flavor = "current_thread"` | the default: the pool's threads run tokio's tasks, one at a time | |
/// | `start_paused = true` | a paused clock: see `Builder::start_paused`. It excludes `"multi_thread"` | `test-util` |
/// | `crate = "path"` | where skua is, if the dependency is renamed or re-exported | |
///
/// **The default flavor is not that of `#[tokio::main]`.** Without `flavor = "multi_thread"`, all
/// tasks from `tokio::spawn` share one thread, whatever `worker_threads` says, and tokio's
/// `block_in_place` panics in them. skua's own tasks use every worker in either flavor.
///
/// ```
/// #[skua::main(flavor = "multi_thread", worker_threads = 3)]
/// async fn main() {
///     assert_eq!(skua::Handle::current().metrics().workers, 3);
///     assert_eq!(tokio::runtime::Handle::current().metrics().num_workers(), 3);
/// }
/// ```
///
/// ```compile_fail
/// #[skua::main(workers = 0)]
/// async fn main() {}
/// ```
///
/// For other settings, call `Builder::build_global` from a plain `main`, and then this function. An
/// argument that is left out accepts whatever that pool has.
///
/// # Panics
/// With the cause, if the pool cannot start, or if the global pool is running already and differs
/// from an argument. That pool then goes on running.
#[proc_macro_attribute]
pub fn main(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand(Entry::Main, arguments.into(), item.into()).into()
}

/// Runs an `async fn` as a test, on a pool of its own. It needs the feature `macros`.
///
/// ```no_run
/// #[skua::test(workers = 2)]
/// async fn halves_add_up() {
///     let sum = skua::spawn_job(|| skua::join(|| 20, || 22)).await;
///     assert_eq!(sum.unwrap(), (20, 22));
/// }
/// ```
///
/// The test may return a `Result`, and have attributes such as `#[should_panic]` and `#[ignore]`.
/// The arguments and the shutdown at the end are as for [`macro@main`]. A thread that the test
/// starts for itself needs a `Handle` to reach the test's pool.
///
/// With the feature `test-util` and `start_paused = true`, the clock stands still while a task is at
/// work, and otherwise jumps to the next timer. So this test takes no longer than its job:
///
/// ```no_run
/// use std::time::Duration;
///
/// #[skua::test(start_paused = true)]
/// async fn a_job_beats_any_timeout() {
///     skua::time::sleep(Duration::from_secs(86_400)).await;
///     let job = skua::spawn_job(|| (0..1_000_000_u64).sum::<u64>());
///     assert!(skua::time::timeout(Duration::from_millis(1), job).await.is_ok());
/// }
/// ```
///
/// # Panics
/// With the cause, if the pool cannot start.
#[proc_macro_attribute]
pub fn test(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand(Entry::Test, arguments.into(), item.into()).into()
}
