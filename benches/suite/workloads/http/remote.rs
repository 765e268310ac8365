//! Starting a copy of this executable as the other end of some connections, and being that copy.

use std::error::Error;
use std::io::{self, BufRead, BufReader};
use std::process::{self, Child, Command, ExitCode, Stdio};
use std::str::FromStr;
use std::{env, thread};

use super::{caller, responder};
use crate::suite::settings;

const CALLER: &str = "--remote-caller";
const RESPONDER: &str = "--remote-responder";

/// The other process. It ends when its input closes, so it never outlives this one.
pub(super) struct Remote(Child);

impl Remote {
    /// Makes `requests` on each of `connections` to a port on loopback, and reports the cost of one.
    pub(super) fn caller(port: u16, connections: usize, requests: usize) -> Self {
        Self::start(CALLER, &[port.into(), connections, requests])
    }

    /// Reports a port on loopback, and answers every request there.
    pub(super) fn responder() -> Self {
        Self::start(RESPONDER, &[])
    }

    fn start(role: &str, numbers: &[usize]) -> Self {
        let child = Command::new(env::current_exe().expect("the executable has a path"))
            .arg(role)
            .args(numbers.iter().map(usize::to_string))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn();
        Self(child.expect("the other process failed to start"))
    }

    /// Waits for the one line that the process prints.
    pub(super) fn report<T: FromStr>(&mut self) -> T {
        let stdout = self.0.stdout.take().expect("there is one report");
        let line = BufReader::new(stdout).lines().next().and_then(Result::ok);
        line.and_then(|line| line.parse().ok())
            .expect("the other process failed")
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        // This closes its input first.
        self.0.wait().expect("the other process is a child");
    }
}

/// Plays the role that the command line names, if this process is a [`Remote`].
pub fn main() -> Option<ExitCode> {
    let result = match settings::arguments().as_slice() {
        [role, port, connections, requests] if role == CALLER => call(port, connections, requests),
        [role] if role == RESPONDER => respond(),
        _ => return None,
    };
    Some(match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    })
}

fn call(port: &str, connections: &str, requests: &str) -> Result<(), Box<dyn Error>> {
    exit_with_input();
    let cost = caller::run(port.parse()?, connections.parse()?, requests.parse()?)?;
    println!("{cost}");
    Ok(())
}

fn respond() -> Result<(), Box<dyn Error>> {
    exit_with_input();
    Ok(responder::run(|port| println!("{port}"))?)
}

fn exit_with_input() {
    thread::spawn(|| {
        let closed = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(closed.is_err().into())
    });
}
