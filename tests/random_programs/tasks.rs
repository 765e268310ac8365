//! The steps that spawn a node's children as tasks.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures::FutureExt;
use skua::{Handle, JoinError, JoinHandle, JoinSet, Priority};

use crate::bounds::{Entered, Gauge};
use crate::interpreter::{Call, Owner};
use crate::ledger::{Ledger, Value};
use crate::noise::Waiting;
use crate::program::{Fate, NO_VALUE, Node, SetFate};
use support::{BOOM, Kind, message, throw};

/// The payload with which a node passes on that a task it needed was cancelled.
const CUT_SHORT: &str = "cancelled, which only a shutdown may cause";

type Outcome<T> = Result<T, Box<dyn Any + Send>>;

/// A child on its way to run as a task. The ledger hears if it panics.
struct Task {
    call: Call,
    waiting: Option<Waiting>,
    /// A blocking call takes a thread.
    _blocker: Option<Entered>,
}

impl Task {
    fn run(self) -> Value {
        drop(self.waiting);
        let ledger = self.call.run.ledger.clone();
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| self.call.run()));
        pass_on(&ledger, outcome)
    }

    async fn future(self) -> Value {
        drop(self.waiting);
        let ledger = self.call.run.ledger.clone();
        let outcome = AssertUnwindSafe(self.call.future()).catch_unwind().await;
        pass_on(&ledger, outcome)
    }
}

fn pass_on(ledger: &Ledger, outcome: Outcome<Value>) -> Value {
    outcome.unwrap_or_else(|payload| {
        ledger.panics.fetch_add(1, Relaxed);
        panic::resume_unwind(payload)
    })
}

/// Checks that the tasks of a set keep to its limit.
struct Slots {
    ledger: Arc<Ledger>,
    limit: usize,
    under_way: Arc<Gauge>,
    /// One more than the index of the task that started last.
    started: AtomicUsize,
}

impl Slots {
    fn take(&self, index: usize) -> Entered {
        let slot = self.under_way.enter();
        let in_order = self.started.swap(index + 1, Relaxed) <= index || self.limit > 1;
        let within = self.under_way.peak() <= self.limit;
        self.ledger.check(in_order, "a set's task jumped the queue");
        self.ledger.check(within, "a set went over its limit");
        slot
    }
}

impl Call {
    fn task(&self, child: &Arc<Node>, kind: Kind, abortable: bool, ready: bool) -> Task {
        let (run, blocks) = (&self.run, kind == Kind::Blocking);
        let owner = match abortable {
            true => Owner::Abortable,
            false => Owner::Wanted,
        };
        Task {
            call: Call::new(run, child, owner),
            waiting: (ready && !blocks).then(|| run.noise.waiting(child.id)),
            _blocker: blocks.then(|| run.bounds.blockers.enter()),
        }
    }

    pub async fn spawn(&self, kind: Kind, priority: Priority, fate: Fate) -> Vec<u64> {
        let handle = Handle::current().with_priority(priority);
        let start = |child: &Arc<Node>| -> JoinHandle<Value> {
            let task = self.task(child, kind, fate.aborts(), true);
            match kind {
                Kind::Future => handle.spawn(task.future()),
                _ => kind.spawn(&handle, || task.run()),
            }
        };
        let tasks: Vec<_> = self.node.children.iter().map(start).collect();
        let mut numbers = Vec::new();
        for (child, task) in self.node.children.iter().zip(tasks) {
            numbers.push(match fate {
                Fate::Await => self.claim(child, self.take(task.await)),
                Fate::Wait => {
                    let result = self.run.bounds.blocking(|| task.wait());
                    self.claim(child, self.take(result))
                }
                Fate::Abort | Fate::AbortRemotely => self.abort(child, task, fate).await,
                Fate::Detach => NO_VALUE,
            });
        }
        numbers
    }

    async fn abort(&self, child: &Node, task: JoinHandle<Value>, fate: Fate) -> u64 {
        skua::yield_now().await;
        let remote = (fate == Fate::AbortRemotely).then(|| task.abort_handle());
        match &remote {
            Some(remote) => remote.abort(),
            None => task.abort(),
        }
        let result = task.await;
        let agrees = remote.is_none_or(|remote| remote.is_finished());
        self.run.ledger.check(agrees, "an `AbortHandle` lags");
        if !result.as_ref().is_err_and(JoinError::is_cancelled) {
            self.claim(child, self.take(result));
        }
        NO_VALUE
    }

    pub async fn set(
        &self,
        kind: Kind,
        priority: Priority,
        limit: Option<usize>,
        fate: SetFate,
    ) -> Vec<u64> {
        let mut set = self.fill(kind, priority, limit);
        if fate == SetFate::Drain {
            return self.drain(set).await;
        }
        skua::yield_now().await;
        let count = self.node.children.len();
        if fate == SetFate::AbortAll {
            set.abort_all();
            let mut results = 0;
            while let Some(result) = set.join_next().await {
                drop(self.take(result));
                results += 1;
            }
            self.run.ledger.check(results == count, "a set lost count");
        }
        vec![NO_VALUE; count]
    }

    fn fill(
        &self,
        kind: Kind,
        priority: Priority,
        limit: Option<usize>,
    ) -> JoinSet<(usize, Value)> {
        let set = JoinSet::new().on(Handle::current().with_priority(priority));
        let mut set = limit.into_iter().fold(set, JoinSet::limit);
        let slots = Arc::new(Slots {
            ledger: self.run.ledger.clone(),
            limit: limit.unwrap_or(usize::MAX),
            under_way: Arc::default(),
            started: 0.into(),
        });
        for (index, child) in self.node.children.iter().enumerate() {
            // Whatever cuts this node short drops the set.
            let task = self.task(child, kind, !child.certain, limit.is_none());
            let slots = slots.clone();
            if kind == Kind::Future {
                set.spawn(async move {
                    let _slot = slots.take(index);
                    (index, task.future().await)
                });
                continue;
            }
            let job = move || {
                let _slot = slots.take(index);
                (index, task.run())
            };
            match kind {
                Kind::Blocking => set.spawn_blocking(job),
                _ => set.spawn_job(job),
            };
        }
        set
    }

    async fn drain(&self, mut set: JoinSet<(usize, Value)>) -> Vec<u64> {
        let children = &self.node.children;
        let (mut values, mut failures) = (Vec::from_iter(children.iter().map(|_| None)), vec![]);
        while let Some(result) = set.join_next().await {
            match self.take(result) {
                Ok((index, value)) => values[index] = Some(value),
                Err(payload) => failures.push(payload),
            }
        }
        // A failure does not say whose it is. One that is no planned panic ends the node, so it
        // goes first, and the rest are alike.
        failures.sort_by_key(|payload| message(&**payload) == BOOM);
        let mut failures = failures.into_iter();
        let mut failure = || failures.next().expect("each task of a set has a result");
        let outcomes = values
            .into_iter()
            .map(|value| value.ok_or_else(&mut failure));
        let claim = |(child, outcome): (&Arc<Node>, _)| self.claim(child, outcome);
        children.iter().zip(outcomes).map(claim).collect()
    }

    /// Takes what a handle or a set gave.
    fn take<T>(&self, result: Result<T, JoinError>) -> Outcome<T> {
        result.map_err(|error| match error.try_into_panic() {
            Ok(payload) => {
                self.run.ledger.panics_seen.fetch_add(1, Relaxed);
                payload
            }
            Err(_) => Box::new(CUT_SHORT),
        })
    }

    fn claim(&self, child: &Node, outcome: Outcome<Value>) -> u64 {
        let number = self.run.judge(child, outcome);
        number.unwrap_or_else(|| throw(CUT_SHORT))
    }
}
