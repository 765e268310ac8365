//! `serve` in a process that has no file descriptor left.

use std::env;
use std::future::{pending, poll_fn};
use std::io::Write;
use std::net::TcpStream;
use std::pin::pin;
use std::process::Command;
use std::time::{Duration, Instant};

use axum::Router;
use axum::routing::get;

use crate::places::once;
use crate::server::{listen, read_to_end};
use support::Count;

const PAUSE: Duration = Duration::from_millis(50);

#[test]
fn accepting_backs_off_and_then_goes_on() {
    if env::var_os("SKUA_TEST_CHILD").is_some() {
        return once(in_the_child);
    }
    let mut child = Command::new(env::current_exe().unwrap());
    child.args([
        "--exact",
        "descriptors::accepting_backs_off_and_then_goes_on",
    ]);
    let output = child.env("SKUA_TEST_CHILD", "1").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("ok. 1 passed"), "{report}");
}

async fn in_the_child() {
    let (listener, address) = listen().await;
    let mut client = TcpStream::connect(address).unwrap();
    client.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    let usual = limit_descriptors(0);

    let (start, polls) = (Instant::now(), Count::new());
    skua::spawn(async move {
        let app = Router::new().route("/", get(async || "at last"));
        let mut serving = pin!(skua::http::serve(listener, app, pending()));
        poll_fn(|cx| {
            polls.bump();
            serving.as_mut().poll(cx)
        })
        .await
    });
    // Five polls span at least two pauses: one poll may come before the client is noticed, and one
    // sets the first timer.
    polls.wait_for(5);
    assert!(start.elapsed() >= 2 * PAUSE, "it spins");

    limit_descriptors(usual);
    assert!(read_to_end(client).ends_with("at last"));
}

/// Returns the limit that it has replaced. Taking every descriptor instead would miss one that another
/// thread has open for a moment, as a starting worker does.
fn limit_descriptors(most: libc::rlim_t) -> libc::rlim_t {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: the pointer is valid for the call.
    let status = unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) };
    assert_eq!(status, 0);
    let before = std::mem::replace(&mut limit.rlim_cur, most);
    // SAFETY: as above.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) }, 0);
    before
}
