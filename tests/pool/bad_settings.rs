//! `build` refuses a bad setting with an error that names it and its range, and starts no thread.

use skua::Builder;

use support::*;

fn assert_refused(
    setting: fn(Builder, usize) -> Builder,
    bad: &'static [usize],
    words: &'static [&str],
) {
    watched(move || {
        for &value in bad {
            let census = Census::new();
            let error = census
                .watch(setting(workers(1), value))
                .build()
                .unwrap_err();
            assert_mentions(&error.to_string(), words);
            assert_eq!(census.alive(), 0);
        }
    });
}

#[test]
fn a_count_of_workers_out_of_range_is_refused() {
    assert_refused(
        Builder::workers,
        &[0, 4097, usize::MAX],
        &["workers", "1", "4096"],
    );
}

#[test]
fn a_count_of_standbys_out_of_range_is_refused() {
    assert_refused(
        Builder::standby,
        &[4097, usize::MAX],
        &["standby", "0", "4096"],
    );
}

#[test]
fn a_limit_of_zero_is_refused() {
    assert_refused(Builder::max_blocking, &[0], &["max_blocking", "1"]);
    assert_refused(Builder::max_stand_ins, &[0], &["max_stand_ins", "1"]);
}

#[test]
fn a_stack_that_is_too_small_is_refused() {
    assert_refused(
        Builder::stack_size,
        &[0, (64 << 10) - 1],
        &["stack_size", "64"],
    );
}

#[test]
fn a_thread_name_with_a_nul_is_refused() {
    assert_refused(
        |builder, _| builder.thread_name("a\0b"),
        &[0],
        &["thread_name", "NUL"],
    );
}

#[test]
fn the_ends_of_each_range_give_a_pool_that_works() {
    watched(|| {
        let least = workers(1).standby(0).max_blocking(1).max_stand_ins(1);
        let most = workers(1)
            .standby(4096)
            .max_blocking(usize::MAX)
            .max_stand_ins(usize::MAX);
        for builder in [least.stack_size(64 << 10).thread_name(""), most] {
            let pool = builder.build().unwrap();
            let blocks = || skua::block_on(skua::spawn(async { 7 })).unwrap();
            for kind in Kind::ALL {
                assert_eq!(kind.spawn(pool.handle(), blocks).wait().unwrap(), 7);
            }
        }
    });
}
