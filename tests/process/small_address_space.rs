//! On 32 bits the address space is limited even if no limit has been set.

use support::child::isolated;
use support::*;

#[test]
fn blocking_calls_with_large_stacks_leave_room_and_all_of_them_run() {
    isolated(|| {
        let ((pool, census), release) = (counted(workers(2).stack_size(8 << 20)), Gate::new());
        let _release = on_drop(move || release.open());
        let calls = Vec::from_iter((0..512).map(|_| pool.spawn_blocking(move || release.wait())));
        until(|| census.alive() == pool.metrics().threads);
        // In pieces, since the free part need not be in one.
        let mut pieces = [(); 12].map(|()| Vec::<u8>::new());
        for piece in &mut pieces {
            piece.try_reserve_exact(64 << 20).unwrap();
        }
        release.open();
        results(calls);
    });
}
