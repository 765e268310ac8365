//! Times requests for `/health` while other clients ask for one tile after another, and times those.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use hyper::Method;
use tiles::client::Client;

use crate::Result;
use crate::policy::Policy;

/// Time for the load to reach the cores and for the server's threads to start.
const WARM_UP: Duration = Duration::from_millis(100);

/// The range of the pause between probes. It is long enough for the server's threads to fall
/// asleep, and random so that probes do not fall into step with a scheduler's tick.
const PAUSE_MICROS: std::ops::Range<u64> = 1_000..4_000;

/// What one round asks of a server.
#[derive(Clone, Copy)]
pub struct Round {
    /// The path that the tile clients ask for.
    pub tile: &'static str,
    pub tile_clients: usize,
    /// That of the client that asks for `/health`.
    pub policy: Policy,
    /// The round goes on until it has timed this many requests of each kind.
    pub samples: usize,
}

/// What has been measured of one server under one load.
#[derive(Default)]
pub struct Samples {
    pub health: Vec<Duration>,
    pub tiles: Vec<Duration>,
    elapsed: Duration,
}

impl Samples {
    pub fn add_round(&mut self, server: SocketAddr, round: Round) -> Result<()> {
        // Relaxed: these publish nothing. The samples come back through `join`.
        let (is_done, tiles_timed) = (AtomicBool::new(false), AtomicUsize::new(0));
        let start = Instant::now() + WARM_UP;
        let fetch_tiles = || -> Result<Vec<Duration>> {
            let mut client = Client::connect(server)?;
            let mut latencies = Vec::new();
            loop {
                let latency = time(&mut client, round.tile)?;
                if is_done.load(Relaxed) {
                    return Ok(latencies);
                }
                if Instant::now() >= start {
                    latencies.push(latency);
                    tiles_timed.fetch_add(1, Relaxed);
                }
            }
        };
        thread::scope(|scope| {
            let load: Vec<_> = (0..round.tile_clients)
                .map(|_| scope.spawn(fetch_tiles))
                .collect();
            // A tile client ends early only if it has failed.
            let has_enough_tiles = || {
                load.is_empty()
                    || tiles_timed.load(Relaxed) >= round.samples
                    || load.iter().any(ScopedJoinHandle::is_finished)
            };
            let probes = || probe(server, start, |n| n >= round.samples && has_enough_tiles());
            let health = round.policy.run(probes);
            is_done.store(true, Relaxed);
            self.elapsed += start.elapsed();
            for client in load {
                self.tiles
                    .extend(client.join().expect("a tile client panicked")?);
            }
            self.health.extend(health??);
            Ok(())
        })
    }

    pub fn tiles_per_second(&self) -> f64 {
        self.tiles.len() as f64 / self.elapsed.as_secs_f64()
    }
}

/// The least of `latencies` that `percent` in a hundred of them do not exceed.
pub fn percentile(latencies: &mut [Duration], percent: usize) -> Option<Duration> {
    let index = (latencies.len() * percent).div_ceil(100).checked_sub(1)?;
    Some(*latencies.select_nth_unstable(index).1)
}

/// Times `/health` from `start` on, until `is_enough` accepts the number of samples.
fn probe(
    server: SocketAddr,
    start: Instant,
    is_enough: impl Fn(usize) -> bool,
) -> Result<Vec<Duration>> {
    let mut client = Client::connect(server)?;
    time(&mut client, "/health")?;
    thread::sleep(start.saturating_duration_since(Instant::now()));
    let mut latencies = Vec::new();
    while !is_enough(latencies.len()) {
        thread::sleep(Duration::from_micros(fastrand::u64(PAUSE_MICROS)));
        latencies.push(time(&mut client, "/health")?);
    }
    Ok(latencies)
}

fn time(client: &mut Client, path: &str) -> Result<Duration> {
    let sent = Instant::now();
    match client.request(Method::GET, path)?.status() {
        status if status.is_success() => Ok(sent.elapsed()),
        status => Err(format!("{path} answered {status}").into()),
    }
}
