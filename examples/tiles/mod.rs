//! The application behind the `server` example: Mandelbrot tiles over HTTP, on any [`Executor`].

mod accept;
mod query;
mod render;
mod routes;

pub use accept::{listen, serve};

/// What the application needs from the threads that it runs on.
pub trait Executor: Clone + Send + Sync + 'static {
    /// Runs `future` in the background, where tokio's sockets and timers work.
    fn detach(&self, future: impl Future<Output = ()> + Send + 'static);

    /// Queues CPU work, and resolves to its result, or to `None` if it panicked.
    ///
    /// Dropping the future cancels the job, unless it has started.
    fn compute<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> impl Future<Output = Option<T>> + Send;

    /// Calls `fill` with the number and the bytes of each row, in parallel. Called from a job.
    fn for_each_row(pixels: &mut [u8], row_bytes: usize, fill: impl Fn(usize, &mut [u8]) + Sync);
}
