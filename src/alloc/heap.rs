//! The part of the allocator that all threads share: the depots and the reserve.
//!
//! A `fork` may catch any of it locked or half edited. So the child never looks at the heap that it
//! inherits, and starts another. Inherited cells stay valid in the child, and their pages are never
//! freed.

use std::sync::Mutex;
use std::time::Duration;

use super::class::Class;
use super::depot::{Depot, Stock};
use super::reserve::Reserve;
use crate::os::PerProcess;

pub(super) struct Heap {
    stocks: [Mutex<Stock>; Class::COUNT],
    pub(super) reserve: Reserve,
}

static HEAP: PerProcess<Heap> = PerProcess::new(|| Heap {
    stocks: std::array::from_fn(|_| Mutex::default()),
    reserve: Reserve::default(),
});

impl Heap {
    /// The heap of this process.
    pub(super) fn get() -> &'static Self {
        HEAP.get()
    }

    pub(super) fn depot(&self, class: Class) -> Depot<'_> {
        Depot {
            class,
            stock: &self.stocks[class.index()],
            reserve: &self.reserve,
        }
    }

    /// Returns the depots' cells to their pages, and releases the pages that have been empty for
    /// `period`.
    pub(super) fn trim(&self, period: Duration) {
        Class::all().for_each(|class| self.depot(class).trim());
        self.reserve.trim(period);
    }
}
