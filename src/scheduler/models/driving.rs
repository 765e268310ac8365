//! With a mock driver: no wake is lost, and the driver is not left vacant. Either fault shows as a
//! deadlock.

use std::sync::Arc;

use super::idleness::await_rousing;
use super::{new_pool, spawn, spawn_job, spawn_waiting, stop, with_workers};
use crate::scheduler::duty::Duty;
use crate::scheduler::io::backend::Runtime;
use crate::scheduler::io::{Context, Driver, Io};
use crate::scheduler::monitor::run::{Plan, look};
use crate::scheduler::monitor::watch::Watch;
use crate::scheduler::shared::Activity;
use crate::scheduler::tuning::TICK;
use crate::scheduler::{Scheduler, Settings, drive};
use crate::sync::staging::{Gate, Plain, Probe, Token, race, sometimes, unexplored};
use crate::sync::{model, now, thread};
use crate::task::{self, Cause, Job, JoinHandle, Kind, Label, Priority};

fn with_driver(pool: Arc<Scheduler>) -> Arc<Scheduler> {
    let driver = Some(Driver::new(Runtime::new(drive::on_block)));
    pool.io.get_or_init(|| Io {
        context: Context,
        driver,
        with_workers: None,
    });
    pool
}

fn driver(pool: &Scheduler) -> &Driver {
    pool.driver().unwrap()
}

/// Spawns a future that waits for a socket, and returns it with what makes the socket ready.
fn reader(pool: &Arc<Scheduler>) -> (JoinHandle<Token>, impl FnOnce()) {
    let probe = Probe::new();
    let (handle, waker) = spawn_waiting(pool, &probe);
    (handle, move || {
        probe.release();
        driver(pool).runtime.post(waker);
    })
}

/// Lets the other threads run, under one schedule, until `holds`.
fn await_that(holds: impl Fn() -> bool) {
    unexplored(|| {
        while !holds() {
            thread::yield_now();
        }
    });
}

/// Has the monitor find the only worker long-running, in a pool with no threads.
fn hold_the_worker(pool: &Arc<Scheduler>) {
    super::fake_busy_worker(pool);
    let mut watch = Watch::new(pool);
    (0..2).for_each(|tick| _ = look(pool, &mut watch, now() + TICK * tick));
}

#[test]
fn a_spawn_reaches_a_worker_that_is_going_into_the_driver() {
    model(3, || {
        let pool = with_driver(new_pool(1));
        with_workers(&pool, || {
            let handle = spawn(&pool, async { 7 });
            sometimes("it was interrupted", pool.counts.wakes.get() > 0);
            assert_eq!(handle.wait().unwrap(), 7);
        });
    });
}

#[test]
fn closing_reaches_a_worker_that_is_going_into_the_driver() {
    model(3, || {
        let pool = with_driver(new_pool(1));
        super::beside_worker(&pool, 0, || pool.close());
        stop(&pool);
    });
}

#[test]
fn an_event_gets_its_task_polled_by_the_worker_in_the_driver() {
    model(3, || {
        let pool = with_driver(new_pool(1));
        let (handle, make_ready) = reader(&pool);
        with_workers(&pool, || {
            make_ready();
            assert!(handle.wait().is_ok());
        });
    });
}

/// The worker in the driver is interrupted for a job, which lasts until an event has been served.
#[test]
fn a_worker_hands_the_driver_over_before_a_job() {
    model(1, || {
        let (pool, gate) = (with_driver(new_pool(2)), Arc::new(Gate::default()));
        let (handle, make_ready) = reader(&pool);
        with_workers(&pool, || {
            await_that(|| {
                pool.sleep.counters().sleeping() > 0 && driver(&pool).has_waiter(Duty::Work)
            });
            let its_gate = Arc::clone(&gate);
            let job = Job::new(move || its_gate.meet(2));
            let label = Label::spawned(Kind::Job, Priority::Normal);
            let (task, _job) = task::new(job, label, None, std::ptr::null());
            // Past the sleeper, which a spawn would wake first.
            assert!(
                pool.injectors
                    .of(Priority::Normal, Kind::Job)
                    .push(task)
                    .is_ok()
            );
            driver(&pool).interrupt(Duty::Work);
            gate.wait_for(1);
            make_ready();
            assert!(handle.wait().is_ok());
            gate.arrive();
        });
    });
}

/// A spare thread leaves the driver just as the only worker finds it taken, and falls asleep.
#[test]
fn a_thread_that_leaves_the_driver_hands_it_to_a_worker_that_is_falling_asleep() {
    model(3, || {
        let pool = with_driver(new_pool(1));
        let (handle, make_ready) = reader(&pool);
        let taken = driver(&pool).try_take(1);
        with_workers(&pool, || {
            drop(taken);
            drive::hand_over(&pool);
            sometimes("the worker was woken for it", pool.counts.wakes.get() > 0);
            make_ready();
            assert!(handle.wait().is_ok());
        });
    });
}

/// The monitor does not look again, so the standby must notice both by itself.
#[test]
fn a_standby_in_the_driver_serves_an_event_and_a_spawn() {
    model(2, || {
        let pool = with_driver(new_pool(1));
        let (handle, make_ready) = reader(&pool);
        hold_the_worker(&pool);
        assert_eq!(spawn(&pool, async { 7 }).wait().unwrap(), 7);
        make_ready();
        assert!(handle.wait().is_ok());
        stop(&pool);
    });
}

/// The event is for a thread outside the pool, since nothing is left to poll a task.
#[test]
fn a_spare_thread_drives_while_no_standby_can() {
    struct Arrive(Gate);

    impl std::task::Wake for Arrive {
        fn wake(self: Arc<Self>) {
            self.0.arrive();
        }
    }

    model(2, || {
        let settings = Settings {
            standby: Some(0),
            ..super::settings()
        };
        let pool = with_driver(Scheduler::new(settings, 1, Cause::Shutdown));
        (1..3).for_each(|spare| _ = pool.remotes.place(spare));
        let (unstarted, event) = (spawn_job(&pool, || ()), Arc::new(Arrive(Gate::default())));
        hold_the_worker(&pool);
        driver(&pool).runtime.post(Arc::clone(&event).into());
        event.0.wait_for(1);
        assert!(!unstarted.is_finished());
        stop(&pool);
    });
}

/// The monitor dismisses the spare thread that waits in the driver, and does not look again.
fn dismiss_the_spare(pool: &Arc<Scheduler>, duty: Duty) {
    let (handle, make_ready) = reader(pool);
    pool.demand(duty).want(1);
    assert!(pool.call_spare(duty));
    await_that(|| driver(pool).has_waiter(duty));
    with_workers(pool, || {
        await_that(|| pool.sleep.counters().sleeping() == 1);
        pool.demand(duty).want(0);
        look(pool, &mut Watch::new(pool), now());
        await_that(|| pool.demand(duty).headcount().on_duty == 0);
        make_ready();
        assert!(handle.wait().is_ok());
    });
}

#[test]
fn a_standby_that_is_dismissed_hands_the_driver_to_a_sleeping_worker() {
    model(1, || {
        let pool = with_driver(new_pool(1));
        dismiss_the_spare(&pool, Duty::PollFutures);
    });
}

#[test]
fn a_stand_in_that_is_dismissed_hands_the_driver_to_a_sleeping_worker() {
    model(1, || {
        let pool = with_driver(new_pool(1));
        dismiss_the_spare(&pool, Duty::Work);
    });
}

/// The monitor parks while an event starts a task of the runtime's, which lasts until it watches.
#[test]
fn the_monitor_does_not_sleep_through_a_long_task_in_the_driver() {
    struct Long(Gate);

    impl std::task::Wake for Long {
        fn wake(self: Arc<Self>) {
            self.0.wait_for(1);
        }
    }

    model(2, || {
        let (pool, task) = (with_driver(new_pool(1)), Arc::new(Long(Gate::default())));
        let heartbeat = &pool.remotes.place(0).heartbeat;
        with_workers(&pool, || {
            await_that(|| {
                driver(&pool).has_waiter(Duty::Work) && heartbeat.activity() == Activity::Idle
            });
            // It has seen the worker's turns so far.
            let mut watch = Watch::new(&pool);
            unexplored(|| watch.look(now()));
            driver(&pool).runtime.post(Arc::clone(&task).into());
            let parks = !matches!(look(&pool, &mut watch, now()), Plan::Look(_));
            sometimes("the monitor parked", parks);
            if parks {
                await_rousing(&pool);
            }
            task.0.arrive();
        });
    });
}

#[test]
fn one_thread_has_the_driver_at_a_time() {
    model(3, || {
        let driver = Driver::new(Runtime::new(drive::on_block));
        let turns = Plain::default();
        let take = |remote| driver.try_take(remote).map(|_taken| turns.bump()).is_some();
        let took = race(|| take(0), || take(1));
        assert!(turns.get() > 0 && driver.is_vacant());
        sometimes("one took it after the other", took == (true, true));
    });
}
