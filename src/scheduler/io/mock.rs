//! The backend of the models: events are wakers, which only a thread in the driver can wake.

use std::io;
use std::task::Waker;

use super::RuntimeSettings;
pub(crate) use super::nothing::*;
use crate::sleep::Parker;
use crate::sync::Mutex;

pub(crate) const HAS_IO: bool = true;

pub(crate) struct Runtime {
    events: Mutex<Vec<Waker>>,
    parker: Parker,
    on_block: fn(bool),
}

impl Runtime {
    /// A model that wants a driver makes its own.
    pub(crate) fn start(_settings: RuntimeSettings) -> io::Result<Option<(Self, Context)>> {
        Ok(None)
    }

    pub(crate) fn new(on_block: fn(bool)) -> Self {
        Self {
            events: Mutex::default(),
            parker: Parker::default(),
            on_block,
        }
    }

    /// Makes a socket ready.
    pub(crate) fn post(&self, event: Waker) {
        self.events.lock().push(event);
        self.parker.unpark();
    }

    pub(crate) fn poll(&self) {
        let events = std::mem::take(&mut *self.events.lock());
        events.into_iter().for_each(Waker::wake);
    }

    pub(crate) fn wait(&self, is_over: impl Fn() -> bool) {
        self.poll();
        while !is_over() {
            (self.on_block)(true);
            self.parker.park(None);
            (self.on_block)(false);
            self.poll();
        }
    }

    pub(crate) fn interrupt(&self) {
        self.parker.unpark();
    }

    pub(crate) fn has_tasks_to_drop(&self) -> bool {
        false
    }

    pub(crate) fn close(&self) {}
}
