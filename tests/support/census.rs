//! Telling a pool's threads apart, and counting them.

use std::cell::RefCell;
use std::thread::{self, ThreadId};

use skua::Builder;

use super::{Count, Token};

thread_local! {
    /// Dropped only as its thread ends, well after `Thread::run` has returned.
    static LIFE: RefCell<Option<Token>> = const { RefCell::new(None) };
}

/// Counts the threads of a pool as they start and end.
#[derive(Clone, Copy, Debug)]
pub struct Census {
    started: Count,
    ended: Count,
}

impl Census {
    pub fn new() -> Self {
        Self {
            started: Count::new(),
            ended: Count::new(),
        }
    }

    /// Counts every thread that `builder` starts.
    pub fn watch(self, builder: Builder) -> Builder {
        builder.around_thread(move |thread| {
            self.enrol();
            thread.run();
        })
    }

    /// Counts the calling thread.
    pub fn enrol(self) {
        self.started.bump();
        LIFE.set(Some(self.ended.token()));
    }

    pub fn started(self) -> usize {
        self.started.get()
    }

    pub fn alive(self) -> usize {
        let ended = self.ended.get();
        self.started.get() - ended
    }
}

/// Whether a census counts the calling thread.
pub fn is_enrolled() -> bool {
    LIFE.with_borrow(Option::is_some)
}

pub fn thread_id() -> ThreadId {
    thread::current().id()
}

pub fn thread_name() -> String {
    thread::current().name().unwrap_or_default().to_owned()
}
