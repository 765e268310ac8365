//! The pool's threads as the OS sees them: how many there are, and that idle ones do not run.

use std::time::Duration;
use std::{fs, thread};

use skua::time::sleep;

use crate::linux::{activity_of_other_threads, thread_count};
use support::child::isolated;
use support::*;

#[test]
fn build_starts_the_workers_and_one_monitor_and_drop_leaves_no_thread() {
    isolated(|| {
        let before = thread_count();
        for count in SIZES {
            let pool = pool_of(count);
            assert!(thread_count() > before + count as u64);
            // A worker that was slow to start may have had a spare thread called for it.
            until(|| thread_count() == before + count as u64 + 1);
            let blocks = || skua::block_on(sleep(Duration::from_millis(1)));
            results(Kind::ALL.map(|kind| kind.spawn(pool.handle(), blocks)));
            drop(pool);
            // The OS goes on listing a thread for a moment after it has been joined.
            until(|| thread_count() == before);
        }
    });
}

#[test]
fn a_long_thread_name_keeps_its_ending() {
    isolated(|| {
        for (prefix, worker, blocking) in [
            ("renderer", "renderer-0", "renderer-blocki"),
            ("render-pipeline", "render-pipeli-0", "render-blocking"),
            ("描画パイプライン", "描画パイ-0", "描画-blocking"),
            ("aééééééééé", "aéééééé-0", "aéé-blocking"),
        ] {
            let names = || {
                (
                    fs::read_to_string("/proc/thread-self/comm").unwrap(),
                    thread_name(),
                )
            };
            let pool = named(prefix);
            assert_eq!(
                inside(&pool, names),
                (format!("{worker}\n"), format!("{prefix}-0"))
            );
            assert_eq!(
                pool.spawn_blocking(names).wait().unwrap(),
                (format!("{blocking}\n"), format!("{prefix}-blocking"))
            );
        }
    });
}

#[test]
fn an_idle_pool_uses_no_cpu() {
    isolated(|| {
        let pool = workers(4)
            .on_stall(Duration::from_millis(1), |_| ())
            .build()
            .unwrap();
        results((0..10_000).map(|_| pool.spawn_job(|| fibonacci(3))));
        pool.install(|| fibonacci(15));
        pool.spawn(sleep(HOUR));
        park(pool.handle(), ());
        until(|| {
            let before = activity_of_other_threads();
            thread::sleep(Duration::from_millis(1500));
            activity_of_other_threads() == before
        });
    });
}

#[test]
fn timers_with_no_pool_share_one_thread_that_starts_at_the_first_poll() {
    isolated(|| {
        let before = thread_count();
        let unpolled = sleep(HOUR);
        assert_eq!(thread_count(), before);
        let first = Alarm::set(unpolled).rung_by();
        let orphan = pool_of(1).install(|| Alarm::set(sleep(HOUR)));
        until(|| thread_count() == before + 1);
        orphan.rung_by();
        assert_eq!(Alarm::set(sleep(HOUR)).rung_by().id(), first.id());
        assert_eq!(thread_count(), before + 1);
    });
}
