//! A new thread runs on the cores of the pool's builder, and not on those of its starter.

use skua::Builder;

use crate::linux::status_field;
use crate::scheduling::on_a_standby;
use support::*;

fn cores() -> Vec<usize> {
    // SAFETY: a `cpu_set_t` is plain bits, and the call writes no more than its size.
    unsafe {
        let mut set = std::mem::zeroed();
        assert_eq!(
            libc::sched_getaffinity(0, size_of_val(&set), &raw mut set),
            0
        );
        Vec::from_iter((0..8 * size_of_val(&set)).filter(|&core| libc::CPU_ISSET(core, &set)))
    }
}

fn pin_to_one_core() {
    // SAFETY: a `cpu_set_t` is plain bits, and the call reads no more than its size.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::CPU_SET(cores()[0], &mut set);
        assert_eq!(
            libc::sched_setaffinity(0, size_of_val(&set), &raw const set),
            0
        );
    }
}

/// Pins the threads that start with the pool.
pub fn pinned(builder: Builder) -> Builder {
    builder.around_thread(|thread| {
        if thread.worker_index().is_some() || thread_name().ends_with("monitor") {
            pin_to_one_core();
        }
        thread.run();
    })
}

#[test]
fn threads_that_a_pinned_thread_starts_have_the_builders_cores() {
    watched(|| {
        let is_filtered = status_field("/proc/thread-self", "Seccomp:") != Some(0);
        let pool = pinned(workers(1)).low_latency(is_filtered).build().unwrap();
        assert_eq!(inside(&pool, cores).len(), 1);

        let blocking = inside(&pool, || skua::spawn_blocking(cores));
        assert_eq!(blocking.wait().unwrap(), cores());
        let stand_in = || skua::block_on(skua::spawn_job(cores)).unwrap();
        assert_eq!(inside(&pool, stand_in), cores());
        assert_eq!(on_a_standby(&pool, cores), cores());
        #[cfg(feature = "tokio")]
        {
            let tokios = inside(&pool, || [tokio::task::spawn_blocking(cores)]);
            assert_eq!(
                pool.block_on(futures::future::try_join_all(tokios))
                    .unwrap(),
                [cores()]
            );
        }
    });
}
