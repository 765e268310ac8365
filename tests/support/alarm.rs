//! A timer polled by hand, to see which thread fires it.

use std::pin::Pin;
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use skua::time::Sleep;

pub struct Alarm {
    timer: Pin<Box<Sleep>>,
    waker: Waker,
    wakes: mpsc::Receiver<Thread>,
}

struct Reporter(mpsc::Sender<Thread>);

impl Wake for Reporter {
    fn wake(self: Arc<Self>) {
        _ = self.0.send(thread::current());
    }
}

impl Alarm {
    /// Gives `timer` its first poll here, with a deadline that is near but has not come.
    pub fn set(timer: Sleep) -> Self {
        let (send, wakes) = mpsc::channel();
        let waker = Waker::from(Arc::new(Reporter(send)));
        let timer = Box::pin(timer);
        let mut alarm = Self {
            timer,
            waker,
            wakes,
        };
        alarm.arm();
        alarm
    }

    /// Waits until the timer has fired, and returns the thread that sent the last wake.
    pub fn rung_by(mut self) -> Thread {
        loop {
            let thread = self.wakes.recv().unwrap();
            // A pool that stops may wake its timers from the stopping thread, to move them.
            if thread.id() == thread::current().id() {
                self.arm();
            } else if !self.is_pending() {
                return thread;
            }
        }
    }

    fn arm(&mut self) {
        super::until(|| {
            let deadline = Instant::now() + Duration::from_millis(50);
            self.timer.as_mut().reset(deadline);
            self.is_pending()
        });
    }

    fn is_pending(&mut self) -> bool {
        let mut context = Context::from_waker(&self.waker);
        self.timer.as_mut().poll(&mut context).is_pending()
    }
}
