//! Times requests for `/health` while other clients ask for one tile after another.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use hyper::Method;

use crate::Result;
use crate::client::Client;
use crate::policy::Policy;

/// A tile on the edge of the set, with uneven rows and tens of milliseconds of work.
const TILE: &str = "/tile?zoom=2&x=1&y=1&iterations=1000";

/// Time for the load to reach the cores and for the server's threads to start.
const WARM_UP: Duration = Duration::from_millis(200);

/// Ends a round early if the server is so slow that its probes would take longer.
const ROUND_LIMIT: Duration = Duration::from_secs(10);

/// The range of the pause between probes. It is long enough for the server's threads to fall
/// asleep, and random so that probes do not fall into step with a scheduler's tick.
const PAUSE_MICROS: std::ops::Range<u64> = 1_000..5_000;

/// What has been measured of one server under one load.
#[derive(Default)]
pub struct Samples {
    latencies: Vec<Duration>,
    tiles: u32,
    elapsed: Duration,
}

impl Samples {
    pub fn add_round(
        &mut self,
        server: SocketAddr,
        policy: Policy,
        tile_clients: usize,
        probes: usize,
    ) -> Result<()> {
        let (done, tiles) = (AtomicBool::new(false), AtomicU32::new(0));
        let fetch_tiles = || -> Result<()> {
            let mut client = Client::connect(server)?;
            while !done.load(Ordering::Relaxed) {
                fetch(&mut client, TILE)?;
                tiles.fetch_add(1, Ordering::Relaxed);
            }
            Ok(())
        };
        thread::scope(|scope| {
            let load: Vec<_> = (0..tile_clients)
                .map(|_| scope.spawn(fetch_tiles))
                .collect();
            let probed = policy.run(|| self.probe(server, probes, &tiles));
            done.store(true, Ordering::Relaxed);
            for client in load {
                client.join().expect("a tile client panicked")?;
            }
            probed?
        })
    }

    /// The latencies at these percentiles, by nearest rank.
    pub fn percentiles<const N: usize>(&mut self, percents: [usize; N]) -> [Duration; N] {
        self.latencies.sort_unstable();
        percents.map(|percent| self.latencies[(self.latencies.len() * percent).div_ceil(100) - 1])
    }

    pub fn tiles_per_second(&self) -> f64 {
        f64::from(self.tiles) / self.elapsed.as_secs_f64()
    }

    fn probe(&mut self, server: SocketAddr, probes: usize, tiles: &AtomicU32) -> Result<()> {
        let mut client = Client::connect(server)?;
        thread::sleep(WARM_UP);
        fetch(&mut client, "/health")?;

        let start = Instant::now();
        tiles.store(0, Ordering::Relaxed);
        for _ in (0..probes).take_while(|_| start.elapsed() < ROUND_LIMIT) {
            thread::sleep(Duration::from_micros(fastrand::u64(PAUSE_MICROS)));
            let sent = Instant::now();
            fetch(&mut client, "/health")?;
            self.latencies.push(sent.elapsed());
        }
        self.tiles += tiles.load(Ordering::Relaxed);
        self.elapsed += start.elapsed();
        Ok(())
    }
}

fn fetch(client: &mut Client, path: &str) -> Result<()> {
    match client.request(Method::GET, path)?.status() {
        status if status.is_success() => Ok(()),
        status => Err(format!("{path} answered {status}").into()),
    }
}
