//! The application behind the `server` example: Mandelbrot tiles over HTTP.
//!
//! Only `jobs.rs` calls skua. The rest is plain axum, which the benchmark also runs beside rayon.

pub mod client;

mod jobs;
mod query;
mod render;
mod routes;

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};

use tokio::net::TcpListener;

pub use jobs::{draw, tile};
pub use render::{Image, Tile};
pub use routes::{png, router};

/// Binds `port` on 127.0.0.1, and prints the address, so that port 0 is of use.
pub async fn listen(port: u16) -> io::Result<TcpListener> {
    let address = SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let listener = TcpListener::bind(address).await.map_err(|cause| {
        io::Error::new(cause.kind(), format!("cannot listen on {address}: {cause}"))
    })?;
    let address = listener.local_addr()?;
    writeln!(io::stdout(), "listening on http://{address}")?;
    Ok(listener)
}
