//! How the OS schedules the client that is timed.

use std::{fmt, io, thread};

#[derive(Clone, Copy, PartialEq)]
pub enum Policy {
    Ordinary,
    /// `SCHED_FIFO`, which takes a core from any ordinary thread at once.
    RealTime,
}

impl Policy {
    /// Runs `client` on a new thread, so that no server or other client inherits the policy.
    pub fn run<T: Send>(self, client: impl FnOnce() -> T + Send) -> io::Result<T> {
        thread::scope(|scope| {
            let thread = scope.spawn(|| {
                if self == Self::RealTime {
                    become_real_time()?;
                }
                Ok(client())
            });
            thread.join().expect("the timed client panicked")
        })
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ordinary => "ordinary",
            Self::RealTime => "fifo",
        })
    }
}

#[cfg(target_os = "linux")]
fn become_real_time() -> io::Result<()> {
    // SAFETY: the fields are all integers, though C libraries differ in which there are.
    let mut lowest: libc::sched_param = unsafe { std::mem::zeroed() };
    lowest.sched_priority = 1;
    // SAFETY: the thread is this one, and the pointer is valid for the call.
    match unsafe { libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &lowest) } {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

#[cfg(not(target_os = "linux"))]
fn become_real_time() -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
