//! The attributes in a package that renames skua, and turns on no feature but `macros`.
//!
//! Cargo unites the features of a workspace's members, so this test writes a package of its own.

use std::fs;
use std::path::Path;
use std::process::Command;

const PROGRAM: &str = r#"
mod facade {
    pub use renamed as runtime;
}

#[renamed::main(crate = "renamed", flavor = "current_thread", start_paused = false)]
async fn main() {}

#[renamed::test(worker_threads = 2, crate = "crate::facade::runtime")]
async fn through_a_re_export() {}

#[renamed::test(crate = "::renamed", flavor = "multi_thread")]
async fn needs_tokio() {}

#[renamed::test(crate = "::renamed", start_paused = true)]
async fn needs_test_util() {}
"#;

#[test]
fn the_only_errors_name_the_features_that_are_off() {
    let skua = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("dependent");
    let manifest = format!(
        "[workspace]\n[package]\nname = 'dependent'\nedition = '2024'\n[dependencies]\n\
        renamed = {{ package = 'skua', path = {skua:?}, features = ['macros'] }}\n"
    );
    fs::create_dir_all(package.join("src")).unwrap();
    fs::write(package.join("Cargo.toml"), manifest).unwrap();
    fs::write(package.join("src/main.rs"), PROGRAM).unwrap();
    // With the workspace's versions, nothing has to be downloaded.
    fs::copy(skua.join("Cargo.lock"), package.join("Cargo.lock")).unwrap();

    let output = Command::new(env!("CARGO"))
        .args(["check", "--tests", "--offline", "--color=never"])
        .args(["--message-format=short", "--target-dir=target"])
        .current_dir(package)
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stderr);
    let diagnostics = report
        .lines()
        .filter_map(|line| line.split_once("main.rs:"));
    let diagnostics: Vec<_> = diagnostics.map(|(_, rest)| rest).collect();
    let expected = [
        "12:1: error: `flavor = \"multi_thread\"` needs skua's feature `tokio`; \
        add it in Cargo.toml",
        "15:1: error: `start_paused = true` needs skua's feature `test-util`; \
        add it in Cargo.toml",
    ];
    assert_eq!(diagnostics, expected, "{report}");
}
