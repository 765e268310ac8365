//! Counters and gates that order events between threads.
//!
//! Both are `Copy` references into static tables, so a `move` closure takes one with no clone and
//! the leak sanitizer has nothing to report.

use std::future::poll_fn;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex};
use std::task::{Poll, Waker};

use super::until;

/// How many counters, and how many gates, one test binary may make.
const TABLE_SIZE: usize = 1 << 14;

/// A shared counter that starts at zero.
#[derive(Clone, Copy, Debug)]
pub struct Count(&'static AtomicUsize);

impl Count {
    pub fn new() -> Self {
        static TABLE: [AtomicUsize; TABLE_SIZE] = [const { AtomicUsize::new(0) }; TABLE_SIZE];
        static USED: AtomicUsize = AtomicUsize::new(0);
        Self(&TABLE[USED.fetch_add(1, SeqCst)])
    }

    /// Adds one, and returns the new count.
    pub fn bump(self) -> usize {
        self.0.fetch_add(1, SeqCst) + 1
    }

    pub fn get(self) -> usize {
        self.0.load(SeqCst)
    }

    pub fn wait_for(self, count: usize) {
        until(|| self.get() >= count);
    }

    /// Adds one and blocks until `parties` have, which proves that they run side by side.
    pub fn meet(self, parties: usize) {
        self.bump();
        self.wait_for(parties);
    }
}

/// A gate that starts shut and opens once, for threads and for futures.
#[derive(Clone, Copy, Debug)]
pub struct Gate(&'static (Mutex<GateState>, Condvar));

#[derive(Debug)]
struct GateState {
    open: bool,
    wakers: Vec<Waker>,
}

impl Gate {
    pub fn new() -> Self {
        static TABLE: [(Mutex<GateState>, Condvar); TABLE_SIZE] = [const {
            let shut = GateState {
                open: false,
                wakers: Vec::new(),
            };
            (Mutex::new(shut), Condvar::new())
        }; TABLE_SIZE];
        static USED: AtomicUsize = AtomicUsize::new(0);
        Self(&TABLE[USED.fetch_add(1, SeqCst)])
    }

    /// Lets everyone through. Futures are woken on the calling thread.
    pub fn open(self) {
        let (state, changed) = self.0;
        let wakers = {
            let mut state = state.lock().unwrap();
            state.open = true;
            std::mem::take(&mut state.wakers)
        };
        changed.notify_all();
        wakers.into_iter().for_each(Waker::wake);
    }

    pub fn is_open(self) -> bool {
        self.0.0.lock().unwrap().open
    }

    /// Blocks in the OS, where the pool cannot see it: to the pool this is a long computation.
    pub fn wait(self) {
        let (state, changed) = self.0;
        drop(changed.wait_while(state.lock().unwrap(), |state| !state.open));
    }

    /// Resolves once the gate is open.
    pub fn opened(self) -> impl Future<Output = ()> + Send + Unpin {
        poll_fn(move |cx| {
            let mut state = self.0.0.lock().unwrap();
            if state.open {
                return Poll::Ready(());
            }
            state.wakers.push(cx.waker().clone());
            Poll::Pending
        })
    }

    /// Blocks until `count` polls have found the gate shut.
    pub fn wait_for_futures(self, count: usize) {
        until(|| self.0.0.lock().unwrap().wakers.len() >= count);
    }
}
