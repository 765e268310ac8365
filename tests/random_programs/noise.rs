//! Tasks that are always ready beside a program, and that count the turns for which its tasks wait.
//!
//! A thread that loses its core keeps a task waiting for any number of quick turns. So once a task
//! is late the turns become slow, and the bound is then seconds away on any machine.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use futures::channel::mpsc;
use futures::{StreamExt, future};
use skua::Handle;

use crate::ledger::Ledger;
use crate::program::PRIORITIES;
use support::Kind;

/// A `Low` task gets one turn in about ninety, and each node may be ahead of it with one.
const TURNS_FOR_A_NODE: usize = 128;

/// After this many turns a task is late.
const LATE: usize = 512;

/// How many slow turns a late task may wait besides.
const GRACE: usize = 50_000;

/// So short that the monitor does not take the worker for held, and come to the rescue.
const SLOW_TURN: Duration = Duration::from_micros(20);

/// How many turns go by between two looks at the waiting tasks.
const TURNS_FOR_A_LOOK: usize = 64;

/// Its atomics are relaxed, so that they add no ordering that could hide a race in the pool.
pub struct Noise {
    ledger: Arc<Ledger>,
    turns: AtomicUsize,
    /// For each node, the turn since which it has been ready to run, or `usize::MAX`.
    ready_since: Vec<AtomicUsize>,
    slow: AtomicBool,
    stopped: AtomicBool,
}

/// A node counts as waiting for a turn until this is dropped.
pub struct Waiting(Arc<Noise>, usize);

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.ready_since[self.1].store(usize::MAX, Relaxed);
    }
}

impl Noise {
    pub fn new(ledger: &Arc<Ledger>, nodes: usize) -> Arc<Self> {
        Arc::new(Self {
            ledger: ledger.clone(),
            turns: 0.into(),
            ready_since: (0..nodes).map(|_| usize::MAX.into()).collect(),
            slow: false.into(),
            stopped: false.into(),
        })
    }

    pub fn waiting(self: &Arc<Self>, node: usize) -> Waiting {
        self.ready_since[node].store(self.turns.load(Relaxed), Relaxed);
        Waiting(self.clone(), node)
    }

    /// Starts two sorts of noise, at one priority.
    pub fn start(self: &Arc<Self>, handle: &Handle, rng: &mut Rng) {
        let handle = handle.with_priority(PRIORITIES[rng.usize(..3)]);
        for _ in 0..2 {
            match rng.u8(..4) {
                0 => self.wake_self(&handle),
                1 => self.wake_each_other(&handle),
                2 => self.clone().spawn_for_ever(handle.clone(), Kind::Future),
                _ => self.clone().spawn_for_ever(handle.clone(), Kind::Job),
            }
        }
    }

    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    fn wake_self(self: &Arc<Self>, handle: &Handle) {
        let noise = self.clone();
        handle.spawn(future::poll_fn(move |cx| {
            if !noise.take_turn() {
                return Poll::Ready(());
            }
            cx.waker().wake_by_ref();
            Poll::Pending
        }));
    }

    fn wake_each_other(self: &Arc<Self>, handle: &Handle) {
        let ((ping, pinged), (pong, ponged)) = (mpsc::unbounded(), mpsc::unbounded());
        ping.unbounded_send(()).unwrap();
        for (mut hear, answer) in [(pinged, pong), (ponged, ping)] {
            let noise = self.clone();
            handle.spawn(async move {
                while hear.next().await.is_some() && noise.take_turn() {
                    _ = answer.unbounded_send(());
                }
            });
        }
    }

    fn spawn_for_ever(self: Arc<Self>, handle: Handle, kind: Kind) {
        kind.spawn(&handle.clone(), move || {
            if self.take_turn() {
                self.spawn_for_ever(handle, kind);
            }
        });
    }

    /// Returns whether to go on.
    fn take_turn(&self) -> bool {
        let turn = self.turns.fetch_add(1, Relaxed);
        if turn.is_multiple_of(TURNS_FOR_A_LOOK) {
            self.look(turn);
        }
        if self.slow.load(Relaxed) {
            thread::sleep(SLOW_TURN);
        }
        !self.stopped.load(Relaxed)
    }

    fn look(&self, turn: usize) {
        let since = self.ready_since.iter().map(|since| since.load(Relaxed));
        let (since, node) = since.zip(0..).min().unwrap();
        let waited = turn.saturating_sub(since);
        self.slow.store(waited > LATE, Relaxed);
        if waited > GRACE + TURNS_FOR_A_NODE * self.ready_since.len() {
            let fault = format!("node {node} has waited for {waited} turns");
            self.ledger.fault(fault);
            self.stop();
        }
    }
}
