//! A pool starts, or fails cleanly, when the process has few descriptors to spare.

use std::fs::File;
use std::time::Duration;

use crate::linux::thread_count;
use support::child::isolated;
use support::*;

/// Leaves the process only `free` descriptors, until the result is dropped.
fn leave_descriptors(free: usize) -> Vec<File> {
    let limit = libc::rlimit {
        rlim_cur: 128,
        rlim_max: 128,
    };
    // SAFETY: the pointer is to a live `rlimit`, for the call to read.
    let result = unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &raw const limit) };
    assert_eq!(result, 0);
    let mut files = Vec::from_iter(std::iter::from_fn(|| File::open("/dev/null").ok()));
    files.truncate(files.len() - free);
    files
}

/// With its feature `signal`, which the workspace turns on, tokio's builder panics at 3 or 4.
#[test]
fn build_fails_and_leaves_no_thread_whichever_descriptor_is_refused() {
    isolated(|| {
        let before = thread_count();
        let builds = |free, builder: skua::Builder| {
            let files = leave_descriptors(free);
            let built = builder.build().map(drop);
            drop(files);
            until(|| thread_count() == before);
            let named = |error: &std::io::Error| assert_mentions(&error.to_string(), &["tokio"]);
            built.inspect_err(named).is_ok()
        };
        let outcomes = Vec::from_iter((0..10).map(|free| {
            [workers(2), workers(2).tokio_workers(2)].map(|builder| builds(free, builder))
        }));
        assert_eq!((outcomes[0], outcomes[9]), ([false; 2], [true; 2]));
    });
}

#[test]
fn with_no_descriptor_the_global_pool_starts_and_only_sockets_fail() {
    isolated(|| {
        let bind = || tokio::net::UdpSocket::bind("127.0.0.1:0");
        let files = leave_descriptors(0);
        assert_eq!(skua::par::reduce(0..100, || 0, |n| n, |a, b| a + b), 4950);
        let nap = async { tokio::time::sleep(Duration::from_millis(1)).await };
        skua::spawn(nap).wait().unwrap();
        assert!(skua::block_on(bind()).is_err());

        drop(files);
        skua::block_on(async { bind().await?.writable().await }).unwrap();
    });
}
