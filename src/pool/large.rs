//! Keeps huge futures off the stack.
//!
//! An unoptimised build copies an argument in every function that passes it on, so a future of a
//! megabyte would overflow the stack on its way into its task. As in tokio, such a future is boxed
//! at the outermost call.

/// Whether `F` should be boxed. An optimised build copies a future only once or twice, so its limit
/// is higher.
pub(super) const fn is_large<F>() -> bool {
    size_of::<F>()
        > if cfg!(debug_assertions) {
            4 << 10
        } else {
            256 << 10
        }
}

/// Evaluates `$then` with `$future` boxed if it is large. It is a macro because a function would
/// itself be a copy.
macro_rules! box_if_large {
    ($future:ident: $kind:ty => $then:expr) => {
        if const { $crate::pool::large::is_large::<$kind>() } {
            let $future = Box::pin($future);
            $then
        } else {
            $then
        }
    };
}
pub(super) use box_if_large;
