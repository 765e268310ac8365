//! Keeps large values out of the frames of a loop's recursion.
//!
//! A loop recurses until it reaches a single item, so it is twenty levels deep for a million. Each
//! level holds several copies of the loop's result, and dozens in a debug build. With a result of
//! some kilobytes, such as a histogram, that would overflow a thread's stack. So the recursion is
//! generic over how it holds such values: small ones as they are, and large ones in boxes.

/// The largest value that is held inline. Above this, a box costs little beside the copies.
const MAX_INLINE_BYTES: usize = 512;

/// Whether a `T` should be [`Boxed`].
pub(crate) const fn is_large<T>() -> bool {
    size_of::<T>() > MAX_INLINE_BYTES
}

/// A way to hold values.
pub(crate) trait Storage: Sync {
    type Of<T: Send>: Send;

    fn put<T: Send>(value: T) -> Self::Of<T>;

    fn take<T: Send>(held: Self::Of<T>) -> T;

    #[cfg(feature = "rayon")]
    fn peek<T: Send>(held: &Self::Of<T>) -> &T;

    /// Calls `f`. A recursive function calls `put` and `take` only inside this, so that a large
    /// value is never part of its own frame.
    fn apart<R>(f: impl FnOnce() -> R) -> R;

    /// Holds the result of `f`.
    #[inline(always)]
    fn make<T: Send>(f: impl FnOnce() -> T) -> Self::Of<T> {
        Self::apart(|| Self::put(f()))
    }

    /// Holds the result of `f` on two values.
    fn merge<T: Send>(a: Self::Of<T>, b: Self::Of<T>, f: impl FnOnce(T, T) -> T) -> Self::Of<T>;
}

pub(crate) enum Inline {}

impl Storage for Inline {
    type Of<T: Send> = T;

    #[inline(always)]
    fn put<T: Send>(value: T) -> T {
        value
    }

    #[inline(always)]
    fn take<T: Send>(held: T) -> T {
        held
    }

    #[cfg(feature = "rayon")]
    #[inline(always)]
    fn peek<T: Send>(held: &T) -> &T {
        held
    }

    #[inline(always)]
    fn apart<R>(f: impl FnOnce() -> R) -> R {
        f()
    }

    #[inline(always)]
    fn merge<T: Send>(a: T, b: T, f: impl FnOnce(T, T) -> T) -> T {
        f(a, b)
    }
}

pub(crate) enum Boxed {}

impl Storage for Boxed {
    type Of<T: Send> = Box<T>;

    #[inline]
    fn put<T: Send>(value: T) -> Box<T> {
        Box::new(value)
    }

    #[inline]
    fn take<T: Send>(held: Box<T>) -> T {
        *held
    }

    #[cfg(feature = "rayon")]
    #[inline]
    fn peek<T: Send>(held: &Box<T>) -> &T {
        held
    }

    #[inline(never)]
    fn apart<R>(f: impl FnOnce() -> R) -> R {
        f()
    }

    #[inline(never)]
    fn merge<T: Send>(mut a: Box<T>, b: Box<T>, f: impl FnOnce(T, T) -> T) -> Box<T> {
        *a = f(*a, *b);
        a
    }
}
