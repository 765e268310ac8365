//! The child of a `fork` does not look at the task that its thread was working for.

use std::hint::black_box;
use std::thread;

use support::child::isolated;
use support::forking::in_a_child;
use support::*;

const STACK: usize = 1 << 20;

/// The task is on the stack of another thread, which the child's C library hands to a new one.
#[test]
fn is_aborted_is_false_in_the_child_of_a_stolen_half() {
    fn overwrite_the_parents_stacks() {
        let all = Count::new();
        let overwrite = move || {
            black_box(&mut [0xAB_u8; STACK / 4]);
            all.meet(4);
        };
        let start = || thread::Builder::new().stack_size(STACK).spawn(overwrite);
        for thread in [(); 4].map(|()| start()) {
            thread.unwrap().join().unwrap();
        }
    }

    isolated(|| {
        let pool = workers(2).standby(0).stack_size(STACK).build().unwrap();
        let (stolen, aborted, done) = (Gate::new(), Gate::new(), Gate::new());
        let fork = move || {
            let _done = on_drop(move || done.open());
            stolen.open();
            aborted.wait();
            assert!(skua::is_aborted());
            in_a_child(|| {
                assert!(!skua::is_aborted());
                overwrite_the_parents_stacks();
                assert!(!skua::is_aborted());
            });
        };
        let job = pool.spawn_job(move || skua::join(|| done.wait(), fork));
        stolen.wait();
        job.abort();
        aborted.open();
        job.wait().unwrap();
    });
}
