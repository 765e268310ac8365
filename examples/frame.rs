//! A game-style frame loop that keeps its pace while assets load on the same workers.
//!
//! ```text
//! cargo run --release -p skua --example frame -- [FRAMES]
//! ```
//!
//! A frame is three jobs at `High` priority, of which the last needs the other two:
//!
//! ```text
//! simulate ─┐
//!           ├─► draw
//! animate ──┘
//! ```
//!
//! Loaders at `Low` priority fill every moment that the frames leave free. The main thread waits
//! for each frame's work, and at the end prints percentiles of how long that took.

use std::env;
use std::error::Error;
use std::f32::consts::TAU;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use futures::future::try_join;
use skua::{Handle, JoinError, Pool, Priority, par, time};

/// Sixty frames a second.
const FRAME_PERIOD: Duration = Duration::from_nanos(1_000_000_000 / 60);

/// Five seconds: enough frames that the 99th percentile is not simply the worst.
const DEFAULT_FRAMES: usize = 300;

/// Enough of each that a frame's work takes milliseconds.
const PARTICLES: usize = 200_000;
const BONES: usize = 50_000;

/// A priority decides which job starts next, and never interrupts one. So an asset is decoded
/// in slices of well under a millisecond, and a frame waits for at most one on each worker.
const TEXELS_PER_SLICE: u32 = 20_000;
const SLICES_PER_ASSET: u32 = 64;

/// The downward acceleration, in metres per second squared.
const GRAVITY: f32 = 9.81;

/// The height below which the camera sees a particle, in metres.
const VIEW_HEIGHT: f32 = 5.0;

struct Particle {
    height: f32,
    speed: f32,
}

/// What a frame works on. Jobs take the parts that they need and hand them back, so no locks.
struct World {
    particles: Vec<Particle>,
    bones: Vec<f32>,
    /// Stands in for the picture.
    brightness: f32,
}

/// Stands in for a decoded texture.
struct Asset {
    mean_texel: f32,
}

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let frames = match arguments.as_slice() {
        [] => NonZeroUsize::new(DEFAULT_FRAMES),
        [frames] => frames.to_str().and_then(|frames| frames.parse().ok()),
        _ => None,
    };
    let Some(frames) = frames else {
        eprintln!("usage: frame [FRAMES]\nFRAMES is at least 1, and {DEFAULT_FRAMES} by default.");
        return ExitCode::from(2);
    };
    if let Err(error) = play(frames) {
        eprintln!("frame: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn play(frames: NonZeroUsize) -> Result<(), Box<dyn Error>> {
    // Nobody awaits the loaders, so without this the frames would just go on without assets.
    let pool = Pool::builder()
        .on_panic(|error| eprintln!("frame: a loader has stopped: {error}"))
        .build()?;
    let high = pool.with_priority(Priority::High);
    let low = pool.with_priority(Priority::Low);

    // The loaders never run out of assets. Dropping the pool cancels them.
    let (loaded, arrivals) = mpsc::channel();
    for _ in 0..pool.metrics().workers {
        low.spawn(load_assets(low.clone(), loaded.clone()));
    }

    let mut world = World::new();
    let mut assets: Vec<Asset> = Vec::new();
    let mut frame_times = Vec::new();
    let mut ticks = time::interval(FRAME_PERIOD);
    for number in 0..frames.get() {
        pool.block_on(ticks.tick());
        let start = Instant::now();
        assets.extend(arrivals.try_iter());
        let clock = number as f32 * FRAME_PERIOD.as_secs_f32();
        let tint = assets.last().map_or(1.0, |asset| asset.mean_texel);
        world = high
            .spawn(frame(high.clone(), world, clock, tint))
            .wait()??;
        frame_times.push(start.elapsed());
    }
    Ok(report(frame_times, assets.len(), &world)?)
}

/// One frame's jobs. A dependency between jobs is an `.await`, which holds no worker.
async fn frame(high: Handle, world: World, clock: f32, tint: f32) -> Result<World, JoinError> {
    let simulating = high.spawn_job(move || simulate(world.particles));
    let animating = high.spawn_job(move || animate(world.bones, clock));
    let (particles, bones) = try_join(simulating, animating).await?;
    let drawing = high.spawn_job(move || World {
        brightness: tint * draw(&particles, &bones),
        particles,
        bones,
    });
    drawing.await
}

/// Decodes one asset after another, for as long as someone takes them.
async fn load_assets(low: Handle, loaded: mpsc::Sender<Asset>) {
    loop {
        let mut sum = 0.0;
        for slice in 0..SLICES_PER_ASSET {
            let decoded = low.spawn_job(move || decode(slice)).await;
            match decoded.map_err(JoinError::try_into_panic) {
                Ok(texels) => sum += texels,
                Err(Ok(panic)) => resume_unwind(panic),
                Err(Err(_shutdown)) => return,
            }
        }
        let mean_texel = sum / (SLICES_PER_ASSET * TEXELS_PER_SLICE) as f32;
        if loaded.send(Asset { mean_texel }).is_err() {
            return;
        }
    }
}

impl World {
    fn new() -> Self {
        let at_rest = |index: usize| Particle {
            height: 2.0 * VIEW_HEIGHT * index as f32 / PARTICLES as f32,
            speed: 0.0,
        };
        Self {
            particles: (0..PARTICLES).map(at_rest).collect(),
            bones: vec![0.0; BONES],
            brightness: 0.0,
        }
    }
}

/// Lets the particles fall and bounce for one frame.
fn simulate(mut particles: Vec<Particle>) -> Vec<Particle> {
    let step = FRAME_PERIOD.as_secs_f32();
    par::for_each_mut(&mut particles, |_, particle| {
        particle.speed -= GRAVITY * step;
        particle.height += particle.speed * step;
        if particle.height < 0.0 {
            particle.speed = particle.speed.abs();
        }
    });
    particles
}

/// Swings every bone once a second, each a little after the last.
fn animate(mut bones: Vec<f32>, clock: f32) -> Vec<f32> {
    par::for_each_mut(&mut bones, |index, angle| {
        *angle = (TAU * (clock + index as f32 / BONES as f32)).sin();
    });
    bones
}

/// Returns the mean light from the particles in view, each tilted by a bone.
fn draw(particles: &[Particle], bones: &[f32]) -> f32 {
    let light = |index: usize| {
        if particles[index].height < VIEW_HEIGHT {
            bones[index % bones.len()].cos()
        } else {
            0.0
        }
    };
    par::reduce(0..particles.len(), || 0.0, light, |a, b| a + b) / particles.len() as f32
}

/// Returns the sum of the texels in one slice of an asset.
fn decode(slice: u32) -> f32 {
    let texels = slice * TEXELS_PER_SLICE..(slice + 1) * TEXELS_PER_SLICE;
    texels.map(|texel| (texel as f32).sqrt().sin().abs()).sum()
}

fn report(mut frame_times: Vec<Duration>, assets: usize, world: &World) -> io::Result<()> {
    frame_times.sort_unstable();
    let frames = frame_times.len();
    let late = frames - frame_times.partition_point(|&time| time <= FRAME_PERIOD);

    let mut out = io::stdout().lock();
    writeln!(
        out,
        "{frames} frames, {late} longer than {FRAME_PERIOD:.1?}"
    )?;
    for (name, percent) in [("p50", 50), ("p90", 90), ("p99", 99), ("max", 100)] {
        let time = frame_times[(frames * percent).div_ceil(100) - 1];
        writeln!(out, "{name} {:7.2} ms", time.as_secs_f64() * 1e3)?;
    }
    writeln!(out, "{assets} assets loaded meanwhile")?;
    writeln!(out, "brightness of the last frame: {:.3}", world.brightness)
}
