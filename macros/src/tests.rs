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
    let message = "unknown argument; the only one is `workers = N`";
    bad_arguments("worker_threads = 2", message, "worker_threads");
    bad_arguments("workers = 2, start_paused", message, "start_paused");
}

#[test]
fn a_repeated_argument() {
    let message = "`workers` is given more than once";
    bad_arguments("workers = 1, workers = 2", message, "workers");
}

#[test]
fn an_argument_with_no_value() {
    let message = "`workers` needs a value, as in `workers = 4`";
    bad_arguments("workers", message, "workers");
    bad_arguments("workers(2)", message, "workers");
}

#[test]
fn a_count_that_is_out_of_range_or_no_literal() {
    let message = "`workers` must be an integer literal from 1 to 4096";
    let huge = "9".repeat(30);
    for value in ["0", "4097", "-1", &huge, "1.5", "\"2\"", "CORES", "1 + 1"] {
        bad_arguments(&format!("workers = {value}"), message, value);
    }
}

#[test]
fn the_range_is_the_builders() {
    let error = skua::Pool::builder().workers(0).build().unwrap_err();
    let range = format!("{WORKERS:?}");
    assert!(error.to_string().contains(&range), "{error}");
}
