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
/// Only the first such call in a process gets the global pool. Each later one has a pool of its own.
///
/// # Workers
/// `workers` is a literal from 1 to 4096. The default is `SKUA_WORKERS`, or else one for each core.
///
/// ```
/// #[skua::main(workers = 3)]
/// async fn main() {
///     assert_eq!(skua::Handle::current().metrics().workers, 3);
/// }
/// ```
///
/// ```compile_fail
/// #[skua::main(workers = 0)]
/// async fn main() {}
/// ```
///
/// For other settings, call `Builder::build_global` from a plain `main`, and then this function.
///
/// # Panics
/// With the cause, if the pool cannot start, or if it runs already with another number of workers.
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
/// `workers` and the shutdown at the end are as for [`macro@main`]. A thread that the test starts
/// for itself needs a `Handle` to reach the test's pool.
///
/// # Panics
/// With the cause, if the pool cannot start.
#[proc_macro_attribute]
pub fn test(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand(Entry::Test, arguments.into(), item.into()).into()
}
