//! Runs a program on the current pool, and checks each task's outcome against the serial run.

use std::any::Any;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};

use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::BoxFuture;
use skua::{Handle, JoinError, JoinHandle, Pool, Priority, par};

use crate::ledger::{Ledger, Role, Value};
use crate::program::{Fate, NO_VALUE, Node, Pause, Step, digest};
use crate::support::{BOOM, Kind, boom, message, names_the_shutdown, throw};

/// What all the nodes of one run share.
pub struct Run {
    pub ledger: Arc<Ledger>,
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
            (Err(text), _) if names_the_shutdown(text) && self.stopping.load(SeqCst) => {}
            (_, expected) => self.ledger.fault(format!(
                "node {} gave {outcome:?}, not {expected:?}",
                node.id
            )),
        }
        None
    }
}

/// The payload with which a node passes on that a task it needed was cancelled.
const CUT_SHORT: &str = "cancelled, which only a shutdown may cause";

/// One node, ready to run. It is what each closure and future captures.
pub struct Call {
    run: Arc<Run>,
    node: Arc<Node>,
    _capture: Value,
}

impl Call {
    pub fn new(run: &Arc<Run>, node: &Arc<Node>) -> Self {
        Self {
            run: run.clone(),
            node: node.clone(),
            _capture: run.ledger.value(node.id, Role::Capture, 0),
        }
    }

    /// Runs the node in a closure. A step that has to await something blocks on it.
    pub fn run(self) -> Value {
        match self.node.step {
            Step::Pause(_) | Step::Spawn(_, _, Fate::Await | Fate::Abort) => {
                skua::block_on(self.future())
            }
            _ => self
                .future()
                .now_or_never()
                .expect("this step awaits nothing"),
        }
    }

    /// Runs the node in a future. A step that forks or waits does so inside a poll.
    fn future(self) -> BoxFuture<'static, Value> {
        Box::pin(async move {
            let Self { run, node, .. } = &self;
            run.ledger.record_run(node.id);
            if run.dropper == Some(node.id) {
                run.drop_pool();
            }
            let numbers = self.step().await;
            run.ledger
                .value(node.id, Role::Output, digest(node.id, numbers))
        })
    }

    async fn step(&self) -> Vec<u64> {
        let children = &self.node.children;
        let call = |child| Call::new(&self.run, child);
        let calls = || children.iter().map(call).collect::<Vec<_>>();
        let values = match self.node.step {
            Step::Panic => {
                calls().into_iter().for_each(|call| drop(call.run()));
                boom()
            }
            Step::Pause(pause) => {
                self.pause(pause).await;
                let mut values = Vec::new();
                for call in calls() {
                    values.push(call.future().await);
                }
                values
            }
            Step::Spawn(kind, priority, fate) => return self.spawn(kind, priority, fate).await,
            Step::Join => join_all(calls()),
            Step::Scope => in_a_scope(calls()),
            Step::Map => par::map(children, |child| call(child).run()),
            Step::Reduce => {
                let item = |index| vec![call(&children[index]).run()];
                par::reduce(0..children.len(), Vec::new, item, concat)
            }
        };
        values.iter().map(|value| value.number).collect()
    }

    async fn pause(&self, pause: Pause) {
        match pause {
            Pause::Yield => skua::yield_now().await,
            Pause::Sleep(duration) => skua::time::sleep(duration).await,
            Pause::ForeignWake => {
                let (request, answer) = oneshot::channel();
                self.run.foreign_thread.send(request).unwrap();
                answer.await.unwrap();
            }
        }
    }

    async fn spawn(&self, kind: Kind, priority: Priority, fate: Fate) -> Vec<u64> {
        let handle = Handle::current().with_priority(priority);
        let start = |child: &Arc<Node>| -> JoinHandle<Value> {
            let call = Call::new(&self.run, child);
            match kind {
                Kind::Future => handle.spawn(call.future()),
                _ => kind.spawn(&handle, || call.run()),
            }
        };
        let tasks: Vec<_> = self.node.children.iter().map(start).collect();
        let mut numbers = Vec::new();
        for (child, task) in self.node.children.iter().zip(tasks) {
            numbers.push(match fate {
                Fate::Await => self.claim(child, task.await),
                Fate::Wait => self.claim(child, task.wait()),
                Fate::Abort => self.abort(child, task).await,
                Fate::Detach => NO_VALUE,
            });
        }
        numbers
    }

    async fn abort(&self, child: &Node, task: JoinHandle<Value>) -> u64 {
        skua::yield_now().await;
        task.abort();
        let result = task.await;
        if !result.as_ref().is_err_and(JoinError::is_cancelled) {
            self.claim(child, result);
        }
        NO_VALUE
    }

    fn claim(&self, child: &Node, result: Result<Value, JoinError>) -> u64 {
        let outcome = result.map_err(|error| {
            error
                .try_into_panic()
                .unwrap_or_else(|_| Box::new(CUT_SHORT))
        });
        self.run
            .judge(child, outcome)
            .unwrap_or_else(|| throw(CUT_SHORT))
    }
}

fn concat(mut left: Vec<Value>, right: Vec<Value>) -> Vec<Value> {
    left.extend(right);
    left
}

fn join_all(mut calls: Vec<Call>) -> Vec<Value> {
    if calls.len() < 2 {
        return calls.into_iter().map(Call::run).collect();
    }
    let right = calls.split_off(calls.len() / 2);
    let (left, right) = skua::join(|| join_all(calls), || join_all(right));
    concat(left, right)
}

fn in_a_scope(calls: Vec<Call>) -> Vec<Value> {
    let mut slots: Vec<_> = calls.iter().map(|_| None).collect();
    skua::scope(|scope| {
        for (call, slot) in calls.into_iter().zip(&mut slots) {
            if call.node.id % 2 == 0 {
                scope.spawn_job(|| *slot = Some(call.run()));
            } else {
                scope.spawn(async { *slot = Some(call.future().await) });
            }
        }
    });
    slots
        .into_iter()
        .map(|slot| slot.expect("every part ran"))
        .collect()
}
