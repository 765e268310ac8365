//! `SKUA_WORKERS` sets the default number of workers.

use skua::{Handle, Pool};

use support::child::{isolated, with_workers_variable};
use support::*;

fn assert_default_is(count: usize) {
    assert_eq!(Pool::new().unwrap().metrics().workers, count);
    assert_eq!(Pool::builder().build().unwrap().metrics().workers, count);
    assert_eq!(Handle::current().metrics().workers, count);
}

#[test]
fn a_count_may_have_spaces_around_it() {
    for (value, count) in [("1", 1), ("5", 5), ("  7 ", 7)] {
        with_workers_variable(value, move || assert_default_is(count));
    }
}

#[test]
fn unset_or_empty_means_the_available_parallelism() {
    let check = || assert_default_is(std::thread::available_parallelism().unwrap().get());
    isolated(check);
    with_workers_variable("", check);
}

#[test]
fn anything_else_is_an_error_that_quotes_it() {
    for value in [
        "0",
        "4097",
        "-3",
        "2.5",
        "2 3",
        "many",
        "99999999999999999999999",
    ] {
        with_workers_variable(value, move || {
            let error = Pool::new().unwrap_err().to_string();
            assert_mentions(&error, &["SKUA_WORKERS", value, "4096"]);
        });
    }
}

#[cfg(unix)]
#[test]
fn a_value_that_is_not_unicode_is_an_error_too() {
    use std::os::unix::ffi::OsStrExt;
    with_workers_variable(std::ffi::OsStr::from_bytes(b"two\xff"), || {
        assert_mentions(
            &Pool::new().unwrap_err().to_string(),
            &["SKUA_WORKERS", "two"],
        );
    });
}

#[test]
fn a_count_given_to_the_builder_comes_first() {
    for value in ["5", "many"] {
        with_workers_variable(value, || assert_eq!(pool_of(3).metrics().workers, 3));
    }
}
