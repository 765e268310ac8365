//! A timer that is moved while a task waits for it wakes that task once, at the last deadline.

use std::pin::Pin;
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};
use std::time::{Duration, Instant};

use skua::time::{Sleep, sleep};

use support::*;

const SHORT: Duration = Duration::from_millis(2);

struct Stopwatch(mpsc::Sender<Instant>);

impl Wake for Stopwatch {
    fn wake(self: Arc<Self>) {
        _ = self.0.send(Instant::now());
    }
}

/// A timer of an hour that has been polled, and the times of its wakes. They end with its waker.
fn waiting() -> (Pin<Box<Sleep>>, mpsc::Receiver<Instant>) {
    let (send, wakes) = mpsc::channel();
    let waker = Waker::from(Arc::new(Stopwatch(send)));
    let mut timer = Box::pin(sleep(HOUR));
    assert!(
        timer
            .as_mut()
            .poll(&mut Context::from_waker(&waker))
            .is_pending()
    );
    (timer, wakes)
}

#[test]
fn a_timer_that_is_put_off_wakes_nobody_at_its_old_deadlines() {
    on_pools_of(&[1], || {
        // Noise can let any one try fire before it is put off.
        until(|| {
            let (mut timer, wakes) = waiting();
            let start = Instant::now();
            (1..=3).for_each(|step| timer.as_mut().reset(start + step * SHORT));
            let was_in_time = start.elapsed() < SHORT;
            let wakes = Vec::from_iter(wakes);
            assert_eq!(wakes.len(), 1);
            assert!(!was_in_time || wakes[0] >= timer.deadline());
            was_in_time
        });
    });
}

#[test]
fn a_timer_that_is_put_off_can_be_brought_forward_again() {
    on_pools_of(&[1], || {
        let (mut timer, wakes) = waiting();
        timer.as_mut().reset(Instant::now() + 2 * HOUR);
        timer.as_mut().reset(Instant::now() + SHORT);
        assert!(wakes.recv().unwrap() >= timer.deadline());
    });
}

#[test]
fn a_timer_that_is_put_off_lets_go_of_its_waker_when_it_is_dropped() {
    on_pools_of(&[1], || {
        let (mut timer, wakes) = waiting();
        timer.as_mut().reset(Instant::now() + 2 * HOUR);
        drop(timer);
        assert_eq!(wakes.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    });
}

/// Arming a timer takes its shard's lock and clones the waker, and putting it off should do neither.
#[test]
fn a_timer_that_is_put_off_is_not_armed_again() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    use std::task::{RawWaker, RawWakerVTable};

    static CLONES: AtomicUsize = AtomicUsize::new(0);
    static COUNTS_CLONES: RawWakerVTable = RawWakerVTable::new(clone, drop, drop, drop);
    fn clone(data: *const ()) -> RawWaker {
        CLONES.fetch_add(1, Relaxed);
        RawWaker::new(data, &COUNTS_CLONES)
    }

    // SAFETY: the functions ignore their pointer, and any thread may call them.
    let waker = unsafe { Waker::new(std::ptr::null(), &COUNTS_CLONES) };
    let hour = Duration::from_secs(3600);
    let mut timer = Box::pin(skua::time::sleep(hour));
    for hours in 2..10 {
        assert!(
            timer
                .as_mut()
                .poll(&mut Context::from_waker(&waker))
                .is_pending()
        );
        timer.as_mut().reset(Instant::now() + hours * hour);
    }
    assert_eq!(CLONES.load(Relaxed), 1);
}
