//! What a row of the `versus` table is made of.

/// Runs a workload once, panics if its result is wrong, and returns its cost in the row's [`Unit`].
pub type Workload = fn() -> f64;

/// One workload, and everyone who runs it.
pub struct Row {
    pub name: &'static str,
    pub unit: Unit,
    pub sampling: Sampling,
    /// A limit on the rounds that are asked for.
    pub max_rounds: usize,
    pub entries: Vec<Entry>,
}

/// A workload bound to one contender.
pub struct Entry {
    pub contender: &'static str,
    pub workload: Workload,
}

/// What a cost counts.
#[derive(Clone, Copy)]
pub enum Unit {
    Nanoseconds,
    Bytes,
}

/// How one process arrives at its figure.
#[derive(Clone, Copy, PartialEq)]
pub enum Sampling {
    /// The median of many short runs, after a warm-up.
    Repeated,
    /// A single long run, which does its own warming up.
    Once,
}

impl Entry {
    /// The name of the contender whose lead is reported.
    pub const SKUA: &str = "skua";

    pub fn new(contender: &'static str, workload: Workload) -> Self {
        Self {
            contender,
            workload,
        }
    }
}

impl Row {
    /// A row of times, from repeated runs.
    pub fn new(name: &'static str, entries: impl Into<Vec<Entry>>) -> Self {
        Self {
            name,
            unit: Unit::Nanoseconds,
            sampling: Sampling::Repeated,
            max_rounds: usize::MAX,
            entries: entries.into(),
        }
    }

    /// The same row, from a single run in each process.
    pub fn once(self) -> Self {
        Self {
            sampling: Sampling::Once,
            ..self
        }
    }

    /// The same row, in bytes.
    pub fn in_bytes(self) -> Self {
        Self {
            unit: Unit::Bytes,
            ..self
        }
    }

    /// The same row, in the resident bytes of a process that has come to rest.
    pub fn resident(self) -> Self {
        /// These runs take seconds, and skua's figures hardly vary. A peer's can, with what its
        /// allocator happens to give back, which the range over several runs shows.
        const ROUNDS: usize = 1;

        Self {
            max_rounds: ROUNDS,
            ..self.once().in_bytes()
        }
    }
}
