//! Runs a program on a pool, with a real spawn, yield or await for each one in its scripts.

use std::sync::{Arc, Condvar, Mutex, mpsc};
use std::time::Duration;

use skua::{Handle, JoinHandle, Pool};
use support::{without_standby, workers};

use crate::ledger::{Ledger, Outcome, Pause, Spawn, Stop, TaskId};
use crate::program::{Kind, Program, Source};

struct Run {
    handle: Handle,
    ledger: Mutex<Ledger>,
    /// Tells the thread outside that the run has stopped, or that a client is idle.
    changed: Condvar,
}

/// Calls `test` with a pool of `count` workers and no standby. A standby polls futures without
/// regard to waiting jobs, so with one a future that floods the pool with jobs has no bound.
///
/// When a worker loses its core, the monitor moves its tasks to the back of the injector. With one
/// worker, the order must not depend on that, so its monitor is kept in the `on_stall` hook.
pub fn with_workers<T>(count: usize, test: impl FnOnce(&Pool) -> T) -> T {
    if count > 1 {
        return test(&without_standby(count));
    }
    let (caught, is_caught) = mpsc::channel();
    let hook_lock = Arc::new(Mutex::new(()));
    let own = hook_lock.clone();
    let builder = workers(1).standby(0);
    let builder = builder.on_stall(Duration::from_millis(1), move |_| {
        let _ = caught.send(());
        drop(own.lock());
    });
    let pool = builder.build().unwrap();
    // Declared after the pool, so that the monitor is free again when the pool is dropped.
    let _kept = hook_lock.lock().unwrap();
    let stall = pool.spawn(async move { is_caught.recv().unwrap() });
    stall.wait().unwrap();
    test(&pool)
}

pub fn run(program: &Program, workers: usize, stop: Stop) -> Outcome {
    with_workers(workers, |pool| run_on(pool, program, stop))
}

fn run_on(pool: &Pool, program: &Program, stop: Stop) -> Outcome {
    let run = Arc::new(Run {
        handle: pool.with_priority(program.priority),
        ledger: Mutex::new(Ledger::new(program, stop)),
        changed: Condvar::new(),
    });
    // No turn is counted while this thread has the lock. So if it loses its core between making a
    // task ready and spawning it, that adds nothing to the task's wait.
    let mut ledger = run.ledger.lock().unwrap();
    while !ledger.is_stopped() {
        let mut spawns = Vec::new();
        ledger.start_idle_clients(&mut spawns);
        if program.source == Source::Inside {
            let own = run.clone();
            run.handle
                .spawn(async move { own.spawn_all(&spawns, &mut Vec::new()) });
        } else {
            run.spawn_all(&spawns, &mut Vec::new());
        }
        let is_quiet = |ledger: &mut Ledger| !needs_the_outside(ledger);
        ledger = run.changed.wait_while(ledger, is_quiet).unwrap();
    }
    let outcome = ledger.outcome();
    drop(ledger);
    pool.wait_idle();
    outcome
}

fn needs_the_outside(ledger: &Ledger) -> bool {
    ledger.is_stopped() || ledger.has_idle_clients()
}

impl Run {
    /// Adds the handles of the awaited tasks to `fan`.
    fn spawn_all(self: &Arc<Self>, spawns: &[Spawn], fan: &mut Vec<JoinHandle<()>>) {
        for spawn in spawns {
            let (own, task) = (self.clone(), spawn.task);
            let handle = match spawn.kind {
                Kind::Future => self.handle.spawn(own.future(task)),
                Kind::Job => self.handle.spawn_job(move || {
                    let pause = own.turn(task, &mut Vec::new());
                    assert!(matches!(pause, Pause::End(_)), "a job cannot pause");
                }),
            };
            if spawn.is_awaited {
                fan.push(handle);
            }
        }
    }

    async fn future(self: Arc<Self>, task: TaskId) {
        let mut fan = Vec::new();
        loop {
            match self.turn(task, &mut fan) {
                Pause::Yield => skua::yield_now().await,
                Pause::Await(place) => (&mut fan[place]).await.unwrap(),
                Pause::End(_) => return,
            }
        }
    }

    /// Takes a turn. If that spawns a fan to await, its handles replace those in `fan`.
    fn turn(self: &Arc<Self>, task: TaskId, fan: &mut Vec<JoinHandle<()>>) -> Pause {
        let mut spawns = Vec::new();
        let mut ledger = self.ledger.lock().unwrap();
        let was_told = needs_the_outside(&ledger);
        let pause = ledger.turn(task, &mut spawns);
        if !was_told && needs_the_outside(&ledger) {
            self.changed.notify_one();
        }
        drop(ledger);
        if spawns.last().is_some_and(|spawn| spawn.is_awaited) {
            fan.clear();
        }
        self.spawn_all(&spawns, fan);
        pause
    }
}
