//! The child of a `fork` takes nothing of its parent's into a `block_on`, or out of one.

use std::future::poll_fn;
use std::task::{Poll, Waker};

use skua::Handle;

use support::child::isolated;
use support::forking::{in_a_child, in_a_child_of};
use support::*;

/// Forks inside a `block_on`. The child runs `body` after that has returned, and must end well.
fn after_a_fork_in_block_on(body: impl FnOnce()) {
    in_a_child_of(|fork| skua::block_on(async { fork() }), body);
}

#[test]
fn the_end_of_a_nested_call_does_not_bring_the_parents_pool_back() {
    isolated(|| {
        let pool = without_standby(1);
        inside(&pool, || ());
        let fork_and_return = || {
            after_a_fork_in_block_on(|| {
                workers(3).build_global().unwrap();
                assert_eq!(Handle::current().metrics().workers, 3);
                assert_eq!(skua::spawn(async { 7 }).wait().unwrap(), 7);
                // It ends only if the half is offered to a pool that has threads.
                let both = Count::new();
                skua::join(|| both.meet(2), || both.meet(2));
            });
        };
        pool.block_on(async { fork_and_return() });
        pool.install(|| skua::scope(|_| fork_and_return()));
    });
}

/// Another thread may have been in the old one's lock.
#[test]
fn a_child_does_not_sleep_where_its_parent_did() {
    isolated(|| {
        let pool = without_standby(1);
        inside(&pool, || ());
        let waker = || -> Waker { pool.block_on(poll_fn(|cx| Poll::Ready(cx.waker().clone()))) };
        let parents = waker();
        assert_eq!(waker().data(), parents.data());
        in_a_child(|| assert_ne!(waker().data(), parents.data()));
    });
}
