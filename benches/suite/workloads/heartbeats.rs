//! Tasks that do nothing but sleep in a loop.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::Duration;

use super::time::sleep_late;
use super::total;
use crate::suite::contenders::Timers;
use crate::suite::measure::{nanos, p99};
use crate::suite::usage::cpu_time;

const TASKS: u32 = 20_000;
const PERIOD: Duration = Duration::from_millis(100);

/// The CPU time of the whole process for each timer, while many tasks beat out of step.
pub fn cpu<E: Timers>() -> f64 {
    beat::<E>().0
}

/// The other side of [`cpu`]: the 99th percentile of those timers' lateness.
pub fn late_p99<E: Timers>() -> f64 {
    p99(beat::<E>().1)
}

/// The CPU time for each beat, and the lateness of each.
fn beat<E: Timers>() -> (f64, Vec<f64>) {
    /// The periods in which the process is measured. Every task is beating throughout.
    const PERIODS: u32 = 4;
    const BEATS: usize = PERIODS as usize + 2;

    E::run(async {
        let beats = Arc::new(AtomicUsize::new(0));
        let heart = |number: u32| {
            let beats = Arc::clone(&beats);
            E::spawn(async move {
                E::sleep(PERIOD + PERIOD * number / TASKS).await;
                let mut lateness = [0.0; BEATS];
                for late in &mut lateness {
                    *late = sleep_late::<E>(PERIOD).await;
                    beats.fetch_add(1, Relaxed);
                }
                lateness
            })
        };
        let hearts: Vec<_> = (0..TASKS).map(heart).collect();

        E::sleep(PERIOD * 5 / 2).await;
        let (time_before, beats_before) = (cpu_time(), beats.load(Relaxed));
        E::sleep(PERIOD * PERIODS).await;
        let cost = nanos(cpu_time() - time_before) / (beats.load(Relaxed) - beats_before) as f64;

        let mut lateness = Vec::new();
        for heart in hearts {
            lateness.extend(heart.await);
        }
        (cost, lateness)
    })
}

/// The CPU time of the whole process for each timer, while many tasks take short sleeps out of
/// step. Timers fall due over three times as often as in [`cpu`].
pub fn short_sleeps_cpu<E: Timers>() -> f64 {
    const SLEEPERS: u32 = 10_000;
    const NAP: Duration = Duration::from_millis(15);
    const WARM_UP: Duration = Duration::from_millis(60);
    const SPAN: Duration = Duration::from_millis(200);

    // Each task keeps its own count, since a shared one would cost a good part of a timer.
    let flags = Arc::new([false; 2].map(AtomicBool::new));
    let sleeper = |number: u32| {
        let flags = Arc::clone(&flags);
        E::spawn(async move {
            let [started, stopped] = &*flags;
            let mut naps = 0;
            E::sleep(NAP * number / SLEEPERS).await;
            while !stopped.load(Relaxed) {
                naps += usize::from(started.load(Relaxed));
                E::sleep(NAP).await;
            }
            naps
        })
    };
    let sleepers = (0..SLEEPERS).map(sleeper).collect();
    let [started, stopped] = &*flags;

    thread::sleep(WARM_UP);
    started.store(true, Relaxed);
    let before = cpu_time();
    thread::sleep(SPAN);
    let time = cpu_time() - before;
    stopped.store(true, Relaxed);
    let naps = E::block_on(total(sleepers));
    assert!(naps > 0, "no timer fired");
    nanos(time) / naps as f64
}

/// The CPU time of the whole process for each tick of a single slow loop.
pub fn tick_cpu<E: Timers>() -> f64 {
    cpu_per_tick::<E>(Duration::from_millis(20))
}

/// The same, at twice the rate.
#[cfg(feature = "http")]
pub fn fast_tick_cpu<E: Timers>() -> f64 {
    cpu_per_tick::<E>(Duration::from_millis(10))
}

fn cpu_per_tick<E: Timers>(period: Duration) -> f64 {
    /// Covers the start of any thread that starts on demand.
    const WARM_UP_TICKS: usize = 3;
    const TICKS: usize = 25;

    let tick = async move |ticks: usize| {
        for _ in 0..ticks {
            sleep_late::<E>(period).await;
        }
    };
    E::run(async move {
        tick(WARM_UP_TICKS).await;
        let before = cpu_time();
        tick(TICKS).await;
        nanos(cpu_time() - before) / TICKS as f64
    })
}
