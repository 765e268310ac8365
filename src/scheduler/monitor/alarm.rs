//! How the monitor says how closely it is watching, and how a worker rouses it.
//!
//! Before it parks, the monitor stores `PARKED`, fences, and looks at the seats once more. A
//! worker that starts to work marks its seat, fences, and loads the state. One sees the other, so
//! no worker is ever busy unwatched.

use std::sync::Arc;

use crate::sleep::Parker;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicU8, fence};

const PARKED: u8 = 0;
const DOZING: u8 = 1;
const TICKING: u8 = 2;
const ROUSED: u8 = 3;

/// Its accesses are relaxed: the fences above and the parker order them.
#[derive(Default)]
pub(crate) struct Alarm {
    state: AtomicU8,
    pub(crate) parker: Arc<Parker>,
}

impl Alarm {
    /// Tells the monitor that a worker has started to work. The caller has marked its seat, and
    /// then fenced. A dozing monitor will look soon anyway, and is woken only if it is `urgent`.
    pub(crate) fn rouse(&self, urgent: bool) {
        let rouse = |state| (state == PARKED || (state == DOZING && urgent)).then_some(ROUSED);
        if self.state.fetch_update(Relaxed, Relaxed, rouse).is_ok() {
            self.parker.unpark();
        }
    }

    pub(crate) fn is_roused(&self) -> bool {
        self.state.load(Relaxed) == ROUSED
    }

    pub(crate) fn tick(&self) {
        self.state.store(TICKING, Relaxed);
    }

    pub(crate) fn doze(&self) {
        self.state.store(DOZING, Relaxed);
    }

    /// The caller must look at the seats once more before it parks.
    pub(crate) fn prepare_to_park(&self) {
        self.state.store(PARKED, Relaxed);
        // Pairs with the fence before each call of `rouse`.
        fence(SeqCst);
    }
}
