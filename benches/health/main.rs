//! Measures the `server` example's application under CPU load, on tokio with rayon and in each of
//! the ways to use skua: how fast it answers `/health`, and how fast it draws tiles.
//!
//! ```text
//! cargo bench -p skua-server                  every case, in about two minutes
//! cargo bench -p skua-server -- large/fifo    cases whose names contain the word
//! ```
//!
//! A case is named for its tiles (`none`, `small` or `large`) and for the client that asks for
//! `/health` (`ordinary` or `fifo`).
//!
//! Each server runs in a process of its own on 127.0.0.1, and rounds alternate between them. The
//! clients share the server's cores, so an ordinary client's latency includes the time that the OS
//! takes to run it again. A `SCHED_FIFO` client gets a core at once, which leaves the server's
//! share. It needs Linux, and root or an `RLIMIT_RTPRIO` above zero, and the output says if it was
//! refused.

mod measure;
mod policy;
mod servers;

use std::error::Error;
use std::process::Command;
use std::{env, io, thread};

use crate::measure::{Round, Samples, percentile};
use crate::policy::Policy;
use support::server_process::ServerProcess;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Set, to a server's name, in a process that is to be that server.
const SERVE_VARIABLE: &str = "SKUA_HEALTH_SERVE";

/// Several short rounds, so that a noisy moment does not fall on one server alone.
const ROUNDS: usize = 5;

/// With all rounds together, at least fifteen samples lie beyond each 99th percentile.
const SAMPLES_PER_ROUND: usize = 300;

/// Each load's name, its tile, and its tile clients for each core. The tiles lie on the edge of the
/// set, so their rows are uneven. Two clients a core keep a tile queued while others are being sent.
const LOADS: [(&str, &str, usize); 3] = [
    ("none", "", 0),
    ("small", "/tile?zoom=2&x=1&y=1&size=32&iterations=200", 2),
    ("large", "/tile?zoom=2&x=1&y=1&size=96&iterations=500", 2),
];

fn main() -> Result<()> {
    if let Ok(name) = env::var(SERVE_VARIABLE) {
        return serve(&name);
    }
    let (flags, filters): (Vec<_>, Vec<_>) = env::args().skip(1).partition(|it| it == "--bench");
    // `cargo test --benches` passes no `--bench`, and only wants to know that this runs.
    let (rounds, samples) = match flags.is_empty() {
        true => (1, 1),
        false => (ROUNDS, SAMPLES_PER_ROUND),
    };
    let cores = thread::available_parallelism()?.get();

    let mut policies = vec![Policy::Ordinary];
    match Policy::RealTime.run(|| ()) {
        Ok(()) => policies.push(Policy::RealTime),
        Err(error) => println!("Only an ordinary client, as SCHED_FIFO was refused: {error}"),
    }
    let least = rounds * samples;
    println!("Cores: {cores}. Times are in µs, each from {least} samples or more.\n");
    println!("| Case | Server | Health p50 | Health p99 | Tile p50 | Tile p99 | Tiles a second |");
    println!("|---|---|--:|--:|--:|--:|--:|");
    for (load, tile, clients_per_core) in LOADS {
        for &policy in &policies {
            let case = format!("{load}/{policy}");
            if filters.is_empty() || filters.iter().any(|filter| case.contains(filter)) {
                let round = Round {
                    tile,
                    tile_clients: cores * clients_per_core,
                    policy,
                    samples,
                };
                compare(&case, round, rounds)?;
            }
        }
    }
    Ok(())
}

/// Measures every server, and prints a row for each.
fn compare(case: &str, round: Round, rounds: usize) -> Result<()> {
    let mut all = servers::ALL.map(|server| (server.name, Samples::default()));
    for _ in 0..rounds {
        for (name, samples) in &mut all {
            let mut command = Command::new(env::current_exe()?);
            for variable in servers::SIZE_VARIABLES {
                command.env_remove(variable);
            }
            let server = ServerProcess::start(command.env(SERVE_VARIABLE, name))?;
            samples.add_round(server.address(), round)?;
        }
    }
    for (name, mut samples) in all {
        print!("| {case} | {name} |");
        for latencies in [&mut samples.health, &mut samples.tiles] {
            for percent in [50, 99] {
                match percentile(latencies, percent) {
                    Some(latency) => print!(" {} |", latency.as_micros()),
                    None => print!(" - |"),
                }
            }
        }
        println!(" {:.0} |", samples.tiles_per_second());
    }
    Ok(())
}

fn serve(name: &str) -> Result<()> {
    // Standard input closes when the measuring process ends, even if that is killed.
    thread::spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(0);
    });
    let server = servers::ALL.iter().find(|server| server.name == name);
    let server = server.ok_or_else(|| format!("no server is called {name:?}"))?;
    Ok((server.run)()?)
}
