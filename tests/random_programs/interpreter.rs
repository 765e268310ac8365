//! Runs a program on the current pool, and checks each task's outcome against the serial run.

use std::any::Any;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};

use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::BoxFuture;
use skua::Pool;

use crate::bounds::Bounds;
use crate::forks;
use crate::ledger::{Ledger, Role, Value};
use crate::noise::Noise;
use crate::program::{Fate, NO_VALUE, Node, Step, digest};
use support::{BOOM, boom, message, names_the_shutdown};

/// What all the nodes of one run share.
pub struct Run {
    pub ledger: Arc<Ledger>,
    pub bounds: Arc<Bounds>,
    pub noise: Arc<Noise>,
    /// One node may, and none beside noise: its jobs would count against the bounds of others.
    pub may_churn: AtomicBool,
    pub pool: Mutex<Option<Pool>>,
    /// The node that drops the pool from within, if any does.
    pub dropper: Option<usize>,
    pub stopping: AtomicBool,
    /// Reaches a thread outside the pool, which answers each request.
    pub foreign_thread: mpsc::Sender<oneshot::Sender<()>>,
}

impl Run {
    pub fn drop_pool(&self) {
        self.stopping.store(true, SeqCst);
        let pool = self.pool.lock().unwrap().take();
        drop(pool);
    }

    pub fn is_stopping(&self) -> bool {
        self.stopping.load(SeqCst)
    }

    /// Checks how `node` ended, and returns what it adds to its parent. If the shutdown cut it
    /// short, there is nothing to compare.
    pub fn judge(&self, node: &Node, outcome: Result<Value, Box<dyn Any + Send>>) -> Option<u64> {
        let outcome = outcome
            .as_ref()
            .map(|value| value.number)
            .map_err(|payload| message(&**payload));
        match (outcome, node.expected) {
            (Ok(number), Some(expected)) if number == expected => return Some(number),
            (Err(BOOM), None) => return Some(NO_VALUE),
            (Err(text), _) if names_the_shutdown(text) && self.is_stopping() => {}
            (_, expected) => self.ledger.fault(format!(
                "node {} gave {outcome:?}, not {expected:?}",
                node.id
            )),
        }
        None
    }
}

/// The innermost spawned task that a node runs in.
#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    Nobody,
    /// A task that only a shutdown can abort.
    Wanted,
    Abortable,
    /// A task in which `is_aborted` has been true.
    Aborted,
}

/// One node, ready to run. It is what each closure and future captures.
pub struct Call {
    pub run: Arc<Run>,
    pub node: Arc<Node>,
    owner: Owner,
    _capture: Value,
}

impl Call {
    pub fn root(run: &Arc<Run>, node: &Arc<Node>) -> Self {
        Self::new(run, node, Owner::Nobody)
    }

    pub fn new(run: &Arc<Run>, node: &Arc<Node>, owner: Owner) -> Self {
        Self {
            run: run.clone(),
            node: node.clone(),
            owner,
            _capture: run.ledger.value(node.id, Role::Capture, 0),
        }
    }

    /// A child that runs as a part of the same task.
    pub fn part(&self, child: &Arc<Node>) -> Self {
        Self::new(&self.run, child, self.owner)
    }

    pub fn parts(&self) -> Vec<Self> {
        let children = self.node.children.iter();
        children.map(|child| self.part(child)).collect()
    }

    /// Runs the node in a closure. A step that has to await something blocks on it.
    pub fn run(self) -> Value {
        match self.node.step {
            Step::Spawn(_, _, Fate::Wait | Fate::Detach) => {}
            Step::Pause(_) | Step::Spawn(..) | Step::Set(..) => {
                let bounds = self.run.bounds.clone();
                return bounds.blocking(|| skua::block_on(self.future()));
            }
            _ => {}
        }
        let value = self.future().now_or_never();
        value.expect("this step awaits nothing")
    }

    /// Runs the node in a future. A step that forks or waits does so inside a poll.
    pub fn future(mut self) -> BoxFuture<'static, Value> {
        Box::pin(async move {
            self.check_is_aborted();
            let Self { run, node, .. } = &self;
            run.ledger.record_run(node.id);
            if run.dropper == Some(node.id) {
                run.drop_pool();
            }
            let numbers = self.step().await;
            let number = digest(node.id, numbers);
            self.check_is_aborted();
            self.run.ledger.value(self.node.id, Role::Output, number)
        })
    }

    fn check_is_aborted(&mut self) {
        let is_aborted = skua::is_aborted();
        let is_right = match self.owner {
            Owner::Nobody => !is_aborted,
            Owner::Wanted => !is_aborted || self.run.is_stopping(),
            Owner::Abortable => true,
            Owner::Aborted => is_aborted,
        };
        if !is_right {
            let fault = format!("`is_aborted` is {is_aborted} in node {}", self.node.id);
            self.run.ledger.fault(fault);
        } else if is_aborted {
            self.owner = Owner::Aborted;
        }
    }

    async fn step(&self) -> Vec<u64> {
        let in_turn = || Vec::from_iter(self.parts().into_iter().map(Call::run));
        let bounds = &self.run.bounds;
        let values = match self.node.step {
            Step::Panic => {
                in_turn();
                boom()
            }
            Step::Pause(pause) => {
                self.pause(pause).await;
                let mut values = Vec::new();
                for call in self.parts() {
                    values.push(call.future().await);
                }
                values
            }
            Step::Spawn(kind, priority, fate) => return self.spawn(kind, priority, fate).await,
            Step::Set(kind, priority, limit, fate) => {
                return self.set(kind, priority, limit, fate).await;
            }
            Step::Strain(strain) => {
                self.strain(strain);
                in_turn()
            }
            Step::InPlace => bounds.blocking(|| skua::block_in_place(in_turn)),
            Step::Join => bounds.blocking(|| forks::join_all(self.parts())),
            Step::Scope => bounds.blocking(|| forks::in_a_scope(self.parts())),
            Step::Map => bounds.blocking(|| forks::map(self)),
            Step::Reduce => bounds.blocking(|| forks::reduce(self)),
            Step::Iterate => bounds.blocking(|| forks::iterate(self)),
            Step::Sort(sort, len) => bounds.blocking(|| forks::sort(self, sort, len)),
        };
        values.iter().map(|value| value.number).collect()
    }
}
