//! Measures how fast the `server` example answers `/health` while tiles fill the cores, beside
//! the same application on tokio and rayon.
//!
//! ```text
//! cargo bench --bench health
//! ```
//!
//! Each server runs in a process of its own on 127.0.0.1, with a worker for each core, and rounds
//! alternate between them. The clients share those cores, so a latency includes the time that
//! the OS takes to run the client again. The whole takes about a minute.

mod client;
mod measure;
mod process;
#[path = "../../examples/server.rs"]
#[expect(dead_code, reason = "the example's `main` is not this program's")]
mod server;
mod tokio_rayon;

use std::convert::Infallible;
use std::error::Error;
use std::process::Command;
use std::time::Duration;
use std::{env, io, thread};

use crate::measure::Samples;
use crate::process::ServerProcess;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Serves on a port until the process ends.
type Serve = fn(u16) -> io::Result<Infallible>;

const CONTENDERS: [(&str, Serve); 2] = [("skua", server::run), ("tokio + rayon", tokio_rayon::run)];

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

    println!(
        "GET /health on {cores} cores, {} times a row\n",
        rounds * probes
    );
    println!("| Server | Tile clients | p50 (µs) | p90 (µs) | p99 (µs) | Tiles a second |");
    println!("|---|--:|--:|--:|--:|--:|");
    for tile_clients in [0, cores * TILE_CLIENTS_PER_CORE] {
        let mut samples = CONTENDERS.map(|_| Samples::default());
        for _ in 0..rounds {
            for ((name, _), samples) in CONTENDERS.iter().zip(&mut samples) {
                let mut command = Command::new(env::current_exe()?);
                // skua must not get a different number of workers from its peers.
                command.env(SERVE_VARIABLE, name).env_remove("SKUA_WORKERS");
                let server = ServerProcess::start(&mut command)?;
                samples.add_round(server.address(), tile_clients, probes)?;
            }
        }
        for ((name, _), samples) in CONTENDERS.iter().zip(&mut samples) {
            let [p50, p90, p99] = samples.percentiles([50, 90, 99]).map(micros);
            let rate = samples.tiles_per_second();
            println!("| {name} | {tile_clients} | {p50:.0} | {p90:.0} | {p99:.0} | {rate:.1} |");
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
    let Err(error) = serve(0);
    Err(error.into())
}

fn micros(time: Duration) -> f64 {
    time.as_secs_f64() * 1e6
}
