//! Jobs that will never run leave the injectors, and those that will are not lost on the way.

use super::{new_pool, spawn_job, stop, with_workers};
use crate::sync::model;
use crate::sync::staging::{race, sometimes};
use crate::task::{Kind, Priority};

/// A purge moves a live job from the stack to the backlog, as the only worker falls asleep.
#[test]
fn a_purge_hides_no_job_from_a_worker_that_is_falling_asleep() {
    model(2, || {
        let pool = new_pool(1);
        with_workers(&pool, || {
            let job = spawn_job(&pool, || ());
            pool.purge();
            job.wait().unwrap();
        });
    });
}

/// A purge races a worker for two aborted jobs.
#[test]
fn a_purge_hands_aborted_jobs_to_whoever_polls_futures() {
    model(2, || {
        let pool = new_pool(1);
        let jobs = [(); 2].map(|()| spawn_job(&pool, || unreachable!("it was aborted")));
        jobs.iter().for_each(|job| job.abort());
        let pop = |kind| {
            std::iter::from_fn(|| pool.injectors.of(Priority::Normal, kind).pop())
                .collect::<Vec<_>>()
        };
        let ((), as_jobs) = race(|| pool.purge(), || pop(Kind::Job));
        let as_futures = pop(Kind::Future);
        sometimes("they were purged", as_futures.len() == 2);
        assert_eq!(as_jobs.len() + as_futures.len(), 2);
        pool.cancel_all(as_jobs.into_iter().chain(as_futures));
        stop(&pool);
    });
}
