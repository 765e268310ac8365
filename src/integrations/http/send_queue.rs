//! Asks the kernel how much of what was written to a socket has not reached the peer.
//!
//! The kernel buffers megabytes, so a slow client may need minutes more after our last write.

#![allow(unsafe_code)]

use tokio::net::TcpStream;

/// The bytes that the peer has not acknowledged, or zero if the kernel does not say.
#[cfg(target_os = "linux")]
pub(super) fn unacknowledged(stream: &TcpStream) -> u64 {
    use std::os::fd::AsRawFd;

    let mut bytes: libc::c_int = 0;
    // SAFETY: the borrow keeps the descriptor open. On a socket this request is `SIOCOUTQ`, which
    // writes one `int` through the pointer, or nothing if it fails.
    unsafe { libc::ioctl(stream.as_raw_fd(), libc::TIOCOUTQ, &raw mut bytes) };
    u64::try_from(bytes).unwrap_or(0)
}

#[cfg(not(target_os = "linux"))]
pub(super) fn unacknowledged(_: &TcpStream) -> u64 {
    0
}
