//! Spans for the feature `tracing`. Without the feature, types of the same names compile to
//! nothing, so that the scheduler needs no `cfg`.

#[cfg(feature = "tracing")]
mod spans;

#[cfg(not(feature = "tracing"))]
pub(crate) use absent::{SubtaskSpan, TaskSpan};
#[cfg(feature = "tracing")]
pub(crate) use spans::{SubtaskSpan, TaskSpan};

#[cfg(not(feature = "tracing"))]
mod absent {
    use std::panic::Location;

    pub(crate) struct SubtaskSpan;

    impl SubtaskSpan {
        #[inline(always)]
        pub(crate) fn current() -> Self {
            Self
        }

        #[inline(always)]
        pub(crate) fn in_scope<R>(&self, subtask: impl FnOnce() -> R) -> R {
            subtask()
        }
    }

    pub(crate) enum TaskSpan {}

    impl TaskSpan {
        #[inline(always)]
        pub(crate) fn new(_is_job: bool, _: Option<&Location<'_>>, _size: usize) -> Option<Self> {
            None
        }

        pub(crate) fn wrap<F>(self, _future: F) -> F {
            match self {}
        }
    }
}
