//! A pseudo-terminal, for output that a program shows only to a person.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;

/// Gives `run` a new terminal, and returns the little that was written to it.
pub fn capture(run: impl FnOnce(OwnedFd)) -> String {
    // Not `openpty`, whose descriptors the other tests' children would inherit and keep open.
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NOCTTY);
    let mut screen = options.open("/dev/ptmx").unwrap();
    let flags = libc::O_RDWR | libc::O_NOCTTY | libc::O_CLOEXEC;
    // SAFETY: `screen` is an open descriptor, and neither call takes a pointer.
    let terminal = unsafe {
        libc::unlockpt(screen.as_raw_fd());
        libc::ioctl(screen.as_raw_fd(), libc::TIOCGPTPEER, flags)
    };
    assert!(terminal >= 0, "{}", io::Error::last_os_error());
    // SAFETY: the descriptor has just been opened, and nothing else owns it.
    run(unsafe { OwnedFd::from_raw_fd(terminal) });

    let mut written = Vec::new();
    // Linux reports the closing of the other side as an error, after all the data.
    _ = screen.read_to_end(&mut written);
    String::from_utf8(written).unwrap()
}
