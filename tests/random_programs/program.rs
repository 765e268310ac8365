//! A random tree of calls, and what a serial run of it gives.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use skua::Priority;

use support::Kind;

/// Every node may block a thread, so this stays below the default limits on spare threads.
const MOST_NODES: usize = 300;

/// What a task that panicked or was aborted adds to the value of its parent.
pub const NO_VALUE: u64 = 0xdead;

pub const PRIORITIES: [Priority; 3] = [Priority::High, Priority::Normal, Priority::Low];

/// Enough elements for a sort to fork.
const LONG_SORT: usize = 5000;

/// What a node does with its children.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// Runs them in turn, and then panics.
    Panic,
    /// Waits for something, and then runs them in turn.
    Pause(Pause),
    /// Spawns each as a task, and then deals with the handles.
    Spawn(Kind, Priority, Fate),
    /// Spawns each into a `JoinSet` with this limit, and then deals with the set.
    Set(Kind, Priority, Option<usize>, SetFate),
    /// Runs them in turn, inside `block_in_place`.
    InPlace,
    /// Does something that tries a bound, and then runs them in turn.
    Strain(Strain),
    /// Runs them in a tree of joins.
    Join,
    /// Runs them in a scope, as jobs and futures by turns.
    Scope,
    /// Runs them as the items of `par::map`.
    Map,
    /// Runs them as the items of `par::reduce`.
    Reduce,
    /// Runs them as the items of a rayon iterator, or without that feature as those of `par::map`.
    Iterate,
    /// Runs them inside the comparisons of this one of the six sorts, of this many elements.
    Sort(u8, usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Pause {
    Yield,
    Sleep(Duration),
    ForeignWake,
    /// Lets a `timeout_at` elapse.
    Timeout(Duration),
    /// Takes two ticks of an `interval_at`.
    Ticks(Duration),
    /// Without the feature `tokio`, this is a yield.
    Tokio(TokioCall),
}

#[derive(Clone, Copy, Debug)]
pub enum TokioCall {
    Sleep,
    Udp,
    Tcp,
    Spawn,
}

#[derive(Clone, Copy, Debug)]
pub enum Strain {
    /// A loop whose items all block.
    Crowd,
    /// Large jobs that are waited for.
    Churn(Priority),
}

/// What becomes of the handle of a task.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Await,
    Wait,
    Abort,
    /// The task is aborted through an `AbortHandle`.
    AbortRemotely,
    Detach,
}

impl Fate {
    pub fn aborts(self) -> bool {
        matches!(self, Fate::Abort | Fate::AbortRemotely)
    }
}

/// What becomes of a set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SetFate {
    Drain,
    AbortAll,
    Drop,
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
        let aborts = match step {
            Step::Spawn(_, _, fate) => fate.aborts(),
            Step::Set(.., fate) => fate != SetFate::Drain,
            _ => false,
        };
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
        use Fate::{Abort, AbortRemotely, Await, Detach, Wait};
        use Kind::{Blocking, Future, Job};

        let rng = &mut *self.rng;
        if rng.f64() < self.panic_chance {
            return Step::Panic;
        }
        let kind = [Future, Future, Future, Job, Job, Blocking][rng.usize(..6)];
        let priority = PRIORITIES[rng.usize(..3)];
        // These cost as much as a whole program.
        match rng.u16(..4000) {
            0..4 => return Step::Strain(Strain::Crowd),
            4..6 => return Step::Strain(Strain::Churn(priority)),
            6..9 => return Step::Sort(rng.u8(..6), LONG_SORT),
            _ => {}
        }
        match rng.u8(..21) {
            0..4 => Step::Pause(self.pause()),
            4 | 5 => Step::Join,
            6 | 7 => Step::Scope,
            8 => Step::Map,
            9 => Step::Reduce,
            10 => Step::Iterate,
            11 => Step::Sort(rng.u8(..6), 2),
            12 => Step::InPlace,
            13 | 14 => {
                use SetFate::{AbortAll, Drain, Drop};
                let limit = [None, None, Some(1), Some(2)][rng.usize(..4)];
                let fate = [Drain, Drain, Drain, Drain, AbortAll, Drop][rng.usize(..6)];
                Step::Set(kind, priority, limit, fate)
            }
            _ => {
                let abort = [Abort, AbortRemotely][rng.usize(..2)];
                let fate = [Await, Await, Wait, Wait, abort, Detach][rng.usize(..6)];
                Step::Spawn(kind, priority, fate)
            }
        }
    }

    fn pause(&mut self) -> Pause {
        use TokioCall::{Sleep, Spawn, Tcp, Udp};

        let rng = &mut *self.rng;
        let moment = Duration::from_micros(rng.u64(..300));
        match rng.u8(..16) {
            0..5 => Pause::Yield,
            5..9 => Pause::ForeignWake,
            9..12 => Pause::Sleep(moment),
            12 => Pause::Timeout(moment),
            13 => Pause::Ticks(moment / 2 + Duration::from_micros(1)),
            _ => Pause::Tokio([Sleep, Tcp, Udp, Udp, Spawn, Spawn][rng.usize(..6)]),
        }
    }
}

/// What the children give their parent in a serial run. A panic stops at the edge of a task.
fn serial_values(step: Step, children: &[Arc<Node>]) -> Option<Vec<u64>> {
    let values = children.iter().map(|child| child.expected);
    match step {
        Step::Panic => None,
        Step::Spawn(_, _, Fate::Await | Fate::Wait) | Step::Set(.., SetFate::Drain) => {
            Some(values.map(|value| value.unwrap_or(NO_VALUE)).collect())
        }
        Step::Spawn(..) | Step::Set(..) => Some(vec![NO_VALUE; children.len()]),
        _ => values.collect(),
    }
}
