//! The shapes, each written once for all contenders. Every cost is for one round.

use std::marker::PhantomData;
use std::sync::Barrier;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use futures::StreamExt;
use futures::channel::{mpsc, oneshot};

use crate::suite::contenders::{Executor, ForkJoin, Jobs, Loops};
use crate::suite::measure::cost_since;
use crate::suite::workloads::cpu::burn;
use crate::suite::workloads::{app, crowd, loops, total};

/// With fewer items or calls in a run, its first and last steps, which overlap nothing, would hide
/// whether the others do.
const MIN_MESSAGES: usize = 8;

/// The length of every loop.
const LOOP_ITEMS: usize = 2_000;

/// How large a run of a shape is.
#[derive(Clone, Copy)]
pub struct Size {
    /// The work for each step.
    pub micros: u64,
    pub width: usize,
    /// The least number of times to repeat the shape.
    pub rounds: usize,
}

/// Does one step, and counts it.
fn step(micros: u64) -> usize {
    burn(micros);
    1
}

/// A kind of task that a future can start and await.
pub trait Kind: 'static {
    fn start_step(micros: u64) -> impl Future<Output = usize> + Send;
}

pub struct AsFutures<E>(PhantomData<E>);

impl<E: Executor> Kind for AsFutures<E> {
    fn start_step(micros: u64) -> impl Future<Output = usize> + Send {
        E::spawn(async move { step(micros) })
    }
}

pub struct AsJobs<J>(PhantomData<J>);

impl<J: Jobs> Kind for AsJobs<J> {
    fn start_step(micros: u64) -> impl Future<Output = usize> + Send {
        J::offload(move || step(micros))
    }
}

/// An item takes a step in each of two futures. The channel between them holds `width`.
pub fn pipeline<E: Executor>(size: Size) -> f64 {
    app::busy_stages_of::<E>(size.rounds.max(MIN_MESSAGES), size.micros, size.width)
}

/// Each of `width` futures takes a step, and then waits while an actor that they share takes one.
pub fn actor<E: Executor>(
    Size {
        micros,
        width,
        rounds,
    }: Size,
) -> f64 {
    let rounds = rounds.max(MIN_MESSAGES.div_ceil(width));
    let (mailbox, mut calls) = mpsc::unbounded::<oneshot::Sender<usize>>();
    E::spawn_detached(async move {
        while let Some(reply) = calls.next().await {
            reply.send(step(micros)).expect("the caller is waiting");
        }
    });
    let caller = move || {
        let mailbox = mailbox.clone();
        async move {
            let mut answered = 0;
            for _ in 0..rounds {
                burn(micros);
                let (reply, answer) = oneshot::channel();
                mailbox.unbounded_send(reply).expect("the actor is alive");
                answered += answer.await.expect("the actor answers");
            }
            answered
        }
    };
    crowd::<E, _>(width, rounds, caller) * width as f64
}

/// A future starts `width` tasks of one step, and awaits them all.
pub fn scatter<E: Executor, K: Kind>(
    Size {
        micros,
        width,
        rounds,
    }: Size,
) -> f64 {
    repeat_in_task::<E, _>(rounds, width, move || {
        total((0..width).map(|_| K::start_step(micros)).collect())
    })
}

/// A future starts `width` tasks of one step, takes a step itself, and then awaits them all.
pub fn spawn_then_work<E: Executor, K: Kind>(
    Size {
        micros,
        width,
        rounds,
    }: Size,
) -> f64 {
    repeat_in_task::<E, _>(rounds, width + 1, move || async move {
        let tasks = (0..width).map(|_| K::start_step(micros)).collect();
        step(micros) + total(tasks).await
    })
}

/// A future awaits a job, which is a tree of `width` joins with a step at each leaf.
pub fn forking_jobs<E: Executor, J: Jobs>(
    Size {
        micros,
        width,
        rounds,
    }: Size,
) -> f64 {
    fn split<J: ForkJoin>(cx: &mut J::Context<'_>, leaves: usize, micros: u64) -> usize {
        if leaves == 1 {
            return step(micros);
        }
        let (a, b) = J::join(
            cx,
            move |cx| split::<J>(cx, leaves / 2, micros),
            move |cx| split::<J>(cx, leaves.div_ceil(2), micros),
        );
        a + b
    }

    repeat_in_task::<E, _>(rounds, width + 1, move || {
        J::offload(move || J::enter(|cx| split::<J>(cx, width + 1, micros)))
    })
}

/// Every future of a tree takes a step, spawns `width` children, and awaits them.
pub fn tree_of_futures<E: Executor>(size: Size) -> f64 {
    fn grow<E: Executor>(tree: Tree) -> E::Task<usize> {
        E::spawn(async move {
            step(tree.micros) + total(tree.children().map(grow::<E>).collect()).await
        })
    }

    let tree = Tree::new(size);
    repeat_in_task::<E, _>(size.rounds, tree.nodes, move || grow::<E>(tree))
}

/// Every job of a tree takes a step, spawns `width` children, and ends.
pub fn tree_of_jobs<J: Jobs>(size: Size) -> f64 {
    static UNFINISHED: AtomicUsize = AtomicUsize::new(0);
    static END: Barrier = Barrier::new(2);

    fn grow<J: Jobs>(tree: Tree) {
        J::start(move || {
            burn(tree.micros);
            tree.children().for_each(grow::<J>);
            if UNFINISHED.fetch_sub(1, Relaxed) == 1 {
                END.wait();
            }
        });
    }

    let tree = Tree::new(size);
    let start = Instant::now();
    for _ in 0..size.rounds {
        assert_eq!(UNFINISHED.swap(tree.nodes, Relaxed), 0);
        grow::<J>(tree);
        END.wait();
    }
    cost_since(start, size.rounds)
}

/// The plan of a balanced tree.
#[derive(Clone, Copy)]
struct Tree {
    nodes: usize,
    fan_out: usize,
    micros: u64,
}

impl Tree {
    fn new(Size { micros, width, .. }: Size) -> Self {
        /// The time for a whole tree on one worker, where that leaves it enough nodes.
        const TREE_NANOS: u64 = 12_000_000;
        /// About what a task costs apart from its step.
        const TASK_NANOS: u64 = 400;
        /// The root has all its children, and at least this many nodes are further down.
        const MIN_DEEP_NODES: usize = 4;

        let affordable = (TREE_NANOS / (micros * 1_000 + TASK_NANOS)) as usize;
        Self {
            nodes: affordable.max(1 + width + MIN_DEEP_NODES),
            fan_out: width,
            micros,
        }
    }

    fn children(self) -> impl Iterator<Item = Self> {
        let below = self.nodes - 1;
        (0..self.fan_out.min(below)).map(move |n| Self {
            nodes: (below - n).div_ceil(self.fan_out),
            ..self
        })
    }
}

/// A parallel loop of cheap items, of which the first `width` take a step.
pub fn slow_first<P: Loops>(size: Size) -> f64 {
    uneven::<P>(size, |_| {})
}

/// The same, with those items last.
pub fn slow_last<P: Loops>(size: Size) -> f64 {
    uneven::<P>(size, <[bool]>::reverse)
}

/// The same, with those items anywhere.
pub fn slow_scattered<P: Loops>(size: Size) -> f64 {
    /// Fixed, so that every process meets the same places.
    const SEED: u64 = 1;

    uneven::<P>(size, |slow| fastrand::Rng::with_seed(SEED).shuffle(slow))
}

fn uneven<P: Loops>(
    Size {
        micros,
        width,
        rounds,
    }: Size,
    arrange: fn(&mut [bool]),
) -> f64 {
    let mut slow: Vec<bool> = (0..LOOP_ITEMS).map(|item| item < width).collect();
    arrange(&mut slow);
    let costs = (0..rounds).map(|_| loops::uneven::<P>(LOOP_ITEMS, |item| slow[item], micros));
    costs.sum::<f64>() / rounds as f64
}

/// A task awaits one `round` after another, each of which must count `steps`.
fn repeat_in_task<E: Executor, F: Future<Output = usize> + Send>(
    rounds: usize,
    steps: usize,
    round: impl Fn() -> F + Send + 'static,
) -> f64 {
    E::run(async move {
        let start = Instant::now();
        for _ in 0..rounds {
            assert_eq!(round().await, steps);
        }
        cost_since(start, rounds)
    })
}
