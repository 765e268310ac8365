//! Decides which thread polls a future, by keeping the other threads busy.

use std::sync::mpsc;
use std::thread;

use futures::channel::oneshot;
use skua::Builder;

use support::hold;

/// Runs one future from `make` on a worker, and then another on a standby.
pub fn on_a_worker_and_a_standby<F>(builder: impl Fn() -> Builder, make: impl Fn() -> F)
where
    F: Future<Output = ()> + Send + 'static,
{
    let without_standby = builder().workers(1).standby(0).build().unwrap();
    without_standby.spawn(make()).wait().unwrap();

    let with_standby = builder().workers(1).standby(1).build().unwrap();
    let _held = hold(&with_standby, 1);
    with_standby.spawn(make()).wait().unwrap();
}

/// The point at which [`across_workers`] moves its future.
pub struct Crossing {
    arrived: mpsc::Sender<()>,
    resume: oneshot::Receiver<()>,
}

impl Crossing {
    /// Suspends on one worker, and resumes on the other.
    pub async fn cross(self) {
        let before = thread::current().id();
        self.arrived.send(()).unwrap();
        self.resume.await.unwrap();
        assert_ne!(thread::current().id(), before);
    }
}

/// Runs the future from `make` on a pool of two workers, which change places at its crossing.
pub fn across_workers<F>(builder: Builder, make: impl FnOnce(Crossing) -> F) -> F::Output
where
    F: Future<Output: Send> + Send + 'static,
{
    let pool = builder.workers(2).standby(0).build().unwrap();
    let (arrived, has_arrived) = mpsc::channel();
    let (go_on, resume) = oneshot::channel();

    let far_side = hold(&pool, 1);
    let task = pool.spawn(make(Crossing { arrived, resume }));
    has_arrived.recv().unwrap();
    let _near_side = hold(&pool, 1);
    drop(far_side);
    go_on.send(()).unwrap();
    task.wait().unwrap()
}
