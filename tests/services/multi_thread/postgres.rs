//! tokio-postgres, against the server that `.ci/postgres` starts.

use std::env;
use std::io::{self, Write};

use futures::future::try_join_all;
use tokio::task::JoinSet;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, NoTls};

use super::jobs::fill_the_workers;
use support::child::isolated;
use support::thread_name;

on_both!(
    transactions_and_pipelined_queries_work,
    connections_work_side_by_side,
);

/// Holds the connection string of a server that the tests may use as they like.
const SERVER_VARIABLE: &str = "SKUA_TEST_POSTGRES";

fn run(main: fn()) {
    if env::var_os(SERVER_VARIABLE).is_some() {
        return isolated(main);
    }
    let notice = format!(
        "SKIPPED {}: {SERVER_VARIABLE} is not set; `.ci/postgres cargo test` runs it\n",
        thread_name()
    );
    // The harness hides what `eprintln!` prints in a test that passes, but not this.
    io::stderr().write_all(notice.as_bytes()).unwrap();
}

async fn connect() -> Client {
    let server = env::var(SERVER_VARIABLE).unwrap();
    let (client, connection) = tokio_postgres::connect(&server, NoTls).await.unwrap();
    tokio::spawn(connection);
    client
}

async fn transactions_and_pipelined_queries_work() {
    let mut client = connect().await;
    let table = "CREATE TEMPORARY TABLE numbers (n bigint PRIMARY KEY)";
    client.batch_execute(table).await.unwrap();
    let insert = client.prepare("INSERT INTO numbers VALUES ($1)").await;
    let insert = insert.unwrap();
    let add = async |n: i64| client.execute(&insert, &[&n]).await;
    try_join_all((0..200).map(add)).await.unwrap();
    let repeated = add(7).await.unwrap_err();
    assert_eq!(repeated.code(), Some(&SqlState::UNIQUE_VIOLATION));

    let transaction = client.transaction().await.unwrap();
    let deleted = transaction.execute("DELETE FROM numbers", &[]).await;
    assert_eq!(deleted.unwrap(), 200);
    transaction.rollback().await.unwrap();

    let rows = client.query("SELECT n FROM numbers ORDER BY n", &[]).await;
    let numbers = rows.unwrap().into_iter().map(|row| row.get::<_, i64>(0));
    assert!(numbers.eq(0..200));
}

async fn connections_work_side_by_side() {
    const ROWS: i64 = 10_000;
    let sums = (0..8).map(|_| async {
        let query = "SELECT generate_series(1, $1::bigint)";
        let rows = connect().await.query(query, &[&ROWS]).await.unwrap();
        rows.iter().map(|row| row.get::<_, i64>(0)).sum::<i64>()
    });
    let sums = JoinSet::from_iter(sums).join_all().await;
    assert_eq!(sums, [ROWS * (ROWS + 1) / 2; 8]);
}

#[test]
fn queries_are_answered_while_jobs_hold_every_worker() {
    #[skua::main(flavor = "multi_thread", worker_threads = 2)]
    async fn main() {
        let _busy = fill_the_workers();
        connections_work_side_by_side().await;
    }
    run(main);
}
