use axum::{Router, extract::Path, routing::get};

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let app = Router::new().route("/primes/{below}", get(primes));
    let app = app.with_state(());
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("listening on http://{}", listener.local_addr()?);
    let end = async { tokio::signal::ctrl_c().await.unwrap() };
    axum::serve(listener, app).with_graceful_shutdown(end).await
}

async fn primes(Path(below): Path<u16>) -> String {
    let is_prime = |n: &u16| (2..*n).all(|divisor| !n.is_multiple_of(divisor));
    let count = move || (2..below).filter(is_prime).count().to_string();
    tokio::task::spawn_blocking(count).await.unwrap()
}
