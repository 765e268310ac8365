//! Starts a pool: all of its workers and its monitor, or none.

use std::io;
use std::sync::Arc;

use super::settings::Settings;
use super::spares::threads::Purpose;
use super::state::Scheduler;
use super::{monitor, worker};
use crate::sync::Ordering::{Relaxed, Release};
use crate::sync::{Condvar, Mutex};

/// Where new threads say whether they have started.
#[derive(Default)]
struct RollCall {
    state: Mutex<Answers>,
    answered: Condvar,
}

#[derive(Default)]
struct Answers {
    count: usize,
    failure: Option<io::Error>,
}

impl RollCall {
    /// Returns whether the thread is to go on.
    fn answer(&self, started: io::Result<()>) -> bool {
        let go_on = started.is_ok();
        let mut answers = self.state.lock();
        answers.count += 1;
        answers.failure = answers.failure.take().or(started.err());
        self.answered.notify_one();
        go_on
    }

    fn has_failed(&self) -> bool {
        self.state.lock().failure.is_some()
    }

    /// Waits until `count` threads have started, or one has not.
    fn wait(&self, count: usize) -> io::Result<()> {
        let mut answers = self.state.lock();
        while answers.count < count && answers.failure.is_none() {
            answers = self.answered.wait(answers, None);
        }
        answers.failure.take().map_or(Ok(()), Err)
    }
}

/// Returns once every thread runs. On an error no thread is left.
pub(crate) fn start(settings: Settings) -> io::Result<Arc<Scheduler>> {
    let workers = settings.check()?;
    let pool = Scheduler::new(settings, workers);
    let roll = Arc::new(RollCall::default());

    let threads = (0..workers).map(Purpose::Worker).chain([Purpose::Monitor]);
    for purpose in threads.take_while(|_| !roll.has_failed()) {
        start_thread(&pool, purpose, Arc::clone(&roll));
    }
    if let Err(error) = roll.wait(workers + 1) {
        pool.close();
        pool.join_threads(None);
        let message = format!("could not start a pool with `workers` = {workers}: {error}");
        return Err(io::Error::new(error.kind(), message));
    }
    Ok(pool)
}

fn start_thread(pool: &Arc<Scheduler>, purpose: Purpose, roll: Arc<RollCall>) {
    let (threads, pool) = (&pool.threads, Arc::clone(pool));
    let Purpose::Worker(index) = purpose else {
        return threads.start(purpose, move |started| {
            if roll.answer(started) {
                monitor::run::until_closed(&pool);
            }
        });
    };
    // Relaxed: the monitor reads it only after it has seen the pool close.
    pool.running_workers.fetch_add(1, Relaxed);
    threads.start(purpose, move |started| {
        if roll.answer(started) {
            worker::run::until_dismissed(&pool, index);
        }
        // Release: pairs with the load in `wind_down`.
        if pool.running_workers.fetch_sub(1, Release) == 1 {
            pool.alarm.parker.unpark();
        }
    });
}
