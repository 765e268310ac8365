//! Filling and emptying a `JoinSet`.

use skua::{AbortHandle, JoinError, JoinSet, Pool};

use support::Kind;

pub fn set_on<T: Send + 'static>(pool: &Pool) -> JoinSet<T> {
    JoinSet::new().on(pool.handle().clone())
}

/// Spawns `work` into `set` as this kind. A future does all of it in one poll.
pub fn add<T: Send + 'static>(
    set: &mut JoinSet<T>,
    kind: Kind,
    work: impl FnOnce() -> T + Send + 'static,
) -> AbortHandle {
    match kind {
        Kind::Future => set.spawn(async move { work() }),
        Kind::Job => set.spawn_job(work),
        Kind::Blocking => set.spawn_blocking(work),
    }
}

/// The numbers below `count`, with the kinds of spawn by turns.
pub fn mixed(count: usize) -> impl Iterator<Item = (usize, Kind)> {
    (0..count).zip(Kind::ALL.into_iter().cycle())
}

/// Waits for the next result, with no pool current.
pub fn next<T: Send + 'static>(set: &mut JoinSet<T>) -> Option<Result<T, JoinError>> {
    futures::executor::block_on(set.join_next())
}

/// How the tasks of a set ended.
#[derive(Debug, Default, PartialEq)]
pub struct Endings {
    pub finished: usize,
    pub panicked: usize,
    pub cancelled: usize,
}

impl Endings {
    /// Takes every result of `set`.
    pub fn of<T: Send + 'static>(set: &mut JoinSet<T>) -> Self {
        let mut endings = Self::default();
        while let Some(result) = next(set) {
            match result {
                Ok(_) => endings.finished += 1,
                Err(error) if error.is_panic() => endings.panicked += 1,
                Err(_) => endings.cancelled += 1,
            }
        }
        assert!(set.is_empty());
        endings
    }
}

pub fn endings(finished: usize, panicked: usize, cancelled: usize) -> Endings {
    Endings {
        finished,
        panicked,
        cancelled,
    }
}
