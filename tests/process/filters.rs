//! Under a system call filter, skua asks for nothing special unless it is told to.
//!
//! Sanitizer builds leave these out: their runtime makes calls that the filter kills.

use std::time::Duration;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, c_ulong, sock_filter};
use skua::Pool;
use skua::time::sleep;

use crate::scheduling::{Settings, of_the_monitor, of_the_timer_thread, on_a_standby};
use support::child::{isolated, with_low_latency_variable};
use support::*;

/// Where `seccomp_data` has the number of the call, and the low half of its first argument.
const NUMBER: u32 = 0;
const FIRST_ARGUMENT: u32 = if cfg!(target_endian = "little") {
    16
} else {
    20
};

fn step(code: u32, k: u32, [jt, jf]: [u8; 2]) -> sock_filter {
    let code = code as u16;
    sock_filter { code, jt, jf, k }
}

/// Puts this thread, or with `TSYNC` all, under a filter. Returns false where that is not allowed.
fn install(steps: &mut [sock_filter], flags: c_ulong) -> bool {
    let program = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    let [zero, one]: [c_ulong; 2] = [0, 1];
    let mode = c_ulong::from(libc::SECCOMP_SET_MODE_FILTER);
    // SAFETY: the only pointer is to a live program, for the call to read.
    unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, one, zero, zero, zero) == 0
            && libc::syscall(libc::SYS_seccomp, mode, flags, &raw const program) == 0
    }
}

/// Has the process killed for reading or changing a scheduling setting, and for any `prctl` but the
/// one with which std names a thread.
fn forbid_tuning(flags: c_ulong) -> bool {
    let load = |offset| step(BPF_LD | BPF_W | BPF_ABS, offset, [0, 0]);
    let skip_if = |value, skips| step(BPF_JMP | BPF_JEQ, value, skips);
    let mut steps = [
        load(NUMBER),
        skip_if(libc::SYS_sched_setaffinity as u32, [6, 0]),
        skip_if(libc::SYS_sched_setattr as u32, [5, 0]),
        skip_if(libc::SYS_sched_getattr as u32, [4, 0]),
        skip_if(libc::SYS_setpriority as u32, [3, 0]),
        skip_if(libc::SYS_prctl as u32, [0, 3]),
        load(FIRST_ARGUMENT),
        skip_if(libc::PR_SET_NAME as u32, [1, 0]),
        step(BPF_RET, libc::SECCOMP_RET_KILL_PROCESS, [0, 0]),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, [0, 0]),
    ];
    install(&mut steps, flags)
}

fn use_every_kind_of_thread(pool: &Pool) {
    let nap = || sleep(Duration::from_millis(1));
    results(Kind::ALL.map(|kind| kind.spawn(pool.handle(), move || skua::block_on(nap()))));
    on_a_standby(pool, || ());
    futures::executor::block_on(nap());
}

#[test]
fn a_filter_that_kills_for_tuning_does_not_kill_the_process() {
    isolated(|| {
        if forbid_tuning(0) {
            use_every_kind_of_thread(&named("a-name-that-has-to-be-cut"));
        }
    });
}

#[test]
fn nor_does_a_filter_that_comes_after_the_pool() {
    isolated(|| {
        let stalls = Count::new();
        let builder = workers(1).on_stall(Duration::from_millis(1), move |_| _ = stalls.bump());
        let pool = builder.build().unwrap();
        if forbid_tuning(libc::SECCOMP_FILTER_FLAG_TSYNC) {
            use_every_kind_of_thread(&pool);
            results([pool.spawn(async move { stalls.wait_for(1) })]);
        }
    });
}

#[test]
fn nor_does_a_filter_that_the_wrapper_installs() {
    isolated(|| {
        let builder = workers(1).around_thread(|thread| {
            // A thread that has inherited the filter may not make the calls that install one.
            if crate::linux::status_field("/proc/thread-self", "Seccomp:") == Some(0) {
                forbid_tuning(0);
            }
            thread.run();
        });
        use_every_kind_of_thread(&builder.build().unwrap());
    });
}

#[cfg(feature = "tokio")]
#[test]
fn nor_does_a_filter_over_tokios_workers() {
    isolated(|| {
        if forbid_tuning(0) {
            let pool = workers(1).tokio_workers(1).build().unwrap();
            let _held = hold(&pool, 1);
            for _ in 0..3 {
                let task = pool.install(|| tokio::spawn(async { linger() }));
                pool.block_on(task).unwrap();
            }
        }
    });
}

#[test]
fn nor_does_a_filter_beside_pinned_workers() {
    isolated(|| {
        let pool = crate::affinity::pinned(workers(1)).build().unwrap();
        if forbid_tuning(libc::SECCOMP_FILTER_FLAG_TSYNC) {
            use_every_kind_of_thread(&pool);
        }
    });
}

#[test]
fn under_a_filter_threads_are_tuned_only_on_request() {
    for (value, is_requested) in [("", false), ("1", true)] {
        with_low_latency_variable(value, move || {
            if !install(&mut [step(BPF_RET, libc::SECCOMP_RET_ALLOW, [0, 0])], 0) {
                return;
            }
            let own = Settings::own();
            let expected = if is_requested { own.tuned() } else { own };
            assert_eq!(of_the_monitor(workers(1)), expected);
            assert_eq!(of_the_timer_thread(), expected);
            assert_eq!(of_the_monitor(workers(1).low_latency(true)), own.tuned());
        });
    }
}
