//! Takes the place of tokio's paused clock, for the backends that have none.

use std::future::Ready;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::backend::Runtime;

pub(crate) enum TokioClock {}

impl TokioClock {
    pub(crate) fn of(_runtime: &Runtime) -> Option<Self> {
        None
    }

    pub(crate) fn now(&self) -> Option<Instant> {
        match *self {}
    }

    pub(crate) fn advance(&self, _by: Duration) {
        match *self {}
    }

    pub(crate) fn caught_up(&self) -> Ready<()> {
        match *self {}
    }

    pub(crate) fn limit_jump(&self, _deadline: Option<Instant>) -> Option<Duration> {
        match *self {}
    }

    pub(crate) fn drive(&self, _runtime: &Runtime) {
        match *self {}
    }

    pub(crate) fn driver(&self) -> Waker {
        match *self {}
    }

    pub(crate) fn dismiss(&self) {
        match *self {}
    }

    pub(crate) fn is_dismissed(&self) -> bool {
        match *self {}
    }

    pub(crate) fn has_tasks(&self) -> bool {
        match *self {}
    }
}
