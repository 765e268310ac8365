//! The attributes, as a user writes them.

use std::fmt::Display;
use std::future::pending;
use std::num::ParseIntError;
use std::rc::Rc;
use std::{panic, thread};

use skua::Handle;

use support::child::isolated;
use support::{Gate, linger, on_drop, watched};

fn workers() -> usize {
    Handle::current().metrics().workers
}

#[skua::test(workers = 3)]
async fn a_test_has_a_pool_of_its_own() {
    assert_eq!(skua::spawn_job(workers).await.unwrap(), 3);
    assert_eq!(Handle::current().metrics().spawned, 1);
}

#[skua::test]
async fn a_test_returns_a_result_and_need_not_be_send() -> Result<(), Box<dyn std::error::Error>> {
    let local = Rc::new(skua::spawn(async { "7" }).await?);
    skua::yield_now().await;
    assert_eq!(local.parse::<u8>()?, 7);
    Ok(())
}

#[skua::test]
#[should_panic(expected = "as it should")]
async fn attributes_are_kept() {
    #![allow(unused_variables)]
    let unused = skua::yield_now().await;
    panic!("as it should");
}

macro_rules! with_workers {
    ($name:ident, $count:expr) => {
        #[skua::test(workers = $count,)]
        async fn $name() {
            assert_eq!(workers(), $count);
        }
    };
}
with_workers!(the_count_may_come_from_a_macro, 5);

mod library {
    use super::{Display, ParseIntError};

    #[skua::main(workers = 1)]
    pub async fn add<T>(text: &str, mut more: Vec<T>) -> Result<impl Display, ParseIntError>
    where
        T: Into<u32> + Send + 'static,
    {
        let last = skua::spawn_job(move || more.pop().map_or(0, T::into));
        Ok(text.parse::<u32>()? + last.await.unwrap())
    }
}

#[test]
fn any_function_can_be_made_to_block_and_be_called_again() {
    watched(|| {
        for _ in 0..3 {
            assert_eq!(library::add("40", vec![2_u8]).unwrap().to_string(), "42");
        }
        assert!(library::add("forty", vec![2_u8]).is_err());
    });
}

/// Leaves a future and a running job behind, and then calls `end`.
#[skua::main(workers = 3)]
async fn leave_work_behind(cancelled: Gate, finished: Gate, end: fn()) {
    assert_eq!(thread::spawn(workers).join().unwrap(), 3, "the global pool");
    let guard = on_drop(move || cancelled.open());
    skua::spawn(async move {
        let _guard = guard;
        pending::<()>().await;
    });
    let started = Gate::new();
    skua::spawn_job(move || {
        started.open();
        cancelled.wait();
        linger();
        finished.open();
    });
    started.opened().await;
    let _local = on_drop(|| assert!(skua::spawn(async {}).wait().is_ok(), "the pool is gone"));
    end();
}

#[test]
fn a_return_shuts_the_global_pool_down() {
    isolated(|| {
        let finished = Gate::new();
        leave_work_behind(Gate::new(), finished, || ());
        assert!(finished.is_open());
    });
}

#[test]
fn a_panic_shuts_the_global_pool_down() {
    isolated(|| {
        let finished = Gate::new();
        let run = || leave_work_behind(Gate::new(), finished, || panic!("in main"));
        let payload = panic::catch_unwind(run).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"in main"));
        assert!(finished.is_open());
    });
}

#[test]
fn main_takes_a_global_pool_that_was_set_up_for_it() {
    #[skua::main]
    async fn main() -> usize {
        workers()
    }
    isolated(|| {
        skua::Pool::builder().workers(5).build_global().unwrap();
        assert_eq!(main(), 5);
    });
}

#[test]
fn a_free_call_after_the_function_has_returned_finds_a_working_pool() {
    #[skua::main]
    async fn helper() -> Handle {
        Handle::current()
    }
    isolated(|| {
        for _ in 0..3 {
            let ended = helper();
            assert!(ended.spawn(async {}).wait().unwrap_err().is_cancelled());
            assert_eq!(skua::spawn(async { 1 }).wait().unwrap(), 1);
            assert_eq!(skua::spawn_job(|| 2).wait().unwrap(), 2);
            assert_eq!(skua::spawn_blocking(|| 3).wait().unwrap(), 3);
            assert_eq!(
                skua::block_on(async { tokio::spawn(async { 4 }).await }).unwrap(),
                4
            );
        }
    });
}
