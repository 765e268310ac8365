//! A `JoinSet` that a child inherits through `fork` does not hang there.

use crate::sets::*;
use support::child::isolated;
use support::forking::in_a_child;
use support::*;

#[test]
fn an_inherited_set_gives_what_had_finished_and_cancels_the_rest() {
    isolated(|| {
        for limit in [1, usize::MAX] {
            let (pool, gate) = (without_standby(1), Gate::new());
            let mut set = set_on(&pool).limit(limit);
            set.spawn(async {});
            for _ in 0..3 {
                set.spawn(gate.opened());
            }
            gate.wait_for_futures(limit.min(3));
            inside(&pool, || ());
            in_a_child(|| {
                set.spawn_job(|| ());
                assert_eq!(Endings::of(&mut set), endings(1, 0, 4));
            });
            gate.open();
            assert_eq!(Endings::of(&mut set), endings(4, 0, 0));
        }
    });
}
