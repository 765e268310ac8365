//! A random tree of calls, and what a serial run of it gives.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use skua::Priority;

use crate::support::Kind;

/// Every node may block a thread, so this stays below the default limits on spare threads.
const MOST_NODES: usize = 300;

/// What a task that panicked or was aborted adds to the value of its parent.
pub const NO_VALUE: u64 = 0xdead;

/// What a node does with its children.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// Runs them in turn, and then panics.
    Panic,
    /// Waits for something, and then runs them in turn.
    Pause(Pause),
    /// Spawns each as a task, and then deals with the handles.
    Spawn(Kind, Priority, Fate),
    /// Runs them in a tree of joins.
    Join,
    /// Runs them in a scope, as jobs and futures by turns.
    Scope,
    /// Runs them as the items of `par::map`.
    Map,
    /// Runs them as the items of `par::reduce`.
    Reduce,
}

#[derive(Clone, Copy, Debug)]
pub enum Pause {
    Yield,
    Sleep(Duration),
    ForeignWake,
}

/// What becomes of the handle of a task.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Await,
    Wait,
    Abort,
    Detach,
}

#[derive(Debug)]
pub struct Node {
    pub id: usize,
    pub step: Step,
    pub children: Vec<Arc<Node>>,
    /// The value of a serial run, or `None` if that panics.
    pub expected: Option<u64>,
    /// Whether only a shutdown can keep this node from running: no abort or panic is near it.
    pub certain: bool,
}

/// Folds the values of a node's children in a way that shows any change of order.
pub fn digest(id: usize, values: impl IntoIterator<Item = u64>) -> u64 {
    let mix = |sum: u64, value: u64| (sum.rotate_left(5) ^ value).wrapping_mul(0x0100_0000_01b3);
    values.into_iter().fold(id as u64, mix)
}

/// Returns the nodes of a random program by their ids. The root is the last.
pub fn generate(rng: &mut Rng) -> Vec<Arc<Node>> {
    let size = rng.usize(1..=MOST_NODES);
    let mut generator = Generator {
        panic_chance: [0.0, 0.0, 0.02, 0.1][rng.usize(..4)],
        rng,
        nodes: Vec::new(),
    };
    generator.node(size, true);
    generator.nodes
}

struct Generator<'a> {
    rng: &'a mut Rng,
    panic_chance: f64,
    nodes: Vec<Arc<Node>>,
}

impl Generator<'_> {
    /// Makes a tree of `size` nodes.
    fn node(&mut self, size: usize, certain: bool) -> Arc<Node> {
        let step = self.step();
        let aborts = matches!(step, Step::Spawn(_, _, Fate::Abort));
        let mut children = Vec::new();
        let mut left = size - 1;
        while left > 0 {
            let share = self.rng.usize(1..=left.min(size.div_ceil(2)));
            children.push(self.node(share, certain && !aborts && self.panic_chance == 0.0));
            left -= share;
        }
        let id = self.nodes.len();
        let expected = serial_values(step, &children).map(|values| digest(id, values));
        let node = Arc::new(Node {
            id,
            step,
            children,
            expected,
            certain,
        });
        self.nodes.push(node.clone());
        node
    }

    fn step(&mut self) -> Step {
        use Fate::{Abort, Await, Detach, Wait};
        use Kind::{Blocking, Future, Job};

        let rng = &mut *self.rng;
        if rng.f64() < self.panic_chance {
            return Step::Panic;
        }
        match rng.u8(..14) {
            0 => Step::Pause(Pause::Yield),
            1 => Step::Pause(Pause::Sleep(Duration::from_micros(rng.u64(..300)))),
            2 => Step::Pause(Pause::ForeignWake),
            3 | 4 => Step::Join,
            5 | 6 => Step::Scope,
            7 => Step::Map,
            8 => Step::Reduce,
            _ => Step::Spawn(
                [Future, Future, Future, Job, Job, Blocking][rng.usize(..6)],
                [Priority::High, Priority::Normal, Priority::Low][rng.usize(..3)],
                [Await, Await, Wait, Wait, Abort, Detach][rng.usize(..6)],
            ),
        }
    }
}

/// What the children give their parent in a serial run. A panic stops at the edge of a task.
fn serial_values(step: Step, children: &[Arc<Node>]) -> Option<Vec<u64>> {
    let values = children.iter().map(|child| child.expected);
    match step {
        Step::Panic => None,
        Step::Spawn(_, _, Fate::Abort | Fate::Detach) => Some(vec![NO_VALUE; children.len()]),
        Step::Spawn(..) => Some(values.map(|value| value.unwrap_or(NO_VALUE)).collect()),
        _ => values.collect(),
    }
}
