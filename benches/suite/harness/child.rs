//! Getting one figure from a fresh copy of this executable.

use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, fmt, io, thread};

use super::solo;

/// Ten times what the slowest child needs.
const TIME_LIMIT: Duration = Duration::from_secs(15);

/// Why a child gave no figure.
pub enum Failure {
    TimedOut,
    Crashed(ExitStatus),
    Io(io::Error),
}

/// The cost of `workload` on `contender`.
pub fn measure(workload: &str, contender: &str) -> Result<f64, Failure> {
    let mut child = Command::new(env::current_exe()?)
        .args([solo::FLAG, workload, contender])
        .stdout(Stdio::piped())
        .spawn()?;

    // Polling for the exit would take a core from the child now and then. A blocked read does not.
    let stdout = child.stdout.take().expect("stdout is piped");
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(io::read_to_string(stdout)));
    let Ok(output) = receiver.recv_timeout(TIME_LIMIT) else {
        child.kill()?;
        child.wait()?;
        return Err(Failure::TimedOut);
    };

    let status = child.wait()?;
    if !status.success() {
        return Err(Failure::Crashed(status));
    }
    Ok(output?.trim().parse().map_err(io::Error::other)?)
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimedOut => write!(f, "timed out after {TIME_LIMIT:?}"),
            Self::Crashed(status) => write!(f, "failed ({status})"),
            Self::Io(error) => write!(f, "gave no figure ({error})"),
        }
    }
}
