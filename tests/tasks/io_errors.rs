//! `?` turns a `JoinError` into an `io::Error`.

use std::io;

use skua::JoinHandle;

use support::*;

fn wait_for(task: JoinHandle<()>) -> io::Result<()> {
    Ok(task.wait()?)
}

#[test]
fn the_error_says_whether_the_task_panicked_or_was_cancelled() {
    with_pool(1, |pool| {
        let (aborted, _) = park(pool.handle(), ());
        aborted.abort();
        for (task, word) in [(aborted, "cancelled"), (pool.spawn_job(boom), "panicked")] {
            let error = wait_for(task).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::Other);
            assert_mentions(&error.to_string(), &[word]);
        }
    });
}
