//! Runs a tile server as a child process, and ends it afterwards.

use std::io::{self, BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};

/// A server that is listening. Dropping it ends the process.
pub struct ServerProcess {
    _child: KillOnDrop,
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
        Ok(Self {
            _child: child,
            address,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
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
