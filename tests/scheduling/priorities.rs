//! A level gets about nine turns to one of the level below, and a task keeps its level.

use std::sync::{Arc, Mutex};

use skua::Priority::{self, High, Low, Normal};
use skua::{Handle, Pool};

use support::*;

/// How many turns each level asks for. The first so many in all are judged, as every level still
/// has work during those.
const TURNS: usize = 2000;

/// The order in which the levels had their turns.
#[derive(Clone, Default)]
struct Turns(Arc<Mutex<Vec<Priority>>>);

impl Turns {
    fn take(&self, level: Priority) {
        self.0.lock().unwrap().push(level);
    }

    fn queue(&self, handle: &Handle, kind: Kind, level: Priority) {
        for _ in 0..TURNS {
            let turns = self.clone();
            kind.spawn(handle, move || turns.take(level));
        }
    }

    #[track_caller]
    fn assert_nine_to_one(&self, levels: &[Priority]) {
        let order = self.0.lock().unwrap();
        let count = |level| order[..TURNS].iter().filter(|turn| *turn == level).count();
        let counts: Vec<_> = levels.iter().map(count).collect();
        for pair in counts.windows(2) {
            let about_nine_times = 6 * pair[1]..=13 * pair[1];
            assert!(
                about_nine_times.contains(&pair[0]),
                "{levels:?} had {counts:?}"
            );
        }
    }
}

/// Has `queue` give work to each level while the worker is held, and judges the order it ran in.
fn contest(queue: fn(&Handle, &Turns, Priority)) {
    with_serial_pool(move |pool| {
        for levels in [&[High, Normal][..], &[Normal, Low], &[High, Normal, Low]] {
            let (turns, held) = (Turns::default(), hold(pool, 1));
            for &level in levels.iter().rev() {
                queue(&pool.with_priority(level), &turns, level);
            }
            drop(held);
            pool.wait_idle();
            turns.assert_nine_to_one(levels);
        }
    });
}

#[test]
fn jobs_get_nine_turns_to_one_of_the_level_below() {
    contest(|handle, turns, level| turns.queue(handle, Kind::Job, level));
}

#[test]
fn futures_get_nine_turns_to_one_of_the_level_below() {
    contest(|handle, turns, level| turns.queue(handle, Kind::Future, level));
}

#[test]
fn levels_rank_futures_and_jobs_together() {
    contest(|handle, turns, level| {
        let kind = if level == Normal {
            Kind::Future
        } else {
            Kind::Job
        };
        turns.queue(handle, kind, level);
    });
}

#[test]
fn a_future_keeps_its_level_when_it_yields() {
    contest(|handle, turns, level| {
        let turns = turns.clone();
        handle.spawn(async move {
            for _ in 0..TURNS {
                turns.take(level);
                skua::yield_now().await;
            }
        });
    });
}

/// Parks futures of every level at a gate, and judges the order in which they run after `open`.
fn woken_contest(open: fn(&Pool, Gate)) {
    with_serial_pool(move |pool| {
        let (turns, gate) = (Turns::default(), Gate::new());
        for level in [Low, Normal, High].repeat(TURNS) {
            let turns = turns.clone();
            pool.with_priority(level).spawn(async move {
                gate.opened().await;
                turns.take(level);
            });
        }
        gate.wait_for_futures(3 * TURNS);
        open(pool, gate);
        pool.wait_idle();
        turns.assert_nine_to_one(&[High, Normal, Low]);
    });
}

#[test]
fn a_future_keeps_its_level_when_woken_from_outside() {
    woken_contest(|pool, gate| {
        let _held = hold(pool, 1);
        gate.open();
    });
}

#[test]
fn a_future_keeps_its_level_when_woken_on_a_worker() {
    woken_contest(|pool, gate| inside(pool, move || gate.open()));
}

#[test]
fn free_functions_spawn_at_normal_whatever_the_level_of_their_caller() {
    with_serial_pool(|pool| {
        for level in [High, Low] {
            let (turns, handle) = (Turns::default(), pool.with_priority(level));
            let recorder = turns.clone();
            handle.clone().spawn_job(move || {
                recorder.queue(&handle.with_priority(Low), Kind::Job, Low);
                for recorder in vec![recorder; TURNS] {
                    handle.install(|| skua::spawn_job(move || recorder.take(Normal)));
                }
            });
            pool.wait_idle();
            turns.assert_nine_to_one(&[Normal, Low]);
        }
    });
}

#[test]
fn with_priority_leaves_the_original_handle_as_it_was() {
    with_serial_pool(|pool| {
        let (turns, held) = (Turns::default(), hold(pool, 1));
        let original = pool.handle().clone();
        let high = original.with_priority(High).clone();
        turns.queue(&original, Kind::Job, Normal);
        turns.queue(&high, Kind::Job, High);
        drop(held);
        pool.wait_idle();
        turns.assert_nine_to_one(&[High, Normal]);
    });
}

#[test]
fn the_forks_of_a_low_task_do_not_give_way_to_high_tasks() {
    with_serial_pool(|pool| {
        let high = pool.with_priority(High);
        let low = pool.with_priority(Low).spawn_job(move || {
            let urgent = high.spawn_job(|| ());
            (fibonacci(15), urgent.is_finished())
        });
        assert_eq!(low.wait().unwrap(), (610, false));
    });
}
