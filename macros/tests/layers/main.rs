//! skua's modules import only downwards, and no two of its types have one name.
//!
//! The order is read from the `mod` lists of `src/lib.rs` and `src/scheduler/mod.rs`. Modules with
//! no blank line between them are one layer, and the bottom layer comes first. The modules of one
//! layer may import each other, but not in a cycle.
//!
//! The test is in this package because it needs a Rust lexer, which skua itself does not build.

mod cfg;
mod sources;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use sources::Sources;

fn skua() -> Sources {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("../src");
    Sources::read(&|file| fs::read_to_string(src.join(file)).ok())
}

/// The imports among the children of `parent` that point upwards or are part of a cycle.
fn misplaced_imports(sources: &Sources, parent: &[&str]) -> Vec<String> {
    let layers = sources.layers(parent);
    assert!(
        layers.values().any(|&layer| layer > 0),
        "{parent:?} has no layers"
    );
    let imports = sources.imports_among_children(parent);
    let mut faults = Vec::new();
    for ((from, to), place) in &imports {
        if layers[to] > layers[from] {
            faults.push(format!(
                "{place}: `{from}` imports `{to}`, which is above it"
            ));
        } else if layers[to] == layers[from] {
            let mut reached = BTreeSet::from([to]);
            while let Some((_, next)) = imports.keys().find(|(a, b)| {
                reached.contains(a) && !reached.contains(b) && layers[b] == layers[from]
            }) {
                reached.insert(next);
            }
            if reached.contains(from) {
                faults.push(format!("{place}: `{from}` imports `{to}` in a cycle"));
            }
        }
    }
    faults
}

/// The pairs of types that have one name, and that some build compiles together.
fn namesakes(sources: &Sources) -> Vec<String> {
    let mut faults = Vec::new();
    for (index, a) in sources.types.iter().enumerate() {
        for b in &sources.types[index + 1..] {
            if a.name == b.name && a.cfg.and(&b.cfg).can_hold() {
                faults.push(format!("`{}` is at {} and {}", a.name, a.place, b.place));
            }
        }
    }
    faults
}

#[track_caller]
fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn the_layers_of_the_crate_import_only_downwards() {
    assert_none(&misplaced_imports(&skua(), &[]));
}

#[test]
fn the_layers_of_the_scheduler_import_only_downwards() {
    assert_none(&misplaced_imports(&skua(), &["scheduler"]));
}

#[test]
fn no_two_types_have_one_name() {
    assert_none(&namesakes(&skua()));
}

/// A crate with `low` and `beside` in one layer, and `high` above them.
fn planted(low: &str, beside: &str) -> Sources {
    let lib = "mod beside;\nmod low;\n\nmod high;\npub use high::Thing as Exported;";
    let files = BTreeMap::from([
        (Path::new("lib.rs"), lib),
        (Path::new("low.rs"), low),
        (Path::new("beside.rs"), beside),
        (Path::new("high/mod.rs"), "use crate::low; struct Thing;"),
    ]);
    Sources::read(&|file| files.get(file).map(ToString::to_string))
}

#[test]
fn an_upward_import_is_found_however_it_is_written() {
    for low in [
        "use crate::high::Thing;",
        "use crate::{beside::{self, A as B}, high::{Thing}};",
        "use crate::Exported;",
        "use crate::*;",
        "use crate as root; fn f(_: root::Exported) {}",
        "fn f() { g(super::high::Thing) }",
        "mod inner { fn f() { m!(super::super::Exported) } }",
        "#[cfg(test)] use a::b; #[cfg(any(test, unix))] use crate::high;",
    ] {
        let faults = misplaced_imports(&planted(low, ""), &[]);
        let expected = "low.rs:1: `low` imports `high`, which is above it";
        assert_eq!(faults, [expected], "{low}");
    }
}

#[test]
fn comments_strings_and_tests_import_nothing() {
    let low = r#"
        // crate::high
        /// [`crate::high`]
        const A: &str = "crate::high";
        #[cfg(all(test, unix))]
        mod tests { use crate::high; }
        #[cfg(test)]
        fn f<A, B>(_: crate::high::Thing) {}
    "#;
    assert_none(&misplaced_imports(&planted(low, ""), &[]));
}

#[test]
fn a_layer_may_import_itself_but_not_in_a_cycle() {
    let low = "use crate::beside;";
    assert_none(&misplaced_imports(&planted(low, ""), &[]));
    let cycle = planted(low, "use crate::low;");
    assert_eq!(misplaced_imports(&cycle, &[]).len(), 2);
}

#[test]
fn types_may_have_one_name_only_if_no_build_has_both() {
    let count = |low, beside| namesakes(&planted(low, beside)).len();
    assert_eq!(count("enum Thing {}", ""), 1);
    assert_eq!(count("type Thing = ();", ""), 1);
    assert_eq!(count("impl A for B { type Thing = (); }", ""), 0);
    let on_unix = "#[cfg(unix)] struct A;";
    assert_eq!(count(on_unix, "#[cfg(miri)] struct A;"), 1);
    assert_eq!(count(on_unix, "#[cfg(not(unix))] struct A;"), 0);
}
