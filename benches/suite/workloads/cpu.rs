//! A stand-in for real computation.

use std::hint::black_box;

/// A step is three dependent instructions, five cycles in all, so this suits a 3.5 GHz core.
const STEPS_PER_MICROSECOND: u64 = 700;

/// Any odd number with well-mixed bits would do.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// Computes for about `micros` microseconds.
///
/// The amount of work is fixed. Spinning on the clock instead would count time spent descheduled
/// as work done, and so hide what two pools lose by fighting over the cores.
pub fn burn(micros: u64) {
    step(micros * STEPS_PER_MICROSECOND);
}

/// As [`burn`], for less than a microsecond.
pub fn burn_nanos(nanos: u64) {
    step(nanos * STEPS_PER_MICROSECOND / 1_000);
}

#[inline(never)]
fn step(steps: u64) {
    let mut state = black_box(MULTIPLIER);
    for _ in 0..steps {
        state = (state ^ (state >> 32)).wrapping_mul(MULTIPLIER);
    }
    black_box(state);
}
