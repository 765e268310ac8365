//! The backend with no feature: there is no runtime, and all that depends on one compiles away.

use std::io;

use super::RuntimeSettings;
pub(crate) use super::nothing::*;

pub(crate) const HAS_IO: bool = false;

pub(crate) enum Runtime {}

impl Runtime {
    pub(crate) fn start(_settings: RuntimeSettings) -> io::Result<Option<(Self, Context)>> {
        Ok(None)
    }

    pub(crate) fn poll(&self) {
        match *self {}
    }

    pub(crate) fn wait(&self, _is_over: impl Fn() -> bool) {
        match *self {}
    }

    pub(crate) fn interrupt(&self) {
        match *self {}
    }

    pub(crate) fn has_tasks_to_drop(&self) -> bool {
        match *self {}
    }

    pub(crate) fn close(&self) {
        match *self {}
    }
}
