//! The spans and events that tokio-console reads.
//!
//! Their names and fields are the ones that console-subscriber expects from tokio. If no subscriber
//! wants them, a spawn pays for one check and its future is not wrapped.

mod decoy;
mod waker;

use std::panic::Location;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};

use pin_project_lite::pin_project;
use tracing::Span;
use tracing::level_filters::LevelFilter;

use self::waker::TracedWaker;

/// The span that was current where a subtask was made. The thread that steals the subtask enters
/// it, so that the subtask's events have the same parent wherever it runs.
pub(crate) struct SubtaskSpan(Option<Span>);

impl SubtaskSpan {
    #[inline]
    pub(crate) fn current() -> Self {
        Self((LevelFilter::current() != LevelFilter::OFF).then(Span::current))
    }

    #[inline]
    pub(crate) fn in_scope<R>(&self, subtask: impl FnOnce() -> R) -> R {
        let _entered = self.0.as_ref().map(Span::enter);
        subtask()
    }
}

/// The span of one task, which closes when its future or closure has been dropped.
pub(crate) struct TaskSpan(Span);

impl TaskSpan {
    /// `None` if no subscriber wants it.
    #[inline]
    pub(crate) fn new(is_job: bool, origin: Option<&Location<'_>>, size: usize) -> Option<Self> {
        let may_be_wanted = LevelFilter::current() == LevelFilter::TRACE;
        may_be_wanted
            .then(|| Self::open(is_job, origin, size))
            .flatten()
    }

    fn open(is_job: bool, origin: Option<&Location<'_>>, size: usize) -> Option<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let span = tracing::trace_span!(
            target: "skua::task",
            parent: None,
            "runtime.spawn",
            // The console expects neither a waker nor a yield of this kind.
            kind = %if is_job { "blocking" } else { "task" },
            // Relaxed: the id only has to be unique.
            task.id = NEXT_ID.fetch_add(1, Relaxed),
            size.bytes = size,
            loc.file = origin.map(Location::file),
            loc.line = origin.map(Location::line),
            loc.col = origin.map(Location::column),
        );
        span.id().map(|_| Self(span))
    }

    pub(crate) fn wrap<F>(self, future: F) -> Traced<F> {
        Traced {
            future,
            waker: None,
            span: self.0,
        }
    }
}

pin_project! {
    /// A task's future, which is polled inside its span and with a waker that reports its use.
    pub(crate) struct Traced<F> {
        #[pin]
        future: F,
        // A task's own waker never changes, so it is wrapped once.
        waker: Option<Arc<TracedWaker>>,
        span: Span,
    }
}

impl<F: Future> Future for Traced<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        let _entered = this.span.enter();
        let wrap = || TracedWaker::new(cx.waker().clone(), this.span.id());
        let waker = this.waker.get_or_insert_with(wrap);
        TracedWaker::lend(waker, |waker| {
            this.future.poll(&mut Context::from_waker(waker))
        })
    }
}
