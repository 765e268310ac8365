//! What a row of the `versus` table is made of.

/// Runs a workload once, panics if its result is wrong, and returns its cost in the row's [`Unit`].
pub type Workload = fn() -> f64;

/// One workload, and everyone who runs it.
pub struct Row {
    pub name: &'static str,
    /// The lead to reach: the best peer's cost over skua's.
    pub target: Option<f64>,
    pub unit: Unit,
    pub sampling: Sampling,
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
    #[cfg(target_os = "linux")]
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
    pub fn new(name: &'static str, target: f64, entries: impl Into<Vec<Entry>>) -> Self {
        Self {
            name,
            target: Some(target),
            unit: Unit::Nanoseconds,
            sampling: Sampling::Repeated,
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
}
