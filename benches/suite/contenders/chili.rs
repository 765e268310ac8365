//! chili, with its default heartbeat. It counts the calling thread as one of its workers.

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use chili::{Config, Scope, ThreadPool};

use super::ForkJoin;
use crate::suite::settings;

static POOL: LazyLock<ThreadPool> = LazyLock::new(|| {
    ThreadPool::with_config(Config {
        thread_count: NonZeroUsize::new(settings::workers()),
        ..Config::default()
    })
});

pub enum Chili {}

impl ForkJoin for Chili {
    type Context<'pool> = Scope<'pool>;

    fn enter<T: Send>(region: impl FnOnce(&mut Scope<'_>) -> T + Send) -> T {
        region(&mut POOL.scope())
    }

    #[inline(always)]
    fn join<A: Send, B: Send>(
        scope: &mut Scope<'_>,
        a: impl FnOnce(&mut Scope<'_>) -> A + Send,
        b: impl FnOnce(&mut Scope<'_>) -> B + Send,
    ) -> (A, B) {
        // chili starts with its second closure. Swapped, it walks memory in the same order as the
        // others.
        let (b, a) = scope.join(b, a);
        (a, b)
    }
}
