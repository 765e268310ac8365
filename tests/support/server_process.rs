//! Runs a server as a child process, and ends it afterwards.

use std::io::{self, BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};

/// A server that is listening. Dropping it ends the process.
pub struct ServerProcess {
    #[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "only dropped"))]
    child: KillOnDrop,
    address: SocketAddr,
}

impl ServerProcess {
    /// Runs `command`, and waits until it has printed its address.
    pub fn start(command: &mut Command) -> io::Result<Self> {
        let mut child = KillOnDrop(
            command
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()?,
        );
        let stdout = child.0.stdout.as_mut().expect("stdout is piped");
        let mut line = String::new();
        BufReader::new(stdout).read_line(&mut line)?;
        let address = line
            .strip_prefix("listening on http://")
            .and_then(|address| address.trim_end().parse().ok())
            .ok_or_else(|| io::Error::other(format!("expected an address, not {line:?}")))?;
        Ok(Self { child, address })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Sends the signal of Ctrl-C, and waits for the process to end.
    #[cfg(target_os = "linux")]
    pub fn interrupt(mut self) -> io::Result<std::process::ExitStatus> {
        let child = &mut self.child.0;
        // SAFETY: `kill` touches no memory. The child has not been waited for, so the id is its own.
        if unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) } != 0 {
            return Err(io::Error::last_os_error());
        }
        child.wait()
    }
}

struct KillOnDrop(Child);

impl Drop for KillOnDrop {
    fn drop(&mut self) {
        // Either fails only if the process has already gone.
        _ = self.0.kill();
        _ = self.0.wait();
    }
}
