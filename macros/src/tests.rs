//! The compile errors: what each says, and what it points at.

use proc_macro2::{TokenStream, TokenTree};
use syn::{Item, LitStr};

use crate::arguments::WORKERS;
use crate::expand::{Entry, expand};

/// Checks that the expansion has one error, which says `message` and underlines `place`. Returns
/// the item that comes with it.
#[track_caller]
fn refused(entry: Entry, arguments: &str, item: &str, message: &str, place: &str) -> Item {
    let tokens = |source: &str| source.parse::<TokenStream>().unwrap();
    let expansion = expand(entry, tokens(arguments), tokens(item));
    let file: syn::File = syn::parse2(expansion.clone()).unwrap();
    let Ok([Item::Macro(error), item]) = <[Item; 2]>::try_from(file.items) else {
        panic!("expected an error and an item: {expansion}");
    };
    assert_eq!(error.mac.path.segments[1].ident, "compile_error");
    assert_eq!(error.mac.parse_body::<LitStr>().unwrap().value(), message);

    // The compiler underlines from the first token of the call to its last.
    let first = expansion.into_iter().next().as_ref().map(TokenTree::span);
    let underlined = first.unwrap().join(error.mac.delimiter.span().join());
    assert_eq!(underlined.unwrap().source_text().unwrap(), place);
    item
}

#[track_caller]
fn bad_arguments(arguments: &str, message: &str, place: &str) {
    for entry in [Entry::Main, Entry::Test] {
        let item = refused(entry, arguments, "async fn main() {}", message, place);
        // An `async fn main` would be a second error.
        assert!(matches!(item, Item::Fn(function) if function.sig.asyncness.is_none()));
    }
}

#[test]
fn a_function_that_is_not_async() {
    for (entry, name) in [(Entry::Main, "main"), (Entry::Test, "test")] {
        let message = format!("`#[skua::{name}]` needs an `async fn`; add `async` before `fn`");
        refused(entry, "", "pub fn run() {}", &message, "fn");
    }
}

#[test]
fn an_item_that_is_no_function() {
    let message = "`#[skua::main]` needs an `async fn` with a body: expected `fn`";
    refused(Entry::Main, "", "pub struct Run;", message, "struct");
}

#[test]
fn a_second_test_attribute() {
    let message = "`#[skua::test]` makes this a test already; remove `#[test]`";
    let mut paths = vec!["test".to_owned(), "r#test".to_owned()];
    for root in ["core", "::core", "std", "::std"] {
        for edition in ["v1", "rust_2015", "rust_2018", "rust_2021", "rust_2024"] {
            paths.push(format!("{root}::prelude::{edition}::test"));
        }
    }
    for path in paths {
        let item = format!("#[{path}] async fn run() {{}}");
        refused(Entry::Test, "", &item, message, &path);
    }
}

#[test]
fn another_crates_test_attribute_is_left_alone() {
    for path in ["test_log::test", "other::prelude::v1::test"] {
        let item = format!("#[{path}] async fn run() {{}}").parse().unwrap();
        let expansion = expand(Entry::Test, TokenStream::new(), item);
        assert!(syn::parse2::<syn::ItemFn>(expansion).is_ok(), "{path}");
    }
}

#[test]
fn an_unknown_argument() {
    let message = "unknown argument; expected one of \
        `workers`, `worker_threads`, `flavor`, `start_paused`, `crate`";
    bad_arguments("threads = 2", message, "threads");
    bad_arguments("workers = 2, paused", message, "paused");
    bad_arguments("tokio::flavor = 2", message, "tokio::flavor");
}

/// Each argument, with a value that is right.
const RIGHT: [(&str, &str); 5] = [
    ("workers", "4"),
    ("worker_threads", "4"),
    ("flavor", "\"multi_thread\""),
    ("start_paused", "true"),
    ("crate", "\"my_skua\""),
];

#[test]
fn a_repeated_argument() {
    for (name, value) in RIGHT {
        let twice = format!("{name} = {value}, {name} = {value}");
        bad_arguments(&twice, &format!("`{name}` is given more than once"), name);
    }
}

#[test]
fn an_argument_with_no_value() {
    for (name, value) in RIGHT {
        let message = format!("`{name}` needs a value, as in `{name} = {value}`");
        bad_arguments(name, &message, name);
        bad_arguments(&format!("{name}({value})"), &message, name);
    }
}

#[test]
fn both_names_for_the_count() {
    let message = "`workers` and `worker_threads` are the same setting; give only one";
    bad_arguments("workers = 2, worker_threads = 2", message, "worker_threads");
    bad_arguments("worker_threads = 2, workers = 3", message, "workers");
}

#[test]
fn a_paused_clock_with_tokios_workers() {
    let message = "`start_paused = true` needs `flavor = \"current_thread\"`, which is the default; \
        tokio cannot pause a multi-thread runtime";
    let (flavor, paused) = ("flavor = \"multi_thread\"", "start_paused = true");
    bad_arguments(&format!("{flavor}, {paused}"), message, "start_paused");
    bad_arguments(&format!("{paused}, {flavor}"), message, "flavor");
}

#[track_caller]
fn bad_values(name: &str, values: &[&str], must_be: &str) {
    let message = format!("`{name}` must be {must_be}");
    for value in values {
        bad_arguments(&format!("{name} = {value}"), &message, value);
    }
}

#[test]
fn a_count_that_is_out_of_range_or_no_literal() {
    let huge = "9".repeat(30);
    let values = ["0", "4097", "-1", &huge, "1.5", "\"2\"", "CORES", "1 + 1"];
    for name in ["workers", "worker_threads"] {
        bad_values(name, &values, "an integer literal from 1 to 4096");
    }
}

#[test]
fn a_wrong_flavor_switch_or_path() {
    let flavors = ["\"multi-thread\"", "\"local\"", "\"\"", "multi_thread", "2"];
    bad_values("flavor", &flavors, "\"multi_thread\" or \"current_thread\"");
    let switches = ["1", "\"true\"", "!false"];
    bad_values("start_paused", &switches, "`true` or `false`");
    let paths = ["my_skua", "\"my-skua\"", "\"\"", "\"a::<B>\"", "\"(\""];
    let path = "a path in quotes, as in `crate = \"my_skua\"`";
    bad_values("crate", &paths, path);
}

#[test]
fn the_range_is_the_builders() {
    let error = skua::Pool::builder().workers(0).build().unwrap_err();
    let range = format!("{WORKERS:?}");
    assert!(error.to_string().contains(&range), "{error}");
}
