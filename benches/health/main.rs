//! Measures how fast the `server` example answers `/health` while tiles fill the cores, beside
//! the same application on tokio and rayon.
//!
//! ```text
//! cargo bench --bench health
//! ```
//!
//! Each server runs in a process of its own on 127.0.0.1, with a worker for each core, and rounds
//! alternate between them. The clients share those cores, so an ordinary client's latency includes
//! the time that the OS takes to run it again. A `SCHED_FIFO` client gets a core at once, which
//! leaves the server's share. It needs Linux, and root or an `RLIMIT_RTPRIO` above zero, and the
//! output says if it was refused. The whole takes about two minutes.

mod client;
mod measure;
mod policy;
#[path = "../../examples/server.rs"]
#[expect(dead_code, reason = "the example's `main` is not this program's")]
mod server;
mod tokio_rayon;

use std::error::Error;
use std::process::Command;
use std::time::Duration;
use std::{env, io, thread};

use crate::measure::Samples;
use crate::policy::Policy;
use support::server_process::ServerProcess;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Serves on a port until the process ends.
type Serve = fn(u16) -> io::Result<()>;

const CONTENDERS: [(&str, Serve); 2] = [("skua", on_skua), ("tokio + rayon", tokio_rayon::run)];

/// Set, to a contender's name, in a process that is to be its server.
const SERVE_VARIABLE: &str = "SKUA_HEALTH_SERVE";

/// Several short rounds, so that a noisy moment does not fall on one contender alone.
const ROUNDS: usize = 5;

/// With all rounds together, thirty samples lie beyond the 99th percentile.
const PROBES_PER_ROUND: usize = 600;

/// Twice as many tile clients as cores keep a tile queued while others are being sent.
const TILE_CLIENTS_PER_CORE: usize = 2;

fn main() -> Result<()> {
    if let Ok(name) = env::var(SERVE_VARIABLE) {
        return serve(&name);
    }
    // `cargo test --benches` passes no `--bench`, and only wants to know that this runs.
    let is_measuring = env::args().any(|argument| argument == "--bench");
    let (rounds, probes) = if is_measuring {
        (ROUNDS, PROBES_PER_ROUND)
    } else {
        (1, 1)
    };
    let cores = thread::available_parallelism()?.get();

    let mut policies = vec![Policy::Ordinary];
    match Policy::RealTime.run(|| ()) {
        Ok(()) => policies.push(Policy::RealTime),
        Err(error) => println!("Only an ordinary client, as SCHED_FIFO was refused: {error}"),
    }
    let loads = [0, cores * TILE_CLIENTS_PER_CORE];
    let cases = policies
        .iter()
        .flat_map(|&policy| loads.map(|load| (policy, load)));

    println!(
        "GET /health on {cores} cores, {} times a row\n",
        rounds * probes
    );
    println!(
        "| Server | Client | Tile clients | p50 (µs) | p90 (µs) | p99 (µs) | Tiles a second |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|");
    for (policy, tile_clients) in cases {
        let mut samples = CONTENDERS.map(|_| Samples::default());
        for _ in 0..rounds {
            for ((name, _), samples) in CONTENDERS.iter().zip(&mut samples) {
                let mut command = Command::new(env::current_exe()?);
                // skua must not get a different number of workers from its peers.
                command.env(SERVE_VARIABLE, name).env_remove("SKUA_WORKERS");
                let server = ServerProcess::start(&mut command)?;
                samples.add_round(server.address(), policy, tile_clients, probes)?;
            }
        }
        for ((name, _), samples) in CONTENDERS.iter().zip(&mut samples) {
            let [p50, p90, p99] = samples.percentiles([50, 90, 99]).map(micros);
            let rate = samples.tiles_per_second();
            println!(
                "| {name} | {policy} | {tile_clients} | {p50:.0} | {p90:.0} | {p99:.0} | {rate:.1} |"
            );
        }
    }
    Ok(())
}

fn serve(name: &str) -> Result<()> {
    // Standard input closes when the measuring process ends, even if that is killed.
    thread::spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(0);
    });
    let contender = CONTENDERS.iter().find(|(known, _)| *known == name);
    let (_, serve) = contender.ok_or_else(|| format!("no server is called {name:?}"))?;
    Ok(serve(0)?)
}

#[skua::main]
async fn on_skua(port: u16) -> io::Result<()> {
    server::run(port).await
}

fn micros(time: Duration) -> f64 {
    time.as_secs_f64() * 1e6
}
