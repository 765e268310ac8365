//! Where threads leave and fetch whole lists of free cells. There is one depot for each class.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::class::Class;
use super::list::FreeList;
use super::page::Pages;

/// How much a depot keeps ready: a burst of some tens of thousands of tasks. The rest goes back
/// to its pages at once.
const KEPT_BYTES: usize = 2 << 20;

struct Depot {
    lists: Vec<FreeList>,
    /// The number of cells in `lists`.
    kept: usize,
    /// Whether a list has been taken since the last trim. If not, no other trim may be coming, and
    /// cells that were kept would pin their pages for good.
    in_demand: bool,
    pages: Pages,
}

static DEPOTS: [Mutex<Depot>; Class::COUNT] = [const {
    Mutex::new(Depot {
        lists: Vec::new(),
        kept: 0,
        in_demand: false,
        pages: Pages::new(),
    })
}; Class::COUNT];

fn lock(class: Class) -> MutexGuard<'static, Depot> {
    DEPOTS[class.index()]
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
}

impl Depot {
    fn take_kept(&mut self) -> Option<FreeList> {
        self.lists.pop().inspect(|list| self.kept -= list.len())
    }
}

/// Takes between one cell and a batch.
pub(super) fn take(class: Class) -> FreeList {
    let mut depot = lock(class);
    depot.in_demand = true;
    depot.take_kept().unwrap_or_else(|| depot.pages.take(class))
}

/// # Safety
/// The cells came from [`take`] with this `class`.
pub(super) unsafe fn give(class: Class, cells: FreeList) {
    if cells.len() == 0 {
        return;
    }
    let mut depot = lock(class);
    if depot.in_demand && depot.kept * class.size() < KEPT_BYTES {
        depot.kept += cells.len();
        depot.lists.push(cells);
    } else {
        // SAFETY: every cell of this class was cut from these pages.
        unsafe { depot.pages.give(class, cells) };
    }
}

/// Returns the kept cells to their pages, a list at a time so that no spawn waits for long.
pub(super) fn trim(class: Class) {
    let mut depot = lock(class);
    depot.in_demand = false;
    let lists = depot.lists.len();
    drop(depot);
    for _ in 0..lists {
        let mut depot = lock(class);
        let Some(cells) = depot.take_kept() else {
            break;
        };
        // SAFETY: as in `give`.
        unsafe { depot.pages.give(class, cells) };
    }
    let mut depot = lock(class);
    depot.lists.shrink_to_fit();
    depot.pages.shrink();
}
