//! Getting figures from fresh copies of this executable.

use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{array, env, fmt, io, thread};

use super::solo;
use crate::suite::measure::median;

/// Several times what the slowest child needs.
const TIME_LIMIT: Duration = Duration::from_secs(30);

/// Why a child gave no figure.
pub enum Failure {
    TimedOut,
    Crashed(ExitStatus),
    Io(io::Error),
}

/// What one contender has measured so far, when each process prints `N` figures.
pub struct Series<const N: usize> {
    pub contender: &'static str,
    figures: Result<Vec<[f64; N]>, Failure>,
}

impl<const N: usize> Series<N> {
    pub fn new(contender: &'static str) -> Self {
        Self {
            contender,
            figures: Ok(Vec::new()),
        }
    }

    /// The median of each figure, after one round at least.
    pub fn medians(&self) -> Result<[f64; N], &Failure> {
        let rounds = self.figures.as_ref()?;
        let nth = |n: usize| median(rounds.iter().map(|figures| figures[n]).collect());
        Ok(array::from_fn(nth))
    }
}

/// Adds `rounds` of `workload` to each of `series`. A contender that fails sits out the later ones.
pub fn take_turns<const N: usize>(workload: &str, series: &mut [Series<N>], rounds: usize) {
    for round in 0..rounds {
        for turn in 0..series.len() {
            // Each round has another contender go first.
            let Series { contender, figures } = &mut series[(round + turn) % series.len()];
            let Ok(so_far) = figures else { continue };
            match measure(workload, contender) {
                Ok(new) => so_far.push(new),
                Err(failure) => *figures = Err(failure),
            }
        }
    }
}

fn measure<const N: usize>(workload: &str, contender: &str) -> Result<[f64; N], Failure> {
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
    let output = output?;
    let figures: Option<Vec<f64>> = output
        .split_whitespace()
        .map(|word| word.parse().ok())
        .collect();
    figures
        .and_then(|figures| figures.try_into().ok())
        .ok_or_else(|| io::Error::other(format!("it printed {output:?}")).into())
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
