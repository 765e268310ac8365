//! The record of one run: which nodes ran, which values were dropped, and what went wrong.
//!
//! Its counters are relaxed, so that they add no ordering that could hide a race in the pool.

use std::panic::Location;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// A node has one value for its closure or future, and one for its result.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    Capture,
    Output,
}

#[derive(Debug, Default)]
struct Entry {
    runs: AtomicUsize,
    made: [AtomicUsize; 2],
    dropped: [AtomicUsize; 2],
}

#[derive(Debug)]
pub struct Ledger {
    entries: Vec<Entry>,
    faults: Mutex<Vec<String>>,
    /// How many spawned tasks have panicked.
    pub panics: AtomicUsize,
    /// How many of those panics a handle gave, or `on_panic` heard of.
    pub panics_seen: AtomicUsize,
}

/// A number whose drop is on record.
#[derive(Debug)]
pub struct Value {
    pub number: u64,
    node: usize,
    role: Role,
    ledger: Arc<Ledger>,
}

impl Drop for Value {
    fn drop(&mut self) {
        self.ledger.entries[self.node].dropped[self.role as usize].fetch_add(1, Relaxed);
    }
}

impl Ledger {
    pub fn new(nodes: usize) -> Arc<Self> {
        let entries = (0..nodes).map(|_| Entry::default()).collect();
        Arc::new(Self {
            entries,
            faults: Mutex::default(),
            panics: 0.into(),
            panics_seen: 0.into(),
        })
    }

    pub fn value(self: &Arc<Self>, node: usize, role: Role, number: u64) -> Value {
        self.entries[node].made[role as usize].fetch_add(1, Relaxed);
        Value {
            number,
            node,
            role,
            ledger: self.clone(),
        }
    }

    pub fn record_run(&self, node: usize) {
        self.entries[node].runs.fetch_add(1, Relaxed);
    }

    pub fn runs(&self, node: usize) -> usize {
        self.entries[node].runs.load(Relaxed)
    }

    /// Notes a fault. A panic would not do, as the program catches and discards panics.
    pub fn fault(&self, text: String) {
        self.faults.lock().unwrap().push(text);
    }

    /// Notes a fault, with the caller's line, unless `holds`.
    #[track_caller]
    pub fn check(&self, holds: bool, what: &str) {
        if !holds {
            self.fault(format!("{what}, at {}", Location::caller()));
        }
    }

    /// Checks the record, once every thread of the run has ended.
    pub fn audit(&self) {
        assert_eq!(*self.faults.lock().unwrap(), [""; 0]);
        assert_eq!(
            self.panics_seen.load(Relaxed),
            self.panics.load(Relaxed),
            "each panic of a task goes to its handle or to `on_panic`, once"
        );
        for (node, entry) in self.entries.iter().enumerate() {
            let [made, dropped] = [&entry.made, &entry.dropped]
                .map(|counts| counts.each_ref().map(|count| count.load(Relaxed)));
            assert!(
                self.runs(node) <= 1 && made == dropped,
                "node {node}: {entry:?}"
            );
        }
    }
}
